"""Permanent speed limits."""

from collections import defaultdict

from metro_des.scenario.railway.links import Links
from metro_des.scenario.railway.paths import ListedPaths
from metro_des.scenario.railway.stretches import (
    POSITION_COLUMNS,
    STRETCH_COLUMNS,
    stretches_on_links,
)
from metro_des.tables import Column, Table

_SPEED = Column("speed", "speed", aliases=("speed limit", "limit"))
LINE_LIMIT_COLUMNS = (*POSITION_COLUMNS, _SPEED)
SPEED_LIMIT_COLUMNS = (*STRETCH_COLUMNS, _SPEED)

Limit = tuple[float, float, float]
"""The metres along a link at which a limit starts and ends, and its speed."""


def check_limits(table: Table) -> None:
    """Raise if a row of a line's or a network's limits has a wrong speed or length."""
    speed = table["speed"]
    table.require((speed >= 0.1) & (speed <= 200), "speed", "must be from 0.1 to 200 m/s")
    table.require(table["end"] > table["start"], "end", "must be beyond start")


def limits_by_link(table: Table, links: Links, paths: ListedPaths) -> dict[int, list[Limit]]:
    """Give the limits on each link of a network, in both directions. Raise if a row is wrong."""
    check_limits(table)
    found = defaultdict(list)
    for row, link, start, end, _ in stretches_on_links(table, links, paths):
        found[link].append((start, end, table["speed"].item(row)))
    return found
