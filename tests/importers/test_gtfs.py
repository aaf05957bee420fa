"""Importing GTFS: small feeds with known answers, and two real ones."""

import shutil
import zipfile

import pandas as pd
import pytest
from feeds import DAY, checked_calls, end_to_end, imported, lateness, routes, timed, write_feed
from lines import people

import metro_des as md
from metro_des import testing
from metro_des.tables import files


def test_frequencies_repeat_a_template_from_the_start_of_a_band_to_before_its_end(tmp_path):
    bands = "trip_id,start_time,end_time,headway_secs" + 2 * "\nt0,07:00:00,08:00:00,300"
    scenario = imported(tmp_path, timed("ABC", start=0), frequencies=bands)
    assert scenario.clock == "07:00:00"
    starts = md.simulate(scenario).calls.query("station == 'A'")
    assert starts.departure.tolist() == pytest.approx(range(0, 3600, 300))
    assert starts.scheduled_departure.tolist() == list(range(0, 3600, 300))
    assert set(starts.trip_id) == {"t0"}


def test_a_link_may_span_midnight(tmp_path):
    scenario = imported(tmp_path, [("A", "23:55:00"), ("K", "24:05:00")])
    assert end_to_end(md.simulate(scenario).calls)[0] == pytest.approx(600, abs=0.1)


def test_calendar_dates_alone_will_do_and_a_day_without_service_gives_the_dates_covered(tmp_path):
    days = "service_id,date,exception_type\nW,20240304,1\nW,20240310,1"
    assert routes(imported(tmp_path, timed("AB"), calendar=None, calendar_dates=days)) == ["AB"]
    with pytest.raises(
        md.ScenarioError, match=r"no service that Tuesday.*2024-03-04 to 2024-03-10"
    ):
        md.from_gtfs(tmp_path, "Red", "2024-03-05")


def test_a_holiday_removes_the_usual_service(tmp_path):
    with pytest.raises(md.ScenarioError, match="no service that Monday"):
        imported(
            tmp_path, timed("AB"), calendar_dates="service_id,date,exception_type\nW,20240304,2"
        )


@pytest.mark.parametrize(
    ("unit", "name"), [(1, "metres"), (1000, "kilom"), (1609.344, "miles"), (0.3048, "feet")]
)
def test_distances_are_in_whatever_unit_the_feed_used(tmp_path, unit, name):
    scenario = imported(tmp_path, timed("ABC"), unit=unit)
    assert scenario.line.positions == pytest.approx([0, 1100, 2200], abs=0.2)
    assert f"taken to be in {name}" in scenario.description


def test_without_distances_a_shape_is_measured(tmp_path):
    shapes = "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\ns,0,0,1\ns,0.0089932,0,3\ns,0.0044966,0.0044966,2"  # noqa: E501
    trips = "route_id,service_id,trip_id,shape_id\nR,W,t0,s"
    scenario = imported(tmp_path, timed("AB"), shapes=shapes, trips=trips)
    assert scenario.line.positions[1] == pytest.approx(1414, abs=1)


@pytest.mark.filterwarnings("ignore:Repaired")
@pytest.mark.parametrize("times", [("07:04:00", "07:04:00"), ("07:00:00", ""), ("", "07:06:00")])
def test_coordinates_are_the_stated_fallback_and_no_link_takes_no_time(tmp_path, times):
    scenario = imported(tmp_path, list(zip("ABCD", ("07:00:00", *times, "07:06:00"), strict=True)))
    assert "straight lines between the stations' coordinates" in scenario.description
    assert scenario.line.positions == pytest.approx([0, 1000, 2000, 3000], abs=1)
    calls = md.simulate(scenario).calls
    assert (calls.arrival.shift(-1) - calls.departure).min() > 40
    assert end_to_end(calls)[0] == pytest.approx(360, abs=0.1)


def test_a_short_trip_stays_short_and_an_express_stays_fast(tmp_path):
    trips = timed("ABCD"), timed("ABC", 26_000), timed("DBA", 27_000), timed("BCDE", 28_000)
    scenario = imported(tmp_path, *trips)
    assert (scenario.line.names, scenario.line.layout) == (list("ABCDE"), "two-way")
    assert routes(scenario) == ["ABC", "ABCD", "BCDE", "DBA"]


