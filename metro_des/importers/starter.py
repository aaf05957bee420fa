"""The small made-up line that `metro-des new` starts a project with."""

from itertools import pairwise, permutations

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

_NETWORK_TOML = (
    """\
# A made-up network to start from. Change anything, then: metro-des run scenario.toml
# Units are seconds, metres, m/s, m/s² and passengers per hour.

duration = 3600  # the period that is measured
warmup = 900     # before it, to let the trains fill

[network]
links = "links.csv"        # each row is track in both directions
services = "services.csv"  # the stations of each, joined by |, and its headway
turnaround = 120           # the least time to reverse
terminal_platforms = 2
jitter = 5                 # each dispatch is up to this much early or late
lines = [{line = "Airport", cars = 3, length = 75, capacity = 400}]  # where it differs from [train]

"""
    + _TOML[_TOML.index("[train]") : _TOML.index("[service]")]
    + _TOML[_TOML.index("[signalling]") :]
)


def network_starter() -> Project:
    """Two lines that share a trunk."""
    trunk = ["Harbour", "Market", "Central"]
    branches = {"Airport": ["Stadium", "Airport"], "University": ["Park", "University"]}
    routes = {line: trunk + branch for line, branch in branches.items()}
    ends = dict.fromkeys(pair for route in routes.values() for pair in pairwise(route))
    links = pd.DataFrame(list(ends), columns=["origin", "destination"])
    links["length (m)"] = [900, 800, 1400, 2600, 1100, 1200]
    services = pd.DataFrame({"line": list(routes), "stations": map("|".join, routes.values())})
    pairs = dict.fromkeys(pair for route in routes.values() for pair in permutations(route, 2))
    demand = pd.DataFrame(list(pairs), columns=["origin", "destination"]).assign(rate=200)
    tables = {
        "links.csv": links,
        "services.csv": services.assign(headway=300),
        "demand.csv": demand,
    }
    return Project(_NETWORK_TOML, tables)


def starter() -> Project:
    """A project that runs as it is."""
    names = ["Harbour", "Market", "Central", "University", "Airport"]
    stations = pd.DataFrame({"name": names, "position (m)": [0, 900, 1700, 2900, 5200]})
    size = dict(zip(names, (2, 3, 6, 4, 2), strict=True))
    pairs = [(a, b, 40 * size[a] * size[b]) for a in names for b in names if a != b]
    demand = pd.DataFrame(pairs, columns=["origin", "destination", "rate"])
    return Project(_TOML, {"stations.csv": stations, "demand.csv": demand})
