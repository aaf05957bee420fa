"""A scenario's railway as a graph. A line and a network come out as the same kind of thing."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from metro_des.arrays import Array, joined
from metro_des.planning.cache import remembered
from metro_des.planning.infrastructure.graph import Graph, MeasuredPath
from metro_des.planning.infrastructure.locks import LockTable
from metro_des.planning.infrastructure.paths import Path
from metro_des.planning.infrastructure.points import Points
from metro_des.policies.driving import speed_for
from metro_des.scenario import Scenario
from metro_des.scenario.places import line_index, line_names
from metro_des.scenario.railway.changes import End
from metro_des.scenario.railway.connections import guarantees_of
from metro_des.scenario.railway.line import Line
from metro_des.scenario.railway.network import Network
from metro_des.scenario.railway.paths import ListedPath, reversals
from metro_des.scenario.railway.stations import station_index
from metro_des.scenario.railway.train import Train
from metro_des.streams import number_for
from metro_des.tables import fold

_folded = lru_cache(maxsize=4096)(fold)


class Layout:
    """A railway's tracks, platforms and paths. Runs share a layout, so it is never changed."""

    def __init__(self, railway: Line | Network, trains: Sequence[Train]) -> None:
        self.is_network = isinstance(railway, Network)
        self.stations, self.lines, self.trains = railway.names, line_names(railway), trains
        self.is_timetabled = isinstance(railway, Network) and not railway.services
        self.starts_have_priority = self.is_network
        """Whether a train may start ahead of one that is coming. On a line it needs a timetable."""
        self.walks = railway.on_foot
        self.guarantees = guarantees_of(railway.connections, self.stations)
        """The most seconds for which a train waits for a late feeder."""
        self.distances = railway.distances
        """A function that gives the metres of track between two arrays of stations."""
        self.min_dwells, self.dwell_noises = (
            [None if math.isnan(seconds) else seconds for seconds in railway.own(key).tolist()]
            for key in ("min_dwell", "dwell_noise")
        )
        """Each station's own least dwell and mean dwell noise in seconds, or None if not given."""
        self.has_min_dwells = any(self.min_dwells)
        if isinstance(railway, Network):
            self.fleets = railway.fleets()
            """For each line, the line whose trains work it."""
            measured = [
                _measured(railway, c, trains[c.line], self.fleets) for c in railway.paths.all
            ]
            berths = railway.setting("terminal_platforms").astype(int).tolist()
            self.turnarounds: list[float] = railway.setting("turnaround").tolist()
        else:
            self.fleets = [0]
            directions = range(2 if railway.layout == "two-way" else 1)
            measured = [_path_along(railway, direction, trains[0]) for direction in directions]
            berths = [railway.terminal_platforms[s > 0] for s in range(len(self.stations))]
            self.turnarounds = [railway.turnaround or 0.0] * len(self.stations)
        sidings = railway.own("sidings")
        self._has_no_sidings: list[bool] = (sidings == 0).tolist()
        graph = Graph(measured, self.stations, berths.__getitem__)
        self.tracks = graph.tracks
        self.platforms, self.terminals = graph.platforms, graph.terminals
        self.locks = LockTable(
            self.stations, self.platforms, self.tracks, self.terminals, (sidings > 0).tolist()
        )
        self.points = Points(railway, graph, self.locks)
        self.paths = [
            replace(path, limits=(*path.limits, *self.points.limits_on(path)))
            for path in graph.paths
        ]
        if isinstance(railway, Line):
            # A line's blocks may be laid out by its positions, which only the line knows.
            self.tracks = [
                track._replace(extent=railway.extent(trains[0].length, direction))
                for direction, track in enumerate(self.tracks)
            ]

    def can_turn_at(self, platform: int) -> bool:
        """Tell whether a train can leave the running line at a platform, or join it there."""
        own = self.platforms[platform]
        return own.terminal is not None or not self._has_no_sidings[own.station]

    def spare_berths(self, terminal: int, station: int) -> int:
        """Count the trains that can wait to leave a terminal, and still let others arrive."""
        return 1 if station in self.points.sidings else self.terminals[terminal] - 1

    def links_of(self, line: int | None) -> Iterator[tuple[int, tuple[int, int]]]:
        """Give the platform at the end of each link of a line, or of any, and its two stations."""
        for path in (path for path in self.paths if line in (None, path.line)):
            for place, pair in enumerate(path.links):
                yield path.link_from(place), pair

    def stream_of(self, path: Path, copy: int = 0) -> int:
        """Give the number of the random stream for the trips of one service on a network's path.

        It follows from names, so that no other service changes it. A `copy` tells apart the
        services of one line that have the same stations.
        """
        return number_for(self.lines[path.line], *(self.stations[n] for n in path.stations), copy)

    def spell_of(self, path: Path) -> tuple[int, int, list[int]]:
        """Give the stream of the slow spells on a path's line, its way, and the path's draws.

        There is one draw for each of its places, and a last one for the whole trip.
        """
        if not self.is_network:
            return path.line, path.direction, [*path.stations, len(self.stations)]
        ranks = self._ranks[path.line]
        draws = [*(ranks[n] for n in path.stations), 0]
        return number_for(self.lines[path.line]), self._ways[path.number], draws

    @cached_property
    def _ways(self) -> list[int]:
        """Each path's direction as it would be if the paths were listed in order of their names."""
        ways, known = [0] * len(self.paths), dict[tuple[int, int, int], int]()
        for path in sorted(self.paths, key=lambda p: [self.stations[n] for n in p.stations]):
            votes = [known.get((path.line, *link)) for link in path.links]
            ways[path.number] = way = int(votes.count(1) > votes.count(0))
            for here, there in path.links:
                known.setdefault((path.line, here, there), way)
                known.setdefault((path.line, there, here), 1 - way)
        return ways

    @cached_property
    def longest_trains(self) -> list[float]:
        """For each line, the metres of the longest train on any line that it is joined to."""
        longest = [train.length for train in self.trains]
        for rows in joined([path.stations for path in self.paths]):
            metres = max(self.paths[row].train.length for row in rows)
            for line in {self.paths[row].line for row in rows}:
                longest[line] = max(longest[line], metres)
        return longest

    @cached_property
    def _ranks(self) -> list[dict[int, int]]:
        """The rank of each station of each line in the order of their names, counting from 1."""
        own: list[set[int]] = [set() for _ in self.lines]
        for path in self.paths:
            own[path.line].update(path.stations)
        in_order = (sorted(stations, key=self.stations.__getitem__) for stations in own)
        return [{station: rank for rank, station in enumerate(each, 1)} for each in in_order]

    def station_number(self, name: object) -> int:
        """Give the index of the station that a user has named, or raise `FieldError`."""
        return station_index(self.stations, name, "station")

    def line_number(self, name: str) -> int:
        """Give the index of the line that a user has named, or raise `FieldError`."""
        return line_index(self.lines, name, "line")

    def end_at(self, platform: int, line: int, label: str = "", trip: str = "") -> End:
        """Give a call as the rules for changes see it. A timetable may `label` its platform."""
        own = self.platforms[platform]
        usual = own.name if self.is_network else ("outbound", "inbound")[own.direction]
        return End(own.station, *map(_folded, (self.lines[line], label or usual, trip)))

    def of_paths(self, name: str) -> Array:
        """Give one attribute of every path, in an array indexed by the path's number."""
        return np.array([getattr(path, name) for path in self.paths])

    def of_trains(self, name: str) -> Array:
        """Give one attribute of every path's train, in an array indexed by the path's number."""
        return np.array([getattr(path.train, name) for path in self.paths])

    def of_platforms(self, name: str) -> Array:
        """Give one attribute of every platform, in an array indexed by the platform's number."""
        return np.array([getattr(platform, name) for platform in self.platforms])

    def empty_run(self, path: Path, origin: int, destination: int) -> float:
        """Give the seconds that a path's train needs to run between two stations without a stop."""
        ends, train = np.array([origin, destination]), path.train
        metres = float(abs(self.distances(ends, ends[::-1])).min())
        to_start_and_stop = train.max_speed * (1 / train.acceleration + 1 / train.braking) / 2
        return metres / train.max_speed + to_start_and_stop

    def places_to(self, path: Array, place: Array, station: Array) -> Array:
        """Count the places along each `path` from each `place` until each `station` next comes."""
        first, again, sizes = self._places
        ahead = earliest = first.take(path * len(self.stations) + station)
        while again is not None and (onward := (ahead <= place) & (again[path, ahead] > 0)).any():
            ahead = np.where(onward, again[path, ahead], ahead)
        hops = ahead - place
        if len(behind := np.flatnonzero(hops <= 0)):
            hops[behind] = earliest[behind] + sizes[path[behind]] - place[behind]
        return np.asarray(hops)

    @cached_property
    def _places(self) -> tuple[Array, Array | None, Array]:
        """The tables that `places_to` reads, each with a row for each path.

        They hold each station's first place, each place's next place at the same station (None if
        no path comes to a station twice), and the number of places.
        """
        sizes = np.array([len(path.stations) for path in self.paths])
        first = np.zeros((len(sizes), len(self.stations)), np.int16)
        again = np.zeros((len(sizes), sizes.max()), np.int16)
        for path in self.paths:
            for place, station in reversed(list(enumerate(path.stations))):
                again[path.number, place] = first[path.number, station]
                first[path.number, station] = place
        return first, again if again.any() else None, sizes


