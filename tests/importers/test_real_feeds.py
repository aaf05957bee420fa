"""Whole feeds as their publishers saved them. With -s, this prints the table in the manual."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from feeds import end_to_end

import metro_des as md
from metro_des import testing

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::metro_des.errors.ScenarioWarning"),
]
DAYS = {
    "KMRL-Open-Data": "2024-03-06",
    "spo_gtfs": "2019-10-02",
    "hyderabad": "2026-03-04",
    "bengaluru": "2024-08-07",
    "bart": "2025-01-08",
    "path": "2014-03-05",
    "porto": "2026-07-22",
    "nyc": "2018-07-11",
}


def read(feed, name):
    with zipfile.ZipFile(feed) as archive:
        found = [member for member in archive.namelist() if member.split("/")[-1] == f"{name}.txt"]
        if not found:
            return None
        return pd.read_csv(archive.open(found[0]), dtype=str, on_bad_lines="skip").drop_duplicates()


def seconds(times):
    return pd.to_timedelta(times).dt.total_seconds()


def trains_by_trip(feed, day):
    """How many trains each rail trip of a day stands for, worked out without the importer."""
    date, weeks, days = day.replace("-", ""), read(feed, "calendar"), read(feed, "calendar_dates")
    weeks = weeks[weeks[pd.Timestamp(day).day_name().lower()] == "1"]
    services = set(weeks.query("start_date <= @date <= end_date").service_id)
    for row in () if days is None else days[days.date == date].itertuples():
        (services.add if row.exception_type == "1" else services.discard)(row.service_id)
    rail, trips = read(feed, "routes").query("route_type != '3'").route_id, read(feed, "trips")
    trips = trips[trips.service_id.isin(services) & trips.route_id.isin(rail)].set_index("trip_id")
    counts = pd.Series(1, trips.index)
    if (bands := read(feed, "frequencies")) is not None and len(bands):
        trains = (seconds(bands.end_time) - seconds(bands.start_time)) / bands.headway_secs.astype(
            int
        )
        counts.update(np.ceil(trains).astype(int).groupby(bands.trip_id).sum())
    return trips.assign(trains=counts)


def shape_length(shapes, shape, ends):
    """From one stop to another by way of a shape, which may end short of them."""
    points = shapes[shapes.shape_id == shape].astype({"shape_pt_sequence": int})
    points = points.sort_values("shape_pt_sequence")[["shape_pt_lat", "shape_pt_lon"]].to_numpy(
        float
    )
    scale = 111_195 * np.array([1, np.cos(np.radians(points[0, 0]))])
    first, last = sorted(np.hypot(*((points - end) * scale).T).argmin() for end in ends)
    off = sum(np.hypot(*((points - end) * scale).T).min() for end in ends)
    return np.hypot(*(np.diff(points[first : last + 1], axis=0) * scale).T).sum() + off * (
        off > 500
    )


def length_errors(feed, run, trips):
    """For each line's trip with the most calls: our length against its shape's, or its stops'."""
    places = pd.DataFrame(
        (run.scenario.network or run.scenario.line).locations.records()
    ).set_index("name")
    shapes, moves = read(feed, "shapes"), run.events.query("event == 'move'")
    for _, own in run.calls.groupby("line", observed=True):
        trip = own[own.trip == own.trip.mode()[0]]
        is_during = moves.time.between(trip.departure.min(), trip.arrival.max() - 1e-3)
        made = moves[is_during & (moves.train == trip.train.iloc[0])]
        # Its last move is its braking to a stand.
        ours = np.ptp(made.position) - made.speed.iloc[-1] ** 2 / (2 * made.acceleration.iloc[-1])
        stops, shape = (
            places.loc[trip.station, ["lat", "lon"]].to_numpy(),
            trips.shape_id[trip.trip_id.iloc[0]],
        )
        scale = 111_195 * np.array([1, np.cos(np.radians(stops[0, 0]))])
        theirs = np.hypot(*(np.diff(stops, axis=0) * scale).T).sum()
        if shape in set(shapes.shape_id):
            # Porto's first shape mixes the points of two lines.
            along = shape_length(shapes, shape, stops[[0, -1]])
            theirs = along if theirs < along < 2 * theirs else theirs
        yield abs(ours / theirs - 1)


