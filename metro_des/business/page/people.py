"""The part of the page that says who gains and who loses."""

import io
import warnings
from collections.abc import Iterator

import pandas as pd

from metro_des.business.findings import Findings
from metro_des.business.gains import GROUPS, NO_LINE
from metro_des.business.money import Estimate
from metro_des.business.page.markup import Markup, as_csv, data_url, interval, joined, table, tag
from metro_des.business.words import Words
from metro_des.planning.infrastructure.layout import layout_of
from metro_des.scenario import Scenario

_AT_EACH_END = 5
_INCHES = {"wide": 8.0, "narrow": 3.8}
"""The widths of the two maps. Each has as many names as can be read at its size."""


def winners_and_losers(found: Findings, words: Words) -> Iterator[Markup]:
    """Give a map of the gains, and the places and lines that gain and lose most."""
    tables = {group: found.by(group) for group in GROUPS}
    yield tag("p", f"{words.losers()} These figures are for one period ({words.window()}).")
    if tables["origin"]["gain"].any():
        widest = max(found.pair[:2], key=lambda scenario: len(scenario.resolved.names))
        wide, narrow = (_map(widest, tables["origin"], inches) for inches in _INCHES.values())
        picture = tag(
            "picture",
            tag("source", media="screen and (max-width: 560px)", srcset=narrow),
            tag("img", src=wide, alt="A map of the gains by the station where journeys start"),
        )
        caption = (
            "Each passenger counts at the station where they start. Blue stations gain, and red "
            "ones lose. A circle's area is the total gain or loss."
        )
        yield tag("figure", picture, tag("figcaption", caption))
    tables_shown = {"Starting at": tables["origin"], "Going to": tables["destination"]}
    if len(lines := tables["line"].drop(NO_LINE, errors="ignore")) > 1:
        tables_shown["Riding mainly on"] = lines
    for heading, gains in tables_shown.items():
        if gains["gain"].any():
            yield table([heading, "People", "Gain", "For each"], _extremes(gains, words))
    yield as_csv(**{f"by_{group}": each for group, each in tables.items()})


def _extremes(gains: pd.DataFrame, words: Words) -> Iterator[list[str]]:
    """Give the rows that gain most and those that gain least."""
    losers_first = gains["gain"].sum() < 0
    ranked = list(gains.sort_values("gain", ascending=losers_first, kind="stable").itertuples())
    left_out = range(_AT_EACH_END, len(ranked) - _AT_EACH_END if len(ranked) > 12 else 0)
    for number, row in enumerate(ranked):
        if number not in left_out:
            ends = interval(words.interval(Estimate(row.gain, row.low, row.high)))
            gain = joined([tag("span.whole", words.money(row.gain, signed=True)), ends])
            each = words.money(row.gain_per_passenger, signed=True)
            yield [row.Index, f"{row.passengers:,.0f}", gain, tag("span.whole", each)]
        elif number == left_out.start:
            yield [f"… and {len(left_out):,} between these, which the file has"]


def _map(scenario: Scenario, gains: pd.DataFrame, inches: float) -> str:
    """Give the address of a picture. Its names are text, so that a browser can set any script."""
    from matplotlib import rc_context
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    from metro_des.plot.chart import Chart
    from metro_des.plot.maps import draw_gains

    across, up = Chart(scenario, layout_of(scenario)).points.max(axis=0).clip(0.3)
    figure = Figure((inches, min(0.85 * inches * up / across, 7.0) + 1.3), layout="constrained")
    FigureCanvasAgg(figure)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "map"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        draw_gains(scenario, gains, "Gain by origin", figure.subplots())
        figure.savefig(text := io.StringIO(), format="svg", metadata={"Date": None})
    return data_url(text.getvalue(), "image/svg+xml")
