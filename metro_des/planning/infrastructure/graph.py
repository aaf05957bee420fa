"""The graph of the tracks, junctions and platforms that the trains' paths need."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from metro_des.physics.terrain import Terrain
from metro_des.planning.infrastructure.paths import (
    LinkPlan,
    Path,
    PlatformPlan,
    Section,
    Stretch,
    TrackPlan,
)
from metro_des.policies.signalling import Extent, Span
from metro_des.scenario.railway.train import Train


class MeasuredPath(NamedTuple):
    """A path with its positions, before the track is laid. Paths that name one link share it."""

    line: int
    direction: int
    train: Train
    stations: tuple[int, ...]
    positions: tuple[float, ...]
    lap: float
    links: tuple[int, ...]
    reversals: Sequence[int]
    limits: tuple[tuple[float, float, float], ...]
    usual_speeds: tuple[tuple[float, float, float], ...]
    usual_times: tuple[float, ...]
    terrain: Terrain
    fleet: int
    """The line whose trains work the path."""
    signals: Mapping[int, tuple[float, ...]]
    """The signals that the user has placed on each link, in metres from its start."""

    @property
    def comes_round(self) -> bool:
        """Whether the path's track is a ring: a circle, or a timetable's one lap of a circle."""
        is_lap = self.stations[0] == self.stations[-1] and not self.reversals
        return bool(self.lap) or is_lap

    def sections(self) -> Iterator[tuple[int, int]]:
        """Give the first and last place of each part of the path between reversals."""
        return pairwise([0, *self.reversals, len(self.links)])


class _Link:
    """A link from one station to the next, with all that the paths over it say of it."""

    def __init__(self, path: MeasuredPath, place: int) -> None:
        laps, after = divmod(place + 1, len(path.stations))
        self.origin, self.destination = path.stations[place], path.stations[after]
        self.start = path.positions[place]
        """The position of the link's start in metres: on its track, once it has a track."""
        self.length = path.positions[after] + laps * path.lap - self.start
        self.direction, self.longest_train, self.fleets = path.direction, 0.0, set[int]()
        self.signals = path.signals.get(path.links[place], ())
        self.before: dict[_Link, None] = {}
        self.after: dict[_Link, None] = {}
        self.track, self.heads_track = -1, False
        self.platform = self.stub = -1
        """The platforms at the link's end and, if no link leads into it, at its start."""

    def as_built(self, number: int) -> LinkPlan:
        """Describe the link with a `number`, once it has its platforms."""
        after, is_merge = tuple(link.platform for link in self.after), len(self.before) > 1
        return LinkPlan(
            number, self.origin, self.destination, self.platform, self.stub, is_merge, after
        )


