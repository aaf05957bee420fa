"""Building, changing and refusing scenarios."""

import copy
import math
import pickle
import random
from pathlib import Path

import numpy as np
import pytest
from lines import keys, line, od, people

import metro_des as md

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"train.capacity": -5}, "train.capacity = -5: must be at least 1"),
        ({"train.capacity": 2.5}, "train.capacity = 2.5: must be a whole number"),
        ({"train.capacity": True}, "train.capacity = True: must be a number"),
        ({"train.capcity": 5}, "train.capcity = 5: unknown key; did you mean 'capacity'?"),
        ({"capacity": 5}, "capacity = 5: unknown key; did you mean 'train.capacity'?"),
        ({"trian.capacity": 5}, "unknown section 'trian'; did you mean 'train'?"),
        ({"train.max_speed": math.nan}, "train.max_speed = nan: must be a finite number"),
        ({"duration": math.inf}, "duration = inf: must be"),
        ({"duration": 0}, "duration = 0: must be more than 0"),
        ({"train": 5}, "train = 5: must be a section"),
        (
            {"line.stations[1].position": -3},
            "stations[1].position = -3: B must lie beyond A at 0 m",
        ),
        ({"line.stations.1.name": " a"}, "stations[1].name = ' a': every station needs a name"),
        ({"line.stations": "nowhere.csv"}, "line.stations: there is no file nowhere.csv"),
        ({"line.layout": "ring"}, "line.layout = 'ring': must be 'one-way'"),
        ({"line.layout": "loop"}, "line.length: is required for a loop"),
        ({"service": {}}, "service: needs one of headway, headways, dispatches"),
        ({"service": {"fleet": 3}}, "service.fleet = 3: trains do not come back"),
        ({"service": {"headway": 60, "dispatches": [0]}}, "cannot be combined with headway"),
        ({"service.dispatches": [9, 3]}, "service.dispatches[1] = 3: must not be earlier"),
        ({"signalling.kind": "fixed"}, "signalling.kind = 'fixed': unknown kind; did you mean"),
        (
            {"signalling": md.FixedBlock(block_length=80)},
            "signalling.block_length = 80: a block must be at least as long as the train (100 m)",
        ),
        ({"signalling": md.FixedBlock(boundaries=[0, 500, 550])}, "block from 500 to 550 m"),
        ({"signalling": md.FixedBlock}, "is a class; give an instance, FixedBlock()"),
        ({"dwell": md.SkipStop()}, "must be a Dwell"),
        ({"dwell.flow": 3}, "dwell.flow = 3: unknown key"),
        ({"stopping": md.Patterns(patterns=[["B", "A"]])}, "patterns[0] = ['B', 'A']: must be two"),
        ({"demand.od": od(AX=5)}, "demand.od[0].destination = 'X': unknown station; expected one"),
        ({"demand.od": od(BA=5)}, "demand.od[0].destination = 'A': must come after the origin"),
        ({"demand.od": od(AB=-5)}, "demand.od[0].rate = -5: must be at least 0"),
        ({"demand.od": od(AB=math.nan)}, "demand.od[0].rate = nan: must be a finite number"),
        ({"demand.od": [od(AB=5)[0] | {"strat": 3}]}, "od[0].strat = 3: unknown key; did you mean"),
        (
            {"demand.od": [od(AB=5)[0] | {"start": 9, "end": 3}]},
            "end = 3: must be later than start",
        ),
        (
            {"demand.passengers": people((-1, "AB"))},
            "passengers[0].arrival = -1: must be at least 0",
        ),
        ({"demand.passengers": people((1, "AB")), "demand.scale": 2}, "scale = 2: must be 1 with"),
        ({"economics.correlation": 2}, "economics.correlation = 2: must be at most 1"),
        ({"economics.value_of_time.sd": -1}, "economics.value_of_time.sd = -1: must be at least 0"),
        ({"incidents": [{"kind": "breakdown"}]}, "incidents[0].start: is required"),
        ({"demand.od": od(AB=3e7)}, "about 30,000,000 passengers at scale 1 in 3,600 s; the limit"),
        ({"service.headway": 1, "duration": 3e7}, "calls at stations; the limit is 5,000,000"),
        (
            {"line.stations": [{"name": n, "position": n} for n in range(1001)]},
            "line.stations: has 1,001 stations; a line has 2 to 1,000",
        ),
    ],
)
def test_bad_input_gets_the_field_the_value_and_what_would_be_right(changes, message):
    with pytest.raises(md.ScenarioError) as raised:
        line().replace(changes)
    assert message in str(raised.value)
    assert "\n" not in str(raised.value)
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"demand.od": [od(AB=5)[0] | {"start": "16:00"}]},
            "no demand falls within.*00:00:00 to 01:00:00.*clock",
        ),
        ({"line.stations.1.position": 1.2}, "only 1.2 m long; for kilometres"),
        ({"service.headways": [{"start": "16:00", "headway": 90}]}, "no train is due within"),
        (
            {"line.layout": "loop", "line.length": 3000, "service": {"fleet": 2, "headway": 9}},
            "change service.fleet",
        ),
    ],
)
def test_keys_that_can_have_no_effect_are_pointed_out(changes, message):
    with pytest.warns(md.ScenarioWarning, match=message):
        line().replace(changes)


