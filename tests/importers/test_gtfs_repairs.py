"""One bad value in a feed spoils nothing else, and is reported."""

import zipfile

import pandas as pd
import pytest
from feeds import (
    DAY,
    checked_calls,
    end_to_end,
    imported,
    lateness,
    routes,
    stops_at,
    timed,
    write_feed,
)

import metro_des as md


def repaired(match, *arguments, **changes):
    with pytest.warns(md.ScenarioWarning, match=match) as warned:
        scenario = imported(*arguments, **changes)
    assert str(warned[0].message) in scenario.description
    return scenario


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


@pytest.mark.parametrize("place", ["0,0", ",", "north,east", "8.0,50.02", "95,8"])
@pytest.mark.parametrize(("unit", "length"), [(1, 1100), (None, 1200)])
def test_a_station_in_the_wrong_place_is_named(tmp_path, place, unit, length):
    stops = stops_at(A=(0, 0), B=(1, 0), D=(3, 0)) + f"\nC,C,{place},"
    scenario = repaired("coordinates .*: C", tmp_path, timed("ABCD"), unit=unit, stops=stops)
    assert scenario.line.positions[3] - scenario.line.positions[1] == pytest.approx(2 * length)


def test_a_stray_distance_is_outvoted_or_passed_over(tmp_path):
    write_feed(tmp_path, timed("ABCD"), timed("ABCD", 26_000), unit=1)
    edit(tmp_path / "stop_times.txt", "07:04:00,C,2,2200", "07:04:00,C,2,99999")
    assert md.from_gtfs(tmp_path, "R", DAY).line.positions == [0, 1100, 2200, 3300]
    edit(tmp_path / "stop_times.txt", "C,2,2200", "C,2,99999")
    with pytest.warns(md.ScenarioWarning, match="stated distance .* B to C; C to D"):
        assert md.from_gtfs(tmp_path, "R", DAY).line.positions == [0, 1100, 2100, 3100]


def test_two_stops_at_one_place_are_named_and_the_trip_keeps_its_times(tmp_path):
    stops = stops_at(A=(0, 0), B=(1, 0), C=(1, 0), D=(3, 0))
    scenario = repaired("B and C", tmp_path, timed("ABCD", link=150), stops=stops)
    assert lateness(checked_calls(scenario)) == 0


def test_a_namesake_on_the_line_or_off_it_moves_no_station(tmp_path):
    stops = stops_at(A=(0, 0), B=(1, 0, "Mill"), C=(2, 0), D=(3, 0, "Mill"), Z=(2, 10, "C"))
    line = imported(tmp_path, timed("ABCD"), stops=stops).line
    assert line.names == ["A", "Mill (B)", "C", "Mill (D)"]
    assert line.positions == pytest.approx([0, 1000, 2000, 3000], abs=1)


def test_two_rows_at_one_station_are_a_long_dwell(tmp_path):
    trip = [("A", "07:00:00"), ("B", "07:02:00"), ("B", "07:05:00"), ("C", "07:07:00")]
    calls = checked_calls(imported(tmp_path, trip))
    assert calls[["arrival", "departure"]].values[1].tolist() == pytest.approx([120, 300])


@pytest.mark.parametrize(
    ("third", "match", "calls"),
    [
        (("C", "7h04"), "row 4: arrival_time = '7h04'", "ABCD"),
        (("C", "17:04:00"), "out of order .* trip t0", "ABCD"),
        (("C", "06:04:00"), "out of order .* trip t0", "ABCD"),
        (("?", "07:04:00"), "stop_id = '.': is not in stops.txt", "ABD"),
    ],
)
def test_a_bad_call_costs_its_trip_no_time(tmp_path, third, match, calls):
    trip = timed("ABCD")
    scenario = repaired(match, tmp_path, [*trip[:2], third, trip[3]], timed("ABCD", 26_000))
    assert sorted(routes(scenario)) == sorted([calls, "ABCD"])
    assert end_to_end(checked_calls(scenario)).tolist() == pytest.approx([360, 360])


