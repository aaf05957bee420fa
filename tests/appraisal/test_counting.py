"""An appraisal covers those who arrive in the window, and follows each to the end."""

import numpy as np
import pytest
from lines import breakdown, line, od, people, priced, two_way

import metro_des as md
from metro_des import testing


def test_someone_who_comes_as_the_window_closes_is_followed_to_the_end():
    crowd = people((100, "AB"), (990, "AB"), (1100, "AB"))
    scenario = priced(warmup=500, duration=500, service={"headway": 600}, demand__passengers=crowd)
    result = md.appraise(scenario)
    # The first boards in the window but came before it, and the last came after it.
    assert result.passengers.boarding.tolist() == [600, 1200]
    assert result.passengers.surplus.tolist() == pytest.approx([0, 98 - (1.5 * 210 + 90) / 100])
    assert result.summary()[["travellers", "revenue", "mean_wait"]].tolist() == [1, 2, 210]


def test_simulate_keeps_its_ending_unless_a_cool_down_is_asked_for():
    scenario = line(duration=1000, service={"headway": 600}, demand__passengers=people((990, "AB")))
    assert md.simulate(scenario).itineraries.status[0] == "waiting"
    assert md.simulate(scenario.replace({"cool_down": 150})).itineraries.status[0] == "waiting"
    assert md.simulate(scenario.replace({"cool_down": 600})).itineraries.boarding[0] == 1200
    with pytest.raises(md.ScenarioError, match="cool_down = 600: counting by boardings"):
        scenario.replace({"cool_down": 600, "counting": "boardings"})


def test_whoever_is_not_delivered_loses_their_time_and_counts_in_the_journey_times():
    crowd = people((0, "AB"), (600, "AB"))
    scenario = priced(duration=1000, cool_down=400, demand__passengers=crowd)
    result = md.appraise(scenario, method="inelastic")
    assert result.passengers.surplus.tolist() == pytest.approx([98 - 0.9, -1.5 * 800 / 100])
    names = ["travellers", "undelivered", "revenue", "total_journey_time", "mean_wait"]
    assert result.summary()[names].tolist() == [1, 1, 2, 90 + 800, 400]
    assert "1 undelivered" in repr(result)
    at_home = md.appraise(scenario.replace({"economics.willingness_to_pay": 10})).summary()
    assert at_home[["stayed_home", "undelivered", "unserved", "mean_wait"]].tolist() == [
        1,
        0,
        1,
        400,
    ]


def test_giving_up_does_not_shorten_the_journey_times():
    scenario = priced(service__dispatches=[500], demand__passengers=people((0, "AB")))
    result = md.appraise(scenario.replace({"behaviour": md.GivesUp(after=100)}))
    assert result.consumer_surplus == pytest.approx(-1.5)
    assert result.summary()[["undelivered", "mean_journey_time"]].tolist() == [1, 590]


def test_those_who_give_up_share_the_places_that_were_to_spare():
    crowd = people(*[(0, "AB")] * 3)
    scenario = line(
        service={"headway": 500}, duration=100, train__capacity=1, demand__passengers=crowd
    )
    patient, fickle = (
        md.appraise(scenario.replace({"behaviour": behaviour})).summary()
        for behaviour in ("none", md.GivesUp(after=100))
    )
    assert (fickle.gave_up, fickle.mean_wait, patient.mean_wait) == (2, 500, 500)


def test_journey_times_do_not_jump_between_seeds_when_full_trains_keep_people_at_home():
    scenario = priced(
        0,
        1000,
        2000,
        willing=30,
        service={"headway": 300},
        train__capacity=50,
        demand__od=od(AC=600, BC=600),
        duration=1800,
    )
    summaries = [md.appraise(scenario, seed).summary() for seed in range(6)]
    assert all(summary.stayed_home > 100 and not summary.unserved for summary in summaries)
    assert max(summary.mean_journey_time for summary in summaries) < 1500


def test_later_passengers_compete_for_places_but_are_not_counted():
    scenario = line(
        0,
        1000,
        2000,
        duration=600,
        service={"headway": 300},
        train__capacity=10,
        demand__od=od(AC=3600, BC=60),
        cool_down=3000,
    )
    result = md.appraise(scenario, method="inelastic")
    at_b = result.passengers.query("origin == 'B' and arrival > 150")
    assert len(at_b) > 0
    assert (at_b.status == "waiting").all()
    assert result.passengers.arrival.max() < 600 < 3500 < result.run.itineraries.arrival.max()
    assert result.summary().passengers == len(result.passengers)