def layout_of(scenario: Scenario) -> Layout:
    """Give the layout of a scenario. It depends on no policy, and so a saved run has it too."""
    railway, trains = scenario.resolved.railway, tuple(scenario.resolved.trains)
    return remembered("layout", (railway, trains), lambda: Layout(railway, trains))


def _path_along(line: Line, direction: int, train: Train) -> MeasuredPath:
    count, step = len(line.stations), -1 if direction else 1
    ends = [*line.positions[1:], *([line.positions[0] + line.length] if line.length else [])]
    limits = [
        on_the_way(direction, limit.start, limit.end, limit.speed, train.length)
        for limit in line.speed_limits
    ]
    usual = []
    for station, end in zip(line.stations, ends, strict=False):
        if speed := station.link_speed_back if direction else station.link_speed:
            usual.append(on_the_way(direction, station.position, end, speed, 0.0))
    stations = tuple(range(count))[::step]
    positions = tuple(step * position for position in line.positions)[::step]
    links = tuple(range(direction * count, direction * count + len(ends)))
    return MeasuredPath(
        line=0,
        direction=direction,
        train=train,
        stations=stations,
        positions=positions,
        lap=line.length or 0.0,
        links=links,
        reversals=(),
        limits=tuple(limits),
        usual_speeds=tuple(usual),
        usual_times=(math.nan,) * len(links),
        terrain=line.terrain(train.length, direction),
        fleet=0,
        signals={},
    )


