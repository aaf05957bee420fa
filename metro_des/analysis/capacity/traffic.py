"""The planned trains as unhindered journeys, and how many of them pass a place in an hour."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from metro_des.analysis.unhindered import Journey, TypicalCall, journeys_of, laid_end_to_end
from metro_des.arrays import Array
from metro_des.planning.plan import Plan, make_plan
from metro_des.planning.policies import refuse_absent
from metro_des.planning.timetable.allowances import Allowances
from metro_des.planning.timetable.routes import Route
from metro_des.planning.timetable.trips import Trip
from metro_des.policies.signalling import route_setting_of
from metro_des.scenario import Scenario

HOUR = 3600.0


class Limit(NamedTuple):
    """A row of the table of capacity."""

    place: str
    kind: str
    trains_per_hour: float
    occupancy: float
    description: str


class Stream(NamedTuple):
    """The trains of one route, on one section of its path."""

    route: Route
    journey: Journey
    starts: Array
    """The time at which each trip, or lap of a circle, starts; and then when one more would."""

    @property
    def places(self) -> range:
        """The places from which the trains run on, in one trip or lap."""
        first, size = self.route.places[0], len(self.route.path.stations)
        calls = self.journey.calls
        return (
            range(first, first + size)
            if self.route.is_round
            else range(calls[0].place, calls[-1].place)
        )

    def covers(self, position: float) -> bool:
        """Tell whether the trains run on from a position, in one trip or lap."""
        start, end = map(self.route.path.position, (self.places.start, self.places.stop))
        return start - 1e-6 <= position < end - 1e-6


Passing = tuple[Stream, float]
"""Some trains, and the seconds after their start at which they come to a place."""


class Traffic:
    """A scenario's trains, with the dwells of its busiest period."""

    def __init__(self, scenario: Scenario) -> None:
        refuse_absent("signalling", scenario.signalling)
        self.signalling, self.setting = scenario.signalling, route_setting_of(scenario.signalling)
        self._period, self._allowances = min(scenario.end, HOUR), Allowances(scenario)
        self.plan = _plan_that_fills_the_line(scenario, self._period)
        self.layout = self.plan.layout
        trips = defaultdict(list)
        for trip in (t for t in self.plan.trips if t.booking < 0 or t.planned < scenario.end):
            trips[trip.route].append(trip)
        typical = {route: self._typical_trip(route, own) for route, own in trips.items()}
        self.streams = [
            Stream(route, journey, self._starts(trips[route], typical))
            for route, trip in typical.items()
            for journey in journeys_of(self.layout, route.path, trip, route.driver)
        ]

    def busiest(self, passings: Sequence[Passing]) -> tuple[Array, float]:
        """Give the trains an hour of each passing in the busiest hour of all, and its start.

        Each train counts as spread over the time until the next of its route, so that a headway
        which does not divide an hour still gives its exact rate.
        """
        times = [stream.starts + seconds for stream, seconds in passings]
        starts = np.concatenate(times)
        counts = np.array(
            [
                np.diff(
                    np.interp([starts, starts + self._period], own, np.arange(len(own))), axis=0
                )[0]
                for own in times
            ]
        )
        best = counts.sum(axis=0).round(6).argmax()
        return counts[:, best] * HOUR / self._period, float(starts[best])

    def in_order(self, passings: Sequence[Passing], since: float) -> list[int]:
        """Give the passing of each train in the hour from a time, as a pattern that can repeat."""
        times = [stream.starts[:-1] + seconds for stream, seconds in passings]
        which = np.repeat(np.arange(len(times)), list(map(len, times)))
        order = np.argsort(when := np.concatenate(times), kind="stable")
        first, end = when[order].searchsorted([since - 1e-6, since + self._period - 1e-6])
        trains: list[int] = which[order][min(first, len(order) - 1) : end + 1].tolist()
        repeats = (n for n in range(len(trains) - 1, 0, -1) if trains[n] == trains[0])
        pattern = trains[: next(repeats, len(trains))]
        return pattern if set(trains[:-1]) <= set(pattern) else trains

    def name(self, *stations: int) -> str:
        """Give the `place` of a row: one station, or the two at the ends of a stretch."""
        return " to ".join(self.layout.stations[station] for station in stations)

    def _typical_trip(self, route: Route, trips: Sequence[Trip]) -> list[TypicalCall]:
        """Give a route's trip with its usual times: a timetable's median, if it has one."""
        middle, calls, clear = trips[len(trips) // 2], self.plan.calls, route.clear
        rows = range(first := calls.first_rows[middle], first + len(route.places))
        dwells = self._allowances.dwells(route, [calls.headway(middle, row) for row in rows])
        schedules = np.array([trip.schedule[:2] for trip in trips if trip.schedule] or [clear[1:3]])
        stands = np.median(schedules[:, 1] - schedules[:, 0], axis=0)
        runs = np.median(schedules[:, 0, 1:] - schedules[:, 1, :-1], axis=0).tolist()
        pieces = [route.timed_run(call, seconds).pieces for call, seconds in enumerate(runs, 1)]
        own = zip(
            route.places, stands.tolist(), dwells, [*pieces, route.free_runs[-1]], strict=True
        )
        typical = [
            TypicalCall(place, 0.0, 0.0, max(planned, dwell + closing), run, closing)
            for place, planned, (dwell, closing), run in own
        ]
        trip = laid_end_to_end(route.path, typical, route.is_round)
        return trip if route.is_round else _with_shunts(route, trip, middle.turns)

    def _starts(self, trips: Sequence[Trip], typical: dict[Route, list[TypicalCall]]) -> Array:
        if self.plan.is_loop:
            lap = max(trip[2 * len(trip) // 3].arrival for trip in typical.values())
            slots = np.array([trip.slot for trip in trips]) / len(self.plan.trips)
            times = lap * np.add.outer(np.arange(2 + 2 * self._period // lap), slots).ravel()
        else:
            laps = ((t, t.schedule.lap if t.schedule else 0.0) for t in trips)
            times = np.concatenate([t.planned + lap * np.arange(t.laps) for t, lap in laps])
        times = np.sort(times)
        last_gap = times[-1] - times[-2] if times[1:].size else trips[0].headway or self._period
        return np.append(times, times[-1] + last_gap)


def _plan_that_fills_the_line(scenario: Scenario, period: float) -> Plan:
    """Plan for long enough that all the services at a headway pass each place for one period."""
    plan = make_plan(scenario, scenario.end)
    longest = max((route.clear.lap for route in plan.routes if not route.is_timed), default=0.0)
    is_short = longest and scenario.end < period + 2 * longest and not plan.is_loop
    return make_plan(scenario, period + 2 * longest) if is_short else plan


def _with_shunts(route: Route, trip: list[TypicalCall], turns: bool) -> list[TypicalCall]:
    """Have a train keep its first and last platforms while it moves out of and into sidings."""
    if turns and (shunt := route.stops[0].shunt):
        trip[0] = trip[0]._replace(arrival=trip[0].arrival - shunt.seconds)
    if shunt := route.stops[-1].shunt:
        trip[-1] = trip[-1]._replace(departure=trip[-1].departure + shunt.clearing)
    return trip
