"""Demand, and a line's links, as operators publish them."""

import pandas as pd
import pytest
from lines import two_way
from workbooks import workbook

import metro_des as md

LINE = two_way(0, 1000, 2000, service={"headway": 300}, clock="07:00")
SQUARE = [[None, *"ABC"], ["A", 0, 10, 20], ["B", 30, 0, 40], ["C", 50, 60, 0]]
HOURLY = pd.DataFrame(
    [
        ("2025-08-05", 7, "A", "C", 60),
        ("2025-08-05", 8, "A", "C", 90),
        ("2025-08-06", 7, "A", "C", 20),
    ],
    columns=["Date", "Hour", "Origin Station", "Destination Station", "Ridership"],
)


def flows(od, **keys):
    """Each pair's rate, start and end."""
    found = LINE.replace({"demand": {"od": od, **keys}}).resolved.demand
    rows = zip(*(column.tolist() for column in found), strict=True)
    return [("ABC"[a] + "ABC"[b], *rest) for a, b, *rest in rows if rest[0]]


def rates(od, **keys):
    return {pair: rate for pair, rate, _, _ in flows(od, **keys)}


def text(folder, *lines):
    (folder / "t.csv").write_text("\n".join(lines))
    return folder / "t.csv"


def test_the_user_is_asked_for_a_sheet_and_for_its_hours(tmp_path):
    file = workbook(tmp_path / "t.xlsx", Weekday=SQUARE, Sunday=[*SQUARE[:3], ["C", 5, 6, 0]])
    with pytest.raises(md.ScenarioError, match=r"'Weekday' and .*'Sunday' both .* sheet ="):
        rates(file)
    with pytest.raises(md.ScenarioError, match="did you mean 'Sunday'"):
        rates({"file": file, "sheet": "Sundy"})
    with pytest.raises(md.ScenarioError, match="say which hours they cover"):
        rates({"file": file, "sheet": "Sunday"})
    assert rates({"file": file, "sheet": "sunday", "hours": 5})["CA"] == 1


def test_a_daily_total_never_passes_as_a_rate_in_silence(tmp_path):
    with pytest.warns(md.ScenarioWarning, match="per hour, but it says 'weekday'"):
        assert rates(workbook(tmp_path / "t.xlsx", Weekday=SQUARE))["AB"] == 10


def test_a_column_is_chosen_with_its_hours(tmp_path):
    file = text(
        tmp_path,
        "origin,destination,morning,afternoon,total",
        "A,C,300,600,900",
        "Total,,300,600,900",
    )
    with pytest.raises(md.ScenarioError, match=r"'morning', 'afternoon'.* column ="):
        rates(file)
    with pytest.raises(md.ScenarioError, match="say which hours"):
        rates({"file": file, "column": "morning"})
    assert flows({"file": file, "column": "Morning", "hours": "07:30-10:30"}) == [
        ("AC", 100, 1800, 12_600)
    ]


def test_hours_and_dates_in_a_parquet_file(tmp_path):
    HOURLY.to_parquet(file := tmp_path / "t.parquet")
    with pytest.raises(md.ScenarioError, match="has 2 dates, from 2025-08-05 to 2025-08-06"):
        rates(file)
    assert flows({"file": file, "date": "2025-08-05"}) == [
        ("AC", 60, 0, 3600),
        ("AC", 90, 3600, 7200),
    ]
    assert [rate for _, rate, *_ in flows({"file": file, "date": "mean"})] == [30, 45, 10]


def test_counts_by_quarter_hour_and_timestamps_become_rates():
    stamps = pd.to_datetime(["2025-08-05 07:00", "2025-08-05 07:15"])
    table = pd.DataFrame({"date": stamps, "from": "A", "to": "B", "trips": [10, 20]})
    assert flows(table) == [("AB", 40, 0, 900), ("AB", 80, 900, 1800)]


def test_the_small_hours_also_follow_midnight():
    table = pd.DataFrame({"from": "A", "to": "B", "hour": [7, 0], "count": [5, 7]})
    assert [(rate, end / 3600 + 7) for _, rate, _, end in flows(table)] == [
        (5, 8),
        (7, 1),
        (7, 25),
    ]


