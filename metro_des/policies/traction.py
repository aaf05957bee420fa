"""Driving a train that has a mass, under the forces of its motors, its resistance and gravity."""

import math
from functools import lru_cache
from typing import NamedTuple

from metro_des.physics.envelope import CRAWL, Envelopes, Pace
from metro_des.physics.forces import Stock
from metro_des.physics.motions import Motion
from metro_des.physics.terrain import LEVEL, Terrain
from metro_des.policies.driver import MOST_KEPT, Driven, Driver, FreeRun, Plan, Zones
from metro_des.policies.flat_out import SteadyBraking
from metro_des.policies.signalling import REPORT_INTERVAL

_STEADY = 2 * REPORT_INTERVAL
"""Assumed: the seconds for which a restricted train must be able to keep a speed that it gains."""
_MOST_STARTS = 4_000
"""The most places and loads for which one kind of train remembers its runs: about 40 MB."""


class _Start(NamedTuple):
    """Where a run starts, and the kilograms of the band of load that the train is in."""

    terrain: Terrain = LEVEL
    position: float = 0.0
    load: float = 0.0


class UnderForces(SteadyBraking):
    """A driver with one start and one pace: by default flat out, empty and on the level."""

    feels_forces = True

    def __init__(
        self,
        stock: Stock,
        spare_share: float,
        coasts: bool,
        start: _Start = _Start(),  # noqa: B008
        pace: Pace = Pace(),  # noqa: B008
    ) -> None:
        super().__init__(stock.empty.braking, spare_share)
        self._stock, self._coasts, self._start, self._pace = stock, coasts, start, pace
        self._envelopes = Envelopes(stock.empty.carrying(start.load), start.terrain)
        self._elsewhere: dict[_Start, Driver] = {}
        self._timed_runs: dict[tuple[float, float, Zones], FreeRun] = {}

    def facing(self, terrain: Terrain, position: float, load: int) -> Driver:
        start = _Start(terrain, round(terrain.within_lap(position), 6), self._stock.band_of(load))
        if start == self._start:
            return self
        if (driver := self._elsewhere.get(start)) is None:
            if len(self._elsewhere) > _MOST_STARTS:
                self._elsewhere.clear()
            driver = self._elsewhere[start] = self._with(start, self._pace)
        return driver

    def timed_run(self, seconds: float, stop: float, zones: Zones) -> FreeRun:
        if (run := self._timed_runs.get((seconds, stop, zones))) is None:
            if len(self._timed_runs) > MOST_KEPT:
                self._timed_runs.clear()
            run = self._timed_runs[seconds, stop, zones] = self.varied_run(seconds, stop, zones)
        return run

    def varied_run(self, seconds: float, stop: float, zones: Zones) -> FreeRun:
        position = self._start.position
        pace = self._envelopes.pace_to_take(seconds, position, stop, zones, self._coasts)
        driver = self if pace == self._pace else self._with(self._start, pace)
        return FreeRun(driver, math.inf, driver.free_run(stop, zones))

    def plan(self, speed: float, stop: float, authority: float, zones: Zones) -> Plan:
        position, authority = self._start.position, max(authority, 0.0)
        pace = self._pace if authority >= stop else self._held_back(speed, authority)
        rows = self._envelopes.run(position, speed, stop, authority, zones, pace).tolist()
        return list(map(tuple, rows)), rows[_to_review(len(rows), authority < stop)][0]

    def drive(self, motion: Motion, time: float, stop: float, limit: float, zones: Zones) -> Driven:
        position, speed = motion.state(time)
        authority = max(limit - position, 0.0)
        pace = self._pace if limit >= stop else self._held_back(speed, authority)
        pieces = self._envelopes.run(position, speed, stop - position, authority, zones, pace)
        motion.follow(time, position, pieces)
        review = pieces.item(_to_review(len(pieces), limit < stop), 0)
        return review, position + authority, len(pieces)

    def _held_back(self, speed: float, authority: float) -> Pace:
        """Give the pace of a restricted train: no more power than it can use for a while.

        Otherwise a train that follows another would go from full power to full braking and back
        with every report, and use several times the energy.
        """
        empty, (top, cruise, coasting, least) = self._stock.empty, self._pace
        up = min(empty.acceleration, empty.max_force / empty.inertia)
        lag, room = 1 / up + 1 / empty.braking, 2 * authority + speed * speed / up
        steady = (math.sqrt(_STEADY**2 + lag * room) - _STEADY) / lag
        return Pace(top, min(cruise, max(steady, CRAWL)), coasting, least)

    def _with(self, start: _Start, pace: Pace) -> "UnderForces":
        return UnderForces(self._stock, self.spare_share, self._coasts, start, pace)


driver_of = lru_cache(maxsize=16)(UnderForces)
"""A driver keeps nothing but its runs, which the other plans of a sweep can then use."""


def _to_review(pieces: int, is_restricted: bool) -> int:
    """Give the piece at which a driver looks again: the braking if restricted, else the stand."""
    return max(pieces - 1 - is_restricted, 0)
