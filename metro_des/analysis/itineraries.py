"""What happened to each passenger, as tables."""

from math import isnan, nan
from typing import NamedTuple

import numpy as np
import pandas as pd

from metro_des.analysis.denials import denials, queue_count
from metro_des.arrays import Array, labels, numbers
from metro_des.compiled import over_arrays
from metro_des.events import EventLog
from metro_des.events.journeys import REROUTED, STATUSES, WAITING, Journeys, Legs, at_calls

REASONS = ("no route", "last train gone", "left behind", "run ended")


class Spent(NamedTuple):
    """How each journey went. Times are in seconds, and add up to those from arrival to its end."""

    wait: Array
    walk: Array
    in_vehicle: Array
    """NaN without a ride."""
    ends: Array
    ends_at: Array
    """When and where the last ride ended, or the walk after it; NaN and -1 if a wait came last."""
    changes: Array
    """How many trains each boarded after their first. To stay aboard a train is no change."""
    queues: Array
    """How many queues each joined and did not leave for another way."""


def spent(log: EventLog, people: Journeys) -> Spent:
    """Add up each journey's legs."""
    count, arrive = len(people.passenger), log["arrive"]
    times = Spent(
        wait=np.empty(count),
        walk=np.empty(count),
        in_vehicle=np.empty(count),
        ends=np.empty(count),
        ends_at=np.empty(count, np.int16),
        changes=np.empty(count, np.int64),
        queues=np.empty(count, np.int32),
    )
    last_train = np.empty(count, np.int32)
    _add_up(people.legs, arrive["time"], arrive["station"], arrive["train"], last_train, times)
    walkers = np.flatnonzero(people.walk_out >= 0)
    on_foot = walkers[np.isnan(times.ends[walkers])]
    times.ends[on_foot] = people.legs.left[people.last[on_foot]]
    times.in_vehicle[on_foot] = np.nan_to_num(times.in_vehicle[on_foot])
    times.ends[walkers] += people.walk_out[walkers]
    times.walk[walkers] += people.walk_out[walkers]
    times.ends_at[walkers] = people.destination[walkers]
    return times


@over_arrays
def _add_up(legs: Legs, time: Array, station: Array, train: Array, last: Array, to: Spent) -> None:
    """Add each leg to its journey, given each call's time, station and train."""
    for row in range(len(legs.journey)):
        own, on, off = legs.journey[row], legs.boarded_at[row], legs.alighted_at[row]
        if row == own:
            to.wait[own] = to.walk[own] = to.changes[own] = to.queues[own] = 0
            to.in_vehicle[own], last[own] = nan, -1
        wait = legs.left[row] - legs.arrival[row]
        stays = on >= 0 and train[on] == last[own] and not wait and not legs.walk[row]
        to.wait[own] += wait
        to.walk[own] += legs.walk[row]
        to.queues[own] += not stays and legs.status[row] != REROUTED
        to.ends[own], to.ends_at[own], last[own] = nan, -1, -1
        if off >= 0:
            has_ridden = not isnan(to.in_vehicle[own])
            to.changes[own] += has_ridden and not stays
            to.in_vehicle[own] = (
                time[off] - legs.left[row] + (to.in_vehicle[own] if has_ridden else 0)
            )
            to.ends[own], to.ends_at[own], last[own] = time[off], station[off], train[off]


def stays_aboard(log: EventLog, people: Journeys) -> Array:
    """For each leg, whether it only goes on from the last in the same train, as that runs on."""
    legs, first = people.legs, len(people.passenger)
    stays = np.zeros(len(legs.journey), bool)
    rows = first + np.flatnonzero((legs.left == legs.arrival)[first:] & (legs.walk[first:] == 0))
    is_second = (rows == first) | (legs.journey[rows - 1] != legs.journey[rows])
    before, trains = np.where(is_second, legs.journey[rows], rows - 1), log["arrive"]["train"]
    stays[rows] = at_calls(trains, legs.boarded_at[rows], -1) == at_calls(
        trains, legs.alighted_at[before], -2
    )
    return stays