class Graph:
    """The tracks, platforms and terminals that some paths need, and the paths over them."""

    def __init__(
        self, paths: Sequence[MeasuredPath], names: Sequence[str], berths: Callable[[int], int]
    ) -> None:
        """Lay the track for `paths`. `berths` gives the platforms of a terminal at a station."""
        self._names = names
        self._links: dict[int, _Link] = {}
        for path in paths:
            self._connect(path)
        self._chains = list(self._chain_links())
        self.terminals: list[int] = []
        """The number of berths of each terminal."""
        self.platforms = self._build_platforms(names, berths)
        self.paths = [self._path(number, path) for number, path in enumerate(paths)]
        self.tracks = [self._track(chain) for chain in self._chains]
        self.links = [link.as_built(number) for number, link in self._links.items()]

    def _connect(self, path: MeasuredPath) -> None:
        for place, number in enumerate(path.links):
            link = self._links.get(number) or self._links.setdefault(number, _Link(path, place))
            link.fleets.add(path.fleet)
            link.longest_train = max(link.longest_train, path.train.length)
        for first, last in path.sections():
            run = [
                self._links[n] for n in (*path.links[first:last], *path.links[: path.comes_round])
            ]
            for link, following in pairwise(run):
                link.after[following] = following.before[link] = None

    def _chain_links(self) -> Iterator[list[_Link]]:
        """Give the links of each track. A plain circle, which has no natural start, comes last."""

        def follows_on(link: _Link) -> bool:
            return len(link.before) == 1 and len(next(iter(link.before)).after) == 1

        tracks = 0
        for link in sorted(self._links.values(), key=follows_on):
            if link.track >= 0:
                continue
            chain, link.track, link.heads_track = [link], tracks, True
            while (after := next(iter(chain[-1].after), link)).track < 0 and follows_on(after):
                after.track, after.start = tracks, chain[-1].start + chain[-1].length
                chain.append(after)
            tracks += 1
            yield chain

    def _build_platforms(
        self, names: Sequence[str], berths: Callable[[int], int]
    ) -> list[PlatformPlan]:
        links = self._links.values()
        terminals = list(self._terminals())
        self.terminals = [berths(ends[0].destination) for ends, _ in terminals]
        ending, starting = (
            {link: number for number, sides in enumerate(terminals) for link in sides[side]}
            for side in (0, 1)
        )
        found: list[tuple[PlatformPlan, _Link | None, str]] = []
        for link in links:
            here, there, length = link.origin, link.destination, link.longest_train
            arrival = PlatformPlan(
                there, link.direction, f"from {names[here]}", ending.get(link), length
            )
            found.append((arrival, link, "platform"))
            if not link.before:
                start = PlatformPlan(here, link.direction, f"to {names[there]}", starting.get(link))
                found.append((start, link, "stub"))
        # People may come to a station that has no trains, and must have somewhere to wait.
        for station in set(range(len(names))) - {platform.station for platform, _, _ in found}:
            found.append((PlatformPlan(station, 0, "no trains"), None, ""))
        found.sort(key=lambda each: each[0][:2])
        platforms, namesakes = [], defaultdict[tuple[int, str], int](int)
        for number, (platform, owner, end) in enumerate(found):
            if owner is not None:
                setattr(owner, end, number)
            namesakes[platform.station, platform.name] += 1
            count = namesakes[platform.station, platform.name]
            platforms.append(platform._replace(name=platform.name + f" ({count})" * (count > 1)))
        return platforms

    def _terminals(self) -> Iterator[tuple[list[_Link], list[_Link]]]:
        """Give the links that end at each terminal, and those that start back the way they came.

        Tracks side by side have terminals of their own, unless some fleet uses both.
        """
        sides: dict[tuple[int, int], list[_Link]] = defaultdict(list)
        for link in self._links.values():
            sides[link.destination, link.origin] += [link] * (not link.after)
            sides[link.origin, link.destination] += [link] * (not link.before)
        for (station, _), links in sorted(sides.items()):
            while links:
                own = [links.pop(0)]
                for link in own:
                    own += [other for other in links if other.fleets & link.fleets]
                    links = [other for other in links if other not in own]
                ends = [link for link in own if link.destination == station]
                if 0 < len(ends) < len(own):
                    yield ends, [link for link in own if link not in ends]

    def _path(self, number: int, path: MeasuredPath) -> Path:
        sections = tuple(self._section(path, first, last) for first, last in path.sections())
        reached = [self._links[link].platform for link in path.links[: len(path.stations) - 1]]
        platforms = (sections[0].platform, *reached)
        return Path(
            number=number,
            line=path.line,
            direction=path.direction,
            train=path.train,
            stations=path.stations,
            positions=path.positions,
            lap=path.lap,
            platforms=platforms,
            sections=sections,
            limits=path.limits,
            usual_speeds=path.usual_speeds,
            usual_times=path.usual_times,
            terrain=path.terrain,
        )

    def _section(self, path: MeasuredPath, first: int, last: int) -> Section:
        links = [self._links[number] for number in path.links[first:last]]
        stretches = [
            self._stretch(link, path.positions[place] - link.start)
            for place, link in enumerate(links, start=first)
            if link.heads_track or place == first
        ]
        if path.lap:
            # A circle that starts in the middle of a track comes back onto it.
            lap = stretches if links[0].heads_track else stretches[:-1]
            return Section(first, last, lap, links[-1].platform, path.lap)
        if (again := self._chains[links[-1].track][0]) in links[-1].after:
            # A circle has no real end, so a train that stops there must see the one beyond it.
            stretches.append(self._stretch(again, stretches[-1].end - again.start))
        if not links[0].before:
            return Section(first, last, stretches, links[0].stub, 0.0)
        # A train that starts on a running line stands at the platform of a link that leads in.
        by_name = sorted(links[0].before, key=lambda k: (self._names[k.origin], k.length))
        lead_in = max(
            by_name, key=lambda k: (k.length >= path.train.length, path.fleet in k.fleets)
        )
        lead_in.longest_train = max(lead_in.longest_train, path.train.length)
        if links[0].heads_track:
            stretches.insert(
                0, self._stretch(lead_in, path.positions[first] - lead_in.start - lead_in.length)
            )
        return Section(first, last, stretches, lead_in.platform, 0.0)

    def _stretch(self, link: _Link, offset: float) -> Stretch:
        first, last = self._chains[link.track][0], self._chains[link.track][-1]
        return Stretch(link.track, offset, first.start + offset, last.start + last.length + offset)

    def _track(self, chain: list[_Link]) -> TrackPlan:
        first, last = chain[0], chain[-1]
        start, end = first.start, last.start + last.length
        longest = max(link.longest_train for link in chain)
        spans = [Span(k.start, k.start + k.length, k.longest_train, k.signals) for k in chain]
        if not first.before:
            spans.insert(0, Span(start - longest, start, longest))
        at_start = None if first.before else self.platforms[first.stub].terminal
        return TrackPlan(
            start,
            end,
            tuple(link.track for link in first.before),
            Extent(start, end, False, longest, links=tuple(spans)),
            (at_start, self.platforms[last.platform].terminal),
            (first.origin, *(link.destination for link in chain)),
            (start, *(link.start + link.length for link in chain)),
            tuple(link.platform for link in chain),
        )
