"""Journeys on a network from each station's entries and exits."""

import numpy as np
import pytest
from networks import network, service

import metro_des as md


def counted(entries, exits, track="AB BC CD", ways=("ABCD",), **changes):
    rows = zip("ABCD", entries, exits, strict=True)
    counts = [{"station": name, "entries": on, "exits": off} for name, on, off in rows]
    return network(track, *map(service, ways), demand__counts=counts, **changes)


def matrix(scenario):
    flows, rates = scenario.resolved.demand, np.zeros((4, 4))
    rates[flows.origin, flows.destination] = flows.rate
    return rates


def test_the_journeys_have_the_counts_as_their_margins():
    rates = matrix(counted([100, 200, 300, 400], [250, 350, 150, 250]))
    assert rates.sum(axis=1) == pytest.approx([100, 200, 300, 400], rel=1e-5)
    assert rates.sum(axis=0) == pytest.approx([250, 350, 150, 250], rel=1e-5)
    assert not rates.diagonal().any()


@pytest.mark.parametrize("decay", [200, 900])
def test_journeys_fall_with_their_cost(decay):
    rates = matrix(counted([100] * 4, [100] * 4, demand__decay=decay))
    # Fitting keeps the seed's odds. A to B and D to C are two links shorter than A to C and D to B.
    odds = rates[0, 1] * rates[3, 2] / (rates[0, 2] * rates[3, 1])
    assert odds == pytest.approx(np.exp(2 * (1000 / 12 + 30) / decay))


def test_plans_with_other_headways_face_the_same_people():
    scenario = counted([100] * 4, [100] * 4)
    assert (matrix(scenario) == matrix(scenario.replace({"network.lines.ABCD.headway": 90}))).all()


def test_counts_that_no_journeys_could_give_are_refused():
    with pytest.raises(md.ScenarioError, match="100 enter at A but only 10 exit where its trains"):
        counted([100, 10, 10, 10], [10, 10, 100, 10], "AB CD", ("AB", "CD"))
    with pytest.raises(md.ScenarioError, match="entries total 400 and exits 800"):
        counted([100] * 4, [200] * 4)
