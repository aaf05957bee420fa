"""Fitting the three constants that Singh et al. (2023) leave out, and nothing else.

They are the period over which it totals money, the cost coefficient φ and the returns to density.
The targets are the nine MDP values at 100 s in its Table 1 and the eight profits in its Table 4.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from metro_des.analysis.welfare import cost_of_running
from metro_des.events import Array
from metro_des.experiments.sweep import sweep
from metro_des.scenario import load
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
    scenario, wanted = load("victoria").replace({"duration": duration, **paper.COUNTING}), targets()
    cases = {
        number: {paper.CAPACITY: c.capacity, paper.DEMAND: c.demand, paper.HEADWAY: c.headway}
        | dict(paper.SCHEMES[c.scheme])
        for number, c in enumerate(wanted.itertuples())
    }
    runs = sweep(scenario, {"case": cases}, replications=replications, **options)
    hourly = (
        runs.groupby("case")[["consumer_surplus", "revenue", "car_km"]].mean() * 3600 / duration
    )
    is_mdp, weight = wanted["criterion"] == "mdp", scenario.economics.cost_of_public_funds

    def errors(logarithms: Array) -> Array:
        period, coefficient, returns = np.exp(logarithms)
        profit = hourly["revenue"] - cost_of_running(hourly["car_km"], 3600, coefficient, returns)
        ours = np.where(is_mdp, hourly["consumer_surplus"] + weight * profit, profit)
        return np.asarray(period * ours / wanted["value"] - 1)

    best = least_squares(errors, np.log([1.0, 100.0, 1.0]))
    misses = abs(best.fun[is_mdp]).mean(), abs(best.fun[~is_mdp]).mean()
    return Fit(*np.exp(best.x).tolist(), *map(float, misses))
