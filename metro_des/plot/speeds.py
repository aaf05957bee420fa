"""A train's speed along a line."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from metro_des.analysis.calls import trip_numbers
from metro_des.analysis.corridor import Corridor
from metro_des.analysis.traces import checked_train
from metro_des.analysis.trajectories import trajectories
from metro_des.errors import ScenarioError
from metro_des.physics.terrain import LEVEL
from metro_des.plot.plans import name_plan
from metro_des.plot.style import (
    COLOURS,
    RunLike,
    axes,
    label_stations,
    legend,
    next_colour,
    once,
    title,
)

_SAMPLES = 3000


def speed_profile(
    run: RunLike,
    ax: Axes | None = None,
    *,
    train: int | None = None,
    direction: int = 0,
    line: str | None = None,
    via: str | None = None,
    label: str | None = None,
) -> Axes:
    """A train's speed along the line, on its first trip to start in the measured window.

    By default it is the first train to start one. On a network, it follows the longest route of a
    `line`, or the longest that goes `via` a station. The default line is that of the `train`. For
    a train with a mass, the figure also has the height of the track, and where the train coasts.
    """
    log = run.record.log
    if train is not None:
        own = checked_train(run.calls, train)
        line = line or own["line"].iloc[0]
    corridor = Corridor(log, line, direction, via)
    train, start, end = _trip(run, corridor, train)
    points = trajectories(log, max(end - start, 1.0) / _SAMPLES, start, end)
    points, path = corridor.project(points[points["train"] == train]), corridor.path
    ax = axes(ax, max(11, min(0.3 * len(corridor.names) + 3, 18)), 4.5)
    # The curve breaks where a loop comes round to its start.
    wraps = points["position"].diff() * path.sense < -path.train.length
    position, name = points["position"].mask(wraps), f"train {train}"
    curve = ax.plot(position, points["speed"], color=next_colour(ax), lw=1.2, label=name)
    name_plan(ax, run.scenario, curve, label)
    if path.train.mass is not None:
        coasts = run.record.energy.is_coasting(train, points["time"].to_numpy())
        speed, name = points["speed"].where(coasts), once(ax, "coasting") * bool(coasts.any())
        ax.plot(position, speed, color=COLOURS[4], lw=4, zorder=1.5, label=name)
    if path.terrain is not LEVEL and path.train.mass is not None and once(ax, "height"):
        _draw_height(ax, corridor)
    for since, until, speed in path.limits:
        # A line's limit is drawn without the length of the train that it binds.
        tail, name = (not log.layout.is_network) * path.train.length, once(ax, "speed limit")
        ax.hlines(speed, since * path.sense, (until - tail) * path.sense, "k", "--", label=name)
    first, last = corridor.extent[:: path.sense]
    margin, top = (
        (last - first) / 60,
        1.08 * max(path.train.max_speed, *(np.nanmax(c.get_ydata(), initial=0) for c in ax.lines)),
    )
    ax.set(ylabel="Speed (m/s)", xlim=(first - margin, last + margin), ylim=(0, top))
    title(ax, corridor.title())
    legend(ax)
    label_stations(ax, corridor.positions, corridor.names, "x")
    return ax


def _draw_height(ax: Axes, corridor: Corridor) -> None:
    """Shade the track's height in the lowest part of the axes, with a scale on the right."""
    path, positions = corridor.path, np.linspace(*corridor.extent, _SAMPLES)
    heights = path.terrain.heights(positions * path.sense)
    low, high = math.floor(heights.min()) - 1, math.ceil(heights.max())
    scale = 0.3 * path.train.max_speed / (high - low)
    ax.fill_between(positions, (heights - low) * scale, color="0.85", lw=0, label="height")
    right = ax.secondary_yaxis(
        "right", functions=(lambda y: y / scale + low, lambda h: (h - low) * scale)
    )
    ticks = np.array(MaxNLocator(3, integer=True).tick_values(low, high))
    right.set_ticks(ticks[(ticks >= low) & (ticks <= high)])
    right.set_ylabel("Height (m)", loc="bottom")


def _trip(run: RunLike, corridor: Corridor, train: int | None) -> tuple[int, float, float]:
    """Its train, and when it starts and ends. One that runs the whole corridor is preferred."""
    log = run.record.log
    calls = pd.DataFrame({"train": log["arrive"]["train"], "trip": trip_numbers(log)})
    calls = calls.assign(start=log["depart"]["time"], end=log["arrive"]["time"])
    if corridor.path.lap:
        calls["end"] = calls.groupby("train")["end"].shift(-1).fillna(calls["end"])
    calls = calls[(corridor.place_of_calls >= 0) & (train is None or calls["train"] == train)]
    trips = calls.groupby("trip").agg({"train": "first", "start": "min", "end": "max"})
    if trips.empty:
        raise ScenarioError(f"no such train ran in direction {corridor.path.direction}")
    sizes = calls.groupby("trip").size()
    trips = trips.assign(early=trips["start"] < run.scenario.warmup, short=sizes < sizes.max())
    trip = next(trips.sort_values(["early", "short", "start"]).itertuples())
    return trip.train, trip.start, trip.end
