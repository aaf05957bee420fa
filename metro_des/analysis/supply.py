"""What the operator supplied: how many trains, for how long and how far."""

from functools import cached_property

import numpy as np

from metro_des.analysis.occupancy import Headcount
from metro_des.analysis.trajectories import piece_ends, running
from metro_des.arrays import Array
from metro_des.events import EventLog
from metro_des.scenario import Scenario
from metro_des.scenario.incidents import Breakdown, SingleLine, Suspension
from metro_des.scenario.window import cut_headway

_LONGEST_LAYOVER = 1800.0
"""Assumed. A train that has waited this long for its next trip is stabled, without a crew."""


class Supply:
    """The work of a run's trains in its measured window.

    `falls_short` tells, for each line, whether it could not run its plan. On such a line, trains
    queue off the track for trips that are overdue. The service that ran does not need them then.
    """

    def __init__(self, log: EventLog, scenario: Scenario, falls_short: Array) -> None:
        self._log, self._scenario, move = log, scenario, log["move"]
        self._line = log.layout.of_paths("line")[move["path"]]
        self._ends, goes_on = piece_ends(log), np.diff(move["train"], append=-1) == 0
        self._is_last = ~goes_on
        self._next_begins = np.where(goes_on, np.roll(move["time"], -1), np.inf)
        self._needed_until = self._next_begins.copy()
        """For each piece of motion, the time until which its train is needed before the next."""
        if falls_short.any():
            self._leave_out_queues(goes_on & falls_short[self._line])

    @cached_property
    def periods(self) -> list[tuple[float, float, float]]:
        """The start and end of each part of the window, and the share of its work that counts.

        What runs in a part of a headway depends on which part it is, and would make costs a
        sawtooth in the headway. So where a cool-down shows all of that headway, the window gets its
        share.
        """
        log, scenario = self._log, self._scenario
        cut, until = cut_headway(scenario, _headway_of_fleet(log, scenario))
        if not cut < until <= log.end:
            return [(scenario.warmup, scenario.end, 1.0)]
        return [(scenario.warmup, cut, 1.0), (cut, until, (scenario.end - cut) / (until - cut))]

    @cached_property
    def in_service_until(self) -> Array:
        """When each piece of motion ends, or else the turn or the layover that follows it."""
        # A train that circulates has a next trip, even if that is after the run.
        goes_on = ~self._is_last | _circulating_paths(self._scenario)[self._log["move"]["path"]]
        stabled = self._ends + _LONGEST_LAYOVER
        return np.where(goes_on, np.minimum(self._needed_until, stabled), self._ends)

    def measures(self) -> dict[str, float]:
        """Give the car-km, the train-hours and the fleet."""
        log, periods = self._log, self.periods
        cars = log.layout.of_trains("cars")[log["move"]["path"]]
        metres = sum(share * float(running(log, a, b)[0] @ cars) for a, b, share in periods)
        return {
            "car_km": metres / 1000,
            "train_hours": sum(share * self._train_hours(a, b) for a, b, share in periods),
            "fleet": self._fleet(np.ones(len(self._line), bool)),
        }

    def trains_owned(self) -> int:
        """Count the trains to be paid for. A stated fleet costs the same even in the depot."""
        service, network = self._scenario.service, self._scenario.network
        stated = {0: service.fleet} if service and service.fleet else {}
        if network is not None:
            stated = {fleet: trains for fleet, (trains, _) in network.stated_fleets().items()}
        is_stated = np.isin(self._log.layout.fleets, list(stated))
        return sum(stated.values()) + self._fleet(~is_stated[self._line])

    def _leave_out_queues(self, pieces: Array) -> None:
        """End the need for a train after some pieces when its next trip should have begun."""
        log, dispatch = self._log, self._log["dispatch"]
        train, station = (log["arrive"][name][dispatch["call"]] for name in ("train", "station"))
        order = np.lexsort((dispatch["time"], train))
        rows = np.flatnonzero(pieces & (self._next_begins > self._ends))
        # Complex numbers sort by their real part first.
        starts, left = (train + 1j * dispatch["time"])[order], self._ends[rows]
        trip = np.append(order, -1)[starts.searchsorted(log["move"]["train"][rows] + 1j * left)]
        turned = left + np.array(log.layout.turnarounds)[station[trip]]
        ready, begins = np.maximum(dispatch["due"][trip], turned), self._next_begins[rows]
        queues = (ready < begins) & (abs(dispatch["time"][trip] - begins) < 1e-3)
        for incident in self._scenario.resolved.incidents:
            if isinstance(incident, Breakdown | SingleLine | Suspension):
                # Trains and crews that an incident keeps waiting are still paid for.
                queues &= (begins <= incident.start) | (ready >= incident.end)
        self._needed_until[rows[queues]] = ready[queues]

    def _fleet(self, pieces: Array) -> int:
        """Count the most trains in service at once, of those that have some pieces of motion."""
        entered = self._log["move"]["time"][pieces & np.roll(self._is_last, 1)]
        queues = pieces & (self._needed_until < self._next_begins)
        came = np.append(entered, self._next_begins[queues])
        went = np.append(self._ends[pieces & self._is_last], self._needed_until[queues])
        return Headcount(came, went).most(self._scenario.warmup, self._scenario.end)

    def _train_hours(self, start: float, end: float) -> float:
        """Give the hours that all trains together spent on the line, turning, or in a layover."""
        move, ends = self._log["move"], self.in_service_until
        return float((ends.clip(start, end) - move["time"].clip(start, end)).sum()) / 3600


def _headway_of_fleet(log: EventLog, scenario: Scenario) -> float | None:
    """The headway that was planned for a service that gives only its fleet."""
    service, depart = scenario.service, log["depart"]
    if service is None or any(getattr(service, key) is not None for key in service.alternatives):
        return None
    planned = depart["planned_headway"][log["dispatch"]["call"]]
    return float(planned[planned > 0][0]) if (planned > 0).any() else None


def _circulating_paths(scenario: Scenario) -> Array:
    """For each path, whether its trains go to and fro without end."""
    line, service, network = scenario.line, scenario.service, scenario.network
    if network is None:
        is_listed = service is None or service.trips is not None or service.dispatches is not None
        return np.full(2, line is not None and line.layout == "two-way" and not is_listed)
    circulates = np.zeros(len(network.paths.all), bool)
    ends = network.services["end"] if network.services else ()
    for row, end in zip(network.paths.services, ends, strict=True):
        circulates[list(row.paths)] = len(row.paths) > 1 and np.isnan(end)
    return circulates
