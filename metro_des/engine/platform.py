"""A platform: its berth, its queues, and the exchange of passengers with a train."""

import math
from typing import NamedTuple

import numpy as np
import simpy

from metro_des.engine.gates import Gate
from metro_des.engine.motion import Motion
from metro_des.engine.queues import MergedQueues, Queue
from metro_des.events import Array
from metro_des.policies.behaviour import Process

_ROUNDING = 1e-4
"""Passengers. Doors that have had time for all but this much of someone let them through."""


class Call:
    """One train's stay at one platform. The train fills it in as the stay goes on."""

    __slots__ = (
        "alighted", "arrival", "closed", "departure", "door_flow", "dwell_end", "hold_end",
        "left_behind", "let_go", "load", "number", "platform", "room", "stop", "tickets", "train",
        "trip",
    )  # fmt: skip

    dwell_end: float
    hold_end: float
    closed: float
    departure: float
    door_flow: float
    alighted: int
    load: int
    room: int

    def __init__(
        self, number: int, train: int, trip: int, stop: int, platform: int, arrival: float
    ) -> None:
        self.number = number
        self.train = train
        self.trip = trip
        self.stop = stop
        self.platform = platform
        self.arrival = arrival
        self.left_behind = 0
        self.tickets = ""
        """Of those who have boarded here."""
        self.let_go: tuple[int, ...] = ()
        """The people who chose not to take this train."""

    def turns(self, boarders: int) -> Array:
        """When the doors let the last `boarders` through: as they open, if the dwell has time."""
        through = self.alighted + len(self.tickets) - np.arange(boarders)[::-1]
        is_in_dwell = through <= self.door_flow * (self.dwell_end - self.arrival) + _ROUNDING
        return np.where(is_in_dwell, self.arrival, self.arrival + through / self.door_flow)


class Visit(NamedTuple):
    """A call that is over, with the path of its train and where on that path it was."""

    call: Call
    motion: Motion
    position: float


class Platform:
    """One side of a station. Whoever came first boards first."""

    def __init__(self, env: simpy.Environment, name: str, station: int, direction: int) -> None:
        self.env = env
        self.name, self.station, self.number = name, station, 2 * station + direction
        self.previous: Visit | None = None
        """The last train to have left. It is noted only where a controller might ask."""
        self.berth = simpy.Resource(env)
        """Trains that start here take turns for it. Signalling spaces those that run in."""
        self.is_terminal = False
        """If so, its berths serve both directions, and a train needs one before it may run in."""
        self.queues: list[tuple[frozenset[int], Queue]] = []
        self.gate: Gate | None = None
        self.last_entry = math.inf
        """Nobody who reaches the platform later than this is part of the run."""
        self.has_processes = False
        """If so, boarding cannot be left until the doors close: someone might give up."""
        self.call: Call | None = None
        """The call whose doors are open."""
        self._suited: dict[int, Queue | MergedQueues] = {}
        self._queue: Queue | MergedQueues = MergedQueues(())

    def open_doors(self, call: Call, pattern: int) -> int:
        """Offer the train to those it suits. Gives how many of them wait for it."""
        if pattern not in self._suited:
            queues = [queue for patterns, queue in self.queues if pattern in patterns]
            self._suited[pattern] = queues[0] if len(queues) == 1 else MergedQueues(queues)
        self.call, self._queue = call, self._suited[pattern]
        return self._queue.waiting(call, call.arrival)

    def board(self, call: Call, time: float) -> bool:
        """Let on those who have come by `time`. Gives whether room or door flow has run out."""
        entered_by = time if time < self.last_entry else self.last_entry
        while True:
            places = call.room
            if call.door_flow < math.inf:
                open_for = (time if time > call.dwell_end else call.dwell_end) - call.arrival
                flow = int(call.door_flow * open_for + _ROUNDING) - call.alighted
                flow -= len(call.tickets)
                if flow < places:
                    places = max(flow, 0)
            tickets = self._queue.board(call, entered_by, places)
            call.tickets += tickets
            call.room -= len(tickets)
            if self.gate is None or not tickets:
                return len(tickets) == places
            # Each boarder lets someone through the gate, who may board in turn.
            self.gate.replace_boarders(call.turns(len(tickets)))

    def start_boarding(self, call: Call) -> None:
        """Let people on now and not as the doors close, so that none of them gives up too late."""
        self.board(call, call.arrival)
        if self.gate is not None:
            self.env.process(self._keep_boarding(call, self.gate))

    def _keep_boarding(self, call: Call, gate: Gate) -> Process:
        """Look whenever someone could board: the next at the gate starts to wait then."""
        time = call.arrival
        while self.call is call and call.room:
            is_slow = self.board(call, time)
            time = gate.next_due(time)
            if is_slow:
                through = call.alighted + len(call.tickets) + 1
                time = min(time, call.arrival + through / call.door_flow)
            if time == math.inf or not call.room:
                return
            yield self.env.timeout(max(time - self.env.now, 0.0))

    def close_doors(self, call: Call) -> None:
        """Let on the last who can, and count those left behind."""
        is_full = self.board(call, call.closed)
        entered_by = call.closed if call.closed < self.last_entry else self.last_entry
        call.left_behind = self._queue.settle(call, entered_by, is_full)
        self.call = None
