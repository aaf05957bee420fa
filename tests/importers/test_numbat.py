"""Importing TfL's NUMBAT files, and starting a project of one's own."""

import pandas as pd
import pytest

import metro_des as md


@pytest.fixture
def numbat(cli, victoria, tmp_path):
    """Import with a table of the Victoria line's stations, unless another has been written."""
    stations = tmp_path / "positions.csv"
    pd.DataFrame(victoria.to_dict()["line"]["stations"]).to_csv(stations, index=False)
    out = ("--stations", stations, "--out", tmp_path / "out")
    return lambda *arguments: cli("import", "numbat", *arguments, *out)


def test_the_victoria_lines_northbound_peak(numbat, shared_data, tmp_path):
    status, printed, _ = numbat(shared_data / "numbat", "--line", "Victoria", "--direction", "NB")
    scenario = md.load(tmp_path / "out")
    assert (status, "131,493 boardings" in printed) == (0, True)
    assert scenario.demand.counts["boardings"].sum() * 3 == pytest.approx(131_493, abs=1)
    assert len(md.simulate(scenario).itineraries) == pytest.approx(131_493, rel=0.01)


def test_the_2019_csv_is_read_as_it_stands(numbat, shared_data, tmp_path):
    numbat(
        shared_data / "numbat" / "NBT19MTT_Outputs.csv",
        "--line",
        "victoria line",
        "--direction",
        "northbound",
    )
    loads = pd.read_csv(tmp_path / "out" / "loads.csv", index_col=["origin", "destination"]).load
    assert loads["Warren Street", "Euston"] == 67_835


def test_another_line_imports_and_runs_with_its_stations_listed_backwards(
    numbat, cli, shared_data, tmp_path
):
    (tmp_path / "positions.csv").write_text("Station;km\nWaterloo;0\nBank and Monument;2,37\n")
    options = ("--line", "Waterloo & City", "--direction", "WB", "--period", "17:00-18:30")
    assert numbat(shared_data / "numbat", *options)[0] == 0
    scenario = md.load(tmp_path / "out")
    assert (scenario.line.names[1], scenario.line.positions, scenario.duration) == (
        "Waterloo",
        [0, 2370],
        5400,
    )
    assert cli("run", tmp_path / "out")[0] == 0


@pytest.mark.parametrize(
    ("line", "period", "message"),
    [
        ("Northern", "Late", "Northern branches or loops at"),
        ("Victori", "Late", "did you mean 'Victoria'"),
        ("Jubilee", "Late", "has no station 'Stratford'"),
        ("Victoria", "16:05-17:00", "unknown period"),
    ],
)
def test_what_cannot_be_imported_says_why(numbat, shared_data, line, period, message):
    source = shared_data / "numbat" / "NBT19MTT_Outputs.csv"
    status, _, err = numbat(source, "--line", line, "--direction", "NB", "--period", period)
    assert (status, message in err) == (2, True)


def test_a_new_project_runs_as_it_is_and_is_not_overwritten(cli, tmp_path):
    assert cli("new", tmp_path)[0] == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "demand.csv",
        "scenario.toml",
        "stations.csv",
    ]
    assert md.appraise(md.load(tmp_path)).summary().travellers > 1000
    (tmp_path / "stations.csv").write_text("mine")
    status, _, err = cli("new", tmp_path)
    assert (status, "--force" in err, (tmp_path / "stations.csv").read_text()) == (2, True, "mine")
