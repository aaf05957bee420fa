"""Terminals, a fleet that circulates, and services that vary: timelines worked by hand."""

import numpy as np
import pytest
from lines import breakdown, line, od, people, two_way

import metro_des as md
from metro_des import testing


def trips(*rows):
    return [{"dispatch": t, "origin": ends[0], "destination": ends[1]} for t, ends in rows]


def test_a_train_turns_and_comes_back():
    run = md.simulate(two_way(turnaround=100))
    assert run.calls[["station", "arrival", "departure", "direction"]].values.tolist() == [
        ["A", 0, 20, 0],
        ["B", 90, 110, 0],
        ["B", 170, 190, 1],
        ["A", 260, 280, 1],
    ]
    assert run.trajectories().set_index("time").position[[200, 220, 260]].tolist() == [950, 600, 0]
    assert run.summary().car_km == pytest.approx(8)


@pytest.mark.parametrize("signalling", ["moving-block", md.FixedBlock(block_length=250)])
def test_one_terminal_platform_spaces_departures_and_trains_queue_for_it(signalling):
    service = {"headway": 120, "prefill": False}
    scenario = two_way(
        0, 2000, 4000,
        turnaround=180, service=service, signalling=signalling, line__terminal_platforms=[4, 1],
    )  # fmt: skip
    run = md.simulate(scenario)
    testing.assert_invariants(run)
    assert (
        run.calls.query("station == 'C' and direction == 1").departure.sort_values().diff().min()
        >= 180
    )
    standing = run.trajectories().query("direction == 0 and speed == 0 and 2100 < position < 3999")
    assert standing.groupby("time").size().max() >= 3
    roomy = md.simulate(scenario.replace({"line.terminal_platforms": [4, 2]}))
    assert roomy.headways("C").headway.to_numpy() == pytest.approx(120)


def test_with_one_platform_at_each_end_both_are_the_limit():
    calls = md.simulate(two_way(0, 1000, 2000, turnaround=180, service={"headway": 120})).calls
    starts = calls[calls.dispatch_delay.notna()].sort_values("departure")
    assert starts.groupby("station").departure.diff().min() >= 180 - 1e-9


def test_delay_carries_into_the_return_trip_and_the_next_one():
    scenario = two_way(service={"dispatches": [0, 400], "fleet": 1})
    on_time, late = (
        md.simulate(scenario.replace({"incidents": incidents})).calls.departure
        for incidents in ([], [breakdown(0, 10, 210)])
    )
    assert (late - on_time)[[0, 2]].tolist() == [200, 200]
    # The timetable had 140 s to spare at A.
    assert (late - on_time)[4] == pytest.approx(60)


def test_a_fleet_alone_sets_the_headway_and_too_small_a_one_stretches_it():
    assert md.simulate(two_way(service={"fleet": 2})).calls.train.nunique() == 2
    run = md.simulate(two_way(service={"fleet": 2, "headway": 60}))
    assert run.regularity("A").mean_headway == pytest.approx(2 * (70 + 60) / 2, rel=0.02)


def test_nobody_boards_the_wrong_way():
    run = md.simulate(two_way(0, 1000, 2000, demand__passengers=people((0, "BA"), (0, "BC"))))
    at_b = run.calls.query("station == 'B'")
    assert run.itineraries.boarding.tolist() == at_b.arrival.tolist()[::-1]
    assert run.itineraries.denied.tolist() == [0, 0]


def test_a_short_train_turns_back_and_leaves_through_riders_for_the_next():
    run = md.simulate(
        two_way(
            0, 1000, 2000, 3000,
            service__dispatches=[0, 400],
            stopping=md.Patterns(patterns=[list("ABC"), list("ABCD")]),
            demand__passengers=people((0, "BD"), (0, "CA")),
        )
    )  # fmt: skip
    assert run.calls.groupby("trip").station.sum().tolist() == ["ABC", "CBA", "ABCD", "DCBA"]
    columns = ["boarding", "denied", "transfer"]
    assert run.itineraries[columns].values.tolist() == [[490, 0, False], [220, 0, False]]


