"""How long a line takes to become regular again after an upset."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from metro_des.analysis.headways import Gaps
from metro_des.arrays import Array
from metro_des.events import EventLog

_LEAST_TOLERANCE = 0.2
_MARGIN = 1.25
"""Noise may be this much wider than the widest that was seen in the undisturbed service."""
_BUNCHING = 1.0
"""Noise cannot double a headway. A line on which that is usual is bunched, and not noisy."""


def unevenness(gaps: Gaps, window: int) -> Array:
    """For each `window` headways in a row, how far the worst is from their mean, as a share.

    Headways are taken relative to the planned ones, so a change of headway is not unevenness.
    """
    if len(gaps.actual) < window:
        return np.zeros(0)
    ratios = np.divide(gaps.actual, gaps.planned, np.ones(len(gaps.actual)), where=gaps.planned > 0)
    rows = sliding_window_view(ratios, window)
    mean = rows.mean(axis=1)
    return np.asarray(np.maximum(rows.max(axis=1) / mean - 1, 1 - rows.min(axis=1) / mean))


def usual_noise(undisturbed: Sequence[Gaps], window: int) -> float:
    """The unevenness to tolerate on a line that has these gaps when nothing goes wrong."""
    worst = max((unevenness(gaps, window).max(initial=0) for gaps in undisturbed), default=0.0)
    return _LEAST_TOLERANCE if worst > _BUNCHING else max(_LEAST_TOLERANCE, _MARGIN * float(worst))


def time_to_recover(
    log: EventLog, platforms: Sequence[Gaps], after: float, tolerance: float, window: int
) -> float:
    """Seconds from `after` until the last platform is even for good; infinite if not seen.

    A platform is even while its `unevenness` is within `tolerance`.
    """
    seconds = []
    for gaps in platforms:
        if not len(gaps.actual):
            continue
        uneven = np.flatnonzero(unevenness(gaps, window) > tolerance)
        first_even = uneven[-1] + 1 if len(uneven) else 0
        if first_even + window > len(gaps.actual):
            return math.inf
        last_uneven = log["arrive"]["time"][gaps.call[first_even - 1]] if first_even else after
        seconds.append(last_uneven - after)
    return float(max(seconds, default=math.inf))
