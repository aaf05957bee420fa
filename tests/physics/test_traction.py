"""Running times and energy under forces, against closed forms and a published track.

Unless changed, the train has 200 t and 100 m, runs at up to 20 m/s, and brakes at 1 m/s².
"""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from lines import line, loop, people, two_way
from networks import links, network, once, trips

import metro_des as md
from metro_des import testing
from metro_des.policies.driving import Driver, Driving

KWH = 3.6e6
UPHILL = {"mass": 200e3, "max_force": 220e3, "resistance": [3000, 0, 30]}
LEVEL = {"mass": 200e3, "max_force": 220e3, "resistance": [4000, 0, 0], "acceleration": 10}
MOTORS = {"mass": 200e3, "rotating_mass": 0.1, "max_force": 262e3, "max_power": 2620e3}


def first_run(scenario):
    return md.simulate(scenario).energy().iloc[0]


def assert_run(run, seconds, **kwh):
    assert run.running_time == pytest.approx(seconds, abs=0.1)
    assert run[list(kwh)].to_dict() == pytest.approx(kwh, rel=0.005)


def test_a_limit_costs_a_second_acceleration():
    limit = [{"start": 800, "end": 1000, "speed": 10}]
    assert_run(
        first_run(line(0, 2000, train__mass=200e3, line__speed_limits=limit)), 140, wheel=19.444
    )


@pytest.mark.parametrize("capacity", [600, 777, 1500])
def test_passengers_power_and_losses(capacity):
    losses = {"efficiency": 0.85, "regeneration": 0.7, "auxiliary_power": 50e3}
    train = MOTORS | losses | {"capacity": capacity}
    run = first_run(line(0, 1000, train=train, demand__passengers=people((0, "AB")) * 600))
    assert_run(run, 70.833, wheel=14.556, drawn=18.108, regenerated=10.189, load=600)


def test_a_climb_on_a_line_and_on_a_network():
    slope = {"start": 0, "end": 1500, "gradient": 0.03}
    on_line = line(0, 1500, train=UPHILL, line__gradients=[slope])
    # The row is written from the top, so it falls.
    down = [slope | {"origin": "B", "destination": "A", "gradient": -0.03}]
    on_network = network(
        links("AB", length=1500), once("AB"), train=UPHILL, network__gradients=down
    )
    for scenario in on_line, on_network:
        assert_run(first_run(scenario), 97.812, wheel=37.35)


def test_the_way_back_runs_down_the_same_hill():
    slope = {"start": 0, "end": 1500, "gradient": 0.03}
    up, down = (
        md.simulate(two_way(0, 1500, train=UPHILL, line__gradients=[slope]))
        .energy()
        .iloc[:2]
        .itertuples()
    )
    falling = first_run(line(0, 1500, train=UPHILL, line__gradients=[slope | {"gradient": -0.03}]))
    assert (down.origin, down.running_time, down.wheel) == (
        "B",
        pytest.approx(falling.running_time),
        pytest.approx(falling.wheel),
    )
    assert down.wheel < up.wheel / 3


def test_the_gradient_is_the_mean_under_the_train():
    # The head ends 50 m up a slope of 0.04, so the train's middle has risen by 50 × 2 / 2 / 100 m.
    train = {"mass": 200e3, "regeneration": 1}
    run = first_run(
        line(train=train, line__gradients=[{"start": 950, "end": 2000, "gradient": 0.04}])
    )
    assert run.wheel - run.regenerated == pytest.approx(200e3 * 9.81 * 0.5 / KWH)


@pytest.mark.parametrize(
    ("margin", "coasting", "seconds", "wheel"),
    [(0, True, 77.734, 12.188), (0.076324, True, 83.667, 9.167), (0.076324, False, 83.667, 9.641)],
)
def test_spare_time_saves_more_by_coasting(margin, coasting, seconds, wheel):
    scenario = line(0, 1169.5, train=LEVEL, driving={"margin": margin, "coasting": coasting})
    assert_run(first_run(scenario), seconds, wheel=wheel)


def test_a_margin_needs_no_mass():
    calls = md.simulate(line(driving__margin=0.1)).calls
    assert calls.arrival[1] - calls.departure[0] == pytest.approx(77)


