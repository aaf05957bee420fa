"""Writing files that are never left half written, and tables that are safe in a spreadsheet."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TextIO

import pandas as pd

from metro_des.errors import ScenarioError, WriteError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@contextmanager
def naming_failures(path: Path) -> Iterator[None]:
    """A failure of the system within is raised as a `WriteError` that names `path`.

    Where these are nested, a name within `path` is kept, and that of a scratch file is not.
    """
    try:
        yield
    except OSError as error:
        if isinstance(error, WriteError) and error.path.parent == path:
            raise
        raise WriteError(path, error) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write to, which takes the place of `path` only once it is whole."""
    with naming_failures(path):
        if path.exists() and not path.is_file():
            yield path  # A pipe or a device holds nothing that could be lost.
            return
        (target := path.resolve()).parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=target.parent) as scratch:
            yield (draft := Path(scratch, target.name))
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)


def try_folder(folder: Path, path: Path) -> None:
    """See that `path` could be written in a folder, before any long work is done for it."""
    with naming_failures(path):
        nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
        tempfile.TemporaryDirectory(prefix=".writing-", dir=nearest).cleanup()


def check_page(path: Path, kind: str, force: bool) -> None:
    """Refuse to overwrite anything but an earlier page of a `kind`, such as a replay."""
    if path.is_dir():
        raise ScenarioError(f"{path} is a folder; name a file, such as {kind.split()[-1]}.html")
    if path.exists() and not force:
        with path.open("rb") as file:
            if f'<meta name="generator" content="metro_des {kind}">'.encode() not in file.read(300):
                raise ScenarioError(f"{path} exists and is no {kind}; name another, or use --force")


def write_page(path: Path, text: str, kind: str, force: bool) -> None:
    """Write a page of a `kind`, if `check_page` allows."""
    check_page(path, kind, force)
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")


def write_csv(table: pd.DataFrame, path: Path | TextIO) -> None:
    """Write UTF-8 CSV without the index. Text that looks like a formula gets a leading `'`."""
    with replacing(path) if isinstance(path, Path) else nullcontext(path) as draft:
        safe_in_a_spreadsheet(table).to_csv(draft, index=False, lineterminator="\n")


def safe_in_a_spreadsheet(table: pd.DataFrame) -> pd.DataFrame:
    """Give a table in which each text that looks like a formula has a leading `'`."""
    safe = table.copy(deep=False)
    for name, values in table.items():
        if not pd.api.types.is_numeric_dtype(values):
            safe[name] = values.astype(object).map(_as_text)
    return safe.rename(columns=_as_text)


def _as_text(cell: object) -> object:
    if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS):
        return "'" + cell
    return cell
