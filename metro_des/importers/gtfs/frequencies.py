"""The trips that frequencies.txt makes of a template."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from metro_des.importers.gtfs.feed import Feed, numbers, times
from metro_des.importers.gtfs.report import Report
from metro_des.importers.gtfs.trips import Trip
from metro_des.spec import DAY

_FILE = "frequencies.txt"


def repeated(feed: Feed, trips: Sequence[Trip], report: Report) -> Iterator[Trip]:
    """The trips, with each template in turn replaced by its own."""
    starts = _starts(feed, {trip.id for trip in trips}, report) if feed.has(_FILE) else {}
    for trip in trips:
        if trip.id not in starts:
            yield trip
        elif not starts[trip.id]:
            report.leave_out(f"with no band in {_FILE} that can be used", trip.id)
        for start in sorted(starts.get(trip.id, ())):
            yield trip._replace(start=start - trip.timing.departure[0], block="")


def _starts(feed: Feed, trips: set[str], report: Report) -> dict[str, set[float]]:
    """By template. A band runs from its start to before its end."""
    rows = feed.read(_FILE, ["trip_id", "start_time", "end_time", "headway_secs"], only=trips)
    bands = times(rows["start_time"]), times(rows["end_time"]), numbers(rows["headway_secs"])
    starts: dict[str, set[float]] = defaultdict(set)
    for row, trip, start, end, headway in zip(rows.index, rows["trip_id"], *bands, strict=True):
        own, where = starts[trip], f"{_FILE}, row {row}"
        if end < start:
            report.repair("a band is taken to end after midnight", where)
            end += DAY
        if headway >= 1 and 0 <= end - start <= 2 * DAY:
            own.update(np.arange(start, end, headway).tolist())
        else:
            report.repair("a band without a usable start, end and headway is left out", where)
    return starts
