"""What a timetable needs where trains turn: time to reverse, and platforms."""

from collections import defaultdict, deque
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from metro_des.importers.gtfs.report import Report
from metro_des.importers.gtfs.running import Running
from metro_des.importers.gtfs.trips import Trip

TURNAROUND, PLATFORMS = 60.0, 2
"""Assumed, unless the timetable needs a shorter time or more platforms."""
_RUN_IN, _RUN_OUT, _LONGEST_LAYOVER = 45.0, 15.0, 1800.0
"""Seconds for which a platform is taken before a train stands at it, after, and at most."""


def turnarounds(running: Running, report: Report) -> dict[str, float]:
    """For the stations at which a block or a trip reverses in less than the usual time."""
    found: dict[str, float] = defaultdict(lambda: TURNAROUND)
    blocks = defaultdict(list)
    for trip in running.trips:
        blocks[trip.block].append(trip)
    for last, trip in (pair for name, own in blocks.items() if name for pair in pairwise(own)):
        layover, (here, onward) = _leaves(trip) - _arrives(last), trip.timing.stations[:2]
        if layover < (0 if last.timing.stations[-1] == here else TURNAROUND):
            report.repair(
                "a block has no time for its next trip, so another train runs that", trip.block
            )
        elif last.timing.stations[-2:] == (onward, here):
            found[here] = min(found[here], layover)
    for timing in dict.fromkeys(trip.timing for trip in running.trips):
        names, stood = timing.stations, timing.departure - timing.arrival
        for place in (p for p in range(1, len(names) - 1) if names[p - 1] == names[p + 1]):
            found[names[place]] = min(found[names[place]], max(stood[place], running.dwell))
    return {station: float(seconds) for station, seconds in found.items() if seconds < TURNAROUND}


def platforms(running: Running) -> dict[str, int]:
    """For the stations at which more trains than usual are between two trips at once."""
    ends: dict[tuple[str, ...], tuple[list[float], list[Trip]]] = defaultdict(lambda: ([], []))
    for trip in running.trips:
        ends[trip.timing.stations[:-3:-1]][0].append(_arrives(trip))
        ends[trip.timing.stations[:2]][1].append(trip)
    found: dict[str, int] = {}
    for (station, _), (arrivals, departures) in ends.items():
        if (needed := _most_at_once(sorted(arrivals), departures, running.dwell)) > PLATFORMS:
            found[station] = min(max(found.get(station, 0), needed), 100)
    return found


def _most_at_once(arrivals: Sequence[float], departures: Sequence[Trip], dwell: float) -> int:
    """Each departure takes the train that has waited longest, or else one from the depot."""
    waiting, stays = deque(arrivals), []
    for trip in departures:
        leaves = _leaves(trip)
        while waiting and waiting[0] < leaves - _LONGEST_LAYOVER:
            stays.append((waiting[0], waiting.popleft() + dwell))
        comes = min(trip.start + trip.timing.arrival[0], leaves - TURNAROUND)
        is_ready = waiting and waiting[0] <= leaves - TURNAROUND
        stays.append((waiting.popleft() if is_ready else comes, leaves))
    since, until = np.sort([*stays, *((time, time + dwell) for time in waiting)], axis=0).T
    gone = (until + _RUN_OUT).searchsorted(since - _RUN_IN, "right")
    return int((np.arange(1, len(since) + 1) - gone).max())


def _leaves(trip: Trip) -> float:
    return trip.start + float(trip.timing.departure[0])


def _arrives(trip: Trip) -> float:
    return trip.start + float(trip.timing.arrival[-1])
