"""Incidents as orders to trains: closed stations, empty runs and breakdowns."""

import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

from metro_des.engine.motion import Motion
from metro_des.engine.passengers.riders import Riders
from metro_des.engine.railway import Railway
from metro_des.engine.stops import Stop, StopList
from metro_des.errors import ScenarioWarning
from metro_des.planning.trips import Trip
from metro_des.policies.driving import Piece
from metro_des.scenario.incidents import Breakdown, EmptyTrain, closures_of
from metro_des.scenario.places import line_index
from metro_des.scenario.stations import station_index


class Carrying(Protocol):
    """What orders need to know of a train's passengers."""

    riders: Riders

    def places_to(self, stop: Stop) -> Sequence[int]:
        """The places whose riders would get off at `stop`."""


class Breakable(Protocol):
    """What orders do to a train that is to break down."""

    def break_down(self, start: float, end: float) -> None: ...


class _Trap(NamedTuple):
    """A breakdown that waits for a train at a station, or on the link between two."""

    number: int
    incident: Breakdown
    stations: tuple[int, ...]
    line: int | None


class Orders:
    """What the control room has yet to tell drivers. Stations go by their index."""

    def __init__(self, railway: Railway) -> None:
        self.env, self._notes, layout = railway.env, railway.notes, railway.plan.layout
        self._names = layout.stations
        self._closures = closures_of(railway.scenario.resolved.incidents, layout.stations)
        self._unsent: list[tuple[float, int]] = []
        self._breakdowns: dict[int, Breakdown] = {}
        self._traps: list[_Trap] = []
        for number, incident in enumerate(railway.scenario.resolved.incidents):
            if isinstance(incident, EmptyTrain):
                self._unsent.append((incident.start, self._index(incident.station)))
            elif isinstance(incident, Breakdown) and incident.train is not None:
                self._breakdowns[number] = incident
            elif isinstance(incident, Breakdown):
                place = tuple(map(self._index, incident.between or [incident.station]))
                line = line_index(layout.lines, incident.line, "line") if incident.line else None
                self._traps.append(_Trap(number, incident, place, line))
        self._unsent.sort()

    def breakdowns_of(self, train: int) -> list[tuple[float, float]]:
        """When the breakdowns that name a train begin and end."""
        return [(i.start, i.end) for i in self._breakdowns.values() if i.train == train]

    def stop_list(
        self, trip: Trip, stops: Iterator[Stop], load: Carrying, train: Breakable, position: float
    ) -> StopList:
        """The stops of a trip that starts at `position`, as orders may change them."""
        if self._closures or self._unsent or self._traps:
            return _UnderOrders(stops, self, trip, load, train, position)
        return StopList(stops)

    def is_closed(self, station: int, time: float) -> bool:
        """Whether a station is closed at a time."""
        return any(at == station and start <= time < end for at, start, end in self._closures)

    def send_empty(self, stations: list[int]) -> int | None:
        """Where a train that now starts to serve `stations` must go empty, if anywhere."""
        for order in self._unsent:
            if order[0] <= self.env.now and order[1] in stations[1:]:
                self._unsent.remove(order)
                return order[1]
        return None

    def spring(self, stations: tuple[int, ...], line: int, time: float, train: Breakable) -> None:
        """A train of a `line` is at a station or halfway between two at `time`."""
        for trap in list(self._traps):
            if (
                trap.stations == stations
                and trap.line in (None, line)
                and trap.incident.start <= time
            ):
                self._traps.remove(trap)
                train.break_down(time, time + trap.incident.duration)

    @property
    def has_traps(self) -> bool:
        """Whether any breakdown still waits for its train."""
        return bool(self._traps)

    def warn_of_those_without_effect(self) -> None:
        """Once the run is over, point out each incident that found no train."""
        messages = [
            f"incidents[{number}] had no effect: train {i.train} was not on the line from "
            f"{i.start:g} to {i.end:g} s. Trains are numbered from 0 in order of entry, which "
            "includes those that prefill the line"
            for number, i in self._breakdowns.items()
            if (i.start, i.end, i.train) not in self._notes.breakdowns
        ]
        for trap in self._traps:
            messages.append(
                f"incidents[{trap.number}] had no effect: no train came there after "
                f"{trap.incident.start:g} s"
            )
        for start, station in self._unsent:
            messages.append(
                f"no empty train went to {self._names[station]}: none started after {start:g} s"
            )
        for message in messages:
            warnings.warn(message, ScenarioWarning, stacklevel=2)

    def _index(self, station: object) -> int:
        return station_index(self._names, station, "station")


class _UnderOrders(StopList):
    """The stops of a trip, less those that are closed or that an empty train has no use for."""

    may_change = True

    def __init__(
        self,
        stops: Iterator[Stop],
        orders: Orders,
        trip: Trip,
        load: Carrying,
        train: Breakable,
        position: float,
    ) -> None:
        super().__init__(stops)
        self._orders, self._route, self._load, self._train = orders, trip.route, load, train
        self._position = position
        """Where the train last stood."""
        self._sent_to: int | None = None
        """The station to which it is running empty."""

    def after(self, stop: Stop) -> Stop | None:
        self._position, onward = stop.position, super().after(stop)
        # Even on a circle whose stations are all closed, a train stops once in each lap.
        for _ in self._route.places[2:]:
            if onward is None or not self._passes(onward):
                break
            self._reach(onward)
            onward = super().after(onward)
        return onward

    def set_out(self, stop: Stop) -> None:
        if not self._orders.has_traps:
            return
        path, motion = self._route.path, Motion(0.0, 0.0)
        motion.follow(self._orders.env.now, self._position, self._run_to(stop))
        for place in range(stop.place - len(path.stations), stop.place):
            if (
                middle := (path.position(place) + path.position(place + 1)) / 2
            ) > self._position and (path.lap or place >= 0):
                link = tuple(path.stations[p % len(path.stations)] for p in (place, place + 1))
                self._orders.spring(link, path.line, motion.time_at(middle), self._train)

    def calls_at(self, stop: Stop) -> bool:
        if self._is_barred(stop, self._orders.env.now):
            self._reach(stop)
            return False
        return True

    def picks_up_at(self, stop: Stop) -> bool:
        orders, station = self._orders, stop.platform.station
        orders.spring((station,), self._route.path.line, orders.env.now, self._train)
        if station == self._sent_to:
            self._sent_to = None
        elif self._sent_to is None and not stop.call and not stop.is_last:
            self._sent_to = orders.send_empty(self._route.stations)
        return self._sent_to is None and not orders.is_closed(station, orders.env.now)

    def _passes(self, stop: Stop) -> bool:
        if self._is_barred(stop, self._orders.env.now + self._run_to(stop)[-1][0]):
            return True
        # A train that is sent on empty stops only at its goal, and for those still aboard.
        if self._sent_to in (None, stop.platform.station) or stop.is_last or stop.reverses_onto:
            return False
        return not self._load.riders.any_for(self._load.places_to(stop))

    def _is_barred(self, stop: Stop, time: float) -> bool:
        """A train sets its riders down where it ends or reverses, even if the station is closed."""
        can_pass = not stop.is_last and stop.reverses_onto is None
        return can_pass and self._orders.is_closed(stop.platform.station, time)

    def _reach(self, stop: Stop) -> None:
        if stop.platform.station == self._sent_to:
            self._sent_to = None

    def _run_to(self, stop: Stop) -> Sequence[Piece]:
        zones = self._route.speeds.zones(self._orders.env.now, self._position, stop.position)
        return self._route.driver.free_run(stop.position - self._position, zones)
