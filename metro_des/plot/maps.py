"""Maps of a network: where it is busy, and who gains from a plan."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm, ListedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from metro_des.analysis.loads import link_loads
from metro_des.analysis.measures import readable
from metro_des.arrays import Array
from metro_des.errors import ScenarioError, bad, show
from metro_des.plot.map_page import MapPage
from metro_des.plot.style import GREY, RunLike, inches_wide, literal, shortened
from metro_des.scenario import Scenario

_HEAT = ListedColormap(colormaps["inferno_r"](np.linspace(0.08, 0.85, 256)))
_WIDEST, _THINNEST, _PLAIN = 8.0, 0.7, 2.4
"""The widths of lines, in points."""
_LARGEST, _DOT = 11.0, 1.5
"""The radii of stations, in points."""


def load_map(
    run: RunLike, ax: Axes | None = None, *, show: str = "load", to_scale: bool = False
) -> Axes:
    """Each line's use of each link in the measured window, in the link's busier direction.

    With `show="load"`, lines have their own colours, and their width is the passengers per hour.
    With `show="crowding"`, their colour is the share of the trains' places that are taken, and a
    circle's area is the most who waited on one of that station's platforms.

    Unless it is `to_scale`, a crowded centre is enlarged. Without coordinates it is a diagram.
    """
    if show not in ("load", "crowding"):
        raise bad("show", show, "must be 'load' or 'crowding'")
    page, use = MapPage(run.scenario, ax, to_scale), _use_of_links(run)
    (_draw_loads if show == "load" else _draw_crowding)(page, run, use)
    return page.ax


def _use_of_links(run: RunLike) -> pd.DataFrame:
    """By line and pair of stations, either way: passengers per `hour`, and `share` of places."""
    log, loads = run.record.log, link_loads(run.record.log, run.scenario)
    line = pd.Index(log.layout.lines).get_indexer(loads["line"])
    ends = [pd.Index(log.stations).get_indexer(loads[end]) for end in ("origin", "destination")]
    places = loads["trains"] * np.array([train.capacity for train in log.layout.trains])[line]
    hours = run.scenario.duration / 3600
    use = pd.DataFrame({"hour": loads["passengers"] / hours, "share": loads["passengers"] / places})
    both = [use.set_axis(pd.MultiIndex.from_arrays([line, *way])) for way in (ends, ends[::-1])]
    return pd.concat(both).groupby(level=[0, 1, 2]).max()


def _draw_loads(page: MapPage, run: RunLike, use: pd.DataFrame) -> None:
    flows = use["hour"].reindex(page.strands, fill_value=0.0).to_numpy(float)
    most, colours = max(flows.max(), 1.0), page.chart.colours
    keys = [
        Line2D([], [], color=colour, lw=3, label=literal(shortened(line, 24)))
        for line, colour in zip(run.record.log.layout.lines, colours, strict=True)
    ]
    keys = keys * (len(keys) > 1) + [
        Line2D([], [], color=GREY, lw=_WIDEST * flow / most, label=f"{flow:,.0f} an hour")
        for flow in _round_numbers(most)
    ]
    page.frame("Passengers per hour, in the busier direction", keys)
    widths = np.maximum(_WIDEST * flows / most, _THINNEST)
    page.draw_lines(widths).set_color([colours[line] for line, _, _ in page.strands])
    traffic = np.zeros(len(page.chart.points))
    np.add.at(traffic, np.array(page.strands)[:, 1:], flows[:, None])
    page.draw_stations(np.full(len(traffic), _DOT), color="white")
    page.name(traffic)


def _draw_crowding(page: MapPage, run: RunLike, use: pd.DataFrame) -> None:
    waiting = np.zeros(len(page.chart.points))
    for platform in run.record.platforms:
        most = platform.headcount.most(run.scenario.warmup, run.scenario.end)
        waiting[platform.station] = max(waiting[platform.station], most)
    scale = ScalarMappable(Normalize(0, 100), _HEAT)
    page.colour_bar(scale, "Places taken (%)")
    heading = "Crowding on trains, in the busier direction, and on platforms"
    page.frame(heading, _size_keys(waiting, "{:,.0f} on a platform"))
    shares = 100 * use["share"].reindex(page.strands, fill_value=0.0).to_numpy(float)
    page.draw_lines(np.full(len(shares), _PLAIN)).set(array=shares, cmap=scale.cmap, clim=(0, 100))
    page.draw_stations(_radii(waiting), color=(1, 1, 1, 0.65))
    page.name(waiting)


def gain_map(
    result: Any, against: Any, ax: Axes | None = None, *, by: str = "origin", to_scale: bool = False
) -> Axes:
    """Who gains from the appraisal `result`, `against` another of the same people.

    Passengers are put at their `"origin"` or `"destination"`. A circle's colour is their mean gain
    in money, and its area their total gain or loss, as in `result.split(by, against=against)`.
    """
    if by not in ("origin", "destination"):
        raise bad("by", by, "must be 'origin' or 'destination'")
    for each in (result, against):
        if not hasattr(each, "split"):
            raise ScenarioError(f"gain_map needs two results of appraise(), not {show(each)}")
    table = result.split(by, against=against)
    heading = f"Passengers' gain by {by}: {readable(table['gain'].sum()).replace('-', '−')} in all"
    return draw_gains(result.run.scenario, table, heading, ax, to_scale)


def draw_gains(
    scenario: Scenario, gains: pd.DataFrame, heading: str, ax: Axes | None, to_scale: bool = False
) -> Axes:
    """Map a table that has the `gain` and the `passengers` of each station, by its name."""
    page, table = MapPage(scenario, ax, to_scale), gains.reindex(scenario.resolved.names)
    total = table["gain"].fillna(0.0).to_numpy(float)
    mean = total / table["passengers"].fillna(1).replace(0, 1).to_numpy(float)
    # One station that stands out must not leave all the others without colour.
    sizes = np.sort(abs(mean))
    reach = min(sizes[-1], 1.5 * sizes[int(0.98 * (len(sizes) - 1))]) or sizes[-1] or 1.0
    scale = ScalarMappable(CenteredNorm(0, reach), "RdBu")
    beyond = "both" if reach < sizes[-1] else "neither"
    page.colour_bar(scale, "Gain per passenger (money)", beyond)
    largest = _LARGEST * min(inches_wide(page.ax) / 5, 1)
    page.frame(heading, _size_keys(abs(total), "{:,.6g} gained or lost", largest))
    page.draw_lines(np.full(len(page.strands), 1.2)).set_color("#b5b5b5")
    page.draw_stations(
        _radii(abs(total), largest=largest), c=mean, norm=scale.norm, cmap=scale.cmap
    )
    page.name(abs(total))
    return page.ax


def _round_numbers(most: float) -> list[float]:
    """Two for a legend, which are not above `most`."""
    ticks = MaxNLocator(5, steps=[1, 2, 5, 10], integer=most >= 1).tick_values(0, most)
    usable = [float(tick) for tick in ticks if 0 < tick <= most]
    return sorted({*usable[:1], *usable[-1:]}, reverse=True)


def _radii(values: Array, most: float | None = None, largest: float = _LARGEST) -> Array:
    return np.maximum(largest * np.sqrt(values / (most or values.max() or 1.0)), _DOT)


def _size_keys(values: Array, label: str, largest: float = _LARGEST) -> list[Artist]:
    if not values.any():
        return []
    sizes = np.array(_round_numbers(values.max()))
    return [
        Line2D([], [], ls="", marker="o", ms=2 * r, mfc="none", mec="k", label=label.format(size))
        for size, r in zip(sizes, _radii(sizes, values.max(), largest), strict=True)
    ]
