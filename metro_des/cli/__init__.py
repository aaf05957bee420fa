"""The `metro-des` command. Commands import what they need as they run, so `--help` is quick."""

import io
import sys
import warnings
from typing import Annotated

import typer

from metro_des.cli import comparison, experiments, exports, observed, projects, scenarios
from metro_des.errors import OUT_OF_MEMORY, ScenarioError, ScenarioWarning, is_out_of_memory

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("run")(scenarios.run)
app.command("compare")(comparison.compare)
app.command("sweep")(experiments.sweep)
app.command("study")(experiments.study)
app.command("fit")(observed.fit)
app.command("validate")(observed.validate)
app.command("new")(projects.new)
importers = typer.Typer(no_args_is_help=True, help="Turn a GTFS feed or NUMBAT into a project.")
importers.command("gtfs")(projects.gtfs)
importers.command("numbat")(projects.numbat)
app.add_typer(importers, name="import")
exporters = typer.Typer(no_args_is_help=True, help="Write a timetable as a GTFS feed.")
exporters.command("gtfs")(exports.gtfs)
app.add_typer(exporters, name="export")
app.command("check")(scenarios.check)
app.command("capacity")(scenarios.capacity)
app.command("list")(scenarios.list_bundled)


def _version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"metro-des {version('metro-des')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Simulate and appraise metro lines."""


def main(arguments: list[str] | None = None) -> None:
    """Run a command. A user's mistake prints one message and exits with status 2."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A station's name must not stop a command on a terminal that cannot show it. A file or a
        # pipe gets UTF-8 whatever the system's code page, so that it loses no name.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="replace")
    with warnings.catch_warnings():
        warnings.simplefilter("always", ScenarioWarning)
        said: set[str] = set()

        def say_once(message: Warning | str, *_: object, **__: object) -> None:
            if str(message) not in said:
                said.add(str(message))
                print(f"Note: {message}", file=sys.stderr)

        warnings.showwarning = say_once
        try:
            app(arguments, prog_name="metro-des")
        except Exception as error:
            if not (problem := _in_a_sentence(error)):
                raise
        else:
            return
    # By now the frames of the failed work have gone, and their memory is free for printing.
    print(f"Error: {problem}", file=sys.stderr)
    sys.exit(2)


def _in_a_sentence(error: Exception) -> str | None:
    """What to tell the user of an error, or None if it is a fault that needs its traceback."""
    if is_out_of_memory(error):
        return OUT_OF_MEMORY
    return str(error) if isinstance(error, ScenarioError | OSError) else None
