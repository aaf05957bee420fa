"""The table of a network's lines, with each one's own service and kind of train."""

import warnings
from collections.abc import Sequence

import numpy as np

from metro_des.errors import ScenarioWarning, suggest
from metro_des.scenario.railway.line import MOST_ROUTE_TYPE
from metro_des.scenario.railway.paths import MOST_SKIPPED, ListedPaths
from metro_des.scenario.railway.stations import refuse_twins
from metro_des.spec import DAY
from metro_des.tables import Column, Table, fold

TRACTION_COLUMNS = (
    Column("mass", "kilograms", required=False),
    Column("max_force", "newtons", required=False),
    Column("max_power", "watts", required=False),
    Column("resistance", "text", required=False),
    Column("rotating_mass", "number", required=False),
    Column("passenger_mass", "kilograms", required=False),
    Column("efficiency", "number", required=False),
    Column("regeneration", "number", required=False),
    Column("auxiliary_power", "watts", required=False),
)
LINE_COLUMNS = (
    Column("line", "text", aliases=("name",)),
    Column("colour", "text", aliases=("color",), required=False),
    Column("headway", "duration", required=False),
    Column("shift", "duration", required=False),
    Column("keep_every", "number", required=False),
    Column("fleet", "number", required=False),
    Column("route_type", "number", required=False),
    Column("trains_of", "text", required=False),
    Column("length", "metres", required=False),
    Column("max_speed", "speed", required=False),
    *(
        Column(key, "number", required=False)
        for key in (
            "cars",
            "capacity",
            "seats",
            "standing_area",
            "doors",
            "acceleration",
            "braking",
        )
    ),
    *TRACTION_COLUMNS,
)


def check_lines(table: Table, paths: ListedPaths, fleets: Sequence[int]) -> None:
    """Raise if a row is wrong. `fleets` has, for each line, the line whose trains work it."""
    refuse_twins(table, "line")
    is_wrong = (table["headway"] < 1) | (table["headway"] > DAY)
    table.require(~is_wrong, "headway", f"must be from 1 to {DAY:,} s")
    table.require(~(abs(table["shift"]) > DAY), "shift", "must be within a day, either way")
    kind = table["route_type"]
    is_wrong = (kind < 0) | (kind > MOST_ROUTE_TYPE) | (kind % 1 > 0)
    table.require(~is_wrong, "route_type", "must be one of GTFS's, such as 2 for rail")
    every = table["keep_every"]
    is_wrong = (every < 1) | (every > MOST_SKIPPED) | (every % 1 > 0)
    table.require(~is_wrong, "keep_every", f"must be a whole number from 1 to {MOST_SKIPPED:,}")
    regular = {paths.all[row.paths[0]].line for row in paths.services}
    running = paths.lines
    has_services = np.isin(list(map(fold, table["line"])), [fold(running[n]) for n in regular])
    table.require(
        has_services | np.isnan(table["headway"]),
        "headway",
        "is only for a line that has services; for fewer timetabled trips set keep_every, and for "
        "more add them to stop_times, or compare with the import of another feed",
    )
    is_known = [not name or fold(name) in map(fold, running) for name in table["trains_of"]]
    table.require(np.array(is_known, bool), "trains_of", f"must be one of {', '.join(running)}")
    _check_fleets(table, paths, fleets)
    for name in table["line"]:
        if fold(name) not in map(fold, running):
            message = f"network.lines: no train runs on the line {name!r}; {suggest(name, running)}"
            warnings.warn(message, ScenarioWarning, stacklevel=2)


def _check_fleets(table: Table, paths: ListedPaths, fleets: Sequence[int]) -> None:
    fleet = table["fleet"]
    is_wrong = (fleet < 1) | (fleet > 10_000) | (fleet % 1 > 0)
    table.require(~is_wrong, "fleet", "must be a whole number from 1 to 10,000")
    names = np.array(list(map(fold, table["line"])))
    borrowing = [fold(name) for line, name in enumerate(paths.lines) if fleets[line] != line]
    problem = "is for the line that owns the trains; this one has the trains_of another"
    table.require(np.isnan(fleet) | ~np.isin(names, borrowing), "fleet", problem)
    ways = (paths.all[row.paths[0]] for row in paths.services if len(row.paths) == 1)
    one_way = [fold(paths.lines[fleets[path.line]]) for path in ways if not path.is_circle]
    problem = "needs trains that come back, but a one_way service has a new one for each trip"
    table.require(np.isnan(fleet) | ~np.isin(names, one_way), "fleet", problem)
