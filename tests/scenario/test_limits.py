"""Each limit in docs/reference/limits.md holds, however the input reaches it."""

from itertools import count

import openpyxl
import pandas as pd
import pytest
from feeds import imported, timed
from lines import line, od, two_way
from networks import links, network, service

import metro_des as md
from metro_des.tables import Column, read_table

FAR, SLOW = (0, 5_000_000), {"train__max_speed": 2}
LONG = links("AB", "BC", "CA", length=2_000_000, speed=2)
DAY = 86_400


def two_fleets(trains):
    lines = [{"line": name, "fleet": trains} for name in ("AB", "BC")]
    return network("AB BC", service("AB"), service("BC"), network__lines=lines)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: line(*FAR, service={"headway": 200}, **SLOW), "fleet of about 12,500"),
        (lambda: two_way(*FAR, service={"headway": 400}, **SLOW), "fleet of about 13,1"),
        (
            lambda: line(*FAR, service__dispatches=range(10_001), duration=DAY),
            "fleet of about 10,001",
        ),
        (lambda: network(LONG, service("AB", 200)), "fleet of about 10,50"),
        (lambda: network(LONG, service("ABCA", 600)), "fleet of about 10,50"),
        (lambda: two_fleets(5001), "fleet of about 10,002"),
        (lambda: two_way(service={"headway": 10}, duration=200 * DAY), "6,912,0.. calls"),
        (lambda: line(duration=366 * DAY, warmup=1), "longer than the limit of 366 days"),
        (lambda: line(dwell__seconds=DAY, variability={"dwell_noise": 5}), "limit is 86,400 s"),
        (lambda: two_way(0, 6e6, signalling=md.FixedBlock(block_length=100)), "120,002 blocks"),
        (lambda: line(signalling=md.FixedBlock(boundaries=range(0, 10**7, 99))), "101,011 blocks"),
    ],
)
def test_too_large_a_run_is_refused(make, message):
    with pytest.raises(md.ScenarioError, match=message):
        md.simulate(make())


def test_an_appraisals_cool_down_counts_towards_the_calls():
    stations = [{"name": f"S{n}", "position": 200 * n} for n in range(1000)]
    scenario = line(line__stations=stations, duration=60, service={"headway": 1, "prefill": False})
    with pytest.raises(md.ScenarioError, match="7,260,000 calls"):
        md.appraise(scenario)


def test_demand_after_the_cool_down_is_not_drawn():
    late = [od(AB=1e12)[0] | {"start": 4000}, *od(AB=0)]
    assert md.simulate(line(demand__od=late, cool_down=10)).itineraries.empty


def test_a_timetables_dwell_and_the_sum_of_holds_last_at_most_a_day():
    trip = {"dispatch": 0, "origin": "A", "destination": "B", "arrivals": "0|90100"}
    with pytest.raises(md.ScenarioError, match="within a day of their arrival"):
        line(service={"trips": [trip | {"departures": "90000|90100"}]})
    (sim := md.Simulation(line())).hold(0, DAY)
    with pytest.raises(md.OrderError, match="more than a day in all"):
        sim.hold(0, 1)


@pytest.mark.parametrize("kind", ["csv", "parquet", "xlsx", "frame", "rows"])
def test_a_long_table_is_refused_before_any_cell_is_parsed(tmp_path, kind):
    def source(rows):
        frame, path = pd.DataFrame({"rate": rows}), tmp_path / f"table.{kind}"
        if kind in ("frame", "rows"):
            return frame if kind == "frame" else frame.to_dict("records")
        {"csv": frame.to_csv, "parquet": frame.to_parquet, "xlsx": frame.to_excel}[kind](path)
        return path

    assert len(read_table(source(["1"] * 5), [Column("rate", "number")], most=5)) == 5
    with pytest.raises(md.ScenarioError, match="has 6 rows; the limit is 5"):
        read_table(source(["1x"] * 6), [Column("rate", "number")], most=5)


def test_a_stray_cell_in_a_sheets_far_corner_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "name", 1
    book.save(path := tmp_path / "stations.xlsx")
    with pytest.raises(md.ScenarioError, match="spans 17,179,869,184 cells"):
        line(line__stations=path)


def test_a_feeds_frequencies_are_counted_before_they_become_trips(tmp_path):
    bands = ["trip_id,start_time,end_time,headway_secs"]
    bands += [f"t{trip},00:00:00,47:00:00,1" for trip in range(15)]
    with pytest.raises(md.ScenarioError, match=r"frequencies.txt: makes about 5,076,000 calls"):
        imported(tmp_path, *[timed("AB")] * 15, frequencies="\n".join(bands))


@pytest.mark.parametrize(
    ("grid", "replications"),
    [
        ({"service.headway": range(10**30)}, 1),
        ({"service.headway": range(1, 4_000_000)}, 3),
        ({"service.headway": range(1, 5001), "train.capacity": count(1)}, 1),
    ],
)
def test_too_large_a_sweep_is_refused_before_its_cells_are_made(grid, replications):
    with pytest.raises(md.ScenarioError, match="the limit is 10,000,000"):
        md.sweep(line(), grid, replications=replications)
