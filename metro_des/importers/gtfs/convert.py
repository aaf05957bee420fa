"""From a feed's trips to a scenario file and its tables."""

import datetime as dt
import math
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from metro_des.errors import ScenarioError, bad
from metro_des.importers.gtfs.feed import Feed
from metro_des.importers.gtfs.layout import find_line, link_lengths
from metro_des.importers.gtfs.schedule import Run, read_runs, read_stops
from metro_des.importers.gtfs.speeds import Running, fit_running
from metro_des.importers.project import Project, comment, quoted
from metro_des.scenario import Scenario
from metro_des.scenario.size import check_calls
from metro_des.tables.cells import clock_seconds, clock_text

_TOML = """\
# Imported from a GTFS feed. Units are seconds, metres, m/s, m/s² and passengers per hour.
{notes}

name = {name}
description = {description}
clock = "{clock}"  # the time of day at t = 0
duration = {duration}

[line]
stations = "stations.csv"
{layout}

[train]
length = 100    # assumed
cars = 4        # assumed
capacity = 600  # assumed
max_speed = {top_speed}  # the highest link speed in stations.csv
acceleration = {acceleration}
braking = {acceleration}

[service]
trips = "trips.csv"  # to try another service, put `headway = 180` in its place

[dwell]
kind = "fixed"
seconds = {dwell}

[demand]
counts = "demand.csv"  # all zero: fill in passengers per hour, or put `od = "od.csv"` in its place
"""
_TWO_WAY = """\
layout = "two-way"
turnaround = 60         # assumed: the least time at a terminal
terminal_platforms = 2  # assumed"""


def from_gtfs(
    feed: str | os.PathLike[str],
    route: str,
    date: str | dt.date,
    *,
    direction: int | None = None,
    start: str | None = None,
    end: str | None = None,
    branch: int | None = None,
) -> Scenario:
    """One route of a feed (a zip or a folder) on one service day, with no passengers yet.

    `route` is an id or a name. It has both directions and the whole day, unless `direction` is 0 or
    1, or `start` and `end` are clock times. A route with branches needs the number of a `branch`;
    the error lists them. The scenario's `description` says what was assumed.
    """
    project = gtfs_project(Path(feed), route, date, direction, start, end, branch)
    scenario = project.scenario()
    return scenario.replace({"description": " ".join([f"{scenario.description}.", *project.notes])})


def gtfs_project(
    path: Path,
    route: str,
    date: str | dt.date,
    direction: int | None = None,
    start: str | None = None,
    end: str | None = None,
    branch: int | None = None,
) -> Project:
    """`from_gtfs`, as files to write."""
    if direction not in (None, 0, 1):
        raise bad("direction", direction, "must be 0 or 1")
    day, window = _day(date), (_time("start", start), _time("end", end))
    feed, notes = Feed(path), list[str]()
    found, stops = feed.route(str(route)), read_stops(feed)
    runs = read_runs(feed, feed.trips_on(found["route_id"], day), stops)
    if not runs:
        raise ScenarioError(f"{path}: no trip of route {route} on {day} has two stops")
    line, runs = find_line(runs, branch, notes)
    lengths = link_lengths(feed, line, runs, stops, notes).round(1)
    inbound = [line.index(run.stations[0]) > line.index(run.stations[1]) for run in runs]
    if direction is not None:
        runs = [run for run, way in zip(runs, inbound, strict=True) if way == direction]
        line, lengths = (line[::-1], lengths[::-1]) if direction else (line, lengths)
        if not runs:
            raise bad("direction", direction, f"route {route} has no trips that way on {day}")
    check_calls(sum(len(run.shifts) * len(run.stations) for run in runs))
    running = fit_running(line, lengths, runs, notes)
    trips, first, last = _timetable(line, runs, running.dwell, *window)
    is_two_way = direction is None and any(inbound)
    notes.append("The train's length, cars and capacity are assumed; a feed does not give them.")
    notes += [
        "Each terminal is assumed to have 2 platforms and to turn a train in 60 s."
    ] * is_two_way
    notes.append("A feed has no passengers: enter your own in demand.csv.")
    name = found["route_short_name"] or found["route_long_name"] or found["route_id"]
    summary = f"{len(line)} stations over {lengths.sum() / 1000:.1f} km, {len(trips):,} trips"
    toml = _TOML.format(
        notes=comment(*notes),
        name=quoted(name),
        description=quoted(f"{name} on {day}: {line[0]} to {line[-1]}, {summary}"),
        clock=clock_text(first),
        duration=math.ceil(last - first),
        layout=_TWO_WAY if is_two_way else 'layout = "one-way"',
        top_speed=math.ceil(running.speeds.max()),
        acceleration=running.acceleration,
        dwell=running.dwell,
    )
    return Project(
        toml,
        {"trips.csv": trips, **_tables(line, lengths.tolist(), running, trips, is_two_way)},
        notes,
    )


