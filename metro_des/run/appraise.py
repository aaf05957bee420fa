"""What a plan is worth, once demand has settled."""

from functools import cached_property

import numpy as np
import pandas as pd

from metro_des.analysis import measures
from metro_des.analysis.itineraries import main_lines
from metro_des.arrays import labels
from metro_des.equilibrium.accounts import MEASURES, settle_accounts
from metro_des.equilibrium.market import Market, Round
from metro_des.errors import ScenarioError, bad, suggest
from metro_des.progress import watched
from metro_des.run.doubts import warn_of_doubts
from metro_des.run.run import Run
from metro_des.scenario import Scenario
from metro_des.scenario.model import checked_scenario
from metro_des.streams import checked_seed
from metro_des.tables.facts import Facts

METHODS = ("removal", "no-regret", "inelastic")


class Appraisal:
    """The outcome once demand has settled.

    docs/reference/tables.md describes the columns and measures.
    """

    def __init__(self, market: Market, last: Round) -> None:
        self.run = Run.of_record(last.record)
        self.accounts = settle_accounts(market, last)
        """For the package's own use."""
        self._columns, self._measures = self.accounts
        self.mdp, self.profit = self._measures["mdp"], self._measures["profit"]
        self.consumer_surplus = self._measures["consumer_surplus"]

    def __repr__(self) -> str:
        travellers, undelivered = self._measures["travellers"], self._measures["undelivered"]
        stranded = f", {undelivered:,} undelivered" if undelivered else ""
        return f"<Appraisal: MDP {self.mdp:,.0f}, {travellers:,} travellers{stranded}>"

    def __str__(self) -> str:
        return self._facts().as_text()

    def _repr_html_(self) -> str:
        return self._facts().as_html()

    def _facts(self) -> Facts:
        shown = [*MEASURES[:7], "travellers", "undelivered", "unserved", "stayed_home"]
        shown += [
            "mean_wait",
            "max_on_platform",
            "planned_trains_per_hour",
            "delivered_trains_per_hour",
            "energy",
            "energy_cost",
        ]
        title = f"Appraisal of {self.run.scenario.name or 'a scenario'}, seed {self.run.seed}"
        return Facts(title, measures.in_words(self._measures, shown))

    @cached_property
    def passengers(self) -> pd.DataFrame:
        """The itineraries of those who came before the window closed, with what each one gained."""
        people = self.run.itineraries[self.run.record.counted.passengers]
        return people.reset_index(drop=True).assign(**self._columns)

    def split(
        self, by: str = "origin", *, groups: int = 5, against: "Appraisal | None" = None
    ) -> pd.DataFrame:
        """Who travels and what they gain, by `origin`, `destination`, `line` or `value_of_time`.

        Values of time are cut into `groups` of equal size, from 1, the lowest. With `against`,
        another appraisal of the same people, `gain` is the surplus here less the surplus there.
        A passenger's line is that of their longest ride: in `against`, if they rode there.
        """
        people, counted = self.passengers, self.run.record.counted
        travels = counted.travellers[counted.passengers]
        if by == "value_of_time" and groups >= 1:
            key = 1 + (people[by].rank(method="first").astype(int) - 1) * groups // max(
                len(people), 1
            )
        elif by in ("origin", "destination"):
            key = pd.Categorical(people[by], self.run.scenario.resolved.names)
        elif by == "line":
            key = (
                _main_lines(self)
                if against is None
                else _main_lines(against).fillna(_main_lines(self))
            )
            key = key.fillna("none")
        else:
            raise bad(
                "by",
                by,
                "must be 'origin', 'destination', 'line', or 'value_of_time' with 1 or more groups",
            )
        sums = people[["surplus"]].assign(passengers=1, travellers=travels)
        if against is not None:
            # Those who time their arrival or who learn come at other times under another plan.
            scenarios = self.run.scenario, against.run.scenario
            is_timed = any(each.demand.timed_share or each.learns for each in scenarios)
            same = ["origin", "destination"] if is_timed else ["arrival"]
            if not people[same].equals(against.passengers[same]):
                raise ScenarioError("against has other passengers; use the same demand and seed")
            sums["gain"] = people["surplus"] - against.passengers["surplus"]
        means = people[["value_of_time", "wait", "generalised_cost"]].add_prefix("mean_")
        means.loc[~travels, ["mean_wait", "mean_generalised_cost"]] = np.nan
        table = (
            sums.groupby(key, observed=True).sum().join(means.groupby(key, observed=True).mean())
        )
        return table.rename_axis("group" if by == "value_of_time" else by)

    def summary(self) -> pd.Series:
        """MDP and its parts, followed by the run's operating measures."""
        return pd.Series(self._measures, dtype=float)


def _main_lines(result: Appraisal) -> pd.Series:
    """For each of its passengers, the line of their longest ride; missing without a ride."""
    record = result.run.record
    lines = main_lines(record.log, record.journeys)[record.counted.passengers]
    return pd.Series(labels(record.log.layout.lines, lines))


def checked_method(method: str) -> str:
    """`method`, if it is a way to settle demand."""
    if method not in METHODS:
        raise bad("method", method, f"unknown method; {suggest(method, METHODS)}")
    return method


def appraise(
    scenario: Scenario, seed: int = 0, method: str = "removal", *, progress: bool | None = None
) -> Appraisal:
    """Run a scenario until everyone who travels gains by it, and value the outcome.

    `removal` sends home those whose cost reaches their willingness to pay and runs again, as
    Singh et al. (2023) do. It overshoots, because they never return when the queues shorten.
    `no-regret` lets them return. With `inelastic` everyone travels, even at a loss. Those who set
    out before an incident begins choose as if it would not happen, unless it is `planned`. Where
    passengers learn, both elastic methods let them choose whether to travel as the days go by.

    It covers everyone who reaches a station in the measured window, and the line runs on until
    they have been delivered, for at most the scenario's `cool_down` or two hours. With
    `counting = "boardings"` it stops with the window and covers those who boarded, as in the paper.

    A long appraisal shows its `progress`: by default in a terminal or a notebook only.
    """
    checked_method(method)
    with watched(progress):
        market = Market(checked_scenario(scenario), checked_seed(seed), method)
        result = Appraisal(market, market.settle())
    warn_of_doubts(result.run.record)
    return result
