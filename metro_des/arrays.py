"""Arrays, and the few things that every package does with them."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Columns: TypeAlias = Mapping[str, Array]

_TEXT = pd.StringDtype("python", na_value=np.nan)
"""Its columns share one copy of each name, which is smaller and quicker than Arrow's strings."""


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


def running_max(values: Array, group: Array) -> Array:
    """The greatest value so far within each group. The groups are in ascending order."""
    # Complex numbers are compared by their real parts first.
    pairs = np.empty(len(values), complex)
    pairs.real, pairs.imag = group, values
    return np.maximum.accumulate(pairs).imag


def end_to_end(trip: Array, place: Array) -> tuple[Array, Array]:
    """Lay trips end to end with a slot for each place, given the trip and place of each call.

    Gives each call's slot, and each slot's call. A place that was passed has the next call.
    """
    order = np.argsort(trip, kind="stable")
    same_trip = np.diff(trip[order], prepend=-1) == 0
    widths = np.where(same_trip, np.diff(place[order], prepend=0), 1)
    slots = np.empty(len(order), np.int32)
    slots[order] = widths.cumsum() - 1
    return slots, np.repeat(order.astype(np.int32), widths)
