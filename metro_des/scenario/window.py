"""The end of the measured window, and how far a run must go beyond it."""

import math

from metro_des.scenario.checks import MOST_PASSENGERS, expected_passengers
from metro_des.scenario.model import Scenario

COOL_DOWN = 7200.0


def appraisal_cool_down(scenario: Scenario) -> float | None:
    """The longest that an appraisal runs on after the window; None if it counts boardings."""
    if scenario.counting == "boardings" or scenario.cool_down is not None:
        return scenario.cool_down
    seconds = COOL_DOWN
    while seconds > 1 and expected_passengers(scenario, scenario.end + seconds) > MOST_PASSENGERS:
        seconds /= 2
    return seconds


def cut_headway(scenario: Scenario) -> tuple[float, float]:
    """The start and end of the headway that the window's end cuts in two.

    Both are the window's end if it cuts none, or if the trains are not dispatched at one headway.
    """
    headway = scenario.service.headway
    if headway is None or scenario.line.layout == "loop":
        return scenario.end, scenario.end
    headways = round(scenario.duration / headway, 9)
    start, end = (scenario.warmup + whole(headways) * headway for whole in (math.floor, math.ceil))
    return (start, end) if start < end else (scenario.end, scenario.end)
