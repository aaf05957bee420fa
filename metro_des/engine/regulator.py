"""Putting a controller to work: what it sees, and how its answer becomes a hold."""

import math
from typing import NamedTuple

from metro_des.engine.cab import Cab
from metro_des.engine.platform import Call
from metro_des.engine.railway import Railway
from metro_des.engine.road import Stop
from metro_des.engine.routes import Route, Trip
from metro_des.policies.behaviour import Process
from metro_des.policies.control import holds

_PRIMED = 120.0
"""Seconds at top speed with which every train's mean speed starts."""


def hold(railway: Railway, view: "View") -> Process:
    """Keep a train at its platform for as long as the controller asks."""
    if railway.finished:
        return
    for seconds in holds(railway.rules.control, view):
        yield railway.env.timeout(seconds)
        if railway.finished:
            return


class _Follower(NamedTuple):
    cab: Cab
    lead: float
    """What to take from its position to compare it with ours: a lap, across the start of a loop."""
    route: Route


class View:
    """A `Situation`, worked out only as far as the controller looks."""

    __slots__ = ("_cab", "_call", "_cleared", "_previous", "_railway", "_stop", "_trip")

    def __init__(self, railway: Railway, cab: Cab, trip: Trip, stop: Stop, call: Call) -> None:
        self._railway, self._cab, self._trip, self._stop, self._call = (
            railway,
            cab,
            trip,
            stop,
            call,
        )
        self._previous = stop.platform.previous
        self._cleared = math.inf

    @property
    def time(self) -> float:
        return self._railway.env.now

    @property
    def train(self) -> int:
        return self._call.train

    @property
    def station(self) -> str:
        return self._stop.platform.name

    @property
    def arrival(self) -> float:
        return self._call.arrival

    @property
    def load(self) -> int:
        if self._stop.platform.call is self._call:
            self._stop.platform.board(self._call, self.time)
        return self._call.load + len(self._call.tickets)

    @property
    def previous_arrival(self) -> float | None:
        return self._previous and self._previous.call.arrival

    @property
    def previous_departure(self) -> float | None:
        return self._previous and self._previous.call.departure

    @property
    def since_clear(self) -> float:
        scenario, now = self._railway.scenario, self.time
        if self._previous is None:
            # A loop starts at t = 0. An open line has been clear for ever.
            return now if scenario.line.length else math.inf
        if self._cleared > now:
            call, motion, position = self._previous
            clear = motion.time_passed(position + scenario.train.length)
            # One that ended its trip here left the line from the platform.
            self._cleared = call.departure if clear == math.inf else clear
        return max(now - self._cleared, 0.0)

    @property
    def gap_behind(self) -> float | None:
        if (behind := self._behind) is None:
            return None
        head = behind.cab.motion.state(self.time)[0] - behind.lead
        return max(self._stop.position - self._railway.scenario.train.length - head, 0.0)

    @property
    def backward_headway(self) -> float | None:
        if (behind := self._behind) is None:
            return None
        scenario, here, gap = self._railway.scenario, self._stop.position, self.gap_behind or 0.0
        progress, loop = behind.route.clear.progress, scenario.line.length
        return progress(here, loop) - progress(here - scenario.train.length - gap, loop)

    def speed_behind(self, window: float = 1200.0) -> float:
        if (behind := self._behind) is None:
            return 0.0
        now, motion = self.time, behind.cab.motion
        seconds = min(now - motion.plans[0][0], window)
        primed = min(window - seconds, _PRIMED)
        metres = motion.state(now)[0] - motion.position_then(now - seconds)
        metres += primed * self._railway.scenario.train.max_speed
        return metres / (seconds + primed) if metres > 1e-3 else 0.0

    def planned_headway(self, slack: float = 0.0) -> float:
        return self._railway.planned.headway(self._trip, self._stop.place, slack)

    def scheduled_departure(self, slack: float = 0.0) -> float:
        return self._railway.planned.departure(self._trip, self._stop.place, self._stop.lap, slack)

    @property
    def _behind(self) -> _Follower | None:
        """The next train that is to call at this platform. Those that will pass it do not count."""
        cab, lead = self._cab.behind, 0.0
        while cab is not None and cab is not self._cab:
            lead += cab.lead
            if (
                cab.on_road
                and self._stop.place in (route := self._railway.trip_of[cab].route).stops
            ):
                return _Follower(cab, lead, route)
            cab = cab.behind
        return None
