"""Reading a table of two columns of names, whatever its headers are."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from metro_des.errors import FieldError
from metro_des.tables.cells import is_blank, to_text
from metro_des.tables.files import sheet_of, sheets


def read_pairs(source: Path | pd.DataFrame) -> list[tuple[str, str]]:
    """Each row that has two cells. A row of headers is one more pair, which does no harm."""
    found = sheets(source) if isinstance(source, Path) else [sheet_of(source, "the DataFrame")]
    for sheet in found:
        rows = [[cell for cell in row if not is_blank(cell)] for _, row in sheet.rows]
        sizes = [len(row) for row in rows]
        if sizes.count(2) > len(rows) - sizes.count(0) - sizes.count(2):
            return list(_as_names([row for row in rows if len(row) == 2], sheet.place))
    where = source if isinstance(source, Path) else "the DataFrame"
    raise FieldError("", f"{where} must have just two columns, such as a code and a name")


def _as_names(rows: list[list[object]], place: str) -> Iterator[tuple[str, str]]:
    for one, other in rows:
        try:
            yield to_text(one), to_text(other)
        except ValueError as error:
            raise FieldError("", f"{place}: each of {one!r} and {other!r} {error}") from None
