"""The plan that the dispatcher works to: which trips run when, and which train works each."""

import heapq
import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from metro_des.engine.allowances import Allowances
from metro_des.engine.planned import LineHeadways, LoopHeadways, PlannedHeadways
from metro_des.engine.road import standing_room
from metro_des.engine.routes import Route, Routes, Trip
from metro_des.errors import bad
from metro_des.events import Array
from metro_des.scenario import Scenario
from metro_des.scenario.checks import check_calls
from metro_des.scenario.routes import stopping_patterns
from metro_des.scenario.service import booked_trips, headway_periods
from metro_des.scenario.streams import stream

_RECOVERY = 0.05
"""The share of its running time that a planner gives a train to spare before its next trip."""
_MARGIN = 1.25
"""If it is more, the planner allows this many times the expected holds and longer dwells."""
_REFINEMENTS = 4


def plan_work(
    scenario: Scenario, routes: Routes, seed: int, horizon: float
) -> tuple[list[list[Trip]], PlannedHeadways]:
    """For each train, in order of entry, its trips up to `horizon`; and the headways they give."""
    service, layout = scenario.service, scenario.line.layout
    if service.trips is not None:
        booked = booked_trips(service.trips, scenario.line, scenario._zero)
        booked = [trip for trip in booked if trip.dispatch < horizon]
        times = np.array([trip.dispatch for trip in booked])
        taken = [routes.get(trip.direction, trip.stops) for trip in booked]
        duties = [[trip] for trip in _trips(scenario, times, taken, seed)]
    else:
        turns = [
            routes.get(0, stops) for stops in stopping_patterns(scenario.stopping, scenario.line)
        ]
        if layout == "loop":
            fleet = [Trip(turns[n % len(turns)], n) for n in range(service.fleet or 0)]
            return [[trip] for trip in fleet], LoopHeadways(scenario, fleet)
        times = _dispatch_times(scenario, routes, turns, horizon)
        taken = [turns[slot % len(turns)] for slot in _slots(times)]
        duties = [
            _there_and_back(scenario, routes, t) for t in _trips(scenario, times, taken, seed)
        ]
    planned = LineHeadways(scenario, [trip for duty in duties for trip in duty])
    if layout != "two-way":
        return duties, planned
    return _assign_trains(
        scenario, duties, planned, standing_room(scenario, routes.driver)
    ), planned


def _slots(times: Array) -> Array:
    return np.arange(len(times)) - np.count_nonzero(times < 0)


def _dispatch_times(
    scenario: Scenario, routes: Routes, turns: Sequence[Route], horizon: float
) -> Array:
    service = scenario.service
    if service.dispatches is not None:
        return np.array([time for time in service.dispatches if time < horizon])
    duties = [_there_and_back(scenario, routes, Trip(route, 0)) for route in set(turns)]
    cycle = max(duty[0].route.clear.lap for duty in duties)
    if scenario.line.layout == "two-way":
        cycle = _cycle(scenario, duties)
    if service.headways is not None:
        starts, headways = headway_periods(service.headways, scenario._zero)
    else:
        starts, headways = (
            np.zeros(1),
            np.array([service.headway or _headway_of_fleet(scenario, duties)]),
        )
    first = headways[max(int(starts.searchsorted(0, "right")) - 1, 0)]
    run_in = math.floor(cycle / first) if service.prefill and starts[0] <= 0 else 0
    check_calls(run_in * len(scenario.line.stations))
    times, time = [first * np.arange(-run_in, 0)], max(starts[0], 0.0)
    for headway, until in zip(headways, np.minimum([*starts[1:], np.inf], horizon), strict=True):
        count = max(math.ceil((until - time) / headway - 1e-9), 0)
        times.append(time + headway * np.arange(count))
        time += headway * count
    return np.concatenate(times)


