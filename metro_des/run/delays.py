"""Why trains were late: each second behind a clear line and its timetable has one cause."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import simpy

from metro_des.engine.clock import Clock
from metro_des.engine.track.interlocking import Interlocking
from metro_des.engine.trains.stepping import cab_for
from metro_des.events import EventLog
from metro_des.planning.policies import fresh_drivers, fresh_policies
from metro_des.planning.timetable.routes import Route, Routes
from metro_des.planning.timetable.trips import Trip
from metro_des.policies.dwell import CheckedDwell
from metro_des.scenario import Scenario
from metro_des.scenario.incidents import SlowOrder
from metro_des.scenario.policies import FAMILIES

CAUSES = ["inherited", "signal", "dwell", "hold", "incident"]
_VARIED = [*CAUSES, "running"]
"""Where running times vary, by chance or with the load."""


class _Yardstick:
    """How long things take with nothing in the way."""

    def __init__(self, scenario: Scenario, log: EventLog) -> None:
        # Only the driving and the dwell matter, so a saved run's missing controller is no obstacle.
        unused = FAMILIES.keys() - {"driving", "dwell"}
        changes: dict[str, Any] = {"supervisor": None, **{key: {} for key in unused}}
        self._scenario = scenario = scenario.replace(changes)
        self._log, self._policies = log, fresh_policies(scenario)
        self._routes = Routes(scenario, log.layout, fresh_drivers(scenario))
        self._orders = [i for i in scenario.resolved.incidents if isinstance(i, SlowOrder)]
        self._dwell, self.faults = cache(self._find_dwell), cache(self._faults)
        aims = (log["set-off"][name].tolist() for name in ("train", "time", "due"))
        self._aims = {(train, time): due - time for train, time, due in zip(*aims, strict=True)}

    def dwell(self, call: Any) -> float:
        """That of an empty train at a call."""
        return self._dwell(call.path, call.stop, call.dispatch_delay >= 0, call.goes_on)

    def aim(self, before: Any, usual: float) -> float:
        """The seconds that the driver meant to take after a call; `usual` if those do not vary."""
        return float(self._aims.get((before.train, before.departure), usual))

    def with_load(self, before: Any, call: Any, free: float, is_timed: bool) -> float:
        """Give the seconds of a run that takes `free` when empty, with the load that it had."""
        link = self.link(before, call)
        if not link.driver.feels_forces:
            return free
        start, end = link.clear.positions
        if is_timed:
            fastest = self._routes.runs(link.path, True).fastest(start, end, before.load)
            return max(free, fastest.seconds)
        return free + link.runs.usual(start, end, before.load).seconds - link.free_runs[0][-1][0]

    def link(self, before: Any, call: Any) -> Route:
        """The run from one call to the next."""
        size = len(self._log.layout.paths[call.path].stations)
        return self._routes.get(
            call.path, (before.stop, call.stop + size * (call.stop <= before.stop))
        )

    def turnaround(self, call: Any) -> float:
        """That of the station of a call."""
        layout = self._log.layout
        return float(layout.turnarounds[layout.paths[call.path].stations[call.stop]])

    def reverses(self, call: Any) -> bool:
        """Whether a train that goes on from a call has to reverse."""
        return call.stop in self._log.layout.paths[call.path].reversals

    def lost_to_incidents(self, before: Any, call: Any) -> float:
        """What the link to `call` would have lost with its incidents but no other train."""
        faults, link = self.faults(call.train), self.link(before, call)
        spans = [*faults, *((order.start, order.end) for order in self._orders)]
        if not _overlap(spans, before.departure, call.arrival):
            return 0.0
        alone = self._alone(link, before.departure, before.load, faults)
        start, end = link.clear.positions
        usual = link.runs.usual(start, end, before.load).seconds
        return alone - usual + _overlap(faults, before.departure + alone, call.arrival)

    def _faults(self, train: int) -> list[tuple[float, float]]:
        """When a train was broken down."""
        events = self._log["breakdown"], self._log["repair"]
        starts, ends = (sorted(kind["time"][kind["train"] == train].tolist()) for kind in events)
        return list(zip(starts, ends, strict=True))

    def _find_dwell(self, path: int, place: int, is_first: bool, goes_on: bool) -> float:
        is_open = goes_on or self._log.layout.paths[path].lap
        route = self._routes.get(path, (place, place + 1) if is_open else (place,))
        empty = route.empty_exchange(0, is_first)
        dwell, _, closing = CheckedDwell(self._policies.dwell).decide(empty)
        return dwell + closing

    def _alone(
        self, link: Route, start: float, load: int, faults: list[tuple[float, float]]
    ) -> float:
        env, here = Clock(start), link.clear.positions[0]
        interlocking = Interlocking(
            env, self._log.layout, self._scenario.signalling, lambda *_: None, order={}
        )
        cab = cab_for(link.driver, interlocking, 0)
        for since, until in faults:
            cab.break_down(since, until)
        cab.prepare(Trip(link), link.section, here)
        env.run(simpy.Process(env, cab.take_place()))
        stop = link.stops[1]
        env.run(
            simpy.Process(env, cab.run_to(stop, link.runs.at(env.now, here, stop.position, load)))
        )
        return float(env.now - start)


def _free(link: Route) -> float:
    return link.clear.arrivals[1] - link.clear.departures[0]


def _overlap(spans: list[tuple[float, float]], start: float, end: float) -> float:
    """The seconds from `start` to `end` that lie in any of the spans."""
    seconds = 0.0
    for since, until in sorted(spans):
        seconds += max(min(until, end) - max(since, start), 0.0)
        start = max(start, until)
    return seconds


def delays(scenario: Scenario, log: EventLog, calls: pd.DataFrame) -> pd.DataFrame:
    """For each call, how `late` the train left and the causes, which add up to it."""
    yardstick, rows = _Yardstick(scenario, log), []
    logged = np.argsort(log["arrive"]["train"], kind="stable")[calls.index]
    places = calls.assign(**{name: log["arrive"][name][logged] for name in ("path", "stop")})
    places["comes"], places["due"] = (log[kind]["due"][logged] for kind in ("arrive", "depart"))
    goes_on = calls["trip"] == calls["trip"].shift(-1)
    before: Any = None
    totals = dict.fromkeys(_VARIED, 0.0)
    for call in places.assign(goes_on=goes_on).itertuples():
        before = before if before and before.train == call.train else None
        if before is None or call.dispatch_delay >= 0:
            totals = dict.fromkeys(_VARIED, 0.0)
            entry = call.dispatch_delay if call.dispatch_delay > 0 else 0.0
            on_time = call.arrival - entry
            if before is not None:
                turned = before.arrival + yardstick.turnaround(call) - yardstick.dwell(call)
                totals["inherited"] = min(max(max(turned, before.departure) - on_time, 0.0), entry)
            totals["signal"] = entry - totals["inherited"]
        else:
            is_timed = call.comes > before.due
            free = call.comes - before.due if is_timed else _free(yardstick.link(before, call))
            on_time += free
            lost = call.arrival - before.departure - free
            loaded = yardstick.with_load(before, call, free, is_timed)
            totals["running"] += (slow := yardstick.aim(before, loaded) - free)
            lost -= slow
            incident = min(yardstick.lost_to_incidents(before, call), max(lost, 0.0))
            totals["incident"] += incident
            totals["signal"] += lost - incident
        usual = yardstick.dwell(call)
        if call.goes_on and not call.dispatch_delay >= 0 and yardstick.reverses(call):
            usual = max(usual, yardstick.turnaround(call))
        if call.due >= call.comes:
            # Where the timetable has time to spare, a late train makes it up by a shorter dwell.
            usual = call.due - call.comes
        on_time += usual
        broken = _overlap(
            yardstick.faults(call.train), call.departure - call.blocked, call.departure
        )
        totals["incident"] += broken
        totals["signal"] += call.blocked - broken
        totals["dwell"] += call.dwell - usual
        totals["hold"] += call.hold
        rows.append([call.departure - on_time, *totals.values()])
        before = call
    seconds = pd.DataFrame(rows, calls.index, ["late", *_VARIED], float).round(9) + 0.0
    if not (scenario.variability.of_running or any(t.mass for t in scenario.resolved.trains)):
        seconds = seconds.drop(columns="running")
    return calls[["train", "trip", "station", "departure"]].join(seconds)
