"""What the plan gives each platform: when its trains leave, and the headways between them.

A platform that some trains pass has longer headways than the line. Controllers aim at these, and
regularity is measured against them. A `place` is a stop counted along its road.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from metro_des.engine.routes import Route, Trip
from metro_des.events import Array
from metro_des.scenario import Scenario


class PlannedHeadways(ABC):
    """The planned service at every platform, with `slack` seconds to spare at each call."""

    def __init__(self, scenario: Scenario, trips: Sequence[Trip]) -> None:
        self._scenario, self._trips = scenario, trips
        self._places = len(scenario.line.stations)
        self._row = {(trip.slot, trip.route.direction): row for row, trip in enumerate(trips)}
        self._rows_of: dict[Route, list[int]] = {}
        for row, trip in enumerate(trips):
            self._rows_of.setdefault(trip.route, []).append(row)
        self._gaps = lru_cache(maxsize=4)(self._find_gaps)

    @abstractmethod
    def departure(self, trip: Trip, place: int, lap: int, slack: float) -> float:
        """When a trip is to leave a platform."""

    @abstractmethod
    def _find_gaps(self, slack: float) -> tuple[Array, Array]:
        """By trip and place, the seconds since the train before and until the next; or NaN."""

    def headway(self, trip: Trip, place: int, slack: float = 0.0) -> float:
        """A trip's headway at a platform. The first train there takes that of the second."""
        before, after = self._gaps(slack)
        call = self._row[trip.slot, trip.route.direction], place
        known = (before.item(call), after.item(call), self._scenario.service.headway)
        return next((seconds for seconds in known if seconds is not None and seconds >= 0), 0.0)

    def of_calls(self, trips: Sequence[Trip], trip: Array, stop: Array) -> tuple[Array, Array]:
        """The gaps before and after some calls, given by index into `trips` and by stop."""
        rows = np.array([self._row[each.slot, each.route.direction] for each in trips], np.intp)
        before, after = self._gaps(0.0)
        if self._scenario.service.dispatches is not None:
            before = np.apply_along_axis(_paces, 0, before) if len(before) else before
        call = rows[trip], stop % self._places
        return before[call], after[call]


class LineHeadways(PlannedHeadways):
    """On a one-way or two-way line, each trip runs from its dispatch as on a clear line."""

    def departure(self, trip: Trip, place: int, lap: int, slack: float) -> float:
        calls = trip.route.stops.index(place)
        seconds = trip.route.clear.departures[calls] + slack * (trip.calls_before + calls + 1)
        return trip.planned + seconds

    def _find_gaps(self, slack: float) -> tuple[Array, Array]:
        before, after = np.full((2, len(self._trips), self._places), np.nan)
        for direction in {route.direction for route in self._rows_of}:
            routes = [route for route in self._rows_of if route.direction == direction]
            arrivals = np.full(before.shape, np.nan)
            for route in routes:
                rows = self._rows_of[route]
                starts = np.array([self._trips[row].planned for row in rows])
                # One route alone keeps its dispatches' spacing, however long its trips take.
                calls = self._trips[rows[0]].calls_before + np.arange(len(route.stops))
                seconds = route.clear.arrivals + slack * calls if routes[1:] else 0.0
                arrivals[np.ix_(rows, route.stops)] = starts[:, None] + seconds
            _fill_gaps(arrivals, before, after)
        return before, after


class LoopHeadways(PlannedHeadways):
    """On a loop, the fleet is evenly spaced, and goes round at the pace of its slowest pattern."""

    def departure(self, trip: Trip, place: int, lap: int, slack: float) -> float:
        route, calls = trip.route, trip.route.stops.index(place)
        seconds = self._run_in(route) + route.clear.departures[calls] + slack * (calls + 1)
        return (trip.slot + lap * len(self._trips)) * self._spacing(slack) + seconds

    def _spacing(self, slack: float) -> float:
        lap = max(route.clear.lap + slack * len(route.stops) for route in self._rows_of)
        return self._scenario.service.headway or lap / len(self._trips)

    def _run_in(self, route: Route) -> float:
        """Seconds from the loop's first station to a pattern's first call, at its mean speed."""
        line = self._scenario.line
        share = (line.positions[route.stops[0]] - line.positions[0]) / (line.length or 1.0)
        return share * route.clear.lap

    def _find_gaps(self, slack: float) -> tuple[Array, Array]:
        fleet = len(self._trips)
        slots = np.full((fleet, self._places), np.nan)
        for route, rows in self._rows_of.items():
            slots[np.ix_(rows, route.stops)] = np.array(rows)[:, None]
        three_laps = np.concatenate([slots - fleet, slots, slots + fleet])
        before, after = np.full((2, *three_laps.shape), np.nan)
        _fill_gaps(three_laps, before, after)
        spacing = self._spacing(slack)
        return before[fleet:-fleet] * spacing, after[fleet:-fleet] * spacing


def _fill_gaps(times: Array, before: Array, after: Array) -> None:
    """Note how far each time is from its neighbours in its column. NaN stands for no call."""
    order = np.argsort(times, axis=0, kind="stable")
    places = np.arange(times.shape[1])
    gaps = np.diff(times[order, places], axis=0).round(9)
    row, place = np.nonzero(gaps >= 0)
    before[order[row + 1, place], place] = after[order[row, place], place] = gaps[row, place]


def _paces(gaps: Array) -> Array:
    """The headway that a bare list of dispatches is taken to aim at, for each gap at a platform.

    Such a list may as well be a record of an uneven day as a plan. So only three or more equal
    gaps in a row count as a planned headway, and all the others are held against their mean.
    """
    paces, calls = gaps.copy(), np.flatnonzero(gaps >= 0)
    stretch = np.cumsum(abs(np.diff(gaps[calls], prepend=-np.inf)) > 1)
    if len(uneven := calls[np.bincount(stretch)[stretch] < 3]):
        paces[uneven] = gaps[uneven].mean()
    return paces
