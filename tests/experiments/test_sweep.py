"""Sweeps: grids, seeds, failures, checkpoints and clusters."""

import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from lines import line, od
from waiting import wait_until

import metro_des as md
from metro_des.engine import play_day
from metro_des.equilibrium import outset
from metro_des.experiments import jobs

FIXTURES = Path(__file__).parents[1] / "fixtures"
GRID = {"service.headway": [100, 200], "train.capacity": np.array([5, 50])}


@pytest.fixture(scope="module")
def scenario():
    return line(duration=900, service={"headway": 120, "jitter": 5}, demand__od=od(AB=400))


@pytest.fixture
def runs_made(monkeypatch):
    """The seeds of the appraisals made in this process."""
    seeds = []

    def counted(scenario, seed, method, **options):
        seeds.append(seed)
        return md.appraise(scenario, seed, method)

    monkeypatch.setattr(jobs, "appraise", counted)
    return seeds


def test_a_row_is_the_appraisal_of_its_cell_and_seed(scenario):
    table = md.sweep(scenario, GRID, replications=2, workers=1, method="no-regret")
    assert table.iloc[:3, :3].values.tolist() == [[100, 5, 0], [100, 5, 1], [100, 50, 0]]
    cell = scenario.replace({"service.headway": 200, "train.capacity": 5})
    summary = md.appraise(cell, table.seed[5], "no-regret").summary()
    assert list(table.columns) == [*GRID, "replication", "seed", *summary.index, "error"]
    assert table.loc[5, summary.index].tolist() == summary.tolist()


@pytest.mark.parametrize("workers", [1, 2])
def test_cells_that_differ_only_in_prices_are_each_their_own_appraisal(scenario, workers):
    scenario = scenario.replace({"economics.willingness_to_pay.high": 10})
    grid = {
        "economics.fare": [1, 4],
        "train.capacity": [5, 50],
        "infection.prevalence": [0.01, 0.1],
        "economics.wait_weight": [1, 3],
    }
    table = md.sweep(scenario, grid, replications=2, workers=workers)
    assert table.rounds.max() > 1
    for row in table.to_dict("records")[::3]:
        summary = md.appraise(scenario.replace({k: row[k] for k in grid}), row["seed"]).summary()
        assert pd.Series(row)[summary.index].astype(float).equals(summary)


def test_prices_that_keep_nobody_at_home_need_only_one_run(scenario, monkeypatch):
    runs = []
    monkeypatch.setattr(outset, "play_day", lambda *args: runs.append(args) or play_day(*args))
    samples = pd.DataFrame({"economics.cost_coefficient": [1.0, 2.0, 3.0]})
    table = md.sweep(scenario, samples, method="inelastic", workers=1)
    assert (table.operating_cost / table.operating_cost[0]).tolist() == pytest.approx([1, 2, 3])
    assert len(runs) == 1


def test_cells_share_their_people_and_replications_do_not(scenario):
    table = md.sweep(scenario, GRID, replications=3, workers=1)
    assert table.groupby("replication").passengers.nunique().tolist() == [1, 1, 1]
    assert table.seed.nunique() == 3
    assert not set(md.sweep(scenario, replications=3, seed=1, workers=1).seed) & set(table.seed)


def test_variants_and_policies_appear_by_name(scenario):
    grid = {
        "scheme": {"base": {}, "small": {"train.capacity": 2}},
        "dwell": [md.FixedDwell(seconds=5), {"kind": "door-flow"}],
        "signalling": {"blocks": md.FixedBlock(block_length=300)},
    }
    table = md.sweep(
        scenario, grid, workers=1, measure=lambda r: {"dwell_run": r.run.calls.dwell[0]}
    )
    assert table.iloc[1, :3].tolist() == ["base", "door-flow", "blocks"]
    assert table.dwell[0] == "fixed (seconds 5)"
    assert table.dwell_run.tolist() == [5, 15, 5, 15]
    assert table.max_load[2:].tolist() == [2, 2]


