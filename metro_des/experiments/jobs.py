"""One appraisal among many: what is to be done, and what came of it."""

import threading
import traceback
import warnings
from collections.abc import Callable, Mapping
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeAlias

from metro_des.equilibrium.shared_runs import sharing_runs
from metro_des.errors import OUT_OF_MEMORY, ScenarioError, bad, is_out_of_memory
from metro_des.run.appraise import Appraisal, appraise
from metro_des.scenario import Scenario
from metro_des.scenario.io.keys import own_policies
from metro_des.streams import stream

Measure: TypeAlias = Callable[[Appraisal], Mapping[str, float]]

_LISTENING = threading.RLock()
"""A process has one set of warning filters, so the threads of a Dask worker take turns."""


class Job(NamedTuple):
    """One run to be made."""

    number: int
    changes: Mapping[str, Any]
    seed: int
    family: str | None = None
    """The same for jobs that differ only in prices, and so may have runs in common."""


class Task(Protocol):
    """What all the jobs of a study share. It is sent to each worker."""

    def measures(self, job: Job) -> Mapping[str, Any]:
        """Do one job, and give what came of it as plain data."""


class Appraising(NamedTuple):
    """The task of a sweep or a search: to appraise a scenario with each job's changes."""

    scenario: Scenario
    method: str
    measure: Measure | None

    def measures(self, job: Job) -> dict[str, float]:
        scenario = self.scenario.replace(job.changes)
        # Prices steer the choices of passengers who learn.
        with sharing_runs(None if own_policies(scenario) or scenario.learns else job.family):
            result = appraise(scenario, job.seed, self.method, progress=False)
        measures = {**result.summary(), **(dict(self.measure(result)) if self.measure else {})}
        return {str(name): float(value) for name, value in measures.items()}


class Said(NamedTuple):
    """A warning, as the arguments of `warnings.warn_explicit`."""

    message: str
    category: type[Warning]
    filename: str
    lineno: int


class Outcome(NamedTuple):
    """The measures of a job or why it failed, and the warnings that it gave."""

    number: int
    measures: Mapping[str, Any]
    error: str | None = None
    warnings: tuple[Said, ...] = ()


def checked_count(field: str, value: object, least: int = 1) -> int:
    """`value`, if it is a whole number of at least `least`."""
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise bad(field, value, f"must be a whole number from {least} up")
    return int(value)


def replication_seeds(seed: int, count: int) -> range:
    """The seeds of the first `count` replications. Every cell uses the same ones."""
    first = int(stream(seed, "replications").integers(10**12))
    return range(first, first + count)


def perform(task: Task, job: Job) -> Outcome:
    """Make one run. Its errors and warnings are in the outcome, so that they can travel."""
    with _LISTENING, warnings.catch_warnings(record=True, action="always") as heard:
        outcome = _attempt(task, job)
    said = (Said(str(w.message), w.category, w.filename, w.lineno) for w in heard or ())
    return outcome._replace(warnings=tuple(dict.fromkeys(said)))


def _attempt(task: Task, job: Job) -> Outcome:
    try:
        return Outcome(job.number, task.measures(job))
    except Exception as error:  # A user's policy may raise anything, and the other runs go on.
        if is_out_of_memory(error):
            return Outcome(job.number, {}, OUT_OF_MEMORY)
        if isinstance(error, ScenarioError):
            return Outcome(job.number, {}, str(error))
        # SimPy raises a copy; the original has the user's line.
        first: BaseException = error
        while type(first.__cause__) is type(first) and first.__cause__:
            first = first.__cause__
        frame = traceback.extract_tb(first.__traceback__)[-1]
        where = f"{Path(frame.filename).name}, line {frame.lineno}, in {frame.name}"
        return Outcome(job.number, {}, f"{type(error).__name__}: {error} ({where})")
