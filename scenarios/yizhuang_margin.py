"""Which running-time margin is best for welfare on the Yizhuang line, at a price of energy?

Trains spend the margin in coasting. It takes about a minute.

    python scenarios/yizhuang_margin.py [REPLICATIONS]
"""

import sys

import metro_des as md

LINE = md.load("yizhuang").replace({"driving.coasting": True})
GRID = {
    "demand.scale": [1, 0.25],
    "economics.cost_per_kwh": [0.8, 1.6, 3.2],
    "driving.margin": [0, 0.005, 0.01, 0.02, 0.03, 0.05, 0.075, 0.1, 0.15],
}


def main(replications: int = 20) -> None:
    runs = md.sweep(LINE, GRID, replications=replications, method="inelastic")
    at_peak = runs[runs["demand.scale"] == 1].groupby("driving.margin")
    columns = ["energy_drawn", "energy", "share_reused", "peak_power", "mean_in_vehicle"]
    print(at_peak[columns].mean().round(2).to_string())
    for (scale, price), own in runs.groupby(["demand.scale", "economics.cost_per_kwh"]):
        best, *others = md.compare(own, baseline={"driving.margin": 0}).to_dict("records")
        close = sorted(row["driving.margin"] for row in others if row["verdict"] != "worse")
        print(
            f"demand × {scale:g}, {price:g} a kWh: margin {best['driving.margin']:g} gains "
            f"{best['difference']:,.0f} ± {best['difference_high'] - best['difference']:,.0f} "
            f"an hour; as good: {close}"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
