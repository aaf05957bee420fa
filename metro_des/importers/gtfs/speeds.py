"""The dwell and the link speeds with which a train keeps to the feed's running times."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from metro_des.arrays import Array
from metro_des.importers.gtfs.schedule import Run

ASSUMED_DWELL = 20.0
_RATES = (1.0, 1.2, 1.4)
"""Accelerations to try, in m/s², gentlest first."""
_FASTEST = 90.0


class Running(NamedTuple):
    """How trains run."""

    dwell: float
    acceleration: float
    speeds: Array
    """By direction, then by link in line order."""


def fit_running(
    line: Sequence[str], lengths: Array, runs: Sequence[Run], notes: list[str]
) -> Running:
    """One dwell for every call, and a top speed for each link in each direction."""
    stood = np.concatenate([(run.departure - run.arrival)[1:-1] for run in runs])
    stated = float(np.median(stood[~np.isnan(stood)])) if (stood > 0).any() else 0.0
    dwell = stated or ASSUMED_DWELL
    notes.append(
        f"Every dwell is the feed's median, {dwell:g} s."
        if stated
        else f"The feed has no dwell times, so {dwell:g} s of each link's time is taken as dwell."
    )
    times = _link_times(line, lengths, runs, dwell)
    rate = next((rate for rate in _RATES if (times >= _least(lengths, rate)).all()), _RATES[-1])
    least = _least(lengths, rate)
    short = np.maximum(least - times, 0).sum(axis=1, keepdims=True)
    if short.any():
        spare = np.maximum(times - least, 0)
        kept = np.maximum(1 - short / np.maximum(spare.sum(axis=1, keepdims=True), 1e-9), 0)
        notes.append(
            f"{(times < least).any(axis=0).sum()} links are timed faster than trains can run. "
            + ("Others give up the time." if kept.all() else "Trips take longer than in the feed.")
        )
        times = least + spare * kept
    # A run at top speed v takes length / v + v / rate; the gentler of the two roots is the one.
    speeds = rate * (times - np.sqrt(np.maximum(times**2 - 4 * lengths / rate, 0))) / 2
    notes.append(
        f"Link speeds give the median scheduled times, at an assumed {rate:g} m/s² both ways."
    )
    return Running(dwell, rate, np.clip(speeds, 0.1, _FASTEST).round(3))


def _least(lengths: Array, rate: float) -> Array:
    """The least time for each link, leaving a little of it at a steady speed."""
    top = np.minimum(0.9 * np.sqrt(rate * lengths), _FASTEST)
    return np.asarray(lengths / top + top / rate)


def _link_times(line: Sequence[str], lengths: Array, runs: Sequence[Run], dwell: float) -> Array:
    """The median seconds in motion on each link, by direction."""
    place, positions = {name: n for n, name in enumerate(line)}, np.append(0, lengths.cumsum())
    samples: list[list[list[float]]] = [[[] for _ in lengths] for _ in range(2)]
    for run in runs:
        stops = np.array([place[name] for name in run.stations])
        times = np.append(run.departure[:-1], run.arrival[-1])
        # Stops with no time, or with the time of a neighbour, are timed by their distance.
        known = times > np.append(-np.inf, np.fmax.accumulate(times)[:-1])
        known[:-1] &= times[:-1] < times[-1]
        known[[0, -1]] = True
        along = abs(positions[stops] - positions[stops[0]])
        moving = np.diff(np.interp(along, along[known], times[known])) - dwell
        moving[-1] += dwell
        for before, after, seconds in zip(
            stops.tolist(), stops[1:].tolist(), moving.tolist(), strict=False
        ):
            if abs(after - before) == 1:
                samples[after < before][min(before, after)].append(seconds)
    found = np.array([[np.median(link) if link else np.nan for link in way] for way in samples])
    found = np.where(np.isnan(found), found[::-1], found)
    return np.where(np.isnan(found), _least(lengths, _RATES[0]), found)
