"""A run in a few numbers, over its measured window."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from metro_des.analysis.counterfactual import had_they_stayed, without_a_service
from metro_des.analysis.counting import Counted
from metro_des.analysis.denials import denials
from metro_des.analysis.headways import platform_gaps, regularity
from metro_des.analysis.itineraries import spent
from metro_des.analysis.occupancy import PlatformUse
from metro_des.analysis.punctuality import punctuality
from metro_des.analysis.trajectories import running
from metro_des.arrays import Array
from metro_des.events import EventLog
from metro_des.events.journeys import STATUSES, WAITING, Journeys
from metro_des.scenario import Scenario

NAMES = (
    *("passengers", "completed", "waiting", "gave_up", "stayed_home", "travellers"),
    *("mean_wait", "mean_in_vehicle", "mean_journey_time", "total_journey_time", "share_denied"),
    *("share_transferring", "max_on_platform", "max_load", "car_km", "fleet", "late_dispatches"),
    *("passenger_speed", "train_speed", "exit_flow"),
    *("mean_headway", "headway_sd", "headway_cv", "excess_wait", "share_bunched"),
    *("undelivered", "unserved", "train_hours", "mean_walk", "mean_changes", "share_changing"),
    *("planned_trains_per_hour", "delivered_trains_per_hour", "excess_wait_over_even"),
)

UNITS = {
    "regret": "share of passengers",
    "cases": "relative measure",
    "mean_wait": "s",
    "mean_in_vehicle": "s",
    "mean_walk": "s",
    "mean_journey_time": "s",
    "total_journey_time": "s",
    "share_denied": "share of travellers",
    "passenger_speed": "m/s",
    "train_speed": "m/s",
    "exit_flow": "passengers/h",
    "mean_headway": "s",
    "headway_sd": "s",
    "punctuality": "share of calls at most a minute late",
    "mean_lateness": "s",
    "excess_wait": "s",
    "excess_wait_over_even": "s",
    "share_changing": "share of travellers",
    "share_bunched": "share of headways",
    "share_transferring": "share of travellers",
    "energy": "kWh",
    "energy_drawn": "kWh",
    "energy_regenerated": "kWh",
    "share_reused": "share of regenerated energy",
    "peak_power": "W",
}
"""Of the measures that are neither counts nor money."""


def readable(value: float) -> str:
    """A measure with as many digits as a reader wants."""
    if math.isnan(value):
        return "-"
    if abs(value) >= 1000 or value == round(value):
        return f"{value:,.0f}"
    return f"{value:.1f}" if abs(value) >= 10 else f"{value:.4f}"


def in_words(values: Mapping[str, float], names: Sequence[str]) -> dict[str, str]:
    """Give those of some measures that a run has, each with its unit."""
    known = (name for name in names if name in values)
    return {name: f"{readable(values[name])} {UNITS.get(name, '')}".strip() for name in known}


def mean(values: Array) -> float:
    """The mean, or NaN of nothing."""
    return float(values.mean()) if len(values) else math.nan


def operating_measures(
    log: EventLog,
    scenario: Scenario,
    people: Journeys,
    counted: Counted,
    used: Sequence[PlatformUse],
    of_service: Mapping[str, float],
) -> dict[str, float]:
    """The measures that need no prices. docs/reference/tables.md defines each."""
    start, end = scenario.warmup, scenario.end
    counts = np.bincount(people.status[counted.passengers], minlength=len(STATUSES)).tolist()
    measures = {
        "passengers": sum(counts),
        **{name.replace("-", "_"): n for name, n in zip(STATUSES, counts, strict=True)},
        "travellers": int(np.count_nonzero(counted.travellers)),
        "undelivered": int(np.count_nonzero(counted.undelivered)),
        "max_on_platform": max((p.headcount.most(start, end) for p in used), default=0),
        **_of_journeys(log, scenario, people, counted),
        **_of_trains(log, scenario),
        **of_service,
        **regularity(gaps := platform_gaps(log, start, end, None)),
        "excess_wait_over_even": regularity([each.as_if_even() for each in gaps])["excess_wait"],
    }
    return {name: measures[name] for name in NAMES} | punctuality(log, scenario)


def _of_journeys(
    log: EventLog, scenario: Scenario, people: Journeys, counted: Counted
) -> dict[str, float]:
    set_out = counted.travellers | (counted.undelivered & log.has_cool_down)
    share_denied = mean(denials(log, people, by_journey=True)[set_out] > 0)
    times = spent(log, people)
    changes = times.changes[set_out]
    timed, still_waiting = set_out, counted.in_window & (people.status == WAITING)
    if log.has_cool_down:
        # A plan must not look quick because it drove people away. Those who gave up count with the
        # journey that they fled, and so do those who stayed at home because no train would come.
        timed = set_out | (counted.in_window & without_a_service(log, people))
        if (stayed := had_they_stayed(log, people)) is not people:
            times = spent(log, stayed)
    wait, walk, ride = times.wait[timed], times.walk[timed], times.in_vehicle[timed]
    ends_at = times.ends_at[timed]
    wait = np.where(np.isnan(wait), log.end - people.arrival[timed], wait)
    seconds, origin, arrives = wait + walk + np.nan_to_num(ride), people.origin[timed], ends_at >= 0
    metres = scenario.resolved.railway.distances(origin, np.where(arrives, ends_at, origin))
    return {
        "mean_wait": mean(wait),
        "mean_walk": mean(walk),
        "mean_in_vehicle": mean(ride[arrives]),
        "mean_journey_time": mean(seconds),
        "total_journey_time": float(seconds.sum()),
        "mean_changes": mean(changes),
        "share_changing": mean(changes > 0),
        "unserved": int(np.count_nonzero(~arrives if log.has_cool_down else still_waiting)),
        "share_denied": share_denied,
        "share_transferring": mean((ends_at != people.destination[timed])[arrives]),
        "passenger_speed": mean(metres[seconds > 0] / seconds[seconds > 0]),
    }


def _of_trains(log: EventLog, scenario: Scenario) -> dict[str, float]:
    start, end, dispatch = scenario.warmup, scenario.end, log["dispatch"]
    in_window = (log["depart"]["time"] >= start) & (log["arrive"]["time"] < end)
    is_late = dispatch["time"] > dispatch["due"] + 1e-6
    if log.has_cool_down:
        is_late &= dispatch["due"] < end
    metres, train_seconds = (float(part.sum()) for part in running(log, start, end))
    arrival, alighted = log["arrive"]["time"], log["arrive"]["count"]
    return {
        "max_load": int(log["depart"]["count"][in_window].max(initial=0)),
        "late_dispatches": int(is_late.sum()),
        "train_speed": metres / train_seconds if train_seconds else math.nan,
        "exit_flow": int(alighted[(arrival >= start) & (arrival < end)].sum())
        * 3600
        / (end - start),
    }
