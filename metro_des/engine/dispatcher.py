"""Running a scenario: putting trains on the line, and seeing that they all come off it."""

import gc
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import simpy

from metro_des.engine.cool_down import close_when_delivered
from metro_des.engine.crowd import form_queues, plan_journeys, share_with_behaviour
from metro_des.engine.duty import circulate, work_trips
from metro_des.engine.passenger import GuardedEnvironment
from metro_des.engine.railway import Railway
from metro_des.engine.recorder import Recorder
from metro_des.engine.road import Road
from metro_des.engine.routes import Routes, Trip
from metro_des.engine.rules import fresh_rules
from metro_des.engine.timetable import plan_work
from metro_des.engine.train import Train
from metro_des.errors import DeadlockError, ScenarioWarning
from metro_des.events import Array, EventLog
from metro_des.policies.base import TOLERANCE
from metro_des.policies.behaviour import Process
from metro_des.scenario import Scenario
from metro_des.scenario.incidents import Breakdown
from metro_des.scenario.population import Population


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A run keeps nearly all it allocates until it ends, so looking for garbage only costs time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_collector_paused()
def operate(
    scenario: Scenario, seed: int, people: Population, travels: Array, cool_down: float | None
) -> EventLog:
    """Run `scenario` for `people`, of whom those not marked in `travels` stay at home.

    With a `cool_down`, the line runs for up to that many seconds after the measured window.
    """
    rules, line = fresh_rules(scenario), scenario.line
    routes, horizon = Routes(scenario, rules), scenario.end + (cool_down or 0.0)
    work, planned = plan_work(scenario, routes, seed, horizon)
    journeys, places = plan_journeys(scenario, people, routes, travels)
    # A train from the depot needs its terminal's platform for as long as one that turns there.
    notice = line.turnaround or 0.0 if line.layout == "two-way" else 0.0
    start = min([0.0, *((trips[0].due or 0.0) - notice for trips in work)])
    if share_with_behaviour(rules.behaviour):
        env: simpy.Environment = GuardedEnvironment(start, rules.behaviour)
    else:
        env = simpy.Environment(start)
    recorder = Recorder(line.names, journeys, line.length or 0.0)
    railway = Railway(env, scenario, seed, rules, planned, recorder)
    railway.close(horizon)
    form_queues(railway, places)
    if cool_down:
        env.process(close_when_delivered(railway))

    trains: list[Train] = []
    if line.layout == "loop":
        trains += _start_fleet(railway, work)
    else:
        env.process(_dispatch(railway, work, notice, trains))
    env.run()
    _check_all_withdrawn(trains)
    _warn_of_missed_breakdowns(scenario, recorder)
    for start, station in railway.orders.unsent:
        message = f"no empty train went to {line.names[station]}: none started after {start:g} s"
        warnings.warn(message, ScenarioWarning, stacklevel=2)
    return recorder.to_log(planned, railway.end, cool_down is not None)


def _dispatch(
    railway: Railway, work: Sequence[Sequence[Trip]], notice: float, trains: list[Train]
) -> Process:
    """Call up each train `notice` seconds before its first trip is due."""
    env = railway.env
    for number, trips in enumerate(work):
        yield env.timeout(max((trips[0].due or 0.0) - notice - env.now, 0.0))
        if trips[0].planned >= railway.end:
            return
        trains.append(Train(railway, number))
        env.process(work_trips(railway, trains[-1], trips))


def _start_fleet(railway: Railway, work: Sequence[Sequence[Trip]]) -> list[Train]:
    """Stand train 0 at the first station of a loop, and the others behind it."""
    service, traffic = railway.scenario.service, railway.traffic[0]
    fleet, road = service.fleet or 0, traffic.road
    spacings = [0.0] if service.bunched else [road.lap / fleet, 0.0]
    positions = next(filter(None, (_stand(road, fleet, spacing) for spacing in spacings)), None)
    if positions is None:
        raise DeadlockError(
            f"service.fleet = {fleet}: the signalling leaves no room for so many trains to move "
            f"on a loop of {road.lap:g} m, a deadlock from the start; run fewer trains, or use "
            "shorter blocks or a shorter safety distance"
        )
    trains = [Train(railway, number) for number in range(fleet)]
    for train, (trip,), position in zip(trains, work, positions, strict=True):
        train.begin(trip, position)
    traffic.form_ring([train.cab for train in trains])
    for train in trains:
        railway.env.process(circulate(railway, train))
    return trains


def _stand(road: Road, fleet: int, spacing: float) -> list[float] | None:
    """Positions `spacing` apart, or as near as the signals allow. None if they do not fit."""
    positions = [road.stop(0).position]
    for number in range(1, fleet + 1):
        nearest = road.signals.behind(positions[-1] - road.train_length)
        positions.append(min(nearest, positions[0] - number * spacing))
    return positions[:-1] if positions[-1] + road.lap >= positions[0] - TOLERANCE else None


def _check_all_withdrawn(trains: Sequence[Train]) -> None:
    # SimPy returns normally when every process is waiting for another.
    stuck = [
        f"train {train.number} near {train.bound_for.name}" for train in trains if train.bound_for
    ]
    if stuck:
        more = f", and {len(stuck) - 8} more" if len(stuck) > 8 else ""
        raise DeadlockError(
            f"deadlock: every train waits for track that another holds ({', '.join(stuck[:8])}"
            f"{more}); run fewer trains (service.fleet), or use shorter blocks"
        )


def _warn_of_missed_breakdowns(scenario: Scenario, recorder: Recorder) -> None:
    for number, incident in enumerate(scenario.incidents):
        if not isinstance(incident, Breakdown):
            continue
        if (incident.start, incident.end, incident.train) not in recorder.breakdowns:
            warnings.warn(
                f"incidents[{number}] had no effect: train {incident.train} was not on the line "
                f"from {incident.start:g} to {incident.end:g} s. Trains are numbered from 0 in "
                "order of entry, which includes those that prefill the line",
                ScenarioWarning,
                stacklevel=2,
            )
