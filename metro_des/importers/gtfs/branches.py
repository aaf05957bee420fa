"""The one line of stations that a route's trips lie along, if there is one."""

from collections import Counter
from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np

from metro_des.errors import bad
from metro_des.importers.gtfs.report import Report
from metro_des.importers.gtfs.trips import Timing, Trip

_RARE = 0.05


def find_line(
    trips: list[Trip], branch: int | None, report: Report
) -> tuple[list[str] | None, list[Trip]]:
    """The stations in the order of direction 0, and the trips as far as they run among them.

    There are none if the route has branches and none is chosen, if it comes round again, or if
    its trains often pass one another.
    """
    patterns = _oriented(trips)
    is_simple = all(len(set(pattern)) == len(pattern) for pattern in patterns)
    patterns = {pattern for pattern in patterns if len(set(pattern)) == len(pattern)}
    branches = sorted(p for p in patterns if not any(_is_within(p, q) for q in patterns - {p}))
    if branch is None:
        line = _merged(branches) if is_simple else None
        if line is not None and _passing(line, trips) > _RARE * len(trips):
            report.assume("Its trains pass one another, which needs the tracks of a network.")
            line = None
        return line, trips
    if not 1 <= branch <= len(branches):
        choices = (f"{n}: {p[0]} to {p[-1]}, {len(p)} stations" for n, p in enumerate(branches, 1))
        problem = f"must be one of {'; '.join(choices)}" if branches else "the route has none"
        raise bad("branch", branch, problem)
    places = {name: place for place, name in enumerate(branches[branch - 1])}
    parts = {timing: _along(timing, places) for timing in {trip.timing for trip in trips}}
    kept = []
    for trip in trips:
        if (part := parts[trip.timing]) is None:
            report.leave_out("of other branches", trip.id)
        else:
            kept.append(trip._replace(timing=part))
    if cut := sum(
        len(p.stations) < len(t.timing.stations) for t in trips if (p := parts[t.timing])
    ):
        report.assume(
            f"{cut:,} trips of other branches run only where they share this one's track."
        )
    return list(places), kept


def _passing(line: list[str], trips: Sequence[Trip]) -> int:
    """How many trips pass another that goes the same way."""
    rows, is_inbound = {}, {}
    for timing in {trip.timing for trip in trips}:
        known = ~np.isnan(timing.departure)
        places = np.array([line.index(name) for name in timing.stations])[known]
        order, is_inbound[timing] = places.argsort(), places[0] > places[-1]
        times = np.append(timing.departure[:-1], timing.arrival[-1])[known][order]
        rows[timing] = np.interp(range(len(line)), places[order], times, np.nan, np.nan)
    count = 0
    for step in (1, -1):
        own = [
            t.start + rows[t.timing][::step] for t in trips if is_inbound[t.timing] == (step < 0)
        ]
        passes = np.zeros(len(own), bool)
        starts = np.fmin.reduce(own, axis=1) if own else np.zeros(0)
        for leaves, comes in pairwise(np.transpose(own)):
            on = np.flatnonzero(~np.isnan(leaves + comes))
            on = on[np.lexsort((comes[on], starts[on], leaves[on]))]
            passes[on] |= comes[on] < np.maximum.accumulate(comes[on])
        count += int(passes.sum())
    return count


def _oriented(trips: Sequence[Trip]) -> set[tuple[str, ...]]:
    """Each stopping pattern, turned to run the way of the longest in direction 0."""
    counts = Counter((trip.timing.stations, trip.direction == "1") for trip in trips)
    longest, inbound = max(counts, key=lambda key: (len(key[0]), counts[key], not key[1]))
    place = {name: -n if inbound else n for n, name in enumerate(longest)}
    patterns = set()
    for stations, inbound in counts:
        shared = [place[name] for name in stations if name in place]
        is_reversed = shared[0] > shared[-1] if len(shared) > 1 else inbound
        patterns.add(stations[::-1] if is_reversed else stations)
    return patterns


def _is_within(pattern: Sequence[str], other: Sequence[str]) -> bool:
    rest = iter(other)
    return all(name in rest for name in pattern)


def _merged(patterns: Sequence[Sequence[str]]) -> list[str] | None:
    """The one order of stations that fits every pattern, if there is just one."""
    links = {link for pattern in patterns for link in pairwise(pattern)}
    sorter: TopologicalSorter[str] = TopologicalSorter()
    for before, after in links:
        sorter.add(after, before)
    try:
        line = list(sorter.static_order())
    except CycleError:
        return None
    return line if links.issuperset(pairwise(line)) else None


def _along(timing: Timing, places: dict[str, int]) -> Timing | None:
    """The longest stretch of a trip that keeps to the line, in one direction."""
    best, first = range(0), 0
    for end, name in enumerate(timing.stations, start=1):
        if name not in places:
            first = end
            continue
        steps = np.sign(np.diff([places[n] for n in timing.stations[max(first, end - 3) : end]]))
        first = end - 2 if len(set(steps)) > 1 else first
        best = max(best, range(first, end), key=len)
    timed = [place for place in best if not np.isnan(timing.departure[place])]
    return timing.part(slice(timed[0], timed[-1] + 1)) if timed[1:] else None
