"""A scenario in a few lines of plain words."""

from collections import Counter
from collections.abc import Mapping, Sequence

from metro_des.errors import show
from metro_des.policies.base import Absent
from metro_des.scenario.checks.size import expected_passengers
from metro_des.scenario.io.keys import plain
from metro_des.scenario.policies import FAMILIES
from metro_des.scenario.railway.line import Line
from metro_des.scenario.railway.network import Network
from metro_des.scenario.railway.train import Train
from metro_des.scenario.sections import Sections, bookings_of
from metro_des.scenario.service.service import Service
from metro_des.scenario.service.timetable import Booking
from metro_des.scenario.variability import Variability

_OFF = Variability()


def describe(scenario: Sections) -> dict[str, str]:
    """A sentence fragment for each part of the scenario."""
    facts = {}
    if scenario.network is not None:
        facts = _network(scenario.network, scenario.resolved.trains, bookings_of(scenario))
    elif scenario.line is not None and scenario.service is not None:
        facts = {"line": _line(scenario.line), "train": _train(scenario.train)}
        facts["service"] = _service(scenario.service)
    facts["period"] = (
        f"{scenario.duration:,g} s"
        + (f" after a warm-up of {scenario.warmup:,g} s" if scenario.warmup else "")
        + (f", with a cool-down of up to {scenario.cool_down:,g} s" if scenario.cool_down else "")
    )
    facts["demand"] = f"about {expected_passengers(scenario, scenario.end):,.0f} passengers"
    facts |= {family: describe_value(getattr(scenario, family)) for family in FAMILIES}
    if (learning := scenario.learning) is not None and scenario.learns:
        facts["learning"] = f"up to {learning.days:,} days, to a gap of {100 * learning.gap:g}%"
        facts["learning"] += f"; {100 * learning.retiming_share:g}% retime" * bool(
            learning.retiming_share
        )
    if scenario.supervisor is not None:
        facts["supervisor"] = describe_value(scenario.supervisor)
    if varies := [key for key, value in scenario.variability if value != getattr(_OFF, key)]:
        facts["variability"] = ", ".join(varies)
    if (fitted := scenario.fitted) is not None:
        days = f"{len(fitted.days)} days" if len(fitted.days) != 1 else "one day"
        facts["fitted"] = f"{', '.join(fitted.keys)}, to {fitted.trips:,} trips on {days}"
        facts["fitted"] += f", {fitted.hours}" * bool(fitted.hours)
    for key in ("incidents", "orders"):
        if given := getattr(scenario.resolved, key):
            facts[key] = ", ".join(f"{each.kind} at {each.start:,g} s" for each in given)
    return facts


def _line(line: Line) -> str:
    metres = line.length or line.positions[-1] - line.positions[0]
    ends = f"{line.names[0]} to {line.names[-1]}"
    return f"{line.layout}, {len(line.stations):,} stations over {metres / 1000:.2f} km, {ends}"


def _train(train: Train) -> str:
    mass = f", {train.mass / 1000:g} t empty" if train.mass else ""
    return f"{train.capacity:,} places, {train.length:g} m{mass}, up to {train.max_speed:g} m/s"


def _service(service: Service) -> str:
    parts = [
        f"every {service.headway:g} s" if service.headway else "",
        f"{len(service.dispatches):,} dispatches" if service.dispatches is not None else "",
        f"{len(service.headways):,} headways by period" if service.headways is not None else "",
        f"{len(service.trips):,} timetabled trips" if service.trips is not None else "",
        f"a fleet of {service.fleet:,}" if service.fleet else "",
    ]
    return ", ".join(filter(None, parts))


def _network(
    network: Network, trains: Sequence[Train], bookings: Sequence[Booking]
) -> dict[str, str]:
    names, links, paths = network.names, network.track.all, network.paths
    used = {link for path in paths.all for link in path.links}
    kilometres = sum(links[link].length for link in used) / 1000
    facts = {
        "network": f"{len(names):,} stations and {len(paths.lines):,} lines, on "
        f"{len(used):,} links with {kilometres:,.1f} km of track in all directions together"
    }
    if unserved := sorted(set(range(len(names))).difference(*(c.stations for c in paths.all))):
        facts["no trains at"] = ", ".join(names[station] for station in unserved)
    services: list[list[str]] = [[] for _ in trains]
    for service, headway in zip(paths.services, network.headways(), strict=True):
        path = paths.all[service.paths[0]]
        first, last = names[path.stations[0]], names[path.stations[-1]]
        way = f"a circle from {first}" if path.is_circle else f"{first} to {last}"
        services[path.line].append(
            f"{way}{' both ways' if service.paths[1:] else ' one way'} every {headway:g} s"
        )
    for line, trips in Counter(paths.all[b.calls.path].line for b in bookings).items():
        services[line].append(f"{trips:,} timetabled trips")
    for name, train, own in zip(paths.lines, trains, services, strict=True):
        facts[f"line {name}"] = f"{', '.join(own)}; {_train(train)}"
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
    if len(rows := keys.get("platforms", ())) > 2:
        keys["platforms"] = len(rows)
    if kind == Absent.kind:
        kind = keys.pop("name", kind)
        state = getattr(value, "__dict__", {}).items()
        keys = {k: v for k, v in state if isinstance(v, str | int | float) and k[0] != "_"}
    details = ", ".join(f"{key} {describe_value(item)}" for key, item in keys.items())
    return f"{kind} ({details})" if kind and details else f"{kind}{details}"
