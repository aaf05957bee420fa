"""A train's movement along one road, as its driver plans and the signals allow."""

import math
from bisect import bisect_right
from collections.abc import Sequence

import simpy
from simpy.resources.resource import Request

from metro_des.engine.motion import Motion
from metro_des.engine.road import Road, Stop
from metro_des.policies.base import INSTANT, TOLERANCE
from metro_des.policies.behaviour import Process
from metro_des.policies.driving import Piece
from metro_des.policies.signalling import REPORT_INTERVAL


class Cab:
    """Moves one train. It sleeps for as long as nothing can change its plan."""

    def __init__(
        self,
        road: Road,
        position: float,
        faults: Sequence[tuple[float, float]],
        terminal: Stop | None,
    ) -> None:
        self._env, self._road = road.env, road
        self._signals, self._driver = road.signals, road.driver
        self._faults = faults
        self._disturbances = sorted([*road.changes, *(edge for fault in faults for edge in fault)])
        self._tick = road.driver.tick
        self._terminal = terminal
        self.berth: Request | None = None
        """The train's request for a berth at the terminal where its trip ends."""
        self._halt, self._halted_until = math.inf, -math.inf
        self._start: simpy.Event | None = None
        self.position = self.authority = position
        """Where the train last stood at a platform, and how far it has been allowed to go."""
        self.motion = Motion(road.env.now, position)
        self.plans = 0
        self.on_road = False
        self.ahead: Cab | None = None
        self.behind: Cab | None = None
        self.lead = 0.0
        """What to add to the position of the train ahead: a lap, for the first of a ring."""

    def take_place(self) -> Process:
        """Wait until the track under the train is clear, then stand on it."""
        while self._signals.authority(self, self.position) < self.position:
            yield self._change_ahead()
        self.motion, self.on_road = Motion(self._env.now, self.position), True

    def reason_to_wait(self, stop: Stop | None) -> simpy.Event | None:
        """What a train at a platform must wait for before it starts towards `stop`, if anything."""
        if self._faults and (repair := self.out_of_order()):
            return self._env.timeout(repair)
        if stop is None:
            return None
        if self._limit(stop.position) > self.position + TOLERANCE:
            return None
        return self._change_ahead()

    def run_to(self, stop: float) -> Process:
        """Drive from a stand to a stand at `stop`: on a free run, for as long as that is safe."""
        env, driver, origin = self._env, self._driver, self.position
        start = now = env.now
        run = driver.free_run(stop - origin, self._road.zones(now, origin, stop))
        arrival, disturbed = start + run[-1][0], math.inf
        self._follow(now, origin, run)
        if self._disturbances:
            disturbed = now if self.out_of_order() else now + self._undisturbed_for()
        limit = self._limit(stop) if self._tick or self.authority <= origin else self.authority
        while limit < stop or disturbed < arrival or driver.steps_always:
            review = start + driver.safe_until(run, limit - origin)
            if review > disturbed:
                review = disturbed
            if review < now + (self._tick / 2 or REPORT_INTERVAL):
                yield from self._feel_way_to(stop)
                break
            yield env.timeout(review - now)
            now, limit = env.now, self._limit(stop)
        else:
            yield env.timeout(arrival - now if arrival > now else 0.0)
        self.position = stop

    def _feel_way_to(self, stop: float) -> Process:
        """Plan afresh whenever the way ahead may have changed."""
        env, road, halt, undisturbed = self._env, self._road, math.inf, math.inf
        while True:
            now = env.now
            position, speed = self.motion.state(now)
            if self._disturbances:
                halt, undisturbed = self._halt_at(position, speed), self._undisturbed_for()
            clear = self._limit(stop)
            limit = clear if clear < halt else halt
            pieces, review = self._driver.plan(
                speed, stop - position, limit - position, road.zones(now, position, stop)
            )
            self._follow(now, position, pieces)
            _, distance, last_speed, _ = pieces[-1]
            if limit == stop and not last_speed and position + distance > stop - 10 * TOLERANCE:
                yield env.timeout(min(review, undisturbed))
                if review <= undisturbed + INSTANT:
                    return
            elif review > INSTANT:
                yield env.timeout(min(max(review, self._tick or REPORT_INTERVAL), undisturbed))
            elif halt < clear:
                yield env.timeout(undisturbed)
            else:
                yield self._change_ahead()
                if self._tick and (wait := self._in_ticks(env.now - now) - (env.now - now)) > 0:
                    yield env.timeout(wait)

    def _limit(self, stop: float) -> float:
        """How far towards `stop` the signals, and a driver who watches the train ahead, allow."""
        limit = self._signals.authority(self, stop)
        if self._terminal is not None:
            limit = min(limit, self._home_signal(self._terminal, limit))
        self.authority = limit
        if self._tick and (nearest := self._obstacle())[0] is not None:
            _, head, speed = nearest
            on_sight = head - self._road.train_length - self._driver.keep_back(speed)
            return on_sight if on_sight < limit - TOLERANCE else limit
        return limit

    def _home_signal(self, terminal: Stop, authority: float) -> float:
        """Where to wait for a berth, a train's length short of the terminal; infinite with one.

        It is asked for only once the train must brake for that place and nothing is in between, so
        that berths go in the order of the trains and none stands reserved but empty for long.
        """
        home = terminal.position - self._road.train_length
        if self.berth is None and authority >= home - TOLERANCE:
            position, speed = self.motion.state(self._env.now)
            # The margin covers the few steps by which a driver may look early.
            margin = 3 * speed * max(self._tick, REPORT_INTERVAL) + 5
            if position + self._driver.stopping_distance(speed) + margin >= home:
                self.berth = terminal.platform.berth.request()
        return math.inf if self.berth is not None and self.berth.triggered else home

    def _change_ahead(self) -> simpy.Event:
        """What a restricted train waits for before it looks again."""
        if self.berth is not None and not self.berth.triggered:
            return self.berth
        if not self._tick:
            return self._signals.change(self)
        if (start := self.start_ahead()) is None:
            return self._env.timeout(self._tick)
        is_at_signal = self.authority <= self.motion.state(self._env.now)[0] + 10 * TOLERANCE
        return start | self._signals.change(self) if is_at_signal else start

    def _in_ticks(self, seconds: float) -> float:
        """`seconds`, rounded up to the steps of a driver who takes steps."""
        if not self._tick or seconds == math.inf:
            return seconds
        return max(math.ceil((seconds - INSTANT) / self._tick), 1) * self._tick

    def _follow(self, now: float, position: float, pieces: Sequence[Piece]) -> None:
        self.motion.follow(now, position, pieces)
        self.plans += 1
        self._signals.replanned(self)
        if self._start is not None and len(pieces) > 1:
            self.wake_follower()

    def out_of_order(self) -> float:
        """Seconds until the present breakdown is over; 0 for a sound train."""
        now = self._env.now
        ends = (end for start, end in self._faults if start <= now + INSTANT < end)
        return max(ends, default=now) - now

    def tail_ahead(self) -> float:
        """Where the tail of the train ahead is now; infinite if there is none."""
        if (ahead := self.ahead) is not None and ahead.on_road:
            return ahead.motion.state(self._env.now)[0] + self.lead - self._road.train_length
        return self._obstacle()[1] - self._road.train_length

    def start_ahead(self) -> simpy.Event | None:
        """The first report of the standing train ahead moving; None if it is moving already."""
        ahead = self.ahead
        if ahead is not None and not ahead.on_road:
            ahead = self._obstacle()[0]
        if ahead is None or not ahead.motion.stands(self._env.now):
            return None
        if ahead._start is None:
            ahead._start = self._env.event()
        return ahead._start

    def time_at(self, position: float) -> float:
        """When the head will reach `position` on the present plan; infinite if it will not."""
        return self.motion.time_at(position)

    def wake_follower(self) -> None:
        """Tell whoever sleeps behind this train that it has moved."""
        if self._start is not None:
            self._env.timeout(0.0 if self._tick else REPORT_INTERVAL).callbacks.append(
                self._start.trigger
            )
            self._start = None

    def _obstacle(self) -> "tuple[Cab | None, float, float]":
        """The nearest train ahead, with the position of its head and its speed."""
        if (ahead := self.ahead) is None:
            return None, math.inf, 0.0
        head, speed = ahead.motion.state(self._env.now)
        if ahead.on_road:
            return ahead, head + self.lead, speed
        # One that is waiting to join keeps its place free, but its leader may not be there yet.
        return min((ahead, head, speed), ahead._obstacle(), key=lambda found: found[1])

    def _halt_at(self, position: float, speed: float) -> float:
        """Where a broken train comes to a stand. If something stops it sooner, it stays there."""
        now = self._env.now
        if not (repair := self.out_of_order()):
            return math.inf
        if now + INSTANT >= self._halted_until:
            self._halt = math.inf
        self._halt = min(self._halt, position + self._driver.stopping_distance(speed))
        self._halted_until = now + repair
        return self._halt

    def _undisturbed_for(self) -> float:
        """Seconds until a breakdown of this train, or a speed limit, next begins or ends."""
        now, times = self._env.now, self._disturbances
        later = bisect_right(times, now + INSTANT)
        return self._in_ticks(times[later] - now) if later < len(times) else math.inf
