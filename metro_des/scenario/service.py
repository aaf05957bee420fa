"""When trains run."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from metro_des.arrays import Array
from metro_des.errors import FieldError, bad
from metro_des.scenario.columns import read_as
from metro_des.scenario.line import Line
from metro_des.scenario.stations import station_index, station_indices
from metro_des.spec import DAY, Number, Pause, Spec, Time, Whole
from metro_des.tables import Column, Table

HEADWAY_COLUMNS = (Column("start", "seconds"), Column("headway", "duration"))
TRIP_COLUMNS = (
    Column("dispatch", "seconds", aliases=("time",)),
    Column("origin", "text", aliases=("from",)),
    Column("destination", "text", aliases=("to",)),
    Column("passes", "text", required=False),
)


class Service(Spec):
    """A `headway`, `headways` by period, `dispatches`, a timetable of `trips`, or just a `fleet`.

    A dispatch is the time at which a train opens its doors at its first station. Each is moved
    by up to ± `jitter` seconds, independently of the others.
    """

    alternatives: ClassVar[tuple[str, ...]] = ("headway", "headways", "dispatches", "trips")
    headway: Annotated[Number, Field(ge=1, le=DAY)] | None = None
    headways: Annotated[Table | None, read_as(HEADWAY_COLUMNS)] = None
    dispatches: tuple[Time, ...] | None = None
    trips: Annotated[Table | None, read_as(TRIP_COLUMNS)] = None
    fleet: Annotated[Whole, Field(ge=1, le=10_000)] | None = None
    jitter: Pause = 0.0
    prefill: bool = True
    bunched: bool = False

    def _check(self) -> None:
        if all(getattr(self, key) is None for key in (*self.alternatives, "fleet")):
            raise FieldError("", "needs one of headway, headways, dispatches, trips or fleet")
        for number, (before, time) in enumerate(pairwise(self.dispatches or ()), start=1):
            if time < before:
                problem = f"must not be earlier than the dispatch before it ({before:g})"
                raise bad(f"dispatches[{number}]", time, problem)


def headway_periods(table: Table, zero: float) -> tuple[Array, Array]:
    """When each headway begins, in seconds into the run, and the headways."""
    starts, headways = table.seconds("start", zero), table["headway"]
    if not len(table):
        raise FieldError("", "must have at least one row")
    table.require(np.diff(starts, prepend=-np.inf) > 0, "start", "must be after the row before")
    table.require((headways >= 1) & (headways <= DAY), "headway", f"must be from 1 to {DAY:,} s")
    return starts, headways


class Booked(NamedTuple):
    """A trip in a timetable. Its stops are counted along its direction."""

    dispatch: float
    direction: int
    stops: tuple[int, ...]


def booked_trips(table: Table, line: Line, zero: float) -> Sequence[Booked]:
    """The trips of a timetable, in order of dispatch."""
    first, last = (station_indices(line.names, table, end) for end in ("origin", "destination"))
    table.require(first != last, "destination", "must differ from the origin")
    if line.layout == "one-way":
        table.require(first < last, "destination", "must come after the origin on a one-way line")
    times, top = table.seconds("dispatch", zero), len(line.stations) - 1
    table.require(times >= -DAY, "dispatch", "must not be more than a day before the run")
    routes: dict[tuple[int, int, str], tuple[int, tuple[int, ...]]] = {}
    trips = []
    for row, route in enumerate(zip(first.tolist(), last.tolist(), table["passes"], strict=True)):
        if route not in routes:
            origin, destination, passes = route
            try:
                passed = {
                    station_index(line.names, name, "") for name in passes.split("|") if passes
                }
            except FieldError as error:
                raise table.error(row, "passes", f"{error.shown}: {error.problem}") from None
            step = 1 if origin < destination else -1
            between = (n for n in range(origin + step, destination, step) if n not in passed)
            stops = (n if step > 0 else top - n for n in (origin, *between, destination))
            routes[route] = int(step < 0), tuple(stops)
        trips.append(Booked(times.item(row), *routes[route]))
    return sorted(trips)
