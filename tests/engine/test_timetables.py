"""Trains that keep times of their own, against timelines worked by hand."""

import pandas as pd
import pytest
from lines import line

import metro_des as md
from metro_des import testing

TRIP = {"dispatch": 0, "origin": "A", "destination": "D", "trip_id": "T"}
TIMES = {"arrivals": [0, 130, 260, 390], "departures": [20, 150, 280, 390]}


def run_of(times=TIMES, **changes):
    run = md.simulate(line(0, 1000, 2000, 3000, service={"trips": [TRIP | times]}, **changes))
    testing.assert_invariants(run)
    return run


@pytest.mark.parametrize("driving", ["kinematic", "gipps"])
def test_a_train_drives_more_slowly_to_arrive_on_time(driving):
    run = run_of(driving=driving)
    assert run.calls.arrival.tolist() == pytest.approx(TIMES["arrivals"], abs=0.7)
    # 1,000 m in 110 s at 1 m/s² is 10 s to reach 10 m/s, 90 s at that, and 10 s to stop.
    assert driving == "gipps" or run.trajectories().speed.max() == pytest.approx(10)


@pytest.mark.parametrize(("share", "late"), [(0.1, [30, 19, 8, 0]), (0, [30, 30, 30, 30])])
def test_a_late_train_makes_up_a_share_of_each_running_time(share, late):
    stuck = {"kind": "breakdown", "station": "A", "start": 0, "duration": 50}
    run = run_of(incidents=[stuck], service__catch_up=share)
    assert run.delays().late.tolist() == pytest.approx(late, abs=1e-5)
    assert run.summary().mean_lateness == pytest.approx(sum(late) / 4)


def test_a_link_that_is_timed_too_tightly_is_made_up_for_on_the_next():
    calls = run_of({"departures": [20, 50, 250, 350]}).calls
    assert calls.arrival.tolist() == pytest.approx([0, 90, 230, 350])
    assert calls.scheduled_arrival.tolist() == [20, 50, 250, 350]


def test_a_speed_limit_binds_it_but_a_links_usual_speed_does_not():
    limit = [{"start": 0, "end": 500, "speed": 9}]
    run = run_of(line__speed_limits=limit, **{"line.stations.1.link_speed": 2})
    assert run.calls.arrival.tolist() == pytest.approx(TIMES["arrivals"])
    assert run.trajectories().query("position < 600").speed.max() == pytest.approx(9)


def test_a_saved_run_keeps_its_timetable(tmp_path):
    (run := run_of()).save(tmp_path)
    pd.testing.assert_frame_equal(md.open_run(tmp_path).calls, run.calls)


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ({"arrivals": [0, 100]}, "must have a time for each of the 4 calls"),
        ({"departures": [0, 200, 100, 300]}, "no time before the one that it follows"),
        ({"arrivals": "0|soon|200|300"}, "must be seconds, joined by"),
        (TIMES | {"no_pickup": "Z"}, "unknown station"),
    ],
)
def test_wrong_times_are_refused(times, message):
    with pytest.raises(md.ScenarioError, match=message):
        run_of(times)
