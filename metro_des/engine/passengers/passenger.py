"""Passengers who have a behaviour. Each is a SimPy process in the ordinary queue."""

from collections.abc import Generator, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import simpy

from metro_des.engine.notes import Call, Notes
from metro_des.engine.passengers.boarding import WaitingArea
from metro_des.engine.passengers.queues import ProcessQueue
from metro_des.errors import PolicyError, show
from metro_des.policies.base import name_of
from metro_des.policies.behaviour import Behaviour, Offer, Process


class GuardedEnvironment(simpy.Environment):
    """An environment for users' processes. SimPy itself would accept `timeout(nan)`."""

    def __init__(self, start: float, behaviour: Behaviour) -> None:
        super().__init__(start)
        self._behaviour = behaviour

    def timeout(self, delay: float = 0, value: Any = None) -> simpy.Timeout:
        if not delay >= 0:
            raise PolicyError(
                f"{name_of(self._behaviour)} asked to wait {show(delay)} s at {self.now:g} s: "
                "it must wait a number of seconds from 0 up"
            )
        return simpy.Timeout(self, delay, value)


@dataclass(eq=False, slots=True)
class Passenger:
    """One person with a behaviour, from their arrival until they board or give up."""

    env: simpy.Environment
    person: int
    number: int
    origin: str
    destination: str
    arrival: float
    bound_for: int
    behaviour: Behaviour
    notes: Notes
    area: WaitingArea
    queue: ProcessQueue = field(init=False)
    waiting: bool = True
    trains_let_go: int = 0
    _accepts: dict[Call, bool] = field(default_factory=dict)

    def give_up(self) -> None:
        """Leave the platform, unless already aboard or the run is over."""
        now = max(self.env.now, self.arrival)
        # Places that boarders have freed by now go to those outside before this one does.
        self._let_others_board(now)
        if not self.waiting or now > self.area.last_entry:
            return
        self.queue.remove(self, now)
        self.notes.gave_up.append((now, self.person))
        if self.area.gate is not None:
            self.area.gate.let_in(np.array([now]))
            self._let_others_board(now)

    def _let_others_board(self, now: float) -> None:
        if self.area.gate is not None:
            self.area.board(now)

    def would_board(self, call: Call) -> bool:
        """Ask the behaviour, once for each train."""
        if call not in self._accepts:
            offer = Offer(call.train, call.load, call.load + call.boarded + call.room)
            accepts = self._accepts[call] = self.behaviour.boards(self, offer)
            if accepts not in (True, False):
                raise PolicyError(
                    f"{name_of(self.behaviour)}.boards returned {show(accepts)} for "
                    f"passenger {self.number} at {self.origin}: it must return True or False"
                )
            if not accepts:
                self.trains_let_go += 1
                call.let_go += (self.person,)
                self.notes.let_go.append((call.number, self.person))
        return self._accepts[call]

    def wait(self) -> Process:
        """Follow the behaviour for as long as there is something to decide."""
        steps, outcome = self.behaviour.wait(self), None
        if not isinstance(steps, Generator):
            raise PolicyError(f"{name_of(self.behaviour)}.wait must be a generator that yields")
        while self.waiting and self.env.now <= self.area.last_entry:
            try:
                event = steps.send(outcome)
            except StopIteration:
                return
            if not isinstance(event, simpy.Event):
                raise PolicyError(
                    f"{name_of(self.behaviour)} yielded {show(event)}: "
                    "it must yield SimPy events, such as passenger.env.timeout(60)"
                )
            outcome = yield event


def arrivals(area: WaitingArea, passengers: Iterable[Passenger]) -> Process:
    """Start each passenger's process as they reach the platform."""
    env = area.env
    for passenger in passengers:
        if passenger.arrival > area.last_entry:
            return
        yield env.timeout(max(passenger.arrival - env.now, 0.0))
        if area.open or area.neighbours:
            area.board(max(env.now, passenger.arrival))
        if passenger.waiting:
            env.process(passenger.wait())
