"""Incidents, each of which watches the trains and acts on the one that it meets."""

import warnings
from collections.abc import Iterator, Sequence

from metro_des.engine.railway import Railway
from metro_des.engine.trains.stops import Trigger
from metro_des.engine.trains.train import Train
from metro_des.errors import ScenarioWarning
from metro_des.physics.motion import Piece, time_to
from metro_des.planning.fleet.workings import Working
from metro_des.planning.incidents import ClosedSection, PlannedBreakdown
from metro_des.planning.timetable.stops import Stop


def triggers_of(railway: Railway) -> list["Incident"]:
    """Give a trigger for each kind of incident that a day has."""
    given = railway.plan.incidents
    kinds = {
        Breakdowns: given.breakdowns,
        Closures: given.closures,
        Suspensions: given.closed_sections,
        EmptyRuns: given.empty_runs,
    }
    return [kind(railway) for kind, own in kinds.items() if own]


class Incident(Trigger[Train]):
    """A day's incidents of one kind."""

    def __init__(self, railway: Railway) -> None:
        self._railway, self._env, self._given = railway, railway.env, railway.plan.incidents

    def warn_if_without_effect(self) -> None:
        """Point out each of these incidents that found no train, once the run is over."""

    def _run_to(self, train: Train, stop: Stop) -> Sequence[Piece]:
        """Give a train's free run to a stop from where it last stood."""
        return train.running_times.expected_run(train.stops.stood_at, stop).pieces


class Closures(Incident):
    """Closed stations, which trains pass. A train still sets down where it ends or reverses."""

    def on_next_stop(self, train: Train, stop: Stop) -> None:
        if any(station == stop.station for station, _, _ in self._given.closures):
            arrival = self._env.now + self._run_to(train, stop)[-1][0]
            if self._is_barred(stop, arrival) and not train.stops.may_end_at(stop):
                train.stops.pass_by()

    def on_arrival(self, train: Train, stop: Stop) -> None:
        if self._is_barred(stop, self._env.now):
            train.stops.pass_by()

    def on_call(self, train: Train, stop: Stop) -> None:
        if self._is_closed(stop.station, self._env.now):
            train.stops.set_down_only()

    def _is_barred(self, stop: Stop, time: float) -> bool:
        return not stop.is_last and not stop.reverses_onto and self._is_closed(stop.station, time)

    def _is_closed(self, station: int, time: float) -> bool:
        return any(at == station and start <= time < end for at, start, end in self._given.closures)


class Suspensions(Incident):
    """Closed sections, before which a train turns at its last stop, or else stands at the edge."""

    def on_arrival(self, train: Train, stop: Stop) -> None:
        route = train.working.route
        leaves = self._env.now + route.usual_dwell(stop.call)
        closed = self._given.section_closed_after(route, stop.call, leaves)
        if closed and train.doors.stop is not None and stop.platform not in closed.links:
            train.stops.turn_short()

    def on_setting_out(self, train: Train, stop: Stop) -> None:
        called = train.doors.stop
        for closed, entry in self._entries(train, stop):
            # At the platform of its last call, a train has waited with its doors open.
            if called is None or entry > called.position:
                train.cab.disturbances.bar(entry, closed.start, closed.end)

    def on_ready(self, train: Train, stop: Stop) -> None:
        # A train may have been delayed since it arrived, and by now it has passengers aboard.
        onward = train.stops.next
        entries = self._entries(train, onward) if onward else ()
        barring = [closed for closed, entry in entries if entry <= stop.position]
        if onward and stop.position == train.stops.started_at:
            # One that joined the line inside a section after it had closed has no claim to run out.
            since, route = train.doors.last_arrival, train.working.route
            barring += filter(None, [self._given.section_closed_after(route, stop.call, since)])
        for closed in barring:
            if closed.is_in_force(self._env.now + train.doors.closing):
                train.doors.wait_until(closed.end)

    def _entries(self, train: Train, stop: Stop) -> Iterator[tuple[ClosedSection, float]]:
        """Give each section that may yet close on a train's way to a stop, and its edge."""
        for closed in (each for each in self._given.closed_sections if each.end > self._env.now):
            path = train.working.route.path
            for entry in closed.entries(path, train.stops.stood_at, stop.position):
                yield closed, entry

    def may_turn(self, train: Train, stop: Stop) -> bool:
        route, now = train.working.route, self._env.now
        ahead = [
            c for c in self._given.closed_sections if now < c.end and c.blocks(route, stop.call)
        ]
        leaves = (
            now + self._run_to(train, stop)[-1][0] + route.usual_dwell(stop.call) if ahead else now
        )
        return any(closed.start <= leaves for closed in ahead)


