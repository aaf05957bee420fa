"""Putting a population into the platforms' queues."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import permutations
from numbers import Real

import numpy as np
import simpy

from metro_des.arrays import Array, group_rows
from metro_des.engine.notes import Notes
from metro_des.engine.passengers.boarding import WaitingArea
from metro_des.engine.passengers.gates import Gate, entry_times, platform_limit
from metro_des.engine.passengers.passenger import Passenger, arrivals
from metro_des.engine.passengers.queues import ProcessQueue, Queue
from metro_des.errors import PolicyError, show
from metro_des.planning.plan import Plan
from metro_des.planning.population import per_passenger
from metro_des.policies.admission import OpenGates
from metro_des.policies.base import name_of
from metro_des.policies.behaviour import Behaviour


def share_with_behaviour(behaviour: Behaviour) -> float:
    """The share of passengers who follow `behaviour`."""
    share = getattr(behaviour, "share", 1.0)
    if not isinstance(share, Real) or not 0 <= float(share) <= 1:
        raise PolicyError(f"{name_of(behaviour)}.share = {show(share)}: must be from 0 to 1")
    return float(share)


class Crowd:
    """Everyone who will come: a waiting area for each platform, and the queues in them."""

    def __init__(self, env: simpy.Environment, plan: Plan, notes: Notes, seed: int) -> None:
        self._env, self._plan, self._notes, names = env, plan, notes, plan.layout.stations
        self.areas = [
            WaitingArea(env, names[platform.station]) for platform in plan.layout.platforms
        ]
        self.queues: list[Queue] = []
        self._watched: dict[WaitingArea, list[Queue]] = defaultdict(list)
        self._processes: dict[WaitingArea, list[Passenger]] = defaultdict(list)
        if not isinstance(plan.rules.admission, OpenGates):
            self._build_gates()
        self._form_queues(seed)
        for area in self.areas:
            area.connect_gates()
            if area.gate is not None:
                area.gate.watch(self._watched[area])
        for area, passengers in self._processes.items():
            _start(area, sorted(passengers, key=lambda passenger: passenger.person), notes.entry)

    def close(self, time: float) -> None:
        """Let nobody arrive or board from `time` on."""
        for area in self.areas:
            area.last_entry = float(np.nextafter(time, -np.inf))

    def _build_gates(self) -> None:
        rule, notes, count = self._plan.rules.admission, self._notes, len(self.areas)
        notes.entry = entry_times(self._plan.layout.stations, rule, notes.people, notes.travels)
        uses = np.array([queue.platform for queue in self._plan.choices.queues])[notes.queue]
        users = group_rows(np.where(notes.travels, uses, count), count + 1)
        for area, people in zip(self.areas, users, strict=False):
            if (limit := platform_limit(rule, area.name)) < len(people):
                area.gate = Gate(people, notes.entry, int(limit))

    def _form_queues(self, seed: int) -> None:
        """Each queue of the plan has a part for plain passengers, and one for any processes."""
        notes, plans = self._notes, self._plan.choices.queues
        group = 2 * notes.queue
        if share := share_with_behaviour(self._plan.rules.behaviour):
            group += per_passenger(seed, "behaviour", notes.people.number) < share
        group[~notes.travels] = 2 * len(plans)
        members = group_rows(group, 2 * len(plans) + 1)
        for number, (platform, departures) in enumerate(plans):
            home, plain, active = self.areas[platform], members[2 * number], members[2 * number + 1]
            if not departures and not len(plain) and not len(active):
                continue
            queues = [Queue(number, plain, notes.entry[plain], notes.people.destination[plain])]
            queues += [self._process_queue(number, home, active)] if len(active) else []
            self.queues += queues
            self._watched[home] += queues
            areas: dict[WaitingArea, None] = {}
            for route, call in sorted(departures):
                area = self.areas[self._plan.routes[route].platforms[call]]
                area.suited[route, call] += queues
                area.has_processes |= bool(len(active))
                areas[area] = None
            if len(plain) or len(active):
                for area, other in permutations(areas, 2):
                    area.neighbours += [other] * (other not in area.neighbours)

    def _process_queue(self, number: int, area: WaitingArea, rows: Array) -> ProcessQueue:
        notes, names = self._notes, self._plan.layout.stations
        columns = (
            c[rows].tolist() for c in (notes.people.number, notes.people.destination, notes.entry)
        )
        shared = self._plan.rules.behaviour, notes, area
        passengers = [
            Passenger(self._env, person, passenger, area.name, names[to], time, to, *shared)
            for person, passenger, to, time in zip(rows.tolist(), *columns, strict=True)
        ]
        queue = ProcessQueue(number, passengers)
        for passenger in passengers:
            passenger.queue = queue
        self._processes[area] += passengers
        return queue


def _start(area: WaitingArea, passengers: Sequence[Passenger], entry: Array) -> None:
    """Have each passenger's process start as they reach the platform, now or when let in."""
    area.has_processes = True
    outside = {p.person: p for p in passengers if p.arrival == np.inf}
    area.env.process(arrivals(area, [p for p in passengers if p.person not in outside]))

    def let_in(people: Array) -> None:
        entering = [outside.pop(person) for person in people.tolist() if person in outside]
        for passenger in entering:
            passenger.arrival = entry.item(passenger.person)
        area.env.process(arrivals(area, entering))

    if area.gate is not None:
        area.gate.on_entry = let_in