def test_times_and_bands_that_wrap_at_midnight_go_on_into_the_next_day(tmp_path):
    scenario = repaired("write 24:05:00", tmp_path, [("A", "23:55:00"), ("K", "00:05:00")])
    assert end_to_end(checked_calls(scenario)).item() == pytest.approx(600)
    bands = "trip_id,start_time,end_time,headway_secs\nt0,23:00:00,01:00:00,600"
    scenario = repaired("frequencies.txt, row 2", tmp_path, timed("AB"), frequencies=bands)
    assert len(routes(scenario)) == 12


def test_a_last_link_that_is_too_quick_borrows_from_the_calls_before_it(tmp_path):
    trip = [("A", "07:00:00"), ("B", "07:03:00"), ("C", "07:03:10")]
    calls = checked_calls(repaired("made earlier", tmp_path, trip))
    assert end_to_end(calls).item() == pytest.approx(190, abs=1)


def test_every_trip_that_is_left_out_is_named(cli, tmp_path):
    twice = [timed("ABC", 25_200 + 300 * n) for n in range(12)] * 2
    feed = write_feed(tmp_path / "feed", *twice, timed("A"))
    with pytest.warns(md.ScenarioWarning, match="Left out") as warned:
        assert len(routes(md.from_gtfs(feed, "R", DAY))) == 12
    assert all(f"t{n}" in " ".join(str(w.message) for w in warned) for n in range(12, 25))
    out = cli("import", "gtfs", feed, "--route", "R", "--date", DAY, "--out", tmp_path / "out")[1]
    assert "Left out 12 trips as a duplicate" in out
    assert len(pd.read_csv(tmp_path / "out" / "left-out.csv")) == 13


def test_a_zip_with_two_feeds_gives_the_top_one_or_is_refused(tmp_path):
    bands = "trip_id,start_time,end_time,headway_secs\nt0,08:00:00,09:00:00,120"
    feeds = (
        write_feed(tmp_path / "a", timed("AB")),
        write_feed(tmp_path / "b", timed("AB"), frequencies=bands),
    )

    def zipped(*folders):
        with zipfile.ZipFile(tmp_path / "feed.zip", "w") as archive:
            for feed, folder in zip(feeds, folders, strict=True):
                for file in feed.iterdir():
                    archive.write(file, folder + file.name)
        return md.from_gtfs(tmp_path / "feed.zip", "R", DAY)

    assert routes(zipped("", "old/")) == ["AB"]
    with pytest.raises(md.ScenarioError, match="has feeds in new and old"):
        zipped("new/", "old/")


@pytest.mark.parametrize(("place", "typed"), [(0, "06:00:00"), (3, "08:06:00")])
def test_a_mistyped_hour_at_either_end_blocks_no_other_train(tmp_path, place, typed):
    trips = [timed("ABCD", 25_200 + 300 * n) for n in range(3)]
    trips[0][place] = "ABCD"[place], typed
    calls = checked_calls(repaired("far from the others'.* t0", tmp_path, *trips))
    assert end_to_end(calls).tolist() == pytest.approx([360] * 3)


def test_a_run_that_no_train_could_make_in_its_time_is_named(tmp_path):
    stops = stops_at(A=(0, 0), B=(1, 0), C=(2, 6), D=(3, 0), E=(4, 0))
    with pytest.warns(md.ScenarioWarning) as warned:
        imported(tmp_path, timed("ABCDE"), stops=stops)
    assert "far too tightly: B to C; C to D" in str(warned[0].message)


def test_an_assumed_dwell_is_no_longer_than_the_times_allow(tmp_path):
    stops = stops_at(**{name: (0.15 * n, 0) for n, name in enumerate("ABCDEF")})
    routes = "route_id,route_type\nR,0"
    scenario = imported(tmp_path, timed("ABCDEF", link=30), stops=stops, routes=routes)
    # Five runs take 20.7 s each at the least, which leaves 46.5 s for four calls.
    assert (scenario.dwell.seconds, scenario.train.length) == (11, 40)
    assert end_to_end(checked_calls(scenario)).item() == pytest.approx(150)
