"""Writing small GTFS feeds. Stations A, B, ... lie a kilometre apart, going north."""

from string import ascii_uppercase

import metro_des as md
from metro_des import testing
from metro_des.tables.cells import clock_text

DAY = "2024-03-04"
WEEKDAYS = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\nW,1,1,1,1,1,0,0,20240101,20241231"  # noqa: E501


def timed(stations, start=7 * 3600, link=120):
    """The calls of a trip that takes `link` seconds from each station to the next."""
    return [(name, clock_text(start + n * link)) for n, name in enumerate(stations)]


def stops_at(**places):
    """stops.txt, from each stop's kilometres north and east, and perhaps its name and parent."""
    rows = [
        f'{stop},"{name}",{50 + north / 111.195:.7f},{8 + east / 71.475:.7f},{parent}'
        for stop, place in places.items()
        for north, east, name, parent in [(*place, *(stop, "")[len(place) - 2 :])]
    ]
    return "\n".join(["stop_id,stop_name,stop_lat,stop_lon,parent_station", *rows])


def write_feed(folder, *trips, unit=None, lines=None, blocks=None, **files):
    """Each trip is a list of (station, time), or of (station, arrival, departure, "pickup,drop").

    `lines` and `blocks` have a letter for each trip. `files` replace or, with None, remove a file.
    """
    calls = [
        f"t{trip},{time},{more[0] if more else time},{name},{sequence}"
        + (f",{1100 * abs(ord(name) - ord(stops[0][0])) / unit:.4f}" if unit else ",")
        + f",{more[1] if more[1:] else ','}"
        for trip, stops in enumerate(trips)
        for sequence, (name, time, *more) in enumerate(stops)
    ]
    lines, blocks = lines or "R" * len(trips), blocks or [""] * len(trips)
    others = [f"{line},{line},,1,0000ff" for line in sorted(set(lines) - {"R"})]
    stops = [f"{name},{name},{n / 111.195:.7f},0" for n, name in enumerate(ascii_uppercase)]
    runs = [
        f"{lines[n]},W,t{n},{int(stops[0][0] > stops[-1][0])},{blocks[n]}"
        for n, stops in enumerate(trips)
    ]
    header = "trip_id,arrival_time,departure_time,stop_id,stop_sequence,shape_dist_traveled"
    header += ",pickup_type,drop_off_type"
    routes = "route_id,route_short_name,route_long_name,route_type,route_color"
    texts = {
        "routes": "\n".join([routes, "R,Red,The red line,1,FF0000", *others]),
        "calendar": WEEKDAYS,
        "stops": "\n".join(["stop_id,stop_name,stop_lat,stop_lon", *stops]),
        "trips": "\n".join(["route_id,service_id,trip_id,direction_id,block_id", *runs]),
        "stop_times": "\n".join([header, *calls]),
    }
    folder.mkdir(exist_ok=True)
    for name, text in (texts | files).items():
        if text is not None:
            (folder / f"{name}.txt").write_text(text + "\n", encoding="utf-8")
    return folder


def imported(folder, *trips, options=None, **changes):
    """The route R of such a feed or, if it has `lines`, all of them."""
    route = None if "lines" in changes else "R"
    return md.from_gtfs(write_feed(folder, *trips, **changes), route, DAY, **options or {})


def checked_calls(scenario):
    """Those of a run that keeps the invariants."""
    testing.assert_invariants(run := md.simulate(scenario))
    return run.calls


def routes(scenario):
    return md.simulate(scenario).calls.groupby("trip").station.sum().sort_values().tolist()


def end_to_end(calls, kind=""):
    trips = calls.groupby("trip")
    return trips[f"{kind}arrival"].last() - trips[f"{kind}departure"].first()


def lateness(calls):
    """The most seconds by which a train left, or ended its trip, off its time."""
    is_last = calls.trip != calls.trip.shift(-1)
    late = calls.departure - calls.scheduled_departure
    return late.mask(is_last, calls.arrival - calls.scheduled_arrival).abs().max().round(3)
