"""A train's speed envelope: how it runs to a stand under its forces, over gradients and limits.

The run is made of exact pieces of constant acceleration. Each has the acceleration of its middle,
and is short enough for that to vary by only a few per cent.
"""

from collections.abc import Sequence
from math import inf, sqrt
from typing import Any, NamedTuple

import numpy as np

from metro_des.arrays import Array, row_type
from metro_des.compiled import helper, over_own_arrays
from metro_des.physics.forces import GRAVITY, UNLIMITED, Dynamics
from metro_des.physics.terrain import Terrain

CRAWL = 0.1
"""The least speed at which a train is driven to keep its time, in m/s."""
_SAME = 1e-7
"""Two positions, speeds or times that are closer than this are equal."""
_RATE_SHARE, _RATE_FLOOR = 0.04, 0.002
"""In one piece, the speed may alter the acceleration by this share plus so many m/s²."""
_RATE_BY_GRADIENT = 0.04
"""In one piece, the gradient may alter the acceleration by so many m/s²."""
_SPEED_STEP = 3.0
"""The most by which the speed changes in one piece, unless the acceleration stays the same."""
_CRUISING_SPEEDS = 8
"""The cruising speeds that are compared. The energy hardly varies near the best one."""

_TRAIN = row_type(**dict.fromkeys(Dynamics._fields, "f8"))
_TOP, _CRUISE, _COASTING, _LEAST = range(4)


class Pace(NamedTuple):
    """How a driver takes a run. The default is as fast as possible."""

    top: float = UNLIMITED
    """The speed that the train never passes, even if it must brake."""
    cruise: float = UNLIMITED
    """The speed above which the motors are off. The train may roll faster downhill."""
    coasting: float = 0.0
    """The metres before the stop from which the train coasts."""
    least: float = 0.0
    """The speed that the motors still keep up over those metres."""


class Envelopes:
    """The runs that one train, with one load, can make over a terrain.

    A run starts at a `position` on the terrain. Its `stop`, its `authority` and the ends of its
    speed `zones` count from there, in metres.
    """

    def __init__(self, train: Dynamics, terrain: Terrain) -> None:
        self._train, self._terrain = np.array([tuple(train)], _TRAIN), terrain

    def run(
        self,
        position: float,
        speed: float,
        stop: float,
        authority: float,
        zones: Sequence[tuple[float, float]],
        pace: Pace,
    ) -> Array:
        """Give the pieces that take the train from a `speed` to a stand at its `authority`."""
        track = self._terrain.knots, self._terrain.within_lap(position), np.array(zones, float)
        pieces = np.empty((128, 4))
        while True:
            count = _write_run(
                self._train, *track, speed, stop, authority, np.array(pace, float), pieces
            )
            if count <= len(pieces):
                return pieces[:count]
            pieces = np.empty((count, 4))

    def pace_to_take(
        self,
        seconds: float,
        position: float,
        stop: float,
        zones: Sequence[tuple[float, float]],
        coasts: bool,
    ) -> Pace:
        """Give the pace at which a run from a stand takes so many seconds, or else the fastest.

        A train that `coasts` has the cruising speed and the coasting point that take least work.
        """
        track = self._terrain.knots, self._terrain.within_lap(position), np.array(zones, float)
        found = np.array(Pace(), float)
        _find_pace(self._train, *track, stop, seconds, coasts, found, np.empty((0, 4)))
        pace = Pace._make(found.tolist())
        if not pace.coasting:
            return pace
        # A train that a signal has stopped must get back to about the speed that it would have had.
        pieces = self.run(position, 0.0, stop, stop, zones, pace)[:-1]
        first = max(pieces[:, 1].searchsorted(stop - pace.coasting + 2 * _SAME) - 1, 0)
        return pace._replace(least=max(pace.least, 0.97 * float(pieces[first:, 2].min())))


@helper
def _drag(train: Any, gradient: float, speed: float) -> float:
    resistance = train.rolling + (train.viscous + train.aerodynamic * speed) * speed
    return float(resistance + train.mass * GRAVITY * gradient)


@helper
def _rate(train: Any, gradient: float, speed: float, wish: float, most: float) -> float:
    """Give the acceleration nearest to a `wish`, between coasting and full power."""
    force = train.max_power / speed if train.max_force * speed > train.max_power else inf
    coasting = -_drag(train, gradient, speed) / train.inertia
    powered = coasting + min(force, train.max_force) / train.inertia
    return float(max(min(max(wish, coasting), powered, most), -train.braking))


