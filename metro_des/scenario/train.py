"""A kind of train."""

from typing import Annotated

from pydantic import Field

from metro_des.spec import Acceleration, Number, Positive, Spec, Speed, Whole


class Train(Spec):
    """The rolling stock, in metres, passengers, m², m/s and m/s²."""

    length: Annotated[Number, Field(ge=1, le=10_000)] = 100.0
    cars: Annotated[Whole, Field(ge=1, le=1000)] = 4
    capacity: Annotated[Whole, Field(ge=1, le=100_000_000)] = 600
    seats: Annotated[Whole, Field(ge=0, le=100_000_000)] | None = None
    standing_area: Positive | None = None
    max_speed: Speed = 20.0
    acceleration: Acceleration = 1.0
    braking: Acceleration = 1.0
