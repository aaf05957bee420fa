"""The part of a file that a user has chosen as a table."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any, Literal

from metro_des.errors import bad, suggest
from metro_des.spec import Spec
from metro_des.tables import cells
from metro_des.tables.files import sheet_names
from metro_des.tables.headers import Grid
from metro_des.tables.table import Column, fold


class Selection(Spec):
    """A `file` or a DataFrame, with the `sheet`, the `columns` and the rows to take from it."""

    file: Any
    sheet: str | int = ""
    columns: Mapping[str, str | int] = {}
    """For some of our columns, the header that each has there."""
    where: Mapping[str, Any] = {}
    """For some headers, the value that a row must have, or a list of them."""
    rows: Literal["origins", "destinations"] | None = None
    """What the rows of a square table are."""

    def _check(self) -> None:
        if self.sheet == "":
            return
        names = sheet_names(Path(self.file)) if isinstance(self.file, str | os.PathLike) else []
        if not any(fold(str(self.sheet)) in fold(name) for name in names):
            hint = suggest(self.sheet, names) if names else "only a workbook has sheets"
            raise bad("sheet", self.sheet, f"is not in the file; {hint}")

    def wanted(self, columns: Sequence[Column]) -> list[Column]:
        """The columns to look for: ours, and then those that choose the rows."""
        names = [column.name for column in columns]
        for name in self.columns.keys() - names:
            raise bad("columns", name, f"is no column of this table; {suggest(name, names)}")
        ours = [
            replace(c, header=str(self.columns[c.name]), required=True, or_else=())
            if c.name in self.columns
            else c
            for c in columns
        ]
        return ours + [Column(f"where {header}", "text", header=header) for header in self.where]

    def chosen(self, grid: Grid) -> Grid:
        """The rows that have the values asked for."""
        for header, wanted in self.where.items():
            if (given := grid.cells.get(f"where {header}")) is None:
                raise bad("where", header, "a square table has no such column")
            values = set(map(_label, wanted if isinstance(wanted, list | tuple) else [wanted]))
            labels = {cell: _label(cell) for cell in dict.fromkeys(given)}
            if not any(kept := [labels[cell] in values for cell in given]):
                hint = suggest(wanted, list(dict.fromkeys(str(cell).strip() for cell in labels)))
                raise bad(f"where.{header}", wanted, f"is in no row; {hint}")
            rest = {name: list(compress(column, kept)) for name, column in grid.cells.items()}
            grid = grid._replace(cells=rest, rows=list(compress(grid.rows, kept)))
        return grid


def _label(cell: object) -> str:
    try:
        return fold(cells.to_text(cell))
    except ValueError:
        return ""
