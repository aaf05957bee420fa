"""Rows that are about a stretch of a network's track, as they fall on its links."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from metro_des.scenario.railway.links import Links
from metro_des.scenario.railway.paths import ListedPaths, about_cell
from metro_des.tables import Column, Table

MOST_ROWS = 100_000
POSITION_COLUMNS = Column("start", "metres"), Column("end", "metres")
STRETCH_COLUMNS = (
    Column("origin", "text", aliases=("from", "from station")),
    Column("destination", "text", aliases=("to", "to station")),
    *POSITION_COLUMNS,
)


class OnLink(NamedTuple):
    """The part of a row's stretch that lies on one link, in metres from that link's origin."""

    row: int
    link: int
    start: float
    end: float
    is_outward: bool
    """Whether the link leads from the row's origin towards its destination."""


def stretches_on_links(table: Table, links: Links, paths: ListedPaths) -> Iterator[OnLink]:
    """Give the parts of each row, in both directions. Raise if a row is wrong."""
    table.require(np.arange(len(table)) < MOST_ROWS, "start", f"is beyond {MOST_ROWS:,} rows")
    table.require(table["start"] >= 0, "start", "must be 0 or more metres from the origin")
    table.require(table["end"] > table["start"], "end", "must be beyond start")
    for row, given in enumerate(table.records()):
        with about_cell(table, row, "origin"):
            origin = links.station(given["origin"])
        with about_cell(table, row, "destination"):
            stations = _stations_between(origin, links.station(given["destination"]), links, paths)
        start, end, passed = given["start"], given["end"], 0.0
        for here, there in pairwise(stations):
            yield from _on_links(row, links, here, there, start - passed, end - passed)
            passed += max(links.all[number].length for number in _joining(links, here, there))
        if end > passed + 1e-6:
            between = f"{links.names[origin]} and {links.names[stations[-1]]}"
            raise table.error(
                row, "end", f"must be at most {passed:g} m, the track between {between}"
            )


def _joining(links: Links, one: int, other: int) -> list[int]:
    return [*links.between(one, other), *links.between(other, one)]


def _stations_between(
    origin: int, destination: int, links: Links, paths: ListedPaths
) -> Sequence[int]:
    """Give two linked stations, or else the fewest that some train passes from one to the other."""
    if origin == destination:
        raise ValueError("must differ from the origin")
    if _joining(links, origin, destination):
        return origin, destination
    runs = [part.stations for part in paths.parts_between(origin, destination)]
    if not runs:
        raise ValueError(
            f"no link joins it to {links.names[origin]}, and no train runs between them"
        )
    shortest = min(runs, key=len)
    return shortest if shortest[0] == origin else shortest[::-1]


def _on_links(
    row: int, links: Links, here: int, there: int, start: float, end: float
) -> Iterator[OnLink]:
    """Give each link between two stations, with its part of a stretch that counts from `here`."""
    for number in _joining(links, here, there):
        link = links.all[number]
        first, last = max(start, 0.0), min(end, link.length)
        if first < last:
            is_outward = link.origin == here
            ends = (first, last) if is_outward else (link.length - last, link.length - first)
            yield OnLink(row, number, *ends, is_outward)
