"""A scenario's settings in plain words, and those in which two scenarios differ."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from metro_des.experiments.identity import digest
from metro_des.policies.base import BuiltIn, name_of
from metro_des.scenario import Scenario
from metro_des.scenario.distributions import DISTRIBUTIONS, Constant, mean_of
from metro_des.scenario.io.description import describe_value
from metro_des.scenario.io.keys import is_ours
from metro_des.scenario.places import line_names
from metro_des.scenario.railway.train import FORCE_KEYS
from metro_des.scenario.variability import Variability
from metro_des.spec import Spec
from metro_des.tables import Table, fold

_MOST_CELLS = 12
"""A table with more cells that differ is described as a whole."""
_NOT_SETTINGS = ("format", "name", "description", "fitted", "colour", "locations", "aliases")
NOT_GIVEN = "not given"
A_TABLE = "a table of"

_LABELS = {
    "duration": "measured period",
    "warmup": "warm-up",
    "clock": "start of the run",
    "headway": "time between trains",
    "keep_every": "trips that run",
    "fleet": "number of trains",
    "capacity": "places for passengers",
    "max_speed": "top speed",
    "margin": "margin on running times",
    "scale": "scale factor",
    "od": "journeys between stations",
    "counts": "passenger counts",
    "stop_times": "timetable",
    "control": "holding rule",
    "admission": "rule at the gates",
    "routing": "choice of route",
    "seconds": "time",
    "value_of_time": "value of an hour",
    "willingness_to_pay": "worth of a journey",
    "wait_weight": "weight of waiting, against riding",
    "walk_weight": "weight of walking",
    "standing_weight": "weight of riding without a seat",
    "early_weight": "weight of being early",
    "late_weight": "weight of being late",
    "crowding_per_density": "extra weight for each stander per m²",
    "correlation": "correlation of those two",
    "transfer_penalty": "penalty for a change",
    "cost_coefficient": "cost of a car-km",
    "cost_per_train_hour": "cost of a train-hour",
    "cost_per_train": "cost of owning a train for an hour",
    "cost_per_kwh": "price of a kWh",
    "cost_per_case": "cost of an infection",
}
_UNITS = {
    "s": "duration warmup cool_down headway turnaround transfer_time jitter seconds "
    "minimum maximum "
    "noise min_dwell shift route_setting transfer_penalty running_time max_hold slack",
    "m": "length position block_length overlap safety_distance points_length",
    "m/s": "max_speed speed points_speed link_speed",
    "m/s²": "acceleration braking",
    "m²": "platform_area standing_area",
    "kg": "mass passenger_mass",
    "N": "max_force",
    "W": "max_power auxiliary_power",
}
_UNIT_OF = {key: unit for unit, keys in _UNITS.items() for key in keys.split()}
_SPEAK_FOR_THEMSELVES = ("line", "network", "service", "economics", "lines", "stations", "services")
"""The sections and tables whose names add nothing to those of their keys."""
_Rows = Sequence[Mapping[str, Any]]
_NAMES = ("kind", "name", "line", "station", "origin", "destination")
_NAMING = {"lines": "line", "stations": "name"}


class Difference(NamedTuple):
    """A setting that two plans do not share, by its dotted key and in words."""

    key: str
    what: str
    base: str
    option: str


class Setting(NamedTuple):
    """One value of a scenario, by its dotted key and in words."""

    key: str
    what: str
    value: str
    is_default: bool


class _Place(NamedTuple):
    """Where a value is in a scenario."""

    steps: tuple[str, ...] = ()
    words: tuple[str, ...] = ()

    def key(self, name: str) -> "_Place":
        words = (
            () if name in _SPEAK_FOR_THEMSELVES else (_LABELS.get(name, name.replace("_", " ")),)
        )
        return _Place((*self.steps, name), (*self.words, *words))

    def row(self, step: object, words: str) -> "_Place":
        return _Place((*self.steps, str(step)), (*self.words, words))

    @property
    def names(self) -> tuple[str, str]:
        what = ", ".join(self.words) or self.steps[-1]
        return ".".join(self.steps), what[:1].upper() + what[1:]

    def show(self, value: Any) -> str:
        """Give a value that is at this place in words, with its unit."""
        key = self.steps[-1]
        if key == "keep_every":
            return "all" if value in (None, 1) else f"1 in {value:g}"
        if value is None or value == ():
            return NOT_GIVEN if value is None else "none"
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, int | float):
            figures = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.6g}"
            return f"{figures} {_UNIT_OF.get(key, '')}".strip()
        if isinstance(value, DISTRIBUTIONS):
            spread = "" if isinstance(value, Constant) else f" on average, {describe_value(value)}"
            return f"{mean_of(value):,.4g}{spread}"
        if isinstance(value, Table) or (isinstance(value, tuple) and len(value) > 4):
            return f"{A_TABLE} {len(value):,} {'row' if len(value) == 1 else 'rows'}"
        if isinstance(value, tuple):
            return "; ".join(map(self.show, value))
        if isinstance(value, BuiltIn) and is_ours(value):
            kind, given = value.kind.replace("-", " "), sorted(value.model_fields_set)
            own = ((self.key(name), getattr(value, name)) for name in given)
            details = ", ".join(f"{at.words[-1]} {at.show(each)}" for at, each in own)
            return f"{kind} ({details})" if details else kind
        if isinstance(value, str | Spec | Mapping) and (isinstance(value, str) or is_ours(value)):
            return describe_value(value)
        return f"the user's own {describe_value(value) or name_of(value)}"


def differences(base: Scenario, option: Scenario) -> list[Difference]:
    """Give the settings in which two plans differ, in the order of a scenario's keys."""
    return list(_between(_spelt_out(base), _spelt_out(option), _Place()))


