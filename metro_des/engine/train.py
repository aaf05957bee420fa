"""The job of a driver on one trip."""

from collections.abc import Iterator

from simpy.resources.resource import Request

from metro_des.engine.cab import Cab
from metro_des.engine.paths import Path
from metro_des.engine.platform import Call, Platform, Visit
from metro_des.engine.railway import Railway
from metro_des.engine.regulator import View, hold
from metro_des.engine.road import Road, Stop
from metro_des.engine.routes import Trip
from metro_des.engine.traffic import Traffic
from metro_des.policies.base import INSTANT
from metro_des.policies.behaviour import Process
from metro_des.policies.control import NoControl
from metro_des.policies.dwell import CheckedDwell, Exchange
from metro_des.scenario.incidents import Breakdown


class Train:
    """One train, from its entry to its withdrawal."""

    trip: Trip
    traffic: Traffic
    road: Road
    cab: Cab

    def __init__(self, railway: Railway, number: int) -> None:
        scenario = railway.scenario
        self.number = number
        self.bound_for: Platform | None = None
        """The platform that the train is at or making for; None once it is withdrawn."""
        self._railway, self._env, self._recorder = railway, railway.env, railway.recorder
        self._dwell = CheckedDwell(railway.rules.dwell)
        self._is_controlled = not isinstance(railway.rules.control, NoControl)
        self._orders = railway.orders
        self._sent_to: int | None = None
        """The station to which the train is running empty."""
        self._capacity = scenario.train.capacity
        self._faults = [
            (incident.start, incident.end)
            for incident in scenario.incidents
            if isinstance(incident, Breakdown) and incident.train == number
        ]
        self._tickets = ""
        """One for each rider; see `queues`."""
        self._passed: list[str] = []
        """The tickets of the stops given up since the last call."""
        self._drawn_lap: int | None = None
        self._draws: list[float] = []
        self._trip_number = -1
        self._last: Stop | None = None
        self.last_arrival = 0.0

    def begin(self, trip: Trip, position: float) -> None:
        """Make ready for a trip that starts at `position`."""
        railway = self._railway
        self.trip, self._trip_number, self._drawn_lap = trip, len(self._recorder.trips), None
        self._recorder.trips.append(trip)
        self.traffic = railway.traffic[trip.route.direction]
        self.road = road = self.traffic.road
        self._last = None if road.lap else road.stops(trip.route.stops)[-1]
        terminal = self._last if self._last and self._last.platform.is_terminal else None
        self.cab = Cab(road, position, self._faults, terminal)
        railway.trip_of[self.cab] = trip

    def serve(
        self, stops: Iterator[Stop], berth: Request | None = None, not_before: float | None = None
    ) -> Process:
        """At each stop: run in, exchange passengers, hold, wait for the road, and go.

        The train leaves its first stop `not_before` a time, and then frees the `berth` it had.
        """
        env, cab, disrupted = self._env, self.cab, self._orders.any
        stop = next(stops, None)
        while stop is not None:
            self.bound_for = stop.platform
            if stop.position > cab.position:
                yield from cab.run_to(stop.position)
                if disrupted and self._may_not_call(stop, env.now):
                    stop = self._next_open(self._carry_past(stop, stops), stops)
                    continue
            call = self._set_down(stop)
            dwell, closing = self._take_up(stop, call, not_before)
            yield env.timeout(dwell)
            now = call.dwell_end = env.now
            if self._is_controlled and stop is not self._last:
                yield from hold(self._railway, View(self._railway, cab, self.trip, stop, call))
                now = env.now
            call.hold_end, after = now, next(stops, None)
            if disrupted:
                after = self._next_open(after, stops)
            while delay := cab.reason_to_wait(after):
                yield delay
                now = env.now
            self._close_doors(stop.platform, call, now)
            if closing:
                yield env.timeout(closing)
                call.departure = env.now
            if self._is_controlled:
                stop.platform.previous = Visit(call, cab.motion, stop.position)
            if berth is not None:
                berth.resource.release(berth)
            stop, berth, not_before, self.last_arrival = after, None, None, call.arrival

    def _next_open(self, stop: Stop | None, stops: Iterator[Stop]) -> Stop | None:
        """`stop`, or the first after it that the train is to call at. It passes less than a lap."""
        now, here, road = self._env.now, self.cab.position, self.road
        for _ in self.trip.route.stops[2:]:
            if stop is None or stop is self._last:
                break
            run = road.driver.free_run(stop.position - here, road.zones(now, here, stop.position))
            # A train sent on empty passes all but its goal and the stops of those still aboard.
            is_needed = any(ticket in self._tickets for ticket in (chr(stop.place), *self._passed))
            is_needed |= stop.platform.station == self._sent_to
            passes = self._sent_to is not None and not is_needed
            if not passes and not self._may_not_call(stop, now + run[-1][0]):
                break
            stop = self._carry_past(stop, stops)
        return stop

    def _may_not_call(self, stop: Stop, time: float) -> bool:
        """Whether the station is closed. A trip's last stop sets its riders down even so."""
        return stop is not self._last and self._orders.is_closed(stop.platform.station, time)

    def _carry_past(self, stop: Stop, stops: Iterator[Stop]) -> Stop | None:
        """Give up a stop. Its riders will get off at the next, which is returned."""
        if stop.platform.station == self._sent_to:
            self._sent_to = None
        self._passed.append(chr(stop.place))
        return next(stops, None)

    def _takes_passengers(self, stop: Stop, time: float) -> bool:
        """Whether orders let the train pick up here. At its first stop it may be sent on empty."""
        station = stop.platform.station
        if station == self._sent_to:
            self._sent_to = None
        elif self._sent_to is None and stop.place == self.trip.route.stops[0]:
            self._sent_to = self._orders.send_empty(time, self.trip.route.stations)
        return self._sent_to is None and not self._orders.is_closed(station, time)

    def _set_down(self, stop: Stop) -> Call:
        calls, riders, now = self._recorder.calls, len(self._tickets), self._env.now
        call = Call(
            len(calls), self.number, self._trip_number, stop.count, stop.platform.number, now
        )
        calls.append(call)
        self._tickets = self._tickets.replace(chr(stop.place), "")
        while self._passed:
            self._tickets = self._tickets.replace(self._passed.pop(), "")
        call.load = load = len(self._tickets)
        call.alighted, call.room = riders - load, self._capacity - load
        self._railway.aboard -= call.alighted
        return call

    def _take_up(self, stop: Stop, call: Call, not_before: float | None) -> tuple[float, float]:
        """Let on those who wait. Gives the seconds of dwell, and of delay once the doors shut."""
        waiting, time, platform = 0, call.arrival, stop.platform
        takes_passengers = not self._orders.any or self._takes_passengers(stop, time)
        if takes_passengers and time < self._railway.end:
            waiting = platform.open_doors(call, self.trip.route.number)
            # Until its doors shut, the run must go on for whoever may yet get on this train.
            self._railway.aboard += 1
        if stop.lap != self._drawn_lap:
            self._drawn_lap, self._draws = stop.lap, self._railway.draws(self.trip, stop.lap)
        boarding, draw = waiting if waiting < call.room else call.room, self._draws[stop.place]
        view = Exchange(time, self.number, platform.name, call.alighted, boarding, waiting, draw)
        dwell, call.door_flow, closing = self._dwell.decide(view)
        if not_before is not None:
            dwell = max(dwell, not_before - closing - time)
        call.dwell_end = time + dwell
        if platform.has_processes and platform.call is call:
            platform.start_boarding(call)
        return dwell, closing

    def _close_doors(self, platform: Platform, call: Call, now: float) -> None:
        call.closed = call.departure = now
        if platform.call is call:
            platform.close_doors(call)
            self._tickets += call.tickets
            call.load = len(self._tickets)
            self._railway.aboard += len(call.tickets) - 1

    def leave_road(self) -> Process:
        """Come off the running line at the end of a trip."""
        now, direction = self._env.now, self.road.direction
        self._recorder.paths.append(Path(self.number, direction, self.cab.motion, now))
        if self.road.driver.tick:
            # Drivers who take steps often take one at this very instant. All of them still see it.
            yield self._env.timeout(10 * INSTANT)
        self.traffic.leave(self.cab)
        del self._railway.trip_of[self.cab]

    def retire(self, entered: float) -> None:
        """End the working day that began when the train `entered`."""
        self.bound_for, now = None, self._env.now
        self._recorder.breakdowns += [
            (start, end, self.number)
            for start, end in self._faults
            if start < now and end > entered
        ]
