"""Crowding, fares and operating costs, against sums done by hand."""

import numpy as np
import pytest
from lines import line, people, priced, two_way

import metro_des as md

ROOMY = {"economics__platform_area": 1e6}


def riding_seconds(scenario):
    """The weighted seconds of people who do not wait."""
    result = md.appraise(scenario, method="inelastic").passengers
    return ((result.generalised_cost - result.fare) * 100).to_numpy()


@pytest.mark.parametrize("multiplier", [0, 1, 2])
def test_crowding_follows_the_standing_density_on_each_link(multiplier):
    crowd = people((0, "AC"), *[(0, "AB")] * 39, (0, "BC"))
    scenario = priced(
        0,
        1000,
        2000,
        train={"seats": 10, "standing_area": 15},
        demand__passengers=crowd,
        economics__crowding_multiplier=multiplier,
        economics__wait_weight=0,
        **ROOMY,
    )
    seconds, crowded = riding_seconds(scenario), multiplier * 0.119 * 30 / 15
    assert seconds[0] == pytest.approx(90 * (1 + crowded) + 90)
    assert seconds[39] == pytest.approx(90 * (1 + crowded + multiplier * 0.265))
    assert seconds[40] == pytest.approx(90)


@pytest.mark.parametrize("capacity", [40, 600, 2000])
def test_a_full_train_is_as_crowded_whatever_its_size(capacity):
    def weight(load, *positions):
        crowd = people(*[(0, "AB")] * load)
        scenario = priced(*positions, train__capacity=capacity, demand__passengers=crowd, **ROOMY)
        return riding_seconds(scenario).max() / 90

    assert weight(capacity) == pytest.approx(1 + 4 * 0.119 + 0.265)
    assert weight(capacity, 0, 1000, 2000) == weight(capacity)
    assert weight(capacity // 4) == pytest.approx(1)


@pytest.mark.parametrize(
    "key", [{"crowding": "paper"}, {"crowding_onset": 280}, {"crowding_span": 748}]
)
def test_the_papers_formula_is_used_where_it_is_asked_for_and_survives_copying(key):
    crowd = people(*[(0, "AB")] * 900)
    scenario = priced(train__capacity=1000, demand__passengers=crowd, **ROOMY)
    papers = scenario.replace({f"economics.{name}": value for name, value in key.items()})
    copies = [
        md.Scenario.from_dict(s.to_dict()).replace({"economics.fare": 3})
        for s in (papers, scenario)
    ]
    assert riding_seconds(copies[0]) == pytest.approx(90 * (1.09 + 1.823 * 620 / 748))
    assert riding_seconds(copies[1]).max() < 90 * 1.7
    assert papers != scenario


def fares_of(**economics):
    crowd = people((0, "AB"), (0, "AC"), (0, "AD"), (0, "DB"), (900, "AB"))
    scenario = two_way(0, 2000, 5000, 9000, demand__passengers=crowd, economics=economics)
    return md.appraise(scenario).passengers.fare.tolist()


def test_fares_by_distance():
    assert fares_of(fare=1, fare_per_km=0.5) == [2, 3.5, 5.5, 4.5, 2]
    bands = [{"max_distance": top, "fare": fare} for top, fare in ((9000, 4), (2000, 1), (5000, 3))]
    assert fares_of(fares=bands) == [1, 3, 4, 4, 1]


def test_fares_by_origin_and_destination(tmp_path):
    rows = [
        {"destination": "B", "fare": 5},
        {"origin": "A", "destination": "C", "fare": 7},
        {"station": "A", "start": 600, "fare": 9},
    ]
    assert fares_of(fares=rows) == [5, 7, 2, 5, 9]
    (tmp_path / "long.csv").write_text("origin,destination,fare (EUR)\nA,C,7\nD,B,8\n")
    (tmp_path / "square.csv").write_text(",A,B,C,D\nA,,,7,\nB,,,,\nC,,,,\nD,,8,,\n")
    assert fares_of(fares=tmp_path / "long.csv") == [2, 7, 2, 8, 2]
    assert fares_of(fares=tmp_path / "square.csv") == [2, 7, 2, 8, 2]


def test_bands_that_miss_the_longest_journeys_are_pointed_out():
    with pytest.warns(md.ScenarioWarning, match="the bands end at 5,000 m"):
        fares_of(fares=[{"max_distance": 5000, "fare": 1}])
    with pytest.warns(md.ScenarioWarning, match="for kilometres"):
        fares_of(fares=[{"max_distance": 12, "fare": 1}])


def test_turning_and_idle_trains_need_not_be_free():
    costs = {"cost_coefficient": 1, "cost_per_train_hour": 100, "cost_per_train": 30}
    scenario = two_way(
        duration=7200,
        turnaround=100,
        service={"headway": 300, "fleet": 2},
        economics=costs,
        line__terminal_platforms=2,
    )
    summary = md.appraise(scenario.replace({"warmup": 1200})).summary()
    assert summary[["car_km", "train_hours", "fleet"]].tolist() == pytest.approx([24 * 8, 4, 2])
    assert summary.operating_cost == pytest.approx(24 * 8 + 100 * 4 + 30 * 2 * 2)


def test_a_train_in_the_depot_costs_only_its_place_in_the_fleet():
    trips = [{"dispatch": 0, "origin": "A", "destination": "B"}]
    scenario = two_way(service={"trips": trips, "fleet": 5}, economics={"cost_per_train": 30})
    assert md.appraise(scenario).summary().operating_cost == pytest.approx(5 * 4 + 5 * 30)
    assert md.appraise(line()).summary().operating_cost == pytest.approx(5 * 4)


def test_a_larger_fleet_never_has_fewer_train_hours():
    scenario = two_way(warmup=7200, service={"headway": 300})
    hours = [
        md.simulate(scenario.replace({"service.fleet": n})).summary().train_hours
        for n in (1, 6, 9, 20)
    ]
    assert np.all(np.diff(hours) > -1e-9)
