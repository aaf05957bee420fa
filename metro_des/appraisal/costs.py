"""What a journey costs the passenger, after Singh, Hörcher and Graham (2023), equations 5, 10-12.

Everything here is in weighted seconds. The value of time turns them into money.
"""

from collections.abc import Sequence

import numpy as np

from metro_des.analysis.denials import overflows
from metro_des.analysis.itineraries import Spent, spent
from metro_des.analysis.occupancy import PlatformUse
from metro_des.appraisal import crowding
from metro_des.arrays import Array
from metro_des.events import EventLog
from metro_des.events.journeys import Journeys
from metro_des.scenario import Scenario
from metro_des.scenario.economics.economics import Economics


def weighted_seconds(
    log: EventLog, scenario: Scenario, people: Journeys, used: Sequence[PlatformUse]
) -> Array:
    """Each journey's weighted time. Without a ride it is that of the wait alone; at home, NaN."""
    economics, seconds = scenario.economics, crowding.on_trains(log, scenario, people.legs)
    seconds += crowding.on_platforms(log, scenario, people.legs, used)
    seconds += _other_weights(log, economics, people)
    seconds, times = people.total(seconds), spent(log, people)
    seconds += economics.wait_weight * times.wait + economics.weight_on_walking * times.walk
    penalty = economics.transfer_penalty * _changes(people, times)
    return np.asarray(seconds + np.fmax(times.in_vehicle, 0) + penalty)


def weighted_parts(
    log: EventLog, scenario: Scenario, people: Journeys, used: Sequence[PlatformUse]
) -> dict[str, Array]:
    """Give the parts that add up to each journey's `weighted_seconds`."""
    economics, times, legs = scenario.economics, spent(log, people), people.legs
    crowds = crowding.on_trains(log, scenario, legs) + crowding.on_platforms(
        log, scenario, legs, used
    )
    worse_waits = np.zeros(len(legs.journey)) + _other_weights(log, economics, people)
    return {
        "waiting": economics.wait_weight * times.wait + people.total(worse_waits),
        "riding": np.fmax(times.in_vehicle, 0),
        "crowding": people.total(crowds),
        "walking": economics.weight_on_walking * times.walk,
        "changes": economics.transfer_penalty * _changes(people, times),
    }


def _changes(people: Journeys, times: Spent) -> Array:
    """Count each journey's changes. To be left at a station beyond the destination is one too."""
    changes = np.maximum(times.queues - 1, 0)
    changes += (times.ends_at >= 0) & (times.ends_at != people.destination)
    return np.asarray(changes)


def _other_weights(log: EventLog, economics: Economics, people: Journeys) -> Array | float:
    """Give what each leg's wait costs beyond the usual weight: outside, or once left behind."""
    if economics.outside_weight is None and economics.denied_wait_weight is None:
        return 0.0
    legs = people.legs
    entered, seconds = np.minimum(legs.entered, legs.left), np.zeros(len(legs.journey))
    if economics.outside_weight is not None:
        outside = people.at_first(entered - legs.arrival)
        seconds[: len(outside)] += (economics.outside_weight - economics.wait_weight) * outside
    if economics.denied_wait_weight is not None:
        for members, closed in overflows(log, legs):
            denied = np.append(closed, np.inf)[closed.searchsorted(entered[members])]
            after = np.maximum(legs.left[members] - denied, 0.0)
            seconds[members] += (economics.denied_wait_weight - economics.wait_weight) * after
    return np.asarray(seconds)
