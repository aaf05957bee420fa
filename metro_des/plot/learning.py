"""How passengers' choices settled over their days of learning."""

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from metro_des.errors import ScenarioError
from metro_des.plot.plans import name_plan
from metro_des.plot.style import GREY, RunLike, axes, legend, next_colour, once

_LEAST_GAP = 1e-5
"""A smaller gap is drawn at this one, since the scale has no zero."""


def convergence(run: RunLike, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """The gap on each day of learning, against that asked for. Days played in full are filled."""
    learnt, learning = run.record.log.learnt, run.scenario.learning
    if learnt is None or learning is None:
        raise ScenarioError("nobody learnt; the scenario needs [learning], with days above 0")
    ax, day, is_full = axes(ax), learnt.days["day"], learnt.days["is_full_run"]
    gap, colour = 100 * learnt.days["gap"].clip(_LEAST_GAP), next_colour(ax)
    name_plan(ax, run.scenario, ax.plot(day, gap, color=colour, lw=1.2), label)
    for days, face, kind in ((is_full, colour, "full run"), (~is_full, "white", "reload")):
        if days.any():
            ax.scatter(day[days], gap[days], fc=face, ec=colour, zorder=3, label=once(ax, kind))
    target = 100 * max(learning.gap, _LEAST_GAP)
    ax.axhline(target, color=GREY, ls="--", lw=1, label=once(ax, "gap asked for"))
    ax.set(xlabel="Day", ylabel="Cost that passengers could save (%)", yscale="log")
    ax.set_ylim(min(gap.min(), target) / 3, max(gap.max(), target) * 3)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ax.yaxis.set_minor_formatter(NullFormatter())
    legend(ax)
    return ax
