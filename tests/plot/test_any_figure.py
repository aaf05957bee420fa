"""Every figure and the replay can be made of any run. Hypothesis draws the scenarios."""

import json
import os

import matplotlib.pyplot as plt
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st
from strategies import networks, scenarios

import metro_des as md

OF_A_LINE = """time_distance speed_profile blocking_time load_profile platform_crowding
    wait_distribution headway_series headway_histogram""".split()  # noqa: SIM905


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::metro_des.errors.ScenarioWarning")
@settings(
    max_examples=int(os.environ.get("SCENARIOS", "25")),
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(scenarios() | networks(), st.integers(0, 99))
def test_any_run_can_be_drawn(keys, choice):
    check_figures(keys, choice)


def check_figures(keys, choice):
    try:
        run = md.simulate(md.Scenario.from_dict(keys))
    except md.ScenarioError:
        assume(False)
    assume(len(run.calls))
    call = run.calls.iloc[choice % len(run.calls)]
    data = run.replay().html.partition('type="application/json">')[2].partition("</script>")[0]
    json.loads(data, parse_constant=pytest.fail)  # A browser reads neither NaN nor Infinity.
    for name in OF_A_LINE:
        try:
            ax = getattr(md.plot, name)(run, line=call.line, direction=call.direction)
        except md.ScenarioError as error:
            assert "train ran" in str(error)  # noqa: PT017
        else:
            assert ax.get_xlim()[0] != ax.get_xlim()[1]
    assert md.plot.load_map(run, show=("load", "crowding")[choice % 2]).collections
    plt.close("all")