def _trips(scenario: Scenario, times: Array, taken: Sequence[Route], seed: int) -> list[Trip]:
    service, slots, due = scenario.service, _slots(times), times
    if service.jitter:
        # Trips from t = 0 on take the even draws and earlier ones the odd, counting backwards,
        # so that the length of the run-in does not shift anyone's noise.
        draws = stream(seed, "dispatch").uniform(-1, 1, 2 * len(times))
        due = np.sort(
            times + service.jitter * draws[np.where(slots < 0, -2 * slots - 1, 2 * slots)]
        )
        is_running = service.prefill and service.dispatches is None and service.trips is None
        due = due if is_running else np.where(slots < 0, due, np.maximum(due, 0.0))
    gaps, directions = np.zeros(len(times)), np.array([route.direction for route in taken])
    for same in (np.flatnonzero(directions == way) for way in (0, 1)):
        if len(same) > 1:
            gaps[same] = np.diff(times[same])[np.maximum(np.arange(len(same)) - 1, 0)]
    headways = [service.headway] * len(times) if service.headway else gaps.tolist()
    return list(map(Trip, taken, slots.tolist(), due.tolist(), times.tolist(), headways))


def _there_and_back(scenario: Scenario, routes: Routes, trip: Trip) -> list[Trip]:
    """A trip and, on a two-way line, its return."""
    if scenario.line.layout != "two-way":
        return [trip]
    back = routes.back(trip.route)
    planned, calls = _ready(scenario, trip, back), len(trip.route.stops) - 1
    return [trip, trip._replace(route=back, due=None, planned=planned, calls_before=calls)]


def _ready(scenario: Scenario, last: Trip, onward: Route) -> float:
    """When the train of the `last` trip can open its doors for the `onward` route, if not held."""
    clear = last.route.clear
    turned = last.planned + clear.arrivals[-1] + (scenario.line.turnaround or 0)
    return max(turned - onward.clear.departures[0], last.planned + clear.lap)


def _spare(duty: Sequence[Trip], standing: float) -> float:
    """The time to allow after a duty in which the train will stand `standing` s more than empty."""
    seconds = duty[-1].planned + duty[-1].route.clear.lap - duty[0].planned
    return max(_RECOVERY * seconds, _MARGIN * standing)


def _cycle(scenario: Scenario, duties: Sequence[Sequence[Trip]], standing: float = 0.0) -> float:
    """The time to allow for the longest of these round trips, which start at t = 0."""
    return max(_ready(scenario, d[-1], d[0].route) + _spare(d, standing) for d in duties)


def _headway_of_fleet(scenario: Scenario, duties: Sequence[Sequence[Trip]]) -> float:
    """The headway that a stated fleet can keep. Dwells and holds grow with it, and so add to it."""
    fleet, allowances = scenario.service.fleet or 1, Allowances(scenario)
    headway = _cycle(scenario, duties) / fleet
    for _ in range(_REFINEMENTS):
        standing = max(sum(allowances.most(trip.route, headway) for trip in d) for d in duties)
        headway = _cycle(scenario, duties, standing) / fleet
    return headway


def _assign_trains(
    scenario: Scenario, duties: Sequence[list[Trip]], planned: PlannedHeadways, room: int
) -> list[list[Trip]]:
    """Give each duty the train that has waited longest at its first station, or a new one.

    A stated fleet is all put to use, and once it is, a duty waits for its train however late. So
    it does when one more train would take the last `room` on the line, and lock it.
    """
    fleet, is_timetable = scenario.service.fleet, scenario.service.trips is not None
    allowances, work = Allowances(scenario), list[list[Trip]]()
    waiting: dict[int, list[tuple[float, int]]] = defaultdict(list)
    for duty in duties:
        first, last = duty[0], duty[-1]
        here = waiting[first.route.stations[0]]
        is_punctual = bool(here) and here[0][0] <= first.planned + 1e-6
        has_spare = len(work) < fleet if fleet else is_timetable or len(work) + 1 < room or not here
        if has_spare and not (is_punctual and (fleet is None or is_timetable)):
            train = len(work)
            work.append([])
        elif here:
            train = heapq.heappop(here)[1]
        elif first.planned >= scenario.end:
            continue  # A cool-down runs what the fleet can.
        else:
            station = scenario.line.names[first.route.stations[0]]
            problem = (
                f"leaves no train at {station} for the trip at {first.planned:g} s; add trains"
            )
            raise bad("service.fleet", fleet, problem)
        work[train] += duty
        standing = 0.0 if fleet else sum(allowances.of(trip, planned) for trip in duty)
        ready = _ready(scenario, last, first.route) + _spare(duty, standing)
        heapq.heappush(waiting[last.route.stations[-1]], (ready, train))
    return work