def test_a_cool_down_changes_nothing_that_happened_in_the_window():
    scenario = line(
        0, 900, 2000, service={"headway": 170, "jitter": 9}, demand__od=od(AC=300, BC=99)
    )
    plain, cooled = (md.simulate(scenario.replace({"cool_down": s}), 3) for s in (None, 7200))
    testing.assert_invariants(cooled)
    before = [run.itineraries.query("boarding < 3600") for run in (plain, cooled)]
    assert before[0].equals(before[1])
    assert cooled.calls.arrival.max() < 3600 + 900


@pytest.mark.parametrize("duration", [900, 3600])
@pytest.mark.parametrize("warmup", [0, 1800])
def test_differences_in_mdp_agree_with_the_closed_form(warmup, duration):
    names, dwell, rate = "ABCDEFGH", 20, 2800
    pairs = {a + b: rate / 28 for a in names for b in names if a < b}
    scenario = priced(
        *range(0, 8000, 1000),
        warmup=warmup,
        duration=duration,
        demand__od=od(**pairs),
        economics__crowding_multiplier=0,
        service={"headway": 180},
    )
    runs = md.sweep(scenario, {"service.headway": range(110, 311, 40)}, replications=8, workers=1)
    ranking = md.compare(runs, baseline=190, simultaneous=True).set_index("service.headway")

    def loss(headway):
        """Waiting for the doors at 1.5, sitting with them open at 1, and 28 car-km a train."""
        seconds = 1.5 * (headway - dwell) ** 2 / (2 * headway) + dwell - dwell**2 / (2 * headway)
        return (rate * seconds / 100 + 1.2 * 5 * 28 * 3600 / headway) * duration / 3600

    true = loss(190) - loss(ranking.index.to_numpy(float))
    assert np.all((ranking.difference_low <= true) & (true <= ranking.difference_high))
    assert ranking.index[0] in (150, 190)


@pytest.mark.parametrize("headway", [140, 260, 333])
def test_a_window_that_cuts_a_headway_is_charged_its_share(headway):
    for service in ({"headway": headway}, {"headways": [{"start": 0, "headway": headway}]}):
        summary = md.appraise(line(duration=900, service=service)).summary()
        assert summary.car_km == pytest.approx(4 * 900 / headway)
        assert summary.train_hours == pytest.approx(110 / 3600 * 900 / headway)


def test_the_car_km_of_a_fleet_do_not_depend_on_where_the_window_falls():
    scenario = two_way(duration=400, service={"fleet": 1}, demand__od=od(AB=100))
    car_km = [md.appraise(scenario.replace({"warmup": w})).summary().car_km for w in (0, 70, 160)]
    assert car_km == pytest.approx([car_km[0]] * 3)


@pytest.mark.parametrize("method", ["removal", "inelastic"])
@pytest.mark.parametrize("criterion", ["mdp", "mean_journey_time", "total_journey_time"])
@pytest.mark.filterwarnings("ignore:.*different numbers of people")
def test_a_plan_that_strands_people_does_not_win(criterion, method):
    scenario = line(
        *range(0, 5000, 1000),
        duration=1200,
        service={"headway": 200},
        demand__od=od(AB=100, AE=300, CE=300),
    )
    plans = {
        "first stations only": {"stopping": md.Patterns(patterns=[["A", "B"]])},
        "trains stop coming": {"service.dispatches": [0, 200]},
        "whole line": {},
    }
    runs = md.sweep(scenario, {"plan": plans}, replications=2, method=method, workers=1)
    assert md.compare(runs, criterion).plan[0] == "whole line"


def test_optimise_does_not_pick_the_headway_that_leaves_most_people_behind():
    scenario = line(duration=900, train__capacity=20, demand__od=od(AB=500))
    with pytest.warns(md.ScenarioWarning, match="different numbers of people"):
        found = md.optimise(
            scenario,
            {"service.headway": [100, 600, 1800]},
            "total_journey_time",
            method="inelastic",
            replications=2,
            workers=1,
        )
    assert found.best == {"service.headway": 100}


def test_a_longer_breakdown_is_worse_even_if_it_outlasts_the_window():
    scenario = line(
        0, 1000, 2000, service={"headway": 120, "prefill": False}, demand__od=od(AC=300)
    )
    summaries = [
        md.appraise(scenario.replace({"incidents": [breakdown(10, 1230, seconds)]})).summary()
        for seconds in (600, 3000, 4000)
    ]
    assert np.all(np.diff([summary.mdp for summary in summaries]) < 0)
    assert np.all(np.diff([summary.excess_wait for summary in summaries]) > 0)
