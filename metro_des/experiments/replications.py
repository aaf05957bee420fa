"""How many replications a sweep needs for a wanted precision."""

import math
from bisect import bisect_left
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from metro_des.analysis.intervals import (
    axes_of,
    checked_column,
    checked_confidence,
    find_cell,
    mean_interval,
)
from metro_des.errors import ScenarioError, bad


def choose_replications(
    table: pd.DataFrame,
    criterion: str = "mdp",
    *,
    precision: float,
    relative: bool = False,
    baseline: Any = None,
    confidence: float = 0.95,
) -> pd.DataFrame:
    """From a pilot sweep, the replications that would give each cell's mean to ± `precision`.

    With `relative`, that is a share of the mean, such as 0.01. With a `baseline`, named as in
    `compare`, it is for each other cell's paired difference from it, which usually needs far fewer.

    Each row has the pilot's `replications`, its `mean` (of the difference, with a baseline) and its
    `half_width`, and the replications `needed` in all. That is the least n for which Student's t
    interval would be narrow enough if the standard deviation stayed the same. It is infinite for a
    share of a mean of 0.
    """
    axes, confidence = axes_of(table), checked_confidence(confidence)
    checked_column(table, criterion, "criterion")
    if not isinstance(precision, Real) or not 0 < precision < math.inf:
        raise bad("precision", precision, "must be a number above 0")
    cell = table.groupby(axes, sort=False, dropna=False).ngroup() if axes else table["seed"] * 0
    cells = table.loc[~cell.duplicated().to_numpy(), axes].reset_index(drop=True)
    values = table.groupby([cell.to_numpy(), "seed"])[criterion].mean().unstack().to_numpy(float)
    if baseline is not None:
        reference = find_cell(cells, baseline)
        values = np.delete(values - values[reference], reference, axis=0)
        cells = cells.drop(index=reference).reset_index(drop=True)
    counts = (~np.isnan(values)).sum(axis=1)
    if not len(values) or counts.min() < 2 or np.isinf(values).any():
        raise ScenarioError(
            f"a pilot needs two or more finite values of {criterion} in every cell; "
            "sweep with replications=10, say"
        )
    mean, _, high = mean_interval(values, confidence)
    wanted = precision * np.where(relative, abs(mean), 1.0)
    spreads = np.nanstd(values, axis=1, ddof=1)
    needed = [_needed(sd, half, confidence) for sd, half in zip(spreads, wanted, strict=True)]
    return cells.assign(replications=counts, mean=mean, half_width=high - mean, needed=needed)


def _needed(spread: float, half_width: float, confidence: float) -> float:
    from scipy.special import stdtrit

    def is_enough(count: int) -> bool:
        return bool(stdtrit(count - 1, (1 + confidence) / 2) * spread <= half_width * count**0.5)

    counts = range(2, 10**12)
    return counts[bisect_left(counts, True, key=is_enough)] if is_enough(counts[-1]) else math.inf
