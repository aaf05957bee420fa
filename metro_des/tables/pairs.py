"""Reading a table of pairs of names, such as codes and what they stand for."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from metro_des.errors import FieldError
from metro_des.tables.cells import is_blank, to_text
from metro_des.tables.files import sheet_of, sheets
from metro_des.tables.headers import TITLE_ROWS, plain_words


def read_pairs(source: Path | pd.DataFrame) -> list[tuple[str, str]]:
    """Each row that has two cells. A row of headers is one more pair, which does no harm."""
    found = sheets(source) if isinstance(source, Path) else [sheet_of(source, "the DataFrame")]
    for sheet in found:
        rows = [row for _, row in sheet.rows]
        if places := next(filter(None, map(_code_and_name, rows[:TITLE_ROWS])), None):
            rows = [[row[place] for place in places if place < len(row)] for row in rows]
        rows = [[cell for cell in row if not is_blank(cell)] for row in rows]
        sizes = [len(row) for row in rows]
        if sizes.count(2) > len(rows) - sizes.count(0) - sizes.count(2):
            return list(_as_names([row for row in rows if len(row) == 2], sheet.place))
    where = source if isinstance(source, Path) else "the DataFrame"
    raise FieldError("", f"{where} must have just two columns, or one headed code and one name")


def _code_and_name(headers: list[object]) -> list[int] | None:
    """Where those two are, in a table that has other columns too."""
    words = [set(plain_words(header).split()) for header in headers]
    codes = [
        place for place, own in enumerate(words) if own & {"code", "alias", "abbreviation", "id"}
    ]
    names = [place for place, own in enumerate(words) if "name" in own and place not in codes]
    return [*codes, *names] if len(codes) == len(names) == 1 else None


def _as_names(rows: list[list[object]], place: str) -> Iterator[tuple[str, str]]:
    for one, other in rows:
        try:
            yield to_text(one), to_text(other)
        except ValueError as error:
            raise FieldError("", f"{place}: each of {one!r} and {other!r} {error}") from None
