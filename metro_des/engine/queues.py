"""Passengers waiting at a platform. A person is their place in the order of arrival.

A ticket is one character, whose code is the stop at which its holder gets off. A queue and a
train's load are then strings, which Python slices and counts far faster than small arrays.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from metro_des.events import Array

if TYPE_CHECKING:
    from metro_des.engine.passenger import Passenger
    from metro_des.engine.platform import Call


class Queue:
    """Those who simply queue: rows of an array, who board as a slice."""

    def __init__(self, number: int, people: Array, arrivals: Array, leaves_at: Array) -> None:
        self.number = number
        self.served: list[tuple[int, int, int]] = []
        """For each call that served the queue: its number, how many boarded, how many could not."""
        self._people = people
        self._arrivals = arrivals.data
        self._tickets = leaves_at.astype("<u2").tobytes().decode("utf-16-le")
        self._head = self._settled = 0

    def boarders(self, since: int = 0) -> Array:
        """Everyone who has boarded, in that order, but for the first `since` of them."""
        return self._people[since : self._head]

    def next_person(self) -> float:
        """The first who has neither given up nor had the doors shut behind them, or infinity."""
        return int(self._people[self._settled]) if self._settled < len(self._people) else math.inf

    def admit(self, first: int, last: int, entry: Array) -> None:
        """Take in the times at which the people from `first` to `last` pass a gate."""
        rows = slice(*self._people.searchsorted([first, last + 1]))
        np.asarray(self._arrivals)[rows] = entry[self._people[rows]]

    def waiting(self, call: "Call", time: float) -> int:
        """How many wait for the train of `call` at `time`."""
        return bisect_right(self._arrivals, time, self._head) - self._head

    def front(self, call: "Call", time: float, most: int) -> Array:
        """The first `most` of them."""
        return self._people[self._head : self._head + min(most, self.waiting(call, time))]

    def board(self, call: "Call", time: float, places: int) -> str:
        """Let up to `places` of them on. Gives their tickets."""
        first = self._head
        self._head = min(bisect_right(self._arrivals, time, first), first + places)
        return self._tickets[first : self._head]

    def settle(self, call: "Call", time: float, full: bool) -> int:
        """Note the outcome of a call whose doors have shut. Gives the number left behind."""
        left = self.waiting(call, time) if full else 0
        self.served.append((call.number, self._head - self._settled, left))
        self._settled = self._head
        return left


class ProcessQueue(Queue):
    """Those in the same queue who have a behaviour, and so may leave it or let a train go."""

    def __init__(self, number: int, passengers: "Sequence[Passenger]") -> None:
        self.number, self.served = number, []
        self._coming = list(reversed(passengers))
        self._present: dict[int, Passenger] = {}
        self._boarded: list[int] = []
        self._head = self._settled = 0

    def boarders(self, since: int = 0) -> Array:
        return np.array(self._boarded[since:], np.int64)

    def next_person(self) -> float:
        waiting = next(iter(self._present), self._coming[-1].person if self._coming else math.inf)
        return min([waiting, *self._boarded[self._settled :]])

    def admit(self, first: int, last: int, entry: Array) -> None:
        """Its passengers are told one by one."""

    def waiting(self, call: "Call", time: float) -> int:
        self._gather(time)
        return len(self._present) - sum(person in self._present for person in call.let_go)

    def front(self, call: "Call", time: float, most: int) -> Array:
        self._gather(time)
        willing = (person for person, who in self._present.items() if who.would_board(call))
        return np.fromiter(islice(willing, most), np.int64)

    def board(self, call: "Call", time: float, places: int) -> str:
        boarding = [self._present[person] for person in self.front(call, time, places).tolist()]
        for passenger in boarding:
            self.remove(passenger, time)
            self._boarded.append(passenger.person)
        self._head = len(self._boarded)
        return "".join(chr(passenger.leaves_at) for passenger in boarding)

    def remove(self, passenger: "Passenger", time: float) -> None:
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

    def waiting(self, call: "Call", time: float) -> int:
        """How many wait for the train of `call` at `time`, once those first in line have chosen."""
        for queue in self._queues:
            if isinstance(queue, ProcessQueue):
                queue.front(call, time, call.room)
        return sum(queue.waiting(call, time) for queue in self._queues)

    def board(self, call: "Call", time: float, places: int) -> str:
        """Let up to `places` of them on. Gives their tickets."""
        fronts = [queue.front(call, time, places) for queue in self._queues]
        counts = [len(front) for front in fronts]
        if sum(counts) > places:
            first_left = np.partition(np.concatenate(fronts), places)[places]
            counts = [int(front.searchsorted(first_left)) for front in fronts]
        return "".join(q.board(call, time, n) for q, n in zip(self._queues, counts, strict=True))

    def settle(self, call: "Call", time: float, full: bool) -> int:
        """Note the outcome of a call whose doors have shut. Gives the number left behind."""
        return sum(queue.settle(call, time, full) for queue in self._queues)
