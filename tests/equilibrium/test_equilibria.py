"""With the default settings, learning finds the equilibria that can be worked out by hand."""

import numpy as np
import pytest
from crowds import bottleneck, crowded_peak, full_trains, one_line, wanting, wardrop

import metro_des as md

pytestmark = pytest.mark.filterwarnings("error::metro_des.errors.LearningWarning")
either_routing = pytest.mark.parametrize("routing", ["optimal-strategies", "timetable"])


def measured(scenario, method="inelastic"):
    """The passengers who came after the warm-up, with the line of each one's first ride."""
    result = md.appraise(scenario, seed=1, method=method)
    lines = result.run.legs.query("leg == 0").set_index("passenger").line
    return result.passengers.join(lines, on="passenger").query("arrival >= @scenario.warmup")


def by_train(people):
    return people.groupby(people.alighting.round()).size().tolist()


@either_routing
def test_riders_split_until_the_crowd_on_the_fast_line_cancels_its_saving(routing):
    people = measured(wardrop(routing=routing))
    assert (people.line == "Fast").mean() == pytest.approx(200 / 300, abs=0.03)
    assert people.groupby("line").generalised_cost.mean().tolist() == pytest.approx(
        [1058] * 2, 0.02
    )


@either_routing
def test_the_cost_of_standing_keeps_more_people_off_the_fast_line(routing):
    # With n aboard, standing adds 0.2 x 600 (n - 100) / n in the mean, and 120 for the last.
    people = measured(
        wardrop(routing=routing, **{"economics.standing_weight": 1.2, "learning.gap": 0.002})
    )
    n = {"optimal-strategies": 166.5, "timetable": 116}[routing]
    assert (people.line == "Fast").mean() == pytest.approx(n / 300, abs=0.03)


@either_routing
def test_the_queue_for_full_trains_grows_until_it_cancels_their_saving(routing):
    people = measured(full_trains(routing=routing))
    fast = people[people.line == "Fast"]
    assert len(fast) / len(people) == pytest.approx(2 / 3, abs=0.03)
    assert fast.denied.mean() == pytest.approx(3, abs=0.3)
    assert people.groupby("line").generalised_cost.mean().tolist() == pytest.approx(
        [1320] * 2, 0.05
    )


@either_routing
def test_a_parallel_line_from_the_same_station_takes_those_for_whom_there_is_no_room(routing):
    links = [
        {"origin": "A", "destination": "B", "length": 3000, "running_time": time, "lines": line}
        for line, time in (("Fast", 200), ("Slow", 400))
    ]
    services = [{"line": line, "stations": "A|B", "headway": 120} for line in ("Fast", "Slow")]
    keys = {
        "duration": 3600,
        "network": {"links": links, "services": services},
        "train": {"capacity": 300},
        "demand": {"od": [{"origin": "A", "destination": "B", "rate": 12_000}]},
        "economics": {"crowding_multiplier": 0},
    }
    people = measured(md.Scenario.from_dict(keys | {"routing": routing, "learning": {"gap": 0.01}}))
    assert (people.line == "Slow").mean() == pytest.approx(0.25, abs=0.04)
    assert people.denied.max() <= 3


@pytest.mark.parametrize(
    ("routing", "first_try"),
    [
        ("automatic", 5390),
        pytest.param("timetable", 5390, marks=pytest.mark.slow),
        pytest.param("direct", np.linspace(0, 7000, 6000), marks=pytest.mark.slow),
    ],
    ids=["frequency", "timetable", "spread"],
)
@pytest.mark.slow
def test_vickreys_bottleneck(routing, first_try):
    people = measured(bottleneck(first_try=first_try, routing=routing))
    assert people.generalised_cost.quantile([0.02, 0.98]).tolist() == pytest.approx(
        [2040] * 2, 0.05
    )
    assert people.wait.mean() == pytest.approx(480, rel=0.05)
    assert (people.displacement > 1).mean() == pytest.approx(0.19, abs=0.03)


def test_a_bottleneck_with_other_weights_costs_what_vickreys_formula_says():
    weights = {"economics.early_weight": 0.8, "economics.late_weight": 1.2}
    people = measured(bottleneck(2000, **weights))
    assert people.generalised_cost.mean() == pytest.approx(600 + 0.8 * 1.2 / 2 * 1200, rel=0.05)
    assert (people.displacement > 1).mean() == pytest.approx(0.4, abs=0.05)


