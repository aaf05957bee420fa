"""What the replay's page knows of each train: its motion, its load, its calls and its waits."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from metro_des.analysis.calls import boarders, trip_numbers
from metro_des.analysis.occupancy import train_occupancy
from metro_des.analysis.trajectories import piece_ends
from metro_des.arrays import Array, group_rows
from metro_des.errors import ScenarioError
from metro_des.events import EventLog
from metro_des.plot.replay.packing import packings
from metro_des.plot.style import RunLike

_LEAST_WAIT = 0.5
"""The seconds beyond its dwell for which a train must stand, for the page to say why."""


def trains(run: RunLike, times: Array, end: float) -> dict[str, Any]:
    """Give those that are in service at some time from the first of the `times` to the `end`."""
    log = run.record.log
    move, ends, loads = log["move"], piece_ends(log), train_occupancy(log)
    # On a map a train's place need not be so exact, and there are many more of them.
    packing = packings(digits := 1 if log.layout.is_network else 3)
    along = move["position"] * (1 - 2 * move["direction"])
    pieces = np.column_stack([move["time"], along, move["speed"], move["acceleration"]])
    calls, (waits, causes) = _calls(log), _waits(run)
    loaded_at, load, found = loads["time"].to_numpy(), loads["load"].to_numpy(), []
    owners, count = (
        (move["train"], log["arrive"]["train"], loads["train"].to_numpy()),
        int(move["train"].max(initial=-1)) + 1,
    )
    for number, (own, its_calls, rows) in enumerate(
        zip(*(group_rows(each, count) for each in owners), strict=True)
    ):
        if not len(own) or move["time"][own[0]] > end or ends[own[-1]] <= times[0]:
            continue
        told = _of_trips_within(calls, its_calls, times[0], end)
        samples = load[rows][(loaded_at[rows].searchsorted(times, "right") - 1).clip(0)]
        stays = [
            {"path": int(move["path"][stay[0]]), "end": round(ends[stay[-1]], digits)}
            | {"pieces": packing["pieces"].pack(pieces[stay])}
            for stay in _stays(log, ends, own, times[0], end)
        ]
        found.append(
            {
                "number": number,
                "withdrawn": round(ends[own[-1]], digits),
                "stays": stays,
                "load": packing["load"].pack(_changes(samples)),
                "calls": packing["calls"].pack(calls[told]),
                "waits": [
                    [n, *waits[call]] for n, call in enumerate(told.tolist()) if call in waits
                ],
            }
        )
    formats = {name: each._asdict() for name, each in packing.items()}
    return {"trains": found, "causes": causes, "packing": formats}


def _stays(log: EventLog, ends: Array, own: Array, start: float, end: float) -> list[Array]:
    """Split a train's pieces of motion between two times where it leaves the running line."""
    move = log["move"]
    # The last piece before the start says where a train is that is then turning.
    first, last = move["time"][own].searchsorted([start, end], "right").tolist()
    shown = own[max(first - 1, 0) : last]
    breaks = (move["time"][shown[1:]] != ends[shown[:-1]]) | (np.diff(move["path"][shown]) != 0)
    return np.split(shown, np.flatnonzero(breaks) + 1)


def _of_trips_within(calls: Array, own: Array, start: float, end: float) -> Array:
    """Give those of a train's calls whose trips it is on between two times."""
    arrival, trip = calls[own, 0], calls[own, 2]
    first, last = (trip[arrival <= time].max(initial=-1) for time in (start, end))
    return np.asarray(own[(trip >= first) & (trip <= last)])


def _calls(log: EventLog) -> Array:
    """Give arrival, departure, trip, station, and those who alighted, boarded and were left."""
    arrive, left = log["arrive"], log["close-doors"]["count"]
    times = arrive["time"], log["depart"]["time"]
    return np.column_stack(
        [*times, trip_numbers(log), arrive["station"], arrive["count"], boarders(log), left]
    )


def _waits(run: RunLike) -> tuple[dict[int, list[float]], list[str]]:
    """Give the calls at or before which a train was kept waiting, and the words of the causes.

    Each has the ends of its dwell and its hold, and the numbers of its cause and of the train
    that was in the way, or -1.
    """
    log = run.record.log
    dwell_end, hold_end = (log[kind]["time"] for kind in ("end-dwell", "end-hold"))
    cause, held_by, causes = *np.full((2, len(dwell_end)), -1), list[str]()
    # A saved run that had orders or a user's own policy cannot be played again for its locks.
    with suppress(ScenarioError):
        calls = pd.DataFrame({"train": log["arrive"]["train"], "departure": log["depart"]["time"]})
        known = run.waits().merge(calls.reset_index(names="call"), on=["train", "departure"])
        cause[known["call"]], words = known["waited_for"].factorize()
        held_by[known["call"]], causes = known["held_by"].fillna(-1), words.tolist()
    rows = np.flatnonzero((log["close-doors"]["time"] - dwell_end >= _LEAST_WAIT) | (cause >= 0))
    columns = (
        each[rows].tolist() for each in (dwell_end.round(1), hold_end.round(1), cause, held_by)
    )
    return {row: rest for row, *rest in zip(rows.tolist(), *columns, strict=True)}, causes


def _changes(samples: Array) -> Array:
    """Give pairs of a sample's number and its value, for only those that differ from the last."""
    changed = np.flatnonzero(np.diff(samples, prepend=-1))
    return np.column_stack([changed, samples[changed]])
