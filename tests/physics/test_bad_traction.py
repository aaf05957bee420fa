"""Forces and gradients that cannot be right are refused before the run."""

import pandas as pd
import pytest
from lines import line, loop, two_way
from networks import network, once, service

import metro_des as md

TRAIN = {"mass": 200e3, "max_force": 100e3}


def slope(gradient, start=400, end=700, **ends):
    return {"start": start, "end": end, "gradient": gradient, **ends}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mass": 278}, r"train\.mass = 278: must be in kilograms.* 278 tonnes, write 278000"),
        ({"max_force": 310}, r"train\.max_force = 310: must be in newtons.* 310 kN, write 310000"),
        ({"max_power": 3100}, r"must be in watts.* 3100 kW, write 3100000"),
        ({"auxiliary_power": 50}, "must be in watts"),
        ({"passenger_mass": 0.07}, "must be in kilograms"),
        ({"resistance": [3.9, 0, 0.029]}, r"resistance\[0\] = 3.9: must be in newtons"),
        ({"resistance": [3900, 29]}, "must be three numbers"),
        ({"efficiency": 85}, "efficiency = 85: must be at most 1"),
    ],
)
def test_a_wrong_unit_is_named(keys, message):
    with pytest.raises(md.ScenarioError, match=message):
        line(train=TRAIN | keys)


@pytest.mark.parametrize("gradient", [24, -2.4, 0.3, "2.4%", "24 ‰", "1 in 40"])
def test_a_gradient_in_another_unit_is_refused(gradient):
    with pytest.raises(md.ScenarioError, match=r"gradient = .*rise per metre.*‰"):
        line(train=TRAIN, line__gradients=[slope(gradient)])


@pytest.mark.parametrize(("header", "value"), [("gradient (‰)", 24), ("Gradient [%]", 2.4)])
def test_a_header_may_give_the_unit(header, value):
    table = pd.DataFrame({"start (km)": [0.4], "end (km)": 0.7, header: value})
    assert line(train=TRAIN, line__gradients=table) == line(
        train=TRAIN, line__gradients=[slope(0.024)]
    )


def test_a_full_train_that_would_stall_is_refused_with_the_place():
    # Empty, it needs 88 kN on this slope, and with 600 passengers 107 kN.
    with pytest.raises(
        md.ScenarioError, match=r"max_force = 100000.*stall 500 m after A on the way to B"
    ):
        line(train=TRAIN, line__gradients=[slope(0.045)])
    assert md.simulate(line(train=TRAIN | {"capacity": 100}, line__gradients=[slope(0.045)]))


def test_a_descent_is_a_climb_on_the_way_back():
    assert line(train=TRAIN, line__gradients=[slope(-0.045)])
    with pytest.raises(md.ScenarioError, match=r"400 m after B on the way to A \(position 600\)"):
        two_way(train=TRAIN, line__gradients=[slope(-0.045)])
    falling = [slope(-0.045, origin="B", destination="C")]
    with pytest.raises(md.ScenarioError, match=r"400 m after C on the way to B \(line ABC\)"):
        network("AB BC", service("ABC"), train=TRAIN, network__gradients=falling)


def test_a_hump_that_is_shorter_than_the_train_counts_by_its_share():
    assert len(md.simulate(line(train=TRAIN, line__gradients=[slope(0.06, 400, 450)])).energy())


def test_two_gradients_on_one_track_are_refused():
    with pytest.raises(md.ScenarioError, match=r"gradients\[1\].gradient = 0.02: differs from"):
        line(train=TRAIN, line__gradients=[slope(0.01), slope(0.02, 600, 900)])
    there = slope(0.01, 0, 1000, origin="A", destination="B")
    back = there | {"origin": "B", "destination": "A"}
    with pytest.raises(md.ScenarioError, match="opposite sign on the way back"):
        network("AB", once("AB"), train=TRAIN, network__gradients=[there, back])
    assert network(
        "AB", once("AB"), train=TRAIN, network__gradients=[there, back | {"gradient": -0.01}]
    )


def test_gipps_takes_no_mass_and_a_margin_is_a_share():
    with pytest.raises(md.ScenarioError, match=r"gipps.*remove train\.mass"):
        line(train=TRAIN, driving="gipps")
    with pytest.raises(md.ScenarioError, match=r"for 10%, write 0\.1"):
        line(driving__margin=10)


def test_keys_without_effect_are_pointed_out():
    with pytest.warns(md.ScenarioWarning, match=r"no effect: train\.max_force, line\.gradients"):
        line(train__max_force=100e3, line__gradients=[slope(0.01)])
    with pytest.warns(md.ScenarioWarning, match="for kilometres"):
        line(train=TRAIN, line__gradients=[slope(0.01, 0.2, 0.9)])
    with pytest.warns(md.ScenarioWarning, match=r"rise by 3\.0 m in a lap"):
        loop(0, 1000, length=2000, fleet=1, train=TRAIN, line__gradients=[slope(0.01)])