@either_routing
def test_a_crowded_peak_spreads_over_its_trains(routing):
    people = measured(crowded_peak(routing=routing))
    assert by_train(people) == pytest.approx([250, 400, 550, 700, 100], abs=30)
    assert people.generalised_cost.agg(["min", "max"]).tolist() == pytest.approx([1900] * 2, 0.02)


def test_a_sweep_of_fares_by_time_finds_the_best_loads_of_the_crowded_peak():
    # The best fare for a train is the cost that one more rider puts on the others: its load.
    def fares(share):
        bands = zip(range(1650, 3150, 300), (325, 400, 475, 550, 250), strict=True)
        rows = [{"start": start, "end": start + 300, "fare": share * fare} for start, fare in bands]
        return {"economics.fares": rows}

    def measure(result):
        return {f"train_{n}": load for n, load in enumerate(by_train(result.passengers))}

    peak = crowded_peak(**{"economics.cost_of_public_funds": 1, "economics.fare": 2000})
    grid = {"share": {share: fares(share) for share in (0, 0.5, 1, 1.5, 2)}}
    runs = md.sweep(peak, grid, replications=1, workers=1, method="inelastic", measure=measure)
    best = runs.loc[runs.mdp.idxmax()]
    assert best.share == 1
    assert best.filter(like="train_")[-5:].tolist() == pytest.approx(
        [325, 400, 475, 550, 250], abs=30
    )


@pytest.mark.parametrize("method", ["removal", "no-regret"])
def test_who_travels_when_and_at_what_cost_settle_together(method):
    willing = {"kind": "uniform", "low": 0, "high": 4000}
    result = md.appraise(crowded_peak(**{"economics.willingness_to_pay": willing}), 1, method)
    people = result.passengers.query("status == 'completed'")
    # The last train stays empty, so each of the other four has N / 4 + 225 less its riders' delay.
    cost = 1200 + len(people) / 4 + 225
    assert len(people) == pytest.approx(2000 * (1 - cost / 4000), rel=0.05)
    assert people.generalised_cost.mean() == pytest.approx(cost, rel=0.01)
    assert result.summary().regret <= 0.005
    assert (people.surplus < 0).mean() <= 0.01


@either_routing
def test_who_travels_and_by_which_route_settle_together(routing):
    willing = {"kind": "uniform", "low": 0, "high": 4232}
    scenario = wardrop(
        routing=routing, **{"economics.willingness_to_pay": willing, "demand.scale": 4 / 3}
    )
    result = md.appraise(scenario, seed=1)
    people = result.passengers.query("arrival >= 1800 and status == 'completed'")
    assert len(people) == pytest.approx(3600, rel=0.04)
    assert people.generalised_cost.mean() == pytest.approx(1058, rel=0.02)
    assert result.summary().regret <= 0.005


def slots(allocation, quota=500):
    """The crowded peak, with an entry slot around each train."""
    admission = {"kind": "slots", "quota": quota, "length": 300, "allocation": allocation}
    return crowded_peak(admission=admission, warmup=150, first_try=2690)


@pytest.mark.parametrize("allocation", ["booking", "auction", "permits"])
def test_those_who_get_no_slot_at_their_time_take_another(allocation):
    result = md.appraise(slots(allocation), seed=1, method="inelastic")
    people = result.passengers
    assert (people.status == "completed").all()
    assert ((people.arrival - 150) // 300).value_counts().max() <= 500
    assert by_train(people)[-2] == 500
    assert (people.payment.abs().max() > 0) == (allocation != "booking")


def test_an_auction_prices_a_slot_at_what_it_saves_over_the_next():
    people = md.appraise(slots("auction", quota=1000), seed=1, method="inelastic").passengers
    # The slot before the best one ends 150 s before the best time, and each second costs 0.5.
    assert people.payment.max() == pytest.approx(75, abs=6)


def test_someone_alone_comes_just_in_time_for_the_train_that_suits_them_best():
    def trip(wanted):
        scenario = one_line(600, {"headway": 1000}, {}, wanting(1, wanted, first_try=10))
        return measured(scenario).iloc[0][["arrival", "displacement", "generalised_cost"]].tolist()

    assert trip(4300) == pytest.approx([2999, -700, 600 + 1.5 + 350], abs=0.1)
    assert trip(4500) == pytest.approx([3999, 100, 600 + 1.5 + 200], abs=0.1)
