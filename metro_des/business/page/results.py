"""The parts of the page that say whether the option pays."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from metro_des.business.findings import Findings
from metro_des.business.gains import OF_OPERATOR
from metro_des.business.money import Estimate, net_of, ratio_of
from metro_des.business.page.markup import Markup, as_csv, interval, joined, table, tag
from metro_des.business.words import Words, figure, ratio_in_figures
from metro_des.scenario.distributions import mean_of
from metro_des.scenario.economics.economics import Economics

_TIME_FACTORS = (0.5, 0.75, 1.0, 1.25, 1.5)
_CAPITAL_FACTORS = (0.5, 1.0, 1.5, 2.0)
_COSTS = ("cost_coefficient", "cost_per_train_hour", "cost_per_train")
_PARTS = {
    "changes": "Changing trains",
    "early or late": "Being early or late",
    "fares": "Fares paid",
    "starting or stopping": "People who start or stop travelling",
}


def opening(found: Findings, words: Words, warnings: int) -> Markup:
    """Give the title, the finding, and all else that a reader who stops there should know."""
    terms, base = found.terms, found.pair.base
    rests = [
        "an hour of a passenger's time is worth "
        f"{words.money(mean_of(base.economics.value_of_time))}"
    ]
    if terms.periods_per_year:
        rests += [
            f"the period studied ({words.window()}) comes {terms.periods_per_year:,g} times a year",
            f"the capital cost is {words.money(terms.capital_cost)}",
            f"later money is discounted by {100 * terms.discount_rate:g}% a year",
        ]
    rests += ["nobody stays at home, whatever a journey costs"] * (found.pair.method == "inelastic")
    if found.parts["gain"]["starting or stopping"]:
        worth = words.money(mean_of(base.economics.willingness_to_pay))
        rests.append(f"a journey is worth {worth} on average to whoever makes it")
    usual = {key: Economics.model_fields[key].default for key in _COSTS}
    if found.extra_cost.any() and all(getattr(base.economics, k) == v for k, v in usual.items()):
        rests.append("a car-km costs what the simulator assumes, which is no operator's figure")
    unit = "" if words.currency else " Money is in the currency of the scenario's fares."
    caution = f" There {'is one warning' if warnings == 1 else f'are {warnings} warnings'} below."
    spread = f" The net value's 95% interval is {words.interval(found.net)}." * bool(
        found.net.sign and words.interval(found.net)
    )
    facts = {
        "Caution": " ".join(f"{each[0].upper()}{each[1:]}." for each in found.doubts),
        "Proposed": words.proposal(),
        "Return": f"{words.ratio()}{spread} {words.welfare()}".strip(),
        "Who loses": words.losers(),
        "Assumed": f"That {'; '.join(rests)}.{unit}{caution * bool(warnings)}",
    }
    verdict = {1: "pays", 0: "unclear", -1: "fails"}[found.net.sign]
    return tag(
        "header",
        tag("h1", words.title),
        tag(f"p.finding.{verdict}", words.finding()),
        tag(
            "dl",
            *(joined([tag("dt", name), tag("dd", text)]) for name, text in facts.items() if text),
        ),
    )


def parts(found: Findings, words: Words) -> Iterator[Markup]:
    """Give the parts of the gain as bars, each with its interval."""
    shown = found.parts[found.parts.any(axis=1)]
    rows = {_PARTS.get(n, n.capitalize()): Estimate(*row) for n, *row in shown.itertuples()}
    rows["In all"] = found.welfare
    ends = np.nan_to_num([0.0, *(end for each in rows.values() for end in each)])
    yield tag(
        "p",
        f"This is the gain to society in one period ({words.window()}). Bars to the right are "
        "gains. Each thin line is a 95% interval, and a grey bar cannot be told from noise.",
    )
    cells = (
        [name, _bar(each, ends.min(), ends.max()), _amount(words, each, signed=True)]
        for name, each in rows.items()
    )
    yield table(["Part", "", "Gain"], cells, "figures.bars")
    notes = []
    if (funds := found.pair.base.economics.cost_of_public_funds) != 1 and shown.index.isin(
        OF_OPERATOR
    ).any():
        notes.append(
            f"The operator's money counts {funds:g} times here, for the cost of raising "
            "public funds."
        )
    if len(shown) < len(found.parts):
        notes.append(f"No change in: {', '.join(found.parts.index.drop(shown.index))}.")
    yield tag("p.note", " ".join(notes))
    yield as_csv(parts=found.parts)


def _bar(gain: Estimate, least: float, most: float) -> Markup:
    def between(one: float, other: float) -> str:
        left, right = (100 * (end - least) / (most - least or 1) for end in sorted((one, other)))
        return f"left:{left:.2f}%;width:{right - left:.2f}%"

    kind = {1: "gain", 0: "noise", -1: "loss"}[gain.sign]
    marks = [tag("i.zero", style=between(0, 0)), tag(f"i.{kind}", style=between(0, gain.value))]
    marks += [tag("i.interval", style=between(gain.low, gain.high))] * math.isfinite(gain.low)
    return tag("span.bar", *marks)


def _amount(words: Words, amount: Estimate, signed: bool = False) -> Markup:
    value = tag("span.whole", words.money(amount.value, signed))
    return joined([value, interval(words.interval(amount))])


def money(found: Findings, words: Words) -> Iterator[Markup]:
    """Give the yearly figures and the present values."""
    terms, ratio = found.terms, found.ratio
    rows = [
        [name.capitalize(), _amount(words, Estimate(*row))]
        for name, *row in found.money.itertuples()
    ]
    ends = [tag("small", f"{figure(ratio.low)} to {figure(ratio.high)}")] * math.isfinite(ratio.low)
    shown = ratio_in_figures(*found.present_values())
    rows[-1] = [words.name_of_ratio.capitalize(), joined([shown, *ends * (shown != "none")])]
    text = (
        "The benefits are the passengers' gains. The costs are the capital and the extra operating "
        "cost, less the extra revenue. All of it is plain money, without the cost of public funds."
    )
    if terms.periods_per_year:
        rows = [
            ["In each year"],
            *rows[:3],
            [f"Over {terms.years} years, as present values"],
            *rows[3:],
        ]
        text += " The capital is spent now, and each year's flows fall at its end."
    else:
        rows = [
            [f"In one period ({words.window()})"],
            *rows[:3],
            ["Net value", rows[-2][1]],
            rows[-1],
        ]
    yield tag("p", text)
    yield table(["", "Value, with its 95% interval"], rows, "figures.narrow")
    yield as_csv(money=found.money)


def sensitivity(found: Findings, words: Words) -> Iterator[Markup]:
    """Give the ratio at other values of time and capital costs, and where the answer turns."""
    hour, capital = mean_of(found.pair.base.economics.value_of_time), found.terms.capital_cost
    factors, rows, cells = _CAPITAL_FACTORS if capital else (1.0,), [], []
    for time in _TIME_FACTORS:
        row = [words.money(time * hour)]
        for factor in factors:
            benefits, costs = found.present_values(time, factor)
            net, ratio = net_of(benefits, costs), ratio_of(benefits, costs).value
            kind, word = {1: ("pays", "pays"), 0: ("unclear", "unclear"), -1: ("fails", "loses")}[
                net.sign
            ]
            own = ".own" * (time == factor == 1)
            row.append(
                tag(f"span.cell.{kind}{own}", ratio_in_figures(benefits, costs), tag("small", word))
            )
            cells.append((time * hour, factor * capital, ratio, *net))
        rows.append(row)
    yield tag(
        "p",
        f"Each cell has the {words.name_of_ratio} at another value of time"
        + " and another capital cost" * bool(capital)
        + ". The framed cell is the case above. Passengers are taken to make the same choices. ",
        " ".join(_turning_points(found, words, hour)),
    )
    headers = [" ".join(["Capital", *words.money(factor * capital).split()]) for factor in factors]
    headers, kind = (headers, "figures.grid") if capital else (["Ratio"], "figures.grid.narrow")
    yield table(["Value of an hour", *headers], rows, kind)
    columns = ["value_of_time", "capital_cost", "ratio", "net_present_value", "low", "high"]
    yield as_csv(sensitivity=pd.DataFrame(cells, columns=columns))


def _turning_points(found: Findings, words: Words, hour: float) -> Iterator[str]:
    net, of_time = found.net.value, found.terms.windows * found.time_gain.mean()
    # Under elastic demand, other people would travel at that value.
    is_fixed = found.pair.method == "inelastic"
    if is_fixed and Estimate.of(found.time_gain).sign and (factor := 1 - net / of_time) > 0:
        yield f"The option breaks even if an hour is worth {words.money(factor * hour)}."
    if found.terms.periods_per_year and (most := net + found.terms.capital_cost) > 0:
        yield f"It would bear a capital cost of up to {words.money(most)}."
    elif found.terms.capital_cost:
        yield "It would not pay even without any capital cost."
