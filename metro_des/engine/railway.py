"""What the trains of one run share."""

import math
from functools import lru_cache, partial

import simpy

from metro_des.engine.cab import Cab
from metro_des.engine.orders import Orders
from metro_des.engine.planned import PlannedHeadways
from metro_des.engine.recorder import Recorder
from metro_des.engine.road import Road
from metro_des.engine.routes import Trip
from metro_des.engine.rules import Rules
from metro_des.engine.traffic import Traffic
from metro_des.events import Array
from metro_des.scenario import Scenario
from metro_des.scenario.streams import stream

_BATCH = 128
"""Trips that share a random stream, since starting one costs more than a call at a station."""


def _draw_batch(seed: int, stops: int, batch: int, lap: int) -> Array:
    return stream(seed, "dwell", batch, lap).random((_BATCH, stops))


class Railway:
    """The line in operation."""

    def __init__(
        self,
        env: simpy.Environment,
        scenario: Scenario,
        seed: int,
        rules: Rules,
        planned: PlannedHeadways,
        notes: Recorder,
    ) -> None:
        self.env, self.scenario, self.seed = env, scenario, seed
        self.rules, self.planned, self.recorder = rules, planned, notes
        directions = range(2 if scenario.line.layout == "two-way" else 1)
        self.traffic = [Traffic(Road(env, scenario, rules.driver, way)) for way in directions]
        self.platforms = [platform for each in self.traffic for platform in each.road.platforms]
        if len(directions) == 2:
            self._build_terminals()
        self.end = math.inf
        self.orders = Orders(scenario)
        self.aboard = 0
        self.trip_of: dict[Cab, Trip] = {}
        """The trains that are on the line, and the trip that each is working."""
        self._batch = lru_cache(maxsize=8)(partial(_draw_batch, seed, len(scenario.line.stations)))

    def _build_terminals(self) -> None:
        line = self.scenario.line
        for station, berths in zip(
            (0, len(line.stations) - 1), line.terminal_platforms, strict=True
        ):
            shared = simpy.Resource(self.env, berths)
            for platform in self.platforms:
                if platform.station == station:
                    platform.berth, platform.is_terminal = shared, True

    def close(self, time: float) -> None:
        """Let nobody arrive or board from `time` on."""
        self.end = time
        for platform in self.platforms:
            platform.last_entry = math.nextafter(time, -math.inf)

    def draws(self, trip: Trip, lap: int) -> list[float]:
        """A random number for each stop of one trip or lap, whatever else the run draws."""
        batch, row = divmod(trip.slot + _BATCH // 2, _BATCH)
        draws: list[float] = self._batch(batch, lap + trip.route.direction)[row].tolist()
        return draws

    @property
    def finished(self) -> bool:
        """Whether boarding is over and everyone has been delivered."""
        return self.env.now >= self.end and not self.aboard
