"""How much longer than an empty, unheld train a trip can be expected to stand at its stops.

The planner needs this to size a fleet. It rehearses the trip in a regular service: each stop's
dwell rule is shown the mean exchange of passengers, and the controller sees the trains ahead and
behind at their planned headways.
"""

import copy
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np

from metro_des.engine.planned import PlannedHeadways
from metro_des.engine.routes import Route, Trip
from metro_des.events import Array
from metro_des.policies.control import NoControl, holds
from metro_des.policies.dwell import CheckedDwell, Exchange, FixedDwell
from metro_des.scenario import Scenario
from metro_des.scenario.demand import Listed

_PERIOD = 900.0
"""Seconds over which demand is averaged."""
_NO_TRAIN = -1
"""The train's number in a rehearsal."""


@dataclass
class _Rehearsal:
    """A `Situation` in a service that is running exactly to its headway."""

    station: str
    load: int
    arrival: float
    ready: float
    time: float
    headway: float
    speed: float
    train_length: float
    clear_departure: float
    calls: int
    train: int = _NO_TRAIN

    @property
    def previous_arrival(self) -> float:
        return self.arrival - self.headway

    @property
    def previous_departure(self) -> float:
        return self.ready - self.headway

    @property
    def since_clear(self) -> float:
        return max(self.time - self.previous_departure - self.train_length / self.speed, 0.0)

    @property
    def gap_behind(self) -> float:
        return max(self.speed * self.backward_headway - self.train_length, 0.0)

    @property
    def backward_headway(self) -> float:
        return max(self.ready + self.headway - self.time, 0.0)

    def speed_behind(self, window: float = 1200.0) -> float:
        return self.speed

    def planned_headway(self, slack: float = 0.0) -> float:
        return self.headway

    def scheduled_departure(self, slack: float = 0.0) -> float:
        return self.clear_departure + slack * self.calls


class Allowances:
    """The seconds that passengers and the controller add to the trips of one scenario."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._is_needed = (type(scenario.dwell), type(scenario.control)) != (FixedDwell, NoControl)
        self._rates, self._standing = cache(self._find_rates), cache(self._rehearse)

    def of(self, trip: Trip, planned: PlannedHeadways) -> float:
        """For one trip of the plan, at the busiest time that it is on the line."""
        if not self._is_needed:
            return 0.0
        route = trip.route
        headways = tuple(round(planned.headway(trip, place)) for place in route.stops)
        period = self._busiest(trip.planned, trip.planned + route.clear.lap)
        return self._standing(route, headways, period)

    def most(self, route: Route, headway: float) -> float:
        """For trips every `headway` seconds, at the busiest time of the run."""
        if not self._is_needed:
            return 0.0
        period = self._busiest(0.0, self._scenario.end)
        return self._standing(route, (round(headway),) * len(route.stops), period)

    def _busiest(self, start: float, end: float) -> int:
        periods = range(int(start // _PERIOD), int(end // _PERIOD) + 1)
        return max(periods, key=lambda period: self._rates(period).sum())

    def _find_rates(self, period: int) -> Array:
        """Passengers per second in one period, by origin and destination."""
        demand, start = self._scenario._demand, period * _PERIOD
        if isinstance(demand, Listed):
            people = (demand.arrival >= start) & (demand.arrival < start + _PERIOD)
        else:
            seconds = np.minimum(demand.end, start + _PERIOD) - np.maximum(demand.start, start)
            people = demand.rate * np.maximum(seconds, 0) * self._scenario.demand.scale / 3600
        stations = len(self._scenario.line.stations)
        pairs = np.bincount(demand.origin * stations + demand.destination, people, stations**2)
        return pairs.reshape(stations, stations) / _PERIOD

    def _rehearse(self, route: Route, headways: Sequence[int], period: int) -> float:
        scenario, clear, start = self._scenario, route.clear, period * _PERIOD
        # A rehearsal must not leave its mark on a policy that keeps state.
        rule, controller = copy.deepcopy((scenario.dwell, scenario.control))
        speed, late = np.ptp(clear.positions) / clear.lap, 0.0
        for call, (exchange, load) in enumerate(self._exchanges(route, headways, period)):
            arrival, headway = start + clear.arrivals[call] + late, headways[call]
            usual = ready = arrival + clear.departures[call] - clear.arrivals[call]
            # A user's policy may not expect a rehearsal. A real fault in it shows in the run.
            with suppress(Exception):
                dwell, _, closing = CheckedDwell(rule).decide(exchange)
                ready = arrival + dwell + closing
                view = _Rehearsal(
                    *(exchange.station, load, arrival, ready, ready, headway, speed),
                    *(scenario.train.length, start + clear.departures[call], call + 1),
                )
                for seconds in holds(controller, view) if call + 1 < len(route.stops) else ():
                    ready = view.time = view.time + seconds
                    if ready > arrival + headway:
                        break
            # More trains cannot make up for a stop that takes longer than the headway.
            late += min(ready - usual, max(arrival + headway - usual, 0.0))
        return late

    def _exchanges(
        self, route: Route, headways: Sequence[int], period: int
    ) -> list[tuple[Exchange, int]]:
        """The mean exchange at each call, and the load after it."""
        scenario, time = self._scenario, period * _PERIOD
        rates, names = self._rates(period), scenario.line.names
        if route.direction:
            rates = rates[::-1, ::-1]
        # Those bound for a station that the train passes ride on to its next call.
        sets_down = np.searchsorted(route.stops, np.arange(route.stops[-1] + 1))
        aboard, exchanges = np.zeros(len(route.stops)), []
        for call, (place, station) in enumerate(zip(route.stops, route.stations, strict=True)):
            alighting, aboard[call] = aboard[call], 0.0
            onward = slice(place + 1, len(sets_down))
            come = (
                np.bincount(sets_down[onward], rates[place, onward], len(aboard)) * headways[call]
            )
            boarding = min(come.sum(), scenario.train.capacity - aboard.sum())
            aboard += come * (boarding / come.sum()) if boarding > 0 else 0.0
            # Where trains leave people behind, the queue grows with every one.
            trains = 1 + max(time + _PERIOD, 0.0) / max(headways[call], 1)
            waiting = boarding + (come.sum() - boarding) * trains
            off, on, queue = (round(float(count)) for count in (alighting, boarding, waiting))
            exchange = Exchange(time, _NO_TRAIN, names[station], off, on, queue, draw=0.5)
            exchanges.append((exchange, round(aboard.sum())))
        return exchanges
