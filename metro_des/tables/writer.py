"""Writing files that are never left half written, and tables that are safe in a spreadsheet."""

import io
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TextIO

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write to, which takes the place of `path` only once it is whole."""
    if path.exists() and not path.is_file():
        yield path  # A pipe or a device holds nothing that could be lost.
        return
    target = path.resolve()
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=target.parent) as scratch:
        yield (draft := Path(scratch, target.name))
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)


def write_csv(table: pd.DataFrame, path: Path | TextIO) -> None:
    """Write UTF-8 CSV without the index. Text that looks like a formula gets a leading `'`."""
    safe = table.copy(deep=False)
    for name, values in table.items():
        if not pd.api.types.is_numeric_dtype(values):
            safe[name] = values.astype(object).map(_as_text)
    with replacing(path) if isinstance(path, Path) else nullcontext(path) as draft:
        safe.rename(columns=_as_text).to_csv(draft, index=False, lineterminator="\n")


def csv_text(table: pd.DataFrame) -> str:
    """What `write_csv` would write."""
    write_csv(table, text := io.StringIO())
    return text.getvalue()


def _as_text(cell: object) -> object:
    if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS):
        return "'" + cell
    return cell
