"""What a log keeps of the days of learning that led to it."""

from typing import NamedTuple

import numpy as np

from metro_des.arrays import Array

DAY = np.dtype(
    [
        ("day", "i8"),
        ("gap", "f8"),
        ("mean_cost", "f8"),
        ("travellers", "i8"),
        ("switched", "i8"),
        ("is_full_run", "?"),
    ]
)
"""The columns of `run.convergence`, which docs/reference/tables.md describes."""


class Learnt(NamedTuple):
    """The passengers' habits, with a row for each journey, and the days on which they formed."""

    first_try: Array
    first_goal: Array
    """What each passenger's habit adds to their goals in the route choice."""
    days: Array = np.zeros(0, DAY)
    is_elastic: bool = False
    """Whether they could also learn to stay at home."""
