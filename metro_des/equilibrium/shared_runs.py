"""Runs that need not be made again, for plans that differ only in their prices."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache

import numpy as np

from metro_des.analysis.record import Record
from metro_des.arrays import Array
from metro_des.scenario import Scenario

_PRICES = {
    *("fare", "fare_per_km", "fares", "value_of_time", "willingness_to_pay", "correlation"),
    *("denied_wait_weight", "outside_weight", "standing_weight", "platform_area"),
    *("crowding_multiplier", "crowding_per_density", "cost_coefficient", "returns_to_density"),
    *("cost_per_train_hour", "cost_per_train", "cost_per_kwh"),
    *("cost_of_public_funds", "cost_per_case"),
}
"""The other keys of `economics` steer the route choice or the cool-down."""
_MOST_PASSENGERS = 500_000
"""In all the runs that are kept. That is about 100 MB."""


def is_price(key: str) -> bool:
    """Whether a dotted key can only change a run by changing who stays at home."""
    section, name, *_ = [*key.replace("[", ".").split("."), ""]
    return section == "infection" or (section == "economics" and name in _PRICES)


class SharedRuns:
    """The latest runs of one plan and seed, by who travelled in them.

    A run is of the day as it is expected `until` some time, which is infinite for the real day.
    """

    def __init__(self) -> None:
        self._records: dict[tuple[float, bytes], Record] = {}

    def find(self, until: float, travels: Array, scenario: Scenario) -> Record | None:
        """The run for these people, with all that is known of it, as one of `scenario`."""
        if (record := self._records.pop((until, np.packbits(travels).tobytes()), None)) is not None:
            record = copy.copy(record)
            record.scenario = scenario
        return record

    def keep(self, until: float, travels: Array, record: Record) -> None:
        """Keep a run, and drop those that were last wanted longest ago if there is no room."""
        self._records[until, np.packbits(travels).tobytes()] = record
        while len(self._records) * max(len(travels), 10_000) > _MOST_PASSENGERS:
            del self._records[next(iter(self._records))]


_shared: ContextVar[SharedRuns | None] = ContextVar("shared", default=None)
shared_runs = _shared.get
"""Those that the appraisal under way may use, if any."""


@contextmanager
def sharing_runs(family: str | None) -> Iterator[None]:
    """Appraisals within use the runs of earlier ones of the same `family`, if it is given."""
    token = _shared.set(_runs_of(family))
    try:
        yield
    finally:
        _shared.reset(token)


@lru_cache(maxsize=1)
def _runs_of(family: str | None) -> SharedRuns | None:
    """A process keeps those of its latest family only."""
    return None if family is None else SharedRuns()


forget_runs = _runs_of.cache_clear
