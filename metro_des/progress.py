"""A progress bar for work that turns out to be long."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

PATIENCE = 2.0
"""Seconds of work before a bar appears."""


def has_an_audience() -> bool:
    """Whether a terminal or a notebook would show a bar."""
    return bool(sys.stderr and sys.stderr.isatty()) or "ipykernel" in sys.modules


class Progress:
    """That of a run or an appraisal, in simulated minutes. It is shown on standard error."""

    def __init__(self, is_shown: bool) -> None:
        self.is_shown, self._started = is_shown, time.monotonic()
        self._bar: Any = None
        self._runs = 0

    def begin_run(self) -> None:
        """The clock starts again."""
        self._runs += 1

    def show(self, seconds: float, of: float) -> None:
        """So many simulated seconds are done."""
        if not self.is_shown or time.monotonic() < self._started + PATIENCE:
            return
        if self._bar is None:
            from tqdm import tqdm

            layout = "{desc} {percentage:3.0f}%|{bar}| {n:.0f}/{total:.0f} simulated min"
            self._bar = tqdm(total=of / 60, bar_format=layout, leave=False)
        self._bar.n, self._bar.total = min(max(seconds, 0.0), of) / 60, of / 60
        self._bar.set_description_str(f"Round {self._runs}" if self._runs > 1 else "Running")

    def close(self) -> None:
        """Take the bar away."""
        if self._bar is not None:
            self._bar.close()


_current: ContextVar[Progress | None] = ContextVar("progress", default=None)


@contextmanager
def watched(wanted: bool | None = None) -> Iterator[Progress]:
    """All the runs within share one bar. The outermost use says whether it is `wanted`."""
    if (progress := _current.get()) is not None:
        yield progress
        return
    progress = Progress(has_an_audience() if wanted is None else wanted)
    token = _current.set(progress)
    try:
        yield progress
    finally:
        _current.reset(token)
        progress.close()
