"""A run's incidents, each with a sentence and the place to mark."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from metro_des.plot.style import RunLike
from metro_des.scenario import Scenario
from metro_des.scenario.incidents import (
    Closure,
    EmptyTrain,
    Incident,
    SingleLine,
    SlowOrder,
    Surge,
    Suspension,
)
from metro_des.scenario.places import (
    closed_links,
    line_index,
    line_names,
    slowed_links,
    slowed_stretch,
)
from metro_des.scenario.railway.network import Network
from metro_des.scenario.railway.stations import station_index

_MOMENT = 60.0
"""Seconds for which an incident without a duration is shown."""


def incidents(run: RunLike) -> Iterator[dict[str, Any]]:
    """Each has a `kind`, a `start` and an `end`, and a train or else a `text` and any place."""
    log = run.record.log
    for train in np.unique(log["breakdown"]["train"]).tolist():
        began, ended = (
            np.sort(log[k]["time"][log[k]["train"] == train]) for k in ("breakdown", "repair")
        )
        for start, end in zip(began.tolist(), ended.tolist(), strict=True):
            yield {"kind": "breakdown", "start": start, "end": end, "train": train}
    for incident in run.scenario.resolved.incidents:
        if place := _place(run.scenario, incident):
            end = getattr(incident, "end", incident.start + _MOMENT)
            when = {"start": incident.start, "end": end, "isMoment": not hasattr(incident, "end")}
            yield {"kind": incident.kind, **when, **place}


def _place(scenario: Scenario, incident: Incident) -> dict[str, Any] | None:
    railway, names = scenario.resolved.railway, scenario.resolved.names
    if isinstance(incident, Suspension):
        line = f"{incident.line} " * (incident.line is not None)
        text = "No {}trains between {} and {}".format(line, *incident.between)
        return {"text": text, "links": sorted(closed_links(incident, railway))}
    if isinstance(incident, SingleLine):
        text = "Single-line working between {} and {}".format(*incident.between)
        lines = line_names(railway)
        own = None if incident.line is None else line_index(lines, incident.line, "line")
        return {"text": text, "links": sorted(closed_links(incident, railway)), "line": own}
    if isinstance(incident, SlowOrder):
        ends = (end if isinstance(end, str) else f"{end:,.0f} m" for end in incident.between)
        text = "A limit of {:g} m/s between {} and {}".format(incident.speed, *ends)
        if isinstance(railway, Network):
            return {"text": text, "links": sorted(slowed_links(incident, railway))}
        return {"text": text, "stretch": slowed_stretch(incident, railway)}
    if isinstance(incident, Surge) and incident.station is None:
        return {"text": f"Demand is {incident.factor:g} times as high"}
    if not isinstance(incident, Closure | Surge | EmptyTrain):
        return None
    name = names[station := station_index(names, str(incident.station), "station")]
    text = f"{name} is closed" if isinstance(incident, Closure) else f"A train runs empty to {name}"
    if isinstance(incident, Surge):
        text = f"Demand at {name} is {incident.factor:g} times as high"
    return {"text": text, "station": station}
