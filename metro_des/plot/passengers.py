"""Figures of what passengers meet: loads, crowds, waits and welfare."""

from itertools import accumulate
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from metro_des.analysis.measures import readable
from metro_des.plot.headways import histogram
from metro_des.plot.style import (
    BLUE,
    GREY,
    SCALE,
    VERMILION,
    RunLike,
    axes,
    label_stations,
    legend,
    one_direction,
    thousands,
)

_COLUMNS = 360


def load_profile(run: RunLike, ax: Axes | None = None, *, direction: int = 0) -> Axes:
    """The load on leaving each station in the measured window, against the capacity."""
    scenario, names = run.scenario, one_direction(run.scenario, direction)
    calls = run.calls[run.calls["departure"].between(scenario.warmup, scenario.end)]
    loads = calls[calls["direction"] == direction].groupby("station")["load"]
    mean, most = (loads.agg(how).reindex(names) for how in ("mean", "max"))
    ax, places = axes(ax, 9, 5), list(range(len(names)))
    ax.bar(places, mean, color=BLUE, label="mean")
    ax.plot(places, most, "D", color="k", ms=4, label="fullest train", zorder=3)
    ax.axhline(scenario.train.capacity, color=VERMILION, ls="--", label="capacity")
    ax.set(ylabel="Passengers aboard on leaving", ylim=(0, 1.06 * scenario.train.capacity))
    thousands(ax.yaxis)
    legend(ax)
    label_stations(ax, places, names, "x")
    return ax


def platform_crowding(run: RunLike, ax: Axes | None = None, *, direction: int = 0) -> Axes:
    """A heat map of the mean number waiting on each platform through the measured window."""
    scenario, names = run.scenario, run.scenario.resolved.names
    one_direction(scenario, direction)
    edges = np.linspace(scenario.warmup, scenario.end, _COLUMNS + 1)
    waiting = np.zeros((len(names), _COLUMNS))
    for platform in run.record.platforms:
        if platform.direction == direction:
            waiting[platform.station] = np.diff(platform.headcount.person_seconds(edges)) / np.diff(
                edges
            )
    ax = axes(ax, 10, 5)
    mesh = ax.pcolormesh(edges / 60, np.arange(len(names) + 1) - 0.5, waiting, cmap=SCALE, vmin=0)
    ax.figure.colorbar(mesh, ax=ax, label="Passengers waiting", fraction=0.04, pad=0.02)
    ax.set_xlabel("Time (min)")
    label_stations(ax, range(len(names)), names, "y")
    return ax


def wait_distribution(
    run: RunLike,
    ax: Axes | None = None,
    *,
    bin_width: float | None = None,
    label: str | None = None,
) -> Axes:
    """The share of travellers with each wait, in bins of `bin_width` seconds."""
    waits, ax = run.itineraries.loc[run.record.counted.travellers, "wait"], axes(ax)
    if bin_width is None:
        bin_width = 5 * max(np.ceil(max(waits, default=0) / 250), 1)
    histogram(ax, waits, bin_width, label)
    ax.set(xlabel="Wait (s)", ylabel="Share of travellers")
    return ax


def mdp_parts(result: Any, ax: Axes | None = None) -> Axes:
    """How an appraisal's MDP is made up. The operator's money is at the cost of public funds."""
    summary, weight = result.summary(), result.run.scenario.economics.cost_of_public_funds
    parts = {
        "Consumer surplus": summary["consumer_surplus"],
        f"Revenue × {weight:g}": weight * summary["revenue"],
        f"Operating cost × {weight:g}": -weight * summary["operating_cost"],
        "Infection": -summary["infection_cost"],
    }
    values, ax = [*parts.values(), summary["mdp"]], axes(ax, 8, 3.2)
    starts = [0, *accumulate(values[:-2]), 0]
    colours = [*(BLUE if value >= 0 else VERMILION for value in parts.values()), GREY]
    ax.barh([*parts, "MDP"], values, left=starts, color=colours)
    for row, (start, value) in enumerate(zip(starts, values, strict=True)):
        text, right = readable(value + 0.0).replace("-", "−"), max(start, start + value)
        ax.annotate(text, (right, row), (4, 0), textcoords="offset points", va="center", fontsize=9)
    low, high = min(*starts, summary["mdp"], 0), max(*starts, summary["mdp"], 1)
    ax.set(xlim=(low, high + 0.2 * (high - low)), xlabel="Money over the measured window")
    ax.invert_yaxis()
    ax.locator_params(axis="x", nbins=5)
    thousands(ax.xaxis)
    return ax
