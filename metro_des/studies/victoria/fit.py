"""Fitting the three constants that Singh et al. (2023) leave out, and nothing else.

They are the period over which it totals money, the cost coefficient φ and the returns to density.
The targets are the nine MDP values at 100 s in its Table 1 and the eight profits in its Table 4.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from metro_des.appraisal.welfare import cost_of_running
from metro_des.arrays import Array
from metro_des.experiments.sweep import sweep
from metro_des.scenario import Scenario, load
from metro_des.studies.victoria import paper

FITTED = {"removal": (0.1691, 3711, 0.4967), "no-regret": (0.1831, 2025, 0.5652)}
"""What `fit_constants` gives for each way of settling demand: the period, φ and RTD."""


class Fit(NamedTuple):
    """The fitted constants, and the mean relative error that they leave in each kind of target."""

    period: float
    """Hours. The paper's totals are our hourly ones times this."""
    cost_coefficient: float
    returns_to_density: float
    mdp_error: float
    profit_error: float


def targets() -> pd.DataFrame:
    """The seventeen published values, each with the case that it belongs to."""
    regular = paper.TABLE_1.assign(
        criterion="mdp", scheme="MB", headway=paper.REGULAR_HEADWAY, value=paper.TABLE_1.regular_mdp
    )
    profits = paper.TABLE_4.query("criterion == 'profit'")
    return pd.concat([regular[profits.columns], profits], ignore_index=True)


def fit_constants(replications: int = 20, duration: float = 3600, **options: Any) -> Fit:
    """The constants of least squared relative error. `options` go to `sweep`.

    Each case is simulated for `duration` seconds, once: neither the operator's costs nor the
    scaling to the paper's period changes who travels.
    """
    scenario = load("victoria").replace({"duration": duration, **paper.COUNTING})
    hourly = hourly_totals(scenario, targets(), replications=replications, **options)
    return fit_to_targets(hourly, scenario.economics.cost_of_public_funds)


def hourly_totals(scenario: Scenario, cases: pd.DataFrame, **options: Any) -> pd.DataFrame:
    """Surplus, revenue and car-km per hour, for each capacity, demand, scheme and headway."""
    plans = {
        number: {paper.CAPACITY: c.capacity, paper.DEMAND: c.demand, paper.HEADWAY: c.headway}
        | dict(paper.SCHEMES[c.scheme])
        for number, c in enumerate(cases.itertuples())
    }
    runs = sweep(scenario, {"case": plans}, **options)
    means = runs.groupby("case")[["consumer_surplus", "revenue", "car_km"]].mean()
    return means * 3600 / scenario.duration


def in_the_papers_terms(
    hourly: pd.DataFrame, constants: Sequence[float], weight: float
) -> tuple[pd.Series, pd.Series]:
    """MDP and profit, given the period, φ and RTD, and the `weight` on profit."""
    period, coefficient, returns = constants
    profit = hourly["revenue"] - cost_of_running(hourly["car_km"], 3600, coefficient, returns)
    return period * (hourly["consumer_surplus"] + weight * profit), period * profit


def fit_to_targets(
    hourly: pd.DataFrame, weight: float, period: float | None = None, returns: float | None = None
) -> Fit:
    """The fit to the hourly totals of the `targets`. A constant that is given is left as it is."""
    wanted = targets()
    is_mdp = wanted["criterion"] == "mdp"

    def constants(logarithms: Array) -> tuple[float, float, float]:
        free = np.exp(logarithms).tolist()
        return period or free[0], free[1], returns or free[2]

    def errors(logarithms: Array) -> Array:
        ours = np.where(is_mdp, *in_the_papers_terms(hourly, constants(logarithms), weight))
        return np.asarray(ours / wanted["value"] - 1)

    best = least_squares(errors, np.log([1.0, 100.0, 1.0]))
    misses = abs(best.fun[is_mdp]).mean(), abs(best.fun[~is_mdp]).mean()
    return Fit(*constants(best.x), *map(float, misses))
