"""A sweep's finished runs on disk: a header line of JSON, then a line for each run."""

import json
import os
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from metro_des.errors import ScenarioError, ScenarioWarning, WriteError
from metro_des.experiments import first_format
from metro_des.experiments.identity import digest, identity
from metro_des.scenario import Scenario
from metro_des.scenario.io.keys import is_ours
from metro_des.scenario.policies import FAMILIES
from metro_des.tables import naming_failures

FORMAT = 3
"""Format 3 holds a scenario of format 3, and runs with that release's corrections."""
_KIND = "metro_des sweep checkpoint"


class Checkpoint:
    """Finished runs, found by their changes and seed, so that a grid may grow between sittings."""

    def __init__(self, scenario: Scenario, work: str) -> None:
        self._work = work
        self.scenario = scenario
        """The scenario for the runs that are still to be made."""
        self._file: IO[bytes] | None = None
        self._path, self._format = Path(), FORMAT
        self._done: dict[tuple[str, int], Any] = {}

    def changes(self, changes: Mapping[str, Any]) -> Mapping[str, Any]:
        """A cell's changes, with any that are needed to match the runs already in the file."""
        return first_format.pinned(changes) if self._format == 1 else changes

    def find(self, changes: Mapping[str, Any], seed: int) -> Mapping[str, Any] | None:
        """The measures of a finished run."""
        return self._done.get((digest(changes), seed)) if self._done else None

    def add(self, changes: Mapping[str, Any], seed: int, measures: Mapping[str, Any]) -> None:
        """Note a run where a killed process cannot lose it."""
        if self._file is None:
            return
        if self._format == 2:
            self._format = FORMAT
            message = (
                f"{self._path} has runs of version 0.2.0, which lack the corrections that the new "
                "runs have; if the manual's page on upgrading lists one that matters, start anew"
            )
            warnings.warn(message, stacklevel=3)
        try:
            _append(self._file, {"cell": digest(changes), "seed": seed, "measures": measures})
        except OSError as error:
            # The runs so far are safe in the table, and to stop now would lose them.
            self._file = None
            message = f"{WriteError(self._path, error)}; the sweep goes on without its checkpoint"
            warnings.warn(message, ScenarioWarning, stacklevel=3)

    def advice(self) -> str:
        """What to tell a user who has stopped the sweep."""
        stopped = f"The {self._work} was stopped."
        if self._path == Path():
            return f"{stopped} To be able to resume one, give it a checkpoint file."
        return (
            f"{stopped} Its finished runs are in {self._path}; to resume, run "
            f"the same {self._work} again with that checkpoint."
        )

    def resume(self, file: IO[bytes], header: Mapping[str, Any], path: Path) -> None:
        """Read the file if it is of the sweep that `header` describes, or start it if it is new."""
        self._file, self._path = file, path
        file.seek(0)
        first = file.readline()
        if not first.endswith(b"\n") and json.dumps(header).encode().startswith(first):
            with naming_failures(path):
                file.truncate(0)
                _append(file, header)
            return
        self._format, theirs, settings = _read_header(first, path)
        if self._format == 1:
            theirs, self.scenario = first_format.reconciled(theirs, self.scenario)
        before, now = theirs.to_dict() | settings, self.scenario.to_dict() | header["settings"]
        if differing := [key for key in now | before if before.get(key) != now.get(key)]:
            raise ScenarioError(
                f"{path} is the checkpoint of a different scenario or {self._work} "
                f"({', '.join(differing)} changed); name a new file, or delete it to start again"
            )
        self._done = _read_runs(file, path)


@contextmanager
def open_checkpoint(
    path: Path | None, scenario: Scenario, settings: Mapping[str, Any], work: str = "sweep"
) -> Iterator[Checkpoint]:
    """Start the checkpoint at `path`, or resume it if it is of this scenario and these settings."""
    checkpoint = Checkpoint(scenario, work)
    if path is None:
        with _advising(checkpoint):
            yield checkpoint
        return
    own = {key: getattr(scenario, key) for key in FAMILIES if not is_ours(getattr(scenario, key))}
    header = {
        "kind": _KIND,
        "format": FORMAT,
        "settings": identity({**settings, **own}),
        "scenario": scenario.to_dict(),
    }
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("a+b")
    except OSError as error:
        raise ScenarioError(f"cannot keep a checkpoint in {path}: {error.strerror}") from None
    with file:
        _claim(file, path)
        checkpoint.resume(file, header, path)
        with _advising(checkpoint):
            yield checkpoint


@contextmanager
def _advising(checkpoint: Checkpoint) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        print(checkpoint.advice(), file=sys.stderr)
        raise


def _claim(file: IO[bytes], path: Path) -> None:
    """Keep other sweeps off a file until it is closed, or its process ends in any way."""
    try:
        if sys.platform == "win32":
            import msvcrt

            # A lock there also stops reading, so it is on a byte far beyond the file's end.
            os.lseek(file.fileno(), 2**31 - 2, os.SEEK_SET)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        problem = "is in use by another sweep; wait for that to end, or name another file"
        raise ScenarioError(f"the checkpoint {path} {problem}") from None
    except OSError:
        return  # Some network file systems have no locks, and a sweep must still run there.


def _read_runs(file: IO[bytes], path: Path) -> dict[tuple[str, int], Any]:
    done, whole = {}, file.tell()
    for number, line in enumerate(file, start=2):
        if not line.endswith(b"\n"):
            break  # The process was killed while writing it.
        try:
            run = json.loads(line)
            done[run["cell"], run["seed"]] = dict(run["measures"])
        except (ValueError, KeyError, TypeError):
            raise ScenarioError(f"{path}, line {number} is damaged; delete that line") from None
        whole += len(line)
    file.truncate(whole)
    return done


def _read_header(line: bytes, path: Path) -> tuple[int, Scenario, dict[str, Any]]:
    try:
        theirs = json.loads(line)
        kind, version, settings = theirs["kind"], int(theirs["format"]), dict(theirs["settings"])
    except (ValueError, KeyError, TypeError):
        kind = None
    if kind != _KIND:
        raise ScenarioError(f"{path} is not a sweep's checkpoint; name a new file")
    if version > FORMAT:
        raise ScenarioError(f"{path} is in format {version}; upgrade metro-des to resume it")
    # Through a Scenario, so that keys added in a later release take their defaults.
    return version, Scenario.from_dict(theirs.get("scenario")), settings


def _append(file: IO[bytes], record: Mapping[str, Any]) -> None:
    # Bytes that a full disk had left in a buffer would fail again when the file is closed.
    line = memoryview(json.dumps(record).encode() + b"\n")
    while line:
        line = line[os.write(file.fileno(), line) :]
