"""Distances on the ground. Within a city the Earth's curve does not matter."""

import numpy as np

from metro_des.arrays import Array

EARTH = 6_371_000.0


def apart(one: Array, other: Array) -> Array:
    """The metres between places, each of which is a latitude and a longitude in its last axis."""
    north, east = np.moveaxis(np.radians((one - other + 180) % 360 - 180), -1, 0)
    middle = np.radians(one[..., 0] + other[..., 0]) / 2
    return np.asarray(EARTH * np.hypot(north, east * np.cos(middle)))


def flat(degrees: Array, centre: Array) -> Array:
    """Metres north and east of a centre."""
    north, east = np.radians((degrees - centre + 180) % 360 - 180).T
    return np.column_stack([EARTH * north, EARTH * east * np.cos(np.radians(centre[0]))])


def on_the_earth(latitude: Array, longitude: Array) -> Array:
    """The places, with NaN for any that is impossible, or is 0, 0 far from all the others."""
    places = np.column_stack([latitude, longitude])
    is_real, is_zero = (abs(latitude) <= 90) & (abs(longitude) <= 180), ~places.any(axis=1)
    if not (abs(places[is_real & ~is_zero]) < 1).all(axis=1).any():
        is_real &= ~is_zero
    return np.where(is_real[:, None], places, np.nan)


def along(shape: Array, stops: Array) -> Array:
    """How many metres along a shape each stop is, in their order; NaN for any that is far off it.

    A shape may pass a place twice, so the stops are matched together and not one by one.
    """
    stops, shape = flat(stops, shape[0]), flat(shape, shape[0])
    steps = np.diff(shape, axis=0)
    lengths, offsets = np.hypot(*steps.T), stops[:, None] - shape[:-1]
    share = ((offsets * steps).sum(axis=2) / np.maximum(lengths**2, 1e-9)).clip(0, 1)
    miss = np.hypot(*np.moveaxis(offsets - share[..., None] * steps, 2, 0))
    metres = lengths.cumsum() - lengths * (1 - share)
    # Some feeds give both directions one shape.
    costs = np.nan_to_num(miss).clip(max=1000)
    forward, backward = _in_order(costs), len(steps) - 1 - _in_order(costs[:, ::-1])
    each = np.arange(len(stops))
    best = forward if costs[each, forward].sum() <= costs[each, backward].sum() else backward
    return np.where(miss[each, best] < 300, metres[each, best], np.nan)


def _in_order(costs: Array) -> Array:
    """For each row a column, never before that of the row above, with the least total cost."""
    totals = costs.copy()
    for row in range(1, len(costs)):
        totals[row] += np.minimum.accumulate(totals[row - 1])
    columns = [costs.shape[1] - 1]
    for total in totals[::-1]:
        columns.append(int(total[: columns[-1] + 1].argmin()))
    return np.array(columns[:0:-1])
