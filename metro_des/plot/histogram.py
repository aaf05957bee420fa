"""Histograms of seconds, with bins that suit the data."""

from numbers import Real

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import StepPatch

from metro_des.arrays import Array
from metro_des.errors import bad
from metro_des.plot.plans import name_plan
from metro_des.plot.style import legend, next_colour
from metro_des.scenario import Scenario

_WIDTHS = np.array([0.5, 1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200])
_FEWEST, _MOST = 12, 120
"""Bins across the range of the data."""


def histogram(
    ax: Axes,
    scenario: Scenario,
    seconds: Array,
    width: float | None,
    label: str | None,
    centred: bool = False,
) -> None:
    """Add a histogram of shares, translucent so that several can lie over each other.

    Bins of a given `width` start at 0. Others may be `centred` on round numbers, so that trains at
    a round headway do not fall on an edge.
    """
    seconds, first = seconds.round(6), 0.0
    longest = seconds.max(initial=0.0)
    if width is None:
        width = _width(ax, seconds)
        if centred and len(seconds):
            first = width * (np.floor(seconds.min() / width + 0.5) - 0.5)
    elif not (isinstance(width, Real) and longest / 10_000 < width < np.inf):
        raise bad("bin_width", width, f"must be more than {longest / 10_000:g} s")
    edges = first + width * np.arange((longest - first) // width + 2)
    shares = np.histogram(seconds, edges)[0] / max(len(seconds), 1)
    stairs = ax.stairs(shares, edges, fill=True, color=next_colour(ax), alpha=0.65)
    name_plan(ax, scenario, [stairs], label)
    low, high = ax.dataLim.intervalx
    room = max(width, (_FEWEST * width - (high - low)) / 2)
    ax.set_xlim(max(low - room, min(low, 0)), high + room)
    ax.set_ylim(0, 1.05 * ax.dataLim.y1 or 1)
    legend(ax)


def _width(ax: Axes, seconds: Array) -> float:
    """Freedman and Diaconis's, rounded. Histograms on the same axes share it, to be comparable."""
    if earlier := [patch for patch in ax.patches if isinstance(patch, StepPatch)]:
        return float(np.diff(earlier[0].get_data()[1])[0])
    if not len(seconds) or not (span := np.ptp(seconds)):
        return 1.0
    lower, upper = np.percentile(seconds, [25, 75])
    width = np.clip(2 * (upper - lower) / len(seconds) ** (1 / 3), span / _MOST, span / _FEWEST)
    return float(_WIDTHS[abs(np.log(_WIDTHS / width)).argmin()])
