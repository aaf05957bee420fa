"""Other ways to read Singh et al. (2023), and what each does to the gap in the best MDP.

Every reading is given the same three constants to fit, on the same seventeen targets. The best MDP
is none of the targets, so it is a prediction.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from metro_des.experiments.jobs import Measure
from metro_des.run.appraise import Appraisal
from metro_des.scenario import load
from metro_des.studies.victoria import fit, paper

_HEADWAYS = range(60, 171, 10)


class Reading(NamedTuple):
    """How it differs from the study as it stands."""

    changes: Mapping[str, Any] = {}
    method: str = "removal"
    recount: Measure | None = None
    """Surplus and revenue, if they are to be added up over other people."""
    is_scaled: bool = True
    """If not, the paper's period is the one that is simulated, and is not fitted."""
    returns: float | None = None


def _over(people: pd.DataFrame) -> dict[str, float]:
    surplus = people["willingness_to_pay"] - people["generalised_cost"]
    return {"consumer_surplus": surplus.sum(), "revenue": people["fare"].sum()}


def _all_who_set_out(result: Appraisal) -> dict[str, float]:
    return _over(result.passengers.query("status != 'stayed-home'"))


def _those_who_get_there(result: Appraisal) -> dict[str, float]:
    return _over(result.passengers[result.passengers["alighting"] < result.run.scenario.end])


def _those_who_gain(result: Appraisal) -> dict[str, float]:
    return _over(result.passengers.query("surplus > 0"))


_EMPTY = {"service.prefill": False}
READINGS = {
    "as it stands": Reading(),
    "count by arrival": Reading({"counting": "arrivals"}),
    "count all who choose to travel": Reading(recount=_all_who_set_out),
    "count finished journeys": Reading(recount=_those_who_get_there),
    "start with no trains": Reading(_EMPTY),
    "warm up for half an hour": Reading({"warmup": 1800}),
    "three hours": Reading({"duration": 10_800}),
    "10 minutes, unscaled": Reading({"duration": 600}, is_scaled=False),
    "10 minutes after a warm-up, unscaled": Reading(
        {"duration": 600, "warmup": 1800}, is_scaled=False
    ),
    "20 minutes from no trains, unscaled": Reading({"duration": 1200, **_EMPTY}, is_scaled=False),
    "constant returns": Reading(returns=1.0),
    "no second round": Reading(method="inelastic", recount=_those_who_gain),
    "people may return": Reading(method="no-regret"),
    "no crowding": Reading({paper.CROWDING: 0}),
    "crowding by density": Reading({"economics.crowding": "density"}),
}


def try_reading(reading: Reading, **options: Any) -> dict[str, float]:
    """The fit, and the mean signed and absolute errors in the best MDP. `options` go to `sweep`.

    The best is taken over the headways of moving block, whose best is within 1% of any scheme's.
    """
    scenario = load("victoria").replace({**paper.COUNTING, **reading.changes})
    weight = scenario.economics.cost_of_public_funds
    options |= {"method": reading.method, "measure": reading.recount}
    period = None if reading.is_scaled else scenario.duration / 3600
    totals = fit.hourly_totals(scenario, fit.targets(), **options)
    found = fit.fit_to_targets(totals, weight, period, reading.returns)

    plans = pd.DataFrame(
        [(*case, "MB", headway) for case in paper.PANDEMIC for headway in _HEADWAYS],
        columns=["capacity", "demand", "scheme", "headway"],
    )
    totals = fit.hourly_totals(scenario, plans, **options)
    plans["mdp"], _ = fit.in_the_papers_terms(totals, found[:3], weight)
    best = plans.groupby(["capacity", "demand"])["mdp"].max()
    errors = best / paper.TABLE_1.set_index(["capacity", "demand"])["mdp"] - 1
    return found._asdict() | {"best_mdp_bias": errors.mean(), "best_mdp_error": errors.abs().mean()}
