"""What an option gains over a base on one day, in parts that add up and person by person."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from metro_des.analysis.counterfactual import had_they_come
from metro_des.analysis.itineraries import main_lines
from metro_des.appraisal.costs import weighted_parts
from metro_des.arrays import Array, earlier_of_same
from metro_des.run.appraise import Appraisal
from metro_des.scenario import Scenario
from metro_des.scenario.incidents import Surge

OF_TIME = ("waiting", "riding", "crowding", "walking", "changes", "early or late")
OF_PASSENGERS = (*OF_TIME, "fares", "starting or stopping")
OF_OPERATOR = ("operating cost", "energy", "revenue")
PARTS = (*OF_PASSENGERS, *OF_OPERATOR, "infection")
GROUPS = ("origin", "destination", "line")
NO_LINE = "none"

_AT_HOME, _UNDELIVERED, _DELIVERED = range(3)
LEAST_LOSS = 0.005
"""Money. A smaller loss than half a cent does not make someone a loser."""


class Ledger(NamedTuple):
    """What a plan was worth to each person who came before the window closed, and to the operator.

    It is all that is kept of an appraisal while the other plan runs.
    """

    demand: object
    """All that decides who comes."""
    number: Array
    in_window: Array
    outcome: Array
    groups: Mapping[str, pd.Categorical]
    worth: Mapping[str, Array]
    """For each part of `OF_PASSENGERS`, the money that it adds to each person's surplus."""
    operator: Mapping[str, float]
    """The money that each part of `OF_OPERATOR` adds to the profit."""
    public_funds: float
    infection: float


def ledger_of(result: Appraisal) -> Ledger:
    """Give the ledger of an appraisal."""
    record, (columns, measures) = result.run.record, result.accounts
    log, scenario, people, own = (
        record.log,
        record.scenario,
        record.journeys,
        record.counted.passengers,
    )
    _, in_window, delivered, undelivered = (mask[own] for mask in record.counted)
    outcome = np.select([delivered, undelivered & log.has_cool_down], [_DELIVERED, _UNDELIVERED])
    parts = weighted_parts(log, scenario, had_they_come(log, people), record.platforms)
    seconds = {name: each[own] for name, each in parts.items()}
    seconds["early or late"] = scenario.economics.cost_of_being_off(columns["displacement"])
    worth = {
        name: np.where(outcome != _AT_HOME, -columns["value_of_time"] * each / 3600, 0.0)
        for name, each in seconds.items()
    }
    worth["fares"] = -np.where(delivered, columns["fare"], 0.0) - columns["payment"] * in_window
    worth["starting or stopping"] = np.where(delivered, columns["willingness_to_pay"], 0.0)
    energy = measures.get("energy_cost", 0.0)
    return Ledger(
        demand=demand_of(scenario),
        number=people.passenger[own],
        in_window=in_window | delivered,
        outcome=outcome,
        groups={
            "origin": _named(people.origin[own], log.stations),
            "destination": _named(people.destination[own], log.stations),
            "line": _named(main_lines(log, people)[own], log.layout.lines),
        },
        worth=worth,
        operator={
            "operating cost": energy - measures["operating_cost"],
            "energy": -energy,
            "revenue": measures["revenue"],
        },
        public_funds=scenario.economics.cost_of_public_funds,
        infection=-measures["infection_cost"],
    )


def demand_of(scenario: Scenario) -> object:
    """Give all that decides which people a scenario draws."""
    surges = [each for each in scenario.resolved.incidents if isinstance(each, Surge)]
    return scenario.demand, surges, scenario.end, scenario.clock


def _named(codes: Array, names: Sequence[str]) -> pd.Categorical:
    return pd.Categorical.from_codes(codes, pd.Index(names, object))


