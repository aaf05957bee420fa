"""How welfare is made up."""

import warnings
from itertools import accumulate
from typing import Any

from matplotlib.axes import Axes

from metro_des.analysis.measures import readable
from metro_des.errors import ScenarioError, ScenarioWarning, show
from metro_des.plot.style import BLUE, GREY, VERMILION, axes, thousands, title


def mdp_parts(result: Any, ax: Any = None, *, against: Any = None) -> Axes:
    """How an appraisal's MDP is made up. The operator's money is at the cost of public funds.

    With another appraisal `against` it, which may also stand second as in `gain_map`, the figure
    shows how the difference between the two is made up.
    """
    if hasattr(ax, "summary"):
        ax, against = None, ax
    parts = _parts_of(result)
    if against is not None:
        others = _parts_of(against)
        if against.run.seed != result.run.seed:
            message = "the two appraisals have different seeds, so their difference is mostly luck"
            warnings.warn(message, ScenarioWarning, stacklevel=2)
        pairs = zip(parts.items(), others.items(), strict=True)
        parts = {a if a == b else a.partition(" ×")[0]: x - y for (a, x), (b, y) in pairs}
    return _waterfall(axes(ax, 8, 3.2), parts, is_difference=against is not None)


def _waterfall(ax: Axes, parts: dict[str, float], is_difference: bool) -> Axes:
    """Draw each part from where the one before it ended. The last is their sum."""
    values = list(parts.values())
    starts = [0, *accumulate(values[:-2]), 0]
    colours = [*(BLUE if value >= 0 else VERMILION for value in values[:-1]), GREY]
    ax.barh(list(parts), values, left=starts, color=colours)
    for row, (start, value) in enumerate(zip(starts, values, strict=True)):
        text, right = readable(value + 0.0).replace("-", "−"), max(start, start + value)
        ax.annotate(text, (right, row), (4, 0), textcoords="offset points", va="center", fontsize=9)
    low, high = min(*starts, values[-1], 0), max(*starts, values[-1], 1)
    ax.set(xlim=(low, high + 0.2 * (high - low)), xlabel="Money over the measured window")
    title(ax, "The gain of the first plan over the second" * is_difference)
    ax.yaxis.set_inverted(True)
    ax.locator_params(axis="x", nbins=5)
    thousands(ax.xaxis)
    return ax


def _parts_of(result: Any) -> dict[str, float]:
    if not hasattr(result, "split"):
        raise ScenarioError(f"mdp_parts needs a result of appraise(), not {show(result)}")
    summary, weight = result.summary(), result.run.scenario.economics.cost_of_public_funds
    return {
        "Consumer surplus": summary["consumer_surplus"],
        f"Revenue × {weight:g}": weight * summary["revenue"],
        f"Operating cost × {weight:g}": -weight * summary["operating_cost"],
        "Infection": -summary["infection_cost"],
        "MDP": summary["mdp"],
    }
