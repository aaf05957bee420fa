"""The commands that write another program's files: export gtfs."""

from pathlib import Path
from typing import Annotated

import typer

from metro_des.cli.options import Force, Settings, load_scenario
from metro_des.errors import ScenarioError


def gtfs(
    source: Annotated[str, typer.Argument(help="A scenario, or the folder of a saved run.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The zip to write.")],
    date: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="Its one day; by default every day.")
    ] = None,
    timezone: Annotated[str, typer.Option(help="Such as Europe/London.")] = "Etc/UTC",
    settings: Settings = None,
    force: Force = False,
) -> None:
    """Write a scenario's timetable, or a saved run's actual times, as a GTFS feed."""
    from metro_des.exporters.gtfs import to_gtfs
    from metro_des.run import open_run

    is_run = (Path(source) / "run.json").is_file()
    if is_run and settings:
        raise ScenarioError("--set cannot change a run that is over; give its scenario instead")
    found = open_run(source) if is_run else load_scenario(source, settings)
    to_gtfs(found, out, date, timezone=timezone, force=force)
    print(f"Wrote the {'actual times' if is_run else 'timetable'} to {out}")