def test_the_same_choices_work_in_a_scenario_file(tmp_path):
    HOURLY.assign(**{"Origin Station": "01"}).to_csv(tmp_path / "od.csv", index=False)
    (tmp_path / "codes.csv").write_text("Code;Zone;Station name\n01;4;Alder")
    (tmp_path / "scenario.toml").write_text(
        """
        duration = 3600
        clock = "07:00"
        line.stations = [{name = "A", position = 0}, {name = "C", position = 900}]
        service.headway = 300
        demand.od = {file = "od.csv", date = 2025-08-06}
        demand.aliases = ["codes.csv", {Alder = "A"}]
        """
    )
    scenario = md.load(tmp_path)
    assert scenario.resolved.demand.rate.tolist() == [20]
    assert md.Scenario.from_dict(scenario.to_dict()) == scenario


@pytest.mark.parametrize(
    "rows",
    [
        [["Exit stations", "Entry stations->"], *SQUARE],
        [["To \\ From", *"ABC"], *SQUARE[1:]],
        [[None, "Origin (across)"], *SQUARE],
        [["destination", *"ABC"], *SQUARE[1:]],
    ],
)
def test_exits_down_and_entries_across_are_read_that_way_round(tmp_path, rows):
    assert rates(workbook(tmp_path / "t.xlsx", OD=rows))["AC"] == 50


def test_sums_are_skipped_and_a_doubt_about_the_way_round_is_raised(tmp_path):
    file = text(tmp_path, ",A,B,Exits", "A,0,10,10", "B,30,0,30", "Entries,30,10,40")
    with pytest.warns(md.ScenarioWarning, match='rows = "destinations"'):
        assert rates(file) == {"AB": 10, "BA": 30}
    assert rates({"file": file, "rows": "destinations", "hours": 1}) == {"BA": 10, "AB": 30}


def test_journeys_to_the_same_station_are_dropped_with_their_number(tmp_path):
    with pytest.warns(md.ScenarioWarning, match="left out 10 journeys that start and end .* 20.0%"):
        assert rates(text(tmp_path, ",A,B", "A,4,10", "B,30,6")) == {"AB": 10, "BA": 30}


def test_an_unknown_station_is_an_error_unless_it_is_to_be_dropped(tmp_path):
    file = text(tmp_path, "origin,destination,rate", "A,C,20", "A,Quince,5")
    with pytest.raises(md.ScenarioError, match=r"row 3: destination = 'Quince'.*unknown_stations"):
        rates(file)
    with pytest.warns(md.ScenarioWarning, match=r"journeys with unknown stations .Quince.*20.0%"):
        assert rates(file, unknown_stations="drop") == {"AC": 20}
    assert rates(file, aliases={"quince": "B"}) == {"AC": 20, "AB": 5}


def test_entries_and_exits_may_be_totals_too(tmp_path):
    file = text(tmp_path, "station,direction,entries,exits", "A,outbound,600,0", "C,outbound,0,600")
    demand = LINE.replace({"demand.counts": {"file": file, "hours": 3}}).resolved.demand
    assert demand.rate.tolist() == [200]


LINKS = [
    ["Line", "Direction", "Station from", "Station to", "Distance (km)"],
    *(["Oak", "Up", *link] for link in (("B", "C", 1.5), ("A", "B", 1))),
    *(["Oak", "Down", *link] for link in (("C", "B", 1.6), ("B", "A", 1))),
]


def test_a_table_of_links_gives_a_lines_stations(tmp_path):
    file = workbook(tmp_path / "t.xlsx", Notes=[["About"]], Links=LINKS)
    line = LINE.replace({"line.stations": file}).line
    assert (line.names, line.positions) == (list("ABC"), [0, 1000, 2500])
    down = LINE.replace({"line.stations": {"file": file, "where": {"direction": "down"}}}).line
    assert (down.names, down.positions) == (list("CBA"), [0, 1600, 2600])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["Elm", "Up", "C", "D", 1], "has the links of Oak, Elm; choose one"),
        (["Oak", "Up", "B", "D", 1], "row 6: origin = 'B': the line branches here"),
        (["Oak", "Up", "A", "B", 3], "row 6: length = 3000: differs"),
        (["Oak", "Up", "D", "E", 1], "no run of links from A to D"),
        (["Oak", "Up", "C", "A", 1], "closes a circle"),
    ],
)
def test_links_that_are_not_one_line_are_refused(tmp_path, row, message):
    with pytest.raises(md.ScenarioError, match=message):
        LINE.replace({"line.stations": workbook(tmp_path / "t.xlsx", Links=[*LINKS, row])})


def test_tfls_table_of_links_gives_the_victoria_line(shared_data):
    chosen = {"file": shared_data / "london" / "inter-station.xls", "where": {"Line": "Victoria"}}
    line = LINE.replace({"line.stations": chosen}).line
    assert (len(line.names), line.positions[-1]) == (16, pytest.approx(21_000, rel=0.02))
