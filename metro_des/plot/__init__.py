"""Figures. Each function draws on the matplotlib axes `ax`, or on new ones, and returns them."""

from metro_des.plot.blocking import blocking_time
from metro_des.plot.headways import headway_histogram, headway_series
from metro_des.plot.learning import convergence
from metro_des.plot.maps import gain_map, load_map
from metro_des.plot.occupation import occupation
from metro_des.plot.passengers import load_profile, platform_crowding, wait_distribution
from metro_des.plot.power import power
from metro_des.plot.speeds import speed_profile
from metro_des.plot.sweeps import sweep, trade_off, warmup
from metro_des.plot.trains import time_distance
from metro_des.plot.validation import validation
from metro_des.plot.welfare import mdp_parts

__all__ = [
    "blocking_time",
    "convergence",
    "gain_map",
    "headway_histogram",
    "headway_series",
    "load_map",
    "load_profile",
    "mdp_parts",
    "occupation",
    "platform_crowding",
    "power",
    "speed_profile",
    "sweep",
    "time_distance",
    "trade_off",
    "validation",
    "wait_distribution",
    "warmup",
]
