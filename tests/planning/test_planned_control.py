"""Controllers and fleets follow the plan, in both directions and under any stopping pattern."""

import pytest
from lines import CONTROLLERS, line, od, two_way

import metro_des as md
from metro_des import testing

TEN, NAMES = range(0, 10_000, 1000), "ABCDEFGHIJ"


def test_a_timetable_holds_inbound_trains_as_it_does_outbound_ones():
    scenario = two_way(
        *TEN,
        turnaround=120,
        line__terminal_platforms=2,
        service={"headway": 240},
        control=md.Timetable(slack=10),
        warmup=2400,
    )
    calls = md.simulate(scenario).calls.query("2400 < arrival < 6000 and 'A' < station < 'J'")
    assert calls.groupby("direction").hold.agg(["min", "max"]).to_numpy() == pytest.approx(10)


@pytest.mark.parametrize("control", CONTROLLERS, ids=lambda control: control.kind)
def test_every_controller_holds_in_both_directions(control):
    scenario = two_way(
        *TEN,
        line__terminal_platforms=2,
        service={"headway": 240, "jitter": 40},
        control=control,
        dwell={"kind": "door-flow", "noise": 16},
        duration=7200,
        demand__od=od(AJ=60),
    )
    run = md.simulate(scenario, 1)
    testing.assert_invariants(run)
    assert (run.calls.query("'A' < station < 'J'").groupby("direction").hold.sum() > 100).all()


@pytest.mark.parametrize(
    "kind", ["forward-headway", "even-headway", "self-organising", "timetable"]
)
def test_every_controller_evens_out_a_platform_that_only_some_trains_serve(kind):
    scenario = line(
        *TEN,
        duration=18_000,
        service={"headway": 180, "jitter": 30},
        stopping="skip-stop",
        demand__od=od(AJ=10),
    )
    control = {"kind": kind, "control_points": list(NAMES[1:-1])}
    free, held = (md.simulate(s, 1) for s in (scenario, scenario.replace({"control": control})))
    assert set(held.headways("I").planned_headway) == {360}
    assert held.regularity("I").headway_sd < 0.9 * free.regularity("I").headway_sd


@pytest.mark.parametrize(
    "slowed",
    [
        {"dwell": md.BoundedDwell(minimum=15, maximum=40, flow=4)},
        {"control": md.Timetable(slack=20)},
        {"control": md.ForwardHeadway(slack=15)},
    ],
    ids=["dwells", "timetable", "forward headway"],
)
def test_the_default_fleet_is_big_enough_for_the_dwells_and_holds(slowed):
    rates = {a + b: 300 for a in NAMES for b in NAMES if a != b}
    scenario = two_way(
        *TEN,
        warmup=3600,
        line__terminal_platforms=2,
        service={"headway": 150},
        train__capacity=1000,
        demand__od=od(**rates),
    )
    brisk, slow = (md.simulate(s, 1).summary() for s in (scenario, scenario.replace(slowed)))
    assert slow.mean_headway == pytest.approx(150, rel=0.02)
    assert brisk.fleet < slow.fleet <= brisk.fleet + 4


def test_the_default_fleet_never_locks_the_line():
    # There is no room to wait between these terminals, so two trains would each need the other's.
    run = md.simulate(two_way(0, 90, turnaround=0, service={"headway": 60}))
    assert run.summary().late_dispatches > 0
