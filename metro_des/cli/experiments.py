"""The commands that make many runs: sweep and study."""

import sys
from enum import StrEnum
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer

from metro_des.cli import options
from metro_des.cli.options import Checkpoint, Cluster, Method, Seed, Settings, Source, Workers
from metro_des.errors import ScenarioError, bad


def sweep(
    source: Source,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUES",
            help="An axis: a list such as train.capacity=180,290, or a range with both its ends "
            "such as service.headway=60:240:10.",
        ),
    ] = None,
    grid: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A TOML file of axes and named variants.")
    ] = None,
    settings: Settings = None,
    replications: Annotated[int, typer.Option(help="Runs of each cell.")] = 1,
    seed: Seed = 0,
    method: Method = "removal",
    workers: Workers = None,
    cluster: Cluster = None,
    checkpoint: Checkpoint = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the table to a .csv or .parquet file."),
    ] = None,
    force: options.Force = False,
) -> None:
    """Appraise every combination of some changes.

    The table goes to standard output as CSV, unless --out is given. The status is 1 if any run
    failed.
    """
    from metro_des.experiments.sweep import sweep as run_sweep
    from metro_des.tables import write_csv

    scenario, axes = options.load_scenario(source, settings), _grid(grid)
    for key, text in (options.split_setting("--vary", setting) for setting in vary or ()):
        if key in axes:
            raise bad("--vary", key, "is an axis twice; give all its values in one list")
        axes[key] = _values(text)
    if out is not None:
        if out.suffix not in (".csv", ".parquet"):
            raise bad("--out", str(out), "must be a file name that ends in .csv or .parquet")
        if checkpoint is not None and checkpoint.resolve() == out.resolve():
            raise bad("--out", str(out), "must not be the checkpoint's file")
        options.make_way(out, force)
    table = run_sweep(
        scenario,
        axes,
        replications=replications,
        seed=seed,
        method=method,
        workers=workers,
        cluster=cluster,
        checkpoint=checkpoint,
    )
    if out is None:
        write_csv(table, sys.stdout)
    else:
        _write(table, list(axes), out)
    if table["error"].notna().any():
        raise typer.Exit(1)


def _write(table: Any, axes: list[str], out: Path) -> None:
    from metro_des.tables import replacing, write_csv

    try:
        if out.suffix == ".parquet":
            mixed = [name for name in axes if table[name].dtype == object]
            with replacing(out) as draft:
                table.astype(dict.fromkeys(mixed, str)).to_parquet(draft, index=False)
        else:
            write_csv(table, out)
    except OSError as error:
        # The runs may have taken hours.
        write_csv(table, sys.stdout)
        outcome = "the file is as it was, and the table has gone to standard output"
        raise ScenarioError(f"{error}; {outcome}") from None
    print(f"Wrote {len(table):,} runs to {out}", file=sys.stderr)


def _grid(file: Path | None) -> dict[str, Any]:
    """The axes in a file. TOML reads an unquoted `service.headway = [...]` as a section."""
    from metro_des.scenario import Scenario
    from metro_des.scenario.io.files import read_toml

    axes: dict[str, Any] = {}
    for name, values in (read_toml(file) if file else {}).items():
        if not isinstance(values, dict):
            axes[name] = values
        elif all(isinstance(inner, list) for inner in values.values()):
            axes |= {f"{name}.{key}": inner for key, inner in values.items()}
        else:
            axes[name] = (
                values
                if name in Scenario.model_fields
                else {k: _dotted(v) for k, v in values.items()}
            )
    return axes


def _dotted(changes: Any) -> Any:
    """A variant's changes. An unquoted `train.cars = 2` must not reset the rest of the train."""
    if not isinstance(changes, dict):
        return changes
    sections = {
        name: keys if isinstance(keys, dict) else {"": keys} for name, keys in changes.items()
    }
    return {
        f"{name}.{key}".rstrip("."): v for name, keys in sections.items() for key, v in keys.items()
    }


def _values(text: str) -> list[Any]:
    parts = [options.parse_value(part) for part in text.split(":")]
    if len(parts) > 1 and all(type(part) in (int, float) for part in parts):
        first, last, step, *extra = (*parts, 1) if len(parts) == 2 else parts
        if extra or not (step > 0 and 0 <= (last - first) / step <= 1e6):
            raise bad(
                "--vary", text, "a range is FIRST:LAST:STEP, rising, of a million steps or less"
            )
        return [round(first + n * step, 12) for n in range(int((last - first) / step + 1e-9) + 1)]
    listed = options.parse_value(f"[{text}]")
    return (
        listed
        if isinstance(listed, list)
        else [options.parse_value(v.strip()) for v in text.split(",")]
    )


class Study(StrEnum):
    VICTORIA = "victoria"
    MEXICO_CITY = "mexico-city"


def study(
    name: Annotated[Study, typer.Argument(help="Which paper's study.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="For its tables, figures and page.")],
    quick: Annotated[bool, typer.Option("--quick", help="Run a coarse, short version.")] = False,
    replications: Annotated[int | None, typer.Option(help="Runs of each cell.")] = None,
    seed: Seed = 0,
    method: Annotated[
        str | None, typer.Option(help="For victoria: removal (the default) or no-regret.")
    ] = None,
    workers: Workers = None,
    cluster: Cluster = None,
) -> None:
    """Reproduce a paper's study. Run it again with the same folder to resume."""
    if method and name is not Study.VICTORIA:
        raise ScenarioError(f"--method is for victoria only; in {name} everyone travels")
    page = import_module(f"metro_des.studies.{name.replace('-', '_')}").study(
        out,
        quick=quick,
        replications=replications,
        seed=seed,
        workers=workers,
        cluster=cluster,
        **({"method": method} if method else {}),
    )
    print(f"The results are in {page}")
