"""From a column's cells to its values, in metres and seconds."""

import datetime as dt
import math
import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from metro_des.arrays import Array
from metro_des.errors import ScenarioWarning
from metro_des.spec import DAY, clock_without_colon, two_readings
from metro_des.tables import cells
from metro_des.tables.columns import FrameCells, distinct, plain_numbers, texts
from metro_des.tables.headers import Grid
from metro_des.tables.table import Column, cell_error

_COULD_BE_CLOCK = re.compile(r"([0-2]?\d)([.,]?)([0-5]\d)(?:\2([0-5]\d))?")
_WHOLE = re.compile(r"-?\d+\.0")
_NO_RISE = re.compile(r".*\d\s*([%‰])|[-+]?1\s*(?:in|:|/)\s*\d+")
_OF_A_WORKBOOK = (dt.time, dt.timedelta)


def parse(grid: Grid, column: Column, mark: str | None) -> tuple[Any, Any]:
    """A column's values, and which of them were clock times."""
    is_text = column.kind == "text"
    size = len(next(iter(grid.cells.values())))
    if column.kind == "any":
        return np.fromiter(grid.cells.get(column.name, [None] * size), object, size), None
    if not (given := grid.cells.get(column.name, ())):
        return np.full(size, "" if is_text else math.nan, object if is_text else float), np.zeros(
            size, bool
        )
    if column.kind in ("seconds", "duration"):
        given = _with_colons(grid, column, _as_times(grid, column))
    if (numbers := _as_numbers(given, column, grid.found[column.name].factor)) is not None:
        return numbers, np.zeros(size, bool)
    # A long table has few different texts, and each is parsed once.
    different, codes = distinct(given)
    values, clocks = (
        np.empty(len(different), object if is_text else float),
        np.zeros(len(different), bool),
    )
    for number, cell in enumerate(different):
        try:
            values[number], clocks[number] = _value(
                cell, column, grid.found[column.name].factor, mark
            )
        except ValueError as error:
            row = int((codes == number).argmax())
            raise cell_error(grid.file, grid.rows, row, column.name, cell, str(error)) from None
    if is_text and grid.file and "" in values and all(map(_WHOLE.fullmatch, filter(None, values))):
        # That is how pandas writes a column of numbers that has a gap.
        values = np.array([text.removesuffix(".0") for text in values], object)
    return values.take(codes), clocks.take(codes)


def _as_times(grid: Grid, column: Column) -> Sequence[Any]:
    """The cells of a column of times, without the forms that spreadsheets and pandas give them."""
    given = grid.cells[column.name]
    if isinstance(given, FrameCells) and given.series.dtype == object:
        # pandas reads a workbook's 24:06 as a date, beside times that it reads as they are.
        has_times = any(isinstance(cell, dt.time) for cell in given)
        return list(map(cells.as_time, given)) if has_times else given
    if not grid.is_workbook or grid.found[column.name].unit:
        return given
    days = [cell for cell in given if not cells.is_blank(cell)]
    if not all(type(day) in (int, float) and 0 <= day < 7 for day in days):
        return given
    seconds = np.array(days) * DAY
    if (abs(seconds - seconds.round()) > 1e-4).any() or (np.round(days, 4) == days).all():
        return given
    # pandas saves a length of time in a workbook as a plain number of days.
    _warn(f"{grid.file}: {column.name} has fractions of a day, which are read as times")
    return [
        cell if cells.is_blank(cell) else pd.Timedelta(seconds=round(cell * DAY)) for cell in given
    ]


def _as_numbers(given: Sequence[Any], column: Column, factor: float) -> Array | None:
    """A DataFrame's numbers as they are, if they need no conversion and none is to be refused."""
    if column.kind in ("text", "flag") or factor != 1 or (numbers := plain_numbers(given)) is None:
        return None
    is_sound = (abs(numbers) < 1e300) | (np.isnan(numbers) & column.may_be_empty)
    return numbers if is_sound.all() else None


