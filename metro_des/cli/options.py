"""The arguments that several commands take, and how they are read."""

import tomllib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from metro_des.errors import ScenarioError, bad

if TYPE_CHECKING:
    from metro_des.scenario import Scenario

Source = Annotated[
    str,
    typer.Argument(metavar="SCENARIO", help="A bundled name, a TOML file or a project's folder."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in service.headway=120."),
]
Seed = Annotated[int, typer.Option(help="The root of all random numbers.")]
Method = Annotated[str, typer.Option(help="How demand settles: removal, no-regret or inelastic.")]
Workers = Annotated[int | None, typer.Option(help="Processes to use.  [default: all cores]")]
Cluster = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to use.")]
Checkpoint = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Keep finished runs here, and resume.")
]
Force = Annotated[bool, typer.Option("--force", help="Overwrite files that are already there.")]


def make_way(file: Path, force: bool) -> None:
    """See that `file` can be written, before any long work is done for it."""
    from metro_des.tables.writer import try_folder

    if file.is_dir() or (file.exists() and not force):
        raise ScenarioError(f"{file} exists; name another, or overwrite a file with --force")
    if file.is_file() or not file.exists():
        try_folder(file.parent, file)


def each_in_spite_of_the_others(writes: Iterable[Callable[[], object]]) -> None:
    """Make every one of some writes, and then raise one error for any that failed."""
    problems = []
    for write in writes:
        try:
            write()
        except (ScenarioError, OSError) as error:
            problems.append(str(error))
    if problems:
        raise ScenarioError("; ".join(problems))


def split_setting(option: str, setting: str) -> tuple[str, str]:
    """The two sides of `key=value`."""
    key, equals, value = setting.partition("=")
    if not equals or not key.strip():
        raise bad(option, setting, "must be KEY=VALUE, as in service.headway=120")
    return key.strip(), value.strip()


def parse_value(text: str) -> Any:
    """A TOML value. Anything else is text, so that words need no quotation marks."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return text


def load_scenario(source: str, settings: list[str] | None) -> "Scenario":
    """The scenario that the command line names, with its `--set` changes."""
    from metro_des.scenario import load

    return with_settings(load(source), settings)


def with_settings(
    scenario: "Scenario", settings: list[str] | None, option: str = "--set"
) -> "Scenario":
    """The scenario with the changes that were given with an `option`."""
    pairs = [split_setting(option, setting) for setting in settings or ()]
    return scenario.replace({key: parse_value(text) for key, text in pairs}) if pairs else scenario
