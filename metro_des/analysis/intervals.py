"""Confidence intervals over the replications in a sweep's table."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from metro_des.arrays import Array
from metro_des.errors import ScenarioError, bad, suggest


def checked_confidence(confidence: float) -> float:
    """`confidence`, if it is a level for an interval."""
    if not isinstance(confidence, Real) or not 0 < confidence < 1:
        raise bad("confidence", confidence, "must be between 0 and 1, such as 0.95")
    return confidence


def mean_interval(samples: Array, confidence: float = 0.95) -> tuple[Array, Array, Array]:
    """Each row's mean and the ends of its Student's t interval, leaving out NaNs.

    A row with a single sample, or an infinite one, has a mean and no interval.
    """
    from scipy.special import stdtrit

    checked_confidence(confidence)
    count = (~np.isnan(samples)).sum(axis=-1)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = np.nansum(samples, axis=-1) / count
        variance = np.nansum((samples - mean[..., None]) ** 2, axis=-1) / (count - 1)
        variance = np.where(np.isfinite(mean), variance, np.nan)
        half = stdtrit(count - 1, (1 + confidence) / 2) * np.sqrt(variance / count)
    return mean, mean - half, mean + half


def cell_means(table: pd.DataFrame, by: Sequence[str], column: str) -> pd.DataFrame:
    """The `mean` of a column for each value of `by`, with its 95% interval, `low` to `high`."""
    groups = table.groupby(list(by), sort=False)[column]
    ends = groups.apply(lambda values: mean_interval(values.to_numpy(float)))
    return pd.DataFrame(ends.tolist(), ends.index, ["mean", "low", "high"], float).reset_index()


def axes_of(table: pd.DataFrame) -> list[str]:
    """The columns that a sweep varied: those before `replication`."""
    if not isinstance(table, pd.DataFrame) or not {"replication", "seed"} <= set(table.columns):
        raise ScenarioError("expected the table of a sweep, with the columns replication and seed")
    # pandas leaves a row number in front of a table that has been through CSV or reset_index().
    before = table.columns[: table.columns.get_loc("replication")]
    return [name for name in before if name != "index" and not str(name).startswith("Unnamed: ")]


def checked_column(table: pd.DataFrame, column: str, field: str) -> str:
    """`column`, if the table has it and it holds numbers."""
    numeric = [str(name) for name in table.select_dtypes("number")]
    if column not in numeric:
        raise bad(field, column, f"is not a column of numbers; {suggest(column, numeric)}")
    return column


def listed(names: str | Sequence[str]) -> list[str]:
    """One name or several, as a list."""
    return [names] if isinstance(names, str) else list(names)


def find_cell(cells: pd.DataFrame, baseline: Any) -> int:
    """The row of the one cell that `baseline` names."""
    if not isinstance(baseline, dict):
        labels = baseline if isinstance(baseline, tuple | list) else [baseline]
        baseline = dict(zip(cells, labels, strict=False))
    matches = np.ones(len(cells), bool)
    for axis, label in baseline.items():
        matches &= (cells[axis] == label).to_numpy() if axis in cells else False
    if matches.sum() != 1:
        problem = f"must name one cell, such as {cells.iloc[0].to_dict()}, not {matches.sum()}"
        raise bad("baseline", baseline, problem)
    return int(matches.argmax())


def paired_differences(table: pd.DataFrame, column: str, baseline: Any, axis: str) -> pd.Series:
    """Give each run's value in a column, less that of the `baseline`'s run with the same seed.

    The baseline is a label of the `axis`, or a dict of labels. Any other axis must match too.
    """
    axes = axes_of(table)
    labels = baseline if isinstance(baseline, dict) else {axis: baseline}
    named = [name for name in axes if name in labels] or axes
    cells = table[named].drop_duplicates(ignore_index=True)
    cell = cells.iloc[[find_cell(cells, labels)]]
    shared = [*(name for name in axes if name not in named), "seed"]
    theirs = table[shared].merge(table.merge(cell)[[*shared, column]], "left", shared)
    return table[column] - theirs[column].to_numpy()
