"""What must hold between the sections of a scenario, and the limits on its size."""

import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from metro_des.errors import FieldError, ScenarioWarning, bad, section, suggest
from metro_des.policies.base import Absent
from metro_des.policies.control import NoControl
from metro_des.policies.stopping import AllStops
from metro_des.scenario.demand import Listed
from metro_des.scenario.fares import doubts_about_fares, fare_bands
from metro_des.scenario.incidents import Surge
from metro_des.scenario.line import station_index
from metro_des.scenario.routes import stopping_patterns
from metro_des.scenario.service import booked_trips, headway_periods
from metro_des.scenario.surges import surges
from metro_des.tables.cells import clock_text

if TYPE_CHECKING:
    from metro_des.scenario.model import Scenario

MOST_PASSENGERS = 20_000_000
MOST_CALLS = 5_000_000


def check(scenario: "Scenario") -> None:
    """Raise if sections that are each valid do not fit together, and warn of what is doubtful."""
    if scenario.counting == "boardings" and scenario.cool_down is not None:
        problem = "counting by boardings stops at the end of the window; remove one of the two"
        raise bad("cool_down", scenario.cool_down, problem)
    _check_service(scenario)
    with section("signalling"):
        if not isinstance(scenario.signalling, Absent):
            scenario.signalling.check(scenario.line._extent(scenario.train.length))
    with section("driving"):
        if not isinstance(scenario.driving, Absent):
            scenario.driving.check(scenario.train)
    _check_names(scenario)
    if not isinstance(scenario.stopping, Absent):
        stopping_patterns(scenario.stopping, scenario.line)
    with section("economics.fares"):
        fare_bands(scenario.economics.fares, scenario.line, scenario._zero)
    if scenario.economics.standing_weight != 1 and scenario.train.seats is None:
        raise FieldError("train.seats", "is required when economics.standing_weight is not 1")
    _check_size(scenario)
    for doubt in _doubts(scenario):
        warnings.warn(doubt, ScenarioWarning, stacklevel=2)


def _doubts(scenario: "Scenario") -> Iterator[str]:
    """What is valid, but cannot be what was meant."""
    demand, service = scenario._demand, scenario.service
    period = (
        f"the run, {scenario.clock} to {clock_text(scenario._zero + scenario.end)}; set clock to "
        "the time of day at which it starts, and write times after midnight as in 24:30"
    )
    if isinstance(demand, Listed):
        within = demand.arrival < scenario.end
    else:
        within = (demand.start < scenario.end) & (demand.end > 0)
    if len(within) and not within.any():
        yield f"no demand falls within {period}"
    for table, column in ((service.headways, "start"), (service.trips, "dispatch")):
        if table and table.seconds(column, scenario._zero).min() >= scenario.end:
            yield f"no train is due within {period}"
    if (metres := float(np.ptp(scenario.line.positions))) < 20 * (len(scenario.line.stations) - 1):
        yield f"the line is only {metres:g} m long; for kilometres, head the column 'position (km)'"
    economics, line = scenario.economics, scenario.line
    if economics.fares is not None:
        yield from doubts_about_fares(economics.fares, economics.fare, line)
    is_aimless = service.headway and isinstance(scenario.control, NoControl)
    if scenario.line.layout == "loop" and (is_aimless or service.jitter):
        yield (
            "a loop's trains are never dispatched, so jitter has no effect, and headway is only "
            "a controller's target; to change the headway, change service.fleet"
        )


def _check_names(scenario: "Scenario") -> None:
    names = scenario.line.names
    for family, key in (
        ("control", "control_points"),
        ("dwell", "guide_signs"),
        ("admission", "stations"),
    ):
        for name in getattr(getattr(scenario, family), key, None) or ():
            if name not in names:
                raise bad(f"{family}.{key}", name, f"unknown station; {suggest(name, names)}")
    for number, incident in enumerate(scenario.incidents):
        if (station := getattr(incident, "station", None)) is not None:
            station_index(scenario.line, station, f"incidents[{number}].station")
        if isinstance(incident, Surge) and scenario.demand.passengers is not None:
            raise FieldError(f"incidents[{number}]", "a surge needs demand as od or counts")


def _check_service(scenario: "Scenario") -> None:
    service, layout = scenario.service, scenario.line.layout
    if layout == "loop" and service.fleet is None:
        raise FieldError("service.fleet", "is required for a loop: the trains that circulate")
    for key in ("headways", "dispatches", "trips"):
        if layout == "loop" and getattr(service, key) is not None:
            raise FieldError(f"service.{key}", "a loop's fleet is never dispatched; remove it")
    if service.trips is not None and not isinstance(scenario.stopping, AllStops):
        raise FieldError("stopping", "cannot be combined with service.trips, which has its own")
    with section("service.trips"):
        if service.trips is not None:
            booked_trips(service.trips, scenario.line, scenario._zero)
    with section("service.headways"):
        if service.headways is not None:
            headway_periods(service.headways, scenario._zero)
    if layout == "one-way" and service.fleet is not None:
        problem = "trains do not come back on a one-way line; give only a headway or dispatches"
        raise bad("service.fleet", service.fleet, problem)
    if layout != "loop" and service.bunched:
        raise bad("service.bunched", True, "only the fleet of a loop can start bunched")


def _check_size(scenario: "Scenario") -> None:
    end = scenario.end + (scenario.cool_down or 0.0)
    people = expected_passengers(scenario, end)
    if people > MOST_PASSENGERS:
        raise FieldError(
            "demand",
            f"brings about {people:,.0f} passengers at scale {scenario.demand.scale:g} in "
            f"{end:,g} s; the limit is {MOST_PASSENGERS:,}",
        )
    line, service = scenario.line, scenario.service
    span = line.length or line.positions[-1] - line.positions[0]
    quickest = span / scenario.train.max_speed
    if (listed := service.trips or service.dispatches) is not None:
        trips = float(len(listed))
    elif service.headways is not None:
        starts, headways = headway_periods(service.headways, scenario._zero)
        trips = float(np.diff(np.clip([0, *starts[1:], end], 0, end)) @ (1 / headways))
    elif service.headway and line.layout != "loop":
        trips = (end + quickest * service.prefill) / service.headway
    else:
        trips = (service.fleet or 0) * end / quickest
    check_calls(trips * len(line.stations))


def check_calls(calls: float) -> None:
    """Refuse a service that makes more calls than the limit."""
    if calls > MOST_CALLS:
        raise FieldError(
            "service",
            f"makes about {calls:,.0f} calls at stations; the limit is {MOST_CALLS:,}, "
            "so shorten the duration or run fewer trains",
        )


def expected_passengers(scenario: "Scenario", end: float) -> float:
    """How many passengers the scenario brings by the time `end`, on average."""
    demand = scenario._demand
    if isinstance(demand, Listed):
        return float((demand.arrival < end).sum())
    people = 0.0
    for flows in (demand, *surges(scenario.incidents, scenario.line, demand)):
        seconds = np.maximum(np.minimum(flows.end, end) - flows.start, 0)
        people += float(np.minimum(flows.rate, 1e100) @ seconds) * scenario.demand.scale / 3600
    return people
