"""The scenario: everything about a run except its seed."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr

from metro_des.errors import ScenarioError, show
from metro_des.policies.admission import OpenGates
from metro_des.policies.behaviour import Queues
from metro_des.policies.control import NoControl
from metro_des.policies.driving import Kinematic
from metro_des.policies.dwell import FixedDwell
from metro_des.policies.signalling import MovingBlock
from metro_des.policies.stopping import AllStops
from metro_des.scenario import checks, keys, policies
from metro_des.scenario.demand import Demand, Flows, Listed, resolve
from metro_des.scenario.economics import Economics, Infection
from metro_des.scenario.incidents import AnyIncident
from metro_des.scenario.line import Line, Train
from metro_des.scenario.service import Service
from metro_des.spec import Pause, Spec, Time
from metro_des.tables.cells import clock_seconds, clock_text
from metro_des.tables.html import facts_html

FORMAT = 2
"""Format 2 only adds keys, so a file of format 1 is read as it is."""


def _clock(given: object) -> str:
    if (seconds := clock_seconds(given)) is None:
        raise ValueError('must be a time of day, such as "16:00"')
    return clock_text(seconds)


class Scenario(Spec):
    """A line, its service and its passengers: checked, and frozen.

    Passengers arrive during `[0, warmup + duration)` seconds, and results are measured from
    `warmup` on. A `cool_down` keeps the line running for up to that many seconds more, until they
    have all been delivered. An appraisal always has one, unless its `counting` is by boardings.
    `clock` is the time of day at t = 0, for tables that give clock times. Bad input raises
    `ScenarioError`.
    """

    format: Annotated[int, Field(ge=1, le=FORMAT), AfterValidator(lambda _: FORMAT)] = FORMAT
    name: str = ""
    description: str = ""
    duration: Annotated[Time, Field(gt=0)]
    warmup: Time = 0.0
    cool_down: Pause | None = None
    counting: Literal["arrivals", "boardings"] | None = None
    clock: Annotated[str, BeforeValidator(_clock)] = "00:00:00"
    line: Line
    train: Train = Train()
    service: Service
    signalling: policies.AnySignalling = MovingBlock()
    driving: policies.AnyDriving = Kinematic()
    dwell: policies.AnyDwell = FixedDwell()
    control: policies.AnyControl = NoControl()
    stopping: policies.AnyStopping = AllStops()
    behaviour: policies.AnyBehaviour = Queues()
    admission: policies.AnyAdmission = OpenGates()
    demand: Demand = Demand()
    economics: Economics = Economics()
    infection: Infection = Infection()
    incidents: tuple[AnyIncident, ...] = ()

    _demand: Flows | Listed = PrivateAttr()

    @classmethod
    def from_dict(cls, keys: Mapping[str, Any]) -> Self:
        """A scenario from the keys of a scenario file. Paths start from the working directory."""
        if not isinstance(keys, Mapping):
            raise ScenarioError(f"a scenario is a dict of keys, not {show(keys)}")
        return cls(**{str(key): value for key, value in keys.items()})

    def to_dict(self) -> dict[str, Any]:
        """The keys of this scenario, with its tables inline, as `from_dict` takes them."""
        return dict(keys.plain(self))

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """A copy with some dotted keys changed, such as `{"train.capacity": 290}`.

        A policy may be an object or its dict. Changing a `kind` drops that section's other keys,
        and setting one of two alternatives, such as `service.dispatches`, drops the other.
        """
        if not isinstance(changes, Mapping):
            raise ScenarioError(f"changes are a dict of dotted keys, not {show(changes)}")
        return self.from_dict(keys.changed(self, changes))

    @property
    def end(self) -> float:
        """When the measured window closes, in seconds into the run."""
        return self.warmup + self.duration

    @property
    def _zero(self) -> float:
        return clock_seconds(self.clock) or 0.0

    def _repr_html_(self) -> str:
        from metro_des.scenario.description import describe

        return facts_html(self.description or self.name or "Scenario", describe(self))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and dict(self) == dict(other)

    def __hash__(self) -> int:
        return hash((self.duration, self.line, self.service))

    def _check(self) -> None:
        self._demand = resolve(self.demand, self.line, self._zero)
        checks.check(self)
