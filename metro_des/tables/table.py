"""A frozen table of typed columns that remembers where each row came from."""

import re
import unicodedata
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metro_des.errors import FieldError, bad
from metro_des.tables.cells import clock_text


@dataclass(frozen=True)
class Column:
    """A column that a table must or may have."""

    name: str
    kind: Literal[
        "text",
        "number",
        "money",
        "flag",
        "metres",
        "seconds",
        "duration",
        "speed",
        "gradient",
        "kilograms",
        "newtons",
        "watts",
        "any",
    ]
    """Cells of the last kind are left as they are, for a reader that can do without some."""
    aliases: tuple[str, ...] = ()
    required: bool = True
    """If not, a missing column or an empty cell reads as NaN, or as empty text."""
    or_else: tuple[str, ...] = ()
    """Looser aliases, which count only if no header has its name or one of the others."""
    header: str | None = None
    """The one that the user has named for it, in place of all those."""
    has_gaps: bool = False
    """Whether a cell may be empty even though the column is required."""

    @property
    def may_be_empty(self) -> bool:
        """Whether a cell of the column may hold nothing."""
        return self.has_gaps or not self.required


@dataclass(frozen=True, eq=False)
class Table:
    """Read-only columns of equal length. Text columns hold strings and the rest floats."""

    columns: Mapping[str, NDArray[Any]]
    file: str | None = None
    rows: Sequence[int] = ()
    """For a table from a file, the row numbers that an editor or a spreadsheet shows."""
    clocks: Mapping[str, NDArray[np.bool_]] = field(default_factory=dict)
    """For each column of times, which cells were clock times rather than plain seconds."""
    title: str = ""
    """The names of its file and sheet, and whatever stood above its headers."""
    is_matrix: bool = False
    derived: dict[Hashable, Any] = field(default_factory=dict)
    """What has been worked out from the table, kept for the scenarios that share it."""

    def __post_init__(self) -> None:
        for values in self.columns.values():
            values.flags.writeable = False

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    def __eq__(self, other: object) -> bool:
        return other is self or (isinstance(other, Table) and self.records() == other.records())

    def __hash__(self) -> int:
        return hash((tuple(self.columns), len(self)))

    def __repr__(self) -> str:
        return f"<table of {len(self):,} rows: {', '.join(self.columns)}>"

    def records(self) -> list[dict[str, Any]]:
        """The rows as plain dicts, without their empty cells."""
        columns = {name: values.tolist() for name, values in self.columns.items()}
        for name, marked in self.clocks.items():
            for row in np.flatnonzero(marked):
                columns[name][row] = clock_text(columns[name][row])
        rows = zip(*columns.values(), strict=True)
        return [
            {n: cell for n, cell in zip(self.columns, row, strict=True) if cell == cell != ""}
            for row in rows
        ]

    def take(self, rows: NDArray[Any]) -> "Table":
        """Some of the rows, by a mask or by their places."""
        columns, clocks = ({n: v[rows] for n, v in d.items()} for d in (self.columns, self.clocks))
        numbers = np.array(self.rows)[rows].tolist() if self.rows else []
        return replace(self, columns=columns, rows=numbers, clocks=clocks, derived={})

    def assign(self, **columns: NDArray[Any]) -> "Table":
        """The same rows, with other values in some columns."""
        return replace(self, columns={**self.columns, **columns}, derived={})

    def codes(self, column: str) -> tuple[NDArray[Any], NDArray[Any]]:
        """Which text each cell of a column has, and those texts in order of appearance."""
        if (key := ("codes", column)) not in self.derived:
            codes, texts = pd.factorize(self[column])
            self.derived[key] = codes.astype(np.min_scalar_type(len(texts))), texts
        found: tuple[NDArray[Any], NDArray[Any]] = self.derived[key]
        return found

    def ids(self, column: str) -> NDArray[Any]:
        """A number for each cell of a column of ids. Two encodings of one text have the same."""
        codes, texts = self.codes(column)
        same = pd.factorize(np.array([unicodedata.normalize("NFC", t) for t in texts], object))[0]
        return np.asarray(same[codes])

    def seconds(self, column: str, zero: float) -> NDArray[Any]:
        """A column of times as seconds into a run that starts at the clock time `zero`."""
        if not self.clocks[column].any():
            return self[column]
        return np.where(self.clocks[column], self[column] - zero, self[column])

    def error(self, row: int, column: str, problem: str) -> FieldError:
        """An error about one cell, placed as the user would look for it."""
        return cell_error(self.file, self.rows, row, column, self[column].item(row), problem)

    def require(self, holds: NDArray[np.bool_], column: str, problem: str) -> None:
        """Raise for the first row where `holds` is false."""
        if not holds.all():
            raise self.error(int(holds.argmin()), column, problem)


def cell_error(
    file: str | None, rows: Sequence[int], row: int, column: str, value: object, problem: str
) -> FieldError:
    """An error about the cell in data row `row`, counted from 0."""
    if file is None:
        return bad(f"[{rows[row] if rows else row}].{column}", value, problem)
    return FieldError("", f"{file}, row {rows[row]}: {bad(column, value, problem)}")


def fold(name: str) -> str:
    """A name without the differences of case, spacing and encoding that typing and saving bring."""
    plain = unicodedata.normalize("NFKC", unicodedata.normalize("NFKD", name).casefold())
    plain = " ".join(plain.replace("’", "'").split())
    return plain[:-2] if plain.endswith(".0") and re.fullmatch(r"-?\d+\.0", plain) else plain


def is_among(name: str, names: Collection[str]) -> bool:
    """Whether a name is one of some others, however the accents of each are encoded."""
    return bool(names) and _is_among(name, tuple(names))


@lru_cache(maxsize=4096)
def _is_among(name: str, names: tuple[str, ...]) -> bool:
    return unicodedata.normalize("NFC", name) in (
        unicodedata.normalize("NFC", str(n)) for n in names
    )
