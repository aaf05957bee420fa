"""A route's stops, as a train comes to them."""

from dataclasses import dataclass, replace

from metro_des.planning.infrastructure.paths import Path, Section
from metro_des.planning.infrastructure.points import Shunt
from metro_des.planning.timetable.dwell_settings import Setting
from metro_des.policies.driver import FreeRun


@dataclass(frozen=True, slots=True, eq=False)
class Stop:
    """A place where a train is to call. Positions are in metres along the train's path."""

    place: int
    """The stop's place along the path, counting on from lap to lap."""
    position: float
    lap: int
    call: int
    """The stop's index among its route's calls."""
    departure: int
    """The stop's number among the departures of the route choice."""
    platform: int
    station: int
    name: str
    setting: Setting
    is_last: bool
    reverses_onto: Section | None
    can_turn: bool
    """Whether a trip can be cut short here."""
    shunt: Shunt | None
    """The move to or from a siding of a train that turns here, if their number is given."""
    least_dwell: float
    run_from: float
    """The position of the stop before this one, from which `run_in` leads here."""
    run_in: FreeRun
    is_cut: bool = False
    """Whether the trip has been cut short here, so that everyone must get off."""

    def as_first(self) -> "Stop":
        """Give the stop for a train that starts here, and so need not reverse."""
        return replace(self, reverses_onto=None, least_dwell=0.0) if self.reverses_onto else self

    def as_last(self) -> "Stop":
        """Give the stop for a train that is to go no farther."""
        return replace(self.as_first(), is_last=True, is_cut=True)

    def later(self, laps: int, circle: Path) -> "Stop":
        """Give the stop as it comes again after so many laps of a circle."""
        return replace(
            self,
            place=self.place + laps * len(circle.stations),
            position=laps * circle.lap + self.position,
            lap=self.lap + laps,
        )
