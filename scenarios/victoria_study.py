"""Singh, Hörcher and Graham (2023): which plan serves the Victoria line best under distancing?

This is the paper's whole grid in plain calls, for one hour of operation. It takes some minutes for
each replication. `metro-des study victoria --out DIR` also scales the totals to the paper's period
and draws its tables and figures.

    python scenarios/victoria_study.py [REPLICATIONS]
"""

import sys

import metro_des as md

CIRCUMSTANCES = {
    "economics.crowding_multiplier": [0, 1, 2, 5],
    "train.capacity": [180, 290],
    "demand.scale": [0.35, 0.5, 0.75, 1.0],
}
PLANS = {
    "scheme": {
        "MB": {},
        "MB+25D": {"dwell.minimum": 25},
        "MB+35D": {"dwell.minimum": 35},
        "FB": {"signalling": md.FixedBlock(block_length=1200)},
        "skip-stop": {"stopping": md.SkipStop()},
    },
    "service.headway": range(60, 241, 10),
}


def main(replications: int = 5) -> None:
    runs = md.sweep(
        md.load("victoria").replace({"counting": "boardings"}),  # As the paper counts.
        CIRCUMSTANCES | PLANS,
        replications=replications,
        checkpoint="out/victoria-study.jsonl",
    )
    for criterion in ("mdp", "cases", "profit", "total_journey_time", "max_on_platform"):
        ranking = md.compare(runs, criterion, within=list(CIRCUMSTANCES))
        best = ranking.loc[ranking.best, [*CIRCUMSTANCES, *PLANS, "mean", "low", "high"]]
        print(f"\nThe best plan by {criterion}\n{best.to_string(index=False)}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
