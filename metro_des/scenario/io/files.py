"""Scenario files: TOML, with tables inline or in files beside it. They never hold code."""

import os
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from metro_des.errors import ScenarioError, show, suggest
from metro_des.tables.files import decode, read_bytes

_BUNDLED = Path(__file__).parents[2] / "bundled"
TABLE_KEYS = {
    "line": (
        "stations",
        "locations",
        "walks",
        "connections",
        "signals",
        "speed_limits",
        "gradients",
    ),
    "network": (
        *("links", "services", "stop_times", "stations", "lines"),
        *("walks", "connections", "speed_limits", "gradients", "signals", "crossings"),
    ),
    "service": ("headways", "trips"),
    "dwell": ("platforms",),
    "variability": ("links",),
    "demand": ("od", "counts", "passengers", "profile", "aliases"),
    "economics": ("fares",),
}


def bundled_names() -> list[str]:
    """The names of the scenarios that come with the package."""
    return sorted(path.stem for path in _BUNDLED.glob("*.toml"))


def scenario_keys(path: Path) -> dict[str, Any]:
    """The keys in a scenario file, with the paths of its tables starting from its folder."""
    keys = read_toml(path)
    _anchor_tables(keys, path.parent)
    return keys


def read_toml(path: Path) -> dict[str, Any]:
    """The keys in a TOML file."""
    text = decode(read_bytes(path), str(path))
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = _name_look_alike(text, str(error))
        raise ScenarioError(f"{path} is not valid TOML: {error}{hint}") from None


def _name_look_alike(text: str, error: str) -> str:
    """Text pasted from a page or a word processor has spaces and quotes that only look right."""
    if not (place := re.search(r"line (\d+), column (\d+)", error)):
        return ""
    line, column = (int(number) - 1 for number in place.groups())
    character = text.split("\n")[line][column : column + 1]
    if character.isascii() or character.isalnum():
        return ""
    name = unicodedata.name(character, "character").lower()
    return f"; the character there is a {name} (U+{ord(character):04X}), so type it again"


def find_scenario(source: str | os.PathLike[str]) -> Path:
    """The file of a bundled scenario's name, of a folder, or of a path."""
    if not isinstance(source, str | os.PathLike):
        raise ScenarioError(f"{show(source)} is neither a bundled scenario's name nor a path")
    if source in bundled_names():
        return _BUNDLED / f"{source}.toml"
    path = Path(os.path.expanduser(source))  # noqa: PTH111  (Path's raises for an unknown user)
    if os.path.isdir(path):  # noqa: PTH112  (Path.is_dir raises on a name that is too long)
        return path / "scenario.toml"
    if not path.suffix and not os.path.exists(path):  # noqa: PTH110
        hint = suggest(source, bundled_names())
        raise ScenarioError(f"{str(source)!r} is neither a file nor a bundled scenario; {hint}")
    return path


def _anchor_tables(keys: dict[str, Any], folder: Path) -> None:
    for name, tables in TABLE_KEYS.items():
        if isinstance(section := keys.get(name), dict):
            for table in tables:
                if table in section:
                    section[table] = _anchored(section[table], folder)


def _anchored(source: Any, folder: Path) -> Any:
    """A table's paths start from the scenario file's folder."""
    if isinstance(source, dict) and isinstance(source.get("file"), str):
        return source | {"file": folder / source["file"]}
    if isinstance(source, list):
        return [folder / part if isinstance(part, str) else part for part in source]
    return folder / source if isinstance(source, str) else source
