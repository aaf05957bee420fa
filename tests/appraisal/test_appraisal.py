"""Costs, welfare, infection and elastic demand, against sums done by hand."""

import numpy as np
import pytest
from lines import line, od, people, priced

import metro_des as md
from metro_des.appraisal.crowding import platform_crowding
from metro_des.appraisal.infection import infection_probability
from metro_des.scenario.economics.economics import Infection


def test_one_passenger_by_hand():
    result = md.appraise(
        priced(0, 3200, service__dispatches=[100], demand__passengers=people((10, "AB")))
    )
    cost = 2 + 0.01 * (200 + 1.5 * 90)
    assert result.passengers.generalised_cost[0] == pytest.approx(cost)
    assert result.consumer_surplus == pytest.approx(100 - cost)
    assert result.profit == pytest.approx(2 - 5 * 4 * 3.2)
    assert result.mdp == pytest.approx(100 - cost + 1.2 * (2 - 64))
    assert result.summary().total_journey_time == 290


def test_the_platform_weight_follows_the_papers_three_ranges():
    weights = platform_crowding(np.array([0.49, 0.5, 1.5, 2, 2.01]))
    assert weights == pytest.approx([0, 2.5, 3.167, 4.00075, 4])


@pytest.mark.parametrize("multiplier", [0, 1, 5])
def test_crowding_on_the_platform_and_the_train_adds_to_the_cost(multiplier):
    scenario = priced(
        service__dispatches=[100],
        train__capacity=1000,
        demand__passengers=people(*[(0, "AB")] * 1000),
        economics__crowding_multiplier=multiplier,
        economics__crowding="paper",
    )
    on_train = 0.09 + 1.823 * (1000 - 280) / 748
    seconds = (1.5 + multiplier * 4) * 100 + (1 + multiplier * on_train) * 90
    assert md.appraise(scenario).passengers.generalised_cost.to_numpy() == pytest.approx(
        2 + seconds / 100
    )


def test_a_train_weight_below_one_does_not_count():
    crowd = people(*[(0, "AB")] * 600)
    result = md.appraise(priced(demand__passengers=crowd, economics__crowding="paper"))
    assert result.passengers.generalised_cost.to_numpy() == pytest.approx(2.9)


def test_riding_past_ones_stop_costs_the_transfer_penalty():
    scenario = priced(
        0,
        1000,
        2000,
        3000,
        4000,
        stopping="skip-stop",
        demand__passengers=people((0, "CD"), (0, "CE")),
    )
    assert -md.appraise(scenario).passengers.generalised_cost.diff()[1] == pytest.approx(2.10)


def test_stranding_people_never_raises_mdp():
    scenario = priced(demand__passengers=people(*[(0, "AB")] * 30))
    results = [md.appraise(scenario.replace({"train.capacity": places})) for places in (1, 10, 30)]
    assert results[0].mdp < results[1].mdp < results[2].mdp
    assert results[1].passengers.surplus[10:].tolist() == [0] * 20


def test_someone_still_waiting_stays_home_if_the_wait_so_far_costs_too_much():
    scenario = priced(
        willing=10, service__dispatches=[], demand__passengers=people((0, "AB"), (3500, "AB"))
    )
    result = md.appraise(scenario.replace({"counting": "boardings"}))
    assert result.passengers.status.tolist() == ["stayed-home", "waiting"]


def test_the_papers_counting_covers_those_who_board_in_the_window():
    crowd = people((0, "AB"), (50, "AB"), (700, "AB"))
    scenario = priced(
        warmup=500, duration=500, service__dispatches=[0, 600, 900], demand__passengers=crowd
    )
    summary = md.appraise(scenario.replace({"counting": "boardings"})).summary()
    assert (summary.travellers, summary.completed, summary.revenue) == (2, 3, 4)
    assert summary.car_km == pytest.approx(2 * 4)
    assert summary.mean_wait == (550 + 200) / 2


def test_the_length_of_the_window_does_not_change_the_cost_per_hour():
    scenario = line(service={"headway": 120}, economics__returns_to_density=0.5)
    for hours in (0.5, 3):
        cost = md.appraise(scenario.replace({"duration": hours * 3600})).summary().operating_cost
        assert cost / hours == pytest.approx(5 * (30 * 4) ** 0.5)