class Gains:
    """The gains of an `option` over a `base`, where each person is set beside themselves.

    Plans with different demand draw different people. Those who are left over are then paired with
    others who make the same journey. Someone who travels in only one plan, or arrives in only one,
    has all their gain or loss in the part "starting or stopping".
    """

    def __init__(self, base: Ledger, option: Ledger) -> None:
        self._base, self._option = base, option
        names = base.groups["origin"].categories.union(option.groups["origin"].categories)
        ours, theirs = (_journeys(ledger, names) for ledger in (base, option))
        _, before, after = np.intersect1d(base.number, option.number, True, return_indices=True)
        is_same = ours[before] == theirs[after]
        before, after = before[is_same], after[is_same]
        if base.demand != option.demand:
            before, after = _with_the_rest(
                before, after, 2 * ours + base.in_window, 2 * theirs + option.in_window
            )
        self._before, self._after = before, after
        self._is_new = np.ones(len(option.number), bool)
        self._is_new[self._after] = False

    def parts(self) -> dict[str, float]:
        """Give each of the `PARTS`. They add up to the difference in MDP."""
        base, option = self._base, self._option
        are_alike = base.outcome[self._before] == option.outcome[self._after]
        before, after = self._before[are_alike], self._after[are_alike]
        parts = {
            name: float((option.worth[name][after] - base.worth[name][before]).sum())
            for name in OF_PASSENGERS
        }
        parts["starting or stopping"] += float(
            np.delete(_surplus(option), after).sum() - np.delete(_surplus(base), before).sum()
        )
        for name in OF_OPERATOR:
            parts[name] = option.public_funds * option.operator[name]
            parts[name] -= base.public_funds * base.operator[name]
        return parts | {"infection": option.infection - base.infection}

    def of_operator(self) -> dict[str, float]:
        """Give the operator's gains in plain money, without the cost of public funds."""
        return {
            name: self._option.operator[name] - self._base.operator[name] for name in OF_OPERATOR
        }

    def by(self, group: str) -> dict[str, list[float]]:
        """Give each origin's, destination's or line's passengers, their gain, and its losers.

        A passenger's line is that of their longest ride: in the base, if they rode there.
        """
        base, option, is_new = self._base, self._option, self._is_new
        after, gain, counts = _surplus(option), -_surplus(base), base.in_window.copy()
        gain[self._before] += after[self._after]
        counts[self._before] |= option.in_window[self._after]
        gain, counts = np.append(gain, after[is_new]), np.append(counts, option.in_window[is_new])
        ours, theirs = base.groups[group], option.groups[group]
        names = ours.categories.append([theirs.categories, pd.Index([NO_LINE])]).unique()
        codes, later = (each.set_categories(names).codes.astype(int) for each in (ours, theirs))
        known = codes[self._before]
        codes[self._before] = np.where(known >= 0, known, later[self._after])
        codes = np.append(codes, later[is_new])
        codes[codes < 0] = names.get_loc(NO_LINE)
        sums = [np.bincount(codes, each, len(names)) for each in (counts, gain, gain < -LEAST_LOSS)]
        rows = zip(names, np.transpose(sums).tolist(), strict=True)
        return {name: row for name, row in rows if any(row)}


def _journeys(ledger: Ledger, names: pd.Index) -> Array:
    """Give each person a number for their origin and destination, among some stations' names."""
    origin, destination = (ledger.groups[end].set_categories(names).codes for end in GROUPS[:2])
    return np.asarray(origin.astype(np.int64) * len(names) + destination)


def _with_the_rest(before: Array, after: Array, ours: Array, theirs: Array) -> tuple[Array, Array]:
    """Add to some pairs of rows those that are left, paired in their order within each kind."""
    rest = [
        np.delete(np.arange(len(kinds)), rows) for kinds, rows in ((ours, before), (theirs, after))
    ]
    size = len(ours) + len(theirs)
    keys = [
        kinds[rows] * size + earlier_of_same(kinds[rows])
        for kinds, rows in zip((ours, theirs), rest, strict=True)
    ]
    _, first, second = np.intersect1d(keys[0], keys[1], True, return_indices=True)
    return np.append(before, rest[0][first]), np.append(after, rest[1][second])


def _surplus(ledger: Ledger) -> Array:
    return np.asarray(sum(ledger.worth.values()))
