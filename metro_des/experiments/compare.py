"""Which differences in a sweep are real."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from metro_des.analysis.intervals import (
    axes_of,
    checked_column,
    checked_confidence,
    find_cell,
    listed,
    mean_interval,
)
from metro_des.arrays import Array
from metro_des.errors import ScenarioError, ScenarioWarning, bad, suggest
from metro_des.experiments.fairness import warn_of_unequal_numbers

_MORE_IS_BETTER = {
    *("mdp", "consumer_surplus", "profit", "revenue", "travellers", "completed"),
    *("passenger_speed", "train_speed", "exit_flow", "delivered_trains_per_hour", "punctuality"),
    "share_reused",
}
_LESS_IS_BETTER = {
    *("operating_cost", "regret", "cases", "waiting", "gave_up", "stayed_home", "car_km"),
    *("fleet", "infection_cost", "expected_cases", "expected_cases_low", "expected_cases_high"),
    *("mean_wait", "mean_in_vehicle", "mean_journey_time", "total_journey_time", "share_denied"),
    *("share_transferring", "max_on_platform", "max_load", "late_dispatches"),
    *("mean_headway", "headway_sd", "headway_cv", "excess_wait", "share_bunched"),
    *("undelivered", "unserved", "train_hours", "excess_wait_over_even", "share_changing"),
    *("mean_changes", "mean_walk", "mean_lateness"),
    *("energy", "energy_drawn", "energy_cost", "peak_power"),
}


def sign_of(criterion: str, goal: str | None) -> int:
    """1 if more of `criterion` is better, and -1 if less is."""
    if goal is None and criterion in _MORE_IS_BETTER | _LESS_IS_BETTER:
        return 1 if criterion in _MORE_IS_BETTER else -1
    if goal not in ("max", "min"):
        raise bad("goal", goal, f"say whether the best {criterion} is the 'max' or the 'min'")
    return 1 if goal == "max" else -1


def compare(
    table: pd.DataFrame,
    criterion: str | Sequence[str] = "mdp",
    *,
    within: str | Sequence[str] = (),
    baseline: Any = None,
    goal: str | Mapping[str, str] | None = None,
    confidence: float = 0.95,
    simultaneous: bool = False,
) -> pd.DataFrame:
    """Rank the cells of a sweep by `criterion`, best first, with paired confidence intervals.

    Each row has the cell's `mean` from `low` to `high`, and its `difference` from the `baseline`,
    from `difference_low` to `difference_high`. Runs are paired by seed. The baseline is the best
    cell unless given, by its label or, with several axes, a dict or tuple of them. `best` marks the
    winner, and `tied` every cell whose difference from it could be zero, the winner included.
    `verdict` says the same in words, and `against_baseline` says whether the cell is "better" or
    "worse" than the baseline, or "tied" with it. With one replication or infinite values a
    difference has no interval: both words are then "cannot tell", and there is a warning. There is
    also one for ranking on a time when the plans carry different numbers of people.

    Axes named in `within` are circumstances and not choices: each value gets its own ranking.
    `goal` is "max" or "min", and is known for the built-in measures. With `simultaneous`, all of a
    ranking's differences hold together at the `confidence`, and so do all its means (Bonferroni).

    `criterion` may be a list of measures. Each then has a ranking of its own, named in a first
    column `measure`, and `goal` may be a dict by measure.
    """
    if not isinstance(criterion, str):
        if not isinstance(criterion, Iterable) or not (names := list(dict.fromkeys(criterion))):
            raise bad("criterion", criterion, "must be a measure, or a list of measures")
        if "measure" in axes_of(table):
            raise ScenarioError("'measure' is a column of the ranking; name the axis otherwise")
        options: dict[str, Any] = {"within": within, "baseline": baseline, "goal": goal}
        options |= {"confidence": confidence, "simultaneous": simultaneous}
        each = {name: compare(table, str(name), **options) for name in names}
        return pd.concat(each, names=["measure"]).reset_index(level=0).reset_index(drop=True)
    axes, within = axes_of(table), listed(within)
    goal = goal.get(criterion) if isinstance(goal, Mapping) else goal
    checked_column(table, criterion, "criterion")
    checked_confidence(confidence)
    for axis in within:
        if axis not in axes:
            raise bad("within", axis, f"is not an axis of the sweep; {suggest(axis, axes)}")
    if not (choices := [axis for axis in axes if axis not in within]) or table.empty:
        raise ScenarioError("there is nothing to compare: the sweep needs an axis of choices")
    sign, rankings = sign_of(criterion, goal), []
    for _, runs in table.groupby(within, sort=False) if within else [(None, table)]:
        rankings.append(
            _rank(runs, axes, criterion, sign, confidence, simultaneous, baseline, choices)
        )
    warn_of_unequal_numbers(table, choices, criterion, within)
    ranking = pd.concat(rankings, ignore_index=True)
    if len(unknown := ranking[ranking["verdict"] == "cannot tell"]):
        is_single = (ranking["replications"] == 1).any()
        reason = "there is only one replication" if is_single else "some values are infinite"
        if not is_single and np.isfinite(table[criterion].dropna()).all():
            reason = "they have fewer than two seeds in common"
        message = f"cannot tell whether {len(unknown):,} of the plans differ from the best"
        warnings.warn(f"{message} in {criterion}: {reason}", ScenarioWarning, stacklevel=2)
    return ranking


def _rank(
    runs: pd.DataFrame,
    axes: list[str],
    criterion: str,
    sign: int,
    confidence: float,
    simultaneous: bool,
    baseline: Any,
    choices: list[str],
) -> pd.DataFrame:
    if runs.duplicated([*axes, "seed"]).any():
        raise ScenarioError(
            "a cell has two runs with one seed; keep the columns that tell them apart"
        )
    cell = runs.groupby(axes, sort=False, dropna=False).ngroup().rename("cell")
    values = runs.pivot_table(criterion, cell, "seed", dropna=False).to_numpy(float, copy=True)
    ranking = runs[axes].drop_duplicates(ignore_index=True)
    ranking["replications"] = np.bincount(cell)
    ranking["failed"] = np.bincount(cell, runs[criterion].isna()).astype(int)
    # The runs that survive are no fair sample, so a cell with a failure is not ranked.
    values[ranking["failed"] > 0] = np.nan
    # The best cell is picked from the data and could have been any, so every pair must hold.
    cells, pairs = len(ranking), math.comb(len(ranking), 2)
    of_means, from_best, from_baseline = (
        1 - (1 - confidence) / max(intervals, 1) if simultaneous else confidence
        for intervals in (max(cells, pairs), pairs, pairs if baseline is None else cells - 1)
    )
    ranking["mean"], ranking["low"], ranking["high"] = mean_interval(values, of_means)
    order = np.argsort(-sign * ranking["mean"].to_numpy(), kind="stable")
    best, is_ranked = order[0], ranking["mean"].notna()
    reference = best if baseline is None else find_cell(ranking[choices], baseline)
    with np.errstate(invalid="ignore"):
        differences = mean_interval(values - values[reference], from_baseline)
        _, low, high = mean_interval(values - values[best], from_best)
    ranking["difference"], ranking["difference_low"], ranking["difference_high"] = differences
    is_finite = np.isfinite(ranking["mean"]) & np.isfinite(ranking["mean"][best])
    ranking["best"] = (ranking.index == best) & is_ranked
    ranking["tied"] = ranking["best"] | ((low <= 0) & (high >= 0) & is_finite)
    cases = {
        "failed": ~is_ranked,
        "best": ranking["best"],
        "cannot tell": np.isnan(low) | ~is_finite,
        "tied": ranking["tied"],
    }
    ranking["verdict"] = np.select(list(cases.values()), list(cases), "worse")
    ranking["against_baseline"] = _against_baseline(ranking, reference, sign)
    return ranking.iloc[order]


def _against_baseline(ranking: pd.DataFrame, baseline: int, sign: int) -> Array:
    """Give each cell's word for its difference from the cell in the row `baseline`."""
    gains = sign * ranking[["difference_low", "difference_high"]].to_numpy()
    is_known = np.isfinite(gains).all(axis=1) & np.isfinite(ranking["difference"])
    is_baseline = (ranking.index == baseline) & ranking["mean"].notna()
    cases = {
        "cannot tell": ~(is_known | is_baseline),
        "better": (gains > 0).all(axis=1),
        "worse": (gains < 0).all(axis=1),
    }
    return np.select(list(cases.values()), list(cases), "tied")
