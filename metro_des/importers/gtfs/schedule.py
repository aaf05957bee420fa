"""A route's trips on one day: where each calls, and when."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from metro_des.arrays import Array
from metro_des.errors import ScenarioError, show
from metro_des.importers.gtfs.feed import Feed
from metro_des.tables import fold
from metro_des.tables.cells import clock_seconds, to_number


class Run(NamedTuple):
    """One row of trips.txt. Its times and distances are NaN where the feed has none."""

    stations: tuple[str, ...]
    arrival: Array
    departure: Array
    distance: Array
    inbound: bool
    shape: str
    shifts: Array
    """What to add to the times for each train that runs it: just 0, unless it has frequencies."""

    def part(self, kept: slice) -> "Run":
        """The same trip, with only some of its calls."""
        return self._replace(
            stations=self.stations[kept],
            arrival=self.arrival[kept],
            departure=self.departure[kept],
            distance=self.distance[kept],
        )


def parsed(rows: pd.DataFrame, file: str, column: str, required: bool = False) -> Array:
    """A column of numbers, or of times if its name says so, with NaN for empty cells."""
    read: Callable[[str], float | None] = clock_seconds if "time" in column else _number
    codes, texts = pd.factorize(rows[column])
    values = [read(text) if text or required else np.nan for text in texts]
    if None in values:
        wrong = values.index(None)
        row, kind = (
            rows.index[(codes == wrong).argmax()],
            "HH:MM:SS" if "time" in column else "a number",
        )
        raise ScenarioError(f"{file}, row {row}: {column} = {show(texts[wrong])}: must be {kind}")
    return np.array(values, float).take(np.asarray(codes, np.intp))


def _number(text: str) -> float | None:
    try:
        return to_number(text, ".")
    except ValueError:
        return None


def read_stops(feed: Feed) -> pd.DataFrame:
    """By stop id: its station's name, and its latitude and longitude. Platforms share a name."""
    stops = feed.read(
        "stops.txt", ["stop_id"], ["stop_name", "parent_station", "stop_lat", "stop_lon"]
    )
    stops = stops.drop_duplicates("stop_id")
    own = stops["stop_name"].where(stops["stop_name"] != "", stops["stop_id"])
    names = stops["parent_station"].map(own.set_axis(stops["stop_id"])).fillna(own)
    names = names.map(lambda name: " ".join(name.replace("|", "/").split()))
    table = {
        "name": names.groupby(names.map(fold)).transform("first").to_numpy(),
        "latitude": parsed(stops, "stops.txt", "stop_lat"),
        "longitude": parsed(stops, "stops.txt", "stop_lon"),
    }
    return pd.DataFrame(table, stops["stop_id"])


def read_runs(feed: Feed, trips: pd.DataFrame, stops: pd.DataFrame) -> list[Run]:
    """The trips that have two or more calls."""
    file, ids = "stop_times.txt", set(trips["trip_id"])
    needed = ["trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time"]
    calls = feed.read(file, needed, ["shape_dist_traveled"], ids)
    stop = stops.index.get_indexer(calls["stop_id"])
    if (stop < 0).any():
        row, unknown = calls.index[stop.argmin()], calls["stop_id"].iloc[stop.argmin()]
        raise ScenarioError(f"{file}, row {row}: stop_id = {unknown!r}: is not in stops.txt")
    trip = pd.Index(trips["trip_id"]).get_indexer(calls["trip_id"])
    order = np.lexsort((parsed(calls, file, "stop_sequence", required=True), trip))
    arrival, departure, distance = (parsed(calls, file, c)[order] for c in calls.columns[3:])
    arrival, departure = np.fmin(arrival, departure), np.fmax(arrival, departure)
    names, edges = (
        stops["name"].to_numpy(object)[stop[order]],
        trip[order].searchsorted(range(len(trips) + 1)),
    )
    starts, runs = _frequencies(feed, ids), []
    for row, first, end in zip(trips.itertuples(), edges, edges[1:], strict=False):
        # A train that stands at two platforms of one station in turn makes one call there.
        kept = first + np.flatnonzero(
            np.append(names[first : end - 1] != names[first + 1 : end], True)
        )
        if end - first < 2 or len(kept) < 2:
            continue
        times = departure[kept]
        if np.isnan(times[[0, -1]]).any() or (np.diff(times[~np.isnan(times)]) < 0).any():
            raise ScenarioError(
                f"{file}: trip {row.trip_id!r} needs times at its first and last stops, and they "
                "must never go back; after midnight, write 24:05:00"
            )
        shifts = starts[row.trip_id] - times[0] if row.trip_id in starts else np.zeros(1)
        calls_made = tuple(names[kept]), arrival[kept], times, distance[kept]
        runs.append(Run(*calls_made, row.direction_id == "1", row.shape_id, shifts))
    return runs


def _frequencies(feed: Feed, trips: set[str]) -> dict[str, Array]:
    """The departures of each trip that is a template. A band's end is not itself a departure."""
    if not feed.has(file := "frequencies.txt"):
        return {}
    bands = feed.read(file, ["trip_id", "start_time", "end_time", "headway_secs"], only=trips)
    start, end, headway = (
        parsed(bands, file, column, required=True) for column in bands.columns[1:]
    )
    if (wrong := (headway < 1) | (end - start > 172_800)).any():
        row = bands.index[wrong.argmax()]
        raise ScenarioError(
            f"{file}, row {row}: needs a headway of 1 s or more, for up to two days"
        )
    found: dict[str, list[Array]] = {}
    for trip, *band in zip(bands["trip_id"], start, end, headway, strict=True):
        found.setdefault(trip, []).append(np.arange(*band))
    return {trip: np.unique(np.concatenate(times)) for trip, times in found.items()}
