"""A single line: stations along a track."""

import os
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from metro_des.arrays import Array
from metro_des.errors import FieldError, bad, section
from metro_des.physics.terrain import LEVEL, Profile, Terrain
from metro_des.policies.fixed_block import MOST_BLOCKS
from metro_des.policies.signalling import Extent, Span
from metro_des.scenario.columns import read_as
from metro_des.scenario.railway.chainage import stations_from_links
from metro_des.scenario.railway.connections import CONNECTION_COLUMNS
from metro_des.scenario.railway.gradients import LINE_GRADIENT_COLUMNS, slopes_of_line
from metro_des.scenario.railway.points import LONGEST_POINTS, MOST_SIDINGS, POINTS_COLUMNS, Crossing
from metro_des.scenario.railway.signals import SIGNAL_COLUMNS, Way, signals_by_link
from metro_des.scenario.railway.speed_limits import LINE_LIMIT_COLUMNS, check_limits
from metro_des.scenario.railway.stations import LOCATION_COLUMNS, SETTING_COLUMNS, check_locations
from metro_des.scenario.railway.stretches import MOST_ROWS
from metro_des.scenario.railway.walks import WALK_COLUMNS, Walks, walks_of
from metro_des.spec import (
    Distance,
    Pause,
    Position,
    Positive,
    Spec,
    Speed,
    Whole,
)
from metro_des.tables import Column, Table, fold, read_table
from metro_des.tables.reader import NoHeaders

MOST_STATIONS, MOST_ROUTE_TYPE = 1000, 9999

STATION_COLUMNS = (
    Column("name", "text", aliases=("station", "station name", "stop", "stop name")),
    Column("position", "metres", aliases=("chainage", "km")),
    Column("link_speed", "speed", required=False),
    Column("link_speed_back", "speed", required=False),
    Column("link_tracks", "number", required=False),
    *SETTING_COLUMNS,
    *POINTS_COLUMNS,
)


class Station(Spec):
    """A stop. Its `position` is where the head of a stopped train stands, in metres.

    `link_speed` is the top speed from here to the next station, and `link_speed_back` from there
    to here. With `link_tracks` of 1, both directions share one track to the next station.
    """

    name: Annotated[str, Field(min_length=1, max_length=200, coerce_numbers_to_str=True)]
    position: Position
    link_speed: Speed | None = None
    link_speed_back: Speed | None = None
    min_dwell: Pause | None = None
    dwell_noise: Pause | None = None
    platform_area: Positive | None = None
    link_tracks: Annotated[Whole, Field(ge=1, le=2)] | None = None
    points_length: Annotated[Distance, Field(le=LONGEST_POINTS)] | None = None
    points_speed: Speed | None = None
    sidings: Annotated[Whole, Field(ge=0, le=MOST_SIDINGS)] | None = None


class SpeedLimit(Spec):
    """A limit that binds from when the head reaches `start` until the tail has passed `end`."""

    start: Position
    end: Position
    speed: Speed

    def _check(self) -> None:
        if self.end <= self.start:
            raise bad("end", self.end, f"must be beyond start ({self.start:g})")


def _station_rows(source: Any) -> Any:
    if isinstance(source, str | os.PathLike | pd.DataFrame | Mapping):
        try:
            source = read_table(source, STATION_COLUMNS, most=MOST_STATIONS).records()
        except NoHeaders as error:
            try:
                source = stations_from_links(source, MOST_STATIONS)
            except NoHeaders:
                raise error from None
    if isinstance(source, Sequence) and not 2 <= len(source) <= MOST_STATIONS:
        raise FieldError("", f"has {len(source):,} stations; a line has 2 to {MOST_STATIONS:,}")
    return source


def _limit_rows(source: Any) -> Any:
    if isinstance(source, str | os.PathLike | pd.DataFrame | Mapping):
        check_limits(table := read_table(source, LINE_LIMIT_COLUMNS, most=MOST_ROWS))
        return table.records()
    return source


def _both_ends(platforms: Any) -> Any:
    return platforms if isinstance(platforms, list | tuple) else (platforms, platforms)


Platforms = Annotated[Whole, Field(ge=1, le=100)]


