"""Gates, fares and entry slots, against theory and by hand."""

import numpy as np
import pandas as pd
import pytest
from lines import line, od, people, random_scenario

import metro_des as md
from metro_des import testing

TASTES = {"economics__value_of_time": 36, "economics__willingness_to_pay": 100}


@pytest.fixture(scope="module")
def busy():
    return line(
        0, 1000, 2000, service={"headway": 300}, train__capacity=40, demand__od=od(AC=700, BC=300)
    )


@pytest.mark.parametrize(
    "rule",
    [
        md.PlatformLimit(limit=5000),
        md.GateRate(rate=1e14),
        md.EntrySlots(quota=500, allocation="auction"),
    ],
    ids=lambda rule: rule.kind,
)
def test_a_limit_that_never_binds_changes_nothing(busy, rule):
    free, limited = md.appraise(busy), md.appraise(busy.replace({"admission": rule}))
    pd.testing.assert_frame_equal(limited.run.events, free.run.events, check_exact=True)
    pd.testing.assert_series_equal(limited.summary(), free.summary(), check_exact=True)


@pytest.mark.filterwarnings("ignore:.*(had no effect|no empty train)")
@pytest.mark.parametrize("seed", range(30))
def test_a_platform_limit_is_never_exceeded_and_nobody_waits_outside_for_nothing(seed):
    run = md.simulate(random_scenario(seed).replace({"admission": md.PlatformLimit(limit=3)}), seed)
    testing.assert_invariants(run)
    crowds, calls = run.platform_occupancy(), run.calls
    assert crowds.waiting.max() == 3
    held = run.events.query("event == 'wait-outside'")
    fullest = crowds.pivot_table("waiting", "time", ["station", "direction"]).ffill()
    for person in held[:20].itertuples():
        # Boarding is logged as the doors open, though slow doors keep people on the platform.
        is_boarding = (calls.arrival <= person.time) & (person.time <= calls.departure)
        if not (is_boarding & (calls.station == person.station)).any():
            assert fullest[person.station].loc[: person.time].iloc[-1].max() == 3


def test_people_flow_through_a_full_platform_onto_a_train_with_room():
    crowd = people(*[(time, "AB") for time in range(6)])
    scenario = line(
        service__dispatches=[100, 400],
        train__capacity=3,
        admission=md.PlatformLimit(limit=2),
        demand__passengers=crowd,
    )
    journeys = md.simulate(scenario).itineraries
    assert journeys.boarding.tolist() == [100] * 3 + [400] * 3
    assert journeys.outside.tolist() == [0, 0, 98, 97, 96, 395]
    assert journeys.denied.tolist() == [0, 0, 0, 1, 1, 0]


def test_gates_space_people_out_and_the_wait_outside_has_its_own_weight():
    scenario = line(
        0, 1000, 2000,
        service__dispatches=[100], admission=md.GateRate(rate=60, stations=["A"]),
        demand__passengers=people(*[(0, "AB")] * 4, (0, "BC"), (0, "BC")),
        economics__outside_weight=3,
        economics__willingness_to_pay=1000, economics__value_of_time=36,
    )  # fmt: skip
    journeys = md.appraise(scenario).passengers
    assert journeys.outside.tolist() == [0, 60, 120, 180, 0, 0]
    assert journeys.status[3] == "waiting"
    assert journeys.generalised_cost[1] == pytest.approx(2 + (3 * 60 + 1.5 * 40 + 90) / 100)


def test_a_users_gate_must_keep_the_order():
    class Unfair(md.Admission):
        def entry_times(self, station, arrivals):
            return arrivals[::-1] + 100

    with pytest.raises(md.PolicyError, match=r"Unfair\.entry_times returned .* at A"):
        md.simulate(line(admission=Unfair(), demand__passengers=people((0, "AB"), (5, "AB"))))


def test_the_last_fare_band_that_applies_holds_and_a_fare_is_a_transfer():
    bands = [{"fare": 5, "start": "00:01"}, {"fare": 9, "station": "b", "end": 80}]
    crowd = people((0, "AB"), (70, "AB"), (70, "BC"), (90, "BC"))
    scenario = line(
        0,
        1000,
        2000,
        service__dispatches=[100],
        demand__passengers=crowd,
        economics__cost_of_public_funds=1,
        **TASTES,
    )
    result = md.appraise(scenario.replace({"economics.fares": bands}))
    assert (result.passengers.fare.tolist(), result.summary().revenue) == ([2, 5, 9, 5], 21)
    assert result.mdp == pytest.approx(md.appraise(scenario).mdp)


@pytest.fixture(scope="module")
def slots(busy):
    def allocated(how):
        rule = md.EntrySlots(quota=60, length=900, allocation=how)
        return md.appraise(
            busy.replace({"admission": rule, "economics.cost_of_public_funds": 1}), 1, "inelastic"
        )

    return {how: allocated(how) for how in ("booking", "auction", "permits")}


