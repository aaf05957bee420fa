"""Paired replications: each appraises both plans, with the same people and the same luck."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from metro_des.business.gains import GROUPS, Gains, Ledger, ledger_of
from metro_des.errors import ResultWarning, ScenarioError, ScenarioWarning
from metro_des.experiments.checkpoint import open_checkpoint
from metro_des.experiments.identity import digest
from metro_des.experiments.jobs import Job, replication_seeds
from metro_des.experiments.workers import assemble
from metro_des.run.appraise import appraise
from metro_des.scenario import Scenario

PLANS = ("base", "option")
Replication = Mapping[str, Any]
"""What `Pair.measures` gives for one seed. It is plain data, so that a checkpoint can keep it."""


class Pair(NamedTuple):
    """The task of a business case."""

    base: Scenario
    option: Scenario
    method: str

    def measures(self, job: Job) -> Replication:
        """Give the gains with one seed, and what each plan delivered and warned of."""
        before, base = self._appraise("base", job.seed)
        after, option = self._appraise("option", job.seed)
        gains = Gains(before, after)
        return {
            "base": base,
            "option": option,
            "parts": gains.parts(),
            "plain": gains.of_operator(),
            "by": {group: gains.by(group) for group in GROUPS},
        }

    def _appraise(self, plan: str, seed: int) -> tuple[Ledger, dict[str, Any]]:
        with warnings.catch_warnings(record=True, action="always") as heard:
            try:
                # A copy gives the scenario's own warnings again, which belong in the case.
                scenario = getattr(self, plan).replace({})
                result = appraise(scenario, seed, self.method, progress=False)
            except ScenarioError as error:
                raise ScenarioError(f"the {plan}: {error}") from None
        said: dict[str, str] = {}
        for each in (each for each in heard or () if issubclass(each.category, ScenarioWarning)):
            # A warning about results has each run's own figures, so it goes by its kind.
            is_of_results = issubclass(each.category, ResultWarning)
            said[each.category.__name__ if is_of_results else str(each.message)] = str(each.message)
        record = result.run.record
        columns = (each.tolist() for each in record.delivery.columns().values())
        return ledger_of(result), {
            "summary": result.summary().to_dict(),
            "trains": {
                line: row for line, *row in zip(record.log.layout.lines, *columns, strict=True)
            },
            "warnings": said,
        }


def replicate(
    pair: Pair,
    count: int,
    seed: int,
    workers: int | None,
    cluster: Any,
    checkpoint: str | os.PathLike[str] | None,
    progress: bool | None,
) -> list[Replication]:
    """Give so many replications, with the seeds of a sweep. Raise if any fails."""
    seeds, path = replication_seeds(seed, count), None if checkpoint is None else Path(checkpoint)
    settings = {"method": pair.method, "seed": str(seed), "option": digest(pair.option)}
    with open_checkpoint(path, pair.base, settings, "comparison") as saved:
        found = {n: done for n, each in enumerate(seeds) if (done := saved.find({}, each))}
        jobs = [Job(n, {}, each) for n, each in enumerate(seeds) if n not in found]
        processes = 1 if len(jobs) <= 1 and workers is None else workers
        with assemble(
            pair, processes, cluster, progress=progress, total=count, done=len(found)
        ) as team:
            for number, measures, error, _ in team.perform(jobs):
                if error is not None:
                    raise ScenarioError(f"{error} (with the seed {seeds[number]})")
                saved.add({}, seeds[number], measures)
                found[number] = measures
    return [found[number] for number in range(count)]
