"""The command that makes a business case: compare."""

import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer

from metro_des.cli.options import (
    Checkpoint,
    Cluster,
    Force,
    Method,
    Seed,
    Workers,
    load_scenario,
    make_way,
    with_settings,
)
from metro_des.errors import ScenarioError, bad


def compare(
    base: Annotated[
        str,
        typer.Argument(metavar="BASE", help="A bundled name, a TOML file or a project's folder."),
    ],
    option: Annotated[
        str | None, typer.Argument(metavar="[OPTION]", help="The other plan.  [default: BASE]")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the option."),
    ] = None,
    shared: Annotated[
        list[str] | None,
        typer.Option("--set-both", metavar="KEY=VALUE", help="First change a key of both plans."),
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the case as a page.")
    ] = None,
    periods_per_year: Annotated[
        float | None, typer.Option(help="How often the measured window comes in a year.")
    ] = None,
    capital_cost: Annotated[float | None, typer.Option(help="Money that is spent now.")] = None,
    years: Annotated[int | None, typer.Option(help="The years that count.  [default: 30]")] = None,
    discount_rate: Annotated[
        float | None, typer.Option(help="As a share.  [default: 0.035]")
    ] = None,
    title: Annotated[str, typer.Option(help="The page's title.")] = "",
    currency: Annotated[str, typer.Option(help="The sign for money, such as £.")] = "",
    replications: Annotated[int, typer.Option(help="Runs of each plan.")] = 10,
    seed: Seed = 0,
    method: Method = "inelastic",
    workers: Workers = None,
    cluster: Cluster = None,
    checkpoint: Checkpoint = None,
    force: Force = False,
) -> None:
    """Say whether an option is worth its cost, and who gains and loses by it."""
    from metro_des.business import business_case
    from metro_des.business.page import MARK
    from metro_des.tables.writer import check_page

    if option is None and not settings:
        raise ScenarioError("there is nothing to compare; name an OPTION, or give --set KEY=VALUE")
    if report is not None:
        if checkpoint is not None and checkpoint.resolve() == report.resolve():
            raise bad("--report", str(report), "must not be the checkpoint's file")
        check_page(report, MARK, force)
        make_way(report, force=True)
    with warnings.catch_warnings(record=True, action="always") as heard:
        before = with_settings(load_scenario(base, None), shared, "--set-both")
        after = (
            with_settings(load_scenario(option, None), shared, "--set-both") if option else before
        )
        after = with_settings(after, settings)
    case = business_case(
        before,
        after,
        replications,
        method,
        capital_cost=capital_cost,
        years=years,
        discount_rate=discount_rate,
        periods_per_year=periods_per_year,
        seed=seed,
        title=title,
        currency=currency,
        workers=workers,
        cluster=cluster,
        checkpoint=checkpoint,
    )
    # What was said as the files were read belongs in the case too.
    for each in heard or ():
        if not any(str(each.message) in known for known in case.warnings):
            case.warnings.append(str(each.message))
            warnings.warn(each.message, stacklevel=1)
    print(case, flush=True)
    if report is not None:
        case.save(report, force=force)
        print(f"Wrote the case to {report}", file=sys.stderr)
