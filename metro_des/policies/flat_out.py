"""Driving at constant rates of acceleration and braking."""

import math
from collections.abc import Sequence

from metro_des.physics.envelope import CRAWL
from metro_des.physics.motion import (
    MOST_IN_ONE_ZONE,
    TOLERANCE,
    Piece,
    flat_out,
    last_moment_to_brake,
    seconds_to_review,
)
from metro_des.physics.motions import Motion
from metro_des.policies.driver import Driven, Driver, Plan, Zones


class SteadyBraking(Driver):
    """A driver who brakes at one constant rate, and at the last moment."""

    def __init__(self, braking: float, spare_share: float) -> None:
        super().__init__()
        self._braking, self.spare_share = braking, spare_share

    def stopping_distance(self, speed: float) -> float:
        return speed * speed / (2 * self._braking)

    def _run_freely(self, stop: float, zones: Zones) -> Sequence[Piece]:
        return self.plan(0.0, stop, stop, zones)[0]

    def safe_until(self, run: Sequence[Piece], authority: float) -> float:
        return last_moment_to_brake(run, authority, self._braking)

    def review_of(self, motion: Motion, run: Sequence[Piece], authority: float) -> float:
        return motion.safe_for(authority, self._braking)


class FlatOut(SteadyBraking):
    """The driver of a train that gains speed at one constant rate, whatever its load and track."""

    def __init__(self, acceleration: float, braking: float, spare_share: float = 0.0) -> None:
        super().__init__(braking, spare_share)
        self._acceleration = acceleration

    def speed_for_about(self, seconds: float, stop: float, zones: Zones) -> float:
        if zones[1:]:
            return super().speed_for_about(seconds, stop, zones)
        return max(speed_for(stop, seconds, self._acceleration, self._braking), CRAWL)

    def plan(self, speed: float, stop: float, authority: float, zones: Zones) -> Plan:
        distance, (zone_end, allowed) = max(authority, 0.0), zones[0]
        if zone_end >= distance and speed <= allowed:
            rows = [[0.0] * 4 for _ in range(MOST_IN_ONE_ZONE)]
            count = flat_out(rows, speed, distance, allowed, self._acceleration, self._braking)
            pieces = [(time, here, fast, rate) for time, here, fast, rate in rows[:count]]
        else:
            pieces = self._fastest(speed, distance, zones)
        return pieces, seconds_to_review(pieces, is_restricted=authority < stop)

    def drive(self, motion: Motion, time: float, stop: float, limit: float, zones: Zones) -> Driven:
        (position, speed), (zone_end, allowed) = motion.state(time), zones[0]
        if zone_end < limit - position or speed > allowed:
            return super().drive(motion, time, stop, limit, zones)
        # A restricted train does this every second, so a kernel writes its plan.
        up, is_restricted = self._acceleration, limit - position < stop - position
        return motion.drive_flat_out(up, self._braking, time, allowed, limit, is_restricted)

    def _fastest(self, speed: float, distance: float, zones: Zones) -> list[Piece]:
        """The quickest way to stand still after `distance` metres."""
        up, down = self._acceleration, self._braking
        pieces: list[Piece] = []
        time = here = 0.0
        for end, allowed, leaving in self._with_exit_speeds(distance, zones):
            if speed > allowed:
                # A limit that was imposed at short notice: get down to it first.
                slowed = math.sqrt(max(allowed**2, speed**2 - 2 * down * (end - here)))
                pieces.append((time, here, speed, -down))
                time += (speed - slowed) / down
                here += (speed**2 - slowed**2) / (2 * down)
                speed = slowed
            room, squared = max(end - here, 0.0), speed * speed
            meeting = (2 * up * down * room + down * squared + up * leaving**2) / (up + down)
            peak = math.sqrt(min(allowed * allowed, meeting, squared + 2 * up * room))
            if (gain := (peak * peak - squared) / (2 * up)) > TOLERANCE / 10:
                pieces.append((time, here, speed, up))
                time, here, speed = time + (peak - speed) / up, here + gain, peak
            braking = min(max(speed * speed - leaving**2, 0.0) / (2 * down), end - here)
            if (cruise := end - here - braking) > TOLERANCE and speed:
                pieces.append((time, here, speed, 0.0))
                time, here = time + cruise / speed, here + cruise
            if speed > leaving:
                left = math.sqrt(max(leaving**2, speed**2 - 2 * down * braking)) if leaving else 0
                pieces.append((time, here, speed, -down))
                time, speed = time + (speed - left) / down, left
            here = end
        pieces.append((time, distance, 0.0, 0.0))
        return pieces

    def _with_exit_speeds(self, distance: float, zones: Zones) -> list[tuple[float, float, float]]:
        """Each zone's end and speed, and the fastest that the zones after it let one leave it."""
        starts = [0.0, *(end for end, _ in zones[:-1])]
        found, leaving = [], 0.0
        for start, (end, allowed) in zip(reversed(starts), reversed(zones), strict=True):
            if start < distance or not start:
                end = min(end, distance)
                found.append((end, allowed, min(leaving, allowed)))
                leaving = min(allowed, math.sqrt(leaving**2 + 2 * self._braking * (end - start)))
        return found[::-1]


def least_running_time(length: float, speed: float, acceleration: float, braking: float) -> float:
    """Seconds from a stand to a stand, going no faster than `speed`."""
    lag = (1 / acceleration + 1 / braking) / 2
    peak = min(speed, math.sqrt(length / lag))
    return length / peak + lag * peak


def speed_for(length: float, seconds: float, acceleration: float, braking: float) -> float:
    """The inverse of `least_running_time`: the top speed at which a link takes so many seconds."""
    lag = (1 / acceleration + 1 / braking) / 2
    return 2 * length / (seconds + math.sqrt(max(seconds * seconds - 4 * lag * length, 0.0)))