class Line(Spec):
    """The track and its stations, in the order in which trains reach them."""

    listed_if_given: ClassVar[tuple[str, ...]] = ("transfer_time",)
    layout: Literal["one-way", "loop", "two-way"] = "one-way"
    stations: Annotated[tuple[Station, ...], BeforeValidator(_station_rows)]
    length: Distance | None = None
    turnaround: Pause | None = None
    terminal_platforms: Annotated[tuple[Platforms, Platforms], BeforeValidator(_both_ends)] = (
        1,
        1,
    )
    speed_limits: Annotated[tuple[SpeedLimit, ...], BeforeValidator(_limit_rows)] = ()
    gradients: Annotated[Table | None, read_as(LINE_GRADIENT_COLUMNS, most=MOST_ROWS)] = None
    transfer_time: Pause = 120.0
    name: Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)] | None = None
    colour: str | None = None
    locations: Annotated[Table | None, read_as(LOCATION_COLUMNS)] = None
    walks: Annotated[Table | None, read_as(WALK_COLUMNS)] = None
    connections: Annotated[Table | None, read_as(CONNECTION_COLUMNS)] = None
    signals: Annotated[Table | None, read_as(SIGNAL_COLUMNS, most=MOST_BLOCKS)] = None
    route_type: Annotated[Whole, Field(ge=0, le=MOST_ROUTE_TYPE)] | None = None

    @property
    def names(self) -> list[str]:
        """The stations' names, in line order."""
        return [station.name for station in self.stations]

    @property
    def positions(self) -> list[float]:
        """The stations' positions in metres, in line order."""
        return [station.position for station in self.stations]

    @property
    def on_foot(self) -> Walks:
        """The walks within its stations and between them."""
        return walks_of(self.walks, self.names, self.transfer_time)

    @property
    def flat_crossings(self) -> Sequence[Crossing]:
        """None, since a line has no junctions."""
        return ()

    @property
    def single_track(self) -> Mapping[int, int]:
        """For each link on single track, a number that it shares with the way back."""
        single = [n for n, station in enumerate(self.stations) if station.link_tracks == 1]
        return {link: n for n in single for link in (n, 2 * len(self.stations) - 2 - n)}

    def own(self, key: str) -> Array:
        """Each station's own setting; NaN where it has none."""
        return np.array([getattr(station, key) for station in self.stations], float)

    def distances(self, origin: Array, destination: Array) -> Array:
        """The metres that a train runs between stations, which are given by index."""
        positions = np.array(self.positions)
        apart = positions[destination] - positions[origin]
        return np.asarray(apart % self.length if self.length else abs(apart))

    def running_times(self, origin: Array, destination: Array, speed: float) -> Array:
        """Give the seconds between stations at a `speed` in m/s."""
        return self.distances(origin, destination) / speed

    def extent(self, train_length: float, direction: int = 0) -> Extent:
        """The track of one direction, as the signalling sees it."""
        signals, is_loop = self._signals_on(), self.length is not None
        links = [
            Span(start, end, train_length, signals.get(number, ()))
            for number, (start, end) in self._links(direction).items()
        ]
        if not is_loop:
            links.insert(0, Span(links[0].start - train_length, links[0].start, train_length))
        return Extent(
            start=0.0 if is_loop else self.positions[0],
            end=self.length or self.positions[-1],
            closed=is_loop,
            train_length=train_length,
            sense=1 - 2 * direction,
            links=tuple(links),
            is_line=True,
            has_signals=bool(signals),
        )

    def terrain(self, train_length: float, direction: int = 0) -> Terrain:
        """Give the gradients under a train of one direction. The way back is negated."""
        if not self.gradients:
            return LEVEL
        slopes = slopes_of_line(self.gradients, self.positions[0], self.positions[-1], self.length)
        slopes = [slope.backwards() for slope in slopes] if direction else slopes
        links = list(self._links(direction).values())
        return Terrain([Profile(links[0][0], links[-1][1], slopes)], train_length, self.length or 0)

    def _links(self, direction: int) -> dict[int, tuple[float, float]]:
        """Give the ends of one direction's links by their numbers. The way back is negated."""
        marks = [-position for position in self.positions[::-1]] if direction else self.positions
        marks += [marks[0] + self.length] if self.length else []
        return dict(enumerate(pairwise(marks), start=direction * len(self.stations)))

    def _signals_on(self) -> dict[int, tuple[float, ...]]:
        return signals_by_link(self.signals, self.names, self._ways) if self.signals else {}

    def _ways(self, origin: int, destination: int) -> list[Way]:
        """Give the one way from a station to another, or none if trains do not go that way."""
        is_back, count = destination < origin and self.layout != "loop", len(self.stations)
        if is_back and self.layout == "one-way":
            return []
        links = [(number, end - start) for number, (start, end) in self._links(is_back).items()]
        first, last = (count - 1 - n if is_back else n for n in (origin, destination))
        return [links[first:last] if first < last else links[first:] + links[:last]]

    def _check(self) -> None:
        seen: set[str] = set()
        for number, station in enumerate(self.stations):
            if (name := fold(station.name)) in seen or not name:
                problem = "every station needs a name of its own"
                raise bad(f"stations[{number}].name", station.name, problem)
            seen.add(name)
        for number, (before, station) in enumerate(pairwise(self.stations), start=1):
            if station.position < before.position + 0.1:
                raise bad(
                    f"stations[{number}].position",
                    station.position,
                    f"{station.name} must lie beyond {before.name} at {before.position:g} m; "
                    "list stations in order, with positions in metres from one origin",
                )
        self._check_length()
        self._check_single_track()
        with section("signals"):
            self._signals_on()
        with section("gradients"):
            self.terrain(train_length=1.0)
        with section("locations"):
            if self.locations is not None:
                check_locations(self.locations)
        if self.layout == "two-way" and self.turnaround is None:
            problem = "is required for a two-way line: the least seconds from arrival to departure"
            raise FieldError("turnaround", problem)

    def _check_single_track(self) -> None:
        for number in self.single_track.values():
            if self.layout != "two-way":
                problem = "only a two-way line can have single track"
            elif number == len(self.stations) - 1:
                problem = "is for the link to the next station, and the last has none"
            else:
                continue
            raise bad(f"stations[{number}].link_tracks", 1, problem)

    def _check_length(self) -> None:
        first, last = self.positions[0], self.positions[-1]
        if self.layout != "loop":
            if self.length is not None:
                raise bad("length", self.length, "only a loop has a length; remove it")
        elif self.length is None:
            raise FieldError("length", "is required for a loop: the metres once round it")
        elif first < 0:
            raise bad("stations[0].position", first, "must be at least 0 on a loop")
        elif self.length <= last:
            raise bad("length", self.length, f"must be beyond the last station, at {last:g} m")