@helper
def _longest_piece(train: Any, gradient: float, speed: float, rate: float, wish: float) -> float:
    """Give the metres over which a change of speed leaves an acceleration about as it is."""
    if rate == 0:
        return inf
    force = min(train.max_force, train.inertia * train.acceleration + _drag(train, gradient, speed))
    at_full_power = train.max_power / max(force, 1.0)
    force_by_speed = train.viscous + 2 * train.aerodynamic * (speed + _SPEED_STEP)
    change = _SPEED_STEP if rate > 0 else min(_SPEED_STEP, speed / 2)
    if wish >= 0 and speed >= 0.999 * at_full_power:
        force_by_speed += train.max_power / (speed * speed)
    elif wish > 0 and rate > 0:
        change = min(change, at_full_power - speed)
    seconds = change / abs(rate)
    if force_by_speed > 0:
        # More than half would overshoot the speed at which the forces balance.
        share = min(_RATE_SHARE + _RATE_FLOOR / abs(rate), 0.5)
        seconds = min(seconds, share * train.inertia / force_by_speed)
    return float((speed + rate * seconds / 2) * seconds)


@helper
def _until_event(
    speed: float, rate: float, wanted: float, allowed: float, spare: float, braking: float
) -> float:
    """Give the metres until a train has the speed that is wanted or allowed, or must brake.

    It has `spare` metres more than it needs to brake in.
    """
    metres = spare / (1 + rate / braking) if rate > -braking else inf
    if rate > 0:
        goal = wanted if speed < wanted - _SAME else allowed
    else:
        goal = max(wanted if speed > wanted + _SAME else 0.0, speed / 2)
    return min(metres, (goal * goal - speed * speed) / (2 * rate)) if rate else metres


@helper
def _next_piece(
    train: Any,
    gradient: float,
    change: float,
    speed: float,
    wanted: float,
    allowed: float,
    spare: float,
    room: float,
) -> tuple[float, float]:
    """Give the acceleration and the metres of a piece. The `gradient` has a `change` by metre."""
    if speed > allowed + _SAME:
        # A limit that was imposed at short notice: get down to it first.
        return -train.braking, min((speed**2 - allowed**2) / (2 * train.braking), room)
    wish = inf if speed < wanted - _SAME else -inf if speed > wanted + _SAME else 0.0
    most = train.acceleration if speed < allowed - _SAME else 0.0
    rate = _rate(train, gradient, speed, wish, most)
    room = min(room, _longest_piece(train, gradient, speed, rate, wish))
    room = min(room, _RATE_BY_GRADIENT / (GRAVITY * abs(change))) if change else room
    half = min(room, _until_event(speed, rate, wanted, allowed, spare, train.braking)) / 2
    rate = _rate(train, gradient + change * half, sqrt(speed**2 + 2 * rate * half), wish, most)
    return rate, min(room, _until_event(speed, rate, wanted, allowed, spare, train.braking))


@helper
def _exit_speed(zones: Array, zone: int, authority: float, braking: float) -> float:
    """Give the fastest that the zones after one, and the end of the authority, let a train go."""
    end = min(zones[zone, 0], authority)
    squared = 2 * braking * (authority - end)
    for later in range(zone + 1, len(zones)):
        squared = min(squared, zones[later, 1] ** 2 + 2 * braking * (zones[later - 1, 0] - end))
    return sqrt(squared)


@helper
def _put(pieces: Array, row: int, time: float, here: float, speed: float, rate: float) -> int:
    if row < len(pieces):
        pieces[row, 0], pieces[row, 1], pieces[row, 2], pieces[row, 3] = time, here, speed, rate
    return row + 1


