"""A line's timetable can be moved and thinned without touching its rows."""

import pytest
from lines import line, people
from networks import network, service, trips

import metro_des as md


def leaving(scenario, station):
    calls = md.simulate(scenario).calls.query("station == @station and 0 <= departure < 3600")
    return sorted(calls.departure.round().tolist())


def two_branches(**edit):
    rows = [
        *trips("Red", "ABC", range(100, 3000, 600)),
        *trips("Red", "ABD", range(400, 3000, 600)),
        *trips("Blue", "EF", range(100, 3000, 1200)),
    ]
    lines = [{"line": "Red", **edit}]
    return network("AB BC BD EF", network__stop_times=rows, network__lines=lines)


@pytest.mark.parametrize("shift", [-50, 0, 77])
def test_a_shift_moves_one_lines_timetable(shift):
    scenario = two_branches(shift=shift)
    assert leaving(scenario, "A") == [time + shift for time in range(100, 3000, 300)]
    assert leaving(scenario, "E") == [100, 1300, 2500]
    assert md.simulate(scenario).summary().mean_lateness == pytest.approx(0, abs=0.01)


def test_thinning_keeps_every_branch():
    assert leaving(two_branches(keep_every=2), "A") == [100, 400, 1300, 1600, 2500, 2800]


@pytest.mark.parametrize("hours", [{}, {"start": 0, "end": 3000}])
def test_a_service_at_a_headway_is_moved_and_thinned_too(hours):
    usual = network("AB", service("AB", 600, "Red", one_way=True, **hours))
    edited = usual.replace({"network.lines.Red.shift": 45, "network.lines.Red.keep_every": 2})
    assert leaving(edited, "A") == [time + 45 for time in leaving(usual, "A")[::2]]


def test_a_single_lines_trips_are_edited_in_its_service():
    rows = [{"dispatch": time, "origin": "A", "destination": "B"} for time in (0, 300, 600)]
    scenario = line(service={"trips": rows, "shift": 10, "keep_every": 2})
    assert md.simulate(scenario).calls.query("station == 'A'").arrival.tolist() == [10, 610]


def test_a_sweep_finds_the_offset_that_makes_a_connection():
    rows = [*trips("Red", "AX", range(100, 3000, 600)), *trips("Blue", "YD", range(0, 3600, 600))]
    walk = [{"origin": "X", "destination": "Y", "time": 90}]
    scenario = network("AX YD", network__stop_times=rows, network__walks=walk)
    scenario = scenario.replace({"demand.passengers": people((0, "AD"), (650, "AD"))})
    runs = md.sweep(scenario, {"network.lines.Blue.shift": range(0, 600, 100)}, workers=1)
    # The walk ends at 310 s.
    assert runs.loc[runs.mean_journey_time.idxmin(), "network.lines.Blue.shift"] == 400


@pytest.mark.parametrize(
    ("edit", "message"),
    [({"keep_every": 0}, "whole number"), ({"keep_every": 1.5}, "1.5"), ({"shift": 1e6}, "a day")],
)
def test_a_wrong_edit_is_refused(edit, message):
    with pytest.raises(md.ScenarioError, match=message):
        two_branches(**edit)


@pytest.mark.parametrize(
    ("key", "advice"),
    [
        ("service.headway", "network.lines.NAME.headway"),
        ("network.lines.Red.headway", "keep_every"),
    ],
)
def test_a_headway_for_a_timetable_is_refused_with_what_to_do_instead(key, advice):
    with pytest.raises(md.ScenarioError, match=advice):
        two_branches().replace({key: 240})
