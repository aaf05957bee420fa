"""The work that motors and brakes do, found from the motion that a train had."""

from typing import NamedTuple

import numpy as np

from metro_des.arrays import Array
from metro_des.compiled import helper, over_arrays
from metro_des.physics.forces import GRAVITY, Dynamics
from metro_des.physics.motion import TOLERANCE
from metro_des.physics.terrain import Terrain

JOULES_PER_KWH = 3.6e6


class Efforts(NamedTuple):
    """Parts of some pieces of motion, in each of which a train either pulls or brakes."""

    piece: Array
    """The index of the piece that each is a part of."""
    after: Array
    """The seconds from the start of that piece."""
    seconds: Array
    speed: Array
    """The speed at the start."""
    metres: Array
    force: Array
    """The mean newtons at the wheels, which are negative in braking."""


def efforts(
    train: Dynamics,
    terrain: Terrain,
    load: Array,
    position: Array,
    speed: Array,
    rate: Array,
    seconds: Array,
) -> Efforts:
    """Give the efforts that move a train through some pieces of constant acceleration.

    Each piece has its `load` in kilograms, and starts at a `position` on the terrain.
    """
    start = terrain.within_lap(position)
    length = (speed + np.maximum(speed + rate * seconds, 0.0)) / 2 * seconds
    piece, since, until = _between_knots(terrain.knots[:, 0], start, length)

    def force_at(metres: Array, speeds: Array) -> Array:
        gradient = terrain.gradient_at(start[piece] + metres)
        of_train = train.inertia * rate[piece] + train.force_to_hold(speeds, gradient)
        return np.asarray(of_train + load[piece] * (rate[piece] + GRAVITY * gradient))

    # To hold its speed over a crest, a train goes from pulling to braking.
    inward = (until - since) / 4
    first, last = (force_at(at, speed[piece]) for at in (since + inward, until - inward))
    first, last = (3 * first - last) / 2, (3 * last - first) / 2
    turns = np.flatnonzero((rate[piece] == 0) & (first * last < 0))
    turn = since[turns] + 4 * inward[turns] * first[turns] / (first - last)[turns]
    piece = np.insert(piece, turns, piece[turns])
    since, until = np.insert(since, turns + 1, turn), np.insert(until, turns, turn)

    entry, exit_ = (
        np.sqrt(np.maximum(speed[piece] ** 2 + 2 * rate[piece] * at, 0.0)) for at in (since, until)
    )
    # These are the means by distance of the speed and of its square.
    mean = 2 / 3 * _ratio(entry**2 + entry * exit_ + exit_**2, entry + exit_)
    force = force_at((since + until) / 2, mean)
    force += train.aerodynamic * ((entry**2 + exit_**2) / 2 - mean**2)
    after, lasts = (
        _ratio(2 * since, speed[piece] + entry),
        _ratio(2 * (until - since), entry + exit_),
    )
    return Efforts(piece, after, lasts, entry, until - since, force)


def _ratio(above: Array, below: Array) -> Array:
    return np.asarray(np.divide(above, below, out=np.zeros(len(above)), where=below > 0))


def _between_knots(knots: Array, start: Array, length: Array) -> tuple[Array, Array, Array]:
    """Cut pieces at the knots. Give each part's piece, and its two ends in metres along that."""
    first = knots.searchsorted(start + TOLERANCE, "right")
    cuts = np.maximum(knots.searchsorted(start + length - TOLERANCE) - first, 0)
    piece = np.repeat(np.arange(len(start)), cuts + 1)
    part = np.arange(len(piece)) - ((cuts + 1).cumsum() - cuts - 1)[piece]
    until = np.where(part < cuts[piece], knots[first[piece] + part] - start[piece], length[piece])
    return piece, np.where(part > 0, np.roll(until, 1), 0.0), until


class Flows(NamedTuple):
    """Spells in each of which a train's electrical power changes evenly, by train and then time."""

    train: Array
    line: Array
    start: Array
    seconds: Array
    watts: Array
    """The power for traction at the start, which is negative while the train regenerates."""
    growth: Array
    """The watts that are added in each second."""
    auxiliary: Array


DRAWN, REGENERATED, WANTED, OFFERED = range(4)
"""The sums that `add_by_step` keeps. Each train either wants or offers energy in one step."""


@over_arrays
def add_by_step(flows: Flows, start: float, step: float, steps: int, joules: Array) -> None:
    """Add the energy of some flows to `joules`, which has a row for each line and step in turn.

    So many `steps` of `step` seconds begin at `start`. Anything outside them is left out.
    """
    end, row, train, drawn, regenerated = start + steps * step, 0, -1, 0.0, 0.0
    for flow in range(len(flows.train)):
        began = flows.start[flow]
        time, ends = max(began, start), min(began + flows.seconds[flow], end)
        number = int((time - start) // step)
        while time < ends and number < steps:
            if train != flows.train[flow] or row != flows.line[flow] * steps + number:
                _add(joules, row, drawn, regenerated)
                train, row = flows.train[flow], flows.line[flow] * steps + number
                drawn = regenerated = 0.0
            until = min(start + (number + 1) * step, ends)
            watts = flows.watts[flow] + flows.growth[flow] * ((time + until) / 2 - began)
            drawn += (max(watts, 0.0) + flows.auxiliary[flow]) * (until - time)
            regenerated += max(-watts, 0.0) * (until - time)
            time, number = until, number + 1
    _add(joules, row, drawn, regenerated)


@helper
def _add(joules: Array, row: int, drawn: float, regenerated: float) -> None:
    joules[row, DRAWN] += drawn
    joules[row, REGENERATED] += regenerated
    if drawn > regenerated:
        joules[row, WANTED] += drawn
    else:
        joules[row, OFFERED] += regenerated
