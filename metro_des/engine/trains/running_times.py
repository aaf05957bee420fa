"""How a run between two stops turns out: as a timetable asks, or as chance has it."""

from metro_des.engine.railway import Railway
from metro_des.engine.trains.cab import Cab
from metro_des.engine.trains.doors import Doors
from metro_des.planning.noise.running import RunningLuck
from metro_des.planning.timetable.running_times import CAUTION
from metro_des.planning.timetable.stops import Stop
from metro_des.planning.timetable.trips import Trip
from metro_des.policies.driver import FreeRun


class RunningTimes:
    """The speed of each run of one train, and the breakdowns that its luck brings on them."""

    __slots__ = (
        *("_are_limits_fixed", "_cab", "_doors", "_env", "_feels_load", "_luck", "_plan"),
        *("_railway", "_route", "_trip"),
    )

    def __init__(self, railway: Railway, cab: Cab, doors: Doors) -> None:
        self._railway, self._env, self._plan = railway, railway.env, railway.plan
        self._cab, self._doors = cab, doors

    def begin(self, trip: Trip) -> None:
        """Take up a trip."""
        self._trip, self._route, self._feels_load = trip, trip.route, trip.route.driver.feels_forces
        self._are_limits_fixed = not (trip.route.speeds.changes or trip.route.path.lap)
        self._luck = RunningLuck(self._plan, self._railway.draws.numbers, trip)

    def expected_run(self, position: float, stop: Stop) -> FreeRun:
        """Give the run from a position to a stop that neither luck nor a timetable slows."""
        load = self._doors.load() if self._feels_load else 0
        return self._route.runs.at(self._env.now, position, stop.position, load)

    def free_run(self, position: float, stop: Stop) -> FreeRun:
        """Give the run that a train which now leaves a position for a stop would have if alone."""
        route, load = self._route, self._doors.load() if self._feels_load else 0
        if self._luck.has_faults:
            since, now = route.path.place_at(position), self._env.now
            for start, end in self._luck.faults(since, stop.place, now):
                self._cab.break_down(start, end)
        is_as_planned = position == stop.run_from and self._are_limits_fixed
        if route.link_times:
            run = self._varied_run(route.path.place_at(position), stop, load)
        elif route.is_timed:
            seconds = self._trip.running_time(stop.call, self._env.now, self._plan.catch_up)
            run = route.timed_run(stop.call, seconds, load)
            if is_as_planned:
                return run
        else:
            return stop.run_in if is_as_planned and not load else self.expected_run(position, stop)
        return route.runs.limited(run, position, stop.position, self._env.now, load)

    def _varied_run(self, since: int, stop: Stop, load: int) -> FreeRun:
        runs, start = self._route.runs, self._route.path.position(since)
        seconds = self._running_time(since, stop, runs.usual(start, stop.position, load).seconds)
        return runs.varied(start, stop.position, seconds, load)

    def _running_time(self, since: int, stop: Stop, quickest: float) -> float:
        railway, now = self._railway, self._railway.env.now
        links = self._route.links_to(stop.place, since)
        seconds, platforms = quickest, railway.platforms
        if self._route.is_timed and not any(link.is_measured for link in links):
            seconds = max(self._trip.running_time(stop.call, now, self._plan.catch_up), quickest)
        usual = seconds + sum([link.mean for link in links])
        seconds += sum([self._luck.extra_seconds(place, now) for place in range(since, stop.place)])
        railway.record.aim(now, self._cab.number, now + seconds)
        if separation := links[-1].separation:
            ahead = max(platforms.expected[stop.platform], platforms.last_arrival[stop.platform])
            seconds += CAUTION * max(ahead + separation - now - usual, 0.0)
        platforms.expected[stop.platform] = now + seconds
        return seconds
