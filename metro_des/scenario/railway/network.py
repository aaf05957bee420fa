"""A network: links between stations, and the lines that run over them."""

import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Annotated

import numpy as np
from pydantic import PrivateAttr

from metro_des.arrays import Array
from metro_des.errors import FieldError, ScenarioWarning, section
from metro_des.physics.terrain import LEVEL, Profile, Slope, Terrain
from metro_des.policies.fixed_block import MOST_BLOCKS
from metro_des.scenario.columns import read_as
from metro_des.scenario.railway.connections import CONNECTION_COLUMNS
from metro_des.scenario.railway.gradients import GRADIENT_COLUMNS, slopes_by_link
from metro_des.scenario.railway.line import Platforms
from metro_des.scenario.railway.lines import LINE_COLUMNS, check_lines
from metro_des.scenario.railway.links import LINK_COLUMNS, MOST_LINKS, MOST_STATIONS, Links
from metro_des.scenario.railway.paths import (
    MOST_SERVICES,
    MOST_STOP_TIMES,
    SERVICE_COLUMNS,
    STOP_TIME_COLUMNS,
    ListedPath,
    ListedPaths,
    reversals,
)
from metro_des.scenario.railway.points import (
    CROSSING_COLUMNS,
    POINTS_COLUMNS,
    Crossing,
    check_points,
    crossings_of,
)
from metro_des.scenario.railway.signals import SIGNAL_COLUMNS, Way, signals_by_link
from metro_des.scenario.railway.speed_limits import SPEED_LIMIT_COLUMNS, Limit, limits_by_link
from metro_des.scenario.railway.stations import (
    LOCATION_COLUMNS,
    SETTING_COLUMNS,
    check_locations,
    station_indices,
)
from metro_des.scenario.railway.train import Train
from metro_des.scenario.railway.walks import WALK_COLUMNS, Walks, walks_of
from metro_des.spec import DAY, Pause, Share, Spec
from metro_des.tables import Column, Table, fold

STATION_COLUMNS = (
    *LOCATION_COLUMNS,
    Column("terminal_platforms", "number", required=False),
    Column("turnaround", "duration", required=False),
    *SETTING_COLUMNS,
    *POINTS_COLUMNS,
)


