"""One run of one scenario."""

import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from metro_des.analysis import loads, measures, occupancy, recovery, traces
from metro_des.analysis.blocking import blocking_times, minimum_headways
from metro_des.analysis.calls import calls
from metro_des.analysis.corridor import Corridor
from metro_des.analysis.headways import headways, platform_gaps, regularity
from metro_des.analysis.itineraries import itineraries, leg_table
from metro_des.analysis.record import Record
from metro_des.analysis.reservations import reservation_table
from metro_des.analysis.trajectories import in_users_terms, trajectories
from metro_des.analysis.turning import terminal_rows
from metro_des.analysis.typical_trip import typical_trip
from metro_des.equilibrium.outset import Outset
from metro_des.errors import bad
from metro_des.events import EventLog
from metro_des.events.journeys import STAYED_HOME
from metro_des.events.learnt import DAY
from metro_des.progress import watched
from metro_des.run import storage
from metro_des.run.again import reservations_of
from metro_des.run.delays import delays
from metro_des.run.doubts import warn_of_doubts
from metro_des.run.undisturbed import end_of_incidents, undisturbed
from metro_des.run.waits import waits
from metro_des.scenario import Scenario
from metro_des.scenario.model import checked_scenario
from metro_des.scenario.railway.stations import station_index
from metro_des.streams import checked_seed
from metro_des.tables.facts import Facts

if TYPE_CHECKING:
    from metro_des.plot.replay import Replay


