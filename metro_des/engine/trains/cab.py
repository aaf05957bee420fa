"""A train's movement, as its driver plans and the signals allow."""

import math
from collections.abc import Generator
from typing import Any

import simpy

from metro_des.engine.track.interlocking import Interlocking
from metro_des.engine.track.locks import Reservation
from metro_des.engine.track.passage import Passage
from metro_des.engine.track.routes_ahead import RoutesAhead
from metro_des.engine.trains.disturbances import Disturbances
from metro_des.physics.motion import TOLERANCE
from metro_des.planning.infrastructure.paths import Section
from metro_des.planning.infrastructure.signal_routes import SignalRoute
from metro_des.planning.timetable.routes import Route
from metro_des.planning.timetable.stops import Stop
from metro_des.planning.timetable.trips import Trip
from metro_des.policies.base import INSTANT
from metro_des.policies.behaviour import Process
from metro_des.policies.driver import Driver, FreeRun
from metro_des.policies.signalling import REPORT_INTERVAL

Running = Generator[simpy.Event, Any, bool]
"""A run towards a stop. It gives whether the train got there, or was told to think again."""
_PATIENCE = 1800
"""The reports for which a train waits for one that is close behind, which may be waiting for it."""


class Cab:
    """The driver's seat of one train. Its process sleeps while nothing can change its plan."""

    __slots__ = (
        *("_driver", "_entries", "_env", "_home", "_interlocking", "_motions", "_running"),
        *(
            "_signals",
            "_sleep",
            "_speeds",
            "_start",
            "_terminal",
            "_top_speed",
            "authority",
            "berth",
        ),
        *("disturbances", "interval", "is_on_track", "least_sleep", "length", "motion"),
        *("nearest_ahead", "number", "passage", "plans", "position", "route", "routes"),
        "section",
    )
    report_delay = REPORT_INTERVAL
    """The seconds after which the train behind learns that this one has moved off."""

    def __init__(self, driver: Driver, interlocking: Interlocking, number: int) -> None:
        self._env, self._interlocking = interlocking.env, interlocking
        self._signals, self._motions = interlocking.signals, interlocking.motions
        self._driver, self.number, self.plans = driver, number, 0
        self.interval = REPORT_INTERVAL
        """The least seconds between two plans of a train that is restricted."""
        self.least_sleep = REPORT_INTERVAL
        """The least seconds for which it is worth keeping to a free run."""
        self._sleep = self._env.alarm()
        self.disturbances = Disturbances(self._env)
        self.route: Route | None = None
        self.position = self.authority = 0.0
        """Where the train last stood at a platform, and how far it has been allowed to go."""
        self._start: simpy.Event | None = None
        self._running: simpy.Process | None = None

    def prepare(
        self, trip: Trip, section: Section, position: float, quota: Reservation | None = None
    ) -> None:
        """Make ready to run over one section of a trip's path, from a position."""
        route = trip.route
        self.route, self.section, self.length = route, section, route.path.train.length
        self._speeds, self._top_speed = route.speeds, math.inf
        self.disturbances.begin_trip(route.speeds.changes)
        self._terminal, self._home = route.home_signal(section)
        self._entries = self._interlocking.entry_signals(route.path, section, position)
        self.berth: Reservation | None = None
        """The train's reservation of a berth at the terminal where the section ends."""
        self.position = self.authority = position
        self.motion, self.is_on_track = self._motions.begin(self._env.now, position), False
        self.passage = Passage(self._interlocking, self, quota, trip)
        self.nearest_ahead = self.passage.nearest_ahead
        coming = self._interlocking.routes_from(route.path, section, position)
        self.routes = RoutesAhead(self._interlocking, self.number, self.passage, coming, position)

    def take_place(self) -> Process:
        """Join the running line: wait until the track here is clear, then stand on it."""
        for _ in range(_PATIENCE):
            if not self.passage.is_approached(self.position, self._signals):
                break
            yield self._env.timeout(REPORT_INTERVAL)
        rear = self._signals.enter(self, self.position - self.length)
        if rear is not None and self.passage.is_approached(self.position, self._signals):
            # The train behind has a block that this one needs, and so it must go first.
            yield rear
        self.passage.join(self.position, self._signals)
        while self._signals.authority(self, self.position) < self.position:
            yield self._change_ahead()
        self.motion, self.is_on_track = self._motions.begin(self._env.now, self.position), True

    def leave(self) -> Process:
        """Come off the running line."""
        self.plans, self.route = self.plans + 1, None
        self.passage.leave()
        self.routes.leave()
        self._signals.leave(self)
        self._wake_followers()
        yield from ()

    def break_down(self, start: float, end: float) -> None:
        """Have the train stand wherever it is between two times, of which the first is not past."""
        self.disturbances.break_down(start, end)

    def think_again(self) -> None:
        """End any run that is under way, so that the train can make for another stop."""
        if self._running is not None:
            self._running.interrupt()
            self._running, self._sleep = None, self._env.alarm()

    def reason_to_wait(self, stop: Stop | None) -> simpy.Event | None:
        """Give what a train at a platform must wait for before it starts towards a stop, if any."""
        if self.disturbances.faults and (repair := self.disturbances.out_of_order()):
            return self._env.timeout(repair)
        if stop is None or self._limit(stop.position) > self.position + TOLERANCE:
            return None
        return self._change_ahead()

    def run_to(self, stop: Stop, free_run: FreeRun) -> Running:
        """Drive from a stand to a stop: on its free run, for as long as that is safe."""
        driver, self._top_speed, run = free_run
        self._driver, env, origin, goal = driver, self._env, self.position, stop.position
        self._running, start = env.active_process, env.now
        self.motion.follow_run(start, origin, run)
        self._make_plan_known(len(run))
        now, arrival = start, start + run[-1][0]
        disturbed = self._first_disturbance(goal) if self.disturbances.times else math.inf
        limit = self._first_limit(goal)
        try:
            while limit < goal or disturbed < arrival or driver.steps_always:
                review = start + driver.review_of(self.motion, run, limit - origin)
                review = review if review < disturbed else disturbed
                if review < now + self.least_sleep:
                    yield from self._feel_way_to(goal)
                    break
                yield self._sleep(review - now)
                now, limit = env.now, self._limit(goal)
            else:
                yield self._sleep(arrival - now if arrival > now else 0.0)
        except simpy.Interrupt:
            return False
        return self._stand_at(goal)

    def run_on_to(self, stop: Stop) -> Running:
        """Drive to a stop from wherever the train was when it was told to think again."""
        self._running = self._env.active_process
        try:
            yield from self._get_ready_to_plan()
            yield from self._feel_way_to(stop.position)
        except simpy.Interrupt:
            return False
        return self._stand_at(stop.position)

    def start_ahead(self) -> simpy.Event | None:
        """Give the event of the train ahead being seen to move off, or None if it is moving."""
        ahead = self.nearest_ahead()[0]
        return None if ahead is None else ahead.next_start()

    def next_start(self) -> simpy.Event | None:
        """Give the event of this train being seen to move off, or None if it is moving."""
        if not self.motion.stands(self._env.now):
            return None
        if self._start is None:
            self._start = self._env.event()
        return self._start

    def time_at(self, position: float) -> float:
        """Give the time at which the present plan reaches a position, or else infinity."""
        return self.motion.time_at(position)

    def _stand_at(self, position: float) -> bool:
        self.position, self._running = position, None
        if len(self.passage.claims) > 1:
            self.passage.drop_claims_behind(position)
        return True

    def _feel_way_to(self, stop: float) -> Process:
        """Plan afresh whenever the way ahead may have changed."""
        env, halt, barrier, undisturbed = self._env, math.inf, math.inf, math.inf
        while True:
            now = env.now
            position, speed = self.motion.state(now)
            if self.disturbances.times:
                nearest = position + self._driver.stopping_distance(speed)
                halt = self.disturbances.halt_at(nearest)
                barrier = self.disturbances.barrier(nearest)
                undisturbed = self._undisturbed_for()
            clear = self._limit(stop if stop < barrier else barrier)
            limit = clear if clear < halt else halt
            zones = self._speeds.zones(now, position, stop, self._top_speed)
            review, stands_at, pieces = self._driver.drive(self.motion, now, stop, limit, zones)
            self._make_plan_known(pieces)
            if limit == stop and stands_at > stop - 10 * TOLERANCE:
                yield self._sleep(min(review, undisturbed))
                if review <= undisturbed + INSTANT:
                    return
            elif review > INSTANT:
                review = review if review > self.interval else self.interval
                yield self._sleep(review if review < undisturbed else undisturbed)
            elif halt < clear or clear == barrier:
                yield self._sleep(undisturbed)
            else:
                yield from self._wait_for_change()

    def _first_disturbance(self, stop: float) -> float:
        """Give the time at which anything but a signal may first disturb a run to a stop."""
        if self.disturbances.out_of_order() or self.disturbances.barrier(self.position) < stop:
            return self._env.now
        return self._env.now + self._undisturbed_for()

    def _first_limit(self, stop: float) -> float:
        """Give how far a train that moves off may go. At a platform it has just asked."""
        if self.authority <= self.position:
            return self._limit(stop)
        return self.authority if self.authority < self.routes.signal else self.routes.signal

    def _limit(self, stop: float) -> float:
        """Give the position towards `stop` up to which the interlocking lets the train go."""
        routes = self.routes
        while routes.signal < stop - TOLERANCE:
            if not (routes.has_room or self._is_near(routes.signal)):
                return self._authority_to(routes.signal)
            if not self._has_route():
                return min(self.authority, routes.signal)
        return self._authority_to(stop)

    def _has_route(self) -> bool:
        """Tell whether the next route is set. It needs clear track, then any berth, then locks."""
        routes = self.routes
        route = routes.next
        assert route is not None, "a signal has a route"
        if not routes.has_room:
            self._entries = [signal for signal in self._entries if signal >= route.room]
            if self._authority_to(route.room) < route.room or not self._sees_room(route):
                return False
            routes.has_room = True
        return (not route.needs_berth or self._ask_for_berth()) and routes.ask()

    def _sees_room(self, route: SignalRoute) -> bool:
        """Tell whether the driver would go on to the end of a route, behind the next train."""
        return True

    def _authority_to(self, stop: float) -> float:
        """Give how far towards `stop` the signals allow, and claim the track that far."""
        while self._entries and self._entries[-1] < stop:
            if self._is_near(self._entries[-1]):
                self._entries.pop()
            else:
                stop = self._entries[-1]
        if stop <= self.passage.front.end + TOLERANCE:
            limit = self._signals.authority(self, stop)
        else:
            limit = self._over_junctions(stop)
        if limit < self.authority <= stop:
            # A train from another branch has come into view. What was granted stands.
            limit = self.authority
        if limit >= self._home - TOLERANCE and not self._has_berth():
            limit = min(limit, self._home)
        self.authority = limit
        return limit

    def _over_junctions(self, stop: float) -> float:
        """Give the authority towards a stop on a later track, claiming each track in turn."""
        passage = self.passage
        while (end := passage.front.end) < stop - TOLERANCE:
            if (limit := self._signals.authority(self, end)) < end:
                return limit
            if not ((passage.is_open_ahead() or self._is_near(end)) and passage.enter_next()):
                return end
        return self._signals.authority(self, stop)

    def _has_berth(self) -> bool:
        """Tell whether the train may pass its terminal's home signal, and ask if it is time to."""
        is_next = self.passage.front.end > self._home + TOLERANCE
        may_ask = self.berth is not None or (is_next and self._is_near(self._home))
        return may_ask and self._ask_for_berth()

    def _ask_for_berth(self) -> bool:
        if self.berth is None:
            self.berth = self._interlocking.berth_at(self._terminal).reserve(self.number)
        return self.berth.triggered

    def _is_near(self, signal: float) -> bool:
        """Tell whether the train must soon brake for a signal.

        Only then, and with nothing in between, does it ask for a junction, a berth or a platform
        where trains start. So these go to trains as they come, and none is reserved for long.
        """
        position, speed = self.motion.state(self._env.now)
        # The margin covers the few plans by which a driver may look early.
        margin = 3 * speed * max(self.interval, REPORT_INTERVAL) + 5
        return position + self._driver.stopping_distance(speed) + margin >= signal

    def _change_ahead(self) -> simpy.Event:
        """Give what a restricted train waits for before it looks again."""
        if self.berth is not None and not self.berth.triggered:
            return self.berth
        if (turn := self.passage.turn) is not None and not turn.triggered:
            return turn
        return self.passage.waits_for() or self.routes.waits_for() or self._change_of_signal()

    def _change_of_signal(self) -> simpy.Event:
        return self._signals.change(self)

    def _wait_for_change(self) -> Process:
        yield self._change_ahead()

    def _get_ready_to_plan(self) -> Process:
        yield from ()

    def _undisturbed_for(self) -> float:
        return self.disturbances.until_next()

    def _make_plan_known(self, pieces: int) -> None:
        """Tell the signals, the locks and any waiting train of a new plan of so many pieces."""
        self.plans += 1
        self._signals.replanned(self)
        if self.passage.held:
            self.passage.replanned()
        if self._start is not None and pieces > 1:
            self._wake_followers()

    def _wake_followers(self) -> None:
        if self._start is not None:
            self._env.timeout(self.report_delay).callbacks.append(self._start.trigger)
            self._start = None
