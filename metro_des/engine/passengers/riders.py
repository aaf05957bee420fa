"""The passengers aboard a train."""

from collections.abc import Iterable

import numpy as np


class Riders:
    """They are counted by the station that they are bound for. The log works out who they were."""

    def __init__(self, stations: int) -> None:
        self.bound_for = np.zeros(stations, np.int64)
        self.count = 0
        self._counts = self.bound_for.data

    def any_for(self, stations: Iterable[int]) -> bool:
        """Whether anyone is bound for one of these stations."""
        return any(self._counts[station] for station in stations)

    def set_down(self, stations: Iterable[int]) -> int:
        """Let off all who are bound for these stations. Gives how many they are."""
        counts, alighted = self._counts, 0
        for station in stations:
            alighted += counts[station]
            counts[station] = 0
        self.count -= alighted
        return alighted
