"""From one measured window to years of money: present values, and the benefit-cost ratio."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import AfterValidator, Field

from metro_des.analysis.intervals import mean_interval
from metro_des.arrays import Array
from metro_des.errors import FieldError
from metro_des.spec import Number, Spec, Whole


def _as_share(rate: float) -> float:
    if rate >= 1:
        raise ValueError(f"must be a share below 1; for {rate:g}%, write {rate / 100:g}")
    return rate


class Terms(Spec):
    """The money of a case. Without `periods_per_year`, it covers one window."""

    capital_cost: Annotated[Number, Field(ge=0, le=1e18)] = 0.0
    years: Annotated[Whole, Field(ge=1, le=1000)] = 30
    discount_rate: Annotated[Number, Field(ge=0), AfterValidator(_as_share)] = 0.035
    periods_per_year: Annotated[Number, Field(gt=0, le=1e9)] | None = None

    @property
    def windows(self) -> float:
        """The present value of 1 in every window. Each year's flows fall at its end."""
        if self.periods_per_year is None:
            return 1.0
        years = np.arange(1, self.years + 1)
        return self.periods_per_year * float(
            ((1 + self.discount_rate) ** -years.astype(float)).sum()
        )

    def _check(self) -> None:
        if self.periods_per_year is None and self.model_fields_set:
            raise FieldError(
                "periods_per_year",
                f"is required with {min(self.model_fields_set)}: how often the measured window "
                "comes in a year, such as 500 for two peaks on each working day",
            )


class Estimate(NamedTuple):
    """A mean over the replications, and its 95% interval. The ends are NaN if there is none."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, samples: Array) -> "Estimate":
        """Give the estimate from one value for each replication."""
        return cls._make(float(each) + 0.0 for each in mean_interval(samples))

    @property
    def sign(self) -> int:
        """1 or -1 if the whole interval is on that side of 0, and else 0."""
        return (self.low > 0) - (self.high < 0)


def net_of(benefits: Array, costs: Array) -> Estimate:
    """Give benefits less costs. Money that only changes hands leaves exactly nothing."""
    return Estimate.of(
        np.where(np.isclose(benefits, costs, rtol=1e-10, atol=0), 0.0, benefits - costs)
    )


def ratio_of(benefits: Array, costs: Array) -> Estimate:
    """Give the ratio of two paired means, with Fieller's interval.

    The interval has no ends if the costs themselves could be 0.
    """
    from scipy.special import stdtrit

    above, below, count = float(benefits.mean()), float(costs.mean()), len(costs)
    if not below:
        return Estimate(math.copysign(math.inf, above) if above else math.nan, math.nan, math.nan)
    ratio = above / below + 0.0
    if not Estimate.of(costs).sign:
        return Estimate(ratio, math.nan, math.nan)
    # These are the shifts d for which the mean of benefits − (ratio + d) × costs could be 0.
    (rest, both), (_, own) = (
        np.cov(benefits - ratio * costs, costs) * stdtrit(count - 1, 0.975) ** 2 / count
    )
    half = math.sqrt(max(both**2 + (below**2 - own) * rest, 0.0))
    low, high = (ratio + float((end - both) / (below**2 - own)) for end in (-half, half))
    return Estimate(ratio, low, high)
