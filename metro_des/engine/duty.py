"""A train's working day: the process that takes it from trip to trip."""

from collections.abc import Generator, Sequence
from itertools import count, dropwhile, takewhile
from typing import Any

import simpy
from simpy.resources.resource import Request

from metro_des.engine.platform import Platform
from metro_des.engine.railway import Railway
from metro_des.engine.routes import Trip
from metro_des.engine.train import Train
from metro_des.policies.behaviour import Process

_RUN_IN = 30.0
"""Seconds that a planner allows for a train to leave a platform and the next to run in."""


def circulate(railway: Railway, train: Train) -> Process:
    """Go round a loop until the run is over and everyone has been delivered."""
    road, start, pattern = train.road, train.cab.position, train.trip.route.stops
    laps = count(int(start // road.lap))
    every = (road.stop(lap * len(road.platforms) + place) for lap in laps for place in pattern)
    ahead = dropwhile(lambda stop: stop.position < start, every)
    yield from train.serve(takewhile(lambda _: not railway.finished, ahead))
    yield from train.leave_road()
    train.retire(entered=0.0)


def work_trips(railway: Railway, train: Train, trips: Sequence[Trip]) -> Process:
    """Work each trip on an open road, turning in between."""
    env, is_two_way = railway.env, railway.scenario.line.layout == "two-way"
    entered: float | None = None
    berth: Request | None = None
    for trip in trips:
        if entered is not None and env.now >= railway.end:
            break
        stops = railway.traffic[trip.route.direction].road.stops(trip.route.stops)
        platform = train.bound_for = stops[0].platform
        due, leaves = trip.due or 0.0, None
        if is_two_way and entered is not None:
            due, leaves, berth = yield from _turn(railway, trip, train.last_arrival, berth)
        elif is_two_way:
            leaves, berth = yield from _come_from_depot(railway, trip, platform)
        if berth is None:
            yield (berth := platform.berth.request())
        train.begin(trip, stops[0].position)
        train.traffic.join(train.cab)
        yield from train.cab.take_place()
        entered = env.now if entered is None else entered
        railway.recorder.dispatched.append((len(railway.recorder.calls), due))
        yield from train.serve(iter(stops), berth, leaves)
        yield from train.leave_road()
        berth = train.cab.berth
    if berth is not None:
        berth.resource.release(berth)
    train.retire(entered or 0.0)


def _turn(
    railway: Railway, trip: Trip, arrived: float, berth: Request | None
) -> Generator[simpy.Event, Any, tuple[float, float, Request | None]]:
    """Wait until the doors may open for the next trip, one usual dwell before it may leave.

    Gives when the trip was due, when it may leave, and the terminal's berth if that was kept.
    """
    env, dwell = railway.env, trip.route.clear.departures[0]
    leaves = arrived + (railway.scenario.line.turnaround or 0.0)
    turned = max(leaves - dwell, env.now)
    due = turned if trip.due is None else trip.due
    layover = due + dwell - arrived
    if berth and due > turned and layover + _RUN_IN > berth.resource.capacity * trip.headway:
        # The terminal cannot spare a platform for so long, so the train waits in a siding.
        berth.resource.release(berth)
        berth = None
    yield env.timeout(max(due, turned) - env.now)
    return due, leaves, berth


def _come_from_depot(
    railway: Railway, trip: Trip, platform: Platform
) -> Generator[simpy.Event, Any, tuple[float | None, Request | None]]:
    """Wait until the doors may open for a train's first trip. Gives when it may leave, and a berth.

    At a terminal it takes a platform for as long as a train that turns there.
    """
    env, due, dwell = railway.env, trip.due or 0.0, trip.route.clear.departures[0]
    opens, leaves, berth = due, None, None
    if platform.is_terminal:
        turnaround = railway.scenario.line.turnaround or 0.0
        yield env.timeout(max(due - max(turnaround - dwell, 0.0) - env.now, 0.0))
        yield (berth := platform.berth.request())
        leaves = env.now + turnaround
        opens = max(due, leaves - dwell)
    yield env.timeout(max(opens - env.now, 0.0))
    return leaves, berth
