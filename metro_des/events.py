"""The event log: all that the engine hands to the post-processors.

The log is kept as one set of NumPy columns per kind of event, which is what makes it cheap to
write and to analyse. `to_frame` merges the kinds into the single table that users see and save.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Columns: TypeAlias = Mapping[str, Array]

_PERSON = ("passenger", "station", "destination", "direction", "queue")

SCHEMA: Mapping[str, tuple[str, ...]] = {
    "stay-home": _PERSON,
    "enter": _PERSON,
    "wait-outside": ("passenger", "station"),
    "dispatch": ("call", "due"),
    "breakdown": ("train",),
    "repair": ("train",),
    "arrive": ("call", "train", "station", "direction", "count", "planned_headway"),
    "alight": ("call", "passenger"),
    "admit": ("passenger", "station"),
    "let-go": ("call", "passenger"),
    "board": ("call", "passenger"),
    "give-up": ("passenger", "station"),
    "end-dwell": ("call",),
    "end-hold": ("call",),
    "serve": ("call", "queue", "count"),
    "close-doors": ("call", "count"),
    "depart": ("call", "count", "planned_headway"),
    "move": ("train", "direction", "position", "speed", "acceleration"),
    "withdraw": ("train",),
}
"""The columns that each kind of event has besides `time`. Simultaneous events go in this order.

In the merged table, an event with a call also shows that call's train, station and direction.
"""

_ONCE_PER_CALL = ("arrive", "end-dwell", "end-hold", "close-doors", "depart")
_TEXT = pd.StringDtype("python", na_value=np.nan)
"""Its columns share one copy of each name, which is smaller and quicker than Arrow's strings."""
_STATIONS = ("station", "destination")
_REALS = ("position", "speed", "acceleration", "due", "planned_headway")
_COLUMNS = ("train", "station", "passenger", "destination", "direction", "call", "queue", "count")


def dtype_of(column: str) -> type[np.generic]:
    """Times and kinematics are floats. The rest are narrow, since memory is what costs time."""
    if column == "time" or column in _REALS:
        return np.float64
    return np.int16 if column in (*_STATIONS, "direction") else np.int32


@dataclass(frozen=True, eq=False)
class EventLog:
    """What happened in a run. `log["board"]["time"]` is one column of one kind of event.

    Stations are indices into `stations`. The kinds that occur once per call have a row per
    call, in order of call number. Moves are in order of train, then time.
    """

    stations: Sequence[str]
    kinds: Mapping[str, Columns]
    end: float
    """The time from which nobody arrived or boarded."""
    has_cool_down: bool = False
    """Whether the line ran on after the measured window, to deliver those who came in it."""

    def __getitem__(self, kind: str) -> Columns:
        return self.kinds[kind]

    def names(self, stations: Array) -> Any:
        """The names of stations given by index, as a pandas column; missing where negative."""
        return labels(self.stations, stations)

    def to_frame(self) -> pd.DataFrame:
        """Every event as a row, in order of time."""
        sizes = [len(self[kind]["time"]) for kind in SCHEMA]
        times = np.concatenate([self[kind]["time"] for kind in SCHEMA])
        order = np.argsort(times, kind="stable")
        kinds = np.repeat(np.arange(len(SCHEMA)), sizes)[order]
        table = {"time": times[order], "event": labels(list(SCHEMA), kinds)}
        for column in (*_COLUMNS, *_REALS):
            values = np.concatenate([self._column(kind, column) for kind in SCHEMA])[order]
            if column in _STATIONS:
                table[column] = self.names(values)
            else:
                table[column] = values if column in _REALS else numbers(values)
        return pd.DataFrame(table, copy=False)

    def _column(self, kind: str, column: str) -> Array:
        if column in SCHEMA[kind]:
            return self[kind][column]
        if "call" in SCHEMA[kind] and column in ("train", "station", "direction"):
            return np.asarray(self["arrive"][column][self[kind]["call"]])
        return np.full(len(self[kind]["time"]), np.nan if column in _REALS else -1)

    @classmethod
    def from_frame(
        cls, events: pd.DataFrame, stations: Sequence[str], end: float, has_cool_down: bool
    ) -> "EventLog":
        """The inverse of `to_frame`."""
        kinds = {}
        for kind, columns in SCHEMA.items():
            rows = events.loc[events["event"] == kind, ["time", *columns]]
            if kind == "move" or kind in _ONCE_PER_CALL:
                rows = rows.sort_values("train" if kind == "move" else "call", kind="stable")
            kinds[kind] = {
                name: pd.Index(stations).get_indexer(values).astype(dtype_of(name))
                if name in _STATIONS
                else values.to_numpy(dtype_of(name))
                for name, values in rows.items()
            }
        return cls(tuple(stations), kinds, end, has_cool_down)


def labels(names: Sequence[str], codes: Array) -> Any:
    """`names[code]` for each code, as a pandas column that is missing where the code is -1."""
    return pd.array(names, _TEXT).take(codes, allow_fill=True)


def numbers(values: Array) -> Any:
    """Whole numbers as a pandas column that is missing where they are negative."""
    return pd.arrays.IntegerArray(values.astype(np.int64, copy=False), values < 0)


def group_rows(labels: Array, count: int) -> list[Array]:
    """For each label below `count`, the indices that carry it, ascending."""
    # NumPy sorts small integers by radix, in linear time.
    narrow = labels.astype(np.min_scalar_type(count))
    order = np.argsort(narrow, kind="stable")
    edges = narrow.searchsorted(np.arange(count + 1, dtype=narrow.dtype), sorter=order).tolist()
    return [order[start:end] for start, end in pairwise(edges)]
