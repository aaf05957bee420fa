"""Figures of how evenly the trains come."""

import pandas as pd
from matplotlib.axes import Axes

from metro_des.analysis.corridor import Corridor, paths_of
from metro_des.analysis.headways import platform_gaps
from metro_des.errors import bad
from metro_des.plot.histogram import histogram
from metro_des.plot.plans import name_plan
from metro_des.plot.style import RunLike, axes, legend, literal, next_colour, shortened, title
from metro_des.plot.time_axis import shade_incidents, show_time
from metro_des.scenario.railway.stations import station_index

WAYS = ("outbound", "inbound")


def headway_series(
    run: RunLike,
    ax: Axes | None = None,
    *,
    station: str | None = None,
    label: str | None = None,
    direction: int | None = None,
    line: str | None = None,
) -> Axes:
    """Each headway at a station, by default the middle one, against time. Incidents are shaded.

    There is a curve for each platform, unless you choose a `direction` or a `line`. A headway is
    the time since the previous train at that platform, of whichever line.
    """
    (station, series), ax = _at(run, station, line, direction), axes(ax, 9)
    by = "platform" if "platform" in series else "direction"
    for platform, rows in series.groupby(by):
        own = shortened(platform) if by == "platform" else WAYS[platform]
        name, colour = literal(own) * (series[by].nunique() > 1), next_colour(ax)
        curve = ax.plot(
            rows["time"] / 60, rows["headway"], ".-", color=colour, ms=4, lw=0.8, label=name
        )
        name_plan(ax, run.scenario, curve, label)
    shade_incidents(ax, run.scenario)
    show_time(ax, run.scenario, run.scenario.warmup, run.scenario.end)
    ax.set(ylabel=_axis_label(station), ylim=(0, 1.1 * max(ax.dataLim.y1, 1)))
    title(ax, chosen(run, line, direction), _overdue(run, station, line, direction))
    legend(ax)
    return ax


def headway_histogram(
    run: RunLike,
    ax: Axes | None = None,
    *,
    station: str | None = None,
    bin_width: float | None = None,
    label: str | None = None,
    direction: int | None = None,
    line: str | None = None,
) -> Axes:
    """The share of a station's headways in each bin. `bin_width` is chosen from the data.

    It counts all platforms, unless you choose a `direction` or a `line`.
    """
    (station, series), ax = _at(run, station, line, direction), axes(ax)
    histogram(ax, run.scenario, series["headway"].to_numpy(float), bin_width, label, centred=True)
    # Histograms of several stations may share the axes.
    is_same = ax.get_xlabel() in ("", _axis_label(station))
    ax.set(xlabel=_axis_label(station) if is_same else "Headway (s)", ylabel="Share of headways")
    title(ax, chosen(run, line, direction), _overdue(run, station, line, direction))
    return ax


def chosen(run: RunLike, line: str | None, direction: int | None) -> str:
    """A choice of trains, in words."""
    layout = run.record.log.layout
    name = line and layout.lines[paths_of(layout, line, None)[0].line]
    words = ", ".join(filter(None, [name, None if direction is None else WAYS[direction]]))
    return words if name else words.capitalize()


def _at(
    run: RunLike, station: str | None, line: str | None, direction: int | None
) -> tuple[str, pd.DataFrame]:
    log = run.record.log
    paths = paths_of(log.layout, line, direction)
    if station is None:
        names = Corridor(log, line, direction).names if log.layout.is_network else log.stations
        station = names[len(names) // 2]
    index, rows = station_index(log.stations, station, "station"), run.headways(station)
    if line is not None and log.layout.is_network:
        if not any(index in path.stations for path in paths):
            raise bad("station", station, f"is not on the line {line}")
        rows = rows[rows["line"] == log.layout.lines[paths[0].line]]
    return log.stations[index], rows if direction is None else rows[rows["direction"] == direction]


def _overdue(run: RunLike, station: str, line: str | None, direction: int | None) -> str:
    """A gap that is still open when the window closes is no headway yet, but may be the worst."""
    log, scenario = run.record.log, run.scenario
    own = {p for path in paths_of(log.layout, line, direction) for p in path.platforms}
    gaps = platform_gaps(log, scenario.warmup, scenario.end, log.stations.index(station), own)
    if still_open := [each.actual[-1] for each in gaps if len(each.actual) > len(each.call)]:
        return f"Not shown: a gap of {max(still_open):,.0f} s or more, still open at the end"
    return ""


def _axis_label(station: str) -> str:
    return literal(f"Headway at {shortened(station)} (s)")
