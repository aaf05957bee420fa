"""What each passenger's time and journey are worth to them."""

import math

from metro_des.arrays import Array
from metro_des.scenario import Scenario
from metro_des.streams import stream


def draw_preferences(scenario: Scenario, seed: int, numbers: Array) -> tuple[Array, Array]:
    """Each passenger's value of time and willingness to pay, joined by a Gaussian copula."""
    economics = scenario.economics
    scores = stream(seed, "preferences").standard_normal((numbers.max(initial=-1) + 1, 2))[numbers]
    rho = economics.correlation
    joined = rho * scores[:, 0] + math.sqrt(1 - rho**2) * scores[:, 1]
    return (
        economics.value_of_time.from_scores(scores[:, 0]),
        economics.willingness_to_pay.from_scores(joined),
    )
