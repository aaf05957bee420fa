"""What each train did at each station."""

from typing import Any

import numpy as np
import pandas as pd

from metro_des.arrays import Array, labels
from metro_des.events import EventLog
from metro_des.scenario import Scenario
from metro_des.scenario.courses import MOST_ON_A_COURSE, trip_times


def trip_numbers(log: EventLog) -> Array:
    """For each call, its trip: one run in one direction, or one lap. Trips count from 0."""
    arrive = log["arrive"]
    order = np.argsort(arrive["train"], kind="stable")
    train, stop = arrive["train"][order], arrive["stop"][order]
    starts = np.ones(len(order), bool)
    starts[1:] = (np.diff(train) != 0) | (np.diff(stop) <= 0)
    starts |= np.isin(order, log["dispatch"]["call"])
    trips = np.empty(len(order), np.int64)
    trips[order] = starts.cumsum() - 1
    return trips


def calls(log: EventLog, scenario: Scenario) -> pd.DataFrame:
    """A row per call, by train and then time. departure = arrival + dwell + hold + blocked."""
    arrive, close, depart, dispatch = (
        log[kind] for kind in ("arrive", "close-doors", "depart", "dispatch")
    )
    dwell_end, hold_end = log["end-dwell"]["time"], log["end-hold"]["time"]
    late = np.full(len(dwell_end), np.nan)
    late[dispatch["call"]] = _seconds(dispatch["time"] - dispatch["due"])
    table = pd.DataFrame(
        {
            "train": arrive["train"],
            "station": log.names(arrive["station"]),
            "arrival": arrive["time"],
            "departure": depart["time"],
            "dwell": _seconds(dwell_end - arrive["time"] + depart["time"] - close["time"]),
            "hold": _seconds(hold_end - dwell_end),
            "blocked": _seconds(close["time"] - hold_end),
            "alighted": arrive["count"],
            "boarded": np.bincount(log["board"]["call"], minlength=len(dwell_end)),
            "left_behind": close["count"],
            "load": depart["count"],
            "trip": trip_numbers(log),
            "direction": arrive["direction"],
            "dispatch_delay": late,
            "line": log.lines(arrive["path"]),
            **log.platform_column(arrive["platform"]),
            **_timetable(log, scenario),
        }
    )
    table = table.astype(dict.fromkeys(table.select_dtypes("integer"), np.int64))
    return table.sort_values("train", kind="stable", ignore_index=True)


def _timetable(log: EventLog, scenario: Scenario) -> dict[str, Any]:
    """For a network with `stop_times`, each call's trip and times there; missing for the others."""
    if scenario.network is None or (table := scenario.network.stop_times) is None or not table:
        return {}
    booked, trip = scenario.network.courses.trips, trip_numbers(log)
    booking = np.full(trip.max(initial=-1) + 1, -1)
    booking[trip[log["dispatch"]["call"]]] = log["dispatch"]["booking"]
    booking, most = booking[trip], MOST_ON_A_COURSE
    keys = np.concatenate([number * most + np.array(t.calls) for number, t in enumerate(booked)])
    rows = np.concatenate([t.rows for t in booked])
    row = np.where(booking < 0, -1, rows[keys.searchsorted(booking * most + log["arrive"]["stop"])])
    arrival, departure = trip_times(table, booked, scenario.resolved.zero)
    return {
        "trip_id": labels([t.name for t in booked], booking),
        "scheduled_arrival": np.append(arrival, np.nan)[row],
        "scheduled_departure": np.append(departure, np.nan)[row],
    }


def _seconds(differences: Array) -> Array:
    # A 20 s dwell should read 20, not the 19.99999999999997 left by subtracting two clock times.
    return differences.round(10) + 0.0