class Run:
    """What happened in a run. Every table is worked out from the event log when first asked for.

    docs/reference/tables.md describes the columns.
    """

    def __init__(self, scenario: Scenario, seed: int, log: EventLog) -> None:
        self.scenario = scenario
        self.seed = seed
        self.record = Record(scenario, seed, log)
        """For the package's own use."""

    @classmethod
    def of_record(cls, record: Record) -> "Run":
        """For the package's own use: the run of a record, with all that it has worked out."""
        run = cls(record.scenario, record.seed, record.log)
        run.record = record
        return run

    def __repr__(self) -> str:
        name, trains = (
            self.scenario.name or "a scenario",
            len(np.unique(self.record.log["withdraw"]["train"])),
        )
        people = np.count_nonzero(self.record.journeys.status != STAYED_HOME)
        return f"<Run of {name}, seed {self.seed}: {trains:,} trains, {people:,} passengers>"

    def __str__(self) -> str:
        return self._facts().as_text()

    def _repr_html_(self) -> str:
        return self._facts().as_html()

    def _facts(self) -> Facts:
        shown = (
            "travellers",
            "waiting",
            "mean_wait",
            "mean_in_vehicle",
            "share_denied",
            "max_on_platform",
            "max_load",
            "planned_trains_per_hour",
            "delivered_trains_per_hour",
            "mean_headway",
            "headway_sd",
            "energy",
        )
        return Facts(repr(self)[1:-1], measures.in_words(self.record.measures, shown))

    @cached_property
    def events(self) -> pd.DataFrame:
        """The event log: a row per event, in order of time."""
        return self.record.log.to_frame()

    @cached_property
    def calls(self) -> pd.DataFrame:
        """A row for each stop that a train makes at a station."""
        return calls(self.record.log, self.scenario)

    @cached_property
    def itineraries(self) -> pd.DataFrame:
        """A row for each passenger, including those who never boarded."""
        return itineraries(self.record.log, self.record.journeys)

    @cached_property
    def legs(self) -> pd.DataFrame:
        """A row for each ride of each passenger."""
        return leg_table(self.record.log, self.record.journeys)

    @cached_property
    def convergence(self) -> pd.DataFrame:
        """A row for each day of learning that led to this run, with its `gap`; none without any."""
        learnt = self.record.log.learnt
        return pd.DataFrame(learnt.days if learnt else np.zeros(0, DAY))

    def link_loads(self) -> pd.DataFrame:
        """The trains and passengers of each line on each link, in the measured window."""
        return loads.link_loads(self.record.log, self.scenario)

    def station_counts(self) -> pd.DataFrame:
        """The entries, exits and changes at each station, in the measured window."""
        return loads.station_counts(self.record.log, self.scenario, self.record.journeys)

    def line_summary(self) -> pd.DataFrame:
        """Each line's rides, waits, loads, car-km, trains an hour and any energy, in the window."""
        table = loads.line_summary(self.record.log, self.scenario, self.record.journeys)
        return table.assign(**self.record.delivery.columns(), **self.record.energy.by_line())

    def energy(self) -> pd.DataFrame:
        """A row for each run between two stops, with its kWh. Trains need a `mass` for this."""
        return self.record.energy.of_runs()

    def power(self, step: float = 1.0) -> pd.DataFrame:
        """Each line's mean watts in every `step` seconds. Trains need a `mass` for this."""
        return self.record.energy.power(step)

    def trajectories(self, step: float = 1.0) -> pd.DataFrame:
        """Each train's position and speed at every multiple of `step` seconds."""
        return in_users_terms(self.record.log, trajectories(self.record.log, step))

    def platform_occupancy(self) -> pd.DataFrame:
        """The number waiting on each platform, with a row for every change."""
        return occupancy.platform_occupancy(self.record.log, self.record.journeys.legs)

    def train_occupancy(self) -> pd.DataFrame:
        """The number aboard each train, with a row for every change."""
        return occupancy.train_occupancy(self.record.log)

    def headways(self, station: str | None = None) -> pd.DataFrame:
        """The time between arrivals in the measured window, at one station or at all."""
        return headways(
            self.record.log, self.scenario.warmup, self.scenario.end, self._index(station)
        )

    def regularity(self, station: str | None = None, *, against: str = "plan") -> pd.Series:
        """The mean and spread of those headways, the excess wait and the share bunched.

        They are measured `against` the headways of the "plan", or those of an "even" service.
        """
        if against not in ("plan", "even"):
            raise bad("against", against, "must be 'plan' or 'even'")
        scenario = self.scenario
        gaps = platform_gaps(self.record.log, scenario.warmup, scenario.end, self._index(station))
        return pd.Series(regularity(gaps if against == "plan" else [g.as_if_even() for g in gaps]))

    def minimum_headways(
        self, *, line: str | None = None, direction: int = 0, via: str | None = None
    ) -> pd.DataFrame:
        """How closely two like trains could follow through each block without braking for it.

        They have the mean dwell times of this run. Under moving block, there is a row for the worst
        point near each station. On a network, it is for the longest route of a `line`, or the
        longest that goes `via` a station. Each terminal on the route has a row too.
        """
        corridor = Corridor(log := self.record.log, line, direction, via)
        trip = typical_trip(self.scenario, log, corridor.path)
        blocks = blocking_times(self.scenario, log.layout, corridor.path, trip)
        return minimum_headways(blocks, corridor, terminal_rows(self.scenario, log, corridor.path))

    def time_to_recover(
        self,
        station: str | None = None,
        *,
        after: float | None = None,
        tolerance: float | None = None,
        of: str = "headways",
    ) -> float:
        """Seconds until the `headways` or the `queues` are back to normal; infinite if never seen.

        It counts from `after`: by default the end of the last incident, or 0. What is normal comes
        from the same run without its incidents.

        Headways are even while every 10 in a row (or as many as the fleet, if more) are within
        `tolerance` of their mean, each taken relative to its planned headway. The default is the
        line's usual noise, and at least 0.2. Queues are normal once no train leaves more people
        behind than `tolerance` above the usual number, by default 0.25.
        """
        if tolerance is not None and not tolerance > 0:
            raise bad("tolerance", tolerance, "must be a share above 0, such as 0.2")
        if of not in ("headways", "queues"):
            raise bad("of", of, "must be 'headways' or 'queues'")
        scenario, log, index = self.scenario, self.record.log, self._index(station)
        after = end_of_incidents(scenario, log) if after is None else after
        if of == "queues":
            tolerance = tolerance or recovery.MARGIN - 1
            return recovery.queues_recover(log, self._undisturbed, index, after, tolerance)
        window = max((scenario.service and scenario.service.fleet) or 0, 10)
        tolerance = tolerance or recovery.usual_noise(self._undisturbed.gaps(index, after), window)
        gaps = platform_gaps(log, after, scenario.end, index)
        return recovery.headways_recover(log, gaps, after, tolerance, window)

    def passenger(self, number: int) -> pd.DataFrame:
        """One passenger's story: a row, with a sentence, for each thing that happened to them."""
        return traces.passenger_story(self.events, self.record.journeys, number)

    def train(self, number: int) -> pd.DataFrame:
        """One train's log: a row, with a sentence, for each thing that it did."""
        return traces.train_log(self.events, number)

    def state(self, time: float) -> traces.State:
        """The line at a time in seconds, as two tables: `trains` and `platforms`."""
        return traces.state_at(
            self.record.log, self.record.journeys.legs, self.record.platforms, time
        )

    def delays(self, train: int | None = None) -> pd.DataFrame:
        """How late a train, or every train, left each station, and the causes that add up to it.

        Lateness is against a run on a clear line without passengers, from when the trip was due,
        that waits for its timetable if it has one.
        """
        chosen = self.calls if train is None else traces.checked_train(self.calls, train)
        return delays(self.scenario, self.record.log, chosen)

    def reservations(self) -> pd.DataFrame:
        """A row for each time that a train asked for a block, a junction, a platform or a quota.

        A saved run is played again for this, since its files do not keep them.
        """
        return reservation_table(self.record.log, reservations_of(self.record))

    def waits(self) -> pd.DataFrame:
        """A row for each call up to which a train lost time at signals, with what it waited for."""
        return waits(self.scenario, self.record.log, self.delays(), reservations_of(self.record))

    def replay(self, start: float | str | None = None, end: float | str | None = None) -> "Replay":
        """A page that plays the run from `start` to `end`: seconds into it, or times of day.

        By default that is the measured window. If the page would then be too large, it has the
        first part, and says so.
        """
        from metro_des.plot.replay import Replay

        return Replay(self, start, end)

    def summary(self) -> pd.Series:
        """The run's operating measures over the measured window."""
        return pd.Series(self.record.measures, dtype=float)

    def save(self, path: str | os.PathLike[str], *, csv: bool = False, force: bool = False) -> None:
        """Save to a folder that `open_run` reads, with CSV copies of the tables if `csv`.

        An earlier run in the folder is replaced, and no other file is touched. With `force`, files
        of the same names are replaced whatever they hold. A save that fails leaves things as they
        were.
        """
        save_run(self, Path(path), csv, force, {})

    def _index(self, station: str | None) -> int | None:
        return (
            None
            if station is None
            else station_index(self.scenario.resolved.names, station, "station")
        )

    @cached_property
    def _undisturbed(self) -> recovery.Undisturbed:
        return undisturbed(self.scenario, self.seed, self.record.log)


def save_run(
    run: Run, path: Path, csv: bool, force: bool, extra: Mapping[str, pd.DataFrame]
) -> None:
    """Save a run with some `extra` tables."""
    tables = {"events": run.events, "calls": run.calls, "itineraries": run.itineraries, **extra}
    tables |= {"convergence": run.convergence} if run.record.log.learnt else {}
    storage.save(path, run.scenario, run.seed, run.record.log, tables, csv, force)


def simulate(scenario: Scenario, seed: int = 0, *, progress: bool | None = None) -> Run:
    """Run a scenario with everyone travelling, but for any who get no entry slot.

    The same seed always gives the same run. Nobody boards after the measured window, unless the
    scenario has a `cool_down`. If its passengers learn, this is the last of their days. A long run
    shows its `progress`: by default in a terminal or a notebook only.
    """
    seed, cool_down = checked_seed(seed), checked_scenario(scenario).cool_down
    with watched(progress):
        log = Outset(scenario, seed, cool_down).play()
    warn_of_doubts((run := Run(scenario, seed, log)).record)
    return run


def open_run(path: str | os.PathLike[str]) -> Run:
    """The run that `Run.save` wrote to a folder."""
    return Run(*storage.load(Path(path)))
