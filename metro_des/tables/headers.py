"""Matching the headers that people write to the columns that a table should have."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from metro_des.errors import ScenarioError
from metro_des.tables.cells import ErrorCell
from metro_des.tables.table import Column, fold

TITLE_ROWS = 50
"""How far down a sheet its headers are looked for."""

_PER_HOUR = ("per hour", "/h", "/hr", "/hour", "pax/h", "passengers/h", "passengers per hour")
_UNITS = {
    "text": {},
    "flag": {},
    "any": {},
    "number": dict.fromkeys(_PER_HOUR, 1.0),
    "money": dict.fromkeys(
        (*"£$€¥₹₩₽₺", "gbp", "usd", "eur", "jpy", "cny", "inr", "mxn", "brl"), 1.0
    ),
    "speed": {"m/s": 1.0, "km/h": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704},
    "gradient": {"m/m": 1.0}
    | dict.fromkeys(("%", "per cent", "percent"), 0.01)
    | dict.fromkeys(("‰", "per mille", "permille", "permil", "mm/m", "m/km"), 0.001),
    "kilograms": {"kg": 1.0} | dict.fromkeys(("t", "tonnes"), 1000.0),
    "newtons": {"n": 1.0, "kn": 1000.0},
    "watts": {"w": 1.0, "kw": 1000.0, "mw": 1e6},
    "metres": dict.fromkeys(("m", "metres", "meters"), 1.0)
    | dict.fromkeys(("km", "kms", "kilometres", "kilometers"), 1000.0)
    | dict.fromkeys(("mi", "miles"), 1609.344),
    "seconds": dict.fromkeys(("s", "sec", "secs", "seconds", "hh:mm", "hh:mm:ss"), 1.0)
    | dict.fromkeys(("min", "mins", "minutes"), 60.0)
    | dict.fromkeys(("h", "hours"), 3600.0),
}
_UNITS["duration"] = _UNITS["seconds"]


class Found(NamedTuple):
    """Where a column is, and what its values must be multiplied by to be in our units."""

    place: int
    factor: float
    unit: str = ""


class Grid(NamedTuple):
    """The wanted columns' cells, not yet parsed."""

    cells: Mapping[str, Sequence[Any]]
    found: Mapping[str, Found]
    delimiter: str | None = ","
    file: str | None = None
    rows: Sequence[int] = ()
    unused: Sequence[tuple[Any, Sequence[Any]]] = ()
    """The header and the first cells of each of the other columns."""
    title: str = ""
    is_matrix: bool = False
    is_workbook: bool = False


def is_total(label: object) -> bool:
    """Whether a row or column with this label only sums the others."""
    return fold(str(label)).rstrip(":") in ("total", "totals", "grand total", "sum")


def plain_words(header: object) -> str:
    """A header or a unit in lower case, without brackets or underscores."""
    return fold(re.sub(r"[_()\[\]]", " ", str(header)))


def with_units(
    row: Sequence[Any], found: Mapping[str, Found], columns: Sequence[Column]
) -> dict[str, Found] | None:
    """The columns with the units that the `row` under the headers gives; None if it is data."""
    if any(isinstance(cell, ErrorCell) or str(cell).startswith("#") for cell in row):
        return None
    words = {
        name: plain_words(row[at.place]) if at.place < len(row) else ""
        for name, at in found.items()
    }
    said = {name: text for name, text in words.items() if text.strip("-–—")}
    numeric = [c for c in columns if _UNITS[c.kind] and c.name in said]
    if any(character.isdigit() for column in numeric for character in said[column.name]):
        return None
    known = [c for c in numeric if said[c.name] in _UNITS[c.kind]]
    if len(numeric) < len(said) and not known:
        return None
    if unknown := [c for c in numeric if c not in known]:
        raise ScenarioError(
            f"this row seems to give units, but {said[unknown[0].name]!r} is not one for "
            f"{unknown[0].name}: use {', '.join(_UNITS[unknown[0].kind])}, or delete the row"
        )
    units = dict(found)
    for column in known:
        header, unit = found[column.name], said[column.name]
        units[column.name] = Found(header.place, _UNITS[column.kind][unit], unit)
        if header.unit and header.factor != units[column.name].factor:
            raise ScenarioError(f"{column.name} is in {unit} here, and in {header.unit} above")
    return units if any(words.values()) else None


def match_headers(headers: Sequence[object], columns: Sequence[Column]) -> dict[str, Found]:
    """The columns that `headers` name, in any letter case and perhaps with a unit."""
    found = _match(headers, columns)
    taken = {where.place for where in found.values()}
    looser = [replace(c, aliases=c.or_else) for c in columns if c.or_else and c.name not in found]
    rest = ["" if place in taken else header for place, header in enumerate(headers)]
    return found | _match(rest, looser) if looser else found


def _match(headers: Sequence[object], columns: Sequence[Column]) -> dict[str, Found]:
    found: dict[str, Found] = {}
    for place, header in enumerate(headers):
        words = plain_words(header)
        for column in columns:
            if (unit := _unit(words, column)) is None:
                continue
            if column.name in found:
                earlier = headers[found[column.name].place]
                raise ScenarioError(
                    f"both {earlier!r} and {header!r} could be the {column.name}; keep one"
                )
            found[column.name] = Found(place, _UNITS[column.kind].get(unit, 1.0), unit)
    return found


def _unit(words: str, column: Column) -> str | None:
    """The unit in a header of `column`, or "" if it has none. None if it is no such header."""
    units = _UNITS[column.kind]
    if column.header is not None:
        last = words.rpartition(" ")[2]
        return None if words != plain_words(column.header) else last * (last in units)
    for name in (column.name.replace("_", " "), *column.aliases):
        if words == name:
            return name if name in units else ""
        if words.startswith(name):
            unit = words.removeprefix(name).strip(" ,").removeprefix("in ")
            if unit in units and not words[len(name)].isalpha():
                return unit
    return None
