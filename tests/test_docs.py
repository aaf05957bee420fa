"""The manual's examples run, and nothing that users meet is missing from it."""

import re
import runpy
import shlex
import shutil
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest
import typer
from examples import agree, examples_in, with_outputs
from feeds import timed, write_feed
from lines import keys, line, od

import metro_des as md
from metro_des import testing
from metro_des.business.money import Terms
from metro_des.cli import app
from metro_des.events import SCHEMA
from metro_des.policies import headway_dwell
from metro_des.scenario import bundled_names, variability
from metro_des.scenario.demand import demand
from metro_des.scenario.economics import economics
from metro_des.scenario.railway import (
    connections,
    links,
    network,
    paths,
    signals,
    speed_limits,
    walks,
)
from metro_des.scenario.service import service
from metro_des.spec import Spec

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]


def text(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def missing(names, manual):
    quoted = " ".join(re.findall(r"`([^`]+)`", re.sub(r"```\w*", "`", manual)))
    return sorted({name for name in names if not re.search(rf"(?<![\w-]){name}(?![\w-])", quoted)})


def sections(base=Spec):
    for kind in base.__subclasses__():
        if kind.__module__.startswith("metro_des") and not kind.__name__.startswith("_"):
            yield kind
        yield from sections(kind)


def test_every_scenario_key_and_kind_is_documented():
    names = [
        name
        for kind in sections()
        if kind is not Terms
        for name in (*kind.model_fields, getattr(kind, "kind", "kind"))
    ]
    for module in (
        paths,
        signals,
        speed_limits,
        demand,
        economics,
        connections,
        links,
        network,
        service,
        variability,
        walks,
        headway_dwell,
    ):
        tables = (columns for name, columns in vars(module).items() if name.endswith("_COLUMNS"))
        names += [column.name for columns in tables for column in columns]
    assert len(names) > 150
    assert not missing(names, text("reference/scenario.md"))


def test_every_column_and_event_is_documented():
    scenario = line(service={"headway": 300}, demand__od=od(AB=60))
    result, runs = (
        md.appraise(scenario),
        md.sweep(scenario, {"duration": [600, 900]}, replications=2, workers=1),
    )
    run = result.run
    tables = [
        run.events,
        run.calls,
        result.passengers,
        run.trajectories(),
        run.headways(),
        run.delays(),
        run.minimum_headways(),
        run.waits(),
        md.choose_replications(runs, precision=1).iloc[:, 1:],
        run.legs,
        run.link_loads(),
        run.station_counts(),
        run.line_summary(),
        (heavy := md.appraise(scenario.replace({"train.mass": 2e5}))).summary().to_frame().T,
        heavy.run.energy(),
        heavy.run.power(),
    ]
    tables += [run.platform_occupancy(), run.train_occupancy(), run.passenger(0), *run.state(0)]
    tables += [result.split(against=result), runs.iloc[:, 1:], md.compare(runs).iloc[:, 1:]]
    assert not missing(
        [*SCHEMA, *(name for table in tables for name in table)], text("reference/tables.md")
    )
    assert re.findall(
        r"`([a-z-]+)`", text("background/architecture.md").partition("in this order")[2]
    ) == list(SCHEMA)


def test_every_command_option_and_public_name_is_documented():
    def words(command):
        yield from (
            option for parameter in command.params for option in parameter.opts if option[0] == "-"
        )
        for name, inner in getattr(command, "commands", {}).items():
            yield from (name, *words(inner))

    assert not missing(
        [*words(typer.main.get_command(app)), *bundled_names()], text("reference/commands.md")
    )
    manual = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert not missing([*md.__all__, *md.plot.__all__, *testing.__all__], manual)
    assert set(md.__all__) - set(re.findall(r":: (\w+)", text("reference/api.rst"))) == {"plot"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r'(?:\]\(|src=")([^)#"]+)#?([^)"]*)', page.read_text(encoding="utf-8")
    ):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.filterwarnings(
    "ignore:More than 20 figures", "ignore:.*(left out .* journeys|were set aside)"
)
def test_examples_run_and_show_their_output(page, cli, tmp_path, monkeypatch, request, capsys):
    """The install commands are run by `test_install` and `.ci/run`, and Dask's by `test_sweep`."""
    monkeypatch.chdir(tmp_path)
    trips = (timed(way, 25_200 + 600 * n) for n in range(6) for way in ("ABC", "CBA"))
    shutil.make_archive("feed", "zip", write_feed(tmp_path / "feed", *trips))
    shutil.copy(ROOT / "metro_des" / "bundled" / "victoria-stations.csv", "stations.csv")
    numbat, names = ROOT.parent / "shared" / "data" / "numbat", {"__name__": "example"}
    if numbat.is_dir():
        Path("numbat").symlink_to(numbat)
    for table in re.findall(r"```text\n(origin,.*?)```", page.read_text(encoding="utf-8"), re.S):
        Path("journeys.csv").write_text(table, encoding="utf-8")
    if page.name == "README.md":
        blue = md.load("boston-blue").replace({"demand": {}})
        days = [md.simulate(blue, day).calls.assign(date=f"2024-03-0{day}") for day in range(1, 5)]
        pd.concat(days)[["date", "trip", "station", "arrival", "departure"]].to_csv("movements.csv")
    if page.name == "demand.md":
        data = request.getfixturevalue("shared_data")
        for file in (data / "gtfs" / "bengaluru.zip", *(data / "bengaluru").iterdir()):
            Path(file.name).symlink_to(file)
    if page.name == "boston.md":
        Path("blue.csv").symlink_to(
            request.getfixturevalue("shared_data") / "boston" / "blue-movements.csv"
        )

    def output_of(example):
        if example.language == "python":
            exec(compile(example.code, page.name, "exec"), names)
        elif example.language == "toml":
            given = keys() | {"service": {"headway": 120}} | tomllib.loads(example.code)
            md.simulate(md.Scenario.from_dict(given))
        output = capsys.readouterr().out
        for command in re.findall(r"^metro-des (.*)", example.code, re.M):
            if "numbat" not in command or numbat.is_dir():
                status, out, err = cli(*shlex.split(command, comments=True))
                assert status == 0, err
                output += out
        return output

    examples = examples_in(page.read_text(encoding="utf-8"))
    printed = list(map(output_of, examples))
    if request.config.getoption("--write-outputs"):
        page.write_text(with_outputs(page.read_text(encoding="utf-8"), printed), encoding="utf-8")
        return
    for example, output in zip(examples, printed, strict=True):
        assert not re.search(r"\de[+-]\d|\.\d{5}|np\.\w+\(", example.shown or ""), "round it"
        if example.shown is not None or example.language == "python":
            assert agree(example.shown or "", output), f"{example.code}\nprints\n{output}"


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_run_outside_the_checkout(path, tmp_path):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbclient.execute(nbformat.read(path, as_version=4), cwd=tmp_path)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)


@pytest.mark.slow
@pytest.mark.filterwarnings(
    "ignore:.*(only one replication|different numbers of people|from one replication)"
)
@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("victoria_study", "best plan by mdp"),
        ("mexico_city_study", "SOM-II"),
        ("demand_management", "auction"),
    ],
)
def test_study_scripts_run_on_short_scenarios(script, expected, tmp_path, monkeypatch, capsys):
    load, sweep = md.load, md.sweep

    def first_two_values(scenario, grid, **options):
        return sweep(
            scenario, {k: v if isinstance(v, dict) else v[:2] for k, v in grid.items()}, **options
        )

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        md,
        "load",
        lambda name: load(name).replace({"duration": 900 if name == "victoria" else 14_400}),
        raising=False,
    )
    monkeypatch.setattr(md, "sweep", first_two_values, raising=False)
    monkeypatch.setattr(sys, "argv", [script, "1"])
    runpy.run_path(str(ROOT / "scenarios" / f"{script}.py"), run_name="__main__")
    assert expected in capsys.readouterr().out
