"""A scenario as nested keys: taking one apart, and changing it by dotted name."""

import re
from collections.abc import Mapping
from typing import Any

from metro_des.errors import bad, suggest
from metro_des.policies.base import Absent, BuiltIn, name_of
from metro_des.scenario.policies import FAMILIES
from metro_des.spec import Spec, one_of
from metro_des.tables import Table

_BUILT_IN = {Absent, *(kind for kinds in FAMILIES.values() for kind in kinds)}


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
    if isinstance(value, str | int | float):
        return value
    if not is_ours(value):
        value = Absent(name=name_of(value))
    return {key: plain(item) for key, item in keys_of(value).items()}


def is_ours(value: object) -> bool:
    """Whether `value` is a section or a built-in policy, which its keys describe in full."""
    return type(value) in _BUILT_IN if isinstance(value, BuiltIn) else isinstance(value, Spec)


def changed(spec: Spec, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of `spec` with `changes` made. Sections that no change touches stay as they are."""
    paths = {str(key): re.sub(r"\[(\d+)\]", r".\1", str(key)).split(".") for key in changes}
    keys: dict[str, Any] = _Section(spec)
    # Whole sections go first, then kinds, so that neither undoes a change within it.
    for key in sorted(changes, key=lambda k: (len(paths[str(k)]), paths[str(k)][-1] != "kind")):
        _set(keys, paths[str(key)], str(key), changes[key])
    return {key: _rebuilt(value) for key, value in keys.items()}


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
    if isinstance(node, list):
        if not step.isdecimal() or int(step) >= len(node):
            raise bad(key, value, f"{step!r} is not an entry of a list of {len(node)}")
        place = int(step)
    elif rest and step not in node:
        raise bad(key, value, f"unknown section {step!r}; {suggest(step, node)}")
    if rest:
        node[place] = _opened(node[place], step, key, value)
        _set(node[place], rest, key, value)
    elif isinstance(node, _Section):
        node.change(step, value)
    else:
        node[place] = value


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