def test_a_policy_object_is_checked_as_it_is_built():
    with pytest.raises(md.ScenarioError, match="seconds = -1: must be at least 0"):
        md.FixedDwell(seconds=-1)


@pytest.mark.parametrize("seed", [-1, 1.5, "1", None, True])
def test_a_seed_is_a_whole_number(seed):
    with pytest.raises(md.ScenarioError, match="seed = "):
        md.simulate(line(), seed)


def test_a_scenario_is_frozen_through_and_through(victoria):
    with pytest.raises(ValueError, match="frozen"):
        victoria.train.capacity = 1
    with pytest.raises(ValueError, match="read-only"):
        victoria.demand.counts["boardings"][0] = 1


def test_replace_leaves_the_original_and_the_changes_as_they_were():
    original, changes = line(), {"train": {"cars": 2}, "train.capacity": np.int64(9)}
    changed = original.replace(changes)
    assert (changed.train.cars, changed.train.capacity, original.train.capacity) == (2, 9, 600)
    assert changes["train"] == {"cars": 2}


def test_a_new_kind_starts_from_its_own_defaults_whatever_the_order(victoria):
    changed = victoria.replace({"signalling.block_length": 900, "signalling.kind": "fixed-block"})
    assert changed.signalling == md.FixedBlock(block_length=900)
    assert victoria.replace({"dwell.kind": "door-flow"}) == victoria


def test_setting_one_alternative_drops_the_other(victoria):
    changed = victoria.replace({"service.dispatches": [0], "demand.od": []})
    assert (changed.service.headway, changed.demand.counts) == (None, None)


def test_a_subclass_of_a_built_in_policy_keeps_its_class():
    class Doubled(md.FixedDwell):
        def dwell(self, exchange):
            return 2 * self.seconds

    scenario = line(dwell=Doubled()).replace({"dwell.seconds": 7})
    assert md.simulate(scenario).calls.dwell[0] == 14
    assert scenario.to_dict()["dwell"] == {"kind": "custom", "name": "Doubled"}


def test_a_scenario_survives_its_dict_and_a_pickle(victoria):
    assert md.Scenario.from_dict(victoria.to_dict()) == victoria
    assert pickle.loads(pickle.dumps(victoria)) == victoria != victoria.replace({"warmup": 1})


def test_a_format_1_file_finds_its_tables_from_anywhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scenario = md.load(FIXTURES / "scenario-1" / "scenario.toml")
    assert scenario.line.positions == [0, 1200, 2500]
    assert scenario.signalling == md.FixedBlock(boundaries=[0, 600, 1300, 2000])
    assert md.appraise(scenario).summary().travellers > 0


@pytest.mark.parametrize(
    ("text", "message"),
    [("duration = ", "not valid TOML"), ("duration = 60", "bad.toml: line: is required")],
)
def test_a_bad_file_is_named(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(md.ScenarioError, match=message):
        md.load(tmp_path / "bad.toml")


def test_an_unknown_name_gets_the_nearest_bundled_one():
    with pytest.raises(md.ScenarioError, match="did you mean 'victoria'"):
        md.load("victora")


def places(node):
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        yield node, key
        if isinstance(value, dict | list):
            yield from places(value)


@pytest.mark.parametrize("seed", range(10))
def test_damaged_keys_raise_nothing_but_scenario_error(seed):
    sound, chance = md.load(FIXTURES / "scenario-1").to_dict(), random.Random(seed)
    junk = [None, "", "x", -1, 0, 1e308, 10**400, math.nan, True, [], [[]], {}, {1: 2}, b"x", keys]
    refused = 0
    for _ in range(100):
        damaged = copy.deepcopy(sound)
        node, key = chance.choice(list(places(damaged)))
        node[key] = chance.choice(junk)
        try:
            md.Scenario.from_dict(damaged)
        except md.ScenarioError:
            refused += 1
    assert refused > 60
