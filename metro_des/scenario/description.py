"""A scenario in a few lines of plain words."""

from collections.abc import Mapping

from metro_des.errors import show
from metro_des.policies.base import Absent
from metro_des.scenario.checks import expected_passengers
from metro_des.scenario.keys import plain
from metro_des.scenario.model import Scenario
from metro_des.scenario.policies import FAMILIES


def describe(scenario: Scenario) -> dict[str, str]:
    """A sentence fragment for each part of the scenario."""
    line, train, service = scenario.line, scenario.train, scenario.service
    metres = line.length or line.positions[-1] - line.positions[0]
    services = [
        f"every {service.headway:g} s" if service.headway else "",
        f"{len(service.dispatches):,} dispatches" if service.dispatches is not None else "",
        f"{len(service.headways):,} headways by period" if service.headways is not None else "",
        f"{len(service.trips):,} timetabled trips" if service.trips is not None else "",
        f"a fleet of {service.fleet:,}" if service.fleet else "",
    ]
    facts = {
        "line": f"{line.layout}, {len(line.stations):,} stations over {metres / 1000:.2f} km, "
        f"{line.names[0]} to {line.names[-1]}",
        "period": f"{scenario.duration:,g} s"
        + (f" after a warm-up of {scenario.warmup:,g} s" if scenario.warmup else "")
        + (f", with a cool-down of up to {scenario.cool_down:,g} s" if scenario.cool_down else ""),
        "train": f"{train.capacity:,} places, {train.length:g} m, up to {train.max_speed:g} m/s",
        "service": ", ".join(filter(None, services)),
        "demand": f"about {expected_passengers(scenario, scenario.end):,.0f} passengers",
    }
    facts |= {family: describe_value(getattr(scenario, family)) for family in FAMILIES}
    if scenario.incidents:
        facts["incidents"] = ", ".join(f"{i.kind} at {i.start:,g} s" for i in scenario.incidents)
    return facts


def describe_value(value: object) -> str:
    """A policy, a section or a list, in one line."""
    if isinstance(value, list | tuple | range):
        return "[" + ", ".join(map(describe_value, value)) + "]"
    if value is None or isinstance(value, str | int | float):
        return value if isinstance(value, str) else show(value)
    keys = dict(value) if isinstance(value, Mapping) else plain(value)
    if not isinstance(keys, dict):
        return show(value)
    kind = keys.pop("kind", "")
    if kind == Absent.kind:
        kind = keys.pop("name", kind)
        state = getattr(value, "__dict__", {}).items()
        keys = {k: v for k, v in state if isinstance(v, str | int | float) and k[0] != "_"}
    details = ", ".join(f"{key} {describe_value(item)}" for key, item in keys.items())
    return f"{kind} ({details})" if kind and details else f"{kind}{details}"