def test_each_direction_has_its_own_speeds_and_either_may_be_taken_alone(tmp_path):
    both = imported(tmp_path, timed("ABC"), timed("CBA", link=200))
    assert sorted(end_to_end(md.simulate(both).calls)) == pytest.approx([240, 400], abs=0.1)
    back = md.from_gtfs(tmp_path, "R", DAY, direction=1)
    assert (back.line.names, back.line.layout) == (list("CBA"), "one-way")
    assert end_to_end(md.simulate(back).calls)[0] == pytest.approx(400, abs=0.1)


def test_a_window_keeps_the_trains_that_are_already_running(tmp_path):
    trips = [timed("ABC", 25_200 + 600 * n) for n in range(5)]
    scenario = imported(tmp_path, *trips, options={"start": "07:12", "end": "07:30"})
    assert (scenario.clock, scenario.duration) == ("07:12:00", 1080)
    assert md.simulate(scenario).calls.query("station == 'A'").departure.tolist() == [-120, 480]
    od = [{"origin": "A", "destination": "C", "rate": 600}]
    assert md.appraise(scenario.replace({"demand.od": od})).summary().unserved == 0


def test_a_branching_route_gives_a_network_unless_one_branch_is_chosen(tmp_path):
    whole = imported(tmp_path, timed("ABCD"), timed("ABCEF", 26_000), timed("FECBA", 27_000))
    assert (whole.line, routes(whole)) == (None, ["ABCD", "ABCEF", "FECBA"])
    with pytest.raises(md.ScenarioError, match=r"1: A to D, 4 stations; 2: A to F"):
        md.from_gtfs(tmp_path, "R", DAY, branch=3)
    assert routes(md.from_gtfs(tmp_path, "R", DAY, branch=1)) == ["ABC", "ABCD", "CBA"]


