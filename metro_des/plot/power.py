"""Electrical power over time."""

from matplotlib.axes import Axes

from metro_des.errors import bad
from metro_des.plot.style import BLUE, COLOURS, VERMILION, RunLike, axes, legend, title
from metro_des.plot.time_axis import shade_incidents, show_time, window
from metro_des.scenario.places import line_index


def power(
    run: RunLike,
    ax: Axes | None = None,
    *,
    line: str | None = None,
    start: float | str | None = None,
    end: float | str | None = None,
    step: float = 1.0,
) -> Axes:
    """The power that a `line`, or the whole network, takes, as means over `step` seconds.

    On top of it is what trains take from others that brake, and below 0 is the regenerated power
    that no train wants. By default the figure covers the measured window.
    """
    table, lines = run.record.energy.power(step), run.record.log.layout.lines
    if line is not None:
        table = table[table["line"] == (line := lines[line_index(lines, line, "line")])]
        if table.empty:
            raise bad("line", line, "its trains have no mass, and so no energy")
    start, end = window(run.scenario, start, end)
    table = table[(table["time"] > start - step) & (table["time"] < end)]
    mw = table.drop(columns="line").groupby("time").sum() / 1e6
    ax, minutes = axes(ax, 11, 4.5), (mw.index + step / 2) / 60
    bands = {
        "from the supply": (0.0, mw["power"], BLUE),
        "from braking trains": (mw["power"], mw["drawn"], COLOURS[2]),
        "regenerated, but lost": (mw["reused"] - mw["regenerated"], 0.0, VERMILION),
    }
    for label, (low, high, colour) in bands.items():
        ax.fill_between(minutes, low, high, step="mid", color=colour, lw=0, label=label)
    facts = (
        f"Peak {mw['power'].max():,.1f} MW and mean {mw['power'].mean():,.1f} MW from the supply"
    )
    if regenerated := mw["regenerated"].sum():
        facts += f"; {mw['reused'].sum() / regenerated:.0%} of the regenerated energy is used"
    title(ax, line or "", facts if len(mw) else "No train ran")
    shade_incidents(ax, run.scenario)
    show_time(ax, run.scenario, start, end)
    ax.set_ylabel("Power (MW)")
    legend(ax)
    return ax