def test_a_train_brakes_to_keep_its_margin_on_a_long_descent():
    falling = [{"start": 0, "end": 3000, "gradient": -0.05}]
    fastest = line(0, 3000, train=LEVEL, line__gradients=falling)
    slow = fastest.replace({"driving": {"margin": 0.8, "coasting": True}})
    assert first_run(slow).running_time == pytest.approx(1.8 * first_run(fastest).running_time)


def test_a_links_running_time_is_kept_whatever_the_load():
    track, crowd = links("AB", length=1169.5, running_time=83.667), people((0, "AB")) * 200
    empty = network(track, once("AB"), train=LEVEL, driving__coasting=True)
    assert_run(first_run(empty), 83.667, wheel=9.167)
    loaded = first_run(empty.replace({"demand.passengers": crowd}))
    assert loaded.running_time == pytest.approx(83.667)
    assert loaded.wheel > 9.5


def test_a_timetabled_train_coasts_and_a_late_one_does_not():
    track = links("AB", "BC", length=1169.5)
    times = trips("Red", "ABC", [100], link=103.667, dwell=20)
    on_time = network(track, train=LEVEL, network__stop_times=times, driving__coasting=True)
    assert md.simulate(on_time).energy().wheel.tolist() == pytest.approx([9.167] * 2, rel=0.005)
    fault = {"kind": "breakdown", "station": "B", "start": 0, "duration": 60}
    first, late = md.simulate(on_time.replace({"incidents": [fault]})).energy().itertuples()
    assert (first.running_time, late.running_time) == pytest.approx((83.667, 77.734), abs=0.01)
    assert late.wheel == pytest.approx(12.188, rel=0.005)


def test_a_stop_on_the_way_costs_a_second_start():
    fault = {"kind": "breakdown", "train": 0, "start": 70, "duration": 100}
    run = first_run(line(0, 3000, train__mass=200e3, incidents=[fault]))
    assert run.wheel == pytest.approx(2 * 200e3 * 20**2 / 2 / KWH)


@pytest.mark.parametrize("signalling", ["moving-block", "fixed-block"])
def test_a_train_that_a_signal_holds_starts_again_under_its_forces(signalling):
    slope = [{"start": 0, "end": 3000, "gradient": 0.03}]
    fault = {"kind": "breakdown", "train": 0, "start": 120, "duration": 300}
    changes = {"service__dispatches": [0, 90], "signalling": signalling, "incidents": [fault]}
    run = md.simulate(line(0, 3000, train=UPHILL, line__gradients=slope, **changes))
    testing.assert_invariants(run)
    moves = run.events.query("event == 'move' and train == 1")
    assert ((moves.speed == 0) & (moves.position > 500) & (moves.acceleration > 0)).any()
    assert moves.acceleration.max() == pytest.approx(
        (220e3 - 3000) / 200e3 - 9.81 * 0.03, abs=0.002
    )


def test_a_heavy_train_is_late_by_its_running_and_not_by_signals():
    run = md.simulate(line(train=MOTORS, demand__passengers=people((0, "AB")) * 600))
    delays, empty = run.delays().iloc[-1], first_run(line(train=MOTORS))
    assert delays.running == pytest.approx(70.833 - empty.running_time, abs=0.01)
    assert delays.signal == pytest.approx(0, abs=1e-6)


def test_each_lap_of_a_loop_has_the_same_hill():
    hill = [
        {"start": 1500, "end": 2500, "gradient": 0.02},
        {"start": 500, "end": 1500, "gradient": -0.02},
    ]
    runs = md.simulate(
        loop(0, 1000, length=2000, fleet=1, train=UPHILL, line__gradients=hill)
    ).energy()
    assert len(runs) > 30
    assert (runs.groupby("origin").wheel.agg(np.ptp) < 1e-6).all()


def test_each_line_may_have_a_train_of_its_own():
    own = pd.DataFrame(
        {"line": ["AB"], "mass (t)": 200, "max_force (kN)": 220, "resistance": "4000|0|0"}
    )
    track = links("AB", "CD", length=1169.5)
    with pytest.warns(md.ScenarioWarning, match="lines without a mass is not counted: CD"):
        scenario = network(
            track, once("AB"), once("CD"), train={"acceleration": 10}, network__lines=own
        )
    run = md.simulate(scenario)
    assert run.energy().line.tolist() == ["AB"]
    assert run.line_summary().energy.tolist() == pytest.approx([12.188, np.nan], 0.005, nan_ok=True)


