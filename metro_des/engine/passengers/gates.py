"""Holding people outside a station, and letting them in."""

import math
from collections.abc import Callable, Sequence
from numbers import Real

import numpy as np

from metro_des.arrays import Array, group_rows
from metro_des.engine.notes import Call
from metro_des.engine.passengers.queues import Queue
from metro_des.errors import PolicyError, show
from metro_des.planning.population import Population
from metro_des.policies.admission import Admission
from metro_des.policies.base import name_of


def entry_times(names: Sequence[str], rule: Admission, people: Population, travels: Array) -> Array:
    """When each person gets past the gates, if the run lasts that long."""
    entry = people.arrival.copy()
    for name, rows in zip(names, group_rows(people.origin, len(names)), strict=True):
        if not _applies(rule, name):
            continue
        rows = rows[travels[rows]]
        times = np.asarray(rule.entry_times(name, people.arrival[rows]))
        is_sound = times.shape == rows.shape and times.dtype.kind in "if"
        if not (is_sound and (times >= entry[rows]).all() and (times[1:] >= times[:-1]).all()):
            raise PolicyError(
                f"{name_of(rule)}.entry_times returned {show(times.tolist())} at {name}: it must "
                "return a time for each arrival, in order, and none before that arrival"
            )
        entry[rows] = times
    return entry


def platform_limit(rule: Admission, station: str) -> float:
    """The most people that `rule` allows on a station's platform."""
    limit = rule.platform_limit(station) if _applies(rule, station) else math.inf
    if not isinstance(limit, Real) or not limit >= 1:
        raise PolicyError(
            f"{name_of(rule)}.platform_limit returned {show(limit)} at {station}: "
            "it must return 1 or more"
        )
    return limit


def _applies(rule: Admission, station: str) -> bool:
    stations = getattr(rule, "stations", None)
    return stations is None or station in stations


class Gate:
    """Keeps a platform to a limit: each person who leaves it lets in the next one outside."""

    def __init__(self, people: Array, entry: Array, limit: int) -> None:
        """Shut out all but the first `limit` of `people`. `entry` is filled in as they get in."""
        self._outside, self._entry = people[limit:], entry
        self._due = entry[people]
        """When each of them would be on the platform if there were room."""
        self._ready = self._due[limit:]
        entry[self._outside] = np.inf
        self._admitted, self._latest = 0, 0.0
        self._queues: dict[Queue, int] = {}
        self.on_entry: Callable[[Array], None] | None = None

    def watch(self, queues: Sequence[Queue]) -> None:
        """Take charge of the platform's queues."""
        self._queues = dict.fromkeys(queues, 0)

    def next_due(self, time: float) -> float:
        """When the next person reaches the gate after `time`; infinite if nobody does."""
        later = self._due.searchsorted(time, "right")
        return float(self._due[later]) if later < len(self._due) else math.inf

    def replace_boarders(self, call: Call) -> None:
        """Let in someone for each who has just boarded, from their turn at the doors on."""
        gone = [queue.boarders(since) for queue, since in self._queues.items()]
        for queue, people in zip(self._queues, gone, strict=True):
            self._queues[queue] += len(people)
        entered = np.sort(self._entry[np.concatenate(gone)])
        self.let_in(np.maximum(entered, call.turns(len(entered))))

    def let_in(self, times: Array) -> None:
        """A place on the platform has come free at each of these times."""
        turn = slice(self._admitted, self._admitted + len(times))
        if not len(people := self._outside[turn]):
            return
        self._admitted += len(people)
        # Boarding within the dwell is timed from the doors' opening, but nobody overtakes.
        self._entry[people] = np.maximum(self._ready[turn], times[: len(people)]).clip(self._latest)
        self._latest = self._entry[people[-1]]
        for queue in self._queues:
            queue.admit(people[0], people[-1], self._entry)
        if self.on_entry is not None:
            self.on_entry(people)