class EmptyRuns(Incident):
    """Empty runs, in which the next train to start takes nobody and runs straight to a station."""

    def __init__(self, railway: Railway) -> None:
        super().__init__(railway)
        self._unsent = list(self._given.empty_runs)
        self._goals: dict[Working, int] = {}
        """The place to which each empty train is sent."""

    def on_next_stop(self, train: Train, stop: Stop) -> None:
        if not self._is_on_its_way(train, stop) or stop.is_last or stop.reverses_onto:
            return
        has_riders = self._railway.crowd.has_riders(train.number, train.doors.places_to(stop))
        if not has_riders and not train.stops.may_end_at(stop):
            train.stops.pass_by()

    def on_call(self, train: Train, stop: Stop) -> None:
        route = train.working.route
        if not (stop.call or stop.is_last or self._is_on_its_way(train, stop)):
            due = (each for each in self._unsent if each[0] <= self._env.now)
            if run := next((each for each in due if each[1] in route.stations[1:]), None):
                self._unsent.remove(run)
                goal = route.places[route.stations.index(run[1], 1)]
                self._goals[train.working] = stop.place + goal - route.places[0]
        if self._is_on_its_way(train, stop):
            train.stops.set_down_only()

    def warn_if_without_effect(self) -> None:
        for start, station in self._unsent:
            name = self._railway.plan.layout.stations[station]
            warn(f"no empty train went to {name}: none started after {start:g} s")

    def _is_on_its_way(self, train: Train, stop: Stop) -> bool:
        return stop.place < self._goals.get(train.working, stop.place)


class Breakdowns(Incident):
    """Breakdowns of a numbered train, or of the next at a station or halfway along a link."""

    def __init__(self, railway: Railway) -> None:
        super().__init__(railway)
        self._waiting = [each for each in self._given.breakdowns if each.stations]
        self._trains: dict[int | None, Train] = {}

    def on_new_train(self, train: Train) -> None:
        self._trains[train.number] = train
        for each in self._given.breakdowns:
            if each.train == train.number:
                train.cab.break_down(each.start, each.start + each.duration)

    def on_setting_out(self, train: Train, stop: Stop) -> None:
        if not self._waiting:
            return
        path, start = train.working.route.path, train.stops.stood_at
        run, size = self._run_to(train, stop), len(path.stations)
        for place in range(stop.place - size, stop.place):
            middle = (path.position(place) + path.position(place + 1)) / 2
            if middle > start and (path.lap or place >= 0):
                link = path.stations[place % size], path.stations[(place + 1) % size]
                self._strike(train, link, self._env.now + time_to(middle - start, run))

    def on_call(self, train: Train, stop: Stop) -> None:
        self._strike(train, (stop.station,), self._env.now)

    def warn_if_without_effect(self) -> None:
        for each in self._given.breakdowns:
            train, end = self._trains.get(each.train), each.start + each.duration
            if not each.stations and not (train and (each.start, end) in train.broke_down):
                warn(
                    f"incidents[{each.number}] had no effect: train {each.train} was not on the "
                    f"line from {each.start:g} to {end:g} s. Trains are numbered from 0 in order "
                    "of entry, which includes those that prefill the line"
                )
        for each in self._waiting:
            warn(
                f"incidents[{each.number}] had no effect: "
                f"no train came there after {each.start:g} s"
            )

    def _strike(self, train: Train, stations: tuple[int, ...], time: float) -> None:
        """Break a train down that is at a station, or halfway between two, at a time."""
        line = train.working.route.path.line
        here: list[PlannedBreakdown] = [each for each in self._waiting if each.stations == stations]
        for each in (each for each in here if each.line in (None, line) and each.start <= time):
            self._waiting.remove(each)
            train.cab.break_down(time, time + each.duration)


def warn(message: str) -> None:
    """Point out an incident or an order that cannot have been meant as it was given."""
    warnings.warn(message, ScenarioWarning, stacklevel=3)
