"""Arrivals, and fitting flows to counts."""

import math
from itertools import combinations, islice

import numpy as np
import pandas as pd
import pytest
from ipfn.ipfn import ipfn
from lines import line, od

import metro_des as md

NUMBAT_LOADS = np.array([
    7416, 12456, 25196, 30202, 54258, 57186, 65907, 67835, 59488, 57680, 53170, 39086, 26280, 18892,
    12643,
])  # fmt: skip


def test_once_the_line_has_filled_victoria_carries_the_numbat_link_loads(victoria):
    calls = md.simulate(victoria.replace({"warmup": 1800, "duration": 10_800}), seed=2).calls
    # The same 90 trains on every link carry 9,000 s of demand.
    trains = calls.query("station == 'Brixton' and arrival > 1700").train[:90]
    loads = calls[calls.train.isin(trains)].groupby("station", sort=False).load.sum()[:-1]
    expected = NUMBAT_LOADS * 9000 / 10_800
    assert abs((loads - expected) / np.sqrt(expected)).max() < 3.5


def test_many_small_flows_add_up_and_none_is_rounded_to_a_person():
    names = [f"S{n}" for n in range(50)]
    pairs = list(islice(combinations(names, 2), 1001))
    scenario = line(
        line__stations=[{"name": name, "position": 500 * n} for n, name in enumerate(names)],
        demand__od=[
            {"origin": a, "destination": b, "rate": 0.1 * (n > 0)} for n, (a, b) in enumerate(pairs)
        ],
    )
    everyone = pd.concat(md.simulate(scenario, seed).itineraries for seed in range(20))
    assert len(everyone) / 20 == pytest.approx(100, abs=8)
    assert (everyone.arrival < 36).mean() < 0.025
    assert everyone.query("origin == 'S0' and destination == 'S1'").empty


@pytest.mark.parametrize("seed", range(20))
def test_a_quiet_period_does_not_swallow_the_busy_one_after_it(seed):
    quiet, busy = od(AB=1)[0] | {"end": 600}, od(AB=3600)[0] | {"start": 600, "end": 1200}
    arrivals = md.simulate(line(demand__od=[quiet, busy]), seed).itineraries.arrival
    assert arrivals.between(600, 1200).sum() == pytest.approx(600, abs=100)
    assert arrivals.is_monotonic_increasing
    assert arrivals.max() < 1200


def test_arrivals_are_poisson():
    journeys = md.simulate(line(0, 1000, 2000, demand__od=od(AB=20_000, BC=9000))).itineraries
    gaps = journeys.query("origin == 'B'").arrival.diff().dropna()
    assert gaps.mean() == pytest.approx(0.4, rel=0.04)
    assert gaps.std() == pytest.approx(0.4, rel=0.06)


def test_two_schemes_face_the_same_people_and_the_same_noise(victoria, victoria_run):
    other = md.simulate(victoria.replace({"dwell.minimum": 35, "signalling": "fixed-block"}), 1)
    who = ["passenger", "origin", "destination", "arrival"]
    assert other.itineraries[who].equals(victoria_run.itineraries[who])
    due = [r.events.query("event == 'dispatch' and due > 50").due for r in (other, victoria_run)]
    assert due[0].tolist() == due[1].tolist()


def test_counts_may_change_from_period_to_period():
    counts = [
        {"station": "A", "boardings": 3600, "alightings": 0, "end": "00:10"},
        {"station": "B", "boardings": 0, "alightings": 3600, "end": "00:10"},
        {"station": "B", "boardings": 7200, "alightings": 0, "start": 600, "end": 900},
        {"station": "C", "boardings": 0, "alightings": 7200, "start": 600, "end": 900},
    ]
    journeys = md.simulate(line(0, 1000, 2000, demand__counts=counts)).itineraries
    assert set(journeys.origin + journeys.destination) == {"AB", "BC"}
    assert ((journeys.origin == "A") == (journeys.arrival < 600)).all()
    assert len(journeys) == pytest.approx(1200, rel=0.1)


def test_fitting_leaves_its_inputs_alone_and_prints_nothing(capsys):
    on, off, prior = np.array([60.0, 40, 0]), np.array([0.0, 30, 70]), np.ones((3, 3))
    assert md.fit_od(on, off, prior=prior) == pytest.approx(
        np.array([[0, 30, 30], [0, 0, 40], [0] * 3])
    )
    assert (on.tolist(), off.tolist(), prior.sum()) == ([60, 40, 0], [0, 30, 70], 9)
    assert capsys.readouterr() == ("", "")


