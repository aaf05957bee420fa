"""Searching a grid for its best cell in few runs, all with the same random numbers."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from metro_des.arrays import Array
from metro_des.errors import ScenarioError, bad, suggest
from metro_des.experiments.grid import Grid
from metro_des.experiments.jobs import Job, Outcome

Point: TypeAlias = tuple[int, ...]
"""A cell, as its place on each axis."""

Limits: TypeAlias = Mapping[str, tuple[float, float]]


class Trials:
    """The runs made so far. None is made twice."""

    def __init__(
        self, grid: Grid, seeds: range, perform: Callable[[list[Job]], Iterable[Outcome]]
    ) -> None:
        self.grid, self._seeds, self._perform = grid, seeds, perform
        self._done: dict[tuple[Point, int], Outcome] = {}

    @property
    def points(self) -> list[Point]:
        """The cells that have been tried."""
        return list(dict.fromkeys(point for point, _ in self._done))

    def run(self, points: Iterable[Point], replications: Iterable[int]) -> None:
        """See that each of these cells has had each of these replications."""
        numbers = list(replications)
        due = [(p, n) for p in dict.fromkeys(points) for n in numbers if (p, n) not in self._done]
        jobs = [Job(k, self.grid.at(p).changes, self._seeds[n]) for k, (p, n) in enumerate(due)]
        for outcome in sorted(self._perform(jobs), key=lambda outcome: outcome.number):
            self._done[due[outcome.number]] = outcome

    def values(self, point: Point, column: str, replications: Iterable[int]) -> Array:
        """One measure of a cell in each replication; NaN where the run failed."""
        outcomes = [self._done[point, number] for number in replications]
        for outcome in outcomes:
            if outcome.error is None and column not in outcome.measures:
                raise ScenarioError(
                    f"{column!r} is not a measure; {suggest(column, outcome.measures)}"
                )
        return np.array([outcome.measures.get(column, math.nan) for outcome in outcomes])

    def table(self) -> pd.DataFrame:
        """Every run, as a sweep would list it."""
        return pd.DataFrame(
            {**self.grid.at(point).labels, "replication": number, "seed": self._seeds[number]}
            | {**outcome.measures, "error": outcome.error}
            for (point, number), outcome in self._done.items()
        )


class Goal:
    """What makes one cell better than another: keeping the limits first, and then the criterion."""

    def __init__(self, trials: Trials, criterion: str, sign: int, limits: Limits) -> None:
        self.trials, self.criterion, self.sign, self.limits = trials, criterion, sign, limits

    def rank(self, point: Point, replications: Sequence[int] = (0,)) -> tuple[float, float]:
        """How far a cell's means are outside the limits, and its loss. Less is better in both."""
        self.trials.run([point], replications)
        breach = 0.0
        for column, (low, high) in self.limits.items():
            mean = self.trials.values(point, column, replications).mean()
            bound = low if mean < low else high
            breach += 0.0 if low <= mean <= high else abs(mean - bound) / max(abs(bound), 1.0)
        loss = -self.sign * self.trials.values(point, self.criterion, replications).mean()
        return (math.inf, math.inf) if math.isnan(breach + loss) else (breach, float(loss))

    def search(self, random: np.random.Generator) -> Point:
        """From the best of a Latin hypercube, go along one axis at a time until none gains."""
        from scipy.stats import qmc

        shape = self.trials.grid.shape
        spread = qmc.LatinHypercube(len(shape), seed=random).random(2 * len(shape) + 1)
        self.trials.run(map(tuple, (spread * shape).astype(int).tolist()), [0])
        best, last = min(self.trials.points, key=self.rank), None
        scanned: set[int] = set()
        while best != last:
            last = best
            for axis in range(len(shape)):
                best = self._along(best, axis, widely=axis not in scanned)
                scanned.add(axis)
            if best == last and self.limits:
                best = self._across(best)
        return best

    def _along(self, point: Point, axis: int, widely: bool) -> Point:
        grid, size = self.trials.grid, self.trials.grid.shape[axis]
        moved = partial(_moved, point, axis)
        if not grid.is_ordered(axis) or size <= 4:
            places: Iterable[int] = range(size)
        else:
            if widely:
                self._narrow_down(moved, size)
            places = range(max(point[axis] - 1, 0), min(point[axis] + 2, size))
        self.trials.run(map(moved, places), [0])
        best = min(self.trials.points, key=self.rank)
        return best if best == point else self._along(best, axis, widely=False)

    def _narrow_down(self, moved: Callable[[int], Point], size: int) -> None:
        """Brent's method, over the places on an axis of numbers."""
        from scipy.optimize import minimize_scalar

        def penalised(place: float) -> float:
            breach, loss = self.rank(moved(min(max(round(place), 0), size - 1)))
            return 1e30 * (1 + min(breach, 1e30)) if breach else loss

        minimize_scalar(
            penalised, bounds=(-0.5, size - 0.5), method="bounded", options={"xatol": 1.5}
        )

    def _across(self, point: Point) -> Point:
        """Step on two axes at once, which is the only way along a limit that lies across both."""
        grid = self.trials.grid
        ordered = [axis for axis in range(len(point)) if grid.is_ordered(axis)]
        steps = [
            (a, p) for a in ordered for p in (point[a] - 1, point[a] + 1) if 0 <= p < grid.shape[a]
        ]
        corners = (
            _moved(_moved(point, *one), *two) for one in steps for two in steps if one[0] < two[0]
        )
        self.trials.run(corners, [0])
        return min(self.trials.points, key=self.rank)


def _moved(point: Point, axis: int, place: int) -> Point:
    return (*point[:axis], place, *point[axis + 1 :])


def checked_limits(limits: Mapping[str, Any] | None) -> Limits:
    """Each limit as its lowest and highest value. A single number is a highest value."""
    if not isinstance(limits, Mapping | None):
        raise bad("limits", limits, 'must be a dict, such as {"max_on_platform": 300}')
    found = {}
    for column, given in (limits or {}).items():
        try:
            low, high = given if isinstance(given, tuple | list) else (None, given)
            found[column] = (
                float(-math.inf if low is None else low),
                float(math.inf if high is None else high),
            )
        except (TypeError, ValueError):
            found[column] = math.nan, math.nan
        if not found[column][0] <= found[column][1]:
            raise bad(f"limits[{column!r}]", given, "must be a maximum, or a pair (least, most)")
    return found