def test_a_stateful_policy_gives_the_same_different_runs_on_any_number_of_workers(scenario):
    # Defined here, it cannot be imported by a worker: just like a class in a notebook.
    class Tiring(md.Dwell):
        def __init__(self):
            self.boarders = 0

        def dwell(self, exchange):
            self.boarders += exchange.boarding
            return 10 + self.boarders / 10

    tiring = scenario.replace({"dwell": Tiring()})
    serial, again, parallel = (md.sweep(tiring, replications=5, workers=n) for n in (1, 1, 2))
    assert serial.mean_in_vehicle.nunique() == 5
    pd.testing.assert_frame_equal(serial, again, check_exact=True)
    pd.testing.assert_frame_equal(serial, parallel, check_exact=True)


@pytest.mark.parametrize("processes", [1, 2])
def test_a_failed_run_keeps_its_row_and_its_seed(scenario, processes):
    class Brittle(md.Dwell):
        def dwell(self, exchange):
            return 20 / (exchange.train != 1 or exchange.draw < 0.7)

    brittle = scenario.replace({"dwell": Brittle()})
    with pytest.warns(
        md.ScenarioWarning, match=r"of 8 runs failed.*seed \d+: ZeroDivisionError.*in dwell"
    ):
        table = md.sweep(brittle, replications=8, workers=processes)
    assert table.seed.tolist() == md.sweep(scenario, replications=8, workers=1).seed.tolist()
    assert table.mdp.isna().tolist() == table.error.notna().tolist()
    assert table.mdp.notna().any()
    with pytest.raises(ZeroDivisionError):
        md.appraise(brittle, table.seed[table.error.notna()].iloc[0])


def test_an_invalid_cell_is_a_failed_run(scenario):
    with pytest.warns(md.ScenarioWarning, match="train.capacity = -1"):
        table = md.sweep(scenario, {"train.capacity": [-1, 5]}, workers=1)
    assert table.error.notna().tolist() == [True, False]


@pytest.mark.parametrize(
    ("grid", "options", "message"),
    [
        ({"service.hedway": [60, 90]}, {}, "did you mean 'headway'"),
        ({"service.headway": 60}, {}, "must be a list of values"),
        ({"service.headway": []}, {}, "at least one value"),
        ({"service.headway": [60, 60.0]}, {}, "has a value twice"),
        ({"scheme": {"fast": 60}}, {}, "must be a dict of dotted keys"),
        ({"seed": {"a": {}}}, {}, "'seed' is a column of the results"),
        ({"warmup": [0, 9], "plan": {"late": {"warmup": 5}}}, {}, "both set warmup"),
        ({}, {"replications": 0}, "replications = 0"),
        ({}, {"replications": 10**8}, "the limit is 10,000,000"),
        ({}, {"workers": 0}, "workers = 0"),
    ],
)
def test_a_mistake_in_the_sweep_itself_is_refused(scenario, grid, options, message):
    with pytest.raises(md.ScenarioError, match=message):
        md.sweep(scenario, grid, **options)


def test_progress_goes_to_standard_error(scenario, capsys):
    md.sweep(scenario, GRID, workers=1, progress=True)
    out, err = capsys.readouterr()
    assert not out
    assert "4/4" in err


def test_a_checkpoint_resumes_and_lets_the_sweep_grow(scenario, tmp_path, runs_made):
    options = {"workers": 1, "checkpoint": tmp_path / "sweep.jsonl"}
    md.sweep(scenario, GRID, **options)
    with options["checkpoint"].open("ab") as file:
        file.write(b'{"cell": "cut off by a ki')
    wider = GRID | {"service.headway": [100.0, 150, 200]}
    resumed = md.sweep(scenario, wider, replications=2, **options)
    assert len(runs_made) == 12
    assert md.sweep(scenario, wider, replications=2, **options).equals(resumed)
    assert len(runs_made) == 12
    assert resumed.equals(md.sweep(scenario, wider, replications=2, workers=1))


def test_a_checkpoint_in_format_1_is_resumed_whole(tmp_path, runs_made):
    saved = shutil.copy(FIXTURES / "checkpoint-1.jsonl", tmp_path)
    grid = {"service.headway": [100, 200], "dwell": [md.FixedDwell(seconds=5), "door-flow"]}
    with pytest.warns(UserWarning, match="format 1"):
        table = md.sweep(md.load(FIXTURES / "scenario-1"), grid, workers=1, checkpoint=saved)
    assert not runs_made
    assert table.mdp.nunique() == 4


