"""The parts of a layout: tracks, platforms, and the paths that trains take over them.

A *link* runs from a station to the platform at the next. A *track* is a run of links along which
nothing merges or parts. A *path* is the way that some trains of one line go, and has positions of
its own, which grow in the direction of travel.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from metro_des.physics.motion import TOLERANCE
from metro_des.physics.terrain import Terrain
from metro_des.policies.signalling import Extent
from metro_des.scenario.railway.train import Train


class TrackPlan(NamedTuple):
    """A track, in positions of its own."""

    start: float
    end: float
    feeders: tuple[int, ...]
    """The tracks that lead into this track. With two or more, it starts at a junction."""
    extent: Extent
    terminals: tuple[int | None, int | None]
    """The terminals at the track's start and at its end, where it has any."""
    stations: tuple[int, ...]
    """The stations along the track, from the one at its start."""
    positions: tuple[float, ...]
    platforms: tuple[int, ...]
    """The platform at the end of each of the track's links."""


class LinkPlan(NamedTuple):
    """A link that trains use. Others know it by the `platform` at its end."""

    number: int
    """The link's number in the scenario's railway."""
    origin: int
    destination: int
    platform: int
    stub: int
    """The platform at the link's start if no link leads into it, and else -1."""
    is_merge: bool
    """Whether several links lead into this one."""
    after: tuple[int, ...]
    """The links into which this one leads."""


class PlatformPlan(NamedTuple):
    """A platform, where trains stop at the end of a link or start at the head of a track."""

    station: int
    direction: int
    name: str
    terminal: int | None = None
    length: float = 0.0
    """The length in metres of the longest train that comes to the platform."""


class Stretch(NamedTuple):
    """A track as part of a path. Add `offset` to the track's positions to get the path's."""

    track: int
    offset: float
    start: float
    end: float


@dataclass(frozen=True, eq=False)
class Section:
    """A part of a path that a train runs without reversing, from one place on it to another."""

    first: int
    last: int
    stretches: Sequence[Stretch]
    platform: int
    """The platform that a train leaves from at the section's first place."""
    lap: float
    """On a circle, the metres after which the stretches come round again; else 0."""

    def stretch(self, number: int) -> Stretch | None:
        """Give a stretch by its number, counted on round a circle, or None past an open end."""
        if not self.lap:
            return self.stretches[number] if 0 <= number < len(self.stretches) else None
        laps, number = divmod(number, len(self.stretches))
        track, offset, start, end = self.stretches[number]
        shift = laps * self.lap
        return Stretch(track, offset + shift, start + shift, end + shift)

    def number_at(self, position: float) -> int:
        """Give the number of the stretch at a position. The end of a track is part of the track."""
        laps = int((position - TOLERANCE - self.stretches[0].start) // self.lap) if self.lap else 0
        position -= laps * self.lap + TOLERANCE
        return laps * len(self.stretches) + sum(
            stretch.end < position for stretch in self.stretches[:-1]
        )


@dataclass(frozen=True, eq=False)
class Path:
    """The way that some trains of one line go.

    A *place* on a path is one of its stations, counted from 0 and on round a circle.
    """

    number: int
    line: int
    direction: int
    train: Train
    stations: tuple[int, ...]
    positions: tuple[float, ...]
    """The position in metres at which the head of a train stands at each place."""
    lap: float
    platforms: tuple[int, ...]
    """The platform that a train comes to at each place."""
    sections: tuple[Section, ...]
    limits: tuple[tuple[float, float, float], ...]
    """Permanent speed limits: the positions of the head between which each holds, and its speed."""
    usual_speeds: tuple[tuple[float, float, float], ...]
    """The speed limits, as (start, end, speed), that bind only trains with no times to keep."""
    usual_times: tuple[float, ...]
    """The seconds in which such a train with a mass runs the link from each place, or NaN."""
    terrain: Terrain

    @property
    def sense(self) -> int:
        """The sign that turns the path's positions into the users', which fall on the way back."""
        return 1 - 2 * self.direction

    @cached_property
    def links(self) -> list[tuple[int, int]]:
        """The two stations of the link that leads on from each place."""
        return list(pairwise(self.stations + self.stations[: bool(self.lap)]))

    @cached_property
    def reversals(self) -> dict[int, Section]:
        """The places at which a train reverses, and the section that it goes on by."""
        return {section.first: section for section in self.sections[1:]}

    def position(self, place: int) -> float:
        """Give the position of a place in metres, on whichever lap the place is."""
        laps, place = divmod(place, len(self.stations))
        return laps * self.lap + self.positions[place]

    def link_from(self, place: int) -> int:
        """Give the link that leads on from a place on any lap, as the platform at its end."""
        return self.platforms[(place + 1) % len(self.stations)]

    def place_at(self, position: float) -> int:
        """Give the last place that a train has reached. A loop's trains start between two."""
        position += TOLERANCE
        lap = int((position - self.positions[0]) // self.lap) if self.lap else 0
        return (
            lap * len(self.stations) + bisect_right(self.positions, position - lap * self.lap) - 1
        )

    def section_from(self, place: int) -> Section:
        """Give the section of a train that sets out from a place."""
        return next(section for section in reversed(self.sections) if section.first <= place)