def _spelt_out(scenario: Scenario) -> Scenario:
    """Give a scenario in which the prices that follow from others have their values."""
    prices = scenario.economics
    derived = {
        "standing_weight": 1 + prices.extra_for_standing,
        "walk_weight": prices.weight_on_walking,
        "crowding": prices.crowding_formula,
    }
    return scenario.model_copy(update={"economics": prices.model_copy(update=derived)})


def _between(base: Any, option: Any, place: _Place) -> Iterator[Difference]:
    if is_ours(base) and type(base) is type(option) and not isinstance(base, DISTRIBUTIONS):
        for name in (name for name in type(base).model_fields if name not in _NOT_SETTINGS):
            yield from _between(getattr(base, name), getattr(option, name), place.key(name))
    elif base is option or base == option or digest(base) == digest(option):
        return
    elif cells := _in_rows(base, option, place):
        yield from cells
    else:
        before, after = place.show(base), place.show(option)
        yield Difference(*place.names, before, after + " with other values" * (before == after))


def _in_rows(base: Any, option: Any, place: _Place) -> list[Difference]:
    """Give the cells in which two tables or lists differ, if their rows match and those are few."""
    ours, theirs = _rows(base), _rows(option)
    column = None if isinstance(base, tuple) else _NAMING.get(place.steps[-1])
    if column:
        by_name = [{fold(row[column]): row for row in rows} for rows in (ours, theirs)]
        names = {key: row[column] for rows in by_name for key, row in rows.items()}
        ours, theirs = ([rows.get(k, {column: v}) for k, v in names.items()] for rows in by_name)
    if len(ours) != len(theirs):
        return _added_or_removed(ours, theirs, place)
    found: list[Difference] = []
    for number, (before, after) in enumerate(zip(ours, theirs, strict=True)):
        at = place.row(before[column] if column else number, _name_of_row(before, number))
        for key in (key for key in {**before, **after} if key not in (*_NOT_SETTINGS, column)):
            if before.get(key) != after.get(key):
                found += _between(before.get(key), after.get(key), at.key(key))
        if len(found) > _MOST_CELLS and place.steps[-1] not in _NAMING:
            return []
    return found


