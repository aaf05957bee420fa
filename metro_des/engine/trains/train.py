"""A train, and its driver's job on one trip."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from functools import partial
from itertools import takewhile
from typing import Any

import simpy

from metro_des.engine.railway import Railway
from metro_des.engine.track.berthing import Berthing
from metro_des.engine.track.locks import Reservation
from metro_des.engine.track.shunting import Shunting
from metro_des.engine.trains.doors import Doors
from metro_des.engine.trains.running_times import RunningTimes
from metro_des.engine.trains.stepping import cab_for
from metro_des.engine.trains.stops import Stops, Trigger
from metro_des.planning.fleet.workings import Working
from metro_des.planning.infrastructure.paths import Section
from metro_des.planning.timetable.stops import Stop
from metro_des.policies.base import INSTANT
from metro_des.policies.behaviour import Process

Holding = Callable[[Railway, "Train", Stop], Iterable[simpy.Event]]
"""A function that gives the events for which the run's controller holds a train at a stop."""


class Train:
    """One train, from its entry to its withdrawal."""

    def __init__(
        self,
        railway: Railway,
        number: int,
        duty: Sequence[Working],
        holding: Holding,
        triggers: Sequence[Trigger["Train"]],
    ) -> None:
        self._railway, self._env, self._holding = railway, railway.env, holding
        self._sleep = railway.env.alarm()
        self.number, self.duty = number, deque(duty)
        """The workings that the train has yet to begin."""
        self.triggers = list(triggers)
        """The orders and incidents that may change the train's stops."""
        self.cab = cab_for(duty[0].route.driver, railway.interlocking, number)
        self.doors = Doors(railway, number)
        self.working = duty[0]
        """The working that the train is on, or the last that it was on."""
        self.stops = Stops(self, iter(()), 0.0)
        self.running_times = RunningTimes(railway, self.cab, self.doors)
        self.berthing = Berthing(railway.interlocking, number)
        self.shunting = Shunting(railway.interlocking, number)
        self.is_on_duty = self.is_working = self.is_withdrawn = False
        self.broke_down: list[tuple[float, float]] = []
        """Once its duty is over, the start and end of each breakdown that the train had on it."""

    def _call_at_each_stop(self) -> Process:
        while stop := (yield from self._run_to_next_stop()):
            yield from self._exchange_passengers(stop)
            yield from self._hold(stop)
            yield from self._leave(stop)

    def _run_to_next_stop(self) -> Generator[simpy.Event, Any, Stop | None]:
        """Run to the next stop at which the train is to call, and give that stop."""
        cab, stops = self.cab, self.stops
        while stops.next is not None:
            if stops.next.position > cab.position:
                stop = stops.set_out()
                run = cab.run_to(stop, self.running_times.free_run(cab.position, stop))
                while not (yield from run):
                    run = cab.run_on_to(stops.set_out())
            if stop_here := stops.arrive():
                return stop_here
        return None

    def _exchange_passengers(self, stop: Stop) -> Process:
        """Stand with the doors open for the dwell."""
        dwell = self.doors.open(stop, self.stops.picks_up)
        if stop.reverses_onto is None:
            yield self._sleep(dwell)
        else:
            yield from self._reverse(stop, stop.reverses_onto, dwell)
        while longer := self.doors.end_dwell(stop):
            yield self._sleep(longer)

    def _hold(self, stop: Stop) -> Iterable[simpy.Event]:
        """Stand for as long as the controller asks."""
        return self._holding(self._railway, self, stop)

    def _leave(self, stop: Stop) -> Process:
        """Wait until no hold, breakdown or signal keeps the train here, then shut the doors."""
        self.doors.end_hold()
        onward = self.stops.look_ahead(stop)
        while reason := self.stops.order_to_wait(stop) or self.cab.reason_to_wait(onward):
            yield reason
        if stop.shunt and self._ends_in_siding(stop):
            yield from self.shunting.wait_to_run_in(stop.shunt, stop.platform)
        if closing := self.doors.close():
            yield self._sleep(closing)
        self.doors.move_off(stop, self.cab.motion)
        self.berthing.clear()

    def _reverse(self, stop: Stop, onto: Section, dwell: float) -> Process:
        """Spend a dwell in changing ends. As between two trips, the track is free meanwhile."""
        arriving = min(dwell / 2, self.working.route.clear.departures[0])
        reserve = partial(
            self._railway.interlocking.reserve_quota, self.number, onto, stop.position
        )
        # With its doors open it cannot make way for others, so it takes its place beyond at once.
        quota = reserve() if self.cab.berth else None
        yield self._sleep(arriving)
        yield from self._leave_line()
        yield self._sleep(max(dwell - arriving, 10 * INSTANT))
        yield from self.join_line(
            self.working, onto, stop.position, onto.platform, quota or reserve()
        )

    def join_line(
        self,
        working: Working,
        section: Section,
        position: float,
        platform: int,
        quota: Reservation | None,
    ) -> Process:
        """Join the running line at a platform, once there is a quota, a berth and clear track."""
        holds = self._railway.interlocking.holds_at(working.route.path, section, position)
        taken = yield from self.berthing.wait_to_start(platform, quota, holds, self.doors.are_open)
        self.cab.prepare(working.trip, section, position, quota)
        for hold, reservation in zip(holds, taken, strict=True):
            self.cab.routes.keep(hold, reservation)
        yield from self.cab.take_place()

    def work(self, due: float | None, not_before: float | None = None) -> Process:
        """Work the next trip of the duty, for which the train stands ready, and leave the line.

        The trip was `due` to open its doors at a time, and leaves its first stop `not_before` one.
        """
        self.working = working = self.duty.popleft()
        self.doors.begin(working, due, not_before)
        self.stops = Stops(self, self._planned_stops(), self.cab.position)
        self.running_times.begin(working.trip)
        self.is_working = True
        yield from self._call_at_each_stop()
        self.is_working = False
        self.stops.end()
        if (last := self.stops.current) and last.shunt and self._ends_in_siding(last):
            yield from self.shunting.run_in(self._railway.plan.layout.turnarounds[last.station])
            yield from self._leave_line()
            self.berthing.give_up()
        else:
            yield from self._leave_line()

    def _ends_in_siding(self, stop: Stop) -> bool:
        return stop.is_cut or (stop.is_last and not self.working.runs_on)

    def _planned_stops(self) -> Iterator[Stop]:
        """Give the working's stops. A loop runs until all trains are empty, not just this one."""
        railway, working = self._railway, self.working
        if not working.route.is_round:
            first = working.first_stop()
            return iter([first, *working.route.stops[first.call + 1 :]])
        laps = working.stops_from(self.cab.position)
        if railway.plan.is_loop:
            return takewhile(lambda _: not railway.finished, laps)
        return takewhile(lambda _: not (railway.finished or self.doors.are_done), laps)

    def _leave_line(self) -> Process:
        path = self.working.route.path.number
        self._railway.record.stay(self.number, path, self.cab.motion.number, self._env.now)
        yield from self.cab.leave()
        self.berthing.clear()
        self.berthing.berth = self.cab.berth
