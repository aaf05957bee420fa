"""What happened to each passenger."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from metro_des.arrays import Array, group_rows, labels, numbers
from metro_des.events import EventLog

STATUSES = ("completed", "waiting", "gave-up", "stayed-home")
COMPLETED, WAITING, GAVE_UP, STAYED_HOME = range(4)


class Journeys(NamedTuple):
    """Everyone in a log, as arrays in order of passenger number."""

    passenger: Array
    origin: Array
    destination: Array
    platform: Array
    queue: Array
    arrival: Array
    entered: Array
    """When they got onto the platform; infinite if they never did."""
    status: Array
    left: Array
    """When they boarded or gave up; the end of the run if still waiting; NaN if at home."""
    boarded_at: Array
    alighted_at: Array
    """Call numbers, or -1."""


def journeys(log: EventLog) -> Journeys:
    """Gather each passenger's events."""
    enter, home = log["enter"], log["stay-home"]
    people = dict(enter)
    status = np.full(len(enter["time"]) + len(home["time"]), WAITING, np.int8)
    if len(home["time"]):
        people = {name: np.concatenate([enter[name], home[name]]) for name in enter}
        status[len(enter["time"]) :] = STAYED_HOME
    if (people["passenger"][1:] < people["passenger"][:-1]).any():
        order = np.argsort(people["passenger"], kind="stable")
        people, status = {name: values[order] for name, values in people.items()}, status[order]

    number = people["passenger"]
    gapless = not len(number) or number[-1] == len(number) - 1
    rows = {
        kind: log[kind]["passenger"] if gapless else number.searchsorted(log[kind]["passenger"])
        for kind in ("board", "alight", "give-up", "wait-outside", "admit")
    }
    entered = people["time"]
    if len(rows["wait-outside"]):
        entered = entered.copy()
        entered[rows["wait-outside"]] = np.inf
        entered[rows["admit"]] = log["admit"]["time"]
    left = np.where(status == STAYED_HOME, np.nan, log.end)
    for kind, outcome in (("board", COMPLETED), ("give-up", GAVE_UP)):
        status[rows[kind]], left[rows[kind]] = outcome, log[kind]["time"]
    boarded_at, alighted_at = np.full((2, len(number)), -1, np.int32)
    boarded_at[rows["board"]] = log["board"]["call"]
    alighted_at[rows["alight"]] = log["alight"]["call"]
    return Journeys(
        number,
        people["station"],
        people["destination"],
        people["platform"],
        people["queue"],
        people["time"],
        entered,
        status,
        left,
        boarded_at,
        alighted_at,
    )


def at_calls(values: Array, call: Array, missing: float) -> Array:
    """`values[call]`, with `missing` where the call is -1."""
    return np.append(values, np.array(missing, values.dtype))[call]


def itineraries(log: EventLog) -> pd.DataFrame:
    """A row for everyone, whether or not they got anywhere."""
    people, arrive = journeys(log), log["arrive"]
    boarding = np.where(people.status == COMPLETED, people.left, np.nan)
    alighting = at_calls(arrive["time"], people.alighted_at, np.nan)
    set_down = at_calls(arrive["station"], people.alighted_at, -1)
    return pd.DataFrame(
        {
            "passenger": people.passenger.astype(np.int64),
            "origin": log.names(people.origin),
            "destination": log.names(people.destination),
            "arrival": people.arrival.copy(),
            "boarding": boarding,
            "alighting": alighting,
            "train": numbers(at_calls(arrive["train"].astype(np.int64), people.boarded_at, -1)),
            "wait": people.left - people.arrival,
            "in_vehicle": alighting - boarding,
            "denied": denials(log, people),
            "status": labels(STATUSES, people.status),
            "outside": np.minimum(people.entered, people.left) - people.arrival,
            "transfer": (set_down >= 0) & (set_down != people.destination),
        },
        copy=False,
    )


def denials(log: EventLog, people: Journeys) -> Array:
    """How many trains that would have suited each passenger left without room for them."""
    denied = np.zeros(len(people.passenger), np.int64)
    if not log["serve"]["count"].any():
        return denied
    until = np.where(people.status == WAITING, np.inf, people.left)
    until = np.where(people.status == STAYED_HOME, people.entered, until)
    for members, closed in overflows(log, people):
        denied[members] = closed.searchsorted(until[members]) - closed.searchsorted(
            people.entered[members]
        )
    return denied - _let_go_of_full_trains(log, people, until, queue_count(log, people))


def queue_count(log: EventLog, people: Journeys) -> int:
    """How many queues there were."""
    return int(max(log["serve"]["queue"].max(initial=0), people.queue.max(initial=0))) + 1


def overflows(log: EventLog, people: Journeys) -> Iterator[tuple[Array, Array]]:
    """For each queue that a train could not clear: its people, and when such trains shut doors."""
    serve, queues = log["serve"], queue_count(log, people)
    overflowed = np.flatnonzero(serve["count"])
    groups = group_rows(people.queue, queues), group_rows(serve["queue"][overflowed], queues)
    for members, services in zip(*groups, strict=True):
        if len(services):
            yield members, np.sort(serve["time"][overflowed[services]])


def _let_go_of_full_trains(log: EventLog, people: Journeys, until: Array, queues: int) -> Array:
    """Of the trains that left others in their queue behind, how many each passenger declined."""
    serve, let_go = log["serve"], log["let-go"]
    row = people.passenger.searchsorted(let_go["passenger"])
    overflowed = (serve["call"] * np.int64(queues) + serve["queue"])[serve["count"] > 0]
    counted = np.isin(let_go["call"] * np.int64(queues) + people.queue[row], overflowed)
    counted &= log["close-doors"]["time"][let_go["call"]] < until[row]
    return np.bincount(row[counted], minlength=len(people.passenger))
