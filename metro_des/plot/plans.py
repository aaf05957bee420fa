"""Telling apart several plans that are drawn on the same axes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary, ref

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from metro_des.plot.style import literal
from metro_des.scenario import Scenario


@dataclass
class _Plan:
    """A plan on some axes. It is held weakly, so that a figure does not keep a run alive."""

    source: ref[object]
    name: str
    series: list[tuple[ref[Artist], str]] = field(default_factory=list)
    """Each series that the user gave no label, with the words that it has when it is alone."""


_drawn: WeakKeyDictionary[Axes, list[_Plan]] = WeakKeyDictionary()


def name_plan(ax: Axes, scenario: Scenario, series: Sequence[Artist], label: str | None) -> None:
    """Note the series that were drawn of a scenario, as `name_series` does."""
    name_series(ax, scenario, scenario.name, series, label)


def name_series(
    ax: Axes, source: object, name: str, series: Sequence[Artist], label: str | None
) -> None:
    """Note the series of a plan's `source`, and put its name before their own words if need be.

    That name is the user's `label`. Without one, plans are named once there are two: by their
    own `name`s if those differ, and else by the order in which they were drawn.
    """
    plans, own = _drawn.setdefault(ax, []), [(ref(each), _words_of(each)) for each in series]
    if not (plan := next((each for each in plans if each.source() is source), None)):
        plans.append(plan := _Plan(ref(source), name))
    if label:
        _set_labels(own, label)
    else:
        plan.series += own
    names = [each.name for each in plans]
    are_named = all(names) and len(set(names)) == len(names)
    for number, each in enumerate(plans if len(plans) > 1 else (), start=1):
        _set_labels(each.series, each.name if are_named else f"plan {number}")


def _words_of(series: Artist) -> str:
    words = str(series.get_label() or "")
    return "" if words.startswith("_") else words


def _set_labels(series: Sequence[tuple[ref[Artist], str]], name: str) -> None:
    for artist, words in series:
        if (drawn := artist()) is not None:
            drawn.set_label(", ".join(filter(None, [literal(name), words])))
