"""The business case's figures. Unless changed, everyone values a second at one cent."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st
from lines import od, people, priced
from networks import network, service
from strategies import networks, scenarios

import metro_des as md
from metro_des.business.money import ratio_of

MONEY = {"capital_cost": 2e6, "years": 20, "discount_rate": 0.04, "periods_per_year": 500}
BASE = priced(service={"headway": 600}, demand__od=od(AB=240), warmup=600)
OPTION = BASE.replace({"service.headway": 300})


def case_of(base, option, replications=2, **others):
    return md.business_case(base, option, replications, workers=1, **others)


def gains(case):
    return case.parts.gain[case.parts.gain.abs() > 1e-9].to_dict()


@pytest.fixture(scope="module")
def doubled():
    return case_of(BASE, OPTION, 30, **MONEY)


def test_twice_the_trains_on_one_link_against_a_closed_form(doubled):
    # Those who come in the 20 s of a dwell do not wait, and ride for 10 s less on average.
    def waits(headway):
        return (headway - 20) ** 2 / (2 * headway)

    waiting = 240 * 0.01 * 1.5 * (waits(600) - waits(300))
    riding = 240 * 0.01 * 10 * (20 / 300 - 20 / 600)
    cost = 6 * 4 * 5
    parts = doubled.parts
    for name, gain in {"waiting": waiting, "riding": riding}.items():
        assert parts.low[name] < gain < parts.high[name]
    assert parts.high["waiting"] - parts.low["waiting"] < 0.1 * waiting
    assert gains(doubled).keys() == {"waiting", "riding", "operating cost"}
    assert parts.gain["operating cost"] == pytest.approx(-1.2 * cost)
    windows = 500 * (1 - 1.04**-20) / 0.04
    benefits, costs = windows * (waiting + riding), 2e6 + windows * cost
    ratio, net = (doubled.money.loc[name] for name in ("benefit-cost ratio", "net present value"))
    assert ratio.low < benefits / costs < ratio.high
    assert net.low < benefits - costs < net.high
    assert (doubled.benefit_cost_ratio, doubled.net_present_value) == (ratio.value, net.value)
    assert doubled.money.value["extra operating cost"] == pytest.approx(500 * cost)


def test_the_seeds_are_those_of_a_sweep(doubled):
    runs = md.sweep(
        BASE, {"service.headway": [600, 300]}, replications=30, method="inelastic", workers=1
    )
    paired = md.compare(runs, baseline=600).set_index("service.headway").loc[300]
    assert doubled.parts.gain.sum() == pytest.approx(paired.difference)
    assert doubled.measures.low["mdp"] == pytest.approx(paired.difference_low)


def test_without_money_a_case_covers_one_window():
    base = priced(service={"dispatches": [100]}, demand__passengers=people((0, "AB")))
    case = case_of(base, base.replace({"service.dispatches": [0, 100]}))
    assert gains(case) == pytest.approx({"waiting": 1.5, "operating cost": -1.2 * 20})
    assert (case.benefit_cost_ratio, case.net_present_value) == pytest.approx((1.5 / 20, 1.5 - 20))


def test_a_fare_moves_money_and_drives_someone_away():
    # The long journey costs 1.40 + 0.40 in time, so at the higher fare it is not worth 4.
    base = priced(0, 1000, 2000, willing=4, demand__passengers=people((0, "AB"), (0, "AC")))
    case = case_of(base, base.replace({"economics.fare": 2.5}), method="removal")
    assert gains(case) == pytest.approx(
        {"fares": -0.5, "starting or stopping": -0.2, "revenue": 1.2 * (0.5 - 2)}
    )
    assert case.by("destination").gain.to_dict() == pytest.approx({"B": -0.5, "C": -0.2})
    assert case.by("origin").share_losing["A"] == 1
    assert case.finding.startswith("The option does not pay")


def test_walks_changes_and_lines():
    journey = {"demand__passengers": people((0, "AC")), "economics__value_of_time": 36}
    base = network("AB BC", service("AB"), service("BC"), **journey)
    case = case_of(base, network("AB BC", service("ABC"), **journey))
    assert case.parts.gain[["walking", "changes"]].tolist() == pytest.approx([1.5 * 1.2, 2.1])
    assert case.by("line").index.tolist() == ["AB"]


def test_energy_and_infection_are_parts_of_their_own():
    prices = {"economics.cost_per_kwh": 0.9, "economics.cost_per_case": 1e4, "train.mass": 2e5}
    case = case_of(BASE.replace(prices), OPTION.replace(prices))
    assert case.parts.gain[["energy", "operating cost"]].tolist() == pytest.approx(
        [-1.2 * 60, -144], rel=0.001
    )
    assert case.parts.gain["infection"] == pytest.approx(
        -case.measures.difference["infection_cost"]
    )
    assert case.parts.gain["infection"] > 0


@pytest.mark.parametrize("method", ["inelastic", "no-regret"])
def test_a_plan_against_itself_gives_exactly_nothing(method):
    plan = BASE.replace({"service.jitter": 40, "economics.willingness_to_pay": 6})
    case = case_of(plan, plan.replace({}), method=method)
    assert not case.parts.to_numpy().any()
    assert not case.by("origin").gain.any()
    assert case.net_present_value == 0
    assert "makes no difference" in case.finding


def test_noise_is_called_noise():
    jittery = BASE.replace({"service.jitter": 10})
    assert "cannot be told from noise" in case_of(BASE, jittery, 10).finding
    with pytest.warns(md.ResultWarning, match="one replication"):
        assert "cannot be told from noise" in case_of(BASE, OPTION, 1).finding


def test_a_saving_is_not_mistaken_for_a_good_ratio():
    case = case_of(OPTION, BASE, 3)
    assert case.benefit_cost_ratio > 1
    assert case.finding.startswith("The option does not pay")
    assert "Loss for each 1 saved" in case.html


def test_the_ratios_interval_holds_the_truth_95_times_in_100():
    rng = np.random.default_rng(1)
    costs = rng.normal(10, 2, (2000, 6))
    benefits = 15 + 0.5 * costs + rng.normal(0, 3, costs.shape)
    ratios = [ratio_of(*pair) for pair in zip(benefits, costs, strict=True)]
    assert np.mean([each.low < 2 < each.high for each in ratios]) == pytest.approx(0.95, abs=0.012)
    assert np.isnan(ratio_of(np.array([1.0, 2, 3]), np.array([-1.0, 0, 2])).low)


def test_a_new_station_with_its_own_demand_costs_the_others_a_stop():
    base = priced(0, 2000, service={"headway": 300}, demand__od=od(AB=600))
    stations = [{"name": name, "position": 1000 * n} for n, name in enumerate("ANB")]
    option = base.replace({"line.stations": stations, "demand.od": od(NB=300, AB=600)})
    with pytest.warns(md.ResultWarning, match="different demand"):
        case = case_of(base, option, 10)
    assert case.parts.gain.sum() == pytest.approx(case.measures.difference["mdp"])
    assert case.parts.gain["riding"] == pytest.approx(-600 * 0.4, rel=0.08)
    assert case.by("origin").passengers.to_dict() == pytest.approx({"A": 600, "N": 300}, rel=0.06)
    assert "N: added (position 1,000 m)" in str(case)
    assert "<dt>Caution</dt>" in case.html


@pytest.mark.parametrize("fare", [1.7, 2.1, 3])
def test_a_fare_that_drives_nobody_away_only_moves_money(fare):
    case = case_of(BASE, BASE.replace({"economics.fare": fare}), periods_per_year=1000)
    assert case.net_present_value == 0
    assert case.finding.startswith("The option only moves money")


def test_a_change_of_valuation_is_pointed_out():
    seats = BASE.replace({"train.seats": 5})
    with pytest.warns(md.ResultWarning, match=r"economics\.standing_weight, so some of the gain"):
        case_of(seats, seats.replace({"economics.standing_weight": 1}))


def test_a_case_resumes_with_its_warnings_and_may_be_priced_again(tmp_path, monkeypatch):
    file, tight = tmp_path / "case.jsonl", BASE.replace({"service.headway": 20, "duration": 600})
    base = BASE.replace({"duration": 600})
    first = case_of(base, tight, 2, checkpoint=file)
    assert any("in the option: the line delivered" in each for each in first.warnings)
    more = case_of(base, tight, 3, checkpoint=file)
    assert len(file.read_text().splitlines()) == 4
    pd.testing.assert_frame_equal(more.parts, case_of(base, tight, 3).parts)
    monkeypatch.setattr("metro_des.business.pairs.appraise", None)
    again = case_of(base, tight, 2, checkpoint=file, **MONEY)
    assert again.parts.equals(first.parts)
    assert again.warnings == first.warnings
    with pytest.raises(md.ScenarioError, match="option changed"):
        case_of(base, OPTION, checkpoint=file)


@pytest.mark.slow
def test_workers_give_the_same_case(doubled):
    assert md.business_case(BASE, OPTION, 30, workers=2, **MONEY).html == doubled.html


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"capital_cost": 1e6}, "periods_per_year: is required with capital_cost"),
        (MONEY | {"discount_rate": 3.5}, r"discount_rate = 3.5: .* write 0\.035"),
        (MONEY | {"years": 2.5}, "years = 2.5: must be a whole number"),
        (MONEY | {"capital_cost": float("nan")}, "capital_cost = nan"),
        ({"replications": 0}, "replications = 0"),
        ({"method": "elastic"}, "method = 'elastic'"),
    ],
)
def test_bad_arguments_are_refused_before_any_run(arguments, message):
    with pytest.raises(md.ScenarioError, match=message):
        md.business_case(BASE, OPTION, **arguments)


def test_a_run_that_fails_names_its_plan():
    with pytest.raises(md.ScenarioError, match=r"the option: .*returned -1.*with the seed"):
        case_of(BASE, BASE.replace({"control": Broken()}))


class Broken(md.Controller):
    def hold(self, view):
        return -1


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::metro_des.errors.ScenarioWarning")
@settings(max_examples=40, suppress_health_check=list(HealthCheck))
@given(
    scenarios() | networks(),
    st.sampled_from(["inelastic", "removal", "no-regret"]),
    st.sampled_from(
        [
            {"train.max_speed": 9, "economics.fare": 3},
            {"dwell": {"seconds": 35}, "economics.denied_wait_weight": 3},
            {"incidents": [], "admission": "none", "economics.cost_per_case": 100},
            {"learning": {"days": 2, "retiming_share": 0.5}},
        ]
    ),
)
def test_the_parts_of_any_case_add_up_and_its_page_can_be_made(keys, method, changes):
    try:
        base = md.Scenario.from_dict(keys).replace({"economics.willingness_to_pay.high": 15})
        case = case_of(base, base.replace(changes), method=method)
    except md.ScenarioError as error:
        assume(not any(words in str(error) for words in ("leaves no train", "no route from")))
        assume("bunched" not in keys.get("service", {}))
        raise
    difference = case.measures.difference
    assert case.parts.gain.sum() == pytest.approx(difference["mdp"], abs=1e-6)
    for group in ("origin", "destination", "line"):
        assert case.by(group).gain.sum() == pytest.approx(difference["consumer_surplus"], abs=1e-6)
    assert not case_of(base, base, method=method).parts.to_numpy().any()
    assert not re.search(r"\b(nan|inf)\b", re.sub(r'"data:[^"]*"', "", case.html) + str(case))