def test_removal_overshoots_and_reports_the_regret():
    # One place a train. The third in the queue would wait 2,000 s and the fourth 1,500 s, which
    # is more than a journey is worth. Both are dropped, though without the third the fourth would
    # wait only 500 s.
    crowd = people((0, "AB"), (0, "AB"), (0, "AB"), (1500, "AB"))
    scenario = priced(
        willing=20,
        economics__crowding_multiplier=0,
        train__capacity=1,
        service__dispatches=[0, 1000, 2000, 3000],
        demand__passengers=crowd,
    )
    removal, settled = (md.appraise(scenario, method=method) for method in ("removal", "no-regret"))
    assert removal.passengers.status.tolist() == ["completed"] * 2 + ["stayed-home"] * 2
    assert removal.passengers.generalised_cost[3] == pytest.approx(2 + 0.01 * (1.5 * 500 + 90))
    assert removal.summary().regret == 0.25
    assert settled.passengers.status.tolist() == ["completed"] * 2 + ["stayed-home", "completed"]
    assert settled.summary().regret == 0


@pytest.mark.slow
def test_no_regret_settles_an_overloaded_victoria_line(victoria):
    scenario = victoria.replace({"train.capacity": 180})
    assert md.appraise(scenario).summary().regret > 0.03
    assert md.appraise(scenario, method="no-regret").summary().regret < 0.005


@pytest.mark.parametrize("rho", [0.5, 0, -0.8])
def test_tastes_have_their_distributions_and_their_copula(rho):
    scenario = line(demand__od=od(AB=40_000), economics__correlation=rho)
    tastes = md.appraise(scenario).passengers[["value_of_time", "willingness_to_pay"]]
    assert tastes.mean().tolist() == pytest.approx([20, 50], rel=0.015)
    assert tastes.std().tolist() == pytest.approx([10, 100 / 12**0.5], rel=0.03)
    assert tastes.corr("spearman").iloc[0, 1] == pytest.approx(
        6 / np.pi * np.arcsin(rho / 2), abs=0.02
    )


def test_the_distributions_can_be_changed():
    scenario = line(
        demand__od=od(AB=5000),
        economics__value_of_time={"kind": "uniform", "low": 5, "high": 6},
        economics__willingness_to_pay={"kind": "normal", "mean": 30, "sd": 2},
    )
    passengers = md.appraise(scenario).passengers
    assert passengers.value_of_time.between(5, 6).all()
    assert passengers.willingness_to_pay.std() == pytest.approx(2, rel=0.05)


def test_wells_riley_matches_the_estimator_of_jimenez_and_peng():
    air = Infection(emission=12.5, mask=0.3, air_changes=3)
    assert infection_probability(np.array(3000.0), 141.863, air) == pytest.approx(0.00476, abs=5e-6)


def test_cases_are_the_mean_per_platform_plus_the_mean_per_train():
    scenario = priced(
        duration=150, service__dispatches=[100], demand__passengers=people(*[(0, "AB")] * 10)
    )
    platform = 10 * infection_probability(np.array(100.0), 1400, scenario.infection)
    train = 10 * infection_probability(np.array(90.0), 600, scenario.infection)
    # A has a second, empty interval after the train, and B is empty throughout.
    assert md.appraise(scenario).summary().cases == pytest.approx(platform / 4 + train)


def test_occupancy_over_time():
    crowd = people((10, "AB"), (20, "AC"), (110, "AC"), (130, "AB"))
    run = md.simulate(line(0, 1000, 2000, service__dispatches=[100], demand__passengers=crowd))
    at_a = run.platform_occupancy().query("station == 'A'")
    assert at_a[["time", "waiting"]].values.tolist() == [
        [0, 0],
        [10, 1],
        [20, 2],
        [100, 0],
        [130, 1],
    ]
    assert run.train_occupancy()[["time", "load"]].values.tolist() == [
        [100, 2],
        [110, 3],
        [190, 2],
        [280, 0],
    ]
    assert run.summary().max_on_platform == 2


def test_a_line_without_trains_or_people_has_empty_tables_and_no_welfare():
    result = md.appraise(line(service__dispatches=[]), method="no-regret")
    run = result.run
    tables = (
        run.events,
        run.calls,
        run.trajectories(),
        run.platform_occupancy(),
        run.train_occupancy(),
    )
    assert [len(table) for table in (*tables, result.passengers)] == [0] * 6
    assert result.mdp == 0
