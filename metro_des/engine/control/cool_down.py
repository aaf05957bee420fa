"""Keeping the line running until everyone who came in the measured window has been delivered."""

from collections import Counter
from collections.abc import Callable, Generator
from itertools import takewhile
from typing import Any

import numpy as np
import simpy

from metro_des.engine.passengers.queues import Queue
from metro_des.engine.railway import Railway
from metro_des.policies.behaviour import Process
from metro_des.scenario.window import cut_headway

_LOOK_EVERY = 30.0


def close_when_delivered(railway: Railway) -> Process:
    """Close the railway as soon as nothing more can change the journeys that are to be counted."""
    env = railway.env
    yield env.timeout(min(cut_headway(railway.scenario)[1], railway.end) - env.now)
    for stage in (_queues_cleared, _places_offered, _places_spared, _trips_finished):
        if not (yield from _wait_for(railway, stage(railway))):
            return
    # Not at this very instant, at which a train may already have opened its doors.
    railway.close(min(env.now + 1.0, railway.end))


def _wait_for(railway: Railway, is_done: Callable[[], bool]) -> Generator[simpy.Event, Any, bool]:
    """Gives whether it came about before the cool-down's limit."""
    while not is_done():
        if railway.env.now + _LOOK_EVERY >= railway.end:
            return False
        yield railway.env.timeout(_LOOK_EVERY)
    return True


def _counted(railway: Railway) -> int:
    """How many people came, or would have, before the window closed."""
    return int(railway.notes.people.arrival.searchsorted(railway.scenario.end))


def _queues_cleared(railway: Railway) -> Callable[[], bool]:
    """They have all boarded or given up."""
    counted, queues = _counted(railway), railway.crowd.queues
    return lambda: all(queue.next_person() >= counted for queue in queues)


def _places_offered(railway: Railway) -> Callable[[], bool]:
    """A further train has had room for each of their queues.

    The log then shows the journey that someone would have had who stayed at home.
    """
    notes, first_call = railway.notes, len(railway.notes.calls)
    used = set(np.unique(notes.queue[: _counted(railway)]).tolist())
    unserved = {queue.number: queue for queue in railway.crowd.queues if queue.number in used}

    def had_room(number: int) -> bool:
        call = notes.calls[number]
        return number >= first_call and bool(call.boarded or (call.room and not call.left_behind))

    def is_done() -> bool:
        for number, queue in list(unserved.items()):
            if queue.served and had_room(queue.served[-1][0]):
                del unserved[number]
        return not unserved

    return is_done


def _places_spared(railway: Railway) -> Callable[[], bool]:
    """Since the window closed, trains have had a spare place for each of them who gave up."""
    notes, counted, end = railway.notes, _counted(railway), railway.scenario.end
    gave_up = [(time, person) for time, person in notes.gave_up if person < counted]
    needed = Counter(notes.queue[[person for _, person in gave_up]].tolist())
    since = max([end, *(time for time, _ in gave_up)])

    def spared(queue: Queue) -> int:
        calls = (notes.calls[number] for number, _, _ in reversed(queue.served))
        recent = takewhile(lambda call: call.closed >= since, calls)
        return sum(call.room for call in recent if not call.left_behind)

    queues = [queue for queue in railway.crowd.queues if queue.number in needed]
    return lambda: all(spared(queue) >= needed[queue.number] for queue in queues)


def _trips_finished(railway: Railway) -> Callable[[], bool]:
    """The trains that they are on have finished their trips, or gone once round a loop."""
    trips = {trip for trip in railway.working if not trip.route.is_round}
    # A cab's position is that of its last call, so it may be a link farther on by now.
    goals = {
        cab: max(cab.position, cab.authority) + trip.route.path.lap
        for cab, trip in railway.under_way.items()
        if trip.route.is_round
    }
    return lambda: (
        trips.isdisjoint(railway.working)
        and all(cab not in railway.under_way or cab.position >= goal for cab, goal in goals.items())
    )
