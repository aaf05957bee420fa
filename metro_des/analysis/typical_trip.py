"""A train that nothing hinders, with the stops and the mean dwell times of a run."""

from collections.abc import Sequence

import pandas as pd

from metro_des.analysis.calls import trip_numbers
from metro_des.analysis.unhindered import TypicalCall, laid_end_to_end
from metro_des.errors import ScenarioError
from metro_des.events import EventLog
from metro_des.physics.motion import Piece
from metro_des.planning.infrastructure.paths import Path
from metro_des.planning.timetable.routes import Route, Routes
from metro_des.scenario import Scenario
from metro_des.scenario.railway.paths import ListedRoute
from metro_des.scenario.sections import bookings_of


def typical_trip(scenario: Scenario, log: EventLog, path: Path) -> list[TypicalCall]:
    """It calls where the run's longest trip on the path did.

    On a circle it goes round three times, so that the middle lap has no ends.
    """
    calls = _calls_on(log, path)
    if calls.empty or (sizes := calls.groupby("trip").size()).max() < 2:
        raise ScenarioError("no train ran along this route, so it has no blocking times")
    places = calls.loc[calls["trip"] == sizes.idxmax(), "place"].tolist()
    measured = calls[calls["arrival"].between(scenario.warmup, scenario.end)]
    dwells = measured.groupby("place")["dwell"].mean()
    dwells = dwells.combine_first(calls.groupby("place")["dwell"].mean())
    runs = _runs(_route(scenario, log, path, places), calls.groupby("place")["running"].min())
    own = (TypicalCall(p, 0.0, 0.0, dwells[p], run) for p, run in zip(places, runs, strict=True))
    return laid_end_to_end(path, list(own), bool(path.lap))


def _calls_on(log: EventLog, path: Path) -> pd.DataFrame:
    arrival, departure = log["arrive"]["time"], log["depart"]["time"]
    held = log["close-doors"]["time"] - log["end-dwell"]["time"]
    calls = pd.DataFrame(
        {"trip": trip_numbers(log), "place": log["arrive"]["stop"], "arrival": arrival}
    )
    calls["dwell"] = departure - arrival - held
    calls["running"] = calls.groupby("trip")["arrival"].shift(-1) - departure
    return calls[log["arrive"]["path"] == path.number]


def _route(scenario: Scenario, log: EventLog, path: Path, places: list[int]) -> Route:
    is_timed = any(b.arrivals and b.calls.path == path.number for b in bookings_of(scenario))
    drivers = [scenario.driving.driver(train) for train in log.layout.trains]
    # The dwells are the run's, so a saved run's missing dwell rule is no obstacle.
    routes = Routes(scenario.replace({"dwell": {}}), log.layout, drivers)
    return routes.of(ListedRoute(path.number, tuple(places)), bool(path.lap), is_timed)


def _runs(route: Route, quickest: pd.Series) -> list[Sequence[Piece]]:
    """Each takes its mean time on a clear line or, with a timetable, the `quickest` of the run."""
    clear, runs = route.clear, list(route.free_runs)
    for call in range(len(clear.positions) - 1):
        usual = clear.arrivals[call + 1] - clear.departures[call]
        seconds = quickest[route.places[call]] if route.is_timed else usual
        runs[call] = route.timed_run(call + 1, seconds).pieces
    return runs
