"""The capacity of single track: what a queue of trains achieves, stopping to cross one another."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from metro_des.analysis.capacity.conflicts import Use, limit_of, use_of
from metro_des.analysis.capacity.traffic import HOUR, Limit, Stream, Traffic
from metro_des.analysis.turning import berths_at_end, terminal_at_end


class _Link(NamedTuple):
    """A stream's run over one single link, from a place on its path."""

    lock: int
    place: int
    use: Use
    stands: float
    """The seconds for which its trains then stand at the far end."""


def single_track_limits(traffic: Traffic, headways: Mapping[int, float]) -> Iterator[Limit]:
    """Give a row for each single link, each run of them that is slower yet, and each incident.

    `headways` are the least seconds between trains that follow one another to each platform.
    """
    runs = [run for stream in traffic.streams for run in _runs_of_links(traffic, stream)]
    links = defaultdict[int, list[_Link]](list)
    for link in (link for run in runs for link in run):
        links[link.lock].append(link)
    rows = {}
    for lock, own in links.items():
        ends = sorted(_stations(own[:1]))
        words = traffic.layout.locks.all[lock].name
        uses = [link.use for link in own]
        rows[lock] = limit_of(traffic, uses, traffic.name(*ends), "single-track", words)
    yield from rows.values()
    chains = {}
    for run in (run for run in runs if run[1:]):
        locks, limit = max(_parts(traffic, run, runs), key=lambda each: each[1].occupancy)
        if limit.occupancy > max(rows[lock].occupancy for lock in locks) + 1e-6:
            chains[frozenset(locks)] = limit
    yield from chains.values()
    yield from _single_lines(traffic, headways)


def _runs_of_links(traffic: Traffic, stream: Stream) -> Iterator[list[_Link]]:
    """Give each unbroken run of single links that a stream's trains take."""
    journey, path, run = stream.journey, stream.route.path, list[_Link]()
    dwells = {call.place: call.departure - call.arrival - call.closing for call in journey.calls}
    for signal, _, holds, _ in (route for route in journey.routes if stream.covers(route.signal)):
        for lock, end, way, _ in holds:
            if traffic.layout.locks.all[lock].kind != "single-track":
                continue
            place, use = path.place_at(signal), use_of(traffic, stream, signal, end, way)
            if run and run[-1].place + 1 != place:
                yield run
                run = []
            stopping = stream.route.runs.usual(signal, end).seconds + traffic.setting
            use = use._replace(seconds=max(use.seconds, stopping))
            run.append(_Link(lock, place, use, dwells.get(place + 1, 0.0)))
    yield from [run] if run else []


def _parts(
    traffic: Traffic, run: Sequence[_Link], runs: Sequence[Sequence[_Link]]
) -> Iterator[tuple[list[int], Limit]]:
    """Give the locks and the row of each part of a run, for the trains that take all of the part.

    Trains cross at every station of it. So in as many headways as it has links, one train can go
    through it, and another can then come back.
    """
    for first, end in combinations(range(len(run) + 1), 2):
        locks = [link.lock for link in run[first:end]]
        ways = [list(_over(way, runs)) for way in (locks, locks[::-1])] if locks[1:] else [[], []]
        rates = [
            traffic.busiest([each[0].use[:2] for each in own])[0] if own else np.zeros(0)
            for own in ways
        ]
        trains = min(own.sum() for own in rates)
        seconds = sum(
            rate @ [_through(traffic, each) for each in own] / rate.sum()
            for rate, own in zip(rates, ways, strict=True)
            if trains
        )
        place = traffic.name(*sorted(_stations(run[first:end])))
        occupancy = trains * seconds / len(locks) / HOUR
        yield (
            locks,
            Limit(place, "single-track", trains, occupancy, f"the single track from {place}"),
        )


def _over(locks: list[int], runs: Sequence[Sequence[_Link]]) -> Iterator[Sequence[_Link]]:
    """Give the parts of runs that take some locks in turn."""
    for run in runs:
        own = [link.lock for link in run]
        starts = (n for n, lock in enumerate(own) if lock == locks[0])
        yield from (run[n : n + len(locks)] for n in starts if own[n : n + len(locks)] == locks)


def _through(traffic: Traffic, links: Sequence[_Link]) -> float:
    """Give the seconds from a train's start over some links, until one can start back."""
    layout, (stream, *_), last = traffic.layout, links[-1].use, links[-1]
    seconds = sum(link.use.seconds - traffic.setting + link.stands for link in links) - last.stands
    if last.place + 1 == stream.places.stop and terminal_at_end(layout, stream.journey) is not None:
        berths = layout.locks.all[berths_at_end(layout, stream.journey)]
        if berths.capacity == 1:
            return seconds + max(
                layout.turnarounds[berths.station], 2 * last.stands, traffic.setting
            )
    return seconds + traffic.setting


def _stations(links: Sequence[_Link]) -> tuple[int, int]:
    """Give the stations at the two ends of some links."""
    stations = links[0].use.stream.route.path.stations
    return stations[links[0].place % len(stations)], stations[(links[-1].place + 1) % len(stations)]


def _single_lines(traffic: Traffic, headways: Mapping[int, float]) -> Iterator[Limit]:
    """Give each incident's row. A flight takes one train's run, and a headway for each more."""
    for working in traffic.plan.incidents.single_lines:
        flight, uses = working.lock.capacity, []
        apart = max([working.flight_headway, *(headways.get(link, 0.0) for link in working.ways)])
        for stream in traffic.streams:
            for _, way, _, entry, end in working.transits(
                stream.route.path, stream.journey.section
            ):
                first, last = stream.journey.stops[0], stream.journey.stops[-1]
                if entry < last and end > first:
                    use = use_of(traffic, stream, max(entry, first), min(end, last), way)
                    seconds = use.seconds + (flight - 1) * apart
                    uses.append(use._replace(seconds=seconds / flight))
        if uses:
            place = traffic.name(working.lock.station, working.lock.far_end)
            yield limit_of(traffic, uses, place, "single-track", working.lock.name)
