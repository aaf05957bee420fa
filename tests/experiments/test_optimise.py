"""The search finds what a full sweep finds, in fewer runs."""

import pytest
from lines import line, od

import metro_des as md
from metro_des.studies.victoria import paper

GRID = {"service.headway": range(60, 601, 15)}


@pytest.fixture(scope="module")
def scenario():
    return line(service={"headway": 120}, demand__od=od(AB=500), economics__cost_coefficient=2)


@pytest.fixture(scope="module")
def means(scenario):
    table = md.sweep(scenario, GRID, replications=5, workers=1)
    return table.groupby("service.headway").mean(numeric_only=True)


def test_the_best_headway_is_confirmed_on_fresh_seeds(scenario, means):
    found = md.optimise(scenario, GRID, workers=1)
    headway = found.best["service.headway"]
    assert found.scenario.service.headway == headway
    assert means.mdp[headway] >= 0.99 * means.mdp.max()
    assert len(found.runs) < 5 * len(means) / 4
    fresh = found.runs.query("replication >= 5")
    assert (set(fresh["service.headway"]), len(fresh)) == ({headway}, 5)
    assert found.low < found.mean == pytest.approx(fresh.mdp.mean())
    assert found.runs.groupby("replication").passengers.nunique().max() == 1


def test_a_limit_moves_the_answer_to_its_edge(scenario, means):
    found = md.optimise(scenario, GRID, "profit", limits={"mean_wait": 90}, workers=1)
    assert found.best["service.headway"] == means.query("mean_wait <= 90").profit.idxmax()
    assert found.feasible


def test_a_fleet_size_is_a_limit_too():
    scenario = line(0, 5000, service={"headway": 120}, demand__od=od(AB=500))
    # A train is in service for 310 s, so two of them allow a headway of 155 s.
    assert md.optimise(scenario, GRID, "mean_wait", limits={"fleet": 2}, workers=1).best == {
        "service.headway": 165
    }


def test_limits_that_nothing_keeps_are_reported(scenario):
    with pytest.warns(md.ScenarioWarning, match="does not keep the limits"):
        found = md.optimise(scenario, GRID, limits={"mean_wait": (None, 1)}, workers=1)
    assert (found.feasible, found.best) == (False, {"service.headway": 60})


def test_several_axes_and_a_criterion_of_ones_own(scenario):
    def bowl(result):
        plan = result.run.scenario
        miss = (plan.economics.fare - 7) ** 2 + (plan.dwell.seconds - 31) ** 2
        return {"miss": miss + (plan.signalling.kind != "fixed-block")}

    grid = {
        "economics.fare": range(30),
        "dwell.seconds": range(60),
        "signalling": ["moving-block", "fixed-block"],
    }
    found = md.optimise(
        scenario.replace({"duration": 60}), grid, "miss", goal="min", measure=bowl, workers=1
    )
    assert found.best == {"economics.fare": 7, "dwell.seconds": 31, "signalling": "fixed-block"}
    assert len(found.runs) < 80


def test_the_front_trades_one_criterion_for_the_other(scenario):
    front = md.optimise(
        scenario, GRID, "profit", against="mean_wait", replications=3, workers=1
    ).front
    assert len(front) >= 5
    assert front.mean_wait.is_monotonic_increasing
    assert front.profit.is_monotonic_increasing
    assert front["service.headway"].iloc[0] == 60
    assert (front.profit_low < front.profit_high).all()
    assert md.plot.trade_off(front).get_xlabel() == "Mean wait (s)"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"limits": {"max_on_platfrom": 5}}, "did you mean 'max_on_platform'"),
        ({"limits": {"fleet": "few"}}, "must be a maximum"),
    ],
)
def test_mistakes_are_named(scenario, options, message):
    with pytest.raises(md.ScenarioError, match=message):
        md.optimise(scenario, GRID, workers=1, **options)


@pytest.mark.slow
@pytest.mark.parametrize(("capacity", "demand"), paper.PANDEMIC)
def test_the_pandemic_cases_in_a_quarter_of_the_runs(victoria, capacity, demand):
    scenario = victoria.replace({paper.CAPACITY: capacity, paper.DEMAND: demand})
    plans = {paper.SCHEME: paper.SCHEMES, paper.HEADWAY: paper.HEADWAYS}
    table = md.sweep(scenario, plans, replications=3)
    found, means = (
        md.optimise(scenario, plans, replications=3),
        table.groupby(list(plans)).mdp.mean(),
    )
    assert means[tuple(found.best.values())] >= 0.99 * means.max()
    assert len(found.runs) <= len(table) / 4
