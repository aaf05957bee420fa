"""The best plan, without trying every one."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from metro_des.analysis.intervals import mean_interval
from metro_des.errors import ScenarioError, ScenarioWarning
from metro_des.experiments.compare import sign_of
from metro_des.experiments.fairness import warn_of_unequal_numbers
from metro_des.experiments.grid import Grid, check_cells, check_runs
from metro_des.experiments.jobs import Appraising, Measure, checked_count, replication_seeds
from metro_des.experiments.search import Goal, Point, Trials, checked_limits
from metro_des.experiments.sweep import warn_of_failures
from metro_des.experiments.workers import assemble
from metro_des.run.appraise import checked_method
from metro_des.scenario import Scenario
from metro_des.scenario.model import checked_scenario
from metro_des.streams import checked_seed, stream

_CONTENDERS = 4
_FRONT_LEVELS = 5


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best plan found. `mean`, `low` and `high` are its criterion on fresh seeds, with 95%."""

    best: dict[str, Any]
    mean: float
    low: float
    high: float
    feasible: bool
    """Whether the limits held on average on those fresh seeds too."""
    scenario: Scenario = field(repr=False)
    runs: pd.DataFrame = field(repr=False)
    """Every run that was made, as a sweep would list it."""
    front: pd.DataFrame | None = field(repr=False)
    """With `against`: the plans that no other beats on both criteria, with their intervals."""


def optimise(
    scenario: Scenario,
    grid: Mapping[str, Any],
    criterion: str = "mdp",
    *,
    limits: Mapping[str, Any] | None = None,
    against: str | tuple[str, str] | None = None,
    goal: str | None = None,
    replications: int = 5,
    seed: int = 0,
    method: str = "removal",
    measure: Measure | None = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> Optimum:
    """The cell of `grid`, given as for `sweep`, with the best `criterion` within the `limits`.

    `limits` maps a measure to its highest mean, as in `{"max_on_platform": 300, "fleet": 20}`, or
    to a pair (least, most). The search uses one seed. The best few cells then race over up to
    `replications` seeds, and the winner is confirmed on as many fresh ones. It is a local search:
    a criterion with several peaks along one axis needs a `sweep`.

    `against` names a second criterion, or is a pair of its name and its goal, and asks for the
    trade-off front between the two.
    """
    cells, count = Grid(grid), checked_count("replications", replications)
    check_runs(2 * count)
    if not cells.names:
        raise ScenarioError("the grid is empty: give at least one key, with the values to try")
    check_cells(cells, checked_scenario(scenario))
    task = Appraising(scenario, checked_method(method), measure)
    with assemble(task, workers, progress=progress) as team:
        trials = Trials(cells, replication_seeds(checked_seed(seed), 2 * count), team.perform)
        aim = Goal(trials, criterion, sign_of(criterion, goal), checked_limits(limits))
        aim.search(random := stream(seed, "search"))
        front = None if against is None else _front(aim, against, count, random)
        winner, fresh = _race(aim, count), range(count, 2 * count)
        trials.run([winner], fresh)
    runs, breach = trials.table(), aim.rank(winner, fresh)[0]
    if runs["error"].notna().all():
        raise ScenarioError(f"every run failed; the first: {runs['error'][0]}")
    warn_of_failures(runs, cells.names)
    for name in (criterion, against if isinstance(against, str | None) else against[0]):
        warn_of_unequal_numbers(runs, cells.names, name)
    chosen = cells.at(winner)
    if breach:
        message = f"the best plan found, {chosen.labels}, does not keep the limits on fresh seeds"
        warnings.warn(message, ScenarioWarning, stacklevel=2)
    mean, low, high = map(float, mean_interval(trials.values(winner, criterion, fresh)))
    if count == 1 or math.isinf(mean):
        reason = "one replication" if count == 1 else f"a {criterion} of {mean}"
        message = f"cannot tell from {reason} whether {chosen.labels} is better than the others"
        warnings.warn(message, ScenarioWarning, stacklevel=2)
    fitted = scenario.replace(chosen.changes)
    return Optimum(dict(chosen.labels), mean, low, high, not breach, fitted, runs, front)


def _race(aim: Goal, replications: int) -> Point:
    """Give the best few cells more seeds, dropping each as soon as it is clearly behind."""
    trials = aim.trials
    waiting, finishers = sorted(trials.points, key=aim.rank), list[Point]()
    every = range(replications)
    # Those that kept the limits on the first seed may not on average; then the next few race.
    while waiting and not (finishers and aim.rank(waiting[0])[0]):
        field, waiting = waiting[:_CONTENDERS], waiting[_CONTENDERS:]
        for seeds in (range(n) for n in range(2, replications + 1)):
            trials.run(field, seeds)
            field.sort(key=lambda point: aim.rank(point, seeds))
            values = aim.sign * np.array([trials.values(p, aim.criterion, seeds) for p in field])
            is_behind = mean_interval(values - values[0], 0.8)[2] < 0
            is_leader_safe = not aim.limits or len(seeds) > 2
            field = [
                p for p, out in zip(field, is_behind, strict=True) if not (out and is_leader_safe)
            ]
            if len(field) == 1 and not aim.limits:
                return field[0]
        finishers += field
        if not aim.rank(field[0], every)[0]:
            break
    return min(finishers, key=lambda point: aim.rank(point, every))


def _front(
    aim: Goal, against: str | tuple[str, str], replications: int, random: np.random.Generator
) -> pd.DataFrame:
    """Search again with the second criterion held to each of a ladder of levels."""
    trials, (other, goal) = aim.trials, (against, None) if isinstance(against, str) else against
    second = Goal(trials, other, sign_of(other, goal), aim.limits)
    ends = [min(trials.points, key=aim.rank), second.search(random)]
    loosest, tightest = (trials.values(point, other, [0])[0] for point in ends)
    for level in np.linspace(loosest, tightest, _FRONT_LEVELS)[1:-1]:
        low, high = aim.limits.get(other, (-math.inf, math.inf))
        bound = (level, high) if second.sign > 0 else (low, level)
        Goal(trials, aim.criterion, aim.sign, {**aim.limits, other: bound}).search(random)
    points = trials.points
    for seeds in (range(1), range(replications)):
        trials.run(points, seeds)
        points = [point for point in points if not aim.rank(point, seeds)[0]]
        losses = np.array([[g.rank(point, seeds)[1] for g in (aim, second)] for point in points])
        beaten = [
            ((losses <= own).all(axis=1) & (losses < own).any(axis=1)).any() for own in losses
        ]
        points = [point for point, is_beaten in zip(points, beaten, strict=True) if not is_beaten]
    rows = [dict(trials.grid.at(point).labels) for point in points]
    for row, point in zip(rows, points, strict=True):
        for name in (aim.criterion, other):
            interval = map(float, mean_interval(trials.values(point, name, range(replications))))
            row |= zip((name, f"{name}_low", f"{name}_high"), interval, strict=True)
    return pd.DataFrame(sorted(rows, key=lambda row: row[other]))