def main_lines(log: EventLog, people: Journeys) -> Array:
    """Give the line of each journey's longest ride, or -1 if it has no ride."""
    legs, arrive = people.legs, log["arrive"]
    rides = np.flatnonzero(legs.boarded_at >= 0)
    journey, seconds = (
        legs.journey[rides],
        arrive["time"][legs.alighted_at[rides]] - legs.left[rides],
    )
    longest, lines = np.full(len(people.passenger), -np.inf), np.full(len(people.passenger), -1)
    np.maximum.at(longest, journey, seconds)
    # Of two rides that are equally long, the first is written last.
    rides = rides[seconds == longest[journey]][::-1]
    lines[legs.journey[rides]] = log.layout.of_paths("line")[arrive["path"][legs.boarded_at[rides]]]
    return lines


def itineraries(log: EventLog, people: Journeys) -> pd.DataFrame:
    """A row for everyone, whether or not they got anywhere."""
    legs, times, first = people.legs, spent(log, people), people.at_first
    on, boarding = (people.at_first_ride(column) for column in (legs.boarded_at, legs.left))
    return pd.DataFrame(
        {
            "passenger": people.passenger.astype(np.int64),
            "origin": log.names(people.origin),
            "destination": log.names(people.destination),
            "arrival": people.arrival.copy(),
            "boarding": np.where(on >= 0, boarding, np.nan),
            "alighting": times.ends,
            "train": numbers(at_calls(log["arrive"]["train"].astype(np.int64), on, -1)),
            "wait": times.wait,
            "in_vehicle": times.in_vehicle,
            "denied": denials(log, people, by_journey=True),
            "status": labels(STATUSES, people.status),
            "outside": np.minimum(first(legs.entered), first(legs.left)) - first(legs.arrival),
            "transfer": (times.ends_at >= 0) & (times.ends_at != people.destination),
            "changes": times.changes,
            "walk": times.walk,
            "reason": labels(REASONS, _reasons(log, people)),
        },
        copy=False,
    )


def _reasons(log: EventLog, people: Journeys) -> Array:
    """Give the place among `REASONS` of why each person still waited at the end; else -1."""
    reasons, waiting = (
        np.full(len(people.passenger), -1, np.int8),
        np.flatnonzero(people.status == WAITING),
    )
    # A run of an earlier format does not say whether more trains were to come.
    reasons[waiting] = REASONS.index("run ended") if log.planned else -1
    reasons[people.rows(log["no-train"]["passenger"])] = REASONS.index("last train gone")
    reasons[people.rows(log["no-route"]["passenger"])] = REASONS.index("no route")
    last, full = people.last[waiting], log.full_services
    missed = np.full(queue_count(log, people.legs), -np.inf)
    np.maximum.at(missed, full["queue"], full["time"])
    is_left = missed[people.legs.queue[last]] >= people.legs.entered[last]
    reasons[waiting[is_left]] = REASONS.index("left behind")
    return reasons


def leg_table(log: EventLog, people: Journeys) -> pd.DataFrame:
    """A row for each ride, by passenger and then in order."""
    legs, arrive = people.legs, log["arrive"]
    rows = np.argsort(legs.journey, kind="stable")
    wait, walk, denied = (
        (legs.left - legs.arrival)[rows],
        legs.walk[rows],
        denials(log, people)[rows],
    )
    # A wait that was given up for another way counts towards the next ride.
    for row in np.flatnonzero(legs.status[rows] == REROUTED).tolist():
        for column in (wait, walk, denied):
            column[row + 1] += column[row]
    rode = legs.boarded_at[rows] >= 0
    rows = rows[rode]
    journey, on, off = legs.journey[rows], legs.boarded_at[rows], legs.alighted_at[rows]
    return pd.DataFrame(
        {
            "passenger": people.passenger[journey].astype(np.int64),
            "leg": np.arange(len(rows)) - journey.searchsorted(journey),
            "line": log.lines(arrive["path"][on]),
            "train": arrive["train"][on].astype(np.int64),
            "origin": log.names(arrive["station"][on]),
            "destination": log.names(arrive["station"][off]),
            "boarding": legs.left[rows],
            "alighting": arrive["time"][off],
            "wait": wait[rode],
            "denied": denied[rode],
            "walk": walk[rode],
        },
        copy=False,
    )