def on_the_way(
    direction: int, start: float, end: float, speed: float, tail: float
) -> tuple[float, float, float]:
    """Give a line's speed limit in a path's positions, lengthened by a `tail` in metres."""
    return (-end, tail - start, speed) if direction else (start, end + tail, speed)


def _measured(
    network: Network, path: ListedPath, train: Train, fleets: Sequence[int]
) -> MeasuredPath:
    links = [network.track.all[number] for number in path.links]
    ends = network.positions_on(path)
    limits, usual = [], []
    for number, link, start, end in zip(path.links, links, ends, ends[1:], strict=False):
        for first, last, speed in network.limits_on(number):
            limits.append((start + first, start + last + train.length, speed))
        if not math.isnan(link.speed):
            limits.append((start, end, link.speed))
        # At constant rates one speed gives the running time. Under forces it depends on the load.
        if not (math.isnan(link.running_time) or train.mass):
            speed = speed_for(link.length, link.running_time, train.acceleration, train.braking)
            usual.append((start, end, speed))
    return MeasuredPath(
        line=path.line,
        direction=path.direction,
        train=train,
        stations=path.stations,
        positions=tuple(ends[: len(path.stations)]),
        lap=sum(link.length for link in links) if path.is_circle else 0.0,
        links=path.links,
        reversals=reversals(path.stations),
        limits=tuple(limits),
        usual_speeds=tuple(usual),
        usual_times=tuple(link.running_time if train.mass else math.nan for link in links),
        terrain=network.terrain(train.length, path),
        fleet=fleets[path.line],
        signals=network.signals_on,
    )
