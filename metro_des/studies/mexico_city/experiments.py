"""The paper's experiments, and ours beyond them. Everyone travels. `options` go to `sweep`."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from metro_des.analysis.intervals import mean_interval
from metro_des.experiments.compare import compare
from metro_des.experiments.sweep import sweep
from metro_des.policies import control
from metro_des.run.appraise import Appraisal
from metro_des.scenario import Scenario, load
from metro_des.studies.mexico_city import paper

CONTROLLERS = {
    "none": control.NoControl(),
    "SOM-II": control.SelfOrganising(),
    "timetable": control.Timetable(),
    "forward headway": control.ForwardHeadway(),
    "even headway": control.EvenHeadway(),
    "backward headway": control.BackwardHeadway(gain=0.5, control_points=("Pantitlán",)),
}
"""None is tuned: each has its defaults, or for the backward headway one control point."""

EIGHT_HOURS = {"warmup": 0, "duration": 8 * 3600}


def methods() -> dict[str, dict[str, Any]]:
    """GM, SOM-II as the authors' program runs it, and SOM-II with GM's dwell bounds."""
    som = load("mexico-city-som")
    return {
        "GM": {},
        "SOM-II": {"control": som.control, "dwell": som.dwell},
        "SOM-II, equal bounds": {"control": som.control, "dwell.delay": 0},
    }


def _at_measuring_point(result: Appraisal) -> Mapping[str, float]:
    return dict(result.run.regularity(paper.MEASURED_AT))


def _sweep(scenario: Scenario, grid: Mapping[str, Any], **options: Any) -> pd.DataFrame:
    # The paper's runs stop after a fixed number of steps, and it counts the journeys made in them.
    scenario = scenario.replace({"counting": "boardings"})
    return sweep(scenario, grid, method="inelastic", **{"measure": _at_measuring_point, **options})


def _demands(lambdas: Sequence[float]) -> dict[float, dict[str, Any]]:
    return {lam: {"demand.od": paper.demand(lam)} for lam in lambdas}


def against_demand(scenario: Scenario, lambdas: Sequence[float], **options: Any) -> pd.DataFrame:
    """Each method at each λ. Headway measures are those at the paper's measuring point."""
    return _sweep(scenario, {"method": methods(), "lambda": _demands(lambdas)}, **options)


def time_saved(runs: pd.DataFrame) -> pd.DataFrame:
    """The percentage of GM's mean journey time that each other method saves, at each λ."""
    times = runs.pivot(index=["method", "lambda"], columns="seed", values="mean_journey_time")
    saved = 100 * (1 - times.drop(index="GM").div(times.loc["GM"], level="lambda"))
    ends = dict(zip(("saved_percent", "low", "high"), mean_interval(saved.to_numpy()), strict=True))
    table = pd.DataFrame(ends, saved.index).reset_index()
    theirs = 100 * table["lambda"].map(paper.TIME_SAVED)
    return table.assign(paper_saved_percent=theirs.where(table["method"] == "SOM-II"))


def _recovery(result: Appraisal) -> Mapping[str, float]:
    series = result.run.headways(paper.MEASURED_AT)
    last_hour = series.loc[series["time"] > result.run.scenario.end - 3600, "headway"]
    return {
        "minutes_to_recover": result.run.time_to_recover(paper.MEASURED_AT, tolerance=0.2) / 60,
        "longest_gap_minutes": last_hour.max() / 60,
    }


def upsets(scenario: Scenario, **options: Any) -> pd.DataFrame:
    """Eight hours with the paper's breakdown, or from a bunched start, under GM and SOM-II."""
    grid = {
        "upset": {
            "breakdown": {"incidents": [paper.BREAKDOWN]},
            "bunched": {"service.bunched": True},
        },
        "method": {name: methods()[name] for name in ("GM", "SOM-II")},
    }
    return _sweep(scenario.replace(EIGHT_HOURS), grid, measure=_recovery, **options)


def guide_signs(scenario: Scenario, **options: Any) -> pd.DataFrame:
    """Journey time under GM with signs nowhere, at the pilot's station, and everywhere."""
    places = {"nowhere": [], "Balderas": ["Balderas"], "everywhere": scenario.resolved.names}
    signs = {name: {"dwell.guide_signs": stations} for name, stations in places.items()}
    runs = _sweep(scenario, {"lambda": _demands([7, 5]), "signs": signs}, **options)
    return compare(runs, "mean_journey_time", within="lambda", baseline="nowhere")


def ranking(scenario: Scenario, **options: Any) -> pd.DataFrame:
    """Every controller by journey time at λ = 6, under each method's dwell."""
    dwells = {"24-80 s, with delay": {}, "5-30 s": {"dwell": methods()["SOM-II"]["dwell"]}}
    runs = _sweep(
        scenario, {"lambda": _demands([6]), "bounds": dwells, "control": CONTROLLERS}, **options
    )
    spread = runs.groupby(["bounds", "control"])[["mean_headway", "headway_sd"]].mean()
    return compare(runs, "mean_journey_time", within=["lambda", "bounds"]).join(
        spread, on=["bounds", "control"]
    )
