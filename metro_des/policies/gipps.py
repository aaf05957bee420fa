"""Gipps's car-following model, as Carreón, Gershenson and Pineda (2017) extend it for trains."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated, ClassVar

from pydantic import Field

from metro_des.errors import bad
from metro_des.physics.motion import TOLERANCE, Piece
from metro_des.policies.base import BuiltIn
from metro_des.policies.driving import Driver, Driving, Plan, Traction, Zones
from metro_des.spec import LONGEST_LINE, Acceleration, Distance, Number

_MOST_STEPS = 5_000_000


class Gipps(BuiltIn, Driving):
    """Every `reaction_time`, take the lower of a free speed and a safe speed.

    The driver keeps `safe_distance` behind the train ahead, expects it to brake at
    `expected_braking`, and can always stop within `vision`. A stop, and the end of the movement
    authority, are obstacles of no length and no speed. Steps that no other train or incident can
    affect are worked out ahead; `every_step` turns that off, to check that it changes nothing.
    """

    kind: ClassVar[str] = "gipps"
    reaction_time: Annotated[Number, Field(ge=0.05, le=10)] = 2 / 3
    safe_distance: Distance = 150.0
    expected_braking: Acceleration = 3.0
    vision: Annotated[Number, Field(ge=10, le=LONGEST_LINE)] = 3000.0
    every_step: bool = False

    def check(self, train: Traction) -> None:
        if getattr(train, "mass", None) is not None:
            problem = "has its own law of acceleration; remove train.mass, or drive 'kinematic'"
            raise bad("kind", self.kind, problem)
        if self.expected_braking < train.braking:
            problem = f"must be at least train.braking ({train.braking:g}), or trains would collide"
            raise bad("expected_braking", self.expected_braking, problem)

    def driver(self, train: Traction) -> Driver:
        return _shared_driver(self, train)


class _GippsDriver(Driver):
    def __init__(self, style: Gipps, train: Traction) -> None:
        super().__init__()
        self.tick = style.reaction_time
        self.steps_always = style.every_step
        self._safe_distance, self._vision = style.safe_distance, style.vision
        self._expected_braking = style.expected_braking
        self._braking, self._surge = train.braking, 2.5 * train.acceleration * self.tick

    def keep_back(self, speed_ahead: float) -> float:
        return self._safe_distance - speed_ahead * speed_ahead / (2 * self._expected_braking)

    def stopping_distance(self, speed: float) -> float:
        """Where to put a phantom obstacle so that braking starts at once."""
        return speed * self.tick + speed * speed / (2 * self._braking)

    def _run_freely(self, stop: float, zones: Zones) -> Sequence[Piece]:
        return self._steps(0.0, stop, stop, zones, _MOST_STEPS)

    def safe_until(self, run: Sequence[Piece], authority: float) -> float:
        steps = bisect_right(run, authority, key=lambda piece: self._needs(piece[1], piece[2]))
        return 0.0 if self.steps_always else run[max(steps - 1, 0)][0]

    def plan(self, speed: float, stop: float, authority: float, zones: Zones) -> Plan:
        pieces = self._steps(speed, stop, authority, zones, 1 if self.steps_always else _MOST_STEPS)
        return pieces, pieces[-1][0]

    def _needs(self, here: float, speed: float) -> float:
        """How far off an obstacle must be not to have slowed the step that ends in this state."""
        tick, braking = self.tick, self._braking
        return here + speed * tick / 2 + speed * speed / (2 * braking) + braking * tick * tick / 8

    def _steps(
        self, speed: float, stop: float, limit: float, zones: Zones, most: int
    ) -> list[Piece]:
        """One step against the obstacle at `limit`, then as many as it cannot affect.

        The obstacle only ever moves away, so those steps are right wherever it goes.
        """
        tick, here = self.tick, 0.0
        pieces: list[Piece] = []
        after = self._next_speed(here, speed, limit, zones)
        while speed or after:
            pieces.append((len(pieces) * tick, here, speed, (after - speed) / tick))
            here, speed = here + (speed + after) * tick / 2, after
            if len(pieces) == most:
                break
            after = self._next_speed(here, speed, stop, zones)
            if limit < stop and self._needs(here + (speed + after) * tick / 2, after) > limit:
                break
        return [*pieces, (len(pieces) * tick, here, speed, 0.0)]

    def _next_speed(self, here: float, speed: float, obstacle: float, zones: Zones) -> float:
        tick, braking, zone = self.tick, self._braking, 0
        while zones[zone][0] <= here + TOLERANCE:
            zone += 1
        top = zones[zone][1]
        share = speed / top
        after = top
        if share < 1 - 1e-9:
            after = min(speed + self._surge * (1 - share) * math.sqrt(0.025 + share), top)
        while zone + 1 < len(zones):
            # A lower limit is an obstacle as far beyond its start as it takes to stop from it.
            start, lower = zones[zone][0], zones[zone + 1][1]
            slowed = self._safe(speed, start - here + lower * lower / (2 * braking))
            after, zone = min(after, max(slowed, lower) if speed <= lower else slowed), zone + 1
        safe = self._safe(speed, min(obstacle - here, self._vision))
        return max(min(after, safe), speed - braking * tick, 0.0)

    def _safe(self, speed: float, gap: float) -> float:
        tick, braking = self.tick, self._braking
        spare = gap - speed * tick / 2
        if spare < braking * tick * tick / 8:
            # The formula only creeps up on an obstacle. This speed, then 0, ends exactly at it.
            return spare / tick if spare > TOLERANCE else 0.0
        return math.sqrt(braking * braking * tick * tick + 2 * braking * spare) - braking * tick


_shared_driver = lru_cache(maxsize=16)(_GippsDriver)
"""A driver keeps nothing but its free runs, and those take long to work out step by step."""
