"""From a run's notes to its event log.

Notes are per call and per batch of passengers. They are spread into one event per passenger only
here, at the end, with array operations.
"""

from collections.abc import Sequence
from itertools import chain
from operator import attrgetter

import numpy as np

from metro_des.arrays import Array, Columns, end_to_end, running_max
from metro_des.engine.moves import Moves
from metro_des.engine.railway import Railway
from metro_des.events import SCHEMA, EventLog, dtype_of

_TIMES = ("arrival", "dwell_end", "hold_end", "closed", "departure")
_COUNTS = ("train", "trip", "place", "platform", "row", "alighted", "left_behind", "load")


def write_log(railway: Railway, has_cool_down: bool) -> EventLog:
    """Everything noted, as events. Those who would have come after the end are left out."""
    writer, layout = _Writer(railway), railway.plan.layout
    kinds = writer.of_calls() | writer.of_waiting() | writer.of_riding() | writer.of_trains()
    typed: dict[str, Columns] = {
        kind: {name: np.asarray(columns[name], dtype_of(name)) for name in ("time", *SCHEMA[kind])}
        for kind, columns in kinds.items()
    }
    typed["move"] = Moves(railway.notes.stays, layout)
    return EventLog(layout, typed, railway.end, has_cool_down)


class _Writer:
    def __init__(self, railway: Railway) -> None:
        self._notes, self._plan, self._end = railway.notes, railway.plan, railway.end
        self._queues, self._layout = railway.crowd.queues, railway.plan.layout
        rows = chain.from_iterable(map(attrgetter(*_TIMES, *_COUNTS), self._notes.calls))
        table = np.fromiter(rows, float).reshape(-1, len(_TIMES + _COUNTS)).T.copy()
        self._calls = calls = dict(zip(_TIMES, table, strict=False))
        calls |= zip(_COUNTS, table[len(_TIMES) :].astype(np.int64), strict=True)
        calls["path"] = np.array([t.route.path.number for t in self._notes.trips], int)[
            calls["trip"]
        ]
        sizes = np.array([len(path.stations) for path in self._layout.paths])
        calls["stop"] = calls["place"] % sizes[calls["path"]]

    def of_calls(self) -> dict[str, Columns]:
        calls, layout = self._calls, self._layout
        call = {**calls, "call": np.arange(len(calls["trip"]))}
        call["station"] = layout.of_platforms("station")[calls["platform"]]
        call["direction"] = layout.of_paths("direction")[calls["path"]]
        before, after = (gaps[calls["row"]] for gaps in self._plan.calls.gaps())
        first, due = _columns(sorted(self._notes.dispatched), int, float)
        booking = np.array([trip.booking for trip in self._notes.trips], int)[calls["trip"][first]]
        return {
            "dispatch": {
                "call": first,
                "time": calls["arrival"][first],
                "due": due,
                "booking": booking,
            },
            "arrive": call
            | {"time": calls["arrival"], "count": calls["alighted"], "planned_headway": before},
            "end-dwell": call | {"time": calls["dwell_end"]},
            "end-hold": call | {"time": calls["hold_end"]},
            "close-doors": call | {"time": calls["closed"], "count": calls["left_behind"]},
            "depart": call
            | {"time": calls["departure"], "count": calls["load"], "planned_headway": after},
        }

    def of_waiting(self) -> dict[str, Columns]:
        notes, people = self._notes, self._notes.people
        came = slice(people.arrival.searchsorted(self._end))
        travels = notes.travels[came]
        home = np.flatnonzero(~travels)
        held = np.flatnonzero(travels & (notes.entry[came] > people.arrival[came]))
        admitted = held[notes.entry[held] < self._end]
        when, quitter = _columns(notes.gave_up, float, int)
        platforms = np.array([queue.platform for queue in self._plan.choices.queues], np.int32)
        directions = self._layout.of_platforms("direction").astype(np.int16)[platforms]

        def of(rows: Array | slice) -> dict[str, Array]:
            queue = notes.queue[rows]
            return {
                "time": people.arrival[rows],
                "passenger": people.number[rows],
                "station": people.origin[rows],
                "destination": people.destination[rows],
                "queue": queue,
                "platform": platforms.take(queue),
                "direction": directions.take(queue),
            }

        call, person = _columns(notes.let_go, int, int)
        return {
            "enter": of(np.flatnonzero(travels) if len(home) else came),
            "stay-home": of(home),
            "wait-outside": of(held),
            "admit": of(admitted) | {"time": notes.entry[admitted]},
            "give-up": of(quitter) | {"time": when},
            "let-go": self._offers(call, person, self._calls["arrival"][call]),
        }

    def of_riding(self) -> dict[str, Columns]:
        calls, queues = self._calls, self._queues
        served = np.fromiter(chain.from_iterable(chain(*(q.served for q in queues))), np.int64)
        call, size, left = served.reshape(-1, 3).T
        part = np.repeat(np.arange(len(queues)), [len(q.served) for q in queues])
        person = np.concatenate([np.zeros(0, int), *(queue.boarders() for queue in queues)])
        opened = self._first_chances(part, call, left)
        board = self._offers(
            np.repeat(call.astype(np.int32), size), person, np.repeat(opened, size)
        )
        slots, call_at = end_to_end(calls["trip"], calls["place"])
        path, stop, slot = (np.repeat(c[call], size) for c in (calls["path"], calls["stop"], slots))
        hops = self._layout.places_to(path, stop, self._notes.people.destination[person])
        alights = call_at[slot + hops]
        # A queue with behaviours is kept in two parts, which the log shows as one.
        count = len(self._plan.choices.queues)
        queue = np.array([queue.number for queue in queues], int)[part]
        pairs, pair = np.unique(call * count + queue, return_inverse=True)
        call, queue = np.divmod(pairs, count)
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

    def of_trains(self) -> dict[str, Columns]:
        withdrawn, train = _columns(
            [(stay.until, stay.train) for stay in self._notes.stays], float, int
        )
        start, end, broken = _columns(self._notes.breakdowns, float, float, int)
        return {
            "withdraw": {"time": withdrawn, "train": train},
            "breakdown": {"time": start, "train": broken},
            "repair": {"time": end, "train": broken},
        }

    def _first_chances(self, queue: Array, call: Array, left: Array) -> Array:
        """When each batch of a queue could first board: as the doors opened, as a rule.

        Where two trains stand open at once, it is not before the batch ahead could, nor before the
        other train left them behind.
        """
        arrival, closed = (self._calls[name][call] for name in ("arrival", "closed"))
        missed = np.roll(np.where(left > 0, np.nextafter(closed, np.inf), -np.inf), 1)
        missed[np.diff(queue, prepend=-1) != 0] = -np.inf
        return np.asarray(np.minimum(running_max(np.maximum(arrival, missed), queue), closed))

    def _offers(self, call: Array, person: Array, opened: Array) -> Columns:
        """Events that happen as the doors open or, if that is later, as the person comes in."""
        time = np.maximum(self._notes.entry[person], opened, out=opened)
        return {"call": call, "time": time, "passenger": self._notes.people.number[person]}


def _columns(rows: Sequence[tuple[float, ...]], *types: type) -> list[Array]:
    columns = zip(*rows, strict=True) if rows else [()] * len(types)
    return [np.array(column, kind) for column, kind in zip(columns, types, strict=True)]
