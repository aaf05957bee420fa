"""What the replications of a business case show, as tables with intervals."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from metro_des.analysis.intervals import mean_interval
from metro_des.arrays import Array
from metro_des.business.gains import GROUPS, OF_PASSENGERS, OF_TIME, PARTS, demand_of
from metro_des.business.money import Estimate, Terms, net_of, ratio_of
from metro_des.business.pairs import PLANS, Pair, Replication
from metro_des.business.settings import Difference, differences
from metro_des.errors import bad
from metro_des.spec import LONGEST_RUN

_ENDS = ["low", "high"]
_NO_VALUATIONS = (
    *("fare", "fare_per_km", "fares", "platform_area", "cost_coefficient", "returns_to_density"),
    *("cost_per_train_hour", "cost_per_train", "cost_per_kwh"),
)
"""The keys of `economics` that an option may really change. The others are valuations."""


class Findings:
    """The findings for a `pair` of plans on some `terms`. Each array has a value for each seed."""

    def __init__(self, pair: Pair, seed: int, terms: Terms, runs: Sequence[Replication]) -> None:
        self.pair, self.seed, self.terms, self.runs = pair, seed, terms, runs
        self._parts, self._plain = (
            pd.DataFrame([run[k] for run in runs]) for k in ("parts", "plain")
        )
        self.passengers_gain: Array = (
            self._parts[[*OF_PASSENGERS, "infection"]].to_numpy().sum(axis=1)
        )
        self.extra_cost: Array = -(self._plain["operating cost"] + self._plain["energy"]).to_numpy()
        self.extra_revenue: Array = self._plain["revenue"].to_numpy()
        self.time_gain: Array = self._parts[list(OF_TIME)].to_numpy().sum(axis=1)
        """These four are in plain money, for one window."""
        self.welfare = Estimate.of(self._parts.to_numpy().sum(axis=1))
        """The difference in MDP."""
        benefits, costs = self.present_values()
        self.net, self.ratio = net_of(benefits, costs), ratio_of(benefits, costs)

    def present_values(self, time: float = 1.0, capital: float = 1.0) -> tuple[Array, Array]:
        """Give the benefits and the costs, with factors on the value of time and on the capital."""
        terms, gain = self.terms, self.passengers_gain + (time - 1) * self.time_gain
        running = terms.windows * (self.extra_cost - self.extra_revenue)
        return terms.windows * gain, capital * terms.capital_cost + running

    @cached_property
    def parts(self) -> pd.DataFrame:
        """The gain of each part in one window, with its interval."""
        rows = [Estimate.of(self._parts[name].to_numpy()) for name in PARTS]
        return pd.DataFrame(rows, pd.Index(PARTS, name="part"), ["gain", *_ENDS])

    @cached_property
    def money(self) -> pd.DataFrame:
        """The yearly figures and the present values, with their intervals."""
        times, (benefits, costs) = self.terms.periods_per_year or 1.0, self.present_values()
        rows = {
            "passengers' gain": Estimate.of(times * self.passengers_gain),
            "extra operating cost": Estimate.of(times * self.extra_cost),
            "extra revenue": Estimate.of(times * self.extra_revenue),
            "capital cost": Estimate(*[self.terms.capital_cost] * 3),
            "benefits": Estimate.of(benefits),
            "costs": Estimate.of(costs),
            "net present value": self.net,
            "benefit-cost ratio": self.ratio,
        }
        return pd.DataFrame(rows.values(), pd.Index(rows, name="figure"), ["value", *_ENDS])

    def by(self, group: str) -> pd.DataFrame:
        """Give the passengers' gain in one window for each origin, destination or line."""
        if group not in GROUPS:
            raise bad("by", group, "must be 'origin', 'destination' or 'line'")
        tables = [run["by"][group] for run in self.runs]
        names = list(dict.fromkeys(name for table in tables for name in table))
        sums = np.array([[table.get(name, [0, 0, 0]) for table in tables] for name in names], float)
        people, gains, losers = np.moveaxis(sums.reshape(len(names), len(tables), 3), 2, 0)
        table = pd.DataFrame(
            {"passengers": people.mean(axis=1)}, pd.Index(names, "str", name=group)
        )
        table["gain"], table["low"], table["high"] = mean_interval(gains)
        table["gain_per_passenger"] = table["gain"] / table["passengers"]
        table["share_losing"] = losers.mean(axis=1) / table["passengers"]
        return table

    @cached_property
    def measures(self) -> pd.DataFrame:
        """Each measure's mean in the two plans, and their paired difference with its interval."""
        tables = (pd.DataFrame([run[plan]["summary"] for run in self.runs]) for plan in PLANS)
        base, option = next(tables).align(next(tables), axis=1, join="inner")
        table = pd.DataFrame({"base": base.mean(), "option": option.mean()})
        table["difference"], table["low"], table["high"] = mean_interval(
            (option - base).to_numpy(float).T
        )
        return table.rename_axis("measure")

    @cached_property
    def trains(self) -> pd.DataFrame:
        """Each line's trains an hour in the two plans, as planned and as delivered."""
        means = {
            plan: pd.concat(
                pd.DataFrame.from_dict(
                    run[plan]["trains"], "index", float, ["planned", "delivered"]
                )
                for run in self.runs
            )
            .groupby(level=0, sort=False)
            .mean()
            for plan in PLANS
        }
        return pd.concat(means, axis=1).fillna(0.0).rename_axis("line")

    @cached_property
    def warnings(self) -> list[str]:
        """Each warning of the runs, once, and those about the comparison itself."""
        counts = Counter(
            (plan, key) for run in self.runs for plan in PLANS for key in run[plan]["warnings"]
        )
        whose: dict[tuple[str, int], list[str]] = {}
        for (plan, key), count in counts.items():
            text = next(
                run[plan]["warnings"][key] for run in self.runs if key in run[plan]["warnings"]
            )
            whose.setdefault((text, count), []).append(plan)
        said = list(self.doubts)
        for (text, count), plans in whose.items():
            where = "both plans" if plans[1:] else f"the {plans[0]}"
            often = f", in {count} of the {len(self.runs)} replications" * (count < len(self.runs))
            said.append(f"in {where}{often}: {text}")
        return said

    @cached_property
    def differences(self) -> list[Difference]:
        """The settings in which the two plans differ."""
        return differences(self.pair.base, self.pair.option)

    @cached_property
    def has_same_people(self) -> bool:
        """Whether both plans draw the same people."""
        return demand_of(self.pair.base) == demand_of(self.pair.option)

    @cached_property
    def doubts(self) -> list[str]:
        """The reasons for which the comparison itself may mislead."""
        return list(self._doubts())

    def _doubts(self) -> Iterator[str]:
        base, option, _ = self.pair
        if len(self.runs) == 1:
            yield "with one replication, nothing can be told from noise"
        if (
            hours := (self.terms.periods_per_year or 0) * base.duration / 3600
        ) > LONGEST_RUN / 3600:
            yield (
                f"the periods of a year add up to {hours:,.0f} hours, which is more than a year has"
            )
        if base.duration != option.duration:
            yield (
                f"the base is measured for {base.duration:,g} s and the option for "
                f"{option.duration:,g} s, so their totals cannot be compared"
            )
        if not self.has_same_people:
            yield (
                "the plans have different demand, so their passengers are not the same people; the "
                "figures are noisier, and each extra journey counts with its whole assumed worth"
            )
        for key in (each.key for each in self.differences if each.key.startswith("economics.")):
            if key.split(".")[1] not in _NO_VALUATIONS:
                yield (
                    f"the plans differ in {key}, so some of the gain is only a change of valuation"
                )
        for plan, means in self.measures[list(PLANS)].items():
            if not means["passengers"]:
                yield f"the {plan} has no passengers; give it some demand"
            elif means["undelivered"] >= 0.5:
                yield (
                    f"in the {plan}, {means['undelivered']:,.0f} people did not reach their "
                    "destination; each loses their time and the whole worth of their journey, "
                    "which is assumed"
                )
