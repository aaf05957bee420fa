"""Who had to stand. Seats go to those who have been aboard longest."""

import numpy as np

from metro_des.analysis.itineraries import COMPLETED, Journeys
from metro_des.arrays import Array, group_rows
from metro_des.events import EventLog


def standing_seconds(log: EventLog, people: Journeys, seats: Array) -> Array:
    """Each person's time aboard without a seat, given the `seats` at each call.

    One who only might have come takes no seat.
    """
    arrive, standing = log["arrive"], np.zeros(len(people.passenger))
    if (log["depart"]["count"] < seats).all():
        return standing
    rode = np.flatnonzero(people.alighted_at >= 0)
    rode = rode[np.lexsort((people.arrival[rode], people.boarded_at[rode]))]
    trains = int(arrive["train"].max(initial=-1)) + 1
    groups = (
        group_rows(arrive["train"], trains),
        group_rows(arrive["train"][people.boarded_at[rode]], trains),
    )
    for calls, members in zip(*groups, strict=True):
        riders, aboard = rode[members], rode[:0]
        joining = np.split(riders, people.boarded_at[riders].searchsorted(calls[1:]))
        for call, after, boarders in zip(calls, calls[1:], joining, strict=False):
            aboard = np.append(aboard[people.alighted_at[aboard] > call], boarders)
            is_real = people.status[aboard] == COMPLETED
            stands = aboard[is_real.cumsum() - is_real >= seats[call]]
            standing[stands] += arrive["time"][after] - np.maximum(
                arrive["time"][call], people.left[stands]
            )
    return standing
