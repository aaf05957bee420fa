"""A run's log, with what most tables and measures start from."""

from functools import cached_property

from metro_des.analysis.counting import Counted, who_counts
from metro_des.analysis.delivery import Delivery, delivery
from metro_des.analysis.energy import Energy
from metro_des.analysis.journeys import journeys
from metro_des.analysis.measures import operating_measures
from metro_des.analysis.occupancy import PlatformUse, platforms
from metro_des.analysis.supply import Supply
from metro_des.events import EventLog
from metro_des.events.journeys import Journeys
from metro_des.scenario import Scenario


class Record:
    """Each part is worked out once, when it is first asked for."""

    def __init__(self, scenario: Scenario, seed: int, log: EventLog) -> None:
        self.scenario, self.seed, self.log = scenario, seed, log

    @cached_property
    def journeys(self) -> Journeys:
        """What happened to each passenger."""
        return journeys(self.log)

    @cached_property
    def counted(self) -> Counted:
        """Which of them count."""
        return who_counts(self.log, self.scenario, self.journeys)

    @cached_property
    def platforms(self) -> list[PlatformUse]:
        """Who waited where."""
        return list(platforms(self.log, self.journeys.legs))

    @cached_property
    def delivery(self) -> Delivery:
        """The trains an hour that each line planned and delivered."""
        return delivery(self.log, self.scenario)

    @cached_property
    def supply(self) -> Supply:
        """The work of the trains."""
        return Supply(self.log, self.scenario, self.delivery.falls_short)

    @cached_property
    def energy(self) -> Energy:
        """The energy of the trains that have a mass."""
        return Energy(self.log, self.supply)

    @cached_property
    def measures(self) -> dict[str, float]:
        """The measures that need no prices."""
        totals = {name: float(each.sum()) for name, each in self.delivery.columns().items()}
        of_service = self.supply.measures() | totals
        usual = operating_measures(
            self.log, self.scenario, self.journeys, self.counted, self.platforms, of_service
        )
        return usual | self.energy.measures()
