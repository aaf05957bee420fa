"""How trains move and keep apart: timelines worked by hand."""

import gc

import numpy as np
import pytest
from lines import breakdown, line, loop, od

import metro_des as md
from metro_des import testing

BLOCKS = md.FixedBlock(block_length=500)


def running_time(scenario):
    calls = md.simulate(scenario).calls
    return calls.arrival[1] - calls.departure[0]


@pytest.mark.parametrize(("metres", "seconds"), [(1000, 70), (100, 20), (400, 40)])
def test_a_run_is_full_power_cruise_and_full_braking(metres, seconds):
    assert running_time(line(0, metres)) == pytest.approx(seconds, abs=1e-9)


def test_acceleration_and_braking_are_separate():
    # 10 s and 100 m to reach 20 m/s, 40 s and 400 m to stop, and 500 m between.
    assert running_time(line(train__acceleration=2, train__braking=0.5)) == pytest.approx(75)


def test_a_speed_limit_binds_until_the_tail_has_cleared_it():
    limit = {"start": 800, "end": 1000, "speed": 10}
    scenario = line(0, 2000, line__speed_limits=[limit])
    path = md.simulate(scenario).trajectories(0.05)
    slow = path[path.position.between(800, 1100)]
    assert slow.speed.to_numpy() == pytest.approx(10)
    assert path[path.position.between(1101, 1500)].speed.min() > 10
    # Slowing and recovering cost 2.5 s each, and 300 m at half speed 15 s.
    assert running_time(scenario) == pytest.approx(120 + 20)


def test_the_lowest_of_overlapping_limits_holds():
    limits = [{"start": -100, "end": 5000, "speed": 10}, {"start": 0, "end": 1000, "speed": 5}]
    assert running_time(line(line__speed_limits=limits)) == pytest.approx(205)


def test_trajectories_are_exact_between_events():
    path = md.simulate(line()).trajectories(step=5).set_index("time")
    assert path.loc[[20, 30, 50, 80, 90], "position"].tolist() == pytest.approx(
        [0, 50, 400, 950, 1000]
    )
    assert path.loc[[20, 30, 50, 80, 90], "speed"].tolist() == pytest.approx([0, 10, 20, 10, 0])


def test_without_prefill_dispatches_start_at_zero_and_stop_before_the_end():
    calls = md.simulate(line(duration=600, service={"headway": 120, "prefill": False})).calls
    assert calls.query("station == 'A'").arrival.tolist() == [0, 120, 240, 360, 480]
    assert calls.train.unique().tolist() == [0, 1, 2, 3, 4]


def test_with_prefill_every_station_is_served_within_the_first_headway():
    calls = md.simulate(line(0, 3000, 6000, 9000, service={"headway": 120})).calls
    assert (calls.query("arrival >= 0").groupby("station").arrival.min() < 120).all()


def test_dispatch_noise_does_not_accumulate():
    scenario = line(duration=60_000, service={"headway": 120, "jitter": 5, "prefill": False})
    starts = md.simulate(scenario).calls.query("station == 'A'")
    noise = starts.arrival - 120 * starts.train
    assert 4.5 < noise.abs().max() <= 5
    assert noise.std() == pytest.approx(10 / 12**0.5, rel=0.1)


@pytest.mark.parametrize("signalling", [md.MovingBlock(), BLOCKS])
def test_trains_queue_safely_behind_one_that_stands_and_later_dispatches_are_late(signalling):
    scenario = line(
        0, 1000, 2000,
        duration=1200, service={"headway": 60, "prefill": False}, signalling=signalling,
        incidents=[breakdown(0, 50, 600)],
    )  # fmt: skip
    run = md.simulate(scenario)
    testing.assert_invariants(run)
    first = run.trajectories().query("train == 0 and 70 <= time <= 650")
    assert first.position.to_numpy() == pytest.approx(600)
    starts = run.calls.query("station == 'A'")
    assert len(starts) == 20
    assert starts.dispatch_delay.tolist() == pytest.approx(
        (starts.arrival - 60 * starts.train).tolist()
    )
    assert starts.dispatch_delay.max() > 300
    assert run.summary().late_dispatches == (starts.dispatch_delay > 0).sum()


