"""Whether a ranking on a time compares like with like.

A plan that carries fewer people may well carry them faster, and be the worse for it.
"""

import math
import warnings
from collections.abc import Sequence

import pandas as pd

from metro_des.errors import ScenarioWarning

_TIMES = {
    *("mean_wait", "mean_in_vehicle", "mean_journey_time", "total_journey_time"),
    *("excess_wait", "passenger_speed"),
}
_CLEAR_DIFFERENCE = 0.05


def warn_of_unequal_numbers(
    runs: pd.DataFrame, choices: list[str], criterion: str | None, within: Sequence[str] = ()
) -> None:
    """Warn if `criterion` is a time, and the plans of one ranking carry or lose unlike numbers."""
    if criterion not in _TIMES or "travellers" not in runs:
        return
    for _, rivals in runs.groupby(list(within), sort=False) if within else [(None, runs)]:
        if doubt := _carry_unlike(rivals, choices) or _lose_unlike(rivals, choices):
            message = f"{criterion} is compared between plans that {doubt}; a plan can look quick "
            warnings.warn(
                f"{message}by carrying fewer, so compare mdp too", ScenarioWarning, stacklevel=3
            )
            return


def _carry_unlike(runs: pd.DataFrame, choices: list[str]) -> str:
    carried = runs.pivot_table("travellers", "seed", choices)
    if not carried.max(axis=None) > 0:
        return ""
    # Seed by seed, since a search gives some plans more seeds than others.
    fewest = carried.div(carried.max(axis=1), axis=0).mean().idxmin()
    paired = carried[carried[fewest].notna()]
    means = paired.mean()
    most = means.idxmax()
    # Plans that differ in demand face different people, so chance alone parts them a little.
    has_other_people = "passengers" in runs and runs.groupby("seed")["passengers"].std().max() > 0
    noise = 3 * math.sqrt(2 * means[most] / len(paired)) if has_other_people else 0.0
    if means[most] - means[fewest] <= max(_CLEAR_DIFFERENCE * means[most], noise):
        return ""
    return f"carry different numbers of people, {_from_to(means[[fewest, most]])}"


def _lose_unlike(runs: pd.DataFrame, choices: list[str]) -> str:
    if "gave_up" not in runs:
        return ""
    lost = runs.groupby(choices)["gave_up"].mean().dropna().sort_values()
    if not lost.max() - lost.min() > _CLEAR_DIFFERENCE * runs["travellers"].mean():
        return ""
    return f"make different numbers of people give up, {_from_to(lost.iloc[[0, -1]])}"


def _from_to(ends: pd.Series) -> str:
    return "from " + " to ".join(f"{count:,.0f} ({plan})" for plan, count in ends.items())
