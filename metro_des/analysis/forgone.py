"""The journeys that people would have had, if they had not stayed at home or given up."""

import numpy as np

from metro_des.analysis.calls import trip_numbers
from metro_des.analysis.itineraries import Journeys, at_calls, queue_count
from metro_des.events import Array, EventLog, group_rows
from metro_des.scenario import Scenario


def had_they_travelled(log: EventLog, scenario: Scenario, people: Journeys, who: Array) -> Journeys:
    """The journeys, with each person in the mask `who` given the one that they did not make.

    They would have taken the first suitable train that had room left, or that took someone who
    came after them.
    """
    absent = np.flatnonzero(who)
    if not len(absent):
        return people
    serve, arrive = log["serve"], log["arrive"]
    # Places in the order of arrival, unlike times, tell apart people who come together.
    order = np.argsort(people.arrival, kind="stable")
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    rode = people.boarded_at >= 0
    last_aboard = np.full(len(arrive["time"]), -1)
    np.maximum.at(last_aboard, people.boarded_at[rode], place[rode])
    last_come = people.arrival[order].searchsorted(log["close-doors"]["time"], "right") - 1
    full = (log["close-doors"]["count"] > 0) | (log["depart"]["count"] >= scenario.train.capacity)
    takes_up_to = np.where(full, last_aboard, last_come)

    on = np.full(len(absent), -1)
    queues, entered = queue_count(log, people), _let_in_behind(log, people, order)
    # Someone who gave up has already missed the trains that left while they waited.
    ready = np.fmax(entered[absent], people.left[absent])
    groups = group_rows(people.queue[absent], queues), group_rows(serve["queue"], queues)
    for members, services in zip(*groups, strict=True):
        calls = np.sort(serve["call"][services])
        with_room = np.maximum.accumulate(takes_up_to[calls]).searchsorted(place[absent[members]])
        in_time = log["close-doors"]["time"][calls].searchsorted(ready[members])
        on[members] = np.append(calls, -1)[np.maximum(with_room, in_time)]

    left, boarded_at, alighted_at = (array.copy() for array in people[-3:])
    left[absent] = np.maximum(at_calls(arrive["time"], on, log.end), np.minimum(ready, log.end))
    rides = absent[on >= 0]
    boarded_at[rides] = on[on >= 0]
    alighted_at[rides] = _set_down(log, boarded_at[rides], people.destination[rides])
    return people._replace(
        entered=entered, left=left, boarded_at=boarded_at, alighted_at=alighted_at
    )


def _let_in_behind(log: EventLog, people: Journeys, order: Array) -> Array:
    """When each would get onto the platform: no sooner than the last who came before them."""
    if not len(log["wait-outside"]["time"]):
        return people.entered
    entered = people.entered.copy()
    for rows in group_rows((2 * people.origin + people.direction)[order], 2 * len(log.stations)):
        entered[order[rows]] = np.maximum.accumulate(entered[order[rows]])
    return entered


def _set_down(log: EventLog, boarded_at: Array, destination: Array) -> Array:
    """The train's first later call at or beyond `destination`, or failing that its last."""
    arrive, stations = log["arrive"], len(log.stations)
    order = np.argsort(arrive["train"], kind="stable")
    sense, station = 1 - 2 * arrive["direction"], arrive["station"]
    # Count stops along each train's whole working, so that laps follow one another.
    along = trip_numbers(log) * stations + np.where(sense > 0, station, stations - 1 - station)
    hops = (destination - station[boarded_at]) * sense[boarded_at] % stations
    found = along[order].searchsorted(along[boarded_at] + hops)
    last = arrive["train"][order].searchsorted(arrive["train"][boarded_at], "right") - 1
    return np.asarray(order[np.minimum(found, last)])
