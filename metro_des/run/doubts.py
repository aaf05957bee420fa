"""Warning of what happened in a run that makes its results hard to trust."""

import warnings

import numpy as np

from metro_des.analysis.denials import denials
from metro_des.analysis.overfull import FULL_DENSITY, Overfull, overfull_platforms
from metro_des.analysis.record import Record
from metro_des.errors import CrowdWarning, LearningWarning, ServiceWarning
from metro_des.events import ORDERS
from metro_des.planning.infrastructure.layout import Layout
from metro_des.tables.cells import clock_text

_NAMED = 5
"""The most lines or platforms that one warning names."""
_SEVERAL, _MANY, _LEAST_SHARE = 3, 50, 0.005
"""Assumed: the trains that so many people, and such a share of all, must miss to need learning."""


def warn_of_doubts(record: Record) -> None:
    """Warn the caller's caller of a service that fell short, and of crowds that are in doubt."""
    if record.delivery.falls_short.any() or record.delivery.starved:
        warnings.warn(_of_service(record), ServiceWarning, stacklevel=3)
    if overfull := overfull_platforms(record):
        warnings.warn(_of_crowds(record, overfull), CrowdWarning, stacklevel=3)
    if doubt := _of_unlearnt(record) if record.scenario.learning is None else _of_gap(record):
        warnings.warn(doubt, LearningWarning, stacklevel=3)


def _of_gap(record: Record) -> str | None:
    learning, learnt = record.scenario.learning, record.log.learnt
    if learning is None or learnt is None or (last := learnt.days[-1])["gap"] <= learning.gap:
        return None
    return (
        f"after {last['day']:,} {'day' if last['day'] == 1 else 'days'} of learning, passengers "
        f"could still save {100 * last['gap']:.3g}% of their cost, where learning.gap asks for "
        f"{100 * learning.gap:.3g}%. Results that differ by less are in doubt; look at "
        "run.convergence, and raise learning.days if the gap is still falling"
    )


def _of_unlearnt(record: Record) -> str | None:
    if record.log.full_services["count"].sum() < _SEVERAL * _MANY:
        return None
    denied = denials(record.log, record.journeys, by_journey=True)
    if (count := np.count_nonzero(denied >= _SEVERAL)) < max(_MANY, _LEAST_SHARE * len(denied)):
        return None
    return (
        f"{count:,} passengers missed {_SEVERAL} or more trains, and one missed {denied.max():,}. "
        "Nobody avoided those crowds; add a [learning] section to let them take another route, "
        "or with its retiming_share another time"
    )


def _of_service(record: Record) -> str:
    (planned, delivered, falls_short, starved), layout = record.delivery, record.log.layout
    lines = [f"the line {name}" if layout.is_network else "the line" for name in layout.lines]
    figures = [(n, "", planned[n], delivered[n]) for n in np.flatnonzero(falls_short).tolist()]
    figures += [
        (each.line, f" at {platform_name(layout, each.platform)}", each.planned, each.delivered)
        for each in starved
    ]
    shortfalls = [
        f"{lines[line]} delivered {ran:.1f} of the {due:.1f} trains an hour that were planned{at}"
        for line, at, due, ran in figures
    ]
    upsets = (record.log[kind]["time"] for kind in ("cancel", "breakdown", *ORDERS))
    cause = "The signalling, the dwells, the terminals or the fleet cannot carry that service"
    if record.scenario.incidents or any(map(len, upsets)):
        cause = "Incidents, orders or cancellations may be the cause"
    listed = _listed(shortfalls, "lines or platforms")
    return f"{listed}. {cause}. The results are those of the trains that ran"


def _of_crowds(record: Record, overfull: list[Overfull]) -> str:
    layout, zero, crowds = record.log.layout, record.scenario.resolved.zero, []
    for each in overfull:
        when = clock_text(round(zero + each.time)) if zero else f"{each.time:,.0f} s"
        room = f"its {each.area:,g} m² can hold {FULL_DENSITY * each.area:,.0f}"
        limit = f"its limit is {each.limit:,.0f}"
        bounds = [room] * each.exceeds_area + [limit] * (each.people > each.limit)
        crowds.append(
            f"the platform at {platform_name(layout, each.platform)} held {each.people:,} "
            f"people at {when}, though {' and '.join(bounds)}"
        )
    return (
        f"{_listed(crowds, 'platforms')}. A real station would turn people away, so the waits and "
        "costs there are in doubt; check platform_area, the demand and the gates"
    )


def platform_name(layout: Layout, number: int) -> str:
    """Give a platform's station, and which of its platforms it is."""
    platform = layout.platforms[number]
    way = platform.name if layout.is_network else ("outbound", "inbound")[platform.direction]
    return f"{layout.stations[platform.station]} ({way})"


def _listed(clauses: list[str], others: str) -> str:
    more = len(clauses) - _NAMED
    return "; ".join(clauses[:_NAMED]) + f"; and so on for {more:,} more {others}" * (more > 0)
