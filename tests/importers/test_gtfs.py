"""Importing GTFS: small feeds with known answers, and two real ones."""

import shutil
import zipfile

import pandas as pd
import pytest
from feeds import DAY, timed, write_feed

import metro_des as md
from metro_des import testing
from metro_des.tables import files


def imported(folder, *trips, options=None, **changes):
    return md.from_gtfs(write_feed(folder, *trips, **changes), "R", DAY, **options or {})


def routes(scenario):
    return md.simulate(scenario).calls.groupby("trip").station.sum().sort_values().tolist()


def end_to_end(calls):
    trips = calls.groupby("trip")
    return trips.arrival.max() - trips.departure.min()


def test_frequencies_repeat_a_template_from_the_start_of_a_band_to_before_its_end(tmp_path):
    bands = "trip_id,start_time,end_time,headway_secs" + 2 * "\nt0,07:00:00,08:00:00,300"
    scenario = imported(tmp_path, timed("ABC", start=0), frequencies=bands)
    assert scenario.clock == "07:00:00"
    starts = md.simulate(scenario).calls.query("station == 'A'").arrival
    assert starts.tolist() == list(range(0, 3600, 300))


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
    assert md.simulate(scenario).calls.query("station == 'A'").arrival.tolist() == [-120, 480]


def test_a_branching_route_lists_its_branches_and_one_can_be_chosen(tmp_path):
    with pytest.raises(md.ScenarioError, match=r"--branch N.*1: A to D, 4 stations; 2: A to F"):
        imported(tmp_path, timed("ABCD"), timed("ABCEF", 26_000), timed("FECBA", 27_000))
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
        (timed("ABA"), {}, "call at A twice"),
        ([("A", "07:00:00"), ("B", "7h05")], {}, "stop_times.txt, row 3: arrival_time = '7h05'"),
        ([("A", "23:55:00"), ("B", "00:05:00")], {}, "after midnight, write 24:05:00"),
        ([("A", "07:00:00"), ("?", "07:05:00")], {}, "row 3: stop_id = '\\?': is not in stops"),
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
