"""The routes that trains work: a path, a stopping pattern, and its times on a clear line."""

import copy
import math
from bisect import bisect_right
from collections.abc import Sequence
from functools import cache, cached_property
from itertools import compress, pairwise
from typing import NamedTuple

from metro_des.physics.motion import TOLERANCE, Piece
from metro_des.planning.infrastructure.layout import Layout
from metro_des.planning.infrastructure.paths import Path, Section
from metro_des.planning.infrastructure.speeds import measured_links
from metro_des.planning.timetable.dwell_settings import DwellNoise, Setting, setting_at
from metro_des.planning.timetable.free_runs import FreeRuns
from metro_des.planning.timetable.running_times import LinkTime, link_times, spread_of
from metro_des.planning.timetable.stops import Stop
from metro_des.policies.driver import Driver, FreeRun
from metro_des.policies.dwell import CheckedDwell, Dwell, Exchange
from metro_des.scenario import Scenario
from metro_des.scenario.railway.paths import ListedRoute
from metro_des.scenario.service.patterns import Pattern


class ClearRun(NamedTuple):
    """A trip's times on a clear line without passengers, in seconds from its first arrival."""

    positions: Sequence[float]
    arrivals: Sequence[float]
    departures: Sequence[float]
    lap: float
    """The seconds of a whole lap of a circle, or else until the train leaves its last stop."""

    def progress(self, position: float, loop: float) -> float:
        """Give the seconds into the trip at a position, going evenly between departures."""
        places, times, laps = self.positions, self.departures, 0.0
        if loop:
            laps = (position - places[0]) // loop
            position -= laps * loop
            places, times = [*places, places[0] + loop], [*times, times[0] + self.lap]
        link = min(max(bisect_right(places, position) - 1, 0), len(places) - 2)
        share = (position - places[link]) / (places[link + 1] - places[link])
        return laps * self.lap + times[link] + share * (times[link + 1] - times[link])


