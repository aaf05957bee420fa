"""The paper's grid of schemes, headways, capacities, demands and crowding multipliers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from metro_des.errors import bad
from metro_des.experiments.sweep import sweep
from metro_des.scenario import load
from metro_des.studies.victoria import paper
from metro_des.studies.victoria.fit import FITTED

_MONEY = ["mdp", "consumer_surplus", "profit", "revenue", "operating_cost", "infection_cost"]
_AXES = {
    paper.CROWDING: "multiplier",
    paper.CAPACITY: "capacity",
    paper.DEMAND: "demand",
    paper.HEADWAY: "headway",
}


def run_grid(
    headways: Sequence[int] = paper.HEADWAYS,
    multipliers: Sequence[int] = paper.MULTIPLIERS,
    *,
    method: str = "removal",
    **options: Any,
) -> pd.DataFrame:
    """A sweep of the eight pandemic cases and the normal one. `options` go to `sweep`.

    Each run is one hour. Money and `total_journey_time` are then scaled to the paper's period.
    """
    if method not in FITTED:
        raise bad("method", method, f"the study is fitted for {' and '.join(FITTED)} only")
    period, coefficient, returns = FITTED[method]
    costs = {"economics.cost_coefficient": coefficient, "economics.returns_to_density": returns}
    scenario = load("victoria").replace({**costs, **paper.COUNTING})
    choices = {paper.SCHEME: paper.SCHEMES, paper.HEADWAY: headways}
    cases = [(multipliers, paper.CAPACITIES, paper.DEMANDS), ([1], *zip(paper.NORMAL))]
    runs = pd.concat(
        sweep(scenario, dict(zip(_AXES, case, strict=False)) | choices, method=method, **options)
        for case in cases
    )
    runs[[*_MONEY, "total_journey_time"]] *= period
    car_km_per_trip = (
        scenario.train.cars * scenario.resolved.railway.distances(np.array(0), np.array(-1)) / 1000
    )
    runs["achieved_headway"] = scenario.duration * car_km_per_trip / runs["car_km"]
    return runs.rename(columns=_AXES).reset_index(drop=True)
