"""Following a passenger, a train and a moment; and why a train was late."""

import numpy as np
import pytest
from lines import breakdown, line, people, random_scenario, two_way

import metro_des as md
from metro_des.run.delays import CAUSES


@pytest.fixture(scope="module")
def run():
    crowd = people((0, "AB"), (5, "AB"), (6, "AB"))
    return md.simulate(
        line(
            service__dispatches=[100, 300], train__capacity=1, demand__passengers=crowd,
            admission=md.PlatformLimit(limit=1), incidents=[breakdown(0, 145, 55)],
        )
    )  # fmt: skip


def test_a_passengers_story(run):
    assert run.passenger(1)[["time", "what"]].values.tolist() == [
        [5, "arrives at A, bound for B"],
        [5, "is held at the gates"],
        [100, "is let onto the platform"],
        [120, "is left behind by train 0"],
        [300, "boards train 1"],
        [390, "alights at B"],
    ]
    assert run.passenger(2).event.tolist()[-2:] == ["denied", "end"]


def test_a_trains_log(run):
    assert run.train(0).what.tolist() == [
        "enters at A, due at 100.0 s",
        "arrives at A; 0 alight",
        "closes its doors; 1 left behind",
        "leaves A with 1 aboard",
        "breaks down",
        "comes to a stand at 500 m",
        "is repaired",
        "arrives at B; 1 alight",
        "closes its doors; 0 left behind",
        "leaves B with 0 aboard",
        "leaves the running line",
    ]


def test_the_state_of_the_line(run):
    trains, platforms = run.state(130)
    assert trains[["train", "position", "speed", "load"]].values.tolist() == [[0, 50, 10, 1]]
    assert platforms[["station", "waiting", "outside"]].values.tolist() == [
        ["A", 1, 1],
        ["B", 0, 0],
    ]
    assert run.state(110).trains.station.tolist() == ["A"]
    assert run.state(50).trains.empty


@pytest.mark.parametrize("ask", ["passenger", "train", "delays"])
def test_asking_for_someone_who_is_not_there(run, ask):
    with pytest.raises(md.ScenarioError, match=r"= 9: is not one of the \d in this run"):
        getattr(run, ask)(9)


def test_each_cause_of_lateness_by_hand():
    class HoldsTheFirst(md.Controller):
        def hold(self, view):
            return 7 * (view.train == 0)

    scenario = line(
        service__dispatches=[0, 100], control=HoldsTheFirst(), incidents=[breakdown(0, 55, 145)],
        dwell=md.DoorFlowDwell(minimum=20, flow=1), demand__passengers=people(*[(0, "AB")] * 3),
    )  # fmt: skip
    run = md.simulate(scenario)
    first, second = (run.delays(train).iloc[-1] for train in (0, 1))
    # It stops 20 s after the breakdown, and braking and restarting each lose half of their 20 s.
    assert first[["late", *CAUSES]].tolist() == pytest.approx([155, 0, 0, 3, 7, 145])
    assert second.late == second.signal == pytest.approx(run.calls.departure.iloc[-1] - 210)


def test_a_slow_order_is_an_incident_and_a_permanent_limit_is_not():
    order = {
        "kind": "speed-limit",
        "between": [800, 1000],
        "speed": 10,
        "start": 0,
        "duration": 900,
    }
    assert md.simulate(line(0, 2000, incidents=[order])).delays().incident[1] == pytest.approx(20)
    limit = {"start": 800, "end": 1000, "speed": 10}
    assert md.simulate(line(0, 2000, line__speed_limits=[limit])).delays().late.tolist() == [0, 0]


def test_a_late_incoming_train_passes_its_lateness_on():
    scenario = two_way(
        service={"dispatches": [0, 400], "fleet": 1}, incidents=[breakdown(0, 10, 210)]
    )
    assert md.simulate(scenario).delays().iloc[4][["late", "inherited"]].tolist() == [60, 60]


@pytest.mark.filterwarnings("ignore:.*(had no effect|no empty train)")
@pytest.mark.parametrize("seed", range(30))
def test_the_causes_add_up_and_the_story_has_every_denial(seed):
    run = md.simulate(random_scenario(seed), seed)
    delays = run.delays()
    assert np.allclose(delays[CAUSES].sum(axis=1), delays.late, rtol=0, atol=1e-6)
    assert (delays[["inherited", "hold", "incident"]] > -1e-6).all(axis=None)
    unlucky = run.itineraries.denied.idxmax()
    assert (run.passenger(unlucky).event == "denied").sum() == run.itineraries.denied[unlucky]


def test_notebook_summaries_keep_names_as_text():
    result = md.appraise(line(name="<b>", **{"line.stations.0.name": "<i>"}))
    for thing in (result, result.run, result.run.scenario):
        assert "&lt;b&gt;" in thing._repr_html_()
    assert "&lt;i&gt; to B" in result.run.scenario._repr_html_()
    assert "<i>" not in result.run.state(0)._repr_html_()