def test_platforms_belong_to_their_parent_station(tmp_path):
    stops = "stop_id,stop_name,stop_lat,stop_lon,parent_station\nA,North 1,0,0,N\nB,South 1,0.01,0,S\nC,South 2,0.01,0,S\nD,North 2,0,0,N\nN,North,0,0,\nS,South,0.01,0,"  # noqa: E501
    assert routes(imported(tmp_path, timed("AB"), timed("CD", 26_000), stops=stops)) == [
        "NorthSouth",
        "SouthNorth",
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_zip_of_a_folder_with_untidy_files_reads_the_same(tmp_path, encoding):
    clean = imported(tmp_path / "feed", timed("ABC"))
    for path in (tmp_path / "feed").iterdir():
        header, *rows = path.read_text().replace(",", " , ").splitlines()
        path.write_text("\r\n".join([header.upper(), *rows[::-1], "", *rows[:1]]), encoding)
    archive = shutil.make_archive(tmp_path / "zipped", "zip", tmp_path, "feed")
    assert md.from_gtfs(archive, "the RED line", DAY) == clean


@pytest.mark.parametrize(
    ("trip", "changes", "message"),
    [
        ([("A", "07:00:00"), ("B", "7h05")], {}, "stop_times.txt, row 3: arrival_time = '7h05'"),
        ([("A", "07:00:00"), ("?", "07:05:00")], {}, "row 3: stop_id = '\\?': is not in stops"),
        (timed("AB"), {"stop_times": ""}, "has no calls of these trips"),
        (timed("AB"), {"stops": None}, "has no stops.txt"),
        (timed("AB"), {"routes": "route_id;route_type\nR;1"}, "has no column route_id"),
        (
            timed("AB"),
            {"routes": "route_id\nRR"},
            "route = 'R': is not in the feed; did you mean 'RR'",
        ),
        (timed("AB"), {"options": {"start": "09:00"}}, "no trip runs from start to end"),
        (timed("AB"), {"options": {"direction": 1}}, "has no trips that way"),
    ],
)
def test_what_cannot_be_imported_says_why(tmp_path, trip, changes, message):
    with pytest.raises(md.ScenarioError, match=message):
        imported(tmp_path, trip, **changes)


def test_a_zip_that_unpacks_too_large_or_is_no_zip_is_refused(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "feed.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("stop_times.txt", b"0" * 5000)
    monkeypatch.setattr(files, "LARGEST_UNPACKED", 4000)
    with pytest.raises(md.ScenarioError, match="unpacks to 5,000 bytes"):
        md.from_gtfs(tmp_path / "feed.zip", "R", DAY)
    with pytest.raises(md.ScenarioError, match="not a readable zip"):
        md.from_gtfs(__file__, "R", DAY)


def test_the_command_lists_routes_writes_a_project_and_keeps_names_as_text(cli, tmp_path):
    stops = 'stop_id,stop_name,stop_lat,stop_lon\nA,=1+1,0,0\nB,"<b>""B""\\ #",0.01,0'
    feed, out = write_feed(tmp_path / "feed", timed("AB"), stops=stops), tmp_path / "out"
    assert "The red line" in cli("import", "gtfs", feed)[1]
    command = ("import", "gtfs", feed, "--route", "Red", "--date", DAY, "--out", out)
    status, printed, _ = cli(*command)
    assert (status, "capacity are assumed" in printed) == (0, True)
    assert pd.read_csv(out / "stations.csv").name[0] == "'=1+1"
    assert md.load(out).line.names == ["=1+1", '<b>"B"\\ #']
    assert md.load(out) == md.from_gtfs(feed, "R", DAY).replace(
        {"description": md.load(out).description}
    )
    (out / "demand.csv").write_text("mine")
    assert (cli(*command)[0], (out / "demand.csv").read_text()) == (2, "mine")
    assert cli(*command, "--force")[0] == cli("run", out)[0] == 0


def test_kochi(cli, shared_data, tmp_path):
    feed = shared_data / "gtfs" / "KMRL-Open-Data.zip"
    cli("import", "gtfs", feed, "--route", "R1", "--date", "2019-06-03", "--out", tmp_path)
    run = md.simulate(md.load(tmp_path))
    assert (len(run.scenario.line.names), round(run.scenario.line.positions[-1], -2)) == (
        16,
        18_100,
    )
    assert run.calls.groupby("direction").trip.nunique().tolist() == [101, 101]
    with zipfile.ZipFile(feed) as archive:
        calls = pd.read_csv(archive.open("stop_times.txt")).query("trip_id.str.contains('WK')")
    seconds = calls[["arrival_time", "departure_time"]].apply(
        lambda t: pd.to_timedelta(t).dt.total_seconds()
    )
    scheduled = end_to_end(
        seconds.set_axis(["arrival", "departure"], axis=1).assign(trip=calls.trip_id)
    )
    assert end_to_end(run.calls).mean() == pytest.approx(scheduled.mean(), rel=0.03)


def test_sao_paulo(shared_data):
    feed = shared_data / "gtfs" / "spo_gtfs.zip"
    run = md.simulate(md.from_gtfs(feed, "METRÔ L1", "2019-06-03", start="07:00", end="08:00"))
    testing.assert_invariants(run)
    assert len(run.scenario.line.names) == 23
    assert end_to_end(run.calls).median() == pytest.approx(2464, rel=0.01)


def test_each_trip_keeps_its_own_times_and_another_service_takes_the_usual_ones(tmp_path):
    slow = [("A", "08:00:00"), ("B", "08:03:00", "08:03:45"), ("C", "08:07:00")]
    scenario = imported(tmp_path, timed("ABC"), timed("ABC", 26_000), slow)
    calls = checked_calls(scenario)
    assert calls.trip_id.unique().tolist() == ["t0", "t1", "t2"]
    assert lateness(calls) == 0
    assert calls.arrival.tolist()[-2:] == pytest.approx([3780, 4020])
    assert md.simulate(scenario).summary()[["punctuality", "mean_lateness"]].tolist() == [1, 0]
    regular = md.simulate(scenario.replace({"service.headway": 600})).calls
    assert end_to_end(regular).to_numpy() == pytest.approx(240, abs=0.1)


@pytest.mark.parametrize("signalling", ["moving-block", md.FixedBlock(block_length=200)], ids=str)
def test_a_short_trip_starts_ahead_of_a_train_that_is_still_far_off(tmp_path, signalling):
    slow = [("A", "07:00:00"), ("B", "07:02:00"), ("C", "07:08:00"), ("D", "07:10:00")]
    scenario = imported(tmp_path, slow, timed("CD", 25_400))
    assert lateness(checked_calls(scenario.replace({"signalling": signalling}))) == 0


def test_a_terminal_gets_the_platforms_that_its_timetable_needs(tmp_path):
    there = [timed("ABC", 25_200 + 150 * n) for n in range(4)]
    scenario = imported(tmp_path, *there, *(timed("CBA", 26_400 + 150 * n) for n in range(4)))
    assert scenario.line.terminal_platforms == (2, 4)
    assert lateness(checked_calls(scenario)) == 0
    assert lateness(checked_calls(scenario.replace({"line.terminal_platforms": 1}))) == 0


@pytest.mark.parametrize("lines", [{}, {"lines": "RRX"}], ids=["line", "network"])
def test_nobody_gets_on_or_off_where_the_feed_says_so(tmp_path, lines):
    barred = [
        (name, time, time, rule)
        for (name, time), rule in zip(
            timed("ABCDE"), ("0,1", "1,0", "1,1", "0,1", "1,0"), strict=True
        )
    ]
    scenario = imported(
        tmp_path,
        barred,
        timed("ABCDE", 26_000),
        timed("EF", 27_000),
        options={"start": "06:59"},
        **lines,
    )
    crowd = people((0, "AB"), (0, "BE"), (0, "CE"), (0, "AD"), (0, "DE"))
    run = md.simulate(scenario.replace({"demand.passengers": crowd}))
    assert "".join(run.calls.query("trip_id == 't0'").station) == "ABDE"
    assert (run.itineraries.alighting < 800).tolist() == [True, False, False, False, True]


def test_a_block_is_one_train_even_without_time_to_turn(tmp_path):
    trips = timed("ABC"), timed("ABC", 25_500), timed("CBA", 25_740), timed("CBA", 26_000)
    calls = checked_calls(imported(tmp_path, *trips, blocks="xyyx"))
    assert calls.groupby("train").trip_id.unique().map(list).tolist() == [
        ["t0", "t3"],
        ["t1", "t2"],
    ]
    # The quick turn has one dwell for both trips, so that train comes in early.
    assert (end_to_end(calls) - end_to_end(calls, "scheduled_")).tolist() == pytest.approx(
        [0, 0, -20, 0]
    )
    assert calls.groupby("trip").first().eval("departure - scheduled_departure").abs().max() < 1e-6


@pytest.mark.parametrize(
    ("date", "start", "end", "leaving"),
    [
        ("2024-03-05", "00:00", "01:00", [-120, 1680]),
        ("2024-03-05", "23:30", "04:10", [1680, 3480, 16_200]),
        ("2024-03-08", "23:30", "04:10", [1680, 3480]),
        ("2024-03-09", "00:00", "01:00", [-120, 1680]),
    ],
)
def test_a_window_has_the_trips_of_the_days_beside_it(tmp_path, date, start, end, leaving):
    write_feed(tmp_path, timed("ABC", 4 * 3600), timed("ABC", 86_280), timed("ABC", 88_080))
    calls = checked_calls(md.from_gtfs(tmp_path, "R", date, start=start, end=end))
    assert calls.query("station == 'A'").departure.tolist() == pytest.approx(leaving)


def test_check_says_how_well_the_timetable_is_kept(cli, tmp_path):
    feed = write_feed(tmp_path / "feed", timed("ABC"), timed("ABC", 26_000))
    cli("import", "gtfs", feed, "--route", "R", "--date", DAY, "--out", tmp_path / "out")
    assert "100.0% of 2 trips take within 30 s" in cli("check", tmp_path / "out")[1]
    slow = cli("check", tmp_path / "out", "--set", "train.max_speed=5")[1]
    assert "0.0% of 2 trips" in slow
    assert "trip t0 at C, by 190 s" in slow


def test_an_imported_line_takes_other_stations_and_another_service(tmp_path):
    stations = [{"name": "B", "position": 0}, {"name": "New", "position": 900}]
    changes = {"line.stations": stations, "service.headway": 600, "demand": {}}
    assert set(routes(imported(tmp_path, timed("ABC")).replace(changes))) == {"BNew"}
