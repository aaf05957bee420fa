"""Putting a population into the platforms' queues."""

from collections import defaultdict
from collections.abc import Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np

from metro_des.engine.gates import Gate, entry_times, platform_limit
from metro_des.engine.passenger import Passenger, arrivals
from metro_des.engine.platform import Platform
from metro_des.engine.queues import ProcessQueue, Queue
from metro_des.engine.railway import Railway
from metro_des.engine.recorder import Journeys
from metro_des.engine.routes import Routes
from metro_des.errors import PolicyError, show
from metro_des.events import Array, group_rows
from metro_des.policies.admission import OpenGates
from metro_des.policies.base import name_of
from metro_des.policies.behaviour import Behaviour
from metro_des.scenario import Scenario
from metro_des.scenario.population import Population, per_passenger
from metro_des.scenario.routes import find_routes


class QueuePlace(NamedTuple):
    """Where a queue forms, and the patterns that serve it."""

    platform: int
    patterns: frozenset[int]


def plan_journeys(
    scenario: Scenario, people: Population, routes: Routes, travels: Array
) -> tuple[Journeys, list[QueuePlace]]:
    """Which queue each person joins and where they will get off; and the queues there are."""
    stops, layout = len(scenario.line.stations), scenario.line.layout
    direction, queue = np.zeros((stops, stops), np.int16), np.zeros((stops, stops), np.int32)
    hops, leaves_at = np.zeros((2, stops, stops), np.int16)
    places: list[QueuePlace] = []
    for way in range(2 if layout == "two-way" else 1):
        found = find_routes(tuple(routes.by_direction[way]), stops, closed=layout == "loop")
        # Seen from the inbound road, a table by origin and destination is upside down and reversed.
        along = (slice(None, None, -1 if way else 1),) * 2
        pairs = np.triu(np.ones((stops, stops), bool)) | (layout == "loop")
        direction[along][pairs] = way
        queue[along][pairs] = found.queue[pairs] + len(places)
        hops[along][pairs] = found.hops[pairs]
        leaves_at[along][pairs] = ((found.hops + np.arange(stops)[:, None]) % stops)[pairs]
        places += [QueuePlace(way * stops + stop, patterns) for stop, patterns in found.queues]
    pair = people.origin * np.intp(stops) + people.destination
    columns = (table.take(pair) for table in (direction, queue, hops, leaves_at))
    return Journeys(people, travels, *columns), places


def share_with_behaviour(behaviour: Behaviour) -> float:
    """The share of passengers who follow `behaviour`."""
    share = getattr(behaviour, "share", 1.0)
    if not isinstance(share, Real) or not 0 <= float(share) <= 1:
        raise PolicyError(f"{name_of(behaviour)}.share = {show(share)}: must be from 0 to 1")
    return float(share)


def form_queues(railway: Railway, places: Sequence[QueuePlace]) -> None:
    """Give each platform its queues, and start the processes of those who have a behaviour."""
    recorder, platforms = railway.recorder, railway.platforms
    journeys = recorder.journeys
    if not isinstance(railway.rules.admission, OpenGates):
        _build_gates(railway, places)
    group = 2 * journeys.queue
    if share := share_with_behaviour(railway.rules.behaviour):
        group += per_passenger(railway.seed, "behaviour", journeys.people.number) < share
    group[~journeys.travels] = 2 * len(places)
    members = group_rows(group, 2 * len(places) + 1)
    processes: dict[Platform, list[Passenger]] = defaultdict(list)
    for number, (index, patterns) in enumerate(places):
        platform, plain, active = platforms[index], members[2 * number], members[2 * number + 1]
        queues = [Queue(number, plain, recorder.entry[plain], journeys.leaves_at[plain])]
        if len(active):
            passengers = _passengers(railway, platform, active)
            queues.append(queue := ProcessQueue(number, passengers))
            for passenger in passengers:
                passenger.queue = queue
            processes[platform] += passengers
        platform.queues += [(patterns, queue) for queue in queues]
        recorder.queues += queues
    for platform in platforms:
        if platform.gate is not None:
            platform.gate.watch([queue for _, queue in platform.queues])
    for platform, passengers in processes.items():
        _start(platform, sorted(passengers, key=lambda passenger: passenger.person), recorder.entry)


def _build_gates(railway: Railway, places: Sequence[QueuePlace]) -> None:
    rule, recorder = railway.rules.admission, railway.recorder
    journeys, count = recorder.journeys, len(railway.platforms)
    recorder.entry = entry_times(
        railway.scenario.line.names, rule, journeys.people, journeys.travels
    )
    uses = np.array([place.platform for place in places])[journeys.queue]
    users = group_rows(np.where(journeys.travels, uses, count), count + 1)
    for platform, people in zip(railway.platforms, users, strict=False):
        if (limit := platform_limit(rule, platform.name)) < len(people):
            platform.gate = Gate(people, recorder.entry, int(limit))


def _passengers(railway: Railway, platform: Platform, rows: Array) -> list[Passenger]:
    recorder, names = railway.recorder, railway.scenario.line.names
    people, leaves_at = recorder.journeys.people, recorder.journeys.leaves_at
    columns = (
        c[rows].tolist() for c in (people.number, people.destination, recorder.entry, leaves_at)
    )
    shared = railway.rules.behaviour, recorder, platform
    return [
        Passenger(railway.env, person, number, platform.name, names[to], time, off, *shared)
        for person, number, to, time, off in zip(rows.tolist(), *columns, strict=True)
    ]


def _start(platform: Platform, passengers: Sequence[Passenger], entry: Array) -> None:
    """Have each passenger's process start as they reach the platform, now or when let in."""
    platform.has_processes = True
    outside = {p.person: p for p in passengers if p.arrival == np.inf}
    platform.env.process(arrivals(platform, [p for p in passengers if p.person not in outside]))

    def let_in(people: Array) -> None:
        entering = [outside.pop(person) for person in people.tolist() if person in outside]
        for passenger in entering:
            passenger.arrival = entry.item(passenger.person)
        platform.env.process(arrivals(platform, entering))

    if platform.gate is not None:
        platform.gate.on_entry = let_in
