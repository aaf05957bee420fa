"""Tables as short lists of whole numbers, which `unpack` in run.js turns into rows again."""

from typing import NamedTuple

import numpy as np

from metro_des.arrays import Array


class Packing(NamedTuple):
    """The `digits` that each column keeps. The first `running` columns go by their steps."""

    digits: tuple[int, ...]
    running: int

    def pack(self, rows: Array) -> list[int]:
        """Give the numbers of some rows, one row after another."""
        whole = np.rint(rows * 10.0 ** np.array(self.digits)).astype(np.int64)
        whole[:, : self.running] = np.diff(whole[:, : self.running], axis=0, prepend=0)
        numbers: list[int] = whole.ravel().tolist()
        return numbers


def packings(digits: int) -> dict[str, Packing]:
    """Give the packing of each of a train's tables, for times and positions to so many digits."""
    return {
        "pieces": Packing((digits, digits, digits + 2, 5 if digits > 1 else 3), running=2),
        "calls": Packing((digits, digits, 0, 0, 0, 0, 0), running=3),
        "load": Packing((0, 0), running=2),
    }