def test_limits_and_link_speeds_hold_in_their_own_direction():
    stations = [
        {"name": "A", "position": 0, "link_speed_back": 10},
        {"name": "B", "position": 1000},
    ]
    calls = md.simulate(two_way(line__stations=stations)).calls
    assert (calls.arrival.shift(-1) - calls.departure)[[0, 2]].tolist() == pytest.approx([70, 110])
    limit = [{"start": 800, "end": 1000, "speed": 10}]
    back = (
        md.simulate(two_way(0, 2000, line__speed_limits=limit))
        .trajectories(0.1)
        .query("direction == 1")
    )
    assert back.query("speed < 10.001 and 300 < position < 1500").position.agg(
        ["min", "max"]
    ).tolist() == pytest.approx([700, 1000], abs=1.1)


def test_the_headway_varies_through_the_day():
    periods = [{"start": "07:00", "headway": 300}, {"start": "07:10", "headway": 120}]
    scenario = line(clock="07:00", duration=1000, service={"headways": periods, "prefill": False})
    starts = md.simulate(scenario).calls.query("station == 'A'").arrival
    assert starts.tolist() == [0, 300, 600, 720, 840, 960]
    assert md.Scenario.from_dict(scenario.to_dict()) == scenario


def test_a_timetable_links_its_trips_into_as_few_trains_as_keep_it():
    timetable = trips((0, "AC"), (100, "CA"), (300, "CB"), (500, "AC"), (600, "BA"))
    run = md.simulate(two_way(0, 1000, 2000, service={"trips": timetable}))
    starts = run.calls.dropna().sort_values("arrival")
    assert starts[["arrival", "train"]].values.tolist() == [
        [0, 0],
        [100, 1],
        [300, 0],
        [500, 1],
        [600, 0],
    ]
    with pytest.raises(md.ScenarioError, match="fleet = 1: leaves no train at C"):
        md.simulate(run.scenario.replace({"service.fleet": 1}))


def test_a_timetabled_trip_may_pass_stations():
    express = [trips((0, "AD"))[0] | {"passes": "B | c"}]
    assert (
        md.simulate(line(0, 1000, 2000, 3000, service={"trips": express})).calls.station.sum()
        == "AD"
    )


def test_counts_are_fitted_for_each_direction():
    rows = [("A", 0, 600, 0), ("B", 0, 0, 600), ("C", "Inbound", 300, 0), ("A", "inbound", 0, 300)]
    counts = [
        dict(zip(("station", "direction", "boardings", "alightings"), r, strict=True)) for r in rows
    ]
    journeys = md.simulate(two_way(0, 1000, 2000, demand__counts=counts)).itineraries
    pairs = (journeys.origin + journeys.destination).value_counts().to_dict()
    assert pairs == pytest.approx({"AB": 600, "CA": 300}, rel=0.2)
    with pytest.raises(md.ScenarioError, match=r"counts\[0\].direction = '': must be outbound"):
        two_way(demand__counts=[{"station": "A", "boardings": 0, "alightings": 0}])


def test_a_profile_shapes_the_demand_and_clock_times_count_from_the_clock():
    profile = [{"start": "16:10", "factor": 0}, {"start": 1200, "factor": 3}]
    rows = [od(AB=3600)[0] | {"start": "15:00", "end": "16:30"}]
    arrivals = md.simulate(
        line(clock="16:00", demand__od=rows, demand__profile=profile)
    ).itineraries.arrival
    assert np.histogram(arrivals, [0, 600, 1200, 1800, 3600])[0] == pytest.approx(
        [600, 0, 1800, 0], rel=0.15
    )


def test_the_two_way_victoria_line_carries_the_peak_with_its_profile():
    run = md.simulate(md.load("victoria-two-way"))
    testing.assert_invariants(run)
    journeys = run.itineraries
    assert len(journeys) == pytest.approx(136_141 + 123_935, rel=0.01)
    quarters = np.bincount((journeys.arrival // 900).astype(int))
    assert quarters[7] / quarters[0] == pytest.approx(6516 / 3928, rel=0.04)
    assert (journeys.status == "completed").mean() > 0.99
