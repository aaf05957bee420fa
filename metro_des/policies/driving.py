"""Styles of driving, each of which gives a train its driver."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Annotated, ClassVar, Protocol

from pydantic import AfterValidator, Field

from metro_des.physics.motion import Piece, time_to
from metro_des.policies.base import BuiltIn
from metro_des.policies.driver import Driver, Plan, Zones, no_faster_than
from metro_des.policies.flat_out import FlatOut, least_running_time, speed_for
from metro_des.policies.traction import driver_of
from metro_des.spec import Number

# A user's own style of driving finds all that it needs here.
__all__ = [
    "Driver",
    "Driving",
    "Kinematic",
    "Piece",
    "Plan",
    "Traction",
    "Zones",
    "least_running_time",
    "no_faster_than",
    "speed_for",
    "time_to",
]


class Traction(Hashable, Protocol):
    """What a train can do, in m/s and m/s²."""

    @property
    def max_speed(self) -> float: ...
    @property
    def acceleration(self) -> float: ...
    @property
    def braking(self) -> float: ...


class Driving(ABC):
    """A style of driving."""

    @abstractmethod
    def driver(self, train: Traction) -> Driver:
        """A driver for one run."""

    def check(self, train: Traction) -> None:  # noqa: B027
        """Raise `ScenarioError` if this style cannot drive the train."""


def _as_share(margin: float) -> float:
    if margin > 1:
        raise ValueError(f"must be a share of at most 1; for {margin:g}%, write {margin / 100:g}")
    return margin


class Kinematic(BuiltIn, Driving):
    """Full power up to the speed allowed, and full braking at the last moment.

    A train without a timetable takes the share `margin` longer than it must. It spends its spare
    time at a lower top speed or, if it has a mass and `coasting` is on, with its motors off.
    """

    kind: ClassVar[str] = "kinematic"
    listed_if_given: ClassVar[tuple[str, ...]] = ("margin", "coasting")
    margin: Annotated[Number, Field(ge=0), AfterValidator(_as_share)] = 0.0
    coasting: bool = False

    def driver(self, train: Traction) -> Driver:
        # A user's subclass may pass any object that has a train's three rates.
        if (stock := getattr(train, "stock", None)) is None:
            return FlatOut(train.acceleration, train.braking, self.margin)
        return driver_of(stock, self.margin, self.coasting)
