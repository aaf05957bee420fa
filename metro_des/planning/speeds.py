"""The speed allowed at each position on a path, and how incidents change it."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from itertools import pairwise

from metro_des.planning.layout import on_the_way
from metro_des.planning.paths import Path
from metro_des.policies.base import INSTANT, TOLERANCE
from metro_des.policies.driving import Zones
from metro_des.scenario import Scenario
from metro_des.scenario.incidents import SlowOrder
from metro_des.scenario.network import Network
from metro_des.scenario.places import slowed_links, slowed_stretch


class SpeedMap:
    """Speed limits by the position of a train's head. The lowest of overlapping limits holds."""

    def __init__(
        self, limits: Iterable[tuple[float, float, float]], top_speed: float, lap: float
    ) -> None:
        """`limits` are (start, end, speed). `lap` is a loop's length, or 0 for an open path."""
        self._lap = lap
        limits = [limit for limit in limits if limit[2] < top_speed]
        if lap:
            # No run between stops is longer than a lap, so it starts and ends within these.
            limits = [(a + n * lap, b + n * lap, v) for a, b, v in limits for n in (-1, 0, 1, 2)]
        edges = sorted({edge for start, end, _ in limits for edge in (start, end)})
        self._ends = [*edges, math.inf]
        self._speeds = [top_speed] * len(self._ends)
        for start, end, speed in limits:
            for zone in range(bisect_right(edges, start), bisect_right(edges, end)):
                self._speeds[zone] = min(self._speeds[zone], speed)
        for zone, (speed, following) in reversed(list(enumerate(pairwise(self._speeds)))):
            if speed == following:
                del self._ends[zone], self._speeds[zone]
        self._everywhere = ((math.inf, self._speeds[0]),) if len(self._ends) == 1 else None

    def ahead(self, position: float, distance: float) -> Zones:
        """The zones in the next `distance` metres, as a driver at `position` sees them."""
        if self._everywhere:
            return self._everywhere
        here = position % self._lap if self._lap else position
        first = bisect_right(self._ends, here + TOLERANCE)
        last = max(bisect_right(self._ends, here + distance - TOLERANCE), first)
        zones = [(self._ends[zone] - here, self._speeds[zone]) for zone in range(first, last)]
        return (*zones, (math.inf, self._speeds[last]))


class Speeds:
    """The speed limits on one path, through a run."""

    def __init__(self, scenario: Scenario, path: Path, is_timed: bool) -> None:
        """For trains that have times of their own to keep, or for the others."""
        lasting = path.limits if is_timed else path.limits + path.usual_speeds
        orders = [
            (order, limit)
            for order in scenario.resolved.incidents
            if isinstance(order, SlowOrder)
            for limit in temporary_limits(scenario, order, path)
        ]
        self.changes = sorted({time for order, _ in orders for time in (order.start, order.end)})
        """When the limits change."""
        self._maps = []
        for time in (-math.inf, *self.changes):
            in_force = [limit for order, limit in orders if order.start <= time < order.end]
            self._maps.append(SpeedMap([*lasting, *in_force], path.train.max_speed, path.lap))
        self.usual = self._maps[0]

    def zones(self, time: float, position: float, stop: float) -> Zones:
        """The speeds allowed from `position` to `stop`, as a driver sees them at `time`."""
        period = bisect_right(self.changes, time + INSTANT) if self.changes else 0
        return self._maps[period].ahead(position, stop - position)


def temporary_limits(
    scenario: Scenario, order: SlowOrder, path: Path
) -> list[tuple[float, float, float]]:
    """Where an incident's speed limit holds on a path: until the train's tail is past it."""
    railway, tail = scenario.resolved.railway, path.train.length
    if not isinstance(railway, Network):
        return [on_the_way(path.direction, *slowed_stretch(order, railway), order.speed, tail)]
    slowed, links = (
        slowed_links(order, railway),
        pairwise(path.stations + path.stations[: bool(path.lap)]),
    )
    return [
        (path.position(place), path.position(place + 1) + tail, order.speed)
        for place, link in enumerate(links)
        if link in slowed
    ]
