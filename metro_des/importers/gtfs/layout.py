"""The one line of stations that a route's trips lie along, and the distances between them."""

from collections import Counter
from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np
import pandas as pd

from metro_des.arrays import Array
from metro_des.errors import ScenarioError, bad
from metro_des.importers.gtfs.feed import Feed
from metro_des.importers.gtfs.schedule import Run, parsed

_EARTH = 6_371_000.0
_UNITS = {"metres": 1.0, "kilometres": 1000.0, "miles": 1609.344, "feet": 0.3048}


def find_line(runs: list[Run], branch: int | None, notes: list[str]) -> tuple[list[str], list[Run]]:
    """The stations in the order of direction 0, and the trips as far as they run among them."""
    patterns = _oriented(runs)
    branches = sorted(
        p for p in patterns if not any(_is_within(p, other) for other in patterns - {p})
    )
    choices = "; ".join(
        f"{number}: {p[0]} to {p[-1]}, {len(p)} stations" for number, p in enumerate(branches, 1)
    )
    if branch is None:
        if (line := _merged(branches)) is None:
            raise ScenarioError(
                f"the route branches; choose one with --branch N (branch=N): {choices}"
            )
        return line, runs
    if not 1 <= branch <= len(branches):
        raise bad("branch", branch, f"must be one of {choices}")
    line = list(branches[branch - 1])
    parts = [_along(run, {name: place for place, name in enumerate(line)}) for run in runs]
    if cut := sum(
        len(r.shifts) for r, p in zip(runs, parts, strict=True) if r.stations != p.stations
    ):
        notes.append(f"{cut:,} trips of other branches run only where they share this one's track.")
    return line, [part for part in parts if len(part.stations) > 1]


def _oriented(runs: Sequence[Run]) -> set[tuple[str, ...]]:
    """Each stopping pattern, turned to run the way of the longest in direction 0."""
    counts = Counter((run.stations, run.inbound) for run in runs)
    for stations, _ in counts:
        if len(set(stations)) < len(stations):
            twice = Counter(stations).most_common(1)[0][0]
            raise ScenarioError(
                f"trips call at {twice} twice, so the route is circular or doubles back; that is "
                'not imported: describe it with layout = "loop"'
            )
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


def _along(run: Run, places: dict[str, int]) -> Run:
    """The longest stretch of a trip that keeps to the line, in one direction."""
    best, first = slice(0, 0), 0
    for end, name in enumerate(run.stations, start=1):
        if name not in places:
            first = end
            continue
        steps = np.sign(np.diff([places[n] for n in run.stations[max(first, end - 3) : end]]))
        first = end - 2 if len(set(steps)) > 1 else first
        best = slice(first, end) if end - first > best.stop - best.start else best
    return run.part(best)


def link_lengths(
    feed: Feed, line: Sequence[str], runs: Sequence[Run], stops: pd.DataFrame, notes: list[str]
) -> Array:
    """Metres between neighbours: from the feed's distances, else its shapes, else coordinates."""
    where = stops.groupby("name")[["latitude", "longitude"]].mean().loc[list(line)].to_numpy()
    if np.isnan(where).any():
        raise ScenarioError(
            f"stops.txt: {line[np.isnan(where).any(axis=1).argmax()]} has no coordinates"
        )
    points = _flat(where, where.mean(axis=0))
    straight = np.maximum(np.hypot(*np.diff(points, axis=0).T), 1.0)
    stated = _stated(line, runs)
    # Track is no shorter than the straight line, and the units differ by more than its detours do.
    for unit, metres in _UNITS.items():
        if (stated > 0).all() and 0.95 <= metres * stated.sum() / straight.sum() < 1.52:
            notes.append(f"Distances are the feed's shape_dist_traveled, taken to be in {unit}.")
            return np.asarray(np.maximum(metres * stated, 1.0))
    shape = max(runs, key=lambda run: len(run.stations)).shape
    if shape and feed.has("shapes.txt"):
        along = abs(np.diff(_project(points, _flat(_shape(feed, shape), where.mean(axis=0)))))
        if 0.95 <= along.sum() / straight.sum() < 2:
            notes.append(
                "The feed has no usable stop distances, so they are measured along its shape."
            )
            return np.asarray(np.maximum(along, straight))
    notes.append(
        "The feed has no usable distances or shapes, so distances are straight lines between the "
        "stations' coordinates, and a little short."
    )
    return np.asarray(straight)


def _stated(line: Sequence[str], runs: Sequence[Run]) -> Array:
    found: dict[frozenset[str], float] = {}
    for run in {run.stations: run for run in runs if not np.isnan(run.distance).all()}.values():
        for link, length in zip(pairwise(run.stations), np.diff(run.distance), strict=True):
            if length > 0:
                found.setdefault(frozenset(link), length)
    return np.array([found.get(frozenset(link), 0.0) for link in pairwise(line)])


def _shape(feed: Feed, shape: str) -> Array:
    columns = ["shape_pt_sequence", "shape_pt_lat", "shape_pt_lon"]
    rows = feed.read("shapes.txt", ["shape_id", *columns], only=[shape])
    sequence, *degrees = (parsed(rows, "shapes.txt", column, required=True) for column in columns)
    return np.column_stack(degrees)[np.argsort(sequence)]


def _flat(degrees: Array, centre: Array) -> Array:
    """Metres north and east of a centre. Within a city the Earth's curve does not matter."""
    north, east = np.radians((degrees - centre + 180) % 360 - 180).T
    return np.column_stack([_EARTH * north, _EARTH * east * np.cos(np.radians(centre[0]))])


def _project(points: Array, path: Array) -> Array:
    """How far along a path its nearest place to each point is."""
    if len(path) < 2:
        return np.zeros(len(points))
    steps = np.diff(path, axis=0)
    lengths, found = np.hypot(*steps.T), []
    for point in points:
        share = np.clip(
            ((point - path[:-1]) * steps).sum(axis=1) / np.maximum(lengths**2, 1e-9), 0, 1
        )
        nearest = np.hypot(*(path[:-1] + share[:, None] * steps - point).T).argmin()
        found.append(lengths[:nearest].sum() + share[nearest] * lengths[nearest])
    return np.array(found)
