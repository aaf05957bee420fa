"""A scenario as nested keys: taking one apart, and changing it by dotted name."""

import re
from collections.abc import Mapping
from typing import Any

from metro_des.errors import bad, suggest
from metro_des.policies.base import Absent, BuiltIn, name_of
from metro_des.scenario.policies import FAMILIES
from metro_des.scenario.railway.network import Network
from metro_des.spec import Spec, one_of
from metro_des.tables import Table, fold

_BUILT_IN = {Absent, *(kind for kinds in FAMILIES.values() for kind in kinds)}
_NAMED_BY = {"lines": "line", "services": "line", "stations": "name"}
"""The tables of a network whose rows a key may choose by name, and the column that has it."""
_ON_BY_ANY_KEY = ("learning",)
"""The sections that need no key, so that to set one of theirs is to give them."""


def keys_of(spec: Spec) -> dict[str, Any]:
    """One level of a section's keys, without those that are unset."""
    kind = {"kind": spec.kind} if hasattr(spec, "kind") else {}
    unsaid = set(spec.listed_if_given) - spec.model_fields_set
    return kind | {key: value for key, value in spec if value is not None and key not in unsaid}


def plain(value: Any) -> Any:
    """Nothing but dicts, lists, text and numbers. A user's own policy leaves only its name."""
    if isinstance(value, Table):
        return value.records()
    if isinstance(value, tuple):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, str | int | float):
        return value
    if not is_ours(value):
        value = Absent(name=name_of(value))
    return {key: plain(item) for key, item in keys_of(value).items()}


def is_ours(value: object) -> bool:
    """Whether `value` is a section or a built-in policy, which its keys describe in full."""
    return type(value) in _BUILT_IN if isinstance(value, BuiltIn) else isinstance(value, Spec)


def own_policies(scenario: Any) -> set[str]:
    """The keys at which a scenario has a user's code, which may keep state or have side effects."""
    own = set() if scenario.supervisor is None else {"supervisor"}
    for key in FAMILIES:
        policy = getattr(scenario, key)
        if not (is_ours(policy) and is_ours(getattr(policy, "elsewhere", policy))):
            own.add(key)
    return own


def changed(spec: Spec, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of `spec` with `changes` made. Sections that no change touches stay as they are."""
    paths = {str(key): _steps(str(key)) for key in changes}
    keys: dict[str, Any] = _Section(spec)
    # Whole sections go first, then kinds, so that neither undoes a change within it.
    for key in sorted(changes, key=lambda k: (len(paths[str(k)]), paths[str(k)][-1] != "kind")):
        _set(keys, paths[str(key)], str(key), changes[key])
    return {key: _rebuilt(value) for key, value in keys.items()}


def _steps(key: str) -> list[str]:
    """The parts of a dotted key. One in square brackets may itself hold dots."""
    steps = re.findall(r"\[([^\]]*)\]|(?:^|\.)((?:[^.\[]|\[(?![^\]]*\]))*)", key)
    return [bracketed.strip("'\"") or plain for bracketed, plain in steps]


class _Section(dict[str, Any]):
    """A section's keys while they are being changed."""

    def __init__(self, spec: Spec) -> None:
        super().__init__(keys_of(spec))
        self.spec = spec
        self.touched: set[str] = set()

    def change(self, key: str, value: Any) -> None:
        if key == "kind" and one_of(value, [self.get("kind", "")]) != self.get("kind"):
            self.clear()
        if key in self.spec.alternatives and value is not None:
            for other in set(self.spec.alternatives) - self.touched:
                self.pop(other, None)
        self.touched.add(key)
        self[key] = value


def _rebuilt(value: Any) -> Any:
    """A user's subclass of a built-in policy keeps its class when one of its keys changes."""
    if isinstance(value, _Section) and not is_ours(value.spec) and "kind" not in value.touched:
        return type(value.spec)(**{key: item for key, item in value.items() if key != "kind"})
    return value


def _set(node: Any, path: list[str], key: str, value: Any) -> None:
    step, *rest = path
    place: Any = step
    is_network = isinstance(node, _Section) and isinstance(node.spec, Network)
    if is_network and step in _NAMED_BY and rest[1:] and not _is_index(key, rest[0]):
        _set_by_name(node, path, key, value)
        return
    if isinstance(node, list):
        if not step.isdecimal() or int(step) >= len(node):
            raise bad(key, value, f"{step!r} is not an entry of a list of {len(node)}")
        place = int(step)
    elif rest and step not in node and isinstance(default := _unsaid(node, step), Spec):
        node[step] = default
    elif rest and step not in node and step in _ON_BY_ANY_KEY:
        node[step] = {}
    elif (
        rest
        and step not in node
        and step in getattr(type(getattr(node, "spec", None)), "model_fields", ())
    ):
        is_on_network = step == "service" and "network" in node
        advice = (
            "a network has network.lines.NAME.headway" if is_on_network else "give it whole first"
        )
        raise bad(key, value, f"{step} is not set; {advice}")
    elif rest and step not in node:
        raise bad(key, value, f"unknown section {step!r}; {suggest(step, node)}")
    if rest:
        node[place] = _opened(node[place], step, key, value)
        _set(node[place], rest, key, value)
    elif isinstance(node, _Section):
        node.change(step, value)
    else:
        node[place] = value


def _unsaid(node: Any, key: str) -> Any:
    """The value of a key that is listed only if it is given."""
    is_unsaid = isinstance(node, _Section) and key in node.spec.listed_if_given
    return getattr(node.spec, key) if is_unsaid else None


def _is_index(key: str, step: str) -> bool:
    """A number in square brackets is a row's place. After a dot or in quotes it is a name."""
    return step.isdecimal() and f"[{step}]" in key


def _set_by_name(network: _Section, path: list[str], key: str, value: Any) -> None:
    """Change the rows of a network's table that are about one line or station."""
    assert isinstance(network.spec, Network), "only its tables have rows with names"
    table, name, *rest = path
    column = _NAMED_BY[table]
    known = network.spec.names if column == "name" else network.spec.paths.lines
    rows = network[table] = _opened(network.get(table, []), table, key, value)
    own = [n for n, row in enumerate(rows) if fold(str(row.get(column))) == fold(name)]
    if not own:
        if table == "services" or fold(name) not in map(fold, known):
            raise bad(key, value, f"{table} has nothing named {name!r}; {suggest(name, known)}")
        own = [len(rows)]
        rows.append({column: name})
    for number in own:
        _set(rows, [str(number), *rest], key, value)


def _opened(child: Any, step: str, key: str, value: Any) -> Any:
    """A copy of `child` that can be changed."""
    if isinstance(child, _Section):
        return child
    if isinstance(child, Spec):
        return _Section(child)
    if isinstance(child, Table):
        return child.records()
    if isinstance(child, Mapping):
        return dict(child)
    if isinstance(child, tuple | list):
        return list(child)
    if step in FAMILIES and isinstance(child, str):
        return {"kind": child}
    if step in FAMILIES and key.endswith(".kind"):
        return {}
    raise bad(key, value, f"{step} has no keys that can be changed one by one; replace it whole")
