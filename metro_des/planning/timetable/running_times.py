"""The time that trains take over each link of a path, when that time varies."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from metro_des.planning.infrastructure.paths import Path
from metro_des.planning.timetable.free_runs import FreeRuns
from metro_des.policies.skew import Skewed, usual_least
from metro_des.scenario.variability import Variability

CAUTION = 0.75
"""Assumed: the share that a train gives up of the seconds by which it would come too soon.

With all of them, a service that is only a little too close would queue up without end.
"""
_LONGEST_SPELL = 300.0, 4.0
"""Assumed: the most that a spell adds, in seconds or in standard deviations, whichever is more.

The far tail stands for one train's mishap. Given to every train of a spell, it would block the line
for hours.
"""


class LinkTime(NamedTuple):
    """The seconds that a train takes over one link, beyond the least that it could."""

    mean: float
    sd: float
    extra: Skewed
    trip_share: float
    spell_share: float
    worst_spell: float
    """The highest score that a spell alone can give."""
    separation: float
    is_measured: bool
    """Whether the link has a row in `variability.links`, which counts for more than a timetable."""

    def draw(self, of_trip: tuple[float, float], own: tuple[float, float]) -> float:
        """Give the seconds that a train loses on the link, from the trip's scores and the link's.

        Each pair of standard normal scores has the spell's score, and then a fresh one.
        """
        trip = _mixed(self.spell_share, shared=of_trip[0], own=of_trip[1])
        link = _mixed(self.spell_share, shared=own[0], own=own[1])
        of_spell = math.sqrt(self.spell_share) * _mixed(self.trip_share, of_trip[0], own[0])
        too_far = of_spell - self.worst_spell if of_spell > self.worst_spell else 0.0
        return self.extra.at(_mixed(self.trip_share, trip, link) - too_far)


def _mixed(share: float, shared: float, own: float) -> float:
    return math.sqrt(share) * shared + math.sqrt(1 - share) * own


def link_times(
    variability: Variability,
    rows: Sequence[dict[str, Any] | None],
    path: Path,
    runs: FreeRuns,
) -> list[LinkTime]:
    """Give the running time of each link of a path. `rows` has their `variability.links` rows."""
    times = []
    for place, row in enumerate(rows):
        quickest = runs.usual(path.position(place), path.position(place + 1)).seconds
        times.append(_link_time(variability, row or {}, quickest))
    return times


def _link_time(variability: Variability, row: dict[str, Any], quickest: float) -> LinkTime:
    usual = row.get("running_time", quickest)
    sd = row.get("sd", variability.running * usual)
    # A train that usually goes as quickly as it can has only one way to vary.
    mean = usual if row else quickest + sd
    least = max(usual_least(mean, sd, row.get("least", math.nan)), quickest)
    spare = max(mean - quickest, 0.0)
    trip, spell = (row.get(key, getattr(variability, key)) for key in ("trip_share", "spell_share"))
    extra = Skewed.of(spare, sd, min(least - quickest, spare))
    worst = extra.score_of(spare + max(_LONGEST_SPELL[0], _LONGEST_SPELL[1] * sd))
    separation = row.get("separation", 0.0)
    return LinkTime(spare, sd * bool(spare), extra, trip, spell, worst, separation, bool(row))


def spread_of(times: Sequence[LinkTime]) -> float:
    """Estimate the standard deviation of the total time over some links, in seconds."""
    shared = sum(time.sd * math.sqrt(time.trip_share) for time in times)
    return math.hypot(shared, *(time.sd * math.sqrt(1 - time.trip_share) for time in times))
