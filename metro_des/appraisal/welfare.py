"""Profit and the multidimensional performance criterion, MDP.

After Singh, Hörcher and Graham (2023), equations 6-9.
"""

from collections.abc import Mapping
from typing import Any

from metro_des.scenario import Scenario
from metro_des.scenario.economics.economics import Economics


def cost_of_running(car_km: Any, seconds: float, coefficient: float, returns: float) -> Any:
    """φ · (car-km per hour)^RTD for each hour, so the window's length does not change the rate."""
    hours = seconds / 3600
    return coefficient * (car_km / hours) ** returns * hours


def operating_cost(scenario: Scenario, service: Mapping[str, float], trains: int) -> float:
    """The cost of the measured window, given its measures and the `trains` owned."""
    prices, seconds = scenario.economics, scenario.duration
    distance = cost_of_running(
        service["car_km"], seconds, prices.cost_coefficient, prices.returns_to_density
    )
    owning = prices.cost_per_train * trains * seconds / 3600
    crews = prices.cost_per_train_hour * service["train_hours"]
    return float(distance + crews + owning + energy_cost(prices, service))


def energy_cost(prices: Economics, service: Mapping[str, float]) -> float:
    """Give the cost of a window's energy, which is 0 if its trains have no mass."""
    return prices.cost_per_kwh * service.get("energy", 0.0)


def welfare(
    consumer_surplus: float, revenue: float, cost: float, cases: float, prices: Economics
) -> dict[str, float]:
    """MDP and its parts, given the operating `cost` and the expected `cases` of infection."""
    infection_cost = prices.cost_per_case * cases
    return {
        "mdp": consumer_surplus + prices.cost_of_public_funds * (revenue - cost) - infection_cost,
        "consumer_surplus": consumer_surplus,
        "profit": revenue - cost,
        "revenue": revenue,
        "operating_cost": cost,
        "infection_cost": infection_cost,
    }
