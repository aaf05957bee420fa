"""The findings of Singh, Hörcher and Graham (2023), as checks on the bundled scenario."""

import pandas as pd
import pytest

from metro_des.studies.victoria import fit, page, paper, readings, run_grid, tables


@pytest.fixture(scope="module")
def runs():
    return run_grid(multipliers=[1])


@pytest.fixture(scope="module")
def best(runs):
    return tables.table_1(runs).set_index(tables.CASE)


@pytest.mark.slow
class TestFindings:
    def test_the_best_headway_falls_as_demand_rises(self, best):
        for capacity in paper.CAPACITIES:
            headways = best.headway[capacity]
            assert headways.is_monotonic_decreasing
            assert headways[0.35] > headways[1.0]

    def test_the_best_headway_grows_with_capacity(self, best):
        assert (best.headway[290] >= best.headway[180]).all()
        assert best.headway[290].sum() > best.headway[180].sum()
        assert best.headway[1000, 1.0] > best.headway[290, 1.0]

    def test_fixed_block_is_clearly_worse_at_high_demand(self, runs, best):
        fixed = runs.query("scheme == 'FB' and demand >= 0.75 and capacity < 1000")
        assert (fixed.groupby(tables.CASE).mdp.max() / best.mdp).max() < 0.7

    def test_skip_stop_is_never_best(self, runs):
        assert "skip-stop" not in set(runs.scheme[runs.groupby(tables.CASE).mdp.idxmax()])

    def test_profit_is_highest_with_the_fewest_trains(self, runs):
        assert set(tables.table_4(runs).query("criterion == 'profit'").headway) == {240}

    def test_platforms_are_emptiest_at_or_near_the_shortest_headway(self, runs):
        assert tables.table_4(runs).query("criterion == 'max_on_platform'").headway.max() <= 80

    def test_the_crowding_multiplier_changes_the_best_mdp_little(self):
        runs = run_grid([60, 80, 100, 140], multipliers=[0, 5])
        best = tables.table_2(runs).pivot(index=tables.CASE, columns="multiplier", values="mdp")
        assert 0 < (1 - best[5] / best[0]).abs().mean() < 0.15

    def test_the_best_plans_are_near_the_papers(self, runs):
        # One replication, so a point more is allowed than the study's 25%.
        score = tables.agreement(runs)
        assert score.best_mdp_error <= 0.26
        assert score.headways_within_30 >= 8

    def test_the_constants_in_use_are_what_the_fit_gives(self, victoria):
        found, in_use = fit.fit_constants(), fit.FITTED["removal"]
        assert found[:3] == pytest.approx(in_use, rel=0.01)
        assert found.mdp_error <= 0.12
        economics = victoria.economics
        assert (economics.cost_coefficient, economics.returns_to_density) == in_use[1:]

    def test_a_reading_is_fitted_afresh_and_predicts_the_best_mdp(self):
        usual, linear = (
            readings.try_reading(readings.READINGS[name])
            for name in ("as it stands", "constant returns")
        )
        assert usual["period"] == pytest.approx(fit.FITTED["removal"][0], rel=0.05)
        assert linear["returns_to_density"] == 1
        assert linear["best_mdp_bias"] < usual["best_mdp_bias"] < 0

    def test_the_command_writes_the_tables_and_the_page(self, cli, tmp_path, monkeypatch):
        monkeypatch.setattr(page, "_QUICK_HEADWAYS", (100, 240))
        status, out, _ = cli("study", "victoria", "--out", tmp_path, "--quick", "--replications", 1)
        assert (status, out) == (0, f"The results are in {tmp_path / 'index.html'}\n")
        sizes = [len(pd.read_csv(tmp_path / f"table-{number}.csv")) for number in (1, 2, 3, 4)]
        assert sizes == [9, 16, 8, 32]
        html = (tmp_path / "index.html").read_text("utf-8")
        assert html.count("data:image/png") == 4
        assert "343,000" in html


def test_a_study_does_not_overwrite_a_users_files(cli, tmp_path):
    (tmp_path / "runs.csv").write_text("mine")
    status, _, err = cli("study", "victoria", "--out", tmp_path)
    assert (status, [entry.name for entry in tmp_path.iterdir()]) == (2, ["runs.csv"])
    assert "name a new folder" in err
