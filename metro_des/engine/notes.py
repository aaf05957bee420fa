"""The notes that are taken during a run: one for each call, and for each batch of passengers."""

import math
from typing import NamedTuple

import numpy as np

from metro_des.arrays import Array
from metro_des.engine.motion import Motion
from metro_des.planning.population import Population
from metro_des.planning.trips import Trip

ROUNDING = 1e-4
"""Passengers. Doors that have had time for all but this much of someone let them through."""


class Call:
    """One train's stop at one platform, as it unfolds. `riders` counts those aboard by station."""

    __slots__ = (
        *("number", "train", "trip", "place", "platform", "row", "riders", "let_go", "door_flow"),
        *("arrival", "dwell_end", "hold_end", "closed", "departure"),
        *("alighted", "boarded", "left_behind", "load", "room", "is_full"),
    )

    def __init__(
        self,
        number: int,
        train: int,
        trip: int,
        place: int,
        platform: int,
        row: int,
        riders: Array,
        arrival: float,
    ) -> None:
        self.number, self.train, self.trip = number, train, trip
        self.place, self.platform, self.row, self.riders = place, platform, row, riders
        self.arrival = arrival
        self.dwell_end = self.hold_end = self.closed = self.departure = 0.0
        self.alighted = self.boarded = self.left_behind = self.load = self.room = 0
        self.door_flow, self.is_full = math.inf, False
        """Whether its room or its door flow had run out, when people last boarded."""
        self.let_go: tuple[int, ...] = ()
        """The people who chose not to take this train."""

    def turns(self, boarders: int) -> Array:
        """When the doors let the last `boarders` through: as they open, if the dwell has time."""
        through = self.alighted + self.boarded - np.arange(boarders)[::-1]
        is_in_dwell = through <= self.door_flow * (self.dwell_end - self.arrival) + ROUNDING
        return np.where(is_in_dwell, self.arrival, self.arrival + through / self.door_flow)


class Stay(NamedTuple):
    """A train's time on the running line, between two turns."""

    train: int
    path: int
    motion: Motion
    until: float


class Notes:
    """What has happened so far. A person is their place in the order of arrival."""

    def __init__(self, people: Population, travels: Array, queue: Array) -> None:
        self.people, self.travels, self.queue = people, travels, queue
        self.entry = people.arrival
        """When each person reached their platform; infinite for those who never did."""
        self.trips: list[Trip] = []
        self.calls: list[Call] = []
        self.stays: list[Stay] = []
        self.dispatched: list[tuple[int, float]] = []
        self.let_go: list[tuple[int, int]] = []
        self.gave_up: list[tuple[float, int]] = []
        self.breakdowns: list[tuple[float, float, int]] = []
