"""Results by link, station and line."""

import pytest
from lines import od, people
from networks import network, once, service

import metro_des as md

CROWD = people((0, "AD"), (0, "AD"), (0, "AB"), (0, "AC"), (300, "CD"))
SCENARIO = network(
    "AB BC CD", once("ABC"), service("CD", 1800, start=400, one_way=True), demand__passengers=CROWD
)


def test_link_loads_count_each_lines_trains_and_passengers():
    assert md.simulate(SCENARIO).link_loads().values.tolist() == [
        ["ABC", "A", "B", 1, 4, 4],
        ["ABC", "B", "C", 1, 3, 3],
        ["CD", "C", "D", 2, 3, 3],
    ]


def test_link_loads_are_of_trains_that_leave_in_the_window():
    loads = md.simulate(SCENARIO.replace({"warmup": 100, "duration": 2000})).link_loads()
    assert loads[["origin", "trains"]].values.tolist() == [["B", 1], ["C", 1]]


def test_a_train_that_passes_a_station_counts_on_both_links():
    scenario = network("AB BC", once("ABC", passes="B"), demand__passengers=people((0, "AC")))
    assert md.simulate(scenario).link_loads().passengers.tolist() == [1, 1]


def test_stations_count_entries_exits_and_changes():
    assert md.simulate(SCENARIO).station_counts().values.tolist() == [
        ["A", 4, 0, 0],
        ["B", 0, 1, 0],
        ["C", 1, 1, 2],
        ["D", 0, 3, 0],
    ]


def test_each_line_has_its_own_summary():
    lines = md.simulate(SCENARIO).line_summary().set_index("line")
    assert lines[["rides", "passenger_km", "max_load"]].values.tolist() == [[4, 7, 4], [3, 3, 3]]
    assert lines.car_km.tolist() == pytest.approx([8, 8])
    assert lines.mean_wait.tolist() == pytest.approx([0, 100])


def test_the_gain_from_one_lines_headway_falls_to_its_own_riders():
    scenario = network("AB BC", service("AB"), service("BC"), demand__od=od(AB=300, BC=300))
    before, after = (
        md.appraise(s, method="inelastic")
        for s in (scenario, scenario.replace({"network.lines.BC.headway": 150}))
    )
    gain = after.split("line", against=before).gain
    assert gain["AB"] == pytest.approx(0, abs=1e-6)
    assert gain["BC"] == pytest.approx(after.consumer_surplus - before.consumer_surplus)
    assert gain["BC"] > 0
