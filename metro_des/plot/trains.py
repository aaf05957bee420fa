"""The time-distance diagram: each train's path along a line."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from metro_des.analysis.blocking import block_ends
from metro_des.analysis.corridor import Corridor
from metro_des.analysis.occupancy import train_occupancy
from metro_des.analysis.trajectories import trajectories
from metro_des.errors import bad
from metro_des.planning.infrastructure.speeds import temporary_limits
from metro_des.plot.plans import name_plan
from metro_des.plot.style import (
    GREY,
    INCIDENT_COLOURS,
    LINE_SCALE,
    RunLike,
    axes,
    label_stations,
    legend_below,
    next_colour,
    once,
    title,
)
from metro_des.plot.time_axis import cropped, show_time, window
from metro_des.policies.fixed_block import FixedBlock
from metro_des.scenario.incidents import Breakdown, SingleLine, SlowOrder, Suspension
from metro_des.scenario.places import closed_links

_SAMPLES = 1500
"""Along the time axis: about one for each pixel."""
_MOST_TRAINS = {False: 120, True: 30}
"""That can be told apart across a page: in one direction, and in each of both."""


def time_distance(
    run: RunLike,
    ax: Axes | None = None,
    *,
    colour: str | None = "load",
    start: float | str | None = None,
    end: float | str | None = None,
    line: str | None = None,
    via: str | None = None,
    direction: int | Literal["both"] | None = None,
    label: str | None = None,
) -> Axes:
    """Each train's path along the line, coloured by `"load"`, by `"speed"` or not at all.

    With `colour=None`, each plan on the same axes has its own colour, and its `label` in a legend.

    It shows one `direction`, by default the outbound one, or `"both"`. The boundaries of fixed
    blocks and the incidents are marked.

    `start` and `end` are seconds into the run or times of day. By default it shows the measured
    window. If that has too many trains to tell apart, it shows the first part and says so.

    On a network it follows the longest route of a `line`, or the longest that goes `via` a station,
    and shows the trains of other lines where they share its track.
    """
    if colour not in ("load", "speed", None):
        raise bad("colour", colour, "must be 'load', 'speed' or None")
    log, both_ways = run.record.log, isinstance(direction, str)
    corridor = Corridor(log, line, None if direction == "both" else direction, via)
    since, whole = window(run.scenario, start, end)
    until = whole if end is not None else _room_until(run, corridor, since, whole, both_ways)
    step = (until - since) / _SAMPLES
    points = corridor.project(trajectories(log, step, since, until), both_ways)
    points = points.reset_index(drop=True)
    lines = _paths(run, points, step, colour)
    ax = axes(ax, 10, max(6, min(0.22 * len(corridor.names) + 2, 14)))
    own = next_colour(ax)
    ax.add_collection(lines)
    if colour:
        meaning = "Passengers aboard" if colour == "load" else "Speed (m/s)"
        ax.figure.colorbar(lines, ax=ax, label=meaning, fraction=0.04, pad=0.02)
    else:
        lines.set_color(own)
        name_plan(ax, run.scenario, [lines], label)
    show_time(ax, run.scenario, since, until)
    note = f"{cropped(until - since, whole - since)}; start= and end= choose others"
    title(ax, corridor.title(both_ways), note if until < whole else "")
    show_stations(ax, corridor, corridor.extent)
    _mark_blocks(ax, run, corridor, both_ways)
    _mark_breakdowns(ax, run, points)
    _mark_incidents(ax, run, corridor)
    legend_below(ax)
    return ax


def show_stations(ax: Axes, corridor: Corridor, extent: Sequence[float]) -> None:
    """Make the y axis a stretch of the corridor, with a rule at each station."""
    low, high = sorted(extent)
    stations = list(zip(corridor.positions, corridor.names, strict=True))
    stations += [(corridor.path.lap, name) for at, name in stations if corridor.path.lap and not at]
    positions, names = zip(*(each for each in stations if low <= each[0] <= high), strict=True)
    ax.set_ylim(low - (high - low) / 60, high + (high - low) / 60)
    ax.grid(axis="y", color=GREY, alpha=0.3, linewidth=0.5)
    ax.set_axisbelow(True)
    label_stations(ax, positions, names, "y")


def _room_until(run: RunLike, corridor: Corridor, start: float, end: float, both: bool) -> float:
    """The last whole ten minutes up to which the busiest platform's trains can be told apart."""
    arrive, most = run.record.log["arrive"], _MOST_TRAINS[both]
    until = end
    for platform in corridor.path.platforms:
        times = arrive["time"][(arrive["platform"] == platform) & (arrive["time"] >= start)]
        if len(times) > most and times[most] < end:
            until = min(until, start + 600 * max((times[most] - start) // 600, 1))
    return float(until)


def _paths(run: RunLike, points: pd.DataFrame, step: float, colour: str | None) -> LineCollection:
    layout, paths = run.record.log.layout, points["path"].unique() if len(points) else slice(None)
    top_speed, capacity = (layout.of_trains(key)[paths].max() for key in ("max_speed", "capacity"))
    xy = np.column_stack([points["time"] / 60, points["position"]])
    # No line joins two trains, two stays on the line, or the two ends of a loop.
    joined = (np.diff(points["train"]) == 0) & (np.diff(points["time"]) < 1.5 * step)
    joined &= abs(np.diff(points["position"])) <= 1.5 * top_speed * step
    segments = np.stack([xy[:-1], xy[1:]], axis=1)[joined]
    lines = LineCollection(list(segments), linewidths=1.2, capstyle="round", cmap=LINE_SCALE)
    if colour is None:
        return lines
    if colour == "load":
        loads = train_occupancy(run.record.log).sort_values("time", kind="stable")
        by_time = points.sort_values("time", kind="stable")
        merged = pd.merge_asof(by_time, loads, on="time", by="train")
        points = merged.set_index(by_time.index).sort_index()
    lines.set_array(points[colour].to_numpy(float)[:-1][joined])
    lines.set_clim(0, capacity if colour == "load" else top_speed)
    return lines


def _mark_blocks(ax: Axes, run: RunLike, corridor: Corridor, both_ways: bool) -> None:
    signalling, path, (low, high) = run.scenario.signalling, corridor.path, corridor.extent
    if isinstance(signalling, FixedBlock):
        ends = (block_ends(signalling, run.record.log.layout, path, s) for s in path.sections)
        edges = [end * path.sense for each in ends for end in each]
        shown = [edge for edge in edges if low <= edge <= high]
        # The way back may have other signals.
        label = ("outbound ", "inbound ")[path.direction] * both_ways + "block boundary"
        ax.hlines(shown, *ax.get_xlim(), "k", ":", lw=0.6, label=label, zorder=0.5)


def _mark_breakdowns(ax: Axes, run: RunLike, points: pd.DataFrame) -> None:
    log = run.record.log
    for train in np.unique(log["breakdown"]["train"]):
        own = points[points["train"] == train]
        began, ended = (
            np.sort(log[k]["time"][log[k]["train"] == train]) for k in ("breakdown", "repair")
        )
        own = own[began.searchsorted(own["time"], "right") > ended.searchsorted(own["time"])]
        if len(own):
            colour, label = INCIDENT_COLOURS["breakdown"], once(ax, "breakdown")
            ax.plot(own["time"] / 60, own["position"], ".", color=colour, ms=4, label=label)


def _mark_incidents(ax: Axes, run: RunLike, corridor: Corridor) -> None:
    """Each over its time and its place: a stretch of line or a station."""
    path = corridor.path
    for incident in (i for i in run.scenario.resolved.incidents if not isinstance(i, Breakdown)):
        minutes = np.array([incident.start, getattr(incident, "end", incident.start)]) / 60
        if minutes[1] < ax.get_xlim()[0] or minutes[0] >= ax.get_xlim()[1]:
            continue
        colour, stretches = INCIDENT_COLOURS[incident.kind], [corridor.extent]
        if isinstance(incident, SlowOrder):
            limits = temporary_limits(run.scenario, incident, path)
            stretches = [
                ((a - lap) * path.sense, (b - lap - path.train.length) * path.sense)
                for a, b, _ in limits
                for lap in {0.0, path.lap}
            ]
        elif isinstance(incident, Suspension | SingleLine):
            stretches = corridor.stretches(closed_links(incident, run.scenario.resolved.railway))
        elif (station := getattr(incident, "station", None)) is not None:
            if (at := corridor.position_of(station)) is not None:
                label = once(ax, incident.kind)
                ax.plot(minutes, [at, at], "o-", color=colour, lw=5, ms=5, alpha=0.8, label=label)
            continue
        for low, high in stretches:
            label = once(ax, incident.kind)
            ax.fill_between(minutes, low, high, color=colour, alpha=0.25, lw=0, label=label)
