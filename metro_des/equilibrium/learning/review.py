"""What some passengers find when they look back on a day."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from metro_des.arrays import Array
from metro_des.equilibrium.learning.commuters import Commuters
from metro_des.equilibrium.learning.trials import Trials

ALL_DARE = 2.0
"""The boldness from which everyone who retimes chooses again."""


class Repertoire(NamedTuple):
    """The habits that are open to people on one day, by number."""

    habits: list[int]
    newest: int
    fading: int
    """A habit that everyone must leave, to make way for the next; or -1."""


class Hindsight:
    """One day as the commuters can judge it."""

    def __init__(
        self, commuters: Commuters, trials: Trials, repertoire: Repertoire, draws: Array
    ) -> None:
        self.commuters, self.trials = commuters, trials
        self.habits, self.newest, self.fading = repertoire
        self.looks, self.dares = draws
        """Two uniform numbers for each person: who looks back at all, and who acts on it."""
        self.came = commuters.takes_part & (commuters.arrival < trials.met.log.end)

    @cached_property
    def real_cost(self) -> Array:
        """The generalised cost that each person had; infinite without a whole journey."""
        return self.commuters.real_cost(self.trials.met.record)


class Review(ABC):
    """The options of some people, who stand for all their kind. Costs are in money."""

    person: Array
    own: Array
    best: Array
    """The cost of what each did, and of the best that they could have done. To stay at home costs
    the willingness to pay."""
    best_is_home: Array
    weight: Array
    """The number of passengers for whom each stands in the gap."""

    @abstractmethod
    def act(self, boldness: float) -> int:
        """Have some of those who could do better change their choice, and give how many did."""


class Verdict(NamedTuple):
    """How near a day was to an equilibrium.

    docs/reference/tables.md describes the first three figures.
    """

    gap: float
    mean_cost: float
    travellers: int
    regret: float
    """The share of passengers who were wrong to travel, or wrong to stay at home."""


def verdict_of(commuters: Commuters, reviews: Sequence[Review]) -> Verdict:
    """Add up what the reviews found, with each person counting for all whom they stand for."""
    saving, paid, travellers, wrong = np.sum([_totals(commuters, each) for each in reviews], axis=0)
    return Verdict(
        gap=saving / paid if paid else 1.0 * (saving > 0),
        mean_cost=paid / travellers if travellers else np.nan,
        travellers=int(np.count_nonzero(commuters.travels & commuters.counts)),
        regret=wrong / max(commuters.counts.sum(), 1),
    )


def _totals(commuters: Commuters, review: Review) -> list[float]:
    travels, gain = commuters.travels[review.person], (review.own - review.best).clip(0)
    weight = review.weight * commuters.counts[review.person]
    is_wrong = (review.best_is_home == travels) & (gain > 0)
    return [(weight * each).sum() for each in (gain, review.own * travels, travels, is_wrong)]
