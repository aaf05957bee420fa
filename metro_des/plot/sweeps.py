"""Figures of many runs."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from metro_des.analysis.intervals import axes_of, cell_means, checked_column, paired_differences
from metro_des.errors import ScenarioError, bad, suggest
from metro_des.plot.plans import name_series
from metro_des.plot.style import (
    COLOURS,
    GREY,
    MARKERS,
    axes,
    axis_label,
    legend,
    literal,
    next_colour,
    thousands,
)


def sweep(
    table: pd.DataFrame,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    y: str = "mdp",
    by: str | None = None,
    baseline: Any = None,
    label: str | None = None,
) -> Axes:
    """The mean of `y` against the axis `x` with its 95% band, and a curve for each value of `by`.

    By default `x` is the sweep's last axis of numbers that varies, and `by` the other one. A
    sweep of samples has a dot for each sample instead, since all its keys vary at once.

    With a `baseline`, each run is shown as its difference from the baseline's run with the same
    seed, which has a much narrower band. It is a value of `x` or of `by`, or a dict of values.
    A `label` names the curves, where two sweeps share the axes.
    """
    if axes_of(table)[:1] == ["sample"] and by is None:
        return _samples(table, axes(ax), x or axes_of(table)[-1], y)
    varied = [axis for axis in axes_of(table) if table[axis].nunique() > 1] or axes_of(table)
    numeric = [axis for axis in varied if axis != by and table[axis].dtype.kind in "if"]
    x = x or next(reversed(numeric or varied), None)
    others = [axis for axis in varied if axis not in (x, by)]
    by = by or (others.pop() if others else None)
    for field, axis in (("x", x), ("by", by or x)):
        if axis not in table:
            raise bad(field, axis, f"is not an axis of the sweep; {suggest(axis, varied)}")
    if others:
        raise ScenarioError(f"the table also varies {others[0]}; pick out one value of it first")
    keys = [str(axis) for axis in (by, x) if axis]
    ax, checked, shown = axes(ax), checked_column(table, y, "y"), axis_label(y)
    if baseline is not None:
        is_of_curves = by and not isinstance(baseline, dict) and baseline not in set(table[x])
        differences = paired_differences(table, y, baseline, str(by if is_of_curves else x))
        table, shown = (
            table.assign(**{y: differences}),
            f"{shown}, less that of {_in_words(baseline)}",
        )
        ax.axhline(0, color=GREY, lw=0.8, zorder=0)
    means, curves = cell_means(table, keys, checked), list[Line2D]()
    for name, curve in means.groupby(by, sort=False) if by else [("", means)]:
        curve = (
            curve.sort_values(x)
            if x in numeric
            else curve.assign(**{str(x): curve[x].map(literal)})
        )
        colour, marker = next_colour(ax), MARKERS[len(curves) % len(MARKERS)]
        curves += ax.plot(
            curve[x], curve["mean"], color=colour, marker=marker, ms=3.5, label=literal(name)
        )
        ax.fill_between(curve[x], curve["low"], curve["high"], color=colour, alpha=0.2, lw=0)
    name_series(ax, table, "", curves, label)
    ax.set(xlabel=axis_label(str(x)), ylabel=shown)
    thousands(ax.yaxis)
    legend(ax, axis_label(by) if by else None)
    return ax


def _in_words(baseline: Any) -> str:
    labels = baseline.values() if isinstance(baseline, dict) else [baseline]
    return literal(", ".join(map(str, labels)))


def _samples(table: pd.DataFrame, ax: Axes, x: str, y: str) -> Axes:
    keys = list(dict.fromkeys(["sample", checked_column(table, x, "x")]))
    means = cell_means(table, keys, checked_column(table, y, "y"))
    ax.plot(means[x], means["mean"], "o", color=COLOURS[0], ms=3.5, alpha=0.7)
    ax.set(xlabel=axis_label(x), ylabel=axis_label(y))
    thousands(ax.yaxis)
    return ax


def trade_off(front: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The `front` of an optimum, with 95% intervals. The plans at its two ends are named."""
    if not isinstance(front, pd.DataFrame) or front.shape[1] < 7:
        raise ScenarioError("there is no front to draw; get one from optimise(..., against=...)")
    plans, (y, x), ax = front.iloc[:, :-6], front.columns[[-6, -3]], axes(ax)
    reach = {name: (front[f"{name}_high"] - front[name]).fillna(0) for name in (x, y)}
    ax.errorbar(front[x], front[y], reach[y], reach[x], "o-", color=COLOURS[0], ms=4, lw=1)
    for row, marker, colour in ((0, "s", COLOURS[1]), (-1, "D", COLOURS[2])):
        label = "\n".join(
            f"{key} = {value}" for key, value in plans.astype(object).iloc[row].items()
        )
        ax.plot(
            front[x].iloc[row],
            front[y].iloc[row],
            marker,
            color=colour,
            label=literal(label),
            zorder=3,
        )
    ax.set(xlabel=axis_label(x), ylabel=axis_label(y))
    legend(ax)
    thousands(ax.xaxis)
    thousands(ax.yaxis)
    return ax


def warmup(found: Any, ax: Axes | None = None) -> Axes:
    """The curves behind `choose_warmup`, each as a share of its mean after the warm-up."""
    if not hasattr(found, "curves"):
        raise ScenarioError("there is nothing to draw; give the result of choose_warmup()")
    curves, ax = found.curves, axes(ax, 9)
    middles, steady = curves.index + curves.index[1] / 2, curves[found.seconds :].mean()
    for name, colour in zip(steady.index[steady > 1e-3], COLOURS, strict=False):
        label = f"{axis_label(name)}: {steady[name]:,.1f}"
        ax.plot(middles / 60, 100 * curves[name] / steady[name], color=colour, label=label)
    ax.axvspan(0, found.seconds / 60, color=GREY, alpha=0.25, lw=0, label="Warm-up")
    ax.set(xlabel="Time (min)", ylabel="Share of the mean after the warm-up (%)")
    ax.set(xlim=(0, (middles[-1] + middles[0]) / 60), ylim=(0, None))
    legend(ax)
    return ax