@helper
def _drive(
    train: Any,
    track: tuple[Array, float, Array],
    speed: float,
    stop: float,
    authority: float,
    pace: Array,
    pieces: Array,
) -> tuple[int, float, float]:
    """Write as much of a run as `pieces` has room for. Give its pieces, seconds and joules."""
    (knots, origin, zones), coasts_from = track, stop - pace[_COASTING]
    count, time, work, here, last_rate = 0, 0.0, 0.0, 0.0, inf
    knot, beyond = 0, len(knots) - 1
    while beyond - knot > 1:
        middle = (knot + beyond) // 2
        knot, beyond = (middle, beyond) if knots[middle, 0] <= origin else (knot, middle)
    for zone in range(len(zones)):
        end, allowed = min(zones[zone, 0], authority), min(zones[zone, 1], pace[_TOP])
        leaving = _exit_speed(zones, zone, authority, train.braking)
        while here < end - _SAME:
            spare = end - here - (speed**2 - leaving**2) / (2 * train.braking)
            if spare <= _SAME:
                break
            while knots[knot + 1, 0] - origin <= here + _SAME:
                knot += 1
            change, room = knots[knot, 2], min(end, knots[knot + 1, 0] - origin) - here
            gradient = knots[knot, 1] + change * (origin + here - knots[knot, 0])
            wanted = min(pace[_CRUISE], allowed)
            if here < coasts_from - _SAME:
                room = min(room, coasts_from - here)
            else:
                wanted = min(wanted, pace[_LEAST])
            rate, metres = _next_piece(train, gradient, change, speed, wanted, allowed, spare, room)
            if rate != last_rate:
                count, last_rate = _put(pieces, count, time, here, speed, rate), rate
            then = sqrt(max(speed**2 + 2 * rate * metres, 0.0))
            drag = _drag(train, gradient + change * metres / 2, sqrt((speed**2 + then**2) / 2))
            work += max(train.inertia * rate + drag, 0.0) * metres
            time, here, speed = time + 2 * metres / (speed + then), here + metres, then
        if speed > leaving + _SAME:
            if last_rate != -train.braking:
                last_rate = -train.braking
                count = _put(pieces, count, time, here, speed, last_rate)
            then = sqrt(max(leaving**2, speed**2 - 2 * train.braking * (end - here)))
            then = then if leaving else 0.0
            time, speed = time + (speed - then) / train.braking, then
        here = end
    return _put(pieces, count, time, authority, 0.0, 0.0), time, work


@over_own_arrays
def _write_run(
    trains: Array,
    knots: Array,
    origin: float,
    zones: Array,
    speed: float,
    stop: float,
    authority: float,
    pace: Array,
    pieces: Array,
) -> int:
    return _drive(trains[0], (knots, origin, zones), speed, stop, authority, pace, pieces)[0]


@helper
def _adjust(run: Any, pace: Array, part: int, quick: float, slow: float) -> bool:
    """Set one part of a pace so that a run takes its seconds, between a value that is too `quick`
    and one that should be too `slow`. If that one is not, take it, and give false.
    """
    pace[part] = quick
    early = _try(run, pace)[0]
    pace[part] = slow
    late = _try(run, pace)[0]
    if late < 0:
        return False
    # This is the Illinois method: a line through both ends, of which one that stays is halved.
    last = 0.0
    for _ in range(100):
        if early >= 0:
            break
        pace[part] = quick + (slow - quick) * early / (early - late)
        error = _try(run, pace)[0]
        if abs(error) < _SAME:
            return True
        if error < 0:
            quick, early, late = pace[part], error, late / 2 if last < 0 else late
        else:
            slow, late, early = pace[part], error, early / 2 if last > 0 else early
        last = error
    pace[part] = quick
    return True


@helper
def _try(run: Any, pace: Array) -> tuple[float, float]:
    """Give the seconds by which a run at a pace takes too long, and its joules of traction."""
    train, track, stop, seconds, no_pieces = run
    _, time, work = _drive(train, track, 0.0, stop, stop, pace, no_pieces)
    return time - seconds, work


@over_own_arrays
def _find_pace(
    trains: Array,
    knots: Array,
    origin: float,
    zones: Array,
    stop: float,
    seconds: float,
    coasts: bool,
    pace: Array,
    no_pieces: Array,
) -> None:
    run = trains[0], (knots, origin, zones), stop, seconds, no_pieces
    if _try(run, pace)[0] > -10 * _SAME:
        return
    mean, highest = max(stop / seconds, CRAWL), 0.0
    for zone in range(len(zones)):
        highest = max(highest, zones[zone, 1])
    highest = min(highest, sqrt(2 * trains[0].braking * stop))
    # On a long descent even a train that only rolls may be early, and must then brake.
    if not (coasts and _adjust(run, pace, _CRUISE, highest, mean / 10)):
        _adjust(run, pace, _TOP, highest, mean)
        return
    lowest, pace[_LEAST] = pace[_CRUISE], mean / 2
    best = _try(run, pace)[1], lowest, 0.0
    for step in range(1, _CRUISING_SPEEDS + 1):
        pace[_CRUISE] = lowest + (highest - lowest) * (step / _CRUISING_SPEEDS) ** 2
        # A faster train must coast for longer.
        if not _adjust(run, pace, _COASTING, pace[_COASTING], stop):
            break
        error, work = _try(run, pace)
        if abs(error) < 1e-3 and work < best[0]:
            best = work, pace[_CRUISE], pace[_COASTING]
    pace[_CRUISE], pace[_COASTING] = best[1], best[2]