class Route:
    """A path with its stops: the places on the path at which a train calls."""

    def __init__(
        self, number: int, calls: ListedRoute, is_round: bool, is_timed: bool, routes: "Routes"
    ) -> None:
        path, places = routes.layout.paths[calls.path], calls.places
        self.number, self.path, self.places = number, path, places
        self.first_departure = routes.departures
        """The number of the route's first call among the departures of the route choice."""
        self.enters_ahead = is_timed or routes.layout.starts_have_priority
        """Whether the route's trains may join the running line ahead of one that is on its way."""
        self.no_pickup, self.no_drop_off = calls.no_pickup, calls.no_drop_off
        self.is_timed = is_timed
        """Whether the route's trips have times of their own. Its clear run is then the quickest."""
        self.is_round = is_round
        """Whether the train goes on from the route's last stop to its first, lap after lap."""
        self.stations = [path.stations[place % len(path.stations)] for place in places]
        self.platforms = [path.platforms[place % len(path.stations)] for place in places]
        self.section = path.section_from(places[0])
        """The section of the path on which the route starts."""
        if places[0] == self.section.first:
            self.platforms[0] = self.section.platform
        self.later_trips: list[float] = []
        """The start times of the route's timetabled trips after the run, which passengers know."""
        self.driver, self.runs = routes.drivers[path.line], routes.runs(path, is_timed)
        self.speeds = self.runs.speeds
        self.link_times = routes.link_times(path, is_timed)
        """The running time of the link from each place of the path; empty if times do not vary."""
        self._timed_runs: dict[tuple[int, float, int], FreeRun] = {}
        self._layout, self._dwell, self._noise = routes.layout, routes.dwell, routes.noise

    def links_to(self, place: int, since: int) -> list[LinkTime]:
        """Give the running times of the links from the place `since` to the later `place`."""
        times = self.link_times
        return [times[p % len(times)] for p in range(since, place)] if times else []

    @cached_property
    def spread(self) -> float:
        """The approximate standard deviation of the route's running time, in seconds."""
        last = self.places[0] + len(self.link_times) if self.is_round else self.places[-1]
        return spread_of(self.links_to(last, self.places[0]))

    @cached_property
    def settings(self) -> list[Setting]:
        """The dwell setting at each of the route's calls."""
        last = None if self.is_round else self.places[-1]
        return [setting_at(self._layout, self.path, p, p == last) for p in self.places]

    @cached_property
    def stops(self) -> list[Stop]:
        """The route's stops on its first lap."""
        path, stops, last = self.path, list[Stop](), len(self.places) - 1
        for call, place in enumerate(self.places):
            is_home = place == self.places[0] + len(path.stations)
            stop = Stop(
                place=place,
                position=path.position(place),
                lap=1 if is_home else place // len(path.stations),
                call=0 if is_home else call,
                departure=self.first_departure + call,
                platform=self.platforms[call],
                station=self.stations[call],
                name=self._layout.stations[self.stations[call]],
                setting=self.settings[0 if is_home else call],
                is_last=call == last and not self.is_round,
                reverses_onto=path.reversals.get(place) if 0 < call < last else None,
                can_turn=self._can_turn[call],
                shunt=self._layout.points.shunt(self.stations[call], path.train, self.driver),
                least_dwell=self.least_dwells[call],
                run_from=stops[-1].position if stops else math.nan,
                run_in=self._usual_runs[call - 1],
            )
            stops.append(stop)
        return stops

    @cached_property
    def _can_turn(self) -> list[bool]:
        """Whether a trip can end at each call. It always can where it is planned to reverse."""
        ends = () if self.is_round else (self.places[0], self.places[-1], *self.path.reversals)
        return [
            place in ends or self._layout.can_turn_at(platform)
            for place, platform in zip(self.places, self.platforms, strict=True)
        ]

    @cached_property
    def _turning_places(self) -> list[int]:
        """The places of the calls at which a trip can end, with a circle's of three laps."""
        own = list(compress(self.places, self._can_turn))
        size = len(self.path.stations)
        return [p + lap * size for lap in (-1, 0, 1) for p in own] if self.is_round else own

    def between_turns(self, call: int) -> tuple[int, int]:
        """Give the last place up to a call at which a trip can end, and the next one after it."""
        places, here = self._turning_places, self.places[call]
        if not places:
            return here, here + len(self.path.stations)
        after = bisect_right(places, here)
        return places[after - 1], places[min(after, len(places) - 1)]

    def home_signal(self, section: Section) -> tuple[int, float]:
        """Give the terminal platform that ends a section, and where a train waits for it.

        The position is infinite if the route does not run into a terminal on that section.
        """
        if section.last in self.places:
            stop = self.stops[self.places.index(section.last)]
            if (platform := self._layout.platforms[stop.platform]).terminal is not None:
                return stop.platform, stop.position - platform.length
        return -1, math.inf

    def empty_exchange(self, call: int, is_first: bool | None = None) -> Exchange:
        """Give the exchange that a planner assumes at a call: no passengers, and the mean noise."""
        station = self.stations[call]
        is_first = not (call or self.is_round) if is_first is None else is_first
        setting = self.settings[call]
        return Exchange(
            time=0.0,
            train=0,
            station=self._layout.stations[station],
            alighting=0,
            boarding=0,
            waiting=0,
            draw=0.5,
            is_first=is_first,
            noise=0.0 if is_first else self._noise.means[station],
            minimum=setting.minimum,
            line=setting.line,
            towards=setting.towards,
            doors=setting.doors,
            seats=setting.seats,
        )

    def seconds_between(self, start: float, end: float) -> float:
        """Give the seconds that a train takes from one position to another on a clear line."""
        lap = self.path.lap if self.is_round else 0.0
        return self.clear.progress(end, lap) - self.clear.progress(start, lap)

    def usual_dwell(self, call: int) -> float:
        """Give the seconds for which a train stands at a call when nobody gets on or off."""
        return self.clear.departures[call] - self.clear.arrivals[call]

    def timed_run(self, call: int, seconds: float, load: int = 0) -> FreeRun:
        """Give the run to a call from the one before it that takes so many seconds, if any can."""
        if (run := self._timed_runs.get((call, seconds, load))) is None:
            start, end = self.clear.positions[call - 1 : call + 1]
            run = self._timed_runs[call, seconds, load] = self.runs.timed(start, end, seconds, load)
        return run

    @cached_property
    def least_dwells(self) -> list[float]:
        """The least seconds of dwell at each call: the turnaround where trains reverse, else 0."""
        between, turnarounds = self.places[1:-1], self._layout.turnarounds
        return [
            turnarounds[station] if place in self.path.reversals and place in between else 0.0
            for place, station in zip(self.places, self.stations, strict=True)
        ]

    def next_call_at(self, platform: int, position: float) -> float | None:
        """Give the position of the route's next call at a platform beyond `position`, or None."""
        stops, lap = self._calls_at.get(platform, ()), self.path.lap
        if self.is_round and stops:
            return min(stop + ((position - stop + TOLERANCE) // lap + 1) * lap for stop in stops)
        return next((stop for stop in stops if stop > position), None)

    @cached_property
    def _calls_at(self) -> dict[int, list[float]]:
        stops: dict[int, list[float]] = {}
        for platform, place in zip(self.platforms, self.places, strict=True):
            stops.setdefault(platform, []).append(self.path.position(place))
        return stops

    @cached_property
    def free_runs(self) -> list[Sequence[Piece]]:
        """The usual run of an empty train on a clear line, from each call to the next."""
        return [run.pieces for run in self._usual_runs]

    @cached_property
    def _usual_runs(self) -> list[FreeRun]:
        stops = [self.path.position(place) for place in self.places]
        stops.append(stops[0] + self.path.lap if self.is_round else stops[-1])
        return [self.runs.usual(start, end) for start, end in pairwise(stops)]

    @cached_property
    def clear(self) -> ClearRun:
        """The route's times on a clear line, with mean runs and an empty train's median dwells."""
        # Timing a route must not leave its mark on a policy that keeps state.
        dwell = CheckedDwell(copy.deepcopy(self._dwell))
        positions = [self.path.position(place) for place in self.places]
        seconds, arrivals, departures = 0.0, [], []
        for call, (least, run) in enumerate(zip(self.least_dwells, self.free_runs, strict=True)):
            standing, _, closing = dwell.decide(self.empty_exchange(call))
            arrivals.append(seconds)
            departures.append(max(seconds + standing + closing, seconds + least))
            seconds = departures[-1] + run[-1][0] + self._usually_lost_after(call)
        return ClearRun(positions, arrivals, departures, seconds)

    def _usually_lost_after(self, call: int) -> float:
        """Give the mean seconds that variability adds to the run from a call.

        A timetable is taken to allow for those seconds, except on a measured link.
        """
        if not self.link_times:
            return 0.0
        end = self.places[0] + len(self.link_times) if self.is_round else self.places[-1]
        links = self.links_to((*self.places, end)[call + 1], self.places[call])
        return sum(link.mean for link in links if link.is_measured or not self.is_timed)


class Routes:
    """The routes of a run, numbered as they are first asked for."""

    def __init__(self, scenario: Scenario, layout: Layout, drivers: Sequence[Driver]) -> None:
        self.layout, self.drivers = layout, drivers
        self.dwell: Dwell = scenario.dwell
        self.noise = DwellNoise(layout, scenario.variability.dwell_noise)
        self._scenario, self.departures = scenario, 0
        self.runs, self.link_times = cache(self._runs), cache(self._link_times)
        self._known: dict[tuple[ListedRoute, bool, bool], Route] = {}

    @property
    def all(self) -> list[Route]:
        """The routes that have been asked for so far, in order of their numbers."""
        return list(self._known.values())

    def get(self, number: int, places: Pattern, is_round: bool = False) -> Route:
        """Give the route that calls at these places on the path that has this `number`."""
        return self.of(ListedRoute(number, places), is_round)

    def of(self, calls: ListedRoute, is_round: bool = False, is_timed: bool = False) -> Route:
        """Give the route that makes these calls, and number it if it is new."""
        if (key := (calls, is_round, is_timed)) not in self._known:
            self._known[key] = Route(len(self._known), calls, is_round, is_timed, self)
            self.departures += len(calls.places)
        return self._known[key]

    def back(self, route: Route, path: int) -> Route:
        """Give the route that makes a route's calls in reverse on `path`, which is the way back."""
        size = len(route.path.stations)
        places = ((size - p) % size if route.is_round else size - 1 - p for p in route.places)
        return self.get(path, tuple(sorted(places)), route.is_round)

    def _runs(self, path: Path, is_timed: bool) -> FreeRuns:
        return FreeRuns(self._scenario, path, self.drivers[path.line], is_timed)

    def _link_times(self, path: Path, is_timed: bool) -> list[LinkTime]:
        if not (variability := self._scenario.variability).of_running:
            return []
        rows = measured_links(self._scenario, path)
        return link_times(variability, rows, path, self.runs(path, is_timed))
