"""Figures of how evenly the trains come."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from metro_des.errors import bad
from metro_des.plot.style import RunLike, axes, legend, literal, next_colour, shade_incidents


def headway_series(
    run: RunLike, ax: Axes | None = None, *, station: str | None = None, label: str | None = None
) -> Axes:
    """Each headway at a station, by default the middle one, against time. Incidents are shaded."""
    series, ax = _at(run, station), axes(ax)
    by = "platform" if "platform" in series else "direction"
    for platform, rows in series.groupby(by):
        own = platform if by == "platform" else ("outbound", "inbound")[platform]
        name = ", ".join(filter(None, [label, series[by].nunique() > 1 and own]))
        ax.plot(
            rows["time"] / 60,
            rows["headway"],
            ".-",
            color=next_colour(ax),
            ms=4,
            lw=0.8,
            label=literal(name),
        )
    shade_incidents(ax, run.scenario)
    ax.set(xlabel="Time (min)", ylabel=_title(run, station), xlim=_minutes(run))
    ax.set_ylim(0, 1.1 * max(ax.dataLim.y1, 1))
    legend(ax)
    return ax


def headway_histogram(
    run: RunLike,
    ax: Axes | None = None,
    *,
    station: str | None = None,
    bin_width: float = 20.0,
    label: str | None = None,
) -> Axes:
    """The share of a station's headways in each bin of `bin_width` seconds."""
    headways, ax = _at(run, station)["headway"], axes(ax)
    histogram(ax, headways, bin_width, label)
    ax.set(xlabel=_title(run, station), ylabel="Share of headways")
    return ax


def histogram(ax: Axes, seconds: pd.Series, width: float, label: str | None) -> None:
    """Add a histogram of shares, translucent so that several can lie over each other."""
    longest = seconds.max() if len(seconds) else 0.0
    if not width > longest / 10_000:
        raise bad("bin_width", width, f"must be more than {longest / 10_000:g} s")
    edges = width * np.arange(longest // width + 2)
    shares = np.histogram(seconds.round(6), edges)[0] / max(len(seconds), 1)
    ax.stairs(
        shares, edges, fill=True, color=next_colour(ax), alpha=0.65, label=literal(label or "")
    )
    ax.set_xlim(0, ax.dataLim.x1 + width)
    legend(ax)


def _station(run: RunLike, station: str | None) -> str:
    names = run.scenario.resolved.names
    return names[len(names) // 2] if station is None else station


def _at(run: RunLike, station: str | None) -> pd.DataFrame:
    return run.headways(_station(run, station))


def _title(run: RunLike, station: str | None) -> str:
    return literal(f"Headway at {_station(run, station)} (s)")


def _minutes(run: RunLike) -> tuple[float, float]:
    return run.scenario.warmup / 60, run.scenario.end / 60
