"""The stations along the distance axis of a figure, and where trains are among them."""

from itertools import pairwise

import numpy as np
import pandas as pd

from metro_des.analysis.trajectories import links_under
from metro_des.errors import bad
from metro_des.events import EventLog
from metro_des.scenario.places import line_index
from metro_des.scenario.stations import station_index


class Corridor:
    """The longest path of a `line`, or the longest that goes `via` a station. By default any."""

    def __init__(self, log: EventLog, line: str | None, via: str | None) -> None:
        layout, self._log = log.layout, log
        number = None if line is None else line_index(layout.lines, line, "line")
        station = None if via is None else station_index(layout.stations, via, "via")
        paths = [
            p for p in layout.paths if number in (None, p.line) and station in (None, *p.stations)
        ]
        if not paths:
            raise bad("via", via, f"is on no route of {f'the line {line}' if line else 'any line'}")
        self.path = path = max(paths, key=lambda path: (len(path.stations), -path.direction))
        self.names = [layout.stations[station] for station in path.stations]
        self.positions = [position * path.sense for position in path.positions]
        ends = (0.0, path.lap) if path.lap else (self.positions[0], self.positions[-1])
        self.extent = min(ends), max(ends)

    def position_of(self, station: str) -> float | None:
        """Where a station is, if it is on the corridor."""
        name = self._log.stations[station_index(self._log.stations, station, "station")]
        return self.positions[self.names.index(name)] if name in self.names else None

    def project(self, points: pd.DataFrame) -> pd.DataFrame:
        """The points of trains on the corridor, either way, of its line or on that line's track."""
        layout, path = self._log.layout, self.path
        if not layout.is_network:
            return points
        stations = path.stations + path.stations[: bool(path.lap)]
        spans: dict[tuple[int, ...], tuple[float, ...]] = {}
        for place, link in reversed(list(enumerate(pairwise(stations)))):
            span = path.position(place) * path.sense, path.position(place + 1) * path.sense
            spans |= {link: span, link[::-1]: span[::-1]}
        own = {platform for p in layout.paths if p.line == path.line for platform in p.platforms}
        shown = {
            (p.number, *link): spans[link]
            for p in layout.paths
            for link, platform in zip(pairwise(p.stations * 2), (p.platforms * 2)[1:], strict=True)
            if link in spans and platform in own
        }
        before, after, share = links_under(self._log, points)
        row = pd.MultiIndex.from_tuples(shown).get_indexer(
            pd.MultiIndex.from_arrays([points["path"], before, after])
        )
        start, end = np.array(list(shown.values()))[row].T
        return points.assign(position=start + share * (end - start))[row >= 0].reset_index(
            drop=True
        )
