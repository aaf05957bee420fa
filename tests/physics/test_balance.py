"""On any track, energy balances and no train has more force or power than its motors."""

import os

import numpy as np
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st
from lines import line, od
from strategies import networks, scenarios

import metro_des as md
from metro_des import testing


def random_train(rng):
    mass = rng.uniform(60e3, 350e3)
    return {
        "mass": mass,
        "max_force": mass * rng.uniform(0.8, 1.4),
        "max_power": mass * rng.uniform(4, 16),
        "resistance": [mass * rng.uniform(0.005, 0.02), rng.uniform(0, 100), rng.uniform(0, 30)],
        "rotating_mass": rng.uniform(0, 0.12),
        "regeneration": 1,
    }


def random_slopes(rng, start, end):
    edges = np.sort(np.append(rng.uniform(start, end, rng.integers(8)), [start, end]))
    slopes = zip(edges, edges[1:], rng.uniform(-0.04, 0.04, len(edges)), strict=False)
    return [{"start": a, "end": b, "gradient": gradient} for a, b, gradient in slopes]


def random_driving(rng):
    return {"margin": rng.choice([0, 0.03, 0.1, 0.5]), "coasting": bool(rng.integers(2))}


@pytest.mark.parametrize("seed", range(25))
def test_traction_equals_braking_resistance_and_the_gain_in_height(seed):
    rng = np.random.default_rng(seed)
    positions = np.append(0, rng.uniform(300, 2500, 3).cumsum())
    slopes = random_slopes(rng, -200, positions[-1] + 200)
    train = random_train(rng) | {"capacity": 300, "acceleration": rng.choice([0.9, 10])}
    scenario = line(
        *positions,
        train=train,
        line__layout="two-way",
        line__turnaround=30,
        line__gradients=slopes,
        line__speed_limits=[{"start": 500, "end": 700, "speed": rng.uniform(5, 20)}],
        service={"dispatches": [0, 45, 300]},
        signalling=rng.choice(["moving-block", "fixed-block"]).item(),
        driving=random_driving(rng),
        demand__od=od(AC=2000, BD=1000, DA=1000),
        duration=1200,
    )
    run = md.simulate(scenario, seed)
    points, at = run.trajectories(0.05), dict(zip("ABCD", positions, strict=True))
    edges = [slopes[0]["start"], *(slope["end"] for slope in slopes)]
    heights = np.cumsum([0, *((s["end"] - s["start"]) * s["gradient"] for s in slopes)])

    def height(head, sense):
        return np.interp(np.linspace(head, head - 100 * sense, 1001), edges, heights).mean()

    for each in run.energy().itertuples():
        own = points[points.train == each.train]
        speed = own.speed[own.time.between(each.departure, each.departure + each.running_time)]
        resisted = (np.polyval(train["resistance"][::-1], speed) * speed).sum() * 0.05
        start, end = at[each.origin], at[each.destination]
        rise = height(end, np.sign(end - start)) - height(start, np.sign(end - start))
        lifted = (train["mass"] + 70 * each.load) * 9.81 * rise
        spent = each.regenerated + (resisted + lifted) / 3.6e6
        assert each.wheel == pytest.approx(spent, rel=1e-4, abs=1e-3)
    assert_within_motors(run, train)


def assert_within_motors(run, train):
    efforts = run.record.energy.efforts
    moves = efforts.metres > 1e-3
    force, speed = efforts.force[moves], efforts.metres[moves] / efforts.seconds[moves]
    assert force.max(initial=0) < 1.02 * train["max_force"]
    assert (force * speed).max(initial=0) < 1.02 * train["max_power"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::metro_des.errors.ScenarioWarning")
@settings(
    max_examples=int(os.environ.get("SCENARIOS", "80")), suppress_health_check=list(HealthCheck)
)
@given(scenarios() | networks(), st.integers(0, 999))
def test_any_scenario_keeps_its_invariants_under_forces(keys, seed):
    rng = np.random.default_rng(seed)
    train = random_train(rng)
    changes = {f"train.{key}": value for key, value in train.items()}
    if "line" in keys:
        end = keys["line"].get("length", keys["line"]["stations"][-1]["position"])
        changes["line.gradients"] = random_slopes(rng, 0, end)
    else:
        first = keys["network"]["links"][0]
        ends = {key: first[key] for key in ("origin", "destination")}
        changes["network.gradients"] = [ends | each for each in random_slopes(rng, 0, 140)]
    try:
        run = md.simulate(
            md.Scenario.from_dict(keys | {"driving": random_driving(rng)}).replace(changes)
        )
    except md.ScenarioError as error:
        assume(not any(words in str(error) for words in ("leaves no train", "no route from")))
        assume("bunched" not in keys.get("service", {}))
        raise
    testing.assert_invariants(run)
    assert_within_motors(run, train)
    assert run.power(7).drawn.sum() * 7 / 3.6e6 >= run.energy().drawn.sum() - 1e-6
    assert run.waits().waited_for.notna().all()
    assert np.isfinite(md.capacity(run.scenario).capacity).all()
