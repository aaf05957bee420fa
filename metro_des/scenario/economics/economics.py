"""The prices and weights that turn a run into money and risk.

Most defaults are those of Singh, Hörcher and Graham (2023); docs/background/model.md gives each
one's source.
"""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from metro_des.arrays import Array
from metro_des.scenario.columns import read_as
from metro_des.scenario.distributions import Distribution, LogNormal, Uniform
from metro_des.scenario.economics.fares import FARE_COLUMNS
from metro_des.spec import NonNegative, Number, Positive, Share, Spec
from metro_des.tables import Table

_STANDING = 0.265
"""From Hörcher, Graham and Anderson (2017), as is the default `crowding_per_density`."""


class Economics(Spec):
    """What travel costs passengers and the operator. Money is in any one currency."""

    listed_if_given: ClassVar[tuple[str, ...]] = (
        "crowding_onset",
        "crowding_span",
        "standing_weight",
        "early_weight",
        "late_weight",
        "cost_per_kwh",
    )
    fare: NonNegative = 2.0
    fare_per_km: NonNegative = 0.0
    fares: Annotated[Table | None, read_as(FARE_COLUMNS, square=True)] = None
    value_of_time: Distribution = LogNormal(mean=20, sd=10)
    willingness_to_pay: Distribution = Uniform(low=0, high=100)
    correlation: Annotated[Number, Field(ge=-1, le=1)] = 0.5
    wait_weight: NonNegative = 1.5
    denied_wait_weight: NonNegative | None = None
    outside_weight: NonNegative | None = None
    walk_weight: NonNegative | None = None
    standing_weight: NonNegative = 1.0
    early_weight: NonNegative = 0.5
    late_weight: NonNegative = 2.0
    transfer_penalty: NonNegative = 210.0
    crowding: Literal["density", "paper"] | None = None
    crowding_multiplier: NonNegative = 1.0
    crowding_per_density: NonNegative = 0.119
    crowding_onset: NonNegative = 280.0
    crowding_span: Positive = 748.0
    platform_area: Positive = 400.0
    cost_coefficient: NonNegative = 5.0
    returns_to_density: Annotated[Number, Field(gt=0, le=2)] = 1.0
    cost_per_train_hour: NonNegative = 0.0
    cost_per_train: NonNegative = 0.0
    cost_per_kwh: NonNegative = 0.0
    cost_of_public_funds: NonNegative = 1.2
    cost_per_case: NonNegative = 0.0

    @property
    def weight_on_walking(self) -> float:
        """`walk_weight` if that is given; else the same as on waiting."""
        return self.wait_weight if self.walk_weight is None else self.walk_weight

    @property
    def weight_outside(self) -> float:
        """`outside_weight` if that is given; else the same as on waiting."""
        return self.wait_weight if self.outside_weight is None else self.outside_weight

    @property
    def weight_once_denied(self) -> float:
        """`denied_wait_weight` if that is given; else the same as on waiting."""
        return self.wait_weight if self.denied_wait_weight is None else self.denied_wait_weight

    def cost_of_being_off(self, seconds: Array) -> Array:
        """Give the weighted seconds of being so many `seconds` late, or early where negative."""
        return np.asarray(np.maximum(-self.early_weight * seconds, self.late_weight * seconds))

    @property
    def crowding_formula(self) -> str:
        """`crowding` if that is given; else the paper's, but only if its onset or span is."""
        has_papers_keys = not self.model_fields_set.isdisjoint(("crowding_onset", "crowding_span"))
        return self.crowding or ("paper" if has_papers_keys else "density")

    @property
    def extra_for_standing(self) -> float:
        """The extra weight on riding without a seat. Unless given, it is a part of crowding."""
        if "standing_weight" in self.model_fields_set or self.crowding_formula == "paper":
            return self.standing_weight - 1
        return self.crowding_multiplier * _STANDING

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Economics) and all(
            getattr(self, name) == getattr(other, name)
            for name in (*Economics.model_fields, "crowding_formula", "extra_for_standing")
        )

    def __hash__(self) -> int:
        return hash((self.fare, self.value_of_time, self.crowding_formula))


class Infection(Spec):
    """The Wells-Riley model's inputs: rates per hour and volumes in m³."""

    prevalence: Share = 0.01
    emission: NonNegative = 18.6
    breathing: NonNegative = 0.516
    air_changes: NonNegative = 10.0
    decay: Positive = 0.62
    deposition: NonNegative = 0.3
    mask: Share = 0.0
    train_volume: Positive = 600.0
    platform_volume: Positive = 1400.0
