"""Reading a matrix, such as origins by destinations, as a row for each of its cells."""

import os
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from metro_des.errors import FieldError, ScenarioWarning
from metro_des.tables.cells import is_blank
from metro_des.tables.files import ONE_SHEET, Sheet, sheet_of, sheets
from metro_des.tables.headers import TITLE_ROWS, Found, Grid, is_total
from metro_des.tables.table import fold

_NOTHING = ("-", "–", "—")
_STARTS, _ENDS = "entry|entries|origins?|from|boardings", "exits?|destinations?|to|alightings"
_SUM = re.compile(rf"(total )?({_STARTS}|{_ENDS}|all|all stations)( total)?")
_ACROSS = r"[^a-z]{0,3}(?:stations?|stops?)?\W{0,3}(?:->|→|across)"
_Rows = list[tuple[int, list[Any]]]


def read_square(source: Any, names: Sequence[str], named: str, rows_are: str | None) -> Grid | None:
    """Origins, destinations and values under the three `names`; None if there is no matrix.

    A matrix shows itself by a header whose labels come again down the first column. Its rows are
    the origins, unless its own labels or `rows_are` say that they are the destinations.
    """
    is_file, found = isinstance(source, str | os.PathLike), []
    for sheet in sheets(Path(source), named) if is_file else [sheet_of(source, "the DataFrame")]:
        rows = [(number, row) for number, row in sheet.rows if not all(map(is_blank, row))]
        for top, (_, header) in enumerate(rows[:TITLE_ROWS]):
            across = {_label(cell) for cell in header[1:] if not (is_blank(cell) or _is_sum(cell))}
            down = {_label(row[0]) for _, row in rows[top + 1 :]}
            if len(across) > 1 and 2 * len(across & down) > len(across):
                found.append((sheet, rows[:top], header, rows[top + 1 :]))
                break
    if not found:
        return None
    if len(found) > 1 and (first := found[0][0].place) != (second := found[1][0].place):
        raise FieldError("", f"{first} and {second} both hold a matrix; {ONE_SHEET}")
    sheet, above, header, body = found[0]
    labels = [str(c) for c in (*(c for _, row in above for c in row), header[0]) if not is_blank(c)]
    rows_are = rows_are or _rows_by_labels(labels) or _rows_by_default(sheet, header)
    grid = _cells(
        sheet, header, body, names if rows_are == "origins" else (*names[1::-1], names[2])
    )
    title = " ".join([Path(source).stem if is_file else "", sheet.name or "", *labels])
    return grid._replace(title=title, is_matrix=True)


def _rows_by_labels(labels: Sequence[str]) -> str | None:
    """From such as "Exit stations" over the rows' labels and "Entry stations ->" beside it."""
    text = fold(" ; ".join(labels))
    for across, down, rows_are in ((_STARTS, _ENDS, "destinations"), (_ENDS, _STARTS, "origins")):
        words = (
            rf"(^|; )({down})( stations?| stops?)? ?[;/\\] ?({across})( stations?| stops?)?( ;|$)"
        )
        if re.search(rf"\b({across}){_ACROSS}", text) or re.search(words, text):
            return rows_are
    # A label alone in the corner heads the column under it, as in a pivot table.
    is_alone = re.fullmatch(r"(exit|destination)s?( stations?| stops?)?", text.rpartition("; ")[2])
    return "destinations" if is_alone and not re.search(_STARTS, text) else None


def _rows_by_default(sheet: Sheet, header: list[Any]) -> str:
    if any(re.search(_ENDS, _label(cell)) and _SUM.fullmatch(_label(cell)) for cell in header[1:]):
        message = (
            f"{sheet.place}: its rows are read as the origins, but their sums are headed as exits. "
            'If they are the destinations, write {file = "...", rows = "destinations"}'
        )
        warnings.warn(message, ScenarioWarning, stacklevel=2)
    return "origins"


def _label(cell: object) -> str:
    return fold(str(cell)).removesuffix(".0")


def _is_sum(label: object) -> bool:
    return is_total(label) or bool(_SUM.fullmatch(_label(label)))


def _cells(sheet: Sheet, header: list[Any], rows: _Rows, names: Sequence[str]) -> Grid:
    triples, numbers, is_sum = [], [], list(map(_is_sum, header[1:]))
    for number, (label, *values) in rows:
        if not all(map(is_blank, values[len(header) - 1 :])):
            raise FieldError("", f"{sheet.place}, row {number}: more cells than there are headers")
        for column, skipped, value in zip(header[1:], is_sum, values, strict=False):
            if not (skipped or is_blank(value) or str(value).strip() in _NOTHING or _is_sum(label)):
                triples.append((label, column, value))
                numbers.append(number)
    columns = {name: [triple[place] for triple in triples] for place, name in enumerate(names)}
    found = {name: Found(place, 1.0) for place, name in enumerate(names)}
    return Grid(columns, found, sheet.delimiter, sheet.place, numbers)
