"""The journeys that people would have had, if they had not stayed at home or given up."""

from collections.abc import Iterator

import numpy as np

from metro_des.analysis.calls import trip_numbers
from metro_des.analysis.itineraries import GAVE_UP, STAYED_HOME, Journeys, at_calls, queue_count
from metro_des.arrays import Array, group_rows
from metro_des.events import EventLog


def had_they_come(log: EventLog, people: Journeys) -> Journeys:
    """The journeys, with each person at home given the one they would have had by coming alone.

    They would have taken the first suitable train that had room left, or that took someone who
    came after them.
    """
    home = np.flatnonzero(people.status == STAYED_HOME)
    if not len(home):
        return people
    # Places in the order of arrival, unlike times, tell apart people who come together.
    order = np.argsort(people.arrival, kind="stable")
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    rode, closed = people.boarded_at >= 0, log["close-doors"]["time"]
    last_aboard = np.full(len(closed), -1)
    np.maximum.at(last_aboard, people.boarded_at[rode], place[rode])
    last_come = people.arrival[order].searchsorted(closed, "right") - 1
    takes_up_to = np.where(_spare_places(log) > 0, last_come, last_aboard)

    on, entered = np.full(len(home), -1), _let_in_behind(log, people, order)
    for members, calls in _by_queue(log, people, home):
        with_room = np.maximum.accumulate(takes_up_to[calls]).searchsorted(place[home[members]])
        in_time = closed[calls].searchsorted(entered[home[members]])
        on[members] = np.append(calls, -1)[np.maximum(with_room, in_time)]
    return _riding(log, people._replace(entered=entered), home, entered[home], on)


def had_they_stayed(log: EventLog, people: Journeys) -> Journeys:
    """The journeys, with those who gave up taking the places that later trains had to spare.

    Nobody who really travelled is displaced, so the time that giving up saved others is put back.
    """
    gone = np.flatnonzero(people.status == GAVE_UP)
    if not len(gone):
        return people
    gone = gone[np.argsort(people.left[gone], kind="stable")]
    on, spare = np.full(len(gone), -1), _spare_places(log)
    for members, calls in _by_queue(log, people, gone):
        # Number the spare places in turn. Each takes the first that is still to come, and free.
        places, turn = np.append(0, spare[calls].cumsum()), np.arange(len(members))
        first = places[log["close-doors"]["time"][calls].searchsorted(people.left[gone[members]])]
        taken = turn + np.maximum.accumulate(first - turn)
        on[members] = np.append(calls, -1)[places[1:].searchsorted(taken, "right")]
    return _riding(log, people, gone, people.left[gone], on)


def without_a_service(log: EventLog, people: Journeys) -> Array:
    """Who is at home, and would not have seen a train that suited them, full or not."""
    last_train = np.full(queue_count(log, people), -np.inf)
    np.maximum.at(last_train, log["serve"]["queue"], log["serve"]["time"])
    return np.asarray((people.status == STAYED_HOME) & (people.arrival > last_train[people.queue]))


def _spare_places(log: EventLog) -> Array:
    """At each call. A train that left anyone behind had no time for more, whatever its load."""
    room = log.layout.of_trains("capacity")[log["arrive"]["path"]] - log["depart"]["count"]
    return np.where(log["close-doors"]["count"] > 0, 0, room)


def _by_queue(log: EventLog, people: Journeys, rows: Array) -> Iterator[tuple[Array, Array]]:
    """For each queue, its places among `rows`, and the calls that served it, in order."""
    serve, queues = log["serve"], queue_count(log, people)
    groups = group_rows(people.queue[rows], queues), group_rows(serve["queue"], queues)
    for members, services in zip(*groups, strict=True):
        yield members, np.sort(serve["call"][services])


def _riding(log: EventLog, people: Journeys, rows: Array, ready: Array, on: Array) -> Journeys:
    """The journeys, with `rows` waiting from when they are `ready` for the calls `on`, or -1."""
    left, boarded_at, alighted_at = (array.copy() for array in people[-3:])
    left[rows] = np.maximum(at_calls(log["arrive"]["time"], on, log.end), ready.clip(max=log.end))
    rides = rows[on >= 0]
    boarded_at[rides] = on[on >= 0]
    alighted_at[rides] = _set_down(log, boarded_at[rides], people.destination[rides])
    return people._replace(left=left, boarded_at=boarded_at, alighted_at=alighted_at)


def _let_in_behind(log: EventLog, people: Journeys, order: Array) -> Array:
    """When each would get onto the platform: no sooner than the last who came before them."""
    if not len(log["wait-outside"]["time"]):
        return people.entered
    entered = people.entered.copy()
    for rows in group_rows(people.platform[order], len(log.layout.platforms)):
        entered[order[rows]] = np.maximum.accumulate(entered[order[rows]])
    return entered


def _set_down(log: EventLog, boarded_at: Array, destination: Array) -> Array:
    """The train's first later call at or beyond `destination`, or failing that its last."""
    arrive, layout = log["arrive"], log.layout
    order = np.argsort(arrive["train"], kind="stable")
    path, stop = arrive["path"][boarded_at], arrive["stop"][boarded_at]
    sizes = np.array([len(path.stations) for path in layout.paths])
    laps, goal = np.divmod(stop + layout.places_to(path, stop, destination), sizes[path])
    # Count stops along each train's whole working, so that laps follow one another.
    trip = trip_numbers(log)
    along = trip * sizes.max() + arrive["stop"]
    found = along[order].searchsorted((trip[boarded_at] + laps) * sizes.max() + goal)
    last = arrive["train"][order].searchsorted(arrive["train"][boarded_at], "right") - 1
    return np.asarray(order[np.minimum(found, last)])
