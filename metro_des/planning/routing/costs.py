"""The cost of a journey from each point of it, for many destinations at once.

Costs are in weighted seconds, with a column for each destination. People wait at a *node*: a whole
station, or the one platform where they got off. They decide at a *spot*: in the street, or as they
step off a train. Both are numbered with the stations first and the platforms after them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from metro_des.arrays import Array, least_by
from metro_des.planning.routing.departures import Departures
from metro_des.planning.routing.periods import Period
from metro_des.planning.routing.tables import ARRIVED, NO_WAY

CARRIED_PAST, NO_MORE_TRAINS = 1e5, 1e6
"""What a journey by these last resorts is taken to cost, so that any other is chosen first."""
TIE = 1e-6
_MOST_ROUNDS = 500


class Weights(NamedTuple):
    """On waiting and walking, against riding; and the seconds that a change of trains adds."""

    wait: float
    walk: float
    change: float


class Strategy(NamedTuple):
    """What to do at each node."""

    value: Array
    """By node: the expected cost from there."""
    takes: tuple[Array, Array]
    """By departure: whether it suits those at its station, and those at its platform."""
    alight: Array
    """By departure: the call at which to get off."""
    cost: Array
    """By departure: from boarding on."""


class Costs:
    """The steps of the search, which works back from the destinations one ride at a time."""

    def __init__(
        self, departures: Departures, period: Period, weights: Weights, destinations: Array
    ) -> None:
        self.departures, self.period, self.weights = departures, period, weights
        self.destinations, layout = destinations, departures.layout
        self.stations = len(layout.stations)
        self.station = np.append(np.arange(self.stations), layout.of_platforms("station"))
        """That of each node, or spot."""
        self.nodes = departures.station, self.stations + departures.platform
        """The two at which each departure can be waited for."""
        self.half_wait = weights.wait / 2
        """Divided by the frequency, it gives the cost of a wait."""
        closed = self.half_wait * period.closed_for
        self.to_board = NO_MORE_TRAINS * period.has_ended + closed[departures.station]
        self.to_board[~departures.can_board] = np.inf
        self._to_alight = np.where(departures.can_alight, closed[departures.station], np.inf)
        self._spot, self._node, self._seconds = self._ways_on()
        self._way_cost = weights.walk * self._seconds + weights.change * (
            self._spot >= self.stations
        )
        self._rivals = departures.rivals(period.frequency)
        self._last_walk = self._walks_to_the_end()
        self._finish = self._ways_to_finish()

    def settle(self, improve: Callable[[Array, Array], Array]) -> Array:
        """The value of each node. `improve` gives the next from the last and its `exits`."""
        value = np.full((len(self.station), len(self.destinations)), np.inf)
        for _ in range(_MOST_ROUNDS):
            value, before = improve(value, self.exits(value)), value
            if not ((value < before - TIE) | (value > before + TIE)).any():
                break
        return value

    def exits(self, value: Array) -> Array:
        """By departure: the cost from getting off at that call."""
        at_spots = np.minimum(self._going_on(value)[0], self._finish)
        return np.asarray(at_spots[self.nodes[1]] + self._to_alight[:, None])

    def rides(self, exits: Array) -> Array:
        """By departure: the cost from boarding, for one who gets off at the best call."""
        departures = self.departures
        cost, there = np.empty_like(exits), exits + departures.arrival[:, None]
        for route, rows in departures:
            later = self._later(there[rows], route.number)
            cost[rows] = np.minimum.accumulate(later[::-1])[::-1][: rows.stop - rows.start]
        cost += (self.to_board - departures.departure)[:, None]
        one, other = self._rivals
        pair, column = (cost[one] > cost[other] + TIE).nonzero()
        cost[one[pair], column] = np.inf
        return cost

    def alightings(self, exits: Array) -> Array:
        """By departure: that best call. People stay aboard for as long as it costs them nothing."""
        calls, there = np.empty(exits.shape, np.int32), exits + self.departures.arrival[:, None]
        for route, rows in self.departures:
            later, size = self._later(there[rows], route.number), rows.stop - rows.start
            beyond = np.minimum.accumulate(np.vstack([later[1:], later[-1:] + np.inf])[::-1])[::-1]
            steps = np.where(later < beyond - TIE, np.arange(len(later))[:, None], len(later))
            steps = np.minimum.accumulate(steps[::-1])[::-1][:size]
            calls[rows] = rows.start + (steps + 1) % size
        return calls

    def decisions(self, value: Array) -> tuple[Array, Array, Array]:
        """By spot: the node to go to, or `ARRIVED` or `NO_WAY`; the walk there; and the cost."""
        cost, each = self._going_on(value)
        ways = np.where(each <= cost[self._spot] + TIE, np.arange(len(each))[:, None], len(each))
        way = least_by(ways, self._spot, len(cost), 0)
        ends = self._finish <= cost + TIE
        has_way = self._last_walk < np.inf
        node = np.where(ends, np.where(has_way, ARRIVED, NO_WAY), self._node[way])
        walk = np.where(ends, np.where(has_way, self._last_walk, 0.0), self._seconds[way])
        return node, walk, np.minimum(cost, self._finish)

    def _later(self, there: Array, route: int) -> Array:
        """The rows of a route's calls after its first, with those of a circle's next lap."""
        if self.departures.routes[route].is_round:
            return np.vstack([there[1:], there + self.departures.laps[route]])
        return np.vstack([there[1:], there[:1] + np.inf])

    def _going_on(self, value: Array) -> tuple[Array, Array]:
        """The cost by another train: the least from each spot, and that of each way on."""
        each = value[self._node] + self._way_cost[:, None]
        return least_by(each, self._spot, len(value), np.inf), each

    def _ways_on(self) -> tuple[Array, Array, Array]:
        """From each spot: stay there, cross the station, or walk to another. In that order."""
        walks, spots = self.departures.layout.walks, np.arange(len(self.station))
        platforms, station = spots[self.stations :], self.station[self.stations :]
        ways = [(spots, spots, 0.0 * spots), (platforms, station, walks.within[station])]
        for (origin, destination), seconds in walks.between.items():
            here = np.flatnonzero(self.station == origin)
            ways.append((here, np.full(len(here), destination), np.full(len(here), seconds)))
        spot, node, walk = map(np.concatenate, zip(*ways, strict=True))
        order = np.argsort(spot, kind="stable")
        return spot[order], node[order], walk[order]

    def _walks_to_the_end(self) -> Array:
        """By spot: the seconds on foot to the destination, or infinity."""
        seconds = np.where(np.arange(self.stations)[:, None] == self.destinations, 0.0, np.inf)
        for (origin, destination), walk in self.departures.layout.walks.between.items():
            seconds[origin, self.destinations == destination] = walk
        return np.asarray(seconds[self.station])

    def _ways_to_finish(self) -> Array:
        """By spot: the cost of ending the journey there."""
        can_walk, cost = self._last_walk < np.inf, np.full(self._last_walk.shape, np.inf)
        for station, platform in set(self.departures.passed()):
            cost[self.stations + platform, self.destinations == station] = CARRIED_PAST
        cost[can_walk] = self.weights.walk * self._last_walk[can_walk]
        return cost
