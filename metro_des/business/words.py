"""A business case in sentences."""

import math
from collections.abc import Iterator

import pandas as pd

from metro_des.arrays import Array
from metro_des.business.findings import Findings
from metro_des.business.gains import LEAST_LOSS, NO_LINE
from metro_des.business.money import Estimate, ratio_of
from metro_des.business.settings import A_TABLE, NOT_GIVEN
from metro_des.tables.cells import clock_text

_MOST_NAMED = 3
_BY_CHANCE = 0.025
"""The share of 95% intervals that lie wholly below a true gain of 0."""


class Words:
    """The sentences about some findings. Money has the sign `currency`, which may be empty."""

    def __init__(self, findings: Findings, title: str, currency: str) -> None:
        self._found, self._title, self.currency = findings, title, currency

    @property
    def title(self) -> str:
        """What the case is called."""
        base, option, _ = self._found.pair
        own = option.description if option.description != base.description else ""
        return self._title or own or "Business case" + f": {base.name}" * bool(base.name)

    def money(self, amount: float, signed: bool = False) -> str:
        """Give an amount to three figures, as it would be said."""
        if math.isnan(amount):
            return "unknown"
        size = float(f"{abs(amount):.3g}")
        scale, word = (
            (1e9, " billion") if size >= 1e9 else (1e6, " million") if size >= 1e6 else (1, "")
        )
        figures = f"{size:.2f}" if 0 < size < 10 else f"{size / scale:,g}{word}"
        figures = f"{amount:.0f}".lstrip("-") if 10 <= size < 100 else figures
        sign = "" if size < 0.005 else "−" if amount < 0 else "+" * signed
        gap = " " * self.currency[-1:].isalpha()
        return f"{sign}{self.currency}{gap}{figures}".replace(" ", "\N{NO-BREAK SPACE}")

    def interval(self, estimate: Estimate) -> str:
        """Give the ends of an amount's interval."""
        low, high = self.money(estimate.low), self.money(estimate.high)
        return "no interval" if math.isnan(estimate.low) else f"{low} to {high}" * (low != high)

    def window(self) -> str:
        """Give the measured window, as in "07:00 to 10:00" or "60 minutes"."""
        base = self._found.pair.base
        if zero := base.resolved.zero:
            return " to ".join(clock_text(round(zero + t))[:5] for t in (base.warmup, base.end))
        return f"{base.duration / 60:,.4g} minutes"

    def finding(self) -> str:
        """Say in a sentence whether the option pays, or that this cannot be told from noise."""
        net, terms = self._found.net, self._found.terms
        span = f"over {terms.years} years" if terms.years > 1 else "over one year"
        span = span if terms.periods_per_year else f"in each period ({self.window()})"
        amount = self.money(abs(net.value))
        benefits, costs = (each.mean() for each in self._found.present_values())
        gains = f"passengers {'gain' if benefits >= 0 else 'lose'} {self.money(abs(benefits))}"
        if net == (0, 0, 0) and benefits:
            return (
                f"The option only moves money: {span}, {gains}, and the operator "
                f"{'loses' if benefits > 0 else 'gains'} as much."
            )
        if net == (0, 0, 0):
            return (
                "The option makes no difference: its benefits and its costs are those of the base."
            )
        if math.isnan(net.low):
            return (
                "Whether the option pays cannot be told from noise, since there is only one "
                f"replication; that one has a net value of {self.money(net.value)} {span}."
            )
        if not net.sign:
            return (
                f"Whether the option pays cannot be told from noise: its net value {span} could be "
                f"anything from {self.money(net.low)} to {self.money(net.high)}."
            )
        if not Estimate.of(self._found.passengers_gain).sign and benefits:
            gains = "its effect on passengers cannot be told from noise"
        spends = f"it costs {self.money(costs) if costs else 'nothing'}"
        spends = spends if costs >= 0 else f"the operator is {self.money(-costs)} better off"
        joint = "but" if benefits * costs > 0 and abs(costs) > abs(benefits) else "and"
        verdict, outcome = ("pays", "gain") if net.sign > 0 else ("does not pay", "loss")
        return (
            f"The option {verdict}: {span}, {gains} {joint} {spends}, a net {outcome} of {amount}."
        )

    @property
    def name_of_ratio(self) -> str:
        """What the ratio means. Where passengers lose and money is saved, a high one is bad."""
        benefits, costs = (each.mean() for each in self._found.present_values())
        return "loss for each 1 saved" if max(benefits, costs) < 0 else "benefit-cost ratio"

    def ratio(self) -> str:
        """Say what the benefit-cost ratio is, and what it means where it is not the usual one."""
        ratio, (_, costs) = self._found.ratio, self._found.present_values()
        if not math.isfinite(ratio.value):
            return "The option costs nothing, so it has no benefit-cost ratio."
        ends = f" ({figure(ratio.low)} to {figure(ratio.high)})" * math.isfinite(ratio.low)
        if costs.mean() > 0:
            return (
                f"The benefit-cost ratio is {figure(ratio.value)}{ends}; above 1, an option pays."
            )
        if ratio.value <= 0:
            return (
                "The operator is better off and passengers no worse, so the benefit-cost ratio "
                "has no meaning."
            )
        return (
            f"Passengers lose {figure(ratio.value)}{ends} for each 1 that the operator gains; "
            "below 1, that pays."
        )

    def welfare(self) -> str:
        """Say so if the option pays in plain money, and yet lowers welfare; else nothing."""
        found = self._found
        if not found.welfare.sign < 0 <= found.net.sign:
            return ""
        return (
            "With the cost of raising public funds, society loses "
            f"{self.money(-found.welfare.value)} "
            "in each period."
        )

    def proposal(self) -> str:
        """Say what the option changes."""
        found = self._found.differences
        if not found:
            return "The two plans have the same settings."
        said = [
            f"{each.what}: {each.option}" + f", instead of {each.base}" * (each.base != NOT_GIVEN)
            for each in found[:_MOST_NAMED]
        ]
        if (more := len(found) - _MOST_NAMED) > 0:
            said.append(
                f"There {'is one more change' if more == 1 else f'are {more:,} more changes'}"
            )
        trains = list(self._change_in_trains())
        # The size of a table that was replaced tells a reader less than the trains that it runs.
        is_table_first = found[0].option.startswith(A_TABLE)
        return ". ".join([*trains, *said] if is_table_first else [*said, *trains]) + "."

    def _change_in_trains(self) -> Iterator[str]:
        planned = self._found.trains.xs("planned", axis=1, level=1).round(1)
        changed = planned[planned["base"] != planned["option"]]
        if 0 < len(changed) <= _MOST_NAMED:
            lines = (
                f"{after:g} trains an hour instead of {before:g}"
                + f" ({line})" * (len(planned) > 1)
                for line, before, after in changed.itertuples()
            )
            yield f"The option plans {'; '.join(lines)}"
        elif len(changed):
            before, after = changed.sum()
            yield (
                f"{len(changed)} lines together have {after:.0f} trains an hour instead of "
                f"{before:.0f}"
            )

    def losers(self) -> str:
        """Say who is worse off."""
        origins, lines = self._found.by("origin"), self._found.by("line")
        people = origins["passengers"].sum()
        share = (origins["share_losing"] * origins["passengers"]).sum() / (people or 1)
        said = ["More passengers are infected."] * bool(self._found.parts["high"]["infection"] < 0)
        if not share:
            return " ".join([*said, f"No passenger is {'otherwise ' * len(said)}worse off."])
        if self._found.has_same_people:
            part, luck = (
                f"{share:.0%}" if share >= 0.01 else "under 1%",
                ", some only by chance" * bool(share < 0.9),
            )
            said.append(f"On any one day {part} of passengers are worse off{luck}.")
        before = len(said)
        if worst := self._worst(origins):
            count = len(_losses(origins))
            places = f"{count:,} of the {len(origins):,} stations"
            said.append(f"Journeys from {places} lose on average, most of all from {worst}.")
            if count <= _BY_CHANCE * len(origins):
                said.append("Of so many stations, a few may lose only by chance.")
        if len(lines := lines.drop(NO_LINE, errors="ignore")) > 1 and (worst := self._worst(lines)):
            said.append(f"Among the lines, riders lose most on {worst}.")
        if len(said) == before and len(self._found.runs) > 1:
            said.append("No station's or line's passengers clearly lose as a group.")
        return " ".join(said)

    def _worst(self, gains: pd.DataFrame) -> str:
        """Name the two rows whose passengers each lose most, of those that clearly lose."""
        losses = _losses(gains).nsmallest(2)
        return " and ".join(f"{name} ({self.money(-each)} each)" for name, each in losses.items())

    def as_text(self) -> str:
        """Give the case in a few lines, for a terminal."""
        parts, money = self._found.parts, self._found.money
        rows = [(name, Estimate(*row)) for name, *row in parts[parts.any(axis=1)].itertuples()]
        lines = [
            self.finding(),
            f"{self.ratio()} {self.welfare()}".strip(),
            self.proposal(),
            self.losers(),
            "",
        ]
        lines += [f"Gain in one period ({self.window()}), with its 95% interval"]
        lines += self._aligned([*rows, ("in all (MDP)", self._found.welfare)])
        if (funds := self._found.pair.base.economics.cost_of_public_funds) != 1:
            lines.append(
                f"  The operator's money counts {funds:g} times here, for the cost of public funds."
            )
        if self._found.terms.periods_per_year:
            rows = [(name, Estimate(*row)) for name, *row in money.itertuples()]
            lines += ["", "In a year", *self._aligned(rows[:3])]
            lines += ["", "Present values", *self._aligned(rows[3:-1])]
        return "\n".join(lines).replace("\N{NO-BREAK SPACE}", " ")

    def _aligned(self, rows: list[tuple[str, Estimate]]) -> list[str]:
        return [
            f"  {name:<22}{self.money(each.value):>16}  {self.interval(each)}".rstrip()
            for name, each in rows
        ]


def _losses(gains: pd.DataFrame) -> pd.Series:
    """Give the gain for each passenger in the rows that clearly lose something."""
    each = gains["gain_per_passenger"]
    return each[(gains["high"] < 0) & (each < -LEAST_LOSS)]


def ratio_in_figures(benefits: Array, costs: Array) -> str:
    """Give the ratio of two means, unless both passengers and the operator are no worse off."""
    return (
        "none" if costs.mean() < 0 <= benefits.mean() else figure(ratio_of(benefits, costs).value)
    )


def figure(ratio: float) -> str:
    """Give a ratio with two decimals."""
    return f"{ratio:,.2f}".replace("-", "−") if math.isfinite(ratio) else "none"
