"""Paired comparisons, against SciPy's tests and against their own promised coverage."""

from io import StringIO

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import metro_des as md


def swept(**cells):
    rows = [
        (name, n, 100 + n, value)
        for name, values in cells.items()
        for n, value in enumerate(values)
    ]
    table = pd.DataFrame(rows, columns=["plan", "replication", "seed", "mdp"])
    return table.assign(mean_wait=table.mdp, own=table.mdp)


TABLE = swept(a=[10, 50, 90, 30], b=[11, 52, 91, 32], c=[14, 47, 93, 29])


def test_pairing_finds_a_small_steady_difference_in_large_noise():
    ranking = md.compare(TABLE.sample(frac=1, random_state=0)).set_index("plan")
    assert ranking.index.tolist() == ["b", "c", "a"]
    assert (ranking.best.tolist(), ranking.tied.tolist()) == (
        [True, False, False],
        [True, True, False],
    )
    paired = stats.ttest_rel(TABLE.mdp[:4], TABLE.mdp[4:8]).confidence_interval()
    assert ranking.loc["a", ["difference_low", "difference_high"]].tolist() == pytest.approx(paired)
    alone = stats.ttest_1samp(TABLE.mdp[:4], 0).confidence_interval()
    assert ranking.loc["a", ["low", "high"]].tolist() == pytest.approx(alone)


def test_a_table_that_has_been_through_csv_ranks_the_same():
    assert md.compare(pd.read_csv(StringIO(TABLE.to_csv()))).equals(md.compare(TABLE))


def test_the_criterion_sets_the_direction():
    assert (
        md.compare(TABLE, "mean_wait").plan[0]
        == md.compare(TABLE, "own", goal="min").plan[0]
        == "a"
    )


@pytest.mark.parametrize("baseline", ["a", ("a",), {"plan": "a"}])
def test_differences_may_be_from_a_baseline(baseline):
    assert md.compare(TABLE, baseline=baseline).difference.tolist() == [1.5, 0.75, 0]


def test_each_circumstance_has_its_own_ranking():
    both = pd.concat({"low": TABLE, "high": TABLE.eval("mdp = -mdp")}, names=["demand"])
    ranking = md.compare(both.reset_index("demand"), within="demand")
    assert ranking.query("best")[["demand", "plan"]].values.tolist() == [
        ["low", "b"],
        ["high", "a"],
    ]


def test_a_cell_with_a_failed_run_is_shown_but_not_ranked():
    ranking = md.compare(swept(a=[1, 2, 3], lucky=[9, np.nan, 9], b=[np.nan] * 3))
    assert ranking[["plan", "failed", "best"]].values.tolist() == [
        ["a", 0, True],
        ["lucky", 1, False],
        ["b", 3, False],
    ]


def test_one_replication_tells_nothing_and_says_so():
    with pytest.warns(md.ScenarioWarning, match="cannot tell .* only one replication"):
        ranking = md.compare(swept(a=[1], b=[100]))
    assert ranking[["plan", "tied", "verdict"]].values.tolist() == [
        ["b", True, "best"],
        ["a", False, "cannot tell"],
    ]
    assert ranking.low.isna().all()


def test_infinite_values_are_ranked_but_not_called_a_tie():
    table = swept(failed=[np.nan] * 3, never=[np.inf] * 3, once=[5, np.inf, 6], soon=[1, 2, 3])
    with pytest.warns(md.ScenarioWarning, match="cannot tell whether 2 .* infinite"):
        ranking = md.compare(table, "own", goal="min")
    assert ranking.plan.tolist() == ["soon", "never", "once", "failed"]
    assert ranking.verdict.tolist() == ["best", "cannot tell", "cannot tell", "failed"]
    with pytest.warns(md.ScenarioWarning, match="cannot tell"):
        assert md.compare(table[:9], "own", goal="min").query("best").plan.tolist() == ["never"]


def test_ranking_on_a_time_warns_when_plans_carry_different_numbers():
    carried = TABLE.plan.map({"a": 600, "b": 1000, "c": 1000})
    with pytest.warns(md.ScenarioWarning, match=r"from 600 \(a\) to 1,000 \(b\)"):
        md.compare(TABLE.assign(travellers=carried), "mean_wait")
    with pytest.warns(md.ScenarioWarning, match="give up, from 0 .* to 400"):
        md.compare(TABLE.assign(travellers=1000, gave_up=1000 - carried), "mean_wait")
    # Warnings are errors here: MDP allows for who is carried, and 1% is no clear difference.
    md.compare(TABLE.assign(travellers=carried), "mdp")
    md.compare(TABLE.assign(travellers=carried.clip(990)), "mean_wait")


@pytest.mark.slow
def test_simultaneous_intervals_hold_though_the_baseline_is_picked_from_the_data():
    random, differences, means = np.random.default_rng(0), [], []
    for _ in range(150):
        table = swept(**dict(zip("abcdefghij", random.normal(size=(10, 5)), strict=True)))
        ranking = md.compare(table, confidence=0.7, simultaneous=True)
        differences.append((ranking.difference_high >= 0).all())
        means.append((ranking.low * ranking.high <= 0).all())
    assert min(np.mean(differences), np.mean(means)) >= 0.7


@pytest.mark.parametrize(("simultaneous", "expected"), [(False, 0.50), (True, 0.82)])
@pytest.mark.slow
def test_simultaneous_intervals_all_hold_at_once(simultaneous, expected):
    random, options = np.random.default_rng(0), {"confidence": 0.8, "simultaneous": simultaneous}
    held = []
    for _ in range(120):
        table = swept(**dict(zip("abcde", random.normal(size=(5, 6)), strict=True)))
        ranking = md.compare(table, baseline="a", **options)
        held.append((ranking.difference_low * ranking.difference_high <= 0).all())
    assert np.mean(held) == pytest.approx(expected, abs=0.11)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"criterion": "mpd"}, "did you mean 'mdp'"),
        ({"criterion": "own"}, "say whether the best own is"),
        ({"baseline": "z"}, "must name one cell"),
        ({"within": "plans"}, "did you mean 'plan'"),
        ({"within": "plan"}, "nothing to compare"),
        ({"confidence": 95}, "such as 0.95"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(md.ScenarioError, match=message):
        md.compare(TABLE, **options)


@pytest.mark.parametrize(
    ("criterion", "words"),
    [
        ("mdp", ["worse", "tied", "tied", "better"]),
        ("mean_wait", ["better", "tied", "tied", "worse"]),
    ],
)
def test_each_plan_is_judged_against_the_baseline(criterion, words):
    values = {"low": [1, 2, 3], "base": [11, 12, 13.1], "near": [12, 11, 13], "high": [21, 22, 23]}
    rows = [(plan, n, n, x) for plan, own in values.items() for n, x in enumerate(own)]
    runs = pd.DataFrame(rows, columns=["plan", "replication", "seed", criterion])
    ranking = md.compare(runs, criterion, baseline="base").set_index("plan")
    assert ranking.against_baseline[list(values)].tolist() == words
    with pytest.warns(md.ScenarioWarning, match="only one replication"):
        ranking = md.compare(runs.query("seed == 0"), criterion, baseline="base").set_index("plan")
    assert ranking.against_baseline.drop("base").tolist() == ["cannot tell"] * 3