def test_nobody_rides_through_a_station_where_the_train_empties():
    assert md.fit_od([50, 50, 0], [0, 50, 50]).tolist() == [[0, 50, 0], [0, 0, 50], [0, 0, 0]]


def test_totals_a_few_percent_apart_are_rescaled_with_a_warning():
    with pytest.warns(md.ScenarioWarning, match="100 and alightings 103.*rescaled"):
        flows = md.fit_od([60, 40, 0], [0, 30.9, 72.1])
    assert flows.sum(axis=0) == pytest.approx([0, 30, 70])


@pytest.mark.parametrize(
    ("on", "off", "message"),
    [
        ([60, 40, 0], [0, 33, 77], "total 100 and alightings 110"),
        ([10, 90, 0], [0, 50, 50], "50 alight at B with only 10 aboard"),
        ([60, 30, 10], [0, 30, 70], "boardings at C = 10: must be 0 at the last stop"),
        ([60, 40, 0], [5, 25, 70], "alightings at A = 5"),
        ([60, math.nan, 0], [0, 30, 70], "boardings at B = nan"),
        ([60, 40, 0], [0, -30, 70], "alightings at B = -30"),
        ([60, 40, 0], [0, 100], "3 boardings, 2 alightings"),
    ],
)
def test_counts_that_no_train_could_produce_are_refused(on, off, message):
    with pytest.raises(md.ScenarioError, match=message):
        md.fit_od(pd.Series(on, index=list("ABC")), off)


@pytest.mark.parametrize("seed", range(5))
def test_the_fit_is_what_plain_ipf_reaches_from_a_flat_or_given_prior(seed):
    random = np.random.default_rng(seed)
    truth = np.triu(random.uniform(1, 100, (6, 6)), 1)
    on, off = truth.sum(axis=1), truth.sum(axis=0)
    for prior in (None, random.uniform(0.2, 5, (6, 6))):
        plain = np.triu(np.ones((6, 6)) if prior is None else prior, 1)
        with np.errstate(all="ignore"):
            for _ in range(500):
                plain, _ = ipfn(plain, [], []).ipfn_np(plain, [on, off], [[0], [1]])
        assert md.fit_od(on, off, prior=prior) == pytest.approx(plain, abs=0.02)


def test_counts_with_different_labels_are_refused():
    with pytest.raises(md.ScenarioError, match="same stations in the same order"):
        md.fit_od(pd.Series({"A": 1, "B": 0}), pd.Series({"B": 0, "A": 1}))


def test_a_prior_that_forbids_a_needed_flow_is_refused():
    with pytest.raises(md.ScenarioError, match="prior has zeros"):
        md.fit_od([60, 40, 0], [0, 30, 70], prior=[[0, 1, 0], [0, 0, 1], [0, 0, 0]])


def test_allocation_reproduces_every_count_of_a_real_run(victoria):
    run = md.simulate(victoria.replace({"duration": 900, "train.capacity": 400}))
    journeys, calls = md.allocate(run.calls, seed=3), run.calls.set_index(["train", "station"])
    for end, count in (("origin", "boarded"), ("destination", "alighted")):
        allocated = journeys.groupby(["train", end]).size().reindex(calls.index, fill_value=0)
        assert allocated.tolist() == calls[count].tolist()
    assert journeys.groupby("origin").boarding.apply(lambda b: b.is_monotonic_increasing).all()
    real = run.itineraries.query("status == 'completed'")
    assert journeys.in_vehicle.mean() == pytest.approx(real.in_vehicle.mean(), rel=0.01)
    assert journeys.wait.mean() == pytest.approx(real.wait.mean(), rel=0.03)
    assert journeys.equals(md.allocate(run.calls, seed=3))


def test_allocation_names_the_train_whose_counts_do_not_add_up():
    calls = md.simulate(line()).calls.assign(boarded=[3, 0], alighted=[0, 2])
    with pytest.raises(md.ScenarioError, match="train 0: 3 board and 2 alight"):
        md.allocate(calls)
    with pytest.raises(md.ScenarioError, match=r"calls.boarded\[0\] = 2.5"):
        md.allocate(calls.assign(boarded=[2.5, 0]))
