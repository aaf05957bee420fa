"""What must hold between a train's forces, its track and its driving."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from metro_des.errors import bad
from metro_des.physics.forces import Dynamics
from metro_des.physics.terrain import Terrain
from metro_des.policies.driving import Kinematic
from metro_des.scenario.places import line_names
from metro_des.scenario.railway.network import Network
from metro_des.scenario.railway.train import FORCE_KEYS, Train
from metro_des.scenario.sections import Sections

_LEAST_START = 0.01
"""The least acceleration in m/s² at which a train counts as able to start."""
_SHORTEST_SLOPE = 10.0
_MOST_MISCLOSURE = 1.0
"""The metres of height by which a circle may fail to come back to its start."""


class _Climb(NamedTuple):
    """One path of a train that has a mass, with its stations' names and positions."""

    line: str
    full: Dynamics
    terrain: Terrain
    names: Sequence[str]
    positions: Sequence[float]
    """On a circle, the first station comes again at the end."""
    sense: int = 0
    """The sign that gives a `[line]`'s own positions. A network has none."""


def check_traction(scenario: Sections) -> None:
    """Raise if a full train could not start from some place, where a signal may stop it."""
    for line, full, terrain, names, positions, sense in _climbs(scenario):
        for (here, there), (start, end) in zip(pairwise(names), pairwise(positions), strict=True):
            position, gradient = terrain.steepest(start, end)
            needed = full.force_to_hold(0.0, gradient) + _LEAST_START * full.inertia
            if needed <= full.max_force:
                continue
            place = f"{position - start:.0f} m after {here} on the way to {there}"
            place += f" (position {round(position) * sense})" if sense else f" (line {line})"
            problem = (
                f"a full train of {full.mass:,.0f} kg would stall {place}, on a gradient of "
                f"{round(gradient, 5) + 0.0:g}; to start there it needs {needed:,.0f} N"
            )
            owner = (
                "train" if full.max_force == scenario.train.max_force else f"network.lines.{line}"
            )
            raise bad(f"{owner}.max_force", full.max_force, problem)


def doubts_about_traction(scenario: Sections) -> Iterator[str]:
    """Give the keys that have no effect, and the circles whose heights do not add up."""
    lines = zip(line_names(scenario.resolved.railway), scenario.resolved.trains, strict=True)
    without = [name for name, train in lines if train.mass is None]
    if 0 < len(without) < len(scenario.resolved.trains):
        yield f"the energy of lines without a mass is not counted: {', '.join(without)}"
    elif without and (unused := ", ".join(_keys_that_need_a_mass(scenario))):
        yield f"without train.mass there are no forces, so this has no effect: {unused}"
    driving, network = scenario.driving, scenario.network
    if isinstance(driving, Kinematic) and driving.margin and network and not network.services:
        yield "driving.margin has no effect, since every trip has the times of a timetable"
    table = scenario.resolved.railway.gradients
    if table and (metres := (table["end"] - table["start"]).max()) < _SHORTEST_SLOPE:
        yield (
            f"no gradient is over {metres:g} m long; for kilometres, write 'start (km)' "
            "and 'end (km)'"
        )
    rises = {climb.line: climb.terrain.rise_in_a_lap() for climb in _climbs(scenario)}
    for line, rise in rises.items():
        if abs(rise) > _MOST_MISCLOSURE:
            yield f"the gradients round {line} rise by {rise:.1f} m in a lap, instead of by 0"


def _keys_that_need_a_mass(scenario: Sections) -> Iterator[str]:
    for key in FORCE_KEYS:
        usual = Train.model_fields[key].default
        if any(getattr(train, key) != usual for train in scenario.resolved.trains):
            yield f"train.{key}"
    if scenario.resolved.railway.gradients:
        yield "line.gradients" if scenario.line else "network.gradients"
    if isinstance(scenario.driving, Kinematic) and scenario.driving.coasting:
        yield "driving.coasting"
    if scenario.economics.cost_per_kwh:
        yield "economics.cost_per_kwh"


def _climbs(scenario: Sections) -> Iterator[_Climb]:
    railway, trains = scenario.resolved.railway, scenario.resolved.trains
    lines, names, stocks = line_names(railway), railway.names, [train.stock for train in trains]
    if isinstance(railway, Network):
        for path in railway.paths.all:
            if (stock := stocks[path.line]) is not None:
                marks = railway.positions_on(path)
                called = [names[station] for station in path.stations * 2][: len(marks)]
                terrain = railway.terrain(trains[path.line].length, path)
                yield _Climb(lines[path.line], stock.full, terrain, called, marks)
    elif (stock := stocks[0]) is not None:
        for direction, sense in enumerate((1, -1) if railway.layout == "two-way" else (1,)):
            marks = [sense * position for position in railway.positions[::sense]]
            marks += [marks[0] + railway.length] if railway.length else []
            called = (names[::sense] * 2)[: len(marks)]
            terrain = railway.terrain(trains[0].length, direction)
            yield _Climb(lines[0], stock.full, terrain, called, marks, sense)
