"""What the figures share: their input, colours, and axes for time and stations."""

import textwrap
from collections.abc import Sequence
from typing import Protocol
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import ListedColormap
from matplotlib.transforms import ScaledTranslation

from metro_des.analysis.measures import UNITS
from metro_des.analysis.record import Record
from metro_des.arrays import Array
from metro_des.scenario import Scenario

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's palette, which stays distinct under colour blindness."""
BLUE, VERMILION = COLOURS[:2]
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
INCIDENT_COLOURS = {
    "breakdown": VERMILION,
    "speed-limit": COLOURS[4],
    "closure": COLOURS[6],
    "suspension": COLOURS[2],
    "single-line": BLUE,
    "surge": COLOURS[3],
    "empty-train": COLOURS[5],
}
GREY = "#8a8a8a"
SCALE = "viridis"
LINE_SCALE = ListedColormap(colormaps[SCALE](np.linspace(0, 0.88, 256)))
"""Without the yellow end, which is hard to see as a thin line on white."""

_POINTS_PER_LABEL = 9.5
_NARROW = 5.0
"""Inches. Narrower axes, as in a grid of figures, get smaller titles and legends."""
_LABELS = {
    "mdp": "MDP",
    "headway": "Headway (s)",
    "service.headway": "Headway (s)",
    "train.capacity": "Capacity (passengers)",
    "max_on_platform": "Most on a platform (passengers)",
    "car_km": "Car-km",
    "headway_sd": "Headway SD (s)",
    "headway_cv": "Headway CV",
}
_series: WeakKeyDictionary[Axes, int] = WeakKeyDictionary()
"""The number of the last colour that was used on some axes."""


class RunLike(Protocol):
    """What the figures need of a run."""

    scenario: Scenario
    record: Record

    @property
    def calls(self) -> pd.DataFrame: ...
    @property
    def itineraries(self) -> pd.DataFrame: ...
    def waits(self) -> pd.DataFrame: ...
    def headways(self, station: str | None = None) -> pd.DataFrame: ...


def axes(ax: Axes | None, width: float = 8.0, height: float = 4.5) -> Axes:
    """`ax`, or the axes of a new figure of this size in inches."""
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=(width, height), layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def inches_wide(ax: Axes) -> float:
    """The width that some axes have so far."""
    return float(ax.get_window_extent().width / ax.figure.dpi)


def next_colour(ax: Axes) -> str:
    """A colour for another series, so that several runs can be drawn on the same axes."""
    _series[ax] = drawn = _series.get(ax, -1) + 1 if ax.has_data() else 0
    return COLOURS[drawn % len(COLOURS)]


def once(ax: Axes, label: str) -> str:
    """A label for the legend, unless it is there already."""
    return "" if label in ax.get_legend_handles_labels()[1] else label


def title(ax: Axes, *parts: str) -> None:
    """Say which part of a run a figure shows, a line for each fact. It may show the whole."""
    size = 10 if inches_wide(ax) >= _NARROW else 8
    width = max(int(inches_wide(ax) * 110 / size), 20)
    if lines := [line for part in parts for line in textwrap.wrap(part, width)]:
        ax.set_title(literal("\n".join(lines)), fontsize=size)


def legend_below(ax: Axes, handles: Sequence[Artist] = ()) -> None:
    """A legend in a row under the axis, for a figure that has a colour bar beside it."""
    if handles := [*handles, *ax.get_legend_handles_labels()[0]]:
        below = ax.transAxes + ScaledTranslation(0, -32 / 72, ax.figure.dpi_scale_trans)
        count, size = (4, 9) if inches_wide(ax) >= _NARROW else (2, 7)
        row = ax.legend(handles=handles, ncols=count, loc="upper center", fontsize=size)
        row.set_frame_on(False)
        row.set_bbox_to_anchor((0.5, 0), below)


def legend(ax: Axes, title: str | None = None) -> None:
    """A legend beside the axes, if there is anything to name. Narrow axes have it inside."""
    if not ax.get_legend_handles_labels()[0]:
        return
    if inches_wide(ax) < _NARROW:
        ax.legend(title=title, fontsize=7, title_fontsize=7, loc="best").set_in_layout(False)
    else:
        ax.legend(title=title, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def literal(text: object) -> str:
    """A user's text, kept from being read as mathematics."""
    return str(text).replace("$", r"\$")


def axis_label(column: str) -> str:
    """A column's name in words, with its unit."""
    words = column if "." in column else column.replace("_", " ").capitalize()
    return literal(_LABELS.get(column, f"{words} ({UNITS[column]})" if column in UNITS else words))


def thousands(axis: Axis) -> None:
    """Write an axis's numbers in full, with thousands separators."""
    axis.set_major_formatter(lambda value, _: f"{round(value, 10) + 0:,.10g}".replace("-", "−"))


def label_stations(ax: Axes, places: Sequence[float], names: Sequence[str], axis: str) -> None:
    """Name the stations along the x or y axis. Names that would overlap are moved apart a little.

    If there is no room for them all, some are left out.
    """
    low, high = ax.get_ylim() if axis == "y" else ax.get_xlim()
    box = ax.get_window_extent()
    points = (box.height if axis == "y" else 0.8 * box.width) * 72 / ax.figure.dpi
    # The layout is not final yet, and may take a fifth of the width for labels and a legend.
    least = _POINTS_PER_LABEL * (1 if axis == "y" else 1.4)
    at = (np.array(places) - low) / (high - low) * points
    shifts = _spread(at, least, points) - at
    labels = [
        "" if np.isnan(shift) else literal(shortened(name))
        for name, shift in zip(names, shifts, strict=True)
    ]
    if axis == "y":
        ax.set_yticks(places, labels, fontsize=8)
    else:
        ax.set_xticks(places, labels, fontsize=8, rotation=45, ha="right", rotation_mode="anchor")
    texts = ax.get_yticklabels() if axis == "y" else ax.get_xticklabels()
    for text, shift in zip(texts, np.nan_to_num(shifts), strict=True):
        x, y = (0, shift / 72) if axis == "y" else (shift / 72, 0)
        text.set_transform(
            text.get_transform() + ScaledTranslation(x, y, ax.figure.dpi_scale_trans)
        )


def shortened(name: str, most: int = 34) -> str:
    """A name, cut with an ellipsis if it is very long."""
    return name if len(name) <= most else name[: most - 1] + "…"


def _spread(places: Array, least: float, length: float) -> Array:
    """The nearest places that are `least` apart; NaN for those that would have to go too far."""
    from scipy.optimize import isotonic_regression

    spread, kept = np.full(len(places), np.nan), np.argsort(places)
    while True:
        steps = least * np.arange(len(kept))
        moved = isotonic_regression(places[kept] - steps).x + steps
        if len(kept) < 3 or (abs(moved - places[kept]).max() <= least and steps[-1] <= length):
            spread[kept] = moved
            return spread
        kept = np.delete(kept, 1 + (places[kept[2:]] - places[kept[:-2]]).argmin())
