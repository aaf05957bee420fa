"""The command line."""

import json
import subprocess
import sys

import pandas as pd
import pytest

import metro_des as md

SHORT = ("victoria", "--set", "duration=300")


def test_run_prints_the_summary(cli):
    status, out, err = cli("run", *SHORT)
    assert (status, err) == (0, "")
    assert all(name in out for name in ("mdp", "travellers", "max_on_platform"))


def test_json_is_the_appraisal_of_the_changed_scenario(cli, victoria, tmp_path):
    settings = ("--set", "signalling.kind=fixed-block", "--set", "train.capacity = 290")
    status, out, _ = cli(
        "run", *SHORT, *settings, "--seed", 3, "--json", "--out", tmp_path, "--csv"
    )
    changes = {"duration": 300, "signalling": "fixed-block", "train.capacity": 290}
    result = md.appraise(victoria.replace(changes), seed=3)
    assert (status, json.loads(out)) == (0, result.summary().to_dict())
    assert md.open_run(tmp_path).itineraries.equals(result.run.itineraries)
    assert pd.read_csv(tmp_path / "passengers.csv").surplus.sum() == pytest.approx(
        result.consumer_surplus
    )


def test_json_has_null_for_a_mean_of_nobody(cli):
    assert (
        json.loads(cli("run", *SHORT, "--set", "demand.scale=0", "--json")[1])["mean_wait"] is None
    )


def test_check_and_list_describe(cli):
    assert "16 stations over 21.25 km" in cli("check", "victoria")[1]
    assert "Victoria line" in cli("list")[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("run", "missing.toml"), "there is no file missing.toml"),
        (("run", "victoria", "--set", "train.capacity=-1"), "train.capacity = -1"),
        (("run", "victoria", "--set", "headway"), "must be KEY=VALUE"),
        (("run", "victoria", "--method", "removel"), "did you mean 'removal'"),
        (("run", "victoria", "--seed", "-1"), "seed = -1"),
        (("run", "victoria", "--out", __file__), "it is a file"),
        (("check", "victoria", "--set", "demand.scale=1e9"), "the limit is 20,000,000"),
    ],
)
def test_a_mistake_is_one_line_and_status_2(cli, arguments, message):
    status, out, err = cli(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_help_loads_neither_pandas_nor_matplotlib():
    command = [sys.executable, "-X", "importtime", "-m", "metro_des", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Usage: metro-des" in done.stdout
    assert not any(heavy in done.stderr for heavy in ("pandas", "matplotlib", "numpy"))


@pytest.mark.parametrize("command", ["run", "sweep", "new", "study", "import gtfs"])
def test_a_missing_argument_is_named(cli, command):
    status, _, err = cli(*command.split())
    assert (status, "Missing argument" in err) == (2, True)