@pytest.mark.parametrize(("city", "day"), DAYS.items())
def test_a_whole_feed_runs_its_day_to_its_own_times(shared_data, city, day):
    feed = shared_data / "gtfs" / f"{city}.zip"
    run, trips = md.simulate(md.from_gtfs(feed, None, day)), trains_by_trip(feed, day)
    calls, rows = run.calls, read(feed, "stop_times").astype({"stop_sequence": int})
    rows = rows.sort_values("stop_sequence").groupby("trip_id")
    stated = seconds(rows.arrival_time.last()) - seconds(rows.departure_time.first())
    miss = abs(end_to_end(calls) - calls.groupby("trip").trip_id.first().astype(str).map(stated))
    worst = max(length_errors(feed, run, trips))
    print(
        f"\n| {city} | {calls.line.nunique()} | {calls.station.nunique()} | {len(miss):,} of "
        f"{trips.trains.sum():,} | {(miss <= 30).mean():.1%} | {(miss <= 60).mean():.1%} "
        f"| {worst:.1%} |"
    )
    assert 0.99 <= len(miss) / trips.trains.sum() <= 1
    assert (miss <= 30).mean() >= 0.95
    assert worst <= 0.1
    if len(calls) < 50_000:
        testing.assert_invariants(run)


def test_bengaluru_is_appraised_with_its_published_journeys(shared_data):
    folder, feed = shared_data / "bengaluru", shared_data / "gtfs" / "bengaluru.zip"
    metro = md.from_gtfs(feed, None, "2024-08-07", start="08:00", end="10:00")
    renamed = {"KRPM": "KRAM"}
    od = {"file": folder / "stationpair-hourly.parquet", "date": "2025-08-06"}
    demand = {
        "od": od,
        "aliases": [folder / "station-codes.csv", renamed],
        "unknown_stations": "drop",
    }
    with pytest.warns(md.ScenarioWarning, match=r"unknown stations .* 3\.\d% of them all"):
        scenario = metro.replace({"demand": demand, "train.capacity": 2000})
    people = md.appraise(scenario, method="inelastic").passengers
    rows = pd.read_parquet(od["file"]).query("Date == '2025-08-06' and Hour in (8, 9)")
    ends = rows[["Origin Station", "Destination Station"]]
    codes, stops = pd.read_csv(folder / "station-codes.csv", sep=";"), read(feed, "stops").stop_id
    is_in_feed = ends.isin(set(codes.name[codes.code.replace(renamed).isin(stops)]))
    expected = rows.Ridership[is_in_feed.all(axis=1) & (ends.nunique(axis=1) == 2)].sum()
    assert abs(len(people) - expected) < 4 * expected**0.5
    assert (people.status == "completed").mean() > 0.99


def test_bart_is_appraised_with_its_published_workbook(shared_data):
    folder = shared_data / "bart"
    codes = (
        "BK DBRK,19 19TH,12 12TH,BF BAYF,PH PHIL,MT MONT,PL POWL,CC CIVC,16 16TH,24 24TH,NC NCON"
    )
    renamed = dict(pair.split() for pair in f"{codes},WS WARM,PC PCTR,AN ANTC".split(","))
    bart = md.from_gtfs(folder / "gtfs-2018.zip", None, "2018-10-03", start="07:00", end="09:00")
    od = {"file": folder / "Ridership_201810.xlsx", "sheet": "Weekday", "hours": "05:00-23:00"}
    aliases = [folder / "abbreviation_2letter.xls", renamed]
    scenario = bart.replace({"demand": {"od": od, "aliases": aliases, "unknown_stations": "drop"}})
    people = md.appraise(scenario, method="inelastic").passengers
    sheet = pd.read_excel(od["file"], header=1, index_col=0, engine="calamine").iloc[:-1, :-1]
    for ours, day in (
        (len(people), sheet.to_numpy().sum() - np.trace(sheet)),
        ((people.origin == "Embarcadero").sum(), sheet.EM.sum() - sheet.EM.EM),
        ((people.destination == "Embarcadero").sum(), sheet.loc["EM"].sum() - sheet.EM.EM),
    ):
        assert abs(ours - day / 9) < 4 * (day / 9) ** 0.5
    assert (people.status == "completed").mean() > 0.99
