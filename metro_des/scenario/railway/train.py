"""A kind of train."""

import re
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from metro_des.errors import bad
from metro_des.physics.forces import UNLIMITED, Dynamics, Stock
from metro_des.spec import Acceleration, NonNegative, Number, Positive, Share, Spec, Speed, Whole

_SEATED_SHARE = 0.25
_DOORS_PER_CAR = 3
"""Both are assumed, for a train that does not state them."""
_LEAST_RESISTANCE = 1e-4
"""Newtons for each kilogram. Real trains have a hundred times this, so less is in kilonewtons."""

FORCE_KEYS = (
    *("max_force", "max_power", "resistance", "rotating_mass", "passenger_mass"),
    *("efficiency", "regeneration", "auxiliary_power"),
)
"""The keys that only have an effect together with `mass`."""


def _not_in_thousands(least: float, unit: str, larger: str) -> AfterValidator:
    """Refuse a number that no train has in our `unit`, and that must be in the `larger` one."""

    def check(value: float) -> float:
        if 0 < value < least:
            hint = f"; for {value:g} {larger}, write {value * 1000:.12g}" * (value * 1000 >= least)
            raise ValueError(f"must be in {unit}, and at least {least:,g}{hint}")
        return value

    return AfterValidator(check)


def _three_terms(given: Any) -> Any:
    """Take the terms of a resistance as a list, or as the text of a table's cell."""
    if isinstance(given, str):
        given = given.strip("[]() ")
        given = [term.replace(",", ".") for term in given.split("|")] if "|" in given else given
        given = re.split(r"\s*[,;]\s*|\s+", given) if isinstance(given, str) else given
    given = given.tolist() if isinstance(given, np.ndarray) else given
    if not isinstance(given, list | tuple) or len(given) != 3:
        raise ValueError("must be three numbers, A, B and C of A + B v + C v², for newtons and m/s")
    return given


Resistance = Annotated[tuple[NonNegative, NonNegative, NonNegative], BeforeValidator(_three_terms)]


class Train(Spec):
    """The rolling stock, in metres, passengers, m², m/s, m/s², kilograms, newtons and watts.

    With a `mass`, the train obeys its forces, and `acceleration` is only a cap.
    """

    listed_if_given: ClassVar[tuple[str, ...]] = FORCE_KEYS
    length: Annotated[Number, Field(ge=1, le=10_000)] = 100.0
    cars: Annotated[Whole, Field(ge=1, le=1000)] = 4
    capacity: Annotated[Whole, Field(ge=1, le=100_000_000)] = 600
    seats: Annotated[Whole, Field(ge=0, le=100_000_000)] | None = None
    standing_area: Positive | None = None
    doors: Annotated[Whole, Field(ge=1, le=10_000)] | None = None
    max_speed: Speed = 20.0
    acceleration: Acceleration = 1.0
    braking: Acceleration = 1.0
    mass: Annotated[Positive, _not_in_thousands(3000, "kilograms (kg)", "tonnes")] | None = None
    max_force: Annotated[Positive, _not_in_thousands(2000, "newtons (N)", "kN")] | None = None
    max_power: Annotated[Positive, _not_in_thousands(20_000, "watts (W)", "kW")] | None = None
    resistance: Resistance = (0.0, 0.0, 0.0)
    rotating_mass: Share = 0.0
    passenger_mass: Annotated[
        Number, Field(ge=0, le=1000), _not_in_thousands(1, "kilograms (kg)", "tonnes")
    ] = 70.0
    efficiency: Annotated[Number, Field(ge=0.01, le=1)] = 1.0
    regeneration: Share = 0.0
    auxiliary_power: Annotated[NonNegative, _not_in_thousands(1000, "watts (W)", "kW")] = 0.0

    @property
    def stock(self) -> Stock | None:
        """The train as the forces act on it, or None if it has no mass."""
        if self.mass is None:
            return None
        inertia = self.mass * (1 + self.rotating_mass)
        motors = self.max_force or UNLIMITED, self.max_power or UNLIMITED
        empty = Dynamics(
            self.mass, inertia, *motors, *self.resistance, self.acceleration, self.braking
        )
        return Stock.of(empty, self.passenger_mass, self.capacity)

    @property
    def seat_count(self) -> int:
        """Its `seats`, or the number that is assumed."""
        return round(_SEATED_SHARE * self.capacity) if self.seats is None else self.seats

    @property
    def door_count(self) -> int:
        """Its `doors` on one side, or the number that is assumed."""
        return self.doors or _DOORS_PER_CAR * self.cars

    def _check(self) -> None:
        if self.mass and 0 < (newtons := self.resistance[0]) < _LEAST_RESISTANCE * self.mass:
            problem = f"must be in newtons (N); for {newtons:g} kN, write {newtons * 1000:.12g}"
            raise bad("resistance[0]", newtons, f"{problem}, and likewise for B and C")
