"""Power over time, and what it costs. A start to 20 m/s takes 20 s and 11.11 kWh, at 200 kN."""

import numpy as np
import pytest
from lines import line, two_way
from networks import network, once

import metro_des as md

START = 200e3 * 20**2 / 2 / 3.6e6
TRAIN = {"mass": 200e3, "regeneration": 0.5}


def test_power_grows_with_speed_and_adds_up_to_the_energy():
    run = md.simulate(line(train=TRAIN | {"efficiency": 0.8}))
    power = run.power().set_index("time")
    assert power.drawn[[20, 39, 40]].tolist() == pytest.approx([0.125e6, 4.875e6, 0])
    assert power.regenerated[70] == pytest.approx(0.5 * 200e3 * 19.5)
    assert run.summary().peak_power == pytest.approx(4.875e6)
    for step in (1, 0.3, 45):
        assert run.power(step).drawn.sum() * step / 3.6e6 == pytest.approx(START / 0.8)


def test_a_train_cannot_use_its_own_braking_energy():
    summary = md.simulate(line(0, 300, train=TRAIN | {"auxiliary_power": 50e3})).summary()
    assert summary.energy_regenerated > 0
    assert summary.share_reused == 0


def test_a_train_that_starts_takes_from_one_that_brakes():
    # One offers 100 kN × (20 − t), and the other wants 200 kN × t. They are equal at t = 20/3.
    run = md.simulate(line(0, 1000, train=TRAIN, service__dispatches=[0, 50]))
    reused = 20 * (200e3 * 20 / 3) / 2 / 3.6e6
    summary = run.summary()
    assert summary.share_reused == pytest.approx(reused / START, rel=0.005)
    assert summary.energy == pytest.approx(2 * START - reused, rel=0.001)
    for step in (1, 60, 900):
        assert run.power(step).power.sum() * step / 3.6e6 == pytest.approx(summary.energy)


def test_lines_do_not_share_braking_energy():
    run = md.simulate(network("AB CD", once("AB"), once("CD", start=50), train=TRAIN))
    assert run.line_summary().share_reused.tolist() == [0, 0]
    assert run.summary().energy == pytest.approx(2 * START)


def test_auxiliaries_run_for_as_long_as_a_train_is_in_service():
    usual = two_way(train=TRAIN, service={"headway": 300}, warmup=600)
    off, on = (
        md.simulate(usual.replace({"train.auxiliary_power": w})).summary() for w in (0, 40e3)
    )
    assert on.energy_drawn - off.energy_drawn == pytest.approx(40 * on.train_hours)


def test_only_the_window_counts():
    # In the first 10 s of its start, the train reaches half its speed.
    summary = md.simulate(line(train=TRAIN, warmup=30)).summary()
    assert summary.energy == pytest.approx(0.75 * START)


def test_energy_is_in_the_operating_cost_and_in_mdp():
    grid = {"economics.cost_per_kwh": [0, 0.3]}
    free, dear = md.sweep(line(train=TRAIN), grid, replications=1, workers=1).itertuples()
    assert dear.energy_cost == pytest.approx(0.3 * START)
    assert dear.operating_cost - free.operating_cost == pytest.approx(0.3 * START)
    assert dear.mdp - free.mdp == pytest.approx(-1.2 * 0.3 * START)


def test_a_saved_run_has_the_same_energy(tmp_path):
    run = md.simulate(md.load("yizhuang").replace({"duration": 300, "driving.margin": 0.05}))
    run.save(tmp_path)
    again = md.open_run(tmp_path)
    assert again.energy().equals(run.energy())
    assert again.summary().energy == run.summary().energy > 0


def test_without_a_mass_there_is_no_energy():
    run = md.simulate(line())
    assert "energy" not in run.summary()
    for table in (run.energy, run.power):
        with pytest.raises(md.ScenarioError, match=r"train\.mass: is required for energy"):
            table()


@pytest.mark.parametrize("step", [0, -1, np.nan, "1", 1e-9])
def test_a_bad_step_is_refused(step):
    with pytest.raises(md.ScenarioError, match="step = "):
        md.simulate(line(train=TRAIN)).power(step)


def test_the_figures_show_coasting_height_and_power():
    coasting = {"driving": {"margin": 0.1, "coasting": True}, "duration": 600}
    run = md.simulate(md.load("yizhuang").replace(coasting))
    ax = md.plot.speed_profile(run)
    assert {"coasting", "height", "speed limit"} < set(ax.get_legend_handles_labels()[1])
    speeds = next(each for each in ax.lines if each.get_label() == "coasting").get_ydata()
    assert 0.3 < np.isfinite(speeds).mean() < 0.6
    assert f"Peak {run.summary().peak_power / 1e6:.1f} MW" in md.plot.power(run).get_title()
