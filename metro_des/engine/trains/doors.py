"""The exchange of passengers at a train's calls."""

from collections.abc import Sequence

from metro_des.engine.notes import Call
from metro_des.engine.passengers.riders import Riders
from metro_des.engine.railway import Railway
from metro_des.engine.stops import Stop
from metro_des.planning.trips import Trip
from metro_des.policies.dwell import CheckedDwell, Exchange


class Doors:
    """The doors of one train, on one trip."""

    def __init__(self, railway: Railway, train: int, trip: Trip, not_before: float | None) -> None:
        """The train leaves its first stop `not_before` a time."""
        path, notes = trip.route.path, railway.notes
        self.riders = Riders(len(railway.plan.layout.stations))
        self.last_call: Call | None = None
        self._railway, self._env, self._calls = railway, railway.env, notes.calls
        self._train, self._trip, self._trip_number = train, trip, len(notes.trips)
        notes.trips.append(trip)
        self._dwell, self._not_before = CheckedDwell(railway.plan.rules.dwell), not_before
        self._stations, self._size = path.stations * 2, len(path.stations)
        self._capacity = path.train.capacity
        self._lap: int | None = None
        self._draws: Sequence[float] = ()
        self._first_row = 0

    @property
    def are_done(self) -> bool:
        """Whether the train is empty, and last opened them when boarding was already over."""
        opened = self._env.now if self.last_call is None else self.last_call.arrival
        return opened >= self._railway.end and not self.riders.count

    def stations_to(self, stop: Stop) -> Sequence[int]:
        """Those after the last call, up to `stop`, where the riders for all of them get off."""
        last = stop.place if self.last_call is None else self.last_call.place
        first = last % self._size + 1
        return self._stations[first : first + stop.place - last]

    def open(self, stop: Stop, picks_up: bool) -> tuple[Call, float, float]:
        """Let riders off and others on. Gives the call, its dwell, and any delay once shut."""
        now, riders, railway = self._env.now, self.riders, self._railway
        if stop.lap != self._lap:
            self._start_lap(stop.lap)
        row, platform = self._first_row + stop.call, stop.platform
        call = Call(
            len(self._calls),
            self._train,
            self._trip_number,
            stop.place,
            platform.number,
            row,
            riders.bound_for,
            now,
        )
        self._calls.append(call)
        call.alighted = alighted = riders.set_down(self.stations_to(stop))
        call.load, self.last_call = riders.count, call
        call.room = room = self._capacity - riders.count
        railway.aboard -= alighted
        waiting = 0
        if picks_up and now < railway.end:
            waiting = stop.area.open_doors(call, stop.departure)
            # Until its doors shut, the run must go on for whoever may yet get on this train.
            railway.aboard += 1
        boarding, draw = waiting if waiting < room else room, self._draws[stop.place % self._size]
        view = Exchange(now, self._train, platform.name, alighted, boarding, waiting, draw)
        dwell, call.door_flow, closing = self._dwell.decide(view)
        if stop.least_dwell or self._trip.schedule or self._not_before is not None:
            dwell = max(dwell, self._earliest_departure(stop, now) - closing - now)
        call.dwell_end = now + dwell
        if stop.area.has_processes and call in stop.area.open:
            stop.area.start_boarding(call)
        return call, dwell, closing

    def close(self, stop: Stop, call: Call) -> None:
        """Let on the last who can."""
        call.closed = call.departure = self._env.now
        if call in stop.area.open:
            stop.area.close_doors(call)
            call.load = self.riders.count = call.load + call.boarded
            self._railway.aboard += call.boarded - 1

    def _start_lap(self, lap: int) -> None:
        self._lap, self._draws = lap, self._railway.draws(self._trip, lap)
        self._first_row = self._railway.plan.calls.row(self._trip, 0, lap)

    def _earliest_departure(self, stop: Stop, now: float) -> float:
        """A train waits with its doors open until it has turned, and until its time."""
        times = [now + stop.least_dwell, now if self._not_before is None else self._not_before]
        if self._trip.schedule is not None and not stop.is_last:
            times.append(self._railway.plan.calls.departure(self._trip, stop.call, stop.lap, 0.0))
        self._not_before = None
        return max(times)
