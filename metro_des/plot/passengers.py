"""Figures of what passengers meet: loads, crowds, waits and welfare."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from metro_des.analysis.corridor import Corridor, paths_of
from metro_des.arrays import Array
from metro_des.errors import ScenarioError
from metro_des.plot.headways import chosen
from metro_des.plot.histogram import histogram
from metro_des.plot.plans import name_plan
from metro_des.plot.style import (
    SCALE,
    RunLike,
    axes,
    label_stations,
    legend,
    next_colour,
    once,
    thousands,
    title,
)
from metro_des.plot.time_axis import show_time

_COLUMNS = 360


def load_profile(
    run: RunLike,
    ax: Axes | None = None,
    *,
    direction: int = 0,
    line: str | None = None,
    via: str | None = None,
    label: str | None = None,
) -> Axes:
    """The load on leaving each station in the measured window, against the capacity.

    On a network it follows the longest route of a `line`, or the longest that goes `via` a station.
    """
    scenario, depart = run.scenario, run.record.log["depart"]
    corridor = Corridor(run.record.log, line, direction, via)
    places, capacity = list(range(len(corridor.names))), corridor.path.train.capacity
    counts = (depart["time"] >= scenario.warmup) & (depart["time"] <= scenario.end)
    loads = pd.Series(depart["count"][counts]).groupby(corridor.place_of_calls[counts])
    mean, most = (loads.agg(how).reindex(places) for how in ("mean", "max"))
    ax = axes(ax, max(9, min(0.24 * len(places) + 3, 20)), 5)
    route = "|".join(corridor.names)
    if any(bar.get_gid() not in (None, route) for bar in ax.patches):
        raise ScenarioError("these axes have a plan with other stations; draw this one on its own")
    colour = next_colour(ax)
    bars = ax.bar(places, mean, color=colour)
    bars[0].set_gid(route)
    bars[0].set_label("mean")
    name_plan(ax, scenario, [bars[0]], label)
    dots: dict[str, Any] = {"mfc": colour, "mec": "k", "ms": 5, "zorder": 3, "clip_on": False}
    ax.plot(places, most, "D", label=once(ax, "fullest train"), **dots)
    ax.axhline(capacity, color="k", ls="--", lw=1, label=once(ax, "capacity"))
    _side_by_side(ax)
    ax.set(ylabel="Passengers aboard on leaving", ylim=(0, 1.06 * ax.dataLim.y1))
    ax.set_xlim(-0.7, len(places) - 0.3)
    thousands(ax.yaxis)
    title(ax, corridor.title())
    legend(ax)
    label_stations(ax, places, corridor.names, "x")
    return ax


def _side_by_side(ax: Axes) -> None:
    """Share each station's place among the bars and the dots of all the plans on some axes."""
    dots = [each for each in ax.lines if each.get_marker() == "D"]
    width = 0.8 / len(dots)
    for number, (bars, own) in enumerate(zip(ax.containers[-len(dots) :], dots, strict=True)):
        own.set_xdata(middles := np.arange(len(bars)) - 0.4 + (number + 0.5) * width)
        for bar, middle in zip(bars, middles, strict=True):
            bar.set(x=middle - width / 2, width=width)


def platform_crowding(
    run: RunLike,
    ax: Axes | None = None,
    *,
    direction: int = 0,
    line: str | None = None,
    via: str | None = None,
) -> Axes:
    """A heat map of the mean number waiting on each platform through the measured window.

    On a network it follows the longest route of a `line`, or the longest that goes `via` a station.
    A platform that is shared also has those who wait for the other lines.
    """
    scenario, log = run.scenario, run.record.log
    corridor = Corridor(log, line, direction, via)
    edges = np.linspace(scenario.warmup, scenario.end, _COLUMNS + 1)
    waiting = np.zeros((len(corridor.names), _COLUMNS))
    used = {platform.number: platform.headcount for platform in run.record.platforms}
    for place, own in enumerate(corridor.path.platforms):
        called_at = log["arrive"]["platform"][corridor.place_of_calls == place].tolist()
        for platform in used.keys() & {own, *called_at}:
            waiting[place] += np.diff(used[platform].person_seconds(edges)) / np.diff(edges)
    # The stations are the same way up in both directions, as in the time-distance diagram.
    names, waiting = corridor.names[:: corridor.path.sense], waiting[:: corridor.path.sense]
    ax = axes(ax, 10, max(5, min(0.18 * len(names) + 1.5, 14)))
    rows, top = np.arange(len(names) + 1) - 0.5, max(waiting.max(), 1)
    mesh = ax.pcolormesh(edges / 60, rows, waiting, cmap=SCALE, vmin=0, vmax=top, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label="Passengers waiting", fraction=0.04, pad=0.02)
    show_time(ax, scenario, scenario.warmup, scenario.end)
    title(ax, corridor.title())
    label_stations(ax, range(len(names)), names, "y")
    return ax


def wait_distribution(
    run: RunLike,
    ax: Axes | None = None,
    *,
    bin_width: float | None = None,
    label: str | None = None,
    direction: int | None = None,
    line: str | None = None,
) -> Axes:
    """The share of travellers with each wait. `bin_width` is chosen from the data.

    A traveller's wait is the sum over the journey. With a `direction` or a `line`, it is instead
    the wait for each ride on those trains.
    """
    is_of_rides = direction is not None or line is not None
    if is_of_rides:
        waits = _waits_for(
            run, [p.number for p in paths_of(run.record.log.layout, line, direction)]
        )
    else:
        waits = run.itineraries.loc[run.record.counted.travellers, "wait"].to_numpy(float)
    histogram(ax := axes(ax), run.scenario, waits, bin_width, label)
    ax.set(xlabel="Wait (s)", ylabel="Share of rides" if is_of_rides else "Share of travellers")
    tail, others = _cut_tail(ax, waits) if bin_width is None else "", run.record.counted.undelivered
    left_out = f"Not shown: {others.sum():,} who gave up or still wait" if others.any() else ""
    title(ax, chosen(run, line, direction), tail, left_out)
    return ax


def _cut_tail(ax: Axes, waits: Array) -> str:
    """Leave out a tail that is too thin to see, and say so. Shared axes keep all of it."""
    if not len(waits) or len(ax.patches) > 1 or (usual := np.percentile(waits, 99.5)) == 0:
        return ""
    if waits.max() < 2 * usual:
        return ""
    ax.set_xlim(right=1.2 * usual)
    return f"Not shown: {(waits > 1.2 * usual).sum():,} longer waits, of up to {waits.max():,.0f} s"


def _waits_for(run: RunLike, paths: list[int]) -> Array:
    legs = run.record.journeys.legs
    rides = np.flatnonzero(run.record.counted.travellers[legs.journey] & (legs.boarded_at >= 0))
    rides = rides[np.isin(run.record.log["arrive"]["path"][legs.boarded_at[rides]], paths)]
    return np.asarray(legs.left[rides] - legs.arrival[rides])
