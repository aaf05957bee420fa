"""The commands about one scenario: run, check, capacity and list."""

import json
import math
import re
import sys
import warnings
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from metro_des.cli.options import (
    Force,
    Method,
    Seed,
    Settings,
    Source,
    each_in_spite_of_the_others,
    load_scenario,
    make_way,
)
from metro_des.errors import ScenarioError, ScenarioWarning

if TYPE_CHECKING:
    from metro_des.run.appraise import Appraisal
    from metro_des.scenario import Scenario

_TABLES = ("events", "calls", "itineraries", "passengers", "summary")
_MOST_LIMITS = 10
_MEANINGS = {
    "mdp": "welfare: surplus plus weighted profit, in the currency of the fare",
    "regret": "share who stay at home but would gain by travelling",
    "cases": "of infection, as a relative measure",
    "expected_cases": "of infection, from each passenger's exposure",
    "passengers": "everyone, with the warm-up; the next four are their outcomes",
    "travellers": "of the measured window, who reached the end of their ride",
    "undelivered": "came in the measured window, and gave up or never got a train",
    "unserved": "for whom no train had come when the run ended",
    "mean_wait": "s, until the doors open",
    "planned_trains_per_hour": "at the busiest platform of each line, summed over the lines",
    "excess_wait": "s, against the planned headways",
    "excess_wait_over_even": "s, against evenly spaced trains",
    "share_transferring": "share who were carried past their destination",
    "share_changing": "share who change trains",
    "rounds": "runs until demand settled",
}


def run(
    source: Source,
    settings: Settings = None,
    seed: Seed = 0,
    method: Method = "removal",
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Save the run here.")] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Also save the tables as CSV.")] = False,
    replay: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a page that plays the run.")
    ] = None,
    replay_from: Annotated[
        str | None, typer.Option(metavar="TIME", help="Its start: HH:MM, or seconds.")
    ] = None,
    replay_to: Annotated[str | None, typer.Option(metavar="TIME", help="Its end.")] = None,
    force: Force = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")] = False,
    everything: Annotated[
        bool, typer.Option("--all", help="Add every measure, as output to a file or pipe does.")
    ] = False,
) -> None:
    """Appraise a scenario and print its summary."""
    from metro_des.run.appraise import appraise
    from metro_des.run.storage import check_destination

    if csv and out is None:
        raise ScenarioError("--csv needs --out DIR, the folder to save in")
    scenario = load_scenario(source, settings)
    if out is not None:
        check_destination(out, _TABLES, csv, force)
    shown = _replay_times(scenario, replay, force, replay_from, replay_to)
    result = appraise(scenario, seed, method)
    _note_doubts(result)
    # The summary comes first, so that no failure of a file can cost the user a finished run.
    heading = f"{scenario.name or source}: {scenario.duration:,g} s, seed {seed}, {method}"
    _print_summary(result, None if as_json else heading, everything or not sys.stdout.isatty())
    writes = [partial(_save, result, out, csv, force)] if out is not None else []
    writes += [partial(_write_replay, result, replay, shown, force)] if replay is not None else []
    each_in_spite_of_the_others(writes)


def _note_doubts(result: "Appraisal") -> None:
    summary = result.summary()
    if not summary["passengers"]:
        print("Note: there are no passengers; give the scenario some demand", file=sys.stderr)
    if result.run.record.log.has_cool_down and (unserved := summary["unserved"]):
        print(
            f"Note: no train took {unserved:,.0f} people before the cool-down ended, and their "
            "wait is in the journey times; do trains serve them, also after the measured window?",
            file=sys.stderr,
        )


def _print_summary(result: "Appraisal", heading: str | None, everything: bool) -> None:
    """Print an overview under a heading, perhaps with `everything`; without a heading, JSON."""
    from metro_des.analysis.measures import UNITS, readable
    from metro_des.run.overview import overview

    summary, notes = result.summary(), UNITS | _MEANINGS
    if heading is None:
        print(json.dumps({k: None if math.isnan(v) else v for k, v in summary.items()}), flush=True)
        return
    rows = (f"{k:<25}{readable(v):>14}  {notes.get(k, '')}".rstrip() for k, v in summary.items())
    print(heading, "", overview(result), *(["", *rows] if everything else []), sep="\n", flush=True)


def _save(result: "Appraisal", folder: Path, csv: bool, force: bool) -> None:
    from metro_des.run.run import save_run

    tables = {"passengers": result.passengers, "summary": result.summary().to_frame().T}
    save_run(result.run, folder, csv, force, tables)
    print(f"Saved to {folder}", file=sys.stderr)


def _write_replay(
    result: "Appraisal", file: Path, shown: list[float | str | None], force: bool
) -> None:
    (page := result.run.replay(*shown)).save(file, force=force)
    part = f". {page.note} are in it; --replay-from chooses others" * bool(page.note)
    print(f"Wrote the replay to {file}{part}", file=sys.stderr)


def _replay_times(
    scenario: "Scenario", file: Path | None, force: bool, *texts: str | None
) -> list[float | str | None]:
    """The start and the end. They and the file are checked now, before a long run."""
    if file is None:
        if any(texts):
            raise ScenarioError("--replay-from and --replay-to need --replay FILE")
        return []
    from metro_des.plot.replay import MARK
    from metro_des.plot.time_axis import window
    from metro_des.tables.writer import check_page

    times = [float(t) if t and re.fullmatch(r"-?\d+(\.\d*)?", t) else t for t in texts]
    check_page(file, MARK, force)
    make_way(file, force=True)
    window(scenario, *times)
    return times


def check(source: Source, settings: Settings = None) -> None:
    """Check a scenario, and say what it holds, what limits it, and who could be stranded."""
    from metro_des.analysis.capacity import capacity, overloads
    from metro_des.planning.reuse import plan_and_choices
    from metro_des.run.timekeeping import timekeeping
    from metro_des.scenario.checks.stranding import stranding
    from metro_des.scenario.io.description import describe
    from metro_des.tables.facts import Facts

    facts = describe(scenario := load_scenario(source, settings))
    # Only planning can tell whether everyone has a route, and how many trains are needed.
    plan_and_choices(scenario, scenario.end)
    facts["capacity"] = (limits := capacity(scenario)).attrs["limit"]
    for sentence in overloads(limits):
        warnings.warn(sentence, ScenarioWarning, stacklevel=1)
    facts |= timekeeping(scenario)
    print(Facts(f"{source} is valid.", facts).as_text())
    for sentence in stranding(scenario):
        print(f"- {sentence}")


def capacity(
    source: Source,
    settings: Settings = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print every row, as CSV.")] = False,
) -> None:
    """Say how many trains a scenario's railway can run, and what limits them."""
    from metro_des.analysis.capacity import capacity
    from metro_des.tables import write_csv

    table = capacity(load_scenario(source, settings))
    if csv:
        write_csv(table, sys.stdout)
        return
    print(table.attrs["limit"])
    if len(table):
        print(f"\n{'trains/h':>8}{'capacity':>10}{'occupancy':>11}  {'kind':<14}place")
    for row in table.head(_MOST_LIMITS).itertuples():
        figures = f"{row.trains_per_hour:>8.1f}{row.capacity:>10.1f}{row.occupancy:>11.0%}"
        print(f"{figures}  {row.kind:<14}{row.description}")
    if len(table) > _MOST_LIMITS:
        print(f"and {len(table) - _MOST_LIMITS:,} more, which --csv prints")


def list_bundled() -> None:
    """List the bundled scenarios."""
    from metro_des.scenario import bundled_names, load

    for name in bundled_names():
        print(f"{name:<18}{load(name).description}")
