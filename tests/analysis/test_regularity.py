"""Headways are held against the plan, and a gap that is still open counts."""

import math

import numpy as np
import pytest
from lines import breakdown, line, two_way

import metro_des as md

PEAK = [{"start": 0, "headway": 600}, {"start": 1800, "headway": 120}]
PUNCTUAL = {
    "headways by period": line(service={"headways": PEAK}),
    "dispatches in periods": line(service__dispatches=[0, 600, 1200, *range(1800, 3600, 120)]),
    "a timetable": two_way(
        service={
            "trips": [
                {"dispatch": time, "origin": "A", "destination": "B"}
                for time in (0, 200, 900, 1100, 2000, 2300)
            ]
        }
    ),
    "two patterns": line(
        *range(0, 6000, 1000),
        service={"headway": 200},
        stopping=md.Patterns(patterns=[list("ABCDEF"), list("ABCDEF"), list("ABDEF")]),
    ),
}


@pytest.mark.parametrize("plan", PUNCTUAL)
def test_a_punctual_service_is_regular_however_its_headway_varies(plan):
    run = md.simulate(PUNCTUAL[plan])
    assert run.headways().headway.std() > 30
    measures = run.summary()[["headway_sd", "excess_wait", "share_bunched"]]
    assert measures.tolist() == pytest.approx([0, 0, 0], abs=1e-6)


def test_a_change_of_headway_is_nothing_to_recover_from():
    assert md.simulate(PUNCTUAL["headways by period"]).time_to_recover() == 0


def test_a_gap_that_is_still_open_at_the_end_counts():
    scenario = line(
        duration=1000,
        service={"headway": 100, "prefill": False},
        incidents=[breakdown(4, 405, 9000)],
    )
    regularity = md.simulate(scenario).regularity("A")
    gaps = np.array([100] * 4 + [regularity.mean_headway * 5 - 400])
    assert gaps[-1] >= 600
    assert regularity.share_bunched == 0
    assert regularity.excess_wait == pytest.approx(gaps.var() / (2 * gaps.mean()))


def test_no_gap_is_open_after_the_last_train_of_a_timetable():
    regularity = md.simulate(line(service__dispatches=[0, 100, 200])).regularity()
    assert regularity.tolist() == [100, 0, 0, 0, 0]


@pytest.mark.parametrize("seed", range(5))
def test_a_noisy_line_recovers_once_it_is_back_to_its_usual_noise(seed):
    service = {"headway": 150, "jitter": 30, "prefill": False}
    scenario = line(0, 1000, 2000, duration=10_800, service=service)
    assert md.simulate(scenario, seed).time_to_recover() == 0
    run = md.simulate(scenario.replace({"incidents": [breakdown(10, 1600, 600)]}), seed)
    assert 0 < run.time_to_recover() < 1200
    assert run.time_to_recover(tolerance=0.1) > 7200


def test_a_line_that_has_stopped_has_not_recovered():
    scenario = line(
        service={"headway": 100, "prefill": False}, incidents=[breakdown(25, 2530, 5000)]
    )
    assert md.simulate(scenario).time_to_recover("B", after=0) == math.inf