def _day(date: str | dt.date) -> dt.date:
    try:
        return dt.date.fromisoformat(str(date)[:10])
    except ValueError:
        raise bad("date", date, "must be a date as YYYY-MM-DD") from None


def _time(field: str, text: str | None) -> float | None:
    if text is not None and clock_seconds(text) is None:
        raise bad(field, text, "must be a clock time, such as 07:30")
    return clock_seconds(text)


def _timetable(
    line: Sequence[str], runs: Sequence[Run], dwell: float, start: float | None, end: float | None
) -> tuple[pd.DataFrame, float, float]:
    """The trips that are on the line between `start` and `end`, and those two times."""
    rows, place = [], {name: number for number, name in enumerate(line)}
    for run in runs:
        low, high = sorted(place[name] for name in (run.stations[0], run.stations[-1]))
        passes = " | ".join(name for name in line[low:high] if name not in run.stations)
        opens = max(run.arrival[0], run.departure[0] - dwell, 0)
        route = run.stations[0], run.stations[-1], passes
        rows += [(max(opens + shift, 0), run.arrival[-1] + shift, *route) for shift in run.shifts]
    trips = pd.DataFrame(rows, columns=["dispatch", "ends", "origin", "destination", "passes"])
    first = trips["dispatch"].min() if start is None else start
    last = trips["ends"].max() + 2 * dwell if end is None else end
    chosen = trips[(trips["ends"] > first) & (trips["dispatch"] < last)]
    if chosen.empty or not first < last:
        day = f"{clock_text(trips['dispatch'].min())} to {clock_text(trips['ends'].max())}"
        raise ScenarioError(f"no trip runs from start to end; the service is from {day}")
    chosen = chosen.sort_values("dispatch", kind="stable").drop(columns="ends")
    return chosen.assign(dispatch=chosen["dispatch"].map(clock_text)), first, last


def _tables(
    line: Sequence[str],
    lengths: Sequence[float],
    running: Running,
    trips: pd.DataFrame,
    is_two_way: bool,
) -> dict[str, pd.DataFrame]:
    stations = pd.DataFrame({"name": line, "position": np.cumsum([0, *lengths]).round(1)})
    ways = {"outbound": line, "inbound": line[::-1]} if is_two_way else {"outbound": line}
    for column, speeds, _ in zip(
        ("link_speed", "link_speed_back"), running.speeds, ways, strict=False
    ):
        stations[column] = pd.Series(speeds)
    # Nobody comes once the last train in their direction has started.
    is_inbound = trips["origin"].map(line.index) > trips["destination"].map(line.index)
    last = {
        way: max(trips["dispatch"][is_inbound == (way == "inbound")], default="") for way in ways
    }
    last = {way: "" if time == trips["dispatch"].iloc[0] else time for way, time in last.items()}
    rows = [(name, way, 0, 0, last[way]) for way, names in ways.items() for name in names]
    demand = pd.DataFrame(rows, columns=["station", "direction", "boardings", "alightings", "end"])
    return {"stations.csv": stations, "demand.csv": demand}