class Steady(Driving):
    """A user's own driver, who knows nothing of terrain or load."""

    def driver(self, train):
        return Borrowed(md.Kinematic().driver(train.model_copy(update={"mass": None})))


class Borrowed(Driver):
    def __init__(self, other):
        super().__init__()
        self.other = other

    def _run_freely(self, stop, zones):
        return self.other.free_run(stop, zones)

    def safe_until(self, run, authority):
        return self.other.safe_until(run, authority)

    def plan(self, speed, stop, authority, zones):
        return self.other.plan(speed, stop, authority, zones)

    def stopping_distance(self, speed):
        return self.other.stopping_distance(speed)


def test_a_users_own_driver_keeps_its_motion_and_gets_its_energy():
    runs = md.simulate(
        line(train__mass=200e3, driving=Steady(), service__dispatches=[0, 25])
    ).energy()
    assert_run(runs.iloc[0], 70, wheel=11.111)
    assert len(runs) == 2


@pytest.fixture(scope="module")
def yizhuang():
    alone = {"demand": {}, "service": {"dispatches": [0]}, "warmup": 0, "line.layout": "one-way"}
    return md.load("yizhuang").replace(alone)


def test_yizhuangs_fastest_run(yizhuang):
    runs = md.simulate(yizhuang).energy()
    seconds = [157.4, 85.0, 132.1, 114.7, 71.4, 93.4, 83.1, 86.5, 136.9, 127.3, 119.7, 83.3, 86.4]
    assert runs.running_time.tolist() == pytest.approx(seconds, abs=0.3)
    assert runs.wheel[:3].tolist() == pytest.approx([33.4, 21.7, 21.1], rel=0.01)
    totals = runs[["wheel", "drawn", "regenerated"]].sum().tolist()
    assert totals == pytest.approx([354.2, 506.0, 197.5], rel=0.01)


@pytest.mark.parametrize(("coasting", "wheel"), [(False, 262.7), (True, 219.9)])
def test_yizhuang_with_a_margin(yizhuang, coasting, wheel):
    runs = md.simulate(
        yizhuang.replace({"driving": {"margin": 0.1, "coasting": coasting}})
    ).energy()
    assert runs.running_time.sum() == pytest.approx(1515, abs=0.5)
    assert runs.wheel.sum() == pytest.approx(wheel, rel=0.01)


def test_a_train_follows_a_slower_one_without_pumping_its_brakes():
    fast = once("AB", start=60, line="Fast")
    slow = {"network__lines": [{"line": "AB", "max_speed": 12}]}
    scenario = network(links("AB", length=6000), once("AB"), fast, train=UPHILL, **slow)
    leader, follower = md.simulate(scenario).energy().itertuples()
    assert follower.running_time > 450
    # It needs what the leader does, 7.1 kWh more to reach 20 m/s, and a second start at the end.
    assert follower.wheel < leader.wheel + 7.1 + 6


@pytest.mark.parametrize("seed", range(8))
def test_a_margin_is_kept_on_any_track(seed):
    rng = np.random.default_rng(seed)
    positions = np.append(0, rng.uniform(200, 1500, 25).cumsum())
    edges = np.sort(rng.uniform(0, positions[-1], (150, 2)).ravel())
    slopes = [
        {"start": a, "end": b, "gradient": rng.uniform(-0.05, 0.05)} for a, b in pairwise(edges)
    ]
    limits = [{"start": a, "end": a + 100, "speed": rng.uniform(5, 15)} for a in edges[::20]]
    fastest = line(*positions, train=UPHILL, line__gradients=slopes, line__speed_limits=limits)
    margin = rng.choice([0.02, 0.1, 0.6])
    least, top, coasting = (
        md.simulate(fastest.replace({"driving": driving})).energy()
        for driving in ({}, {"margin": margin}, {"margin": margin, "coasting": True})
    )
    for runs in (top, coasting):
        assert np.allclose(runs.running_time, (1 + margin) * least.running_time, rtol=0, atol=0.05)
    assert (coasting.wheel < top.wheel * 1.005 + 0.01).all()
