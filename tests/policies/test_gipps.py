"""Gipps driving against its published equations, and against itself stepped at every τ."""

import math

import numpy as np
import pandas as pd
import pytest
from lines import breakdown, line, random_scenario

import metro_des as md

TAU = 2 / 3
STOCK = {"length": 150, "max_speed": 13, "acceleration": 3.8, "braking": 1.15}


def path(*positions, **changes):
    return md.simulate(line(*positions, train=STOCK, driving="gipps", **changes)).trajectories(TAU)


def test_a_run_follows_the_equations_step_by_step():
    x, u, b, steps = 0.0, 0.0, -1.15, []
    while 600 - x > 1:
        steps.append((x, u))
        free = u + 2.5 * 3.8 * TAU * (1 - u / 13) * math.sqrt(0.025 + u / 13)
        safe = b * TAU + math.sqrt(b * b * TAU * TAU - b * (2 * (600 - x) - u * TAU))
        x, u = x + (u + min(free, safe)) * TAU / 2, min(free, safe)
    run = path(0, 600)[30:]
    assert run[["position", "speed"]][: len(steps)].to_numpy() == pytest.approx(
        np.array(steps), abs=1e-5
    )
    assert run.position.iloc[-1] == pytest.approx(600, abs=1e-6)


def test_the_phantom_obstacle_stops_a_train_in_82_metres():
    run = path(0, 5000, incidents=[breakdown(0, 100, 200)]).set_index("time").position
    assert run[250:].iloc[0] - run[99.9:].iloc[0] == pytest.approx(13 * TAU + 13**2 / 2.3)


def test_a_follower_stands_the_safe_distance_behind_the_tail():
    run = path(0, 5000, service__dispatches=[0, 100], incidents=[breakdown(0, 200, 900)])
    assert -run.query("999.9 < time < 1000.1").position.diff().iloc[1] == pytest.approx(300)


def test_following_at_speed_gives_credit_for_the_leaders_braking_distance():
    run = path(0, 20_000, service__dispatches=[0, 1], dwell__seconds=0)
    gap = -run.query("999.9 < time < 1000.1").position.diff().iloc[1] - 150
    least = 150 + 1.5 * TAU * 13 + 13**2 / 2.3 - 13**2 / 6
    assert least - 1e-6 <= gap < 150 + 1.5 * TAU * 13 + 13**2 / 2.3


def test_a_short_line_of_vision_caps_the_speed():
    speed = path(0, 5000, driving__vision=50).speed[300]
    assert 1.5 * TAU * speed + speed**2 / 2.3 == pytest.approx(50)


def test_a_driver_may_not_expect_gentler_braking_than_trains_have():
    with pytest.raises(md.ScenarioError, match=r"driving\.expected_braking = 0\.5: must be at"):
        line(driving=md.Gipps(expected_braking=0.5))


@pytest.mark.filterwarnings("ignore:.*(had no effect|no empty train)")
@pytest.mark.parametrize("seed", range(25))
def test_skipping_steps_changes_nothing(seed):
    changes = {"driving": md.Gipps(), "stopping": "all-stops", "duration": 400}
    scenario = random_scenario(seed).replace(changes)
    skipped, stepped = (
        md.simulate(scenario.replace({"driving.every_step": every}), seed)
        for every in (False, True)
    )
    pd.testing.assert_frame_equal(skipped.calls, stepped.calls, rtol=0, atol=1e-6)