def by_slot(result):
    table = result.passengers
    return table.assign(holds=table.status != "stayed-home").groupby(
        [table.arrival // 900, "origin"]
    )


def test_an_auctions_price_is_the_highest_losing_bid(slots):
    for _, slot in by_slot(slots["auction"]):
        price = max(slot.bid[~slot.holds].max(), 0) if len(slot) > 60 else 0
        assert (slot.payment == price * slot.holds).all()
        assert slot.bid[slot.holds].min() >= price or not price
    assert slots["auction"].passengers.payment.max() > 20


def test_an_auctions_allocation_is_worth_more_than_bookings(slots):
    worth = {
        how: by_slot(result).apply(lambda s: s.bid[s.holds].sum()) for how, result in slots.items()
    }
    assert (worth["auction"] >= worth["booking"]).all()
    assert worth["auction"].sum() > 1.2 * worth["booking"].sum()
    assert {by_slot(result).holds.sum().max() for result in slots.values()} == {60}


def test_permits_reach_the_auctions_allocation_and_payments_are_counted_once(slots):
    auction, permits = slots["auction"], slots["permits"]
    assert permits.run.itineraries.equals(auction.run.itineraries)
    assert by_slot(permits).payment.sum().to_numpy() == pytest.approx(0, abs=1e-9)
    assert permits.passengers.payment.min() < 0
    assert auction.profit - permits.profit == pytest.approx(auction.passengers.payment.sum())
    assert auction.mdp == pytest.approx(permits.mdp)
    cooled = md.simulate(auction.run.scenario.replace({"cool_down": 7200}), 1)
    assert cooled.itineraries.equals(auction.run.itineraries)


def test_waiting_after_a_denial_may_weigh_more():
    crowd = people((0, "AB"), (0, "AB"))
    scenario = line(
        service__dispatches=[100, 400],
        train__capacity=1,
        demand__passengers=crowd,
        economics__denied_wait_weight=4,
        economics__crowding_multiplier=0,
        **TASTES,
    )
    costs = md.appraise(scenario).passengers.generalised_cost
    assert (100 * (costs - 2)).tolist() == pytest.approx([150 + 90, 1.5 * 120 + 4 * 280 + 90])


def test_a_stander_takes_the_first_seat_to_come_free():
    crowd = people((0, "AB"), (0, "AD"), (0, "BD"))
    scenario = line(0, 1000, 2000, 3000, train__seats=1, demand__passengers=crowd, **TASTES)
    costs = [
        md.appraise(scenario.replace({"economics.standing_weight": w})).passengers.generalised_cost
        for w in (1, 2)
    ]
    assert (100 * (costs[1] - costs[0])).tolist() == pytest.approx([0, 90, 180])


def test_results_split_by_station_and_value_of_time_add_up(slots):
    auction, booking = slots["auction"], slots["booking"]
    for by, labels in (("origin", ["A", "B"]), ("value_of_time", [1, 2, 3, 4, 5])):
        table = auction.split(by, against=booking)
        assert table.index.tolist() == labels
        assert table.surplus.sum() == pytest.approx(auction.consumer_surplus)
        assert table.gain.sum() == pytest.approx(
            auction.consumer_surplus - booking.consumer_surplus
        )
    assert np.ptp(table.passengers) <= 1
    assert table.travellers[5] > table.travellers[1]
    with pytest.raises(md.ScenarioError, match="same demand and seed"):
        auction.split(against=md.appraise(auction.run.scenario, seed=2))


@pytest.mark.parametrize(("metres", "places"), [(2, 176), (1, 291)])
def test_the_victoria_lines_capacity_under_distancing(metres, places):
    assert md.distanced_capacity(seats=276, standing_area=153.2, distance=metres) == places


def test_a_place_on_the_platform_comes_free_when_the_doors_let_its_holder_through():
    # The doors pass someone every 20 s: one in the dwell, and two more while the train is held.
    scenario = line(
        service__dispatches=[100],
        dwell=md.BoundedDwell(minimum=20, maximum=20, flow=0.05),
        control=md.Timetable(slack=45),
        admission=md.PlatformLimit(limit=1),
        demand__passengers=people(*[(0, "AB")] * 5),
    )
    assert md.simulate(scenario).itineraries.outside[:4].tolist() == [0, 100, 140, 160]
    impatient = md.simulate(scenario.replace({"behaviour": md.GivesUp(after=150)})).itineraries
    assert (impatient.wait - impatient.outside)[3:].tolist() == pytest.approx([150, 150])


@pytest.mark.filterwarnings("ignore:.*(had no effect|no empty train)")
@pytest.mark.parametrize("seed", range(15))
def test_patience_runs_from_reaching_the_platform(seed):
    changes = {"admission": md.PlatformLimit(limit=2), "behaviour": md.GivesUp(after=20, share=0.6)}
    journeys = md.simulate(random_scenario(seed).replace(changes), seed).itineraries
    quitters = journeys.query("status == 'gave-up'")
    assert len(quitters)
    assert (quitters.wait - quitters.outside).to_numpy() == pytest.approx(20)
