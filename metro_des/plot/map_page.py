"""What the maps share: a frame, lines side by side, stations and their names."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection

from metro_des.arrays import Array
from metro_des.planning.infrastructure.layout import layout_of
from metro_des.plot.chart import Chart
from metro_des.plot.names import Names
from metro_des.plot.style import GREY, axes, inches_wide, title
from metro_des.scenario import Scenario

_MARGIN = 0.09


class MapPage:
    """A map in the making. Widths are in points, so its `frame` comes before its contents."""

    def __init__(self, scenario: Scenario, ax: Axes | None, to_scale: bool) -> None:
        self._layout = layout = layout_of(scenario)
        self.chart = chart = Chart(scenario, layout, to_scale)
        self.strands = [(line, *pair) for pair, lines in chart.bundles.items() for line in lines]
        """Each line on each link: the line, and the two stations."""
        width, height = np.maximum(chart.points.max(axis=0), 0.25) + 2 * _MARGIN
        inches = min((11 if len(layout.stations) > 60 else 8) / width, 9 / height)
        self.ax = axes(ax, max(inches * width, 6) + 1, inches * height + 1.4)
        self._ink, self._radii = chart.points, np.zeros(len(chart.points))

    def colour_bar(self, scale: ScalarMappable, label: str, extend: str = "neither") -> None:
        """Explain the colours. It may `extend` to values beyond its ends."""
        ax = self.ax
        ax.figure.colorbar(scale, ax=ax, label=label, extend=extend, fraction=0.025, pad=0.01)

    def frame(self, heading: str, keys: Sequence[Artist]) -> None:
        """Add the title and the legend, and fit the chart into the room that is left."""
        ax, size = self.ax, self.chart.points.max(axis=0)
        ax.set_axis_off()
        title(ax, heading, self.chart.caption)
        if keys:
            columns = max(int(inches_wide(ax) / 1.6), 1)
            place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0)}
            ax.legend(
                handles=keys,
                frameon=False,
                fontsize=8,
                borderpad=1,
                labelspacing=1.2 if columns < 3 else 0.5,
                ncols=columns,
                **place,
            )
        ax.figure.canvas.draw()
        pixels = ax.get_window_extent().size
        half = pixels * ((size + 2 * _MARGIN) / pixels).max() / 2
        ax.set(xlim=size[0] / 2 + half[0] * np.array([-1, 1]))
        ax.set(ylim=size[1] / 2 + half[1] * np.array([-1, 1]), aspect="equal")

    def draw_lines(self, widths: Array) -> LineCollection:
        """Draw the `strands` side by side, each with its width."""
        ax, points, segments, own = self.ax, self.chart.points, [], iter(widths)
        to_data = np.ptp(ax.get_xlim()) / ax.get_window_extent().width * ax.figure.dpi / 72
        ink = [self._ink]
        for pair, lines in self.chart.bundles.items():
            ends, wide = points[list(pair)], np.array([next(own) for _ in lines]) * to_data
            (dx, dy), length = ends[1] - ends[0], max(np.hypot(*(ends[1] - ends[0])), 1e-9)
            left = np.array([-dy, dx]) / length
            segments += [ends + side * left for side in wide.cumsum() - (wide + wide.sum()) / 2]
            along = np.linspace(ends[0], ends[1], int(length / to_data / 3) + 2)
            across = np.linspace(-0.5, 0.5, int(wide.sum() / to_data / 5) + 2) * wide.sum()
            ink += [along + side * left for side in across]
            self._radii[list(pair)] = self._radii[list(pair)].clip(wide.sum() / to_data / 2)
        self._ink = np.vstack(ink)
        walks = LineCollection([points[list(pair)] for pair in self.chart.walks], colors=GREY)
        walks.set(linewidth=0.8, linestyle=":", zorder=0.5)
        strands = LineCollection(segments, linewidths=list(widths), capstyle="round", zorder=1)
        for collection in (strands, walks):
            ax.add_collection(collection, autolim=False)
        return strands

    def draw_stations(self, radii: Array, **style: Any) -> None:
        """Draw a circle for each, with the small ones on top."""
        self._radii, order = np.maximum(self._radii, radii), np.argsort(-radii, kind="stable")
        if "c" in style:
            style["c"] = style["c"][order]
        x, y = self.chart.points[order].T
        areas = (2 * radii[order]) ** 2
        self.ax.scatter(x, y, areas, edgecolors="#222222", linewidths=0.5, zorder=3, **style)

    def name(self, weights: Array) -> None:
        """Name the few stations of most weight, then the termini, and then the others by weight."""
        by_weight = np.argsort(-weights, kind="stable").tolist()
        ends = [path.stations[end] for path in self._layout.paths for end in (0, -1)]
        order = list(dict.fromkeys([*by_weight[:12], *ends, *by_weight]))
        Names(self.ax, self.chart.points, self._radii, self._ink).write(
            self._layout.stations, order
        )
