"""Appraising every combination of some changes, several times over."""

import math
import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np
import pandas as pd

from metro_des.arrays import Array
from metro_des.equilibrium.accounts import MEASURES
from metro_des.errors import ScenarioError, ScenarioWarning
from metro_des.experiments.checkpoint import open_checkpoint
from metro_des.experiments.grid import Grid, check_cells, check_runs
from metro_des.experiments.jobs import Appraising, Job, Measure, checked_count, replication_seeds
from metro_des.experiments.samples import Samples
from metro_des.experiments.workers import assemble
from metro_des.run.appraise import checked_method
from metro_des.scenario import Scenario
from metro_des.scenario.model import checked_scenario
from metro_des.streams import checked_seed


def sweep(
    scenario: Scenario,
    grid: Mapping[str, Any] | pd.DataFrame | None = None,
    *,
    replications: int = 1,
    seed: int = 0,
    method: str = "removal",
    measure: Measure | None = None,
    workers: int | None = None,
    cluster: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """A row for each cell of `grid` and each replication, with that appraisal's summary.

    `grid` maps a dotted key to its values, or any name to named variants, such as
    `{"scheme": {"base": {}, "blocks": {"signalling": "fixed-block"}}}`. All cells share the seeds
    of their replications, so they face the same people and the same noise. `measure` may return
    more columns for each appraisal.

    `grid` may instead be a DataFrame of samples, with a column for each dotted key and a row for
    each cell. The results keep its order, and have its index in the column `sample`. Values for a
    key that takes whole numbers are rounded.

    The work goes to `workers` processes (all cores by default), or to the Dask `cluster` given by
    client or address; the results are the same. With a `checkpoint` file, a sweep that was stopped
    resumes, and only one sweep at a time may use that file. A run that fails keeps its row, with
    its seed and the reason in `error`. The warnings that the runs give are repeated here at the
    end, each once.
    """
    count = checked_count("replications", replications)
    cells = _cells(checked_scenario(scenario), grid, count)
    seeds, runs = replication_seeds(checked_seed(seed), count), cells.size * count
    if taken := {"replication", "seed", "error", *MEASURES}.intersection(cells.names):
        raise ScenarioError(f"{taken.pop()!r} is a column of the results; name the axis otherwise")
    check_cells(cells, scenario)
    settings = {"method": checked_method(method), "seed": str(seed), "measure": measure}
    results, path = _Results(runs), None if checkpoint is None else Path(checkpoint)
    with open_checkpoint(path, scenario, settings) as saved:
        for job in _jobs(cells, seeds):
            saved.changes(job.changes)  # A cell that cannot join the file stops the sweep now.
            if (measures := saved.find(job.changes, job.seed)) is not None:
                results.add(job.number, measures, None)
        running: dict[int, Job] = {}

        def due() -> Iterator[Job]:
            for job in _jobs(cells, seeds):
                if not results.done[job.number]:
                    running[job.number] = job
                    yield job._replace(changes=saved.changes(job.changes))

        task, done = Appraising(saved.scenario, method, measure), int(results.done.sum())
        processes = 1 if runs - done <= 1 and workers is None else workers
        with assemble(task, processes, cluster, progress=progress, total=runs, done=done) as team:
            for number, measures, error, _ in team.perform(due()):
                job = running.pop(number)
                if error is None:
                    saved.add(job.changes, job.seed, measures)
                results.add(number, measures, error)
    table = results.table(cells, seeds)
    warn_of_failures(table, cells.names)
    return table


def _cells(scenario: Scenario, grid: Any, replications: int) -> Grid | Samples:
    if isinstance(grid, np.ndarray):
        raise ScenarioError("name the samples' columns: pandas.DataFrame(samples, columns=keys)")
    if isinstance(grid, pd.DataFrame):
        check_runs(len(grid) * replications)
        return Samples(grid, scenario)
    return Grid({} if grid is None else grid, replications)


def _jobs(cells: Grid | Samples, seeds: range) -> Iterator[Job]:
    """Those of one family come one after another. Their numbers are their rows in the table."""
    sweep_id = uuid4().hex
    for number, rows in enumerate(cells.families()):
        for replication, seed in enumerate(seeds):
            family = f"{sweep_id} {number} {seed}" if len(rows) > 1 else None
            for row in rows:
                yield Job(row * len(seeds) + replication, cells[row].changes, seed, family)


class _Results:
    """The measures of each run, kept as columns so that a large sweep stays small."""

    def __init__(self, runs: int) -> None:
        self.done = np.zeros(runs, bool)
        self._columns: dict[str, Array] = {}
        self._first_row: dict[str, tuple[int, int]] = {}
        self._errors: dict[int, str] = {}

    def add(self, row: int, measures: Mapping[str, float], error: str | None) -> None:
        self.done[row] = True
        if error is not None:
            self._errors[row] = error
        for place, (name, value) in enumerate(measures.items()):
            if name not in self._columns:
                self._columns[name] = np.full(len(self.done), math.nan)
            self._columns[name][row] = value
            self._first_row[name] = min(self._first_row.get(name, (row, place)), (row, place))

    def table(self, cells: Grid | Samples, seeds: range) -> pd.DataFrame:
        labels = pd.DataFrame([cell.labels for cell in cells], range(cells.size), cells.names)
        table = labels.loc[labels.index.repeat(len(seeds))].reset_index(drop=True)
        table["replication"] = np.tile(np.arange(len(seeds)), cells.size)
        table["seed"] = table["replication"] + seeds.start
        # The order of the columns must not depend on which run happened to finish first.
        names = dict.fromkeys([*MEASURES, *sorted(self._columns, key=self._first_row.__getitem__)])
        measures = pd.DataFrame({n: self._columns.get(n, math.nan) for n in names}, table.index)
        errors = pd.Series(self._errors, table.index, dtype="str", name="error")
        return pd.concat([table, measures, errors], axis=1)


def warn_of_failures(table: pd.DataFrame, axes: list[str]) -> None:
    """Point out the runs in a table that failed."""
    failed = table[table["error"].notna()]
    if len(failed):
        first = failed.iloc[0]
        where = "".join(f"{axis} = {first[axis]}, " for axis in axes)
        warnings.warn(
            f"{len(failed):,} of {len(table):,} runs failed; see the column 'error'. "
            f"The first, with {where}seed {first['seed']}: {first['error']}",
            ScenarioWarning,
            stacklevel=3,
        )
