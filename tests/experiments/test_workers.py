"""Workers run the caller's code in the caller's folder, and a mishap costs as little as it can."""

import importlib
import os
import subprocess
import sys
import threading
import warnings
from pathlib import Path

import pandas as pd
import pytest
from lines import line, od
from waiting import wait_until

import metro_des as md

SCENARIO = Path(__file__).parents[1] / "fixtures" / "scenario-1"
SMALL = line(duration=600, service={"headway": 200}, demand__od=od(AB=60))
POLICY = """import metro_des as md
class Mine(md.Controller):
    def hold(self, view):
        import own_settings
        return {} + own_settings.EXTRA
"""


@pytest.fixture
def own_folder(tmp_path, monkeypatch):
    """A folder for the user's own modules."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    yield tmp_path
    for name in ("own_policy", "own_settings"):
        sys.modules.pop(name, None)


def holds(policy, **options):
    def longest(result):
        return {"hold": result.run.calls.hold.max()}

    scenario = SMALL.replace({"control": policy})
    return set(md.sweep(scenario, replications=4, measure=longest, **options).hold)


@pytest.mark.slow
def test_workers_run_the_code_that_the_caller_has_now(own_folder):
    (own_folder / "own_settings.py").write_text("EXTRA = 0")
    (own_folder / "own_policy.py").write_text(POLICY.format(1))
    module = importlib.import_module("own_policy")
    assert holds(module.Mine(), workers=2) == {1}
    (own_folder / "own_policy.py").write_text(POLICY.format(20))
    assert holds(module.Mine(), workers=2, checkpoint=own_folder / "runs.jsonl") == {1}
    (own_folder / "own_settings.py").write_text("EXTRA = 10")
    importlib.reload(module)
    assert holds(module.Mine(), workers=2) == {30}
    with pytest.raises(md.ScenarioError, match="control changed"):
        holds(module.Mine(), checkpoint=own_folder / "runs.jsonl")


def test_workers_read_tables_from_the_current_folder(tmp_path, monkeypatch):
    for rate in (0, 600):
        (folder := tmp_path / str(rate)).mkdir()
        (folder / "od.csv").write_text(f"origin,destination,rate\nA,B,{rate}\n")
        monkeypatch.chdir(folder)
        runs = md.sweep(SMALL, {"demand.od": ["od.csv"]}, replications=4, workers=2)
        assert ((runs.passengers > 0) == bool(rate)).all()


def test_a_worker_that_dies_costs_only_its_own_row():
    def dies(result):
        if result.run.scenario.train.cars == 3:
            os._exit(9)
        return {}

    with pytest.warns(md.ScenarioWarning, match="1 of 6 runs failed.*the worker died"):
        runs = md.sweep(SMALL, {"train.cars": range(1, 7)}, workers=2, measure=dies)
    assert runs.mdp.isna().tolist() == [False, False, True, False, False, False]


@pytest.mark.parametrize("workers", [1, 2])
def test_the_warnings_of_the_runs_reach_the_caller_once(workers):
    def grumbles(_):
        warnings.warn("my own doubt", FutureWarning, stacklevel=1)
        return {}

    with pytest.warns(FutureWarning, match="my own doubt") as heard:
        runs = md.sweep(SMALL, replications=4, workers=workers, measure=grumbles)
    assert len(heard) == 1
    assert runs.error.isna().all()


def test_what_cannot_be_sent_to_a_worker_is_refused_in_words():
    lock = threading.Lock()
    with pytest.raises(md.ScenarioError, match=r"cannot be sent.*workers=1"):
        md.sweep(SMALL, replications=2, workers=2, measure=lambda _: {"held": lock.locked()})


@pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="it looks processes up in /proc")
@pytest.mark.parametrize("ending", ["terminate", "kill"])
@pytest.mark.slow
def test_workers_end_when_the_caller_is_ended(ending, tmp_path):
    script = f"""import os, pathlib, time, metro_des as md
def stuck(_):
    pathlib.Path(str(os.getpid())).touch()
    time.sleep(600)
md.sweep(md.load({str(SCENARIO)!r}), replications=2, workers=2, measure=stuck)
"""

    def is_running(pid):
        try:
            return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
        except OSError:
            return False

    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path) as caller:
        try:
            wait_until(lambda: len(list(tmp_path.iterdir())) == 2)
            assert all(is_running(file.name) for file in tmp_path.iterdir())
        finally:
            getattr(caller, ending)()
    wait_until(lambda: not any(is_running(file.name) for file in tmp_path.iterdir()))


def test_a_cluster_with_one_thread_still_makes_the_runs():
    distributed = pytest.importorskip("distributed", reason="Dask is not installed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=1, **options) as cluster,
        cluster.get_client() as client,
    ):
        runs = md.sweep(
            SMALL, replications=3, cluster=client, measure=lambda _: {"pid": os.getpid()}
        )
    assert runs.pid.notna().all()
    assert os.getpid() not in set(runs.pid)


@pytest.mark.parametrize("writer", ["to_csv", "to_parquet"])
def test_a_write_that_fails_leaves_the_old_table_and_prints_the_new(
    writer, cli, tmp_path, monkeypatch
):
    write = getattr(pd.DataFrame, writer)

    def fills_the_disk(table, path, **options):
        if not isinstance(path, Path):
            return write(table, path, **options)
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (out := tmp_path / f"runs.{writer[3:]}").write_text("old")
    monkeypatch.setattr(pd.DataFrame, writer, fills_the_disk)
    status, printed, err = cli("sweep", SCENARIO, "--out", out, "--force")
    assert (status, "No space left" in err, printed.count("\n")) == (2, True, 2)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_redirected_table_keeps_its_names_whatever_the_code_page(tmp_path):
    (tmp_path / "grid.toml").write_text('[plan]\n"早" = {}\n"晚" = {}\n', encoding="utf-8")
    command = [sys.executable, "-m", "metro_des", "sweep", SCENARIO, "--workers", "1"]
    out = subprocess.check_output(
        [*command, "--grid", tmp_path / "grid.toml"],
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
    )
    assert [row[0] for row in out.decode().splitlines()[1:]] == ["早", "晚"]
