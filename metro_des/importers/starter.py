"""The small made-up line that `metro-des new` starts a project with."""

import pandas as pd

from metro_des.importers.project import Project

_TOML = """\
# A made-up line to start from. Change anything, then: metro-des run scenario.toml
# Units are seconds, metres, m/s, m/s² and passengers per hour.

duration = 3600  # the period that is measured
warmup = 900     # before it, to let the trains fill

[line]
layout = "two-way"         # or "one-way", or "loop" with a length
stations = "stations.csv"  # name and position; a workbook will do as well
turnaround = 120           # the least time at a terminal
terminal_platforms = 2

[train]
length = 100
cars = 4
capacity = 600
max_speed = 20
acceleration = 1.0
braking = 1.0

[service]
headway = 180
jitter = 5  # each dispatch is up to this much early or late

[signalling]
kind = "moving-block"  # or "fixed-block", with a block_length
safety_distance = 50

[dwell]
kind = "door-flow"  # or "fixed", with seconds
minimum = 15
flow = 12  # passengers per second through all the doors

[control]
kind = "none"  # or "self-organising", "even-headway", "timetable", ...

[demand]
od = "demand.csv"  # origin, destination and rate; or a square matrix
scale = 1.0

[economics]
fare = 2.0
fare_per_km = 0.0
# Enter your operator's own costs.
cost_coefficient = 5.0     # for each car-km
cost_per_train_hour = 0.0  # for each hour that a train is in service, turning included
cost_per_train = 0.0       # for each train in the fleet, an hour
"""


def starter() -> Project:
    """A project that runs as it is."""
    names = ["Harbour", "Market", "Central", "University", "Airport"]
    stations = pd.DataFrame({"name": names, "position (m)": [0, 900, 1700, 2900, 5200]})
    size = dict(zip(names, (2, 3, 6, 4, 2), strict=True))
    pairs = [(a, b, 40 * size[a] * size[b]) for a in names for b in names if a != b]
    demand = pd.DataFrame(pairs, columns=["origin", "destination", "rate"])
    return Project(_TOML, {"stations.csv": stations, "demand.csv": demand})
