"""The design and the published results of Carreón, Gershenson and Pineda (2017).

PLoS ONE 12(12):e0190100 (CC BY 4.0). λ is a time between arrivals, so a low λ is a high demand.
"""

from importlib.resources import files
from typing import Any

import pandas as pd

STEP = 2 / 3
MEASURED_AT = "Pino Suárez"
LAMBDAS = (2, 3, 4, 5, 6, 7, 8, 9, 10)
BREAKDOWN = {"kind": "breakdown", "train": 0, "start": 209 * 60, "duration": 15 * 60}

UNCOUNTED = 11.5
"""The seconds in which a train covers the measuring point, which the authors' program omits."""
MEAN_HEADWAY = {"GM": 132 + UNCOUNTED, "SOM-II": 110 + UNCOUNTED}
HEADWAY_SD = {"SOM-II": 5.4}
OBSERVED_HEADWAY = 147
TIME_SAVED = {4: 0.67, 5: 0.79, 6: 0.34, 7: 0.18, 8: 0.18, 9: 0.18, 10: 0.18}
RECOVERY_MINUTES = {"GM": float("inf"), "SOM-II": 50}


def demand(lam: float) -> list[dict[str, Any]]:
    """The OD table for a λ, in passengers per hour.

    The paper gives the mean time between arrivals at station k as λ / P_k steps, which never fills
    a train. The authors' program uses λ + P_0 / P_k, and that reproduces the paper.
    """
    with files("metro_des").joinpath("bundled", "mexico-city-shares.csv").open("rb") as file:
        stations = pd.read_csv(file, index_col="name")
    arrivals, exits, rows = stations["arrival_share"], stations["exit_share"], []
    for number, (origin, share) in enumerate(arrivals.iloc[:-1].items(), start=1):
        rate = 3600 / (STEP * (lam + arrivals.iloc[0] / share))
        ahead = exits.iloc[number:]
        rows += [
            {"origin": origin, "destination": destination, "rate": round(rate * part, 4)}
            for destination, part in (ahead / ahead.sum()).items()
        ]
    return rows
