"""A road: one running line, with its platforms, signals and speed limits."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import simpy

from metro_des.engine.platform import Platform
from metro_des.engine.speeds import SpeedMap
from metro_des.policies.base import INSTANT, TOLERANCE
from metro_des.policies.driving import Driver, Zones
from metro_des.scenario import Scenario
from metro_des.scenario.incidents import SlowOrder
from metro_des.scenario.routes import Pattern


def road_positions(scenario: Scenario, direction: int) -> list[float]:
    """Where a road's stops are. Inbound, positions are negated so that they still rise."""
    positions = scenario.line.positions
    return [-position for position in reversed(positions)] if direction else positions


def speed_map(scenario: Scenario, direction: int, time: float | None = None) -> SpeedMap:
    """The permanent limits and those in force at `time`, each lasting until the tail is past it."""
    train, line = scenario.train, scenario.line
    limits = [(limit.start, limit.end, limit.speed, train.length) for limit in line.speed_limits]
    limits += [
        (*order.between, order.speed, train.length)
        for order in scenario.incidents
        if isinstance(order, SlowOrder) and time is not None and order.start <= time < order.end
    ]
    ends = [*line.positions[1:], *([line.positions[0] + line.length] if line.length else [])]
    for station, end in zip(line.stations, ends, strict=False):
        if speed := station.link_speed_back if direction else station.link_speed:
            limits.append((station.position, end, speed, 0.0))
    along = [(-b, tail - a, v) if direction else (a, b + tail, v) for a, b, v, tail in limits]
    return SpeedMap(along, train.max_speed, line.length or 0.0)


@dataclass(frozen=True, slots=True)
class Stop:
    """A platform as a train comes to it."""

    count: int
    lap: int
    place: int
    """Which of the road's platforms it is."""
    position: float
    """Where the head of a train stands."""
    platform: Platform


class Road:
    """Track that trains use in one direction.

    Stops are counted along the road. On a loop, stops and positions go on rising lap after lap.
    """

    def __init__(
        self, env: simpy.Environment, scenario: Scenario, driver: Driver, direction: int
    ) -> None:
        line = scenario.line
        self.env, self.driver = env, driver
        self.direction = direction
        self.lap = line.length or 0.0
        self.train_length = scenario.train.length
        self.platforms = [Platform(env, name, n, direction) for n, name in enumerate(line.names)]
        self.platforms = self.platforms[::-1] if direction else self.platforms
        self.signals = scenario.signalling.install(env, line._extent(self.train_length, direction))
        orders = [incident for incident in scenario.incidents if isinstance(incident, SlowOrder)]
        self.changes = sorted({time for order in orders for time in (order.start, order.end)})
        """When the speed limits change."""
        self._speeds = [speed_map(scenario, direction, time) for time in (None, *self.changes)]
        self._positions = road_positions(scenario, direction)
        self._patterns: dict[Pattern, Sequence[Stop]] = {}

    def zones(self, time: float, position: float, stop: float) -> Zones:
        """The speeds allowed from `position` to `stop`, as a driver sees them at `time`."""
        period = bisect_right(self.changes, time + INSTANT) if self.changes else 0
        return self._speeds[period].ahead(position, stop - position)

    def stop(self, count: int) -> Stop:
        """The stop that is `count` stops along the road."""
        lap, place = divmod(count, len(self.platforms))
        position = lap * self.lap + self._positions[place]
        return Stop(count, lap, place, position, self.platforms[place])

    def stops(self, pattern: Pattern) -> Sequence[Stop]:
        """The stops of a pattern, on the first lap."""
        if pattern not in self._patterns:
            self._patterns[pattern] = [self.stop(count) for count in pattern]
        return self._patterns[pattern]


def standing_room(scenario: Scenario, driver: Driver) -> int:
    """How many trains fill a two-way line, terminals and all, so that none of them can move."""
    room, length = sum(scenario.line.terminal_platforms), scenario.train.length
    for direction in (0, 1):
        road = Road(simpy.Environment(), scenario, driver, direction)
        first, *_, last = road_positions(scenario, direction)
        head = last - length
        while head > first + TOLERANCE:
            tail, room = head - length, room + 1
            head = min(road.signals.behind(tail), tail - driver.keep_back(0.0))
    return room
