"""The gradient under a train, wherever its head is along a path."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from metro_des.arrays import Array
from metro_des.physics.motion import TOLERANCE

_Positions = TypeVar("_Positions", float, Array)
_FAR = 1e12


class Slope(NamedTuple):
    """Track that rises by `gradient` metres in each metre, from one position to a later one."""

    start: float
    end: float
    gradient: float

    def backwards(self, origin: float = 0.0) -> "Slope":
        """Give the slope as seen by a train that comes the other way, counting from `origin`."""
        return Slope(origin - self.end, origin - self.start, -self.gradient)

    def moved(self, metres: float) -> "Slope":
        """Give the slope so much farther on."""
        return Slope(self.start + metres, self.end + metres, self.gradient)


class Profile(NamedTuple):
    """The slopes that a train meets as it runs from `start` to `end` without reversing.

    Track without a slope is level, except behind the start: there the first gradient goes on.
    """

    start: float
    end: float
    slopes: Sequence[Slope]

    def heights(self, behind: float = 0.0) -> tuple[Array, Array]:
        """Give the positions at which the gradient changes, and their heights above the start.

        They begin so many metres `behind` the start.
        """
        first = self.start - behind
        ends = np.array([slope[:2] for slope in self.slopes]).reshape(-1, 2).clip(first, self.end)
        edges = np.unique(np.append(ends, [first, self.start, self.end]))
        gradients = np.full(len(edges) - 1, np.nan)
        for (since, until), slope in zip(edges.searchsorted(ends), self.slopes, strict=True):
            gradients[since:until] = slope.gradient
        start, is_given = edges.searchsorted(self.start), ~np.isnan(gradients)
        gradients[~is_given] = 0.0
        at_start = gradients[: edges.searchsorted(self.start + TOLERANCE)][-1]
        gradients[:start][~is_given[:start]] = at_start
        heights = np.append(0.0, (gradients * np.diff(edges)).cumsum())
        return edges, heights - heights[start]


class Terrain:
    """The mean gradient under a whole train, by the position of its head.

    It changes evenly between *knots*, which are where the head or the tail meets another slope.
    """

    def __init__(self, profiles: Sequence[Profile], train_length: float, lap: float = 0.0) -> None:
        """Lay out the `profiles` of a path's sections. A circle has one, and a `lap` in metres."""
        self._start, self._lap = profiles[0].start, lap
        if lap:
            # No run is longer than a lap, so it starts and ends within these.
            start, end, slopes = profiles[0]
            laps = range(-2 - int(train_length // lap), 3)
            around = [slope.moved(number * lap) for slope in slopes for number in laps]
            profiles = [Profile(start - lap - train_length, end + lap, around)]
        self._profiles = profiles
        self.knots = _with_changes(_knots(profile, train_length) for profile in profiles)
        """A row for each knot: its position, the gradient there, and how that changes by metre."""

    def within_lap(self, position: _Positions) -> _Positions:
        """Give the position on a circle's first lap that is at the same place."""
        if not self._lap:
            return position
        return self._start + (position - self._start) % self._lap

    def rise_in_a_lap(self) -> float:
        """Give the metres that a circle's slopes climb in all, which should be 0."""
        return float(self.heights(np.array([self._start + self._lap]))[0]) if self._lap else 0.0

    def heights(self, positions: Array) -> Array:
        """Give the height of the track at some positions, in metres above the path's start."""
        edges, heights, level = [], [], 0.0
        for profile in self._profiles:
            own_edges, own_heights = profile.heights()
            edges.append(own_edges)
            heights.append(level + own_heights)
            level += own_heights[-1]
        at = np.append(positions, self._start)
        found = np.interp(at, np.concatenate(edges), np.concatenate(heights))
        return np.asarray(found[:-1] - found[-1])

    def gradient_at(self, positions: Array) -> Array:
        """Give the gradient under a train whose head is at each of some positions."""
        rows = self.knots[:, 0].searchsorted(positions, "right") - 1
        knot, gradient, change = self.knots[rows].T
        return np.asarray(gradient + change * (positions - knot))

    def steepest(self, start: float, end: float) -> tuple[float, float]:
        """Give where the climb is steepest between two positions, and the gradient there."""
        knots = self.knots[:, 0]
        within = knots[(knots > start) & (knots < end)]
        positions = np.concatenate([[start + TOLERANCE], within, [end - TOLERANCE]])
        gradients = self.gradient_at(positions)
        worst = gradients.round(9).argmax()
        return float(positions[worst]), float(gradients[worst])


def _knots(profile: Profile, train_length: float) -> Array:
    """Give the position of each knot of a section, and the gradient there."""
    edges, heights = profile.heights(behind=train_length)
    knots = np.append(edges, edges + train_length).clip(profile.start, profile.end)
    knots = np.unique(knots.round(6))
    rise = np.interp(knots, edges, heights) - np.interp(knots - train_length, edges, heights)
    return np.column_stack([knots, (rise / train_length).round(12)])


def _with_changes(sections: Iterable[Array]) -> Array:
    """Join the sections' knots, and carry the gradient on beyond both ends."""
    positions, gradients = np.concatenate(list(sections)).T
    positions, gradients = np.r_[-_FAR, positions, _FAR], np.pad(gradients, 1, "edge")
    metres = np.diff(positions)
    changes = np.divide(np.diff(gradients), metres, out=np.zeros(len(metres)), where=metres > 0)
    return np.column_stack([positions, gradients, np.append(changes, 0.0)])


LEVEL = Terrain([Profile(0.0, 1.0, ())], train_length=1.0)
"""The terrain of any path that has no gradients."""
