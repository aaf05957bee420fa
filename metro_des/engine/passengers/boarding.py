"""Letting those who wait onto a train."""

import math
from collections import defaultdict
from collections.abc import Sequence

import simpy

from metro_des.engine.notes import ROUNDING, Call
from metro_des.engine.passengers.gates import Gate
from metro_des.engine.passengers.queues import MergedQueues, Queue
from metro_des.planning.choices import Departure
from metro_des.policies.behaviour import Process


class WaitingArea:
    """The passengers' side of a platform.

    Boarding is worked out as late as it can be, which is mostly once, as the doors close.
    """

    def __init__(self, env: simpy.Environment, name: str) -> None:
        self.env, self.name = env, name
        self.suited: dict[Departure, list[Queue]] = defaultdict(list)
        """For each train that leaves from here, the queues that it suits."""
        self.gate: Gate | None = None
        """What limits the number who wait here."""
        self.neighbours: list[WaitingArea] = []
        """The station's other platforms, where some of the same people would take a train."""
        self.last_entry = math.inf
        """Nobody who reaches the platform later than this is part of the run."""
        self.has_processes = False
        """If so, boarding cannot be left until the doors close: someone might give up."""
        self.open: dict[Call, Queue | MergedQueues] = {}
        """The calls whose doors are open, each with those it suits. Only a terminal has two."""
        self._merged: dict[Departure, Queue | MergedQueues] = {}
        self._gates: Sequence[Gate] = ()

    def connect_gates(self) -> None:
        """Once every area has its gate, if any: note those that boarders from here came through."""
        self._gates = [area.gate for area in (self, *self.neighbours) if area.gate is not None]

    def open_doors(self, call: Call, departure: Departure) -> int:
        """Offer the train to those it suits. Gives how many of them wait for it."""
        if self.neighbours or self.open:
            self.board(call.arrival)
        if (queue := self._merged.get(departure)) is None:
            queues = self.suited[departure]
            queue = self._merged[departure] = (
                queues[0] if len(queues) == 1 else MergedQueues(queues)
            )
        self.open[call] = queue
        return queue.waiting(call, call.arrival)

    def board(self, time: float) -> None:
        """Let those who have come by `time` onto the trains that are open: the earliest first."""
        open_calls = [(c.number, c, area) for area in (self, *self.neighbours) for c in area.open]
        while True:
            before = sum(call.boarded for _, call, _ in open_calls)
            for _, call, area in sorted(open_calls):
                area.fill(call, time)
            # Someone whom a gate lets in for a later train's boarder may take an earlier train.
            if not open_calls[1:] or before == sum(call.boarded for _, call, _ in open_calls):
                return

    def fill(self, call: Call, time: float) -> None:
        """Let them onto one train at this platform."""
        entered_by = time if time < self.last_entry else self.last_entry
        while True:
            places = call.room
            if call.door_flow < math.inf:
                open_for = (time if time > call.dwell_end else call.dwell_end) - call.arrival
                flow = int(call.door_flow * open_for + ROUNDING) - call.alighted - call.boarded
                if flow < places:
                    places = max(flow, 0)
            boarded = self.open[call].board(call, entered_by, places)
            call.boarded += boarded
            call.room -= boarded
            call.is_full = boarded == places
            if not self._gates or not boarded:
                return
            # Each boarder lets someone through the gate, who may board in turn.
            for gate in self._gates:
                gate.replace_boarders(call)

    def start_boarding(self, call: Call) -> None:
        """Let people on now and not as the doors close, so that none of them gives up too late."""
        self.board(call.arrival)
        if self._gates:
            self.env.process(self._keep_boarding(call))

    def _keep_boarding(self, call: Call) -> Process:
        """Look whenever someone could board: the next at the gate starts to wait then."""
        time = call.arrival
        while call in self.open and call.room:
            self.board(time)
            time = min(gate.next_due(time) for gate in self._gates)
            if call.is_full:
                through = call.alighted + call.boarded + 1
                time = min(time, call.arrival + through / call.door_flow)
            if time == math.inf or not call.room:
                return
            yield self.env.timeout(max(time - self.env.now, 0.0))

    def close_doors(self, call: Call) -> None:
        """Let on the last who can, and count those left behind."""
        if self.neighbours or len(self.open) > 1:
            self.board(call.closed)
        else:
            self.fill(call, call.closed)
        entered_by = call.closed if call.closed < self.last_entry else self.last_entry
        call.left_behind = self.open.pop(call).settle(call, entered_by, call.is_full)
