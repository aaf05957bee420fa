"""What a journey costs the passenger, after Singh, Hörcher and Graham (2023), equations 5, 10-12.

Everything here is in weighted seconds. The value of time turns them into money.
"""

from collections.abc import Sequence

import numpy as np

from metro_des.analysis.itineraries import Journeys, overflows
from metro_des.analysis.occupancy import PlatformUse
from metro_des.appraisal import crowding
from metro_des.arrays import Array
from metro_des.events import EventLog
from metro_des.scenario import Scenario
from metro_des.scenario.economics import Economics


def weighted_seconds(
    log: EventLog, scenario: Scenario, people: Journeys, used: Sequence[PlatformUse]
) -> Array:
    """Each journey's weighted time. Without a ride it is that of the wait alone; at home, NaN."""
    economics = scenario.economics
    waiting = _waiting(log, economics, people) + crowding.on_platforms(log, economics, people, used)
    riding = _riding(log, economics, people) + crowding.on_trains(log, scenario, people)
    return np.asarray(waiting + riding)


def _waiting(log: EventLog, economics: Economics, people: Journeys) -> Array:
    entered = np.minimum(people.entered, people.left)
    seconds = economics.wait_weight * (people.left - people.arrival)
    if economics.outside_weight is not None:
        seconds += (economics.outside_weight - economics.wait_weight) * (entered - people.arrival)
    if economics.denied_wait_weight is not None:
        for members, closed in overflows(log, people):
            denied = np.append(closed, np.inf)[closed.searchsorted(entered[members])]
            after = np.maximum(people.left[members] - denied, 0.0)
            seconds[members] += (economics.denied_wait_weight - economics.wait_weight) * after
    return np.asarray(seconds)


def _riding(log: EventLog, economics: Economics, people: Journeys) -> Array:
    arrive, seconds = log["arrive"], np.zeros(len(people.passenger))
    rode = np.flatnonzero(people.alighted_at >= 0)
    off = people.alighted_at[rode]
    transfers = arrive["station"][off] != people.destination[rode]
    seconds[rode] = arrive["time"][off] - people.left[rode] + economics.transfer_penalty * transfers
    return seconds
