"""The routes that trains work: a direction, a stopping pattern, and its times on a clear line."""

import copy
from bisect import bisect_right
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from metro_des.engine.road import road_positions, speed_map
from metro_des.engine.rules import Rules
from metro_des.policies.dwell import CheckedDwell, Exchange
from metro_des.scenario import Scenario
from metro_des.scenario.routes import Pattern


class ClearRun(NamedTuple):
    """A trip's times on a clear line without passengers, in seconds from its first arrival."""

    positions: Sequence[float]
    arrivals: Sequence[float]
    departures: Sequence[float]
    lap: float
    """Until it is back at its first stop on a loop; else until its last departure."""

    def progress(self, position: float, loop: float | None) -> float:
        """How far into the trip a position is, in seconds, going evenly between departures."""
        places, times, laps = self.positions, self.departures, 0.0
        if loop:
            laps = (position - places[0]) // loop
            position -= laps * loop
            places, times = [*places, places[0] + loop], [*times, times[0] + self.lap]
        link = min(max(bisect_right(places, position) - 1, 0), len(places) - 2)
        share = (position - places[link]) / (places[link + 1] - places[link])
        return laps * self.lap + times[link] + share * (times[link + 1] - times[link])


class Route:
    """A stopping pattern in one direction."""

    def __init__(
        self, scenario: Scenario, rules: Rules, direction: int, number: int, stops: Pattern
    ) -> None:
        self.direction, self.number, self.stops = direction, number, stops
        top = len(scenario.line.stations) - 1
        self.stations = [top - stop if direction else stop for stop in stops]
        self._scenario, self._driver, self._dwell = scenario, rules.driver, scenario.dwell

    @cached_property
    def clear(self) -> ClearRun:
        """Its times with the median dwell of an empty train at each stop."""
        line, speeds = self._scenario.line, speed_map(self._scenario, self.direction)
        # Timing a route must not leave its mark on a policy that keeps state.
        dwell, names = CheckedDwell(copy.deepcopy(self._dwell)), line.names
        every = road_positions(self._scenario, self.direction)
        positions = [every[stop] for stop in self.stops]
        links = pairwise([*positions, positions[0] + line.length if line.length else positions[-1]])
        seconds, arrivals, departures = 0.0, [], []
        for station, (here, after) in zip(self.stations, links, strict=True):
            standing, _, closing = dwell.decide(Exchange(0.0, 0, names[station], 0, 0, 0, 0.5))
            arrivals.append(seconds)
            departures.append(seconds + standing + closing)
            run = self._driver.free_run(after - here, speeds.ahead(here, after - here))
            seconds = departures[-1] + run[-1][0]
        return ClearRun(positions, arrivals, departures, seconds)


class Trip(NamedTuple):
    """One run along a road."""

    route: Route
    slot: int
    """Its place among the dispatches, counting from the first at or after t = 0."""
    due: float | None = None
    """None for a return trip, which starts as soon as its train has turned."""
    planned: float = 0.0
    """Its time in the timetable, without jitter or slack."""
    headway: float = 0.0
    """The time since the dispatch before it in the same direction."""
    calls_before: int = 0
    """For a return trip, the calls on the way out. Slack at those makes it that much later."""


class Routes:
    """The routes of a run, numbered within each direction as they are first asked for."""

    def __init__(self, scenario: Scenario, rules: Rules) -> None:
        self._scenario, self._rules, self.driver = scenario, rules, rules.driver
        self.by_direction: tuple[dict[Pattern, Route], dict[Pattern, Route]] = {}, {}

    def get(self, direction: int, stops: Pattern) -> Route:
        """The route with these stops."""
        known = self.by_direction[direction]
        if stops not in known:
            known[stops] = Route(self._scenario, self._rules, direction, len(known), stops)
        return known[stops]

    def back(self, route: Route) -> Route:
        """The same calls in the other direction."""
        top = len(self._scenario.line.stations) - 1
        return self.get(1 - route.direction, tuple(top - stop for stop in reversed(route.stops)))
