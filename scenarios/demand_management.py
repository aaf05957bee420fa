"""At 180 places a train and 75% of 2019 demand, what gives the most welfare while no platform of
the Victoria line holds more than one person per m²?

Each measure is tuned together with the headway, and the tuned measures are then compared on seeds
that the tuning never saw. It takes a few minutes.

    python scenarios/demand_management.py [REPLICATIONS]
"""

import sys
import warnings

import metro_des as md

LINE = md.load("victoria").replace(
    {"train.capacity": 180, "demand.scale": 0.75, "counting": "boardings"}
)
LIMIT = LINE.economics.platform_area
HEADWAYS = {"service.headway": [60, 70, 80]}
QUOTAS = {"admission.quota": range(300, 1901, 100)}
CENTRE = ["Victoria", "Green Park", "Oxford Circus"]


def central_fare(fare: float) -> dict:
    return {"economics.fares": [{"station": station, "fare": fare} for station in CENTRE]}


MEASURES = {
    "no measure": ({}, {}),
    "platform limit": (
        {"admission": md.PlatformLimit(limit=400)},
        {"admission.limit": [200, 300, 400]},
    ),
    "gate rate": ({"admission": md.GateRate(rate=1)}, {"admission.rate": range(2000, 7001, 250)}),
    "flat fare": ({}, {"economics.fare": range(2, 61, 2)}),
    "central fare": ({}, {"fare": {fare: central_fare(fare) for fare in range(2, 81, 3)}}),
    "booking": ({"admission": md.EntrySlots(quota=0, allocation="booking")}, QUOTAS),
    "auction": ({"admission": md.EntrySlots(quota=0, allocation="auction")}, QUOTAS),
    "permits": ({"admission": md.EntrySlots(quota=0, allocation="permits")}, QUOTAS),
}


def main(replications: int = 5) -> None:
    tuned = {}
    for name, (changes, settings) in MEASURES.items():
        with warnings.catch_warnings(action="ignore", category=md.ScenarioWarning):
            found = md.optimise(
                LINE.replace(changes),
                HEADWAYS | settings,
                limits={"max_on_platform": LIMIT},
                replications=replications,
            )
        print(f"{name}: {found.best}{'' if found.feasible else ', over the limit'}")
        tuned[name] = {
            key: getattr(found.scenario, key) for key in ("service", "admission", "economics")
        }

    runs = md.sweep(LINE, {"measure": tuned}, replications=2 * replications, seed=1)
    means = runs.groupby("measure")[
        ["max_on_platform", "travellers", "consumer_surplus", "expected_cases"]
    ].mean()
    ranking = md.compare(runs, baseline="no measure").join(means, on="measure")
    print(ranking.drop(columns=["replications", "failed"]).round(1).to_string(index=False))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
