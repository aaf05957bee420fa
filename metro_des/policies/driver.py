"""What every driver does: plan a train's motion in pieces of constant acceleration.

A driver sees the world from the cab. Every time and distance here counts from now and from the
head of the train, so the same situation always gives the same plan.
"""

import math
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from metro_des.physics.envelope import CRAWL
from metro_des.physics.motion import Piece
from metro_des.physics.motions import Motion
from metro_des.physics.terrain import Terrain
from metro_des.policies.base import INSTANT

_NOTCH = 0.98
MOST_KEPT = 5_000
"""The most runs of one kind that a driver remembers."""

Zones: TypeAlias = tuple[tuple[float, float], ...]
"""The speed allowed ahead: for each zone the distance at which it ends, and its speed."""
Plan: TypeAlias = tuple[Sequence[Piece], float]
"""What the train will do, and the seconds until the driver must look again. At 0 seconds, only a
change ahead can alter the plan."""
Driven: TypeAlias = tuple[float, float, int]
"""Of a plan that a train has taken up: those seconds, any position at which it ends in a stand,
and its number of pieces."""


class FreeRun(NamedTuple):
    """A run from a stand to a stand on a clear line."""

    driver: "Driver"
    """The driver who makes the run, and who plans anew if anything is in the way."""
    top_speed: float
    """The speed in m/s that the driver keeps below, besides the limits."""
    pieces: Sequence[Piece]

    @property
    def seconds(self) -> float:
        """The time that the run takes."""
        return self.pieces[-1][0]


class Driver(ABC):
    """Plans the motion of the trains in one run."""

    tick = 0.0
    """For a driver who acts in steps and watches the train ahead, their length in seconds."""
    steps_always = False
    spare_share = 0.0
    """The share that is added to the fastest running time of a train without a timetable."""
    feels_forces = False
    """Whether `facing` matters, so that a run depends on where it is and on the train's load."""

    def __init__(self) -> None:
        self._free_runs: dict[tuple[float, Zones], Sequence[Piece]] = {}
        self._speeds: dict[tuple[float, float, Zones], float] = {}

    def free_run(self, stop: float, zones: Zones) -> Sequence[Piece]:
        """From a stand to a stand at the `stop` with nothing in the way: the same every time."""
        if (run := self._free_runs.get((stop, zones))) is None:
            if len(self._free_runs) > MOST_KEPT:
                self._free_runs.clear()
            run = self._free_runs[stop, zones] = self._run_freely(stop, zones)
        return run

    def facing(self, terrain: Terrain, position: float, load: int) -> "Driver":
        """Give the driver for a run from a position on a terrain, with so many passengers."""
        return self

    def timed_run(self, seconds: float, stop: float, zones: Zones) -> FreeRun:
        """Give the free run that takes so many seconds, or else the fastest."""
        speed = self.speed_to_take(seconds, stop, zones)
        return FreeRun(self, speed, self.free_run(stop, no_faster_than(zones, speed)))

    def varied_run(self, seconds: float, stop: float, zones: Zones) -> FreeRun:
        """Give a driver and a top speed for some seconds that were drawn, and will not recur.

        The pieces may be left out, since the limits of the moment have yet to be applied.
        """
        return FreeRun(self, self.speed_for_about(seconds, stop, zones), ())

    def speed_to_take(self, seconds: float, stop: float, zones: Zones) -> float:
        """The top speed at which a free run takes so many seconds, or else the highest."""
        if (speed := self._speeds.get((seconds, stop, zones))) is None:
            if len(self._speeds) > MOST_KEPT:
                self._speeds.clear()
            speed = self._speeds[seconds, stop, zones] = self._find_speed(seconds, stop, zones)
        return speed

    def _find_speed(self, seconds: float, stop: float, zones: Zones) -> float:
        from scipy.optimize import brentq

        def late(speed: float) -> float:
            return self._run_freely(stop, no_faster_than(zones, speed))[-1][0] - seconds

        highest = max(allowed for _, allowed in zones)
        if late(highest) > -INSTANT:
            return highest
        lowest = max(stop / seconds, CRAWL)
        return lowest if late(lowest) <= 0 else float(brentq(late, lowest, highest, xtol=1e-9))

    def speed_for_about(self, seconds: float, stop: float, zones: Zones) -> float:
        """The same to within 1%, from so few speeds that their runs are soon all known."""
        highest = max(allowed for _, allowed in zones)

        def takes(notch: int) -> float:
            return self.free_run(stop, no_faster_than(zones, highest * _NOTCH**notch))[-1][0]

        slowest = math.ceil(math.log(min(max(stop / seconds, CRAWL) / highest, 1), _NOTCH))
        notch = bisect_left(range(slowest), seconds, key=takes)
        if notch and seconds - takes(notch - 1) < takes(notch) - seconds:
            notch -= 1
        return highest * _NOTCH**notch

    @abstractmethod
    def _run_freely(self, stop: float, zones: Zones) -> Sequence[Piece]: ...

    @abstractmethod
    def safe_until(self, run: Sequence[Piece], authority: float) -> float:
        """For how many seconds from its start a free run can still stop within `authority`."""

    @abstractmethod
    def plan(self, speed: float, stop: float, authority: float, zones: Zones) -> Plan:
        """Drive towards the `stop`, never passing `authority`, which is no farther."""

    @abstractmethod
    def stopping_distance(self, speed: float) -> float:
        """The metres it takes to stop on demand."""

    def review_of(self, motion: Motion, run: Sequence[Piece], authority: float) -> float:
        """`safe_until`, for a train whose motion follows that free run."""
        return self.safe_until(run, authority)

    def drive(self, motion: Motion, time: float, stop: float, limit: float, zones: Zones) -> Driven:
        """Have a train follow a new `plan`. Here the `stop` and the `limit` are on its path."""
        position, speed = motion.state(time)
        pieces, review = self.plan(speed, stop - position, limit - position, zones)
        motion.follow(time, position, pieces)
        _, distance, last_speed, _ = pieces[-1]
        return review, -math.inf if last_speed else position + distance, len(pieces)

    def keep_back(self, speed_ahead: float) -> float:
        """How far short of the tail ahead a driver who watches it means to be able to stop."""
        return -math.inf


def no_faster_than(zones: Zones, speed: float) -> Zones:
    """The zones of a train that keeps below a speed of its own."""
    return tuple([(end, speed if speed < allowed else allowed) for end, allowed in zones])
