"""What must hold between the sections of a scenario."""

import warnings
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from metro_des.errors import FieldError, ScenarioWarning, bad, section, suggest
from metro_des.policies.base import Absent
from metro_des.policies.headway_dwell import HeadwayDwell
from metro_des.scenario.checks.changes import check_changes, doubts_about_changes
from metro_des.scenario.checks.line import check_line, doubts_about_line
from metro_des.scenario.checks.network import check_network
from metro_des.scenario.checks.size import check_passengers
from metro_des.scenario.checks.traction import check_traction, doubts_about_traction
from metro_des.scenario.demand.demand import Listed
from metro_des.scenario.economics.fares import doubts_about_fares, fare_bands
from metro_des.scenario.incidents import SingleLine, Surge
from metro_des.scenario.orders import check_order
from metro_des.scenario.places import check_places, closed_links
from metro_des.scenario.sections import Sections
from metro_des.scenario.variability import rows_by_link
from metro_des.spec import DAY, LONGEST_RUN
from metro_des.tables import is_among
from metro_des.tables.cells import clock_text


def check(scenario: Sections) -> None:
    """Raise if sections that are each valid do not fit together, and warn of what is doubtful."""
    if scenario.counting == "boardings" and scenario.cool_down is not None:
        problem = "counting by boardings stops at the end of the window; remove one of the two"
        raise bad("cool_down", scenario.cool_down, problem)
    if scenario.end > LONGEST_RUN:
        problem = f"makes the run longer than the limit of {LONGEST_RUN // DAY} days, with duration"
        raise bad("warmup", scenario.warmup, problem)
    resolved, end = scenario.resolved, scenario.end + (scenario.cool_down or 0.0)
    _check_names(scenario)
    check_passengers(scenario, end)
    if scenario.network is not None:
        check_network(scenario, scenario.network, end)
    elif scenario.line is not None and scenario.service is not None:
        check_line(scenario, scenario.line, scenario.service, end)
    check_changes(scenario)
    _check_single_lines(scenario)
    with section("driving"):
        for train in () if isinstance(scenario.driving, Absent) else resolved.trains:
            scenario.driving.check(train)
    check_traction(scenario)
    with section("economics.fares"):
        fare_bands(scenario.economics.fares, resolved.names, resolved.zero)
    if scenario.economics.standing_weight != 1 and any(t.seats is None for t in resolved.trains):
        raise FieldError("train.seats", "is required when economics.standing_weight is not 1")
    for doubt in _doubts(scenario):
        warnings.warn(doubt, ScenarioWarning, stacklevel=2)


def _doubts(scenario: Sections) -> Iterator[str]:
    """What is valid, but cannot be what was meant."""
    demand, economics, zero = scenario.resolved.demand, scenario.economics, scenario.resolved.zero
    period = (
        f"the run, {scenario.clock} to {clock_text(zero + scenario.end)}; set clock to "
        "the time of day at which it starts, and write times after midnight as in 24:30"
    )
    if isinstance(demand, Listed):
        within = demand.arrival < scenario.end
    else:
        within = (demand.start < scenario.end) & (demand.end > 0)
    if len(within) and not within.any():
        yield f"no demand falls within {period}"
    if _first_train(scenario) >= scenario.end:
        yield f"no train is due within {period}"
    yield from doubts_about_changes(scenario)
    yield from doubts_about_traction(scenario)
    if economics.fares is not None:
        yield from doubts_about_fares(economics.fares, economics.fare, scenario.resolved.railway)
    if scenario.line is not None and scenario.service is not None:
        yield from doubts_about_line(scenario, scenario.line, scenario.service)


def _first_train(scenario: Sections) -> float:
    """The earliest time in the tables of trains; 0 without any."""
    service, network, zero = scenario.service, scenario.network, scenario.resolved.zero
    tables = [(service.headways, "start"), (service.trips, "dispatch")] if service else []
    if network is not None:
        tables += [(network.stop_times, column) for column in ("arrival", "departure")]
    times = [table.seconds(column, zero) for table, column in tables if table]
    if network is not None and network.services:
        times.append(np.nan_to_num(network.services.seconds("start", zero)))
    return float(np.nanmin(np.concatenate(times))) if times else 0.0


def _check_single_lines(scenario: Sections) -> None:
    """Raise if two single-line workings have a link in common at one time."""
    railway, incidents = scenario.resolved.railway, enumerate(scenario.resolved.incidents)
    own = [(n, i, closed_links(i, railway)) for n, i in incidents if isinstance(i, SingleLine)]
    for (earlier, one, links), (number, other, others) in combinations(own, 2):
        are_apart = None not in (one.line, other.line) and one.line != other.line
        if one.start < other.end and other.start < one.end and links & others and not are_apart:
            problem = f"shares track with incidents[{earlier}] at the same time; make them one"
            raise bad(f"incidents[{number}].between", list(other.between), problem)


def _check_names(scenario: Sections) -> None:
    names = scenario.resolved.names
    for family, key in (
        ("control", "control_points"),
        ("dwell", "guide_signs"),
        ("admission", "stations"),
    ):
        for name in getattr(getattr(scenario, family), key, None) or ():
            if not is_among(str(name), names):
                raise bad(f"{family}.{key}", name, f"unknown station; {suggest(name, names)}")
    with section("variability.links"):
        if scenario.variability.links is not None:
            rows_by_link(scenario.variability.links, scenario.resolved.railway)
    with section("dwell.platforms"):
        if isinstance(scenario.dwell, HeadwayDwell):
            ends = "station", "towards"
            rows_by_link(scenario.dwell.platforms, scenario.resolved.railway, ends)
    for number, order in enumerate(scenario.orders):
        with section(f"orders[{number}]"):
            check_order(order, scenario.resolved.railway, names)
    for number, incident in enumerate(scenario.incidents):
        with section(f"incidents[{number}]"):
            check_places(incident, scenario.resolved.railway, names)
        if isinstance(incident, Surge) and scenario.demand.passengers is not None:
            raise FieldError(f"incidents[{number}]", "a surge needs demand as od or counts")
