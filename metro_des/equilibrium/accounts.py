"""What a settled demand is worth: to each passenger, to the operator, and in all."""

from typing import NamedTuple

import numpy as np

from metro_des.analysis import measures
from metro_des.appraisal import infection
from metro_des.appraisal.exposure import UNCERTAINTY, infection_risks
from metro_des.appraisal.welfare import energy_cost, operating_cost, welfare
from metro_des.arrays import Array
from metro_des.equilibrium.market import Market, Round

MEASURES = (
    *("mdp", "consumer_surplus", "profit", "revenue", "operating_cost", "infection_cost", "regret"),
    *("cases", "expected_cases", "expected_cases_low", "expected_cases_high"),
    *measures.NAMES,
    "rounds",
)


class Accounts(NamedTuple):
    """docs/reference/tables.md describes the columns and the measures."""

    columns: dict[str, Array]
    """For those who came before the window closed."""
    measures: dict[str, float]


def settle_accounts(market: Market, last: Round) -> Accounts:
    """The accounts of a market's last round."""
    record = last.record
    scenario, log, people, counted = record.scenario, record.log, record.journeys, record.counted
    # The passengers' columns come last, since they would add to the memory that the others need.
    cost = operating_cost(scenario, record.measures, record.supply.trains_owned())
    risk = infection_risks(log, people, record.platforms, scenario.infection)
    columns, revenue = _payments(market, last)
    boarded = people.at_first(people.legs.left)
    exposed = counted.in_window if log.has_cool_down else boarded >= scenario.warmup
    surplus, expected = float(columns["surplus"].sum()), float(risk[exposed].sum())
    totals = {
        **welfare(surplus, revenue, cost, expected, scenario.economics),
        "regret": market.share(market.regrets(last)),
        "cases": infection.cases(log, scenario, record.platforms),
        "expected_cases": expected,
        "expected_cases_low": expected / UNCERTAINTY,
        "expected_cases_high": expected * UNCERTAINTY,
        **record.measures,
        "rounds": market.rounds,
    }
    if "energy" in totals:
        totals["energy_cost"] = energy_cost(scenario.economics, totals)
    return Accounts(columns | {"infection_risk": risk[counted.passengers]}, totals)


def _payments(market: Market, last: Round) -> tuple[dict[str, Array], float]:
    """What each passenger paid and gained, and what the operator took from them."""
    counted, has_cool_down = last.record.counted, last.record.log.has_cool_down
    _, in_window, travels, undelivered = (mask[counted.passengers] for mask in counted)
    everyones = {
        "value_of_time": market.value_of_time,
        "willingness_to_pay": market.willingness,
        "fare": last.fare,
        "generalised_cost": last.cost,
        "bid": market.tickets.bid,
        "payment": market.tickets.payment,
        "wanted_arrival": market.wanted,
        "displacement": last.displacement,
    }
    columns = {name: values[market.passengers] for name, values in everyones.items()}
    fare, cost = columns["fare"], columns["generalised_cost"]
    paid = np.where(in_window, columns["payment"], 0.0)
    # Whoever is not delivered has lost their time and gained nothing, but pays no fare.
    outcomes = [columns["willingness_to_pay"] - cost, fare - cost]
    columns["surplus"] = np.select([travels, undelivered & has_cool_down], outcomes) - paid
    return columns, float(fare[travels].sum() + paid.sum())