def test_a_half_finished_checkpoint_in_format_1_goes_on_as_it_began(tmp_path):
    header, first, *_ = (FIXTURES / "checkpoint-1.jsonl").read_text("utf-8").splitlines(True)
    (half := tmp_path / "half.jsonl").write_text(header + first, encoding="utf-8")
    whole = shutil.copy(FIXTURES / "checkpoint-1.jsonl", tmp_path)
    scenario = md.load(FIXTURES / "scenario-1")
    grid = {"service.headway": [100, 200], "dwell": [md.FixedDwell(seconds=5), "door-flow"]}
    with pytest.warns(UserWarning, match="format 1"):
        tables = [md.sweep(scenario, grid, workers=1, checkpoint=path) for path in (half, whole)]
    same = ["mdp", "travellers", "mean_wait", "car_km"]
    pd.testing.assert_frame_equal(tables[0][same], tables[1][same])
    with pytest.raises(md.ScenarioError, match="counting = 'arrivals': cannot be mixed"):
        md.sweep(scenario.replace({"counting": "arrivals"}), grid, checkpoint=half)


def test_a_checkpoint_in_format_2_is_resumed_whole(tmp_path, runs_made):
    saved = shutil.copy(FIXTURES / "checkpoint-2.jsonl", tmp_path)
    grid = {"service.headway": [100, 200]}
    table = md.sweep(md.load(FIXTURES / "scenario-2"), grid, workers=1, checkpoint=saved)
    assert not runs_made
    assert table.mdp.nunique() == 2


def test_new_runs_in_a_checkpoint_of_format_2_come_with_a_warning(tmp_path, runs_made):
    saved = shutil.copy(FIXTURES / "checkpoint-2.jsonl", tmp_path)
    grid = {"service.headway": [100, 200, 150]}
    with pytest.warns(UserWarning, match="lack the corrections"):
        md.sweep(md.load(FIXTURES / "scenario-2"), grid, workers=1, checkpoint=saved)
    assert len(runs_made) == 1


def test_a_checkpoint_in_format_3_is_resumed_whole(tmp_path, runs_made):
    saved = shutil.copy(FIXTURES / "checkpoint-3.jsonl", tmp_path)
    scenario = md.load(FIXTURES / "scenario-3")
    table = md.sweep(scenario, {"demand.scale": [1, 2]}, workers=1, checkpoint=saved)
    assert not runs_made
    assert table.passengers.nunique() == 2


def test_a_networks_checkpoint_in_format_2_outlives_the_columns_that_came_later(
    tmp_path, runs_made
):
    saved = shutil.copy(FIXTURES / "checkpoint-2-network.jsonl", tmp_path)
    scenario = md.load(FIXTURES / "scenario-2-network").replace({"network.lines.Red.colour": "red"})
    assert len(md.sweep(scenario, {"demand.scale": [1, 2]}, workers=1, checkpoint=saved)) == 2
    assert not runs_made
    with pytest.raises(md.ScenarioError, match="network changed"):
        md.sweep(
            scenario.replace({"network.lines.Red.fleet": 3}),
            {"demand.scale": [1, 2]},
            checkpoint=saved,
        )


def test_a_checkpoint_of_something_else_is_refused_and_left_alone(scenario, tmp_path):
    def dwelling(seconds):
        class Own(md.Dwell):
            def dwell(self, exchange):
                return seconds

        return scenario.replace({"dwell": Own()})

    path = tmp_path / "sweep.jsonl"
    md.sweep(dwelling(20), checkpoint=path)
    md.sweep(dwelling(20), checkpoint=path)
    before = path.read_bytes()
    for other, options, changed in [
        (dwelling(20).replace({"train.cars": 5}), {}, "train"),
        (dwelling(25), {}, "dwell"),
        (dwelling(20), {"seed": 1}, "seed"),
        (dwelling(20), {"method": "no-regret"}, "method"),
    ]:
        with pytest.raises(md.ScenarioError, match=rf"different scenario.*\({changed} changed"):
            md.sweep(other, checkpoint=path, **options)
    assert path.read_bytes() == before
    path.write_text("my notes")
    with pytest.raises(md.ScenarioError, match="not a sweep's checkpoint"):
        md.sweep(scenario, checkpoint=path)
    assert path.read_text() == "my notes"


