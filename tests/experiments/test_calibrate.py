"""Calibration finds the values from which simulated headways were made."""

import pytest
from lines import line

import metro_des as md

GRID = {"service.headway": [100, 120, 140], "service.jitter": [0, 15, 40]}


@pytest.fixture(scope="module")
def scenario():
    return line(duration=20_000, service={"headway": 120, "jitter": 15})


@pytest.fixture(scope="module")
def simulated(scenario):
    return md.simulate(scenario, seed=99).headways("B")


@pytest.mark.parametrize("by", ["distance", "correlation"])
def test_known_values_are_recovered(scenario, simulated, by):
    start = scenario.replace({"service.headway": 300})
    fit = md.calibrate(start, simulated.headway.tolist(), GRID, station="B", by=by, workers=1)
    assert fit.best == {"service.headway": 120, "service.jitter": 15}
    assert fit.scenario == scenario
    assert (fit.correlation > 0.95, fit.distance < 2) == (True, True)
    assert len(fit.table) == 9


def test_the_distance_is_in_seconds_and_headways_may_come_from_a_file(scenario, tmp_path):
    (tmp_path / "seen.csv").write_text("Headway (min)\n1.5\n2.5\n")
    fit = md.calibrate(
        scenario, tmp_path / "seen.csv", {"service.jitter": [0]}, station="A", workers=1
    )
    assert fit.distance == pytest.approx(30)


@pytest.mark.parametrize(
    ("observed", "options", "message"),
    [
        ([100, -5], {}, r"observed\[1\].headway = -5: must be more than 0"),
        (["2:00", "2:10"], {}, "could be hours or minutes"),
        ([100], {}, "needs at least 2"),
        ([100, 120], {"by": "luck"}, "must be 'distance' or 'correlation'"),
        ([100, 120], {"bin_width": 0}, "bin_width = 0"),
        ([100, 120], {"station": "Z"}, "unknown station"),
    ],
)
def test_mistakes_are_named(scenario, observed, options, message):
    with pytest.raises(md.ScenarioError, match=message):
        md.calibrate(scenario, observed, GRID, **{"station": "A"} | options)
