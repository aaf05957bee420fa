"""The design and the published results of Singh, Hörcher and Graham (2023).

Scientific Reports 13:5163, Tables 1-4 (CC BY 4.0). Demand is a share of the 2019 PM peak.
"""

from collections.abc import Mapping
from typing import Any

import pandas as pd

CAPACITY, DEMAND, HEADWAY = "train.capacity", "demand.scale", "service.headway"
CROWDING, SCHEME = "economics.crowding_multiplier", "scheme"

COUNTING: Mapping[str, Any] = {"counting": "boardings"}
"""The paper simulates a fixed period, and counts those who board a train in it."""

SCHEMES: Mapping[str, Mapping[str, Any]] = {
    "MB": {},
    "MB+25D": {"dwell.minimum": 25},
    "MB+35D": {"dwell.minimum": 35},
    "FB": {"signalling": {"kind": "fixed-block", "block_length": 1200}},
    "skip-stop": {"stopping": "skip-stop"},
}
HEADWAYS = tuple(range(60, 241, 10))
REGULAR_HEADWAY = 100
MULTIPLIERS = (0, 1, 2, 5)
CAPACITIES, DEMANDS = (180, 290), (0.35, 0.5, 0.75, 1.0)
PANDEMIC = [(capacity, demand) for capacity in CAPACITIES for demand in DEMANDS]
NORMAL = (1000, 1.0)
SHARE_TRANSFERRING = 0.47


def _table(columns: str, *rows: tuple[Any, ...]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=columns.split())


TABLE_1 = _table(
    "capacity demand scheme headway mdp regular_mdp",
    (180, 0.35, "MB", 110, 85_900, 74_700),
    (180, 0.50, "MB", 70, 129_000, 72_400),
    (180, 0.75, "MB+25D", 60, 220_000, 74_200),
    (180, 1.00, "MB+35D", 60, 201_000, 78_600),
    (290, 0.35, "FB", 150, 106_000, 83_100),
    (290, 0.50, "MB+25D", 120, 158_000, 141_000),
    (290, 0.75, "MB", 80, 245_000, 153_000),
    (290, 1.00, "MB+25D", 70, 343_000, 185_000),
    # The text gives this case's best headway, but neither its scheme nor its MDP.
    (1000, 1.00, None, 160, None, 324_000),
)

_BEST_BY_MULTIPLIER = {
    0: "MB 110 89.2, MB 80 121, MB+25D 60 202, MB+35D 70 209, "
    "FB 160 107, MB 110 162, MB+25D 90 247, MB+25D 60 330",
    1: "MB 110 85.9, MB 70 129, MB+25D 60 220, MB+35D 60 201, "
    "FB 150 106, MB+25D 120 158, MB 80 245, MB+25D 70 343",
    2: "MB 100 82.6, MB 60 128, MB+25D 60 188, MB+35D 60 208, "
    "FB 160 106, MB 110 168, MB+25D 80 237, MB+25D 60 327",
    5: "MB 100 82.5, MB 80 134, MB+25D 60 184, MB+25D 60 224, "
    "FB 160 106, MB 110 162, MB+25D 80 235, MB+25D 60 327",
}
_BEST_BY_CRITERION = {
    "cases": "MB+25D 230 .208, MB+35D 120 .241, MB+35D 240 .268, MB+35D 230 .307, "
    "MB 210 .276, MB+35D 170 .308, MB+25D 200 .349, MB+35D 240 .442",
    "profit": "MB+35D 240 -28100, MB+35D 240 -28200, MB+35D 240 -27900, MB+35D 240 -27100, "
    "MB+35D 240 -28000, MB+35D 240 -27000, MB+35D 240 -26500, MB+35D 240 -25900",
    "total_journey_time": "MB+25D 230 348000, MB+25D 230 136000, MB+35D 240 19200, FB 90 9700, "
    "MB 210 704000, MB 170 764000, MB+35D 210 13100, MB+35D 190 7560",
    "max_on_platform": "MB+25D 60 28, MB+25D 60 39, MB+35D 60 86, MB+25D 60 307, "
    "MB+25D 60 26, MB 60 41, MB+25D 60 63, MB 60 85",
}


def _by_case(columns: str, bests: Mapping[Any, str], unit: float) -> pd.DataFrame:
    """Each text has the best scheme, headway and value for the eight pandemic cases, in order."""
    rows = [
        (key, *case, scheme, int(headway), float(value) * unit)
        for key, text in bests.items()
        for case, (scheme, headway, value) in zip(
            PANDEMIC, map(str.split, text.split(",")), strict=True
        )
    ]
    return _table(columns, *rows)


TABLE_2 = _by_case("multiplier capacity demand scheme headway mdp", _BEST_BY_MULTIPLIER, 1000)

TABLE_3 = _table(
    "capacity scheme headway demand mdp_per_percent",
    (180, "MB", 70, 0.50, 2582),
    (180, "MB+25D", 60, 0.75, 2927),
    (180, "MB+35D", 70, 0.75, 2538),
    (180, "FB", 140, 0.35, 1563),
    (290, "MB", 60, 1.00, 3404),
    (290, "MB+25D", 70, 1.00, 3426),
    (290, "MB+35D", 110, 0.50, 3136),
    (290, "FB", 150, 0.35, 3022),
)

TABLE_4 = _by_case("criterion capacity demand scheme headway value", _BEST_BY_CRITERION, 1)
