"""What the replay's page knows of a run, as plain lists and dicts.

Positions are along each train's own path. Stations, lines and paths go by their numbers.
"""

import re
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from metro_des.analysis.occupancy import PlatformUse
from metro_des.arrays import Array
from metro_des.events import EventLog
from metro_des.planning.infrastructure.layout import Layout
from metro_des.plot.chart import Chart
from metro_des.plot.replay.incidents import incidents
from metro_des.plot.replay.trains import trains
from metro_des.plot.style import RunLike
from metro_des.plot.time_axis import cropped, window

_MOST_PIECES, _MOST_QUEUES, _MOST_SAMPLES = 260_000, 800_000, 3600
"""Of motion; of counts on all platforms together; and of counts on one. They make under 10 MB."""


def replay_data(run: RunLike, start: float | str | None, end: float | str | None) -> dict[str, Any]:
    """For the measured window, or as much of it as a page can hold, unless an `end` is given."""
    scenario, log, platforms = run.scenario, run.record.log, run.record.platforms
    since, whole = window(scenario, start, end)
    until = whole if end is not None else _room_until(log, since, whole)
    samples = min(_MOST_SAMPLES, _MOST_QUEUES // max(len(platforms), 1))
    step = max(np.ceil((until - since) / samples), 1.0)
    times = since + step * np.arange(np.floor((until - since) / step) + 1)
    heading = textwrap.shorten(scenario.description, 100, placeholder="…")
    return {
        "title": heading or scenario.name or "Replay",
        "note": cropped(until - since, whole - since) if until < whole else "",
        "start": since,
        "end": until,
        "step": step,
        "clock": scenario.resolved.zero,
        **_railway(run),
        **trains(run, times, until),
        "platforms": list(_platforms(log, platforms, times)),
        "incidents": [i for i in incidents(run) if i["end"] >= since and i["start"] <= until],
    }


def _room_until(log: EventLog, start: float, end: float) -> float:
    times = np.sort(log["move"]["time"][log["move"]["time"] >= start])
    if len(times) <= _MOST_PIECES or times[_MOST_PIECES] >= end:
        return end
    return float(min(start + 600 * max((times[_MOST_PIECES] - start) // 600, 1), end))


def _railway(run: RunLike) -> dict[str, Any]:
    """A single line is drawn as a strip, and needs no chart."""
    layout = run.record.log.layout
    chart = Chart(run.scenario, layout)
    railway: dict[str, Any] = {
        "stations": [{"name": name} for name in layout.stations],
        "lines": [
            {"name": name, "colour": colour, "capacity": train.capacity, "length": train.length}
            for name, colour, train in zip(layout.lines, chart.colours, layout.trains, strict=True)
        ],
        "paths": [
            {"line": path.line, "direction": path.direction, "stations": path.stations}
            | {"positions": np.round(path.positions, 3).tolist(), "lap": path.lap}
            for path in layout.paths
        ],
        "singleTrack": [
            [*link, path.line]
            for path in layout.paths
            for place, link in enumerate(path.links)
            if layout.points.single_links(path, place, place + 1)
        ],
    }
    if layout.is_network:
        railway["chart"] = {
            "points": chart.points.round(5).tolist(),
            "bundles": [[*pair, lines] for pair, lines in chart.bundles.items()],
            "walks": chart.walks,
            "caption": chart.caption,
        }
    return railway


def _platforms(
    log: EventLog, used: Sequence[PlatformUse], times: Array
) -> Iterator[dict[str, Any]]:
    """Give each platform's lines, its name, and the number who wait on it at some times."""
    ways = _ways_from_platforms(log.layout)
    names = _names_of_platforms(log.layout, ways)
    for each in used:
        yield {
            "station": each.station,
            "direction": each.direction,
            "name": names[each.number],
            "lines": sorted({line for line, _ in ways[each.number]}),
            "waiting": each.headcount.at(times).tolist(),
        }


def _ways_from_platforms(layout: Layout) -> list[dict[tuple[int, int], None]]:
    """Give the lines that leave each platform, each with a station that it goes to next."""
    ways: list[dict[tuple[int, int], None]] = [{} for _ in layout.platforms]
    for path in layout.paths:
        for place, (_, after) in enumerate(path.links):
            ways[path.platforms[place]][path.line, after] = None
    return ways


def _names_of_platforms(layout: Layout, ways: Sequence[Iterable[tuple[int, int]]]) -> list[str]:
    """Name each platform by its ways on, which is what its passengers know.

    Where two at a station have the same, their names also say where their trains come from.
    """
    names = [_name_of_ways(layout, own) for own in ways]
    pairs = list(zip(names, layout.platforms, strict=True))
    namesakes = Counter((name, platform.station) for name, platform in pairs)
    for number, (name, platform) in enumerate(pairs):
        if namesakes[name, platform.station] > 1:
            names[number] += f" ({re.sub('^to ', 'starting here for ', platform.name)})"
    return names


def _name_of_ways(layout: Layout, ways: Iterable[tuple[int, int]]) -> str:
    onward: dict[str, list[str]] = {}
    for line, after in ways:
        onward.setdefault(f"{layout.lines[line]} " * layout.is_network, []).append(
            layout.stations[after]
        )
    return (
        ", ".join(f"{line}to {' or '.join(to)}" for line, to in onward.items()) or "arrivals only"
    )
