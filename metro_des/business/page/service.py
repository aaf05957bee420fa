"""The parts of the page about the service that each plan delivers."""

import math
from collections.abc import Iterator

import pandas as pd

from metro_des.analysis.capacity import capacity
from metro_des.business.findings import Findings
from metro_des.business.page.markup import Markup, as_csv, joined, table, tag
from metro_des.business.pairs import PLANS
from metro_des.errors import ScenarioError

_TIGHTEST = 3
_MEASURES = {
    "travellers": ("Journeys made", 1, 0),
    "undelivered": ("People who did not arrive", 1, 0),
    "mean_journey_time": ("Mean journey (min)", 1 / 60, 2),
    "mean_wait": ("Mean wait (min)", 1 / 60, 2),
    "share_denied": ("Left behind by a full train (%)", 100, 1),
    "max_load": ("People on the fullest train", 1, 0),
    "max_on_platform": ("People on the fullest platform", 1, 0),
    "punctuality": ("Calls on time (%)", 100, 1),
    "fleet": ("Trains in service", 1, 0),
    "car_km": ("Car-km", 1, 0),
    "energy": ("Energy (kWh)", 1, 0),
}
"""Each measure's name, the factor to its unit, and its decimals."""


def delivered(found: Findings) -> Iterator[Markup]:
    """Give the main measures of both plans, and each line's trains an hour."""
    rows = []
    for key, (name, factor, decimals) in _MEASURES.items():
        if key in found.measures.index and found.measures.loc[key, list(PLANS)].any():
            base, option, change, low, high = factor * found.measures.loc[key]
            is_noise = round(change, decimals) and not (low > 0 or high < 0)
            shown = f"{change:+,.{decimals}f}".replace("-", "−") if round(change, decimals) else "0"
            means = (
                "–" if math.isnan(each) else f"{each:,.{decimals}f}" for each in (base, option)
            )
            note = [tag("small", "may be noise")] * bool(is_noise)
            rows.append([name, *means, "–" if math.isnan(change) else joined([shown, *note])])
    yield table(["In one period", "Base", "Option", "Change"], rows)
    trains = found.trains
    lines = (
        [line, *(_of_planned(*row[plan]) for plan in PLANS)] for line, row in trains.iterrows()
    )
    yield table(["Trains an hour", "Base", "Option"], lines)
    flat = trains.set_axis(["_".join(names) for names in trains.columns], axis=1)
    yield as_csv(measures=found.measures, trains=flat)


def _of_planned(planned: float, delivered: float) -> Markup:
    return joined([f"{delivered:.1f}", tag("small", f"of {planned:.1f} planned")])


def tight_places(found: Findings) -> Iterator[Markup]:
    """Give the places in each plan whose trains come nearest to their capacity."""
    tables, rows = {}, list[list[str]]()
    for plan in PLANS:
        try:
            tables[plan] = limits = capacity(getattr(found.pair, plan))
        except ScenarioError as error:
            yield tag("p", f"The capacity of the {plan} could not be worked out: {error}")
            continue
        rows.append([plan.capitalize()])
        for row in limits.head(_TIGHTEST).itertuples():
            place = row.description[:1].upper() + row.description[1:]
            used = tag("b.over" if row.occupancy > 1.001 else "span", f"{row.occupancy:.0%}")
            rows.append([place, f"{row.trains_per_hour:.1f}", f"{row.capacity:.1f}", used])
    if tables:
        yield tag(
            "p",
            "These are the tightest places in each plan, in trains an hour. Near 100% a "
            "small delay "
            "spreads, and above it the trains that are planned cannot all run.",
        )
        yield table(["Place", "Planned", "Capacity", "Used"], rows)
        yield as_csv(capacity=pd.concat(tables, names=["plan"]).droplevel(1))
