"""The paper's Tables 1-4 from our runs. Columns that start with `paper_` are the paper's."""

import warnings

import pandas as pd

from metro_des.analysis.intervals import axes_of, cell_means
from metro_des.errors import ScenarioWarning
from metro_des.experiments.compare import compare
from metro_des.studies.victoria import paper

CASE = ["capacity", "demand"]
CRITERIA = ("mdp", "cases", "profit", "total_journey_time", "max_on_platform")


def feasible(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs of the plans whose trains keep their headway, to within a tenth.

    Asked for more trains than the signalling can pass, a line runs what it can. All such plans
    are the same service, and noise alone would pick a headway from among them.
    """
    achieved = runs.groupby(axes_of(runs))["achieved_headway"].transform("mean")
    return runs[~(achieved > 1.1 * runs["headway"])]


def best(
    runs: pd.DataFrame, criterion: str, within: list[str], goal: str | None = None
) -> pd.DataFrame:
    """The best feasible plan in each circumstance, and the range of headways that tie with it."""
    # The paper ranks on journey time whoever is carried, and from single runs.
    with warnings.catch_warnings(action="ignore", category=ScenarioWarning):
        ranking = compare(feasible(runs), criterion, within=within, goal=goal)
    tied = ranking[ranking["tied"] | (ranking["verdict"] == "cannot tell")].groupby(within)[
        "headway"
    ]
    ties = tied.agg(plans_tied="size", shortest_tied="min", longest_tied="max")
    choices = [axis for axis in ("demand", "scheme", "headway") if axis not in within]
    winners = ranking.loc[ranking["best"], [*within, *choices, "mean", "low", "high"]]
    return winners.join(ties, on=within)


def _beside(ours: pd.DataFrame, theirs: pd.DataFrame, on: list[str]) -> pd.DataFrame:
    named = theirs.rename(columns=lambda column: column if column in on else f"paper_{column}")
    table = ours.merge(named, on=on, how="left")
    return table[[c for name in ours for c in (name, f"paper_{name}") if c in table]]


def table_1(runs: pd.DataFrame) -> pd.DataFrame:
    """The best plan by MDP against regular operation: moving block every 100 s."""
    runs = runs.query("multiplier == 1")
    regular = runs.query(f"scheme == 'MB' and headway == {paper.REGULAR_HEADWAY}")
    regular = cell_means(regular, CASE, "mdp").set_index(CASE)
    regular.columns = ["regular_mdp", "regular_low", "regular_high"]
    table = best(runs, "mdp", CASE).rename(columns={"mean": "mdp"}).join(regular, on=CASE)
    table["gain_percent"] = 100 * (table["mdp"] / table["regular_mdp"] - 1)
    return _beside(table, paper.TABLE_1, CASE)


def table_2(runs: pd.DataFrame) -> pd.DataFrame:
    """The best plan by MDP under each crowding multiplier."""
    within = ["multiplier", *CASE]
    table = best(_pandemic(runs), "mdp", within).rename(columns={"mean": "mdp"})
    return _beside(table, paper.TABLE_2, within)


def per_demand(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs that Table 3 draws on, with their MDP per percentage point of 2019 demand."""
    runs = _pandemic(runs).query("multiplier == 1 and scheme != 'skip-stop'")
    return runs.assign(mdp_per_percent=runs["mdp"] / (100 * runs["demand"]))


def table_3(runs: pd.DataFrame) -> pd.DataFrame:
    """For each scheme, the demand and headway with the most MDP per unit of demand."""
    within = ["capacity", "scheme"]
    table = best(per_demand(runs), "mdp_per_percent", within, goal="max")
    return _beside(table.rename(columns={"mean": "mdp_per_percent"}), paper.TABLE_3, within)


def table_4(runs: pd.DataFrame) -> pd.DataFrame:
    """The best plan by each other criterion. Like the paper, it leaves skip-stop out."""
    runs = _pandemic(runs).query("multiplier == 1 and scheme != 'skip-stop'")
    parts = {criterion: best(runs, criterion, CASE) for criterion in CRITERIA[1:]}
    table = pd.concat(parts, names=["criterion"]).reset_index("criterion")
    return _beside(table.rename(columns={"mean": "value"}), paper.TABLE_4, ["criterion", *CASE])


def agreement(runs: pd.DataFrame) -> pd.Series:
    """How near the paper we come. Errors are means of absolute relative errors."""
    first, skipping = table_1(runs), runs.query("scheme == 'skip-stop' and capacity == 1000")
    return pd.Series(
        {
            "regular_mdp_error": (first["regular_mdp"] / first["paper_regular_mdp"] - 1)
            .abs()
            .mean(),
            "best_mdp_error": (first["mdp"] / first["paper_mdp"] - 1).abs().mean(),
            "headways_within_30": ((first["headway"] - first["paper_headway"]).abs() <= 30).sum(),
            "share_transferring": skipping.query("headway == 100")["share_transferring"].mean(),
        }
    )


def _pandemic(runs: pd.DataFrame) -> pd.DataFrame:
    return runs[runs["capacity"].isin(paper.CAPACITIES)]