@pytest.mark.parametrize(("signalling", "stands_at"), [(md.MovingBlock(), 1850), (BLOCKS, 1500)])
def test_a_follower_stands_exactly_at_the_end_of_its_authority(signalling, stands_at):
    scenario = line(
        0, 2000, 3000,
        service__dispatches=[0, 100], signalling=signalling, incidents=[breakdown(0, 150, 500)],
    )  # fmt: skip
    run = md.simulate(scenario)
    assert run.trajectories().query("train == 1 and time == 600").position.item() == pytest.approx(
        stands_at
    )
    # It sleeps while the train ahead stands, instead of asking every second.
    assert run.events.query("event == 'move' and train == 1 and 300 < time < 650").empty


def test_a_block_is_handed_on_the_moment_the_tail_leaves_it():
    # The tail passes 500 m when the head is at 600 m: 20 s of dwell, 20 s of power, 20 s at speed.
    calls = md.simulate(line(0, 2000, service__dispatches=[0, 30], signalling=BLOCKS)).calls
    second = calls.query("train == 1").iloc[0]
    assert second.arrival == pytest.approx(20 + 200**0.5)
    assert second.departure == pytest.approx(60)
    assert second.blocked == pytest.approx(60 - second.arrival - 20)


def test_a_distant_train_does_not_slow_the_one_behind():
    calls = md.simulate(line(0, 5000, service__dispatches=[0, 45])).calls
    assert calls.query("station == 'B'").arrival.tolist()[0] == pytest.approx(290)
    path = md.simulate(line(0, 5000, service__dispatches=[0, 45])).trajectories()
    assert path.query("train == 1 and 200 <= position <= 4000").speed.to_numpy() == pytest.approx(
        20
    )


def test_skip_stop_trains_alternate_and_all_serve_both_ends():
    scenario = line(0, 1000, 2000, 3000, 4000, service__dispatches=[0, 300], stopping="skip-stop")
    calls = md.simulate(scenario).calls
    assert calls.groupby("train").station.sum().tolist() == ["ACE", "ABDE"]
    assert calls.arrival[1] == pytest.approx(20 + 120)


@pytest.mark.parametrize("signalling", [md.MovingBlock(), BLOCKS])
def test_a_train_that_starts_part_way_lets_an_approaching_one_through(signalling):
    patterns = md.Patterns(patterns=[["A", "B", "C"], ["B", "C"]])
    run = md.simulate(
        line(0, 1000, 2000, service__dispatches=[0, 60], stopping=patterns, signalling=signalling)
    )
    testing.assert_invariants(run)
    at_b = run.calls.query("station == 'B'")
    assert at_b.arrival.iloc[0] == pytest.approx(90)
    assert at_b.arrival.iloc[1] > at_b.departure.iloc[0]


def test_a_fleet_circulates_and_carries_people_past_the_end_of_the_loop():
    run = md.simulate(loop(0, 1000, 2000, length=3000, fleet=3, demand__od=od(CB=60)))
    at_a = run.calls.query("station == 'A' and arrival < 3600").sort_values("arrival")
    assert np.diff(at_a.arrival) == pytest.approx(90)
    assert at_a.train.tolist()[:4] == [0, 1, 2, 0]
    assert run.itineraries.query("status == 'completed'").in_vehicle.max() == pytest.approx(180)


def test_four_trains_on_a_loop_of_four_blocks_is_a_deadlock():
    scenario = loop(0, 2000, length=4000, fleet=4, signalling=md.FixedBlock(block_length=1000))
    with pytest.raises(md.DeadlockError, match=r"deadlock.*train 0.*train 3.*fewer trains"):
        md.simulate(scenario)
    assert len(md.simulate(scenario.replace({"service.fleet": 3})).calls) > 10


def test_a_fleet_that_does_not_fit_on_its_loop_is_refused():
    with pytest.raises(md.DeadlockError, match=r"service\.fleet = 21"):
        md.simulate(loop(0, 1000, length=3000, fleet=21))


def test_a_breakdown_of_a_train_that_is_not_there_is_pointed_out():
    with pytest.warns(md.ScenarioWarning, match=r"incidents\[0\] had no effect: train 7"):
        md.simulate(line(incidents=[breakdown(7, 10, 10)]))


def test_the_garbage_collector_is_back_on_after_a_run_that_fails():
    with pytest.raises(md.DeadlockError):
        md.simulate(loop(0, 1000, length=3000, fleet=21))
    assert gc.isenabled()