def _added_or_removed(ours: _Rows, theirs: _Rows, place: _Place) -> list[Difference]:
    """Give the rows that only one of two tables or lists has, if those are few."""
    found = []
    for own, others, word in ((ours, theirs, "removed"), (theirs, ours, "added")):
        known = set(map(repr, others))
        for number, row in enumerate(own):
            if repr(row) not in known:
                at = place.row(number, _name_of_row(row, number))
                cells = (
                    (_Place().key(key), cell) for key, cell in row.items() if key not in _NAMES
                )
                details = ", ".join(
                    f"{of.names[1].lower()} {of.show(cell)}" for of, cell in cells if cell
                )
                found.append(
                    Difference(*at.names, NOT_GIVEN, f"{word} ({details})" if details else word)
                )
            if len(found) > _MOST_CELLS:
                return []
    return found


def _rows(value: Any) -> _Rows:
    if isinstance(value, tuple) and all(isinstance(each, Spec) for each in value):
        return [{"kind": getattr(each, "kind", None), **dict(each)} for each in value]
    return value.records() if isinstance(value, Table) else []


def _name_of_row(row: Mapping[str, Any], number: int) -> str:
    if row.get("origin") and row.get("destination"):
        return f"{row['origin']} to {row['destination']}"
    names = [row[key] for key in _NAMES if row.get(key)]
    if "stations" in row and isinstance(row["stations"], str):
        names.append(" to ".join(row["stations"].split("|")[end].strip() for end in (0, -1)))
    return ", ".join(names) or f"row {number + 1}"


def settings(scenario: Scenario) -> list[Setting]:
    """Give each value that bears on a scenario's results, whether it was given or is a default."""
    prices, unused = scenario.economics, list[str]()
    if not any(train.mass for train in scenario.resolved.trains):
        unused += [
            *(f"train.{key}" for key in FORCE_KEYS),
            "driving.coasting",
            "economics.cost_per_kwh",
        ]
    is_papers = prices.crowding_formula == "paper"
    unused += [
        f"economics.crowding_{key}" for key in (["per_density"] if is_papers else ["onset", "span"])
    ]
    unused += ["infection."] * (not prices.cost_per_case)
    unused += ["variability."] * (scenario.variability == Variability())
    unused += ["demand.timed_lead"] * (not scenario.demand.timed_share)
    unused += ["demand.decay"] * (scenario.network is None or scenario.demand.counts is None)
    derived = {"standing_weight", "walk_weight", "crowding"} - prices.model_fields_set
    defaults = {f"economics.{key}" for key in derived}
    for key, value in scenario.train:
        if all(getattr(train, key) != value for train in scenario.resolved.trains):
            unused.append(f"train.{key}")
    found = [
        each._replace(is_default=True) if each.key in defaults else each
        for each in _settings(_spelt_out(scenario), _Place())
        if not each.key.startswith(tuple(unused))
    ]
    return [*found, *_trains_of_lines(scenario)]


def _trains_of_lines(scenario: Scenario) -> Iterator[Setting]:
    """Give what is special about the train of each line that has its own."""
    lines = line_names(scenario.resolved.railway)
    for line, train in zip(lines, scenario.resolved.trains, strict=True):
        own = [(_Place().key(k), v) for k, v in train if v != getattr(scenario.train, k)]
        if value := ", ".join(f"{at.words[-1]} {at.show(each)}" for at, each in own):
            yield Setting(f"network.lines.{line}", f"Train of {line}", value, False)


def _settings(section: Spec, place: _Place) -> Iterator[Setting]:
    for name, field in type(section).model_fields.items():
        value, at = getattr(section, name), place.key(name)
        if name in _NOT_SETTINGS or value is None or value == ():
            continue
        if isinstance(value, BuiltIn) and is_ours(value):
            is_default = type(value) is type(field.default)
            yield Setting(*at.names, value.kind.replace("-", " "), is_default)
        if is_ours(value) and not isinstance(value, DISTRIBUTIONS):
            yield from _settings(value, at)
        else:
            yield Setting(*at.names, at.show(value), bool(value == field.default))
