"""Fitting scenario keys to observed headways."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from metro_des.analysis.intervals import axes_of
from metro_des.arrays import Array
from metro_des.errors import ScenarioError, bad, section
from metro_des.experiments.grid import Grid
from metro_des.experiments.sweep import sweep
from metro_des.run.appraise import Appraisal
from metro_des.scenario import Scenario
from metro_des.scenario.model import checked_scenario
from metro_des.scenario.stations import station_index
from metro_des.tables import Column, read_table
from metro_des.tables.headers import match_headers

_HEADWAY = (Column("headway", "duration", aliases=("headways", "interval")),)
_LEVELS = (np.arange(200) + 0.5) / 200
_MOST_BINS = 1000


@dataclass(frozen=True, eq=False)
class Calibration:
    """The best fit, and how well every cell of the grid fitted."""

    best: dict[str, Any]
    scenario: Scenario = field(repr=False)
    """The scenario with the best values in it."""
    correlation: float
    distance: float
    table: pd.DataFrame = field(repr=False)
    """A row per cell, best first, with its `correlation`, `distance` and `mean_headway`."""


def calibrate(
    scenario: Scenario,
    observed: Any,
    grid: Mapping[str, Any],
    *,
    station: str,
    by: str = "distance",
    bin_width: float = 20.0,
    replications: int = 3,
    method: str = "inelastic",
    **options: Any,
) -> Calibration:
    """The cell of `grid` whose headways at `station` are most like the `observed` ones.

    `observed` is a list of seconds, or a table with a column `headway`. Each cell is scored on its
    replications together in two ways, and `by` says which decides. `"correlation"` is Pearson's,
    between histograms with bins of `bin_width` seconds, as Carreón et al. (2017) use.
    `"distance"` is Wasserstein's: the mean gap in seconds between matching quantiles, which needs
    no bins. `options` go to `sweep`.
    """
    if by not in ("distance", "correlation"):
        raise bad("by", by, "must be 'distance' or 'correlation'")
    station_index(checked_scenario(scenario).resolved.names, station, "station")
    seen = _observed(observed)
    if not isinstance(bin_width, Real) or not bin_width >= seen.max() / _MOST_BINS:
        raise bad(
            "bin_width", bin_width, f"must be a number, at least {seen.max() / _MOST_BINS:g} s"
        )
    shape = _Shape(station, (bin_width * np.arange(seen.max() // bin_width + 2)).tolist())
    runs = sweep(scenario, grid, replications=replications, method=method, measure=shape, **options)
    if runs["error"].notna().all():
        raise ScenarioError(f"no run gave headways to compare: {runs['error'][0]}")

    target = shape.of(seen)
    cells = runs[list(target)].to_numpy().reshape(-1, replications, len(target)).mean(axis=1)
    (mean, quantiles, shares), (_, wanted, histogram) = (
        np.split(values, [1, 1 + len(_LEVELS)], axis=-1)
        for values in (cells, np.array(list(target.values())))
    )
    table = runs.loc[::replications, axes_of(runs)].reset_index(drop=True)
    with np.errstate(invalid="ignore", divide="ignore"):
        table["correlation"] = [np.corrcoef(row, histogram)[0, 1] for row in shares]
    table["distance"], table["mean_headway"] = abs(quantiles - wanted).mean(axis=1), mean
    table = table.sort_values(by, ascending=by == "distance", kind="stable")
    winner = list(Grid(grid))[table.index[0]]
    scores = table[["correlation", "distance"]].iloc[0].tolist()
    fitted = scenario.replace(winner.changes)
    return Calibration(
        dict(winner.labels), fitted, scores[0], scores[1], table.reset_index(drop=True)
    )


@dataclass
class _Shape:
    """Reduces a run's headways to numbers that can be averaged over replications."""

    station: str
    edges: list[float]

    def __call__(self, result: Appraisal) -> Mapping[str, float]:
        headways = result.run.headways(self.station)["headway"].to_numpy()
        if not len(headways):
            raise ScenarioError(f"fewer than two trains called at {self.station}")
        return self.of(headways)

    def of(self, headways: Array) -> dict[str, float]:
        # The last bin takes all that is longer than anything observed.
        counts = np.histogram(headways.round(6), [*self.edges, np.inf])[0]
        quantiles = np.quantile(headways, _LEVELS, method="inverted_cdf")
        values = [headways.mean(), *quantiles, *(counts / len(headways))]
        return {f"shape {number}": value for number, value in enumerate(values)}


def _observed(source: Any) -> Array:
    if isinstance(source, pd.Series) and match_headers([source.name], _HEADWAY):
        source = source.to_frame()
    if np.iterable(source) and not isinstance(source, str | os.PathLike | pd.DataFrame):
        source = [row if isinstance(row, Mapping) else {"headway": row} for row in source]
    with section("observed"):
        table = read_table(source, _HEADWAY, extract=True)
        table.require(table["headway"] > 0, "headway", "must be more than 0 s")
    if len(table) < 2:
        raise ScenarioError(f"observed has {len(table)} headways; a fit needs at least 2")
    return table["headway"]
