"""The notes taken during a run, and their conversion into an event log.

Notes are per call and per batch of passengers. They are spread into one event per passenger
only at the end, with array operations.
"""

from collections.abc import Sequence
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from metro_des.engine.paths import Moves, Path
from metro_des.engine.planned import PlannedHeadways
from metro_des.engine.platform import Call
from metro_des.engine.queues import Queue
from metro_des.engine.routes import Trip
from metro_des.events import SCHEMA, Array, Columns, EventLog, dtype_of
from metro_des.scenario.population import Population

_TIMES = ("arrival", "dwell_end", "hold_end", "closed", "departure")
_COUNTS = ("train", "trip", "stop", "platform", "alighted", "left_behind", "load")


class Journeys(NamedTuple):
    """What each person in a population means to do."""

    people: Population
    travels: Array
    direction: Array
    queue: Array
    hops: Array
    leaves_at: Array


class Recorder:
    """Collects what happens in one run."""

    def __init__(self, stations: Sequence[str], journeys: Journeys, lap: float) -> None:
        self.journeys = journeys
        self.entry = journeys.people.arrival
        """When each person reached their platform; infinite for those who never did."""
        self.trips: list[Trip] = []
        self.calls: list[Call] = []
        self.paths: list[Path] = []
        self.dispatched: list[tuple[int, float]] = []
        self.queues: list[Queue] = []
        self.let_go: list[tuple[int, int]] = []
        self.gave_up: list[tuple[float, int]] = []
        self.breakdowns: list[tuple[float, float, int]] = []
        self._stations, self._lap = tuple(stations), lap

    def to_log(self, planned: PlannedHeadways, end: float, has_cool_down: bool) -> EventLog:
        """Everything noted, as events. Those who would have come from `end` on are left out."""
        rows = chain.from_iterable(map(attrgetter(*_TIMES, *_COUNTS), self.calls))
        table = np.fromiter(rows, float).reshape(-1, len(_TIMES + _COUNTS)).T.copy()
        calls = dict(zip(_TIMES, table, strict=False))
        calls |= zip(_COUNTS, table[len(_TIMES) :].astype(np.int64), strict=True)
        calls["station"], calls["direction"] = np.divmod(calls["platform"], 2)
        calls["before"], calls["after"] = planned.of_calls(self.trips, calls["trip"], calls["stop"])
        kinds = {
            **self._call_events(calls),
            **self._platform_events(calls, end),
            **self._riding_events(calls),
            **self._train_events(),
        }
        typed: dict[str, Columns] = {
            kind: {
                name: np.asarray(columns[name], dtype_of(name)) for name in ("time", *SCHEMA[kind])
            }
            for kind, columns in kinds.items()
        }
        typed["move"] = Moves(self.paths, self._lap)
        return EventLog(self._stations, typed, end, has_cool_down)

    def _call_events(self, calls: Columns) -> dict[str, Columns]:
        call = {**calls, "call": np.arange(len(self.calls))}
        first, due = _columns(self.dispatched, int, float)
        return {
            "dispatch": {"call": first, "time": calls["arrival"][first], "due": due},
            "arrive": {**call, "time": calls["arrival"], "count": calls["alighted"]}
            | {"planned_headway": calls["before"]},
            "end-dwell": {**call, "time": calls["dwell_end"]},
            "end-hold": {**call, "time": calls["hold_end"]},
            "close-doors": {**call, "time": calls["closed"], "count": calls["left_behind"]},
            "depart": {**call, "time": calls["departure"], "count": calls["load"]}
            | {"planned_headway": calls["after"]},
        }

    def _platform_events(self, calls: Columns, end: float) -> dict[str, Columns]:
        journeys, people = self.journeys, self.journeys.people
        everyone = {
            "time": people.arrival,
            "passenger": people.number,
            "station": people.origin,
            "destination": people.destination,
            "direction": journeys.direction,
            "queue": journeys.queue,
        }
        came = slice(people.arrival.searchsorted(end))
        travels = journeys.travels[came]
        home = np.flatnonzero(~travels)
        out = np.flatnonzero(travels) if len(home) else came
        held = np.flatnonzero(travels & (self.entry[came] > people.arrival[came]))
        admitted = held[self.entry[held] < end]
        when, quitter = _columns(self.gave_up, float, int)

        def of(rows: Array | slice) -> dict[str, Array]:
            return {name: values[rows] for name, values in everyone.items()}

        return {
            "enter": of(out),
            "stay-home": of(home),
            "wait-outside": of(held),
            "admit": of(admitted) | {"time": self.entry[admitted]},
            "give-up": of(quitter) | {"time": when},
            "let-go": self._offers(calls, *_columns(self.let_go, int, int)),
        }

    def _offers(self, calls: Columns, call: Array, person: Array) -> Columns:
        """Events that happen as the doors open or, if that is later, as the person comes in."""
        people = self.journeys.people
        time = self.entry[person]
        np.maximum(time, calls["arrival"][call], out=time)
        return {"call": call, "time": time, "passenger": people.number[person]}

    def _riding_events(self, calls: Columns) -> dict[str, Columns]:
        notes = np.fromiter(chain.from_iterable(chain(*(q.served for q in self.queues))), np.int64)
        call, size, left = notes.reshape(-1, 3).T
        queue = np.repeat([q.number for q in self.queues], [len(q.served) for q in self.queues])
        person = np.concatenate([queue.boarders() for queue in self.queues])
        boards = np.repeat(call.astype(np.int32), size)
        alights = _calls_ahead(calls, boards, self.journeys.hops[person])
        board = self._offers(calls, boards, person)
        # A queue with behaviours is kept in two parts, which the log shows as one.
        pairs, pair = np.unique(call * len(self.queues) + queue, return_inverse=True)
        call, queue = np.divmod(pairs, len(self.queues))
        return {
            "serve": {
                "time": calls["closed"][call],
                "call": call,
                "queue": queue,
                "count": np.bincount(pair, left),
            },
            "board": board,
            "alight": {
                "time": calls["arrival"][alights],
                "call": alights,
                "passenger": board["passenger"],
            },
        }

    def _train_events(self) -> dict[str, Columns]:
        withdrawn, train = _columns([(path.until, path.train) for path in self.paths], float, int)
        start, end, broken = _columns(self.breakdowns, float, float, int)
        return {
            "withdraw": {"time": withdrawn, "train": train},
            "breakdown": {"time": start, "train": broken},
            "repair": {"time": end, "train": broken},
        }


def _columns(rows: Sequence[tuple[float, ...]], *types: type) -> list[Array]:
    columns = zip(*rows, strict=True) if rows else [()] * len(types)
    return [np.array(column, kind) for column, kind in zip(columns, types, strict=True)]


def _calls_ahead(calls: Columns, call: Array, hops: Array) -> Array:
    """The first call of the same trip that is at least `hops` stops beyond each `call`."""
    if not len(call):
        return call
    # Lay the trips end to end, one slot a stop; a stop that is passed points to the next call.
    order = np.argsort(calls["trip"], kind="stable")
    same_trip = np.diff(calls["trip"][order], prepend=-1) == 0
    widths = np.where(same_trip, np.diff(calls["stop"][order], prepend=0), 1)
    slots = np.empty(len(order), np.int32)
    slots[order] = widths.cumsum() - 1
    return np.repeat(order.astype(np.int32), widths)[slots[call] + hops]