def test_a_checkpoint_notices_a_changed_table_file_or_global(scenario, tmp_path):
    demand, settings, options = (
        tmp_path / "od.csv",
        {"extra": 1},
        {"workers": 1, "checkpoint": tmp_path / "c"},
    )

    def swept(rate):
        demand.write_text(f"origin,destination,rate\nA,B,{rate}")
        return md.sweep(scenario, {"demand.od": [demand]}, measure=lambda _: settings, **options)

    assert swept(100).passengers[0] < swept(5000).passengers[0] / 10
    settings["extra"] = 2
    with pytest.raises(md.ScenarioError, match="measure changed"):
        swept(100)


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="there is no SIGKILL here")
@pytest.mark.slow
def test_a_killed_sweep_loses_no_finished_run(tmp_path, runs_made):
    path, source = tmp_path / "sweep.jsonl", FIXTURES / "scenario-1"
    command = [sys.executable, "-m", "metro_des", "sweep", source, "--workers", "1"]
    with subprocess.Popen([*command, "--replications", "9999", "--checkpoint", path]) as child:
        try:
            wait_until(lambda: path.exists() and path.read_bytes().count(b"\n") > 5)
        finally:
            child.kill()
    assert child.returncode == -signal.SIGKILL
    finished = path.read_bytes().count(b"\n") - 1
    options = {"replications": finished + 3, "workers": 1}
    resumed = md.sweep(md.load(source), checkpoint=path, **options)
    assert runs_made == resumed.seed[-3:].tolist()
    assert resumed.equals(md.sweep(md.load(source), **options))


def test_a_dask_cluster_gives_the_same_table(scenario, tmp_path):
    pytest.importorskip("distributed", reason="Dask is not installed: pip install '.[cluster]'")
    import json

    found = tmp_path / "scheduler.json"
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    shared += ["--scheduler-file", found]
    with ExitStack() as stack:
        for role in (["scheduler", "--port", "0"], ["worker", "--nthreads", "2", "--no-nanny"]):
            command = [sys.executable, "-m", "dask", *role, *shared]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path))
            stack.callback(process.kill)
        wait_until(lambda: found.exists() and found.read_text().endswith("}"))
        address = json.loads(found.read_text())["address"]

        def on_dask(_):
            return {"on_dask": "dask" in sys.argv[0]}

        table = md.sweep(scenario, GRID, replications=2, cluster=address, measure=on_dask)
    assert table.pop("on_dask").all()
    assert table.equals(md.sweep(scenario, GRID, replications=2, workers=1))


def test_the_command_takes_lists_ranges_and_a_grid_file(cli, tmp_path):
    (tmp_path / "grid.toml").write_text('[scheme]\n"=base" = {}\nslow = {train.max_speed = 9}')
    axes = ("--vary", "service.headway=100:110:5", "--vary", "stopping=all-stops,skip-stop")
    status, out, _ = cli(
        "sweep", FIXTURES / "scenario-1", "--grid", tmp_path / "grid.toml", *axes, "--workers", 1
    )
    table = pd.read_csv(StringIO(out))
    assert (status, len(table)) == (0, 12)
    assert table.max_load.max() == 8
    assert table.iloc[5, :3].tolist() == ["'=base", 110, "skip-stop"]


def test_the_command_keeps_existing_files_and_signals_failed_runs(cli, tmp_path):
    out = tmp_path / "runs.parquet"
    command = (
        "sweep",
        FIXTURES / "scenario-1",
        "--vary",
        "train.cars=0,4",
        "--workers",
        1,
        "--out",
        out,
    )
    status, _, err = cli(*command)
    assert (status, len(pd.read_parquet(out))) == (1, 2)
    assert "1 of 2 runs failed" in err
    assert cli(*command)[0] == 2
    assert cli(*command, "--force")[0] == 1
