"""Figures and rankings that set plans side by side."""

import numpy as np
import pytest
from lines import line, od
from matplotlib.colors import to_hex

import metro_des as md

BASE = line(0, 1000, 2000, service={"headway": 300}, demand__od=od(AC=300), learning={"days": 1})
OPTION = BASE.replace({"service.headway": 200})
FIGURES = """speed_profile load_profile wait_distribution convergence headway_series
    headway_histogram time_distance""".split()  # noqa: SIM905


@pytest.fixture(scope="module")
def results():
    return [md.appraise(plan, method="inelastic") for plan in (BASE, OPTION)]


@pytest.fixture(scope="module")
def runs():
    grid = {"economics.fare": [2, 3], "service.headway": [200, 300, 400]}
    return md.sweep(BASE.replace({"learning": None}), grid, replications=4, workers=1)


def entries(ax):
    """The colour of each label in the legend."""
    legend = ax.get_legend()
    colours = (
        h.get_facecolor() if hasattr(h, "get_facecolor") else h.get_color()
        for h in legend.legend_handles
    )
    return {
        text.get_text().split(",")[0]: to_hex(c)
        for text, c in zip(legend.texts, colours, strict=True)
    }


@pytest.mark.parametrize("name", FIGURES)
@pytest.mark.parametrize("labels", [(None, None), ("today", "more")])
def test_two_plans_get_their_own_colours_and_a_legend(results, name, labels):
    ax, plain = None, {"colour": None} if name == "time_distance" else {}
    for result, label in zip(results, labels, strict=True):
        ax = getattr(md.plot, name)(result.run, ax, label=label, **plain)
    first, second = (entries(ax)[label or f"plan {n}"] for n, label in enumerate(labels, 1))
    assert first != second


def test_plans_go_by_their_names_and_their_bars_stand_side_by_side():
    ax = None
    for name, plan in {"Today": BASE, "More": OPTION}.items():
        ax = md.plot.load_profile(md.simulate(plan.replace({"name": name})), ax)
    assert {"Today", "More"} < set(entries(ax))
    first, second = (bars[0] for bars in ax.containers)
    assert first.get_x() + first.get_width() == pytest.approx(second.get_x())


def test_mdp_parts_of_two_plans_are_their_differences(results):
    base, option = results
    for ax in (md.plot.mdp_parts(option, base), md.plot.mdp_parts(option, against=base)):
        *parts, total = (bar.get_width() for bar in ax.patches)
        assert total == pytest.approx(sum(parts)) == pytest.approx(option.mdp - base.mdp)


def test_a_sweep_shows_paired_differences(runs):
    ax = md.plot.sweep(runs, baseline=300)
    ranking = md.compare(runs, within="economics.fare", baseline=300)
    own = ranking[ranking["economics.fare"] == 3].sort_values("service.headway")
    assert ax.lines[-1].get_ydata() == pytest.approx(own.difference.to_numpy())
    band = ax.collections[-1].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == pytest.approx(
        (own.difference_low.min(), own.difference_high.max())
    )
    by_fare = md.plot.sweep(runs, baseline={"economics.fare": 2})
    assert not np.any(by_fare.lines[1].get_ydata())
    with pytest.raises(md.ScenarioError, match="baseline"):
        md.plot.sweep(runs, baseline=250)


def test_compare_takes_several_measures(runs):
    both = md.compare(runs, ["mdp", "mean_wait"], goal={"mdp": "min"})
    alone = md.compare(runs, "mean_wait")
    assert (
        both[both.measure == "mean_wait"]
        .drop(columns="measure")
        .reset_index(drop=True)
        .equals(alone)
    )
    assert both[both.measure == "mdp"]["mean"].is_monotonic_increasing