def _value(cell: object, column: Column, factor: float, mark: str | None) -> tuple[Any, bool]:
    """One cell's value, and whether it was a clock time."""
    cells.refuse_error(cell)
    if cells.is_blank(cell):
        if not column.may_be_empty:
            raise ValueError("must not be empty")
        return "" if column.kind == "text" else math.nan, False
    if column.kind == "text":
        return cells.to_text(cell), False
    if column.kind == "flag":
        return cells.to_flag(cell), False
    if column.kind == "gradient" and (written := _NO_RISE.fullmatch(str(cell).strip())):
        unit = {"%": "in per cent", "‰": "in per mille", None: "a ratio"}[written[1]]
        raise ValueError(f"is {unit}; write the rise per metre, as in 0.02 for 2%, 20‰ or 1 in 50")
    if column.kind not in ("seconds", "duration") or (clock := cells.clock_seconds(cell)) is None:
        return _scaled(cells.to_number(cell, mark), factor), False
    # A spreadsheet, too, takes 2:30 for hours and minutes.
    is_unclear = str(cell).count(":") < 2 or (clock >= 3600 and type(cell) in _OF_A_WORKBOOK)
    if column.kind == "duration" and is_unclear:
        raise ValueError("could be hours or minutes; write seconds, or as in 0:02:30")
    return clock, column.kind == "seconds"


def _with_colons(grid: Grid, column: Column, given: Sequence[Any]) -> Any:
    """The cells of a column of times, once those such as 0730 and 07.30 have been settled.

    No count of seconds starts with a zero, unless a program has padded it.
    """
    found = grid.found[column.name]
    says_clock = ":" in found.unit
    if found.unit and not says_clock and found.factor < 3600:
        return given
    padded = set(filter(clock_without_colon, texts(given)))
    row = (
        next((n for n, c in enumerate(given) if isinstance(c, str) and c in padded), None)
        if padded
        else None
    )
    could_be_dotted = column.kind == "seconds" and not found.unit and grid.file is not None
    if row is None and not says_clock and not (could_be_dotted and len(given) < 10_000):
        return given
    clocks = {
        place: _as_clock(cell)
        for place, cell in enumerate(given)
        if not cells.is_blank(cell) and cells.clock_seconds(cell) is None
    }
    are_clocks = bool(clocks) and all(clocks.values())
    if says_clock and are_clocks:
        return [clocks.get(place, cell) for place, cell in enumerate(given)]
    if row is not None:
        problem = two_readings(given[row], "h" if found.factor == 3600 else "s")
        error = cell_error(grid.file, grid.rows, row, column.name, given[row], problem)
        if are_clocks:
            raise error
        _warn(f"{error}. Not every row could be a time of day, so they are read as numbers")
    elif are_clocks and (
        dotted := [p for p in clocks if re.search("[.,]\\d*[1-9]", str(given[p]))]
    ):
        problem = f"is read as seconds; for the time of day, write {clocks[dotted[0]]}"
        _warn(cell_error(grid.file, grid.rows, dotted[0], column.name, given[dotted[0]], problem))
    elif says_clock and any(clocks.values()):
        where = f"{grid.file or 'the table'}: {column.name}"
        _warn(f"{where} is headed {found.unit}, but its plain numbers are read as seconds")
    return given


def _as_clock(cell: object) -> str | None:
    """7:30 for 730 or 7.30, and for the 7.3 that a spreadsheet makes of the second."""
    if isinstance(cell, float) and cell == round(cell, 2):
        cell = f"{cell:.2f}" if cell < 30 else f"{cell:g}"
    match = _COULD_BE_CLOCK.fullmatch(str(cell).strip())
    return ":".join(filter(None, match.group(1, 3, 4))) if match else None


def _warn(message: object) -> None:
    warnings.warn(str(message), ScenarioWarning, stacklevel=2)


def _scaled(number: float, factor: float) -> float:
    # Rounding makes 1.005 km the same 1,005 m that a table in metres gives.
    return number if factor == 1 else round(number * factor, 6)
