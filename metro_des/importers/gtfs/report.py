"""What an import has to tell the user."""

from collections import defaultdict
from collections.abc import Iterable

import pandas as pd

_SHOWN = 8


class Report:
    """What was assumed, what was repaired, and which trips were left out."""

    def __init__(self) -> None:
        self.assumed: list[str] = []
        self._repaired: dict[str, dict[str, None]] = defaultdict(dict)
        self._left_out: dict[str, list[str]] = defaultdict(list)

    def assume(self, sentence: str) -> None:
        """Note something that the feed does not say."""
        self.assumed.append(sentence)

    def repair(self, what: str, where: str) -> None:
        """Note one more place at which a kind of repair was made."""
        self._repaired[what][where] = None

    def pass_over(self, file: str, cells: pd.Series, problem: str) -> None:
        """Note some cells of one column, by their row, that cannot be read."""
        for row, text in cells.items():
            where = f"{file}, row {row}: {cells.name} = {text[:40]!r}: {problem}"
            self.repair("a value that cannot be read is passed over", where)

    def leave_out(self, why: str, trip: str) -> None:
        """Note a trip that will not run."""
        self._left_out[why].append(trip)

    def problems(self, every_trip: bool = False) -> list[str]:
        """A sentence for each kind of repair, and for each reason to leave trips out."""
        notes = [f"Repaired: {what}: {listed(places)}." for what, places in self._repaired.items()]
        for why, trips in self._left_out.items():
            names = ", ".join(trips) if every_trip else listed(trips)
            notes.append(f"Left out {len(trips):,} trip{'s' * (len(trips) > 1)} {why}: {names}.")
        return notes

    def left_out(self) -> pd.DataFrame:
        """A row for each trip that was."""
        rows = [(trip, why) for why, trips in self._left_out.items() for trip in trips]
        return pd.DataFrame(rows, columns=["trip_id", "left out"])


def listed(names: Iterable[str]) -> str:
    """The first few of some names."""
    names = list(names)
    return "; ".join(names[:_SHOWN]) + f" and {len(names) - _SHOWN:,} more" * (len(names) > _SHOWN)
