"""Telling whether two sweeps, run at different times, were given the same things."""

import functools
import hashlib
import inspect
import json
import os
import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np
import pandas as pd

from metro_des.arrays import Array
from metro_des.scenario.io.files import TABLE_KEYS
from metro_des.scenario.io.keys import is_ours, keys_of
from metro_des.scenario.railway.lines import TRACTION_COLUMNS
from metro_des.tables import Table
from metro_des.tables.files import read_bytes

_LATER_COLUMNS = {"fleet", "tracks", "points_length", "points_speed", "sidings"} | {
    column.name for column in TRACTION_COLUMNS
}
"""The columns that scenario formats after 2 have added.

A scenario that uses none of them keeps its identity of format 2, so that its checkpoints resume.
"""


def digest(value: Any) -> str:
    """A short name for `identity(value)`."""
    return hashlib.sha256(json.dumps(identity(value), sort_keys=True).encode()).hexdigest()[:24]


def identity(value: Any, depth: int = 0) -> Any:
    """Plain data that differs whenever `value` does, down to the code of a user's own policy."""

    def inner(part: Any) -> Any:
        return identity(part, depth + 1) if depth < 12 else None

    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, int | float):
        return float(value) if abs(value) < 2**53 else repr(value)
    if isinstance(value, Mapping):
        return {str(key): inner(_contents(str(key), item)) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [inner(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, Table):
        unused = {name for name in _LATER_COLUMNS & value.columns.keys() if _is_empty(value[name])}
        return inner({name: cells for name, cells in value.columns.items() if name not in unused})
    if isinstance(value, pd.DataFrame | pd.Series):
        return value.to_csv()
    if is_ours(value):
        given = {"kind", *value.model_fields_set}
        keys = {key: item for key, item in keys_of(value).items() if key in given}
        return inner(keys | {"format": 2} if "format" in keys else keys)
    if isinstance(value, functools.partial):
        return inner([value.func, value.args, value.keywords])
    if inspect.isfunction(value):
        return [_source(value), inner(value.__defaults__), inner(_captured(value))]
    if hasattr(value, "__dict__") and not isinstance(value, type) and not inspect.ismodule(value):
        own = [kind for kind in type(value).__mro__[:-1] if not _is_library(kind)]
        members = [
            {k: v for k, v in vars(kind).items() if k[:2] != "__" and not k.startswith("model_")}
            for kind in own
        ]
        members = [{k: v for k, v in found.items() if _is_code_or_data(v)} for found in members]
        return [type(value).__name__, inner(vars(value)), inner(members)]
    return re.sub(r" at 0x[0-9a-f]+", "", repr(value), flags=re.I)


def _is_empty(cells: Array) -> bool:
    return bool((cells == "" if cells.dtype == object else np.isnan(cells)).all())


def _contents(key: str, value: Any) -> Any:
    """A table that is given by its path is known by what is in it."""
    is_table = any(key.rpartition(".")[2] in names for names in TABLE_KEYS.values())
    if is_table and isinstance(value, Mapping) and "file" in value:
        return {**value, "file": _contents(key, value["file"])}
    if is_table and isinstance(value, str | os.PathLike) and Path(value).is_file():
        return hashlib.sha256(read_bytes(Path(value))).hexdigest()
    return value


def _is_library(kind: type) -> bool:
    return kind.__module__.partition(".")[0] in ("metro_des", "pydantic", "abc", "typing")


def _is_code_or_data(member: object) -> bool:
    return inspect.isfunction(member) or isinstance(member, str | int | float | tuple | list | dict)


def _captured(function: Any) -> list[Any]:
    """The data and the user's own functions that a function takes from outside itself."""
    found = inspect.getclosurevars(function)
    values = {**found.globals, **found.nonlocals}
    return [
        value
        for _, value in sorted(values.items())
        if isinstance(
            value,
            str | int | float | dict | list | tuple | set | np.ndarray | pd.DataFrame | pd.Series,
        )
        or (
            inspect.isfunction(value)
            and value.__module__ == function.__module__
            and value is not function
        )
    ]


def _source(function: Any) -> str:
    code = function.__code__
    with suppress(OSError):
        if not _has_been_edited(code):
            return inspect.getsource(function)
    constants = [c for c in code.co_consts if not inspect.iscode(c)]
    return f"{code.co_code.hex()} {code.co_names} {constants}"


def _has_been_edited(code: CodeType) -> bool:
    """Whether a function's file no longer holds the code that was loaded from it."""
    file = Path(code.co_filename)
    if not file.is_file():
        return False
    found = _compiled(file.read_bytes())
    return not any(
        _instructions(other) == _instructions(code)
        for other in found.get((code.co_name, code.co_firstlineno), ())
    )


@functools.lru_cache(maxsize=32)
def _compiled(source: bytes) -> dict[tuple[str, int], list[CodeType]]:
    """The functions in a file, by name and line."""
    found: dict[tuple[str, int], list[CodeType]] = {}
    with suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
        for code in (codes := [compile(source, "", "exec", dont_inherit=True)]):
            found.setdefault((code.co_name, code.co_firstlineno), []).append(code)
            codes += filter(inspect.iscode, code.co_consts)
    return found


def _instructions(code: CodeType) -> tuple[Any, ...]:
    constants = [_instructions(c) if inspect.iscode(c) else c for c in code.co_consts]
    return code.co_code, code.co_names, constants