class Network(Spec):
    """Track as `links`, and trains as `services` at a headway, a timetable, or both."""

    links: Annotated[Table, read_as(LINK_COLUMNS, most=MOST_LINKS)]
    services: Annotated[Table | None, read_as(SERVICE_COLUMNS, most=MOST_SERVICES)] = None
    stop_times: Annotated[Table | None, read_as(STOP_TIME_COLUMNS, most=MOST_STOP_TIMES)] = None
    stations: Annotated[Table | None, read_as(STATION_COLUMNS, most=MOST_STATIONS)] = None
    lines: Annotated[Table | None, read_as(LINE_COLUMNS)] = None
    walks: Annotated[Table | None, read_as(WALK_COLUMNS)] = None
    connections: Annotated[Table | None, read_as(CONNECTION_COLUMNS)] = None
    speed_limits: Annotated[Table | None, read_as(SPEED_LIMIT_COLUMNS)] = None
    gradients: Annotated[Table | None, read_as(GRADIENT_COLUMNS)] = None
    signals: Annotated[Table | None, read_as(SIGNAL_COLUMNS, most=MOST_BLOCKS)] = None
    crossings: Annotated[Table | None, read_as(CROSSING_COLUMNS, most=MOST_LINKS)] = None
    turnaround: Pause = 60.0
    terminal_platforms: Platforms = 2
    transfer_time: Pause = 120.0
    jitter: Pause = 0.0
    catch_up: Share = 0.1

    _track: Links = PrivateAttr()
    _paths: ListedPaths = PrivateAttr()
    _on_foot: Walks = PrivateAttr()
    _limits: dict[int, list[Limit]] = PrivateAttr(default_factory=dict)
    _slopes: dict[int, list[Slope]] = PrivateAttr(default_factory=dict)
    _signals: dict[int, tuple[float, ...]] = PrivateAttr(default_factory=dict)
    _crossings: list[Crossing] = PrivateAttr(default_factory=list)

    @property
    def track(self) -> Links:
        """The links in both directions."""
        return self._track

    @property
    def paths(self) -> ListedPaths:
        """Where its services and trips go."""
        return self._paths

    @property
    def on_foot(self) -> Walks:
        """The walks within its stations and between them."""
        return self._on_foot

    @property
    def names(self) -> list[str]:
        """The stations' names, in the order in which `links` first gives them."""
        return list(self._track.names)

    @property
    def locations(self) -> Table | None:
        """The table that has its stations' coordinates and ids."""
        return self.stations

    @property
    def signals_on(self) -> Mapping[int, tuple[float, ...]]:
        """The signals of each link that has any, in ascending metres from its origin."""
        return self._signals

    @property
    def flat_crossings(self) -> Sequence[Crossing]:
        """The pairs of moves that cross on the flat."""
        return self._crossings

    @property
    def single_track(self) -> Mapping[int, int]:
        """For each link on single track, a number that it shares with the way back."""
        return self._track.single

    def limits_on(self, link: int) -> list[Limit]:
        """Give the permanent speed limits on a link, in metres from its origin."""
        return self._limits.get(link, [])

    def positions_on(self, path: ListedPath) -> list[float]:
        """Give the metres at which each link of a path starts, and at which the last ends.

        The way back ends at 0, so that both directions of a service see a station at one position.
        """
        lengths = [self._track.all[link].length for link in path.links]
        return list(accumulate(lengths, initial=-sum(lengths) * path.direction + 0.0))

    def terrain(self, train_length: float, path: ListedPath) -> Terrain:
        """Give the gradients under a train on a path."""
        if self._slopes.keys().isdisjoint(path.links):
            return LEVEL
        marks, profiles = self.positions_on(path), []
        for first, last in pairwise([0, *reversals(path.stations), len(path.links)]):
            links = zip(path.links[first:last], marks[first:last], strict=True)
            slopes = [each.moved(at) for link, at in links for each in self._slopes.get(link, ())]
            profiles.append(Profile(marks[first], marks[last], slopes))
        return Terrain(profiles, train_length, (marks[-1] - marks[0]) * path.is_circle)

    def setting(self, key: str) -> Array:
        """`turnaround` or `terminal_platforms` at each station."""
        return np.nan_to_num(self.own(key), nan=getattr(self, key))

    def own(self, key: str) -> Array:
        """Each station's own setting; NaN where it has none."""
        values = np.full(len(self._track.names), np.nan)
        if (table := self.stations) is not None:
            values[station_indices(self._track.names, table, "name")] = table[key]
        return values

    def of_lines(self, key: str, usual: float) -> Array:
        """Give each line's own number in a column of `lines`, or else the `usual` one."""
        rows = self.lines.records() if self.lines else ()
        own = {fold(keys["line"]): keys.get(key, usual) for keys in rows}
        return np.array([own.get(fold(name), usual) for name in self._paths.lines], float)

    def headways(self) -> Array:
        """Each service's. Where `lines` gives a line a headway, its services are scaled together.

        That headway is the one of all their trains on the line's busiest link, before `keep_every`.
        """
        if self.services is None:
            return np.zeros(0)
        headways, paths = self.services["headway"].copy(), self._paths
        lines = [fold(paths.lines[paths.all[row.paths[0]].line]) for row in paths.services]
        for keys in self.lines.records() if self.lines else ():
            if "headway" in keys:
                rows = [row for row, line in enumerate(lines) if line == fold(keys["line"])]
                headways[rows] *= keys["headway"] / self._least_headway(rows)
        every = self.of_lines("keep_every", 1)[[paths.all[r.paths[0]].line for r in paths.services]]
        return np.asarray((headways * every).round(9))

    def _least_headway(self, rows: list[int]) -> float:
        """On any link, of those among these services that run at the same time."""
        assert self.services is not None, "the rows are of services"
        table, least = self.services, np.inf
        start, end = (
            np.nan_to_num(table["start"], nan=-np.inf),
            np.nan_to_num(table["end"], nan=np.inf),
        )
        for time in set(start[rows]):
            trains: dict[int, float] = defaultdict(float)
            for row in (row for row in rows if start[row] <= time < end[row]):
                for path in self._paths.services[row].paths:
                    for link in set(self._paths.all[path].links):
                        trains[link] += 1 / table["headway"][row]
            least = min(least, 1 / max(trains.values(), default=1e-9))
        return float(least)

    def trains(self, usual: Train) -> list[Train]:
        """Each line's kind of train: the `usual` one, but for its fleet's row in `lines`."""
        own = {}
        for row, keys in enumerate(self.lines.records() if self.lines else ()):
            given = {key: value for key, value in keys.items() if key in Train.model_fields}
            with section(f"lines[{row}]"):
                own[fold(keys["line"])] = Train(**dict(usual) | given)
        return [own.get(fold(self._paths.lines[fleet]), usual) for fleet in self.fleets()]

    def fleets(self) -> list[int]:
        """For each line, the line whose trains work it: itself, unless it has a `trains_of`."""
        lines = list(map(fold, self._paths.lines))
        fleets = list(range(len(lines)))
        for keys in self.lines.records() if self.lines else ():
            if {fold(keys["line"]), fold(keys.get("trains_of", ""))} <= set(lines):
                own, other = (fleets[lines.index(fold(keys[k]))] for k in ("line", "trains_of"))
                fleets = [other if fleet == own else fleet for fleet in fleets]
        return fleets

    def stated_fleets(self) -> dict[int, tuple[int, str]]:
        """Give the trains of each fleet whose number is stated, and the key that states it."""
        lines, fleets, stated = list(map(fold, self._paths.lines)), self.fleets(), {}
        for keys in self.lines.records() if self.lines else ():
            if "fleet" in keys and fold(keys["line"]) in lines:
                field = f"network.lines.{keys['line']}.fleet"
                stated[fleets[lines.index(fold(keys["line"]))]] = int(keys["fleet"]), field
        return stated

    def distances(self, origin: Array, destination: Array) -> Array:
        """The metres of track on the shortest way between stations, which are given by index."""
        return self._least(origin, destination, [link.length for link in self._track.all])

    def running_times(self, origin: Array, destination: Array, speed: float) -> Array:
        """Give the least seconds between stations, at a `speed` in m/s on links without a time."""
        times = [(link.running_time, link.length / speed) for link in self._track.all]
        return self._least(origin, destination, [b if np.isnan(a) else a for a, b in times])

    def _least(self, origin: Array, destination: Array, costs: list[float]) -> Array:
        """Give the least sum of the links' `costs` between stations. A walk adds nothing."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        if not np.size(origin):
            return np.zeros(np.shape(origin))
        longest_first = sorted(zip(costs, self._track.all, strict=True), key=lambda pair: -pair[0])
        lengths = dict.fromkeys(self._on_foot.joined, 1e-9)
        lengths |= {(link.origin, link.destination): cost for cost, link in longest_first}
        graph = csr_array(
            (list(lengths.values()), np.array(list(lengths), np.int32).T),
            (len(self._track.names),) * 2,
        )
        is_source = np.zeros(len(self._track.names), bool)
        is_source[origin] = True
        source = (is_source.cumsum() - 1)[origin]
        return np.asarray(dijkstra(graph, indices=np.flatnonzero(is_source))[source, destination])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Network) and dict(self) == dict(other)

    def __hash__(self) -> int:
        return hash((self.links, self.services, self.stop_times))

    def _check(self) -> None:
        with section("links"):
            self._track = Links(self.links)
        self._paths = ListedPaths(self._track)
        if not self.services and not self.stop_times:
            raise FieldError("", "needs services, stop_times or both")
        with section("services"):
            if self.services is not None:
                self._paths.add_services(self.services)
        with section("stop_times"):
            if self.stop_times is not None:
                self._paths.add_stop_times(self.stop_times)
        with section("stations"):
            if self.stations is not None:
                self._check_stations(self.stations)
        with section("lines"):
            if self.lines is not None:
                check_lines(self.lines, self._paths, self.fleets())
        with section("speed_limits"):
            if self.speed_limits is not None:
                self._limits = limits_by_link(self.speed_limits, self._track, self._paths)
        with section("gradients"):
            if self.gradients is not None:
                self._slopes = slopes_by_link(self.gradients, self._track, self._paths)
        with section("signals"):
            if self.signals is not None:
                self._signals = signals_by_link(self.signals, self._track.names, self._ways)
                self._warn_of_unused_signals()
        with section("crossings"):
            if self.crossings is not None:
                self._crossings = crossings_of(self.crossings, self._track)
                self._warn_of_unused_crossings()
        with section("walks"):
            self._on_foot = walks_of(self.walks, self._track.names, self.transfer_time)

    def _ways(self, origin: int, destination: int) -> list[Way]:
        """Give the ways that trains take between two stations, or else their unused links."""
        links, runs = self._track.all, self._paths.runs_between(origin, destination)
        if len({tuple(links[link].destination for link in run) for run in runs}) > 1:
            raise ValueError("is reached by two ways with as many links; name a nearer station")
        runs = runs or [(link,) for link in self._track.between(origin, destination)]
        return [[(link, links[link].length) for link in run] for run in runs]

    def _warn_of_unused_signals(self) -> None:
        if unused := set(self._signals).difference(*(path.links for path in self._paths.all)):
            here, there = (self._track.names[end] for end in self._track.all[min(unused)][:2])
            message = f"network.signals: no train runs from {here} to {there}, past its signals"
            warnings.warn(message, ScenarioWarning, stacklevel=2)

    def _warn_of_unused_crossings(self) -> None:
        used = {self._track.all[link][:2] for path in self._paths.all for link in path.links}
        for station, leaving_for, arriving_from in self._crossings:
            for move in {(station, leaving_for), (arriving_from, station)} - used:
                here, there = (self._track.names[end] for end in move)
                message = f"network.crossings: no train runs from {here} to {there}"
                warnings.warn(message, ScenarioWarning, stacklevel=2)

    def _check_stations(self, table: Table) -> None:
        check_locations(table)
        check_points(table)
        station_indices(self._track.names, table, "name")
        platforms = table["terminal_platforms"]
        is_wrong = (platforms < 1) | (platforms > 100) | (platforms % 1 > 0)
        table.require(~is_wrong, "terminal_platforms", "must be a whole number from 1 to 100")
        for key in ("turnaround", "min_dwell", "dwell_noise"):
            is_wrong = (table[key] < 0) | (table[key] > DAY)
            table.require(~is_wrong, key, f"must be from 0 to {DAY:,} s")
        table.require(~(table["platform_area"] <= 0), "platform_area", "must be more than 0")
