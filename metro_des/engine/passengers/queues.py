"""Passengers who wait for the same trains. A person is their place in the order of arrival."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import islice
from typing import Protocol

import numpy as np

from metro_des.arrays import Array
from metro_des.engine.notes import Call


class Queue:
    """Those who simply queue: rows of an array, who board as a slice."""

    def __init__(self, number: int, people: Array, arrivals: Array, destinations: Array) -> None:
        self.number = number
        self.served: list[tuple[int, int, int]] = []
        """In order of boarding: a call's number, how many boarded it, and how many could not."""
        self._people, self._arrivals = people, arrivals.data
        self._destinations = destinations.astype(np.intp)
        self._head = self._noted = 0
        self._boarding: Call | None = None
        """The call that those from `_noted` to `_head` have boarded."""

    def boarders(self, since: int = 0) -> Array:
        """Everyone who has boarded, in that order, but for the first `since` of them."""
        return self._people[since : self._head]

    def next_person(self) -> float:
        """The first who has neither given up nor had the doors shut behind them, or infinity."""
        return int(self._people[self._noted]) if self._noted < len(self._people) else math.inf

    def admit(self, first: int, last: int, entry: Array) -> None:
        """Take in the times at which the people from `first` to `last` pass a gate."""
        rows = slice(*self._people.searchsorted([first, last + 1]))
        np.asarray(self._arrivals)[rows] = entry[self._people[rows]]

    def offer(self, call: Call, time: float) -> None:
        """Let those who are first in line choose whether to take a train."""

    def waiting(self, call: Call, time: float) -> int:
        """How many wait for the train of `call` at `time`."""
        return bisect_right(self._arrivals, time, self._head) - self._head

    def front(self, call: Call, time: float, most: int) -> Array:
        """The first `most` of them."""
        return self._people[self._head : self._head + min(most, self.waiting(call, time))]

    def board(self, call: Call, time: float, places: int) -> int:
        """Let up to `places` of them on. Gives how many did."""
        first, riders = self._head, call.riders
        count = bisect_right(self._arrivals, time, first) - first
        if count := count if count < places else places:
            self._board(call, count)
            riders += np.bincount(self._destinations[first : first + count], None, len(riders))
        return count

    def settle(self, call: Call, time: float, full: bool) -> int:
        """Note the outcome of a call whose doors have shut. Gives the number left behind."""
        if self._boarding is not call:
            self._board(call, 0)
        left = self.waiting(call, time) if full else 0
        self.served.append((call.number, self._head - self._noted, left))
        self._noted = self._head
        return left

    def _board(self, call: Call, count: int) -> None:
        if self._head > self._noted and self._boarding and self._boarding is not call:
            # Two trains that suit the queue have their doors open, at different platforms.
            self.served.append((self._boarding.number, self._head - self._noted, 0))
            self._noted = self._head
        self._boarding = call
        self._head += count


class Chooser(Protocol):
    """What a queue knows of a passenger with a behaviour."""

    person: int
    arrival: float
    bound_for: int
    waiting: bool

    def would_board(self, call: Call) -> bool:
        """Whether they want this train."""


class ProcessQueue(Queue):
    """Those in the same queue who have a behaviour, and so may leave it or let a train go."""

    def __init__(self, number: int, passengers: Sequence[Chooser]) -> None:
        self.number, self.served = number, []
        self._coming = list(reversed(passengers))
        self._present: dict[int, Chooser] = {}
        self._boarded: list[int] = []
        self._head = self._noted = 0
        self._boarding = None

    def boarders(self, since: int = 0) -> Array:
        return np.array(self._boarded[since:], np.int64)

    def next_person(self) -> float:
        waiting = next(iter(self._present), self._coming[-1].person if self._coming else math.inf)
        return min([waiting, *self._boarded[self._noted :]])

    def admit(self, first: int, last: int, entry: Array) -> None:
        """Its passengers are told one by one."""

    def offer(self, call: Call, time: float) -> None:
        self.front(call, time, call.room)

    def waiting(self, call: Call, time: float) -> int:
        self._gather(time)
        return len(self._present) - sum(person in self._present for person in call.let_go)

    def front(self, call: Call, time: float, most: int) -> Array:
        self._gather(time)
        willing = (person for person, who in self._present.items() if who.would_board(call))
        return np.fromiter(islice(willing, most), np.int64)

    def board(self, call: Call, time: float, places: int) -> int:
        boarding = [self._present[person] for person in self.front(call, time, places).tolist()]
        for passenger in boarding:
            self.remove(passenger, time)
            self._boarded.append(passenger.person)
            call.riders[passenger.bound_for] += 1
        if boarding:
            self._board(call, len(boarding))
        return len(boarding)

    def remove(self, passenger: Chooser, time: float) -> None:
        """Take one passenger out of the queue."""
        self._gather(time)
        del self._present[passenger.person]
        passenger.waiting = False

    def _gather(self, time: float) -> None:
        while self._coming and self._coming[-1].arrival <= time:
            passenger = self._coming.pop()
            self._present[passenger.person] = passenger


class MergedQueues:
    """Several queues that one train suits, taken together in order of arrival."""

    def __init__(self, queues: Sequence[Queue]) -> None:
        self._queues = queues

    def waiting(self, call: Call, time: float) -> int:
        """How many wait for the train of `call` at `time`, once those first in line have chosen."""
        for queue in self._queues:
            queue.offer(call, time)
        return sum(queue.waiting(call, time) for queue in self._queues)

    def board(self, call: Call, time: float, places: int) -> int:
        """Let up to `places` of them on. Gives how many did."""
        fronts = [queue.front(call, time, places) for queue in self._queues]
        counts = [len(front) for front in fronts]
        if sum(counts) > places:
            first_left = np.partition(np.concatenate(fronts), places)[places]
            counts = [int(front.searchsorted(first_left)) for front in fronts]
        return sum(q.board(call, time, n) for q, n in zip(self._queues, counts, strict=True))

    def settle(self, call: Call, time: float, full: bool) -> int:
        """Note the outcome of a call whose doors have shut. Gives the number left behind."""
        return sum(queue.settle(call, time, full) for queue in self._queues)
