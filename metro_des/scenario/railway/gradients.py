"""Gradients, as the rise in each metre of track."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from metro_des.physics.motion import TOLERANCE
from metro_des.physics.terrain import Slope
from metro_des.scenario.railway.links import Links
from metro_des.scenario.railway.paths import ListedPaths
from metro_des.scenario.railway.stretches import (
    POSITION_COLUMNS,
    STRETCH_COLUMNS,
    stretches_on_links,
)
from metro_des.tables import Column, Table

STEEPEST = 0.15
"""No train climbs more by adhesion, so a larger number must be in another unit."""

_GRADIENT = Column("gradient", "gradient", aliases=("slope", "grade"))
LINE_GRADIENT_COLUMNS = (*POSITION_COLUMNS, _GRADIENT)
GRADIENT_COLUMNS = (*STRETCH_COLUMNS, _GRADIENT)


def slopes_of_line(table: Table, first: float, last: float, lap: float | None) -> list[Slope]:
    """Give the slopes of a line from the position `first` to `last`. Raise if a row is wrong."""
    _check_unit(table)
    start, end = table["start"], table["end"]
    table.require(end > start, "end", "must be beyond start")
    if len(table) and not lap and not ((start < last) & (end > first)).any():
        problem = f"no row is on the line, which runs from {first:g} to {last:g} m"
        raise table.error(0, "start", problem)
    slopes = list(map(Slope._make, np.column_stack([start, end, table["gradient"]]).tolist()))
    rows = list(enumerate(slopes))
    if lap:
        table.require(
            end - start <= lap, "end", f"must be within the {lap:g} m of a lap from start"
        )
        slopes = [slope.moved(-(slope.start // lap) * lap) for slope in slopes]
        rows = [(row, slope.moved(on)) for row, slope in enumerate(slopes) for on in (0.0, lap)]
    _refuse_overlaps(table, rows)
    return slopes


def slopes_by_link(table: Table, links: Links, paths: ListedPaths) -> dict[int, list[Slope]]:
    """Give the slopes on each link of a network, in metres from its origin, or raise."""
    _check_unit(table)
    found = defaultdict(list)
    for row, link, start, end, is_outward in stretches_on_links(table, links, paths):
        gradient = table["gradient"].item(row)
        found[link].append((row, Slope(start, end, gradient if is_outward else -gradient)))
    for rows in found.values():
        _refuse_overlaps(table, rows)
    return {link: [slope for _, slope in rows] for link, rows in found.items()}


def _check_unit(table: Table) -> None:
    if len(table) and abs(table["gradient"]).max() > STEEPEST:
        row = int(abs(table["gradient"]).argmax())
        problem = (
            f"must be the rise per metre, at most {STEEPEST:g} either way, such as "
            "0.024 for 24 per "
            "mille or 2.4 per cent; or head the column 'gradient (‰)' or 'gradient (%)'"
        )
        raise table.error(row, "gradient", problem)


def _refuse_overlaps(table: Table, rows: Iterable[tuple[int, Slope]]) -> None:
    """Raise if two rows give the same track different gradients."""
    earlier, reaching = 0, Slope(-np.inf, -np.inf, 0.0)
    for row, slope in sorted(rows, key=lambda each: each[1]):
        if slope.start < reaching.end - TOLERANCE and slope.gradient != reaching.gradient:
            other = f"row {table.rows[earlier]}" if table.file else f"[{earlier}]"
            problem = (
                f"differs from that of {other} on the same track; "
                "a row holds both ways, with the opposite sign on the way back"
            )
            raise table.error(row, "gradient", problem)
        if slope.end > reaching.end:
            earlier, reaching = row, slope
