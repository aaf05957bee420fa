"""Fitting to movements that the product itself made, so that the right answers are known."""

import gzip

import numpy as np
import pandas as pd
import pytest
from lines import line, loop, od, two_way
from networks import network, service

import metro_des as md
from metro_des.experiments.observed import fit
from metro_des.experiments.observed.observations import observe
from metro_des.tables.cells import clock_text

PLACES = (0, 1000, 2000, 3000)
LINKS = [
    {"origin": "A", "destination": "B", "running_time": 95, "sd": 6, "least": 80},
    {"origin": "B", "destination": "C", "running_time": 130, "sd": 15, "least": 100},
    {"origin": "C", "destination": "D", "running_time": 110, "sd": 10, "least": 85},
]
DWELLS = [
    {"station": "B", "towards": "C", "dwell": 40, "sd": 5, "headway": 300, "growth": 0.1},
    {"station": "C", "towards": "D", "dwell": 28, "sd": 3},
]
PLAIN = line(*PLACES, service={"headway": 300, "jitter": 90, "prefill": False}, duration=18_000)
TRUE = PLAIN.replace(
    {"variability": {"links": LINKS, "trip_share": 0.4}, "dwell": md.HeadwayDwell(platforms=DWELLS)}
)


@pytest.fixture(autouse=True)
def _short_replays(monkeypatch):
    monkeypatch.setattr(fit, "_TRIPS", 200)


def movements(scenario, days=4, first=1):
    """In seconds, from 06:00."""
    runs = [
        md.simulate(scenario, day).calls.assign(date=f"2024-03-{day:02}")
        for day in range(first, first + days)
    ]
    table = pd.concat(runs, ignore_index=True)[["date", "trip", "station", "arrival", "departure"]]
    return table.assign(arrival=table.arrival + 21_600, departure=table.departure + 21_600)


def one_time_each(table):
    is_first = ~table.duplicated(["date", "trip"])
    return table.assign(
        arrival=table.arrival.mask(is_first), departure=table.departure.where(is_first)
    )


def frame(table):
    return pd.DataFrame(table.records())


def seen(source, scenario=PLAIN, **options):
    options = {"days": None, "start": None, "end": None, "timezone": None} | options
    return observe(scenario, source, **options)


@pytest.fixture(scope="module")
def observed():
    return movements(TRUE, days=12)


@pytest.fixture(scope="module")
def clockwork():
    return movements(PLAIN.replace({"duration": 3000, "dwell.seconds": 35}), days=2)


def test_the_known_parameters_are_recovered(observed):
    fitted = md.fit_operations(PLAIN, observed)
    links, dwells = frame(fitted.variability.links), frame(fitted.dwell.platforms)
    assert links.running_time.tolist() == pytest.approx([95, 130, 110], abs=1.5)
    assert links.sd.tolist() == pytest.approx([6, 15, 10], rel=0.15)
    assert links.trip_share[0] == pytest.approx(0.4, abs=0.2)
    assert "separation" not in links
    assert dwells.dwell.tolist() == pytest.approx([40, 28], abs=1)
    assert dwells.sd.tolist() == pytest.approx([5, 3], rel=0.15)
    assert dwells.growth.fillna(0).tolist() == pytest.approx([0.1, 0], abs=0.01)


@pytest.mark.parametrize("kept", ["one time each", "arrivals", "departures"])
@pytest.mark.slow
def test_one_time_for_each_call_is_enough_to_predict_other_days(observed, kept):
    def thinned(table):
        other = {"arrivals": "departure", "departures": "arrival"}.get(kept)
        return table.drop(columns=other) if other else one_time_each(table)

    fitted = md.fit_operations(PLAIN, thinned(observed))
    assert fitted.service == PLAIN.service
    last = md.validate(fitted, thinned(movements(TRUE, 8, first=20)), replications=2).iloc[-1]
    assert last.simulated_trip_time == pytest.approx(last.observed_trip_time, rel=0.015)
    assert last.simulated_trip_sd == pytest.approx(last.observed_trip_sd, rel=0.2)
    assert last.simulated_cv == pytest.approx(last.observed_cv, abs=0.02)


@pytest.mark.slow
def test_a_fitted_scenario_saves_and_keeps_its_dispatches_and_times_under_another_service(
    observed, tmp_path
):
    md.fit_operations(PLAIN, one_time_each(observed)).save(tmp_path / "fitted.toml")
    assert "links = [  # fitted" in (tmp_path / "fitted.toml").read_text(encoding="utf-8")
    fitted = md.load(tmp_path / "fitted.toml")
    assert (len(fitted.fitted.days), fitted.fitted.trips) == (12, 720)
    calls = md.simulate(
        fitted.replace({"service": {"dispatches": list(range(0, 18_000, 300))}})
    ).calls
    first, last = (calls.query("station == @name").set_index("trip") for name in "AD")
    assert first.departure.tolist() == list(range(20, 18_000, 300))
    assert (last.arrival - first.departure).mean() == pytest.approx(403, abs=10)
    with pytest.warns(md.ScenarioWarning, match="was fitted on 2 of these 2 days"):
        md.validate(fitted, observed, days=("2024-03-01", "2024-03-02"), replications=1)


@pytest.mark.parametrize(
    "plan",
    [
        two_way(*PLACES, service={"headway": 300}),
        loop(*PLACES, length=4000, fleet=2),
        network("AJ BJ JC CD", service("AJCD", 400), service("BJCD", 400)),
        network("AB BC CD DA", service("ABCDA", 400)),
        network("AB BC CD", service("ABCD", 400), service("ABCD", 400, "Fast", passes="B")),
    ],
    ids=["two-way", "loop", "branches", "circle", "express"],
)
@pytest.mark.slow
def test_any_railway_is_fitted_and_a_clockwork_one_exactly(plan):
    table = movements(plan.replace({"dwell.seconds": 35, "train.max_speed": 12}), days=1)
    table = table[table.duplicated(["trip"], keep=False)]
    with pytest.warns(md.ScenarioWarning, match="was fitted on"):
        report = md.validate(md.fit_operations(plan, table), table, replications=1)
    assert report.observed_trip_time.max() > 300
    # A train that passes a station is taken to save what one at full speed would.
    assert report.trip_distance.max() < (5 if "Fast" in set(report.line.str[-4:]) else 1.5)


def test_validation_by_hand():
    """Observed headways at B are 100 and 300 s, and the simulated ones 200 s."""
    rows = [(0, 130), (200, 230), (400, 530)]
    table = [
        {"date": "Monday", "trip": n, "station": station, column: time}
        for n, times in enumerate(rows)
        for station, column, time in zip("AB", ("departure", "arrival"), times, strict=True)
    ]
    report = md.validate(line(dwell="door-flow", demand__od=od(AB=5000)), table).set_index(
        "station"
    )
    assert report.loc["A", ["simulated_headway", "headway_distance"]].tolist() == pytest.approx(
        [200, 0]
    )
    columns = [
        "observed_cv",
        "simulated_cv",
        "headway_distance",
        "simulated_trip_time",
        "trip_distance",
    ]
    assert report.loc["B", columns].tolist() == pytest.approx([0.5, 0, 100, 70, 160 / 3], abs=1e-6)
    assert len(md.plot.validation(report.reset_index()).axes) == 3


@pytest.mark.slow
def test_with_demand_its_passengers_lengthen_the_fitted_dwells(observed):
    fitted = md.fit_operations(PLAIN.replace({"demand.od": od(BD=900)}), observed)
    usual, double = (
        md.simulate(fitted.replace({"demand.scale": scale}))
        .calls.query("station == 'B'")
        .dwell.mean()
        for scale in (1, 1.5)
    )
    assert usual == pytest.approx(40, abs=2)
    assert double == pytest.approx(54, abs=3)


def stamps(table):
    return {
        c: pd.to_datetime(table.date) + pd.to_timedelta(table[c], "s")
        for c in ("arrival", "departure")
    }


@pytest.mark.parametrize(
    ("written", "timezone"),
    [
        (lambda column: column.dt.strftime("%H:%M:%S.%f"), None),
        (lambda column: column, None),
        (lambda column: column.dt.strftime("%d/%m/%Y %H:%M:%S.%f"), None),
        (lambda column: column.dt.tz_localize("Asia/Tokyo").map(pd.Timestamp.isoformat), None),
        (
            lambda column: column.dt.tz_localize("Asia/Tokyo").map(pd.Timestamp.timestamp),
            "Asia/Tokyo",
        ),
        (
            lambda column: 1000 * column.dt.tz_localize("Etc/GMT+5").map(pd.Timestamp.timestamp),
            "Etc/GMT+5",
        ),
    ],
)
def test_times_of_day_timestamps_and_unix_times_are_alike(clockwork, written, timezone):
    table = clockwork.assign(
        **{name: written(column) for name, column in stamps(clockwork).items()}
    )
    calls = seen(table.sample(frac=1, random_state=0), start="06:20", timezone=timezone).calls
    expected = seen(clockwork, start="06:20").calls
    assert 0 < len(calls) < len(clockwork)
    assert np.allclose(np.sort(calls.time), np.sort(expected.time), atol=1e-3)


def test_a_trip_may_cross_midnight_and_a_file_be_compressed(clockwork, tmp_path):
    late = {c: ((clockwork[c] + 63_800) % 86_400).map(clock_text) for c in ("arrival", "departure")}
    (tmp_path / "seen.csv.gz").write_bytes(
        gzip.compress(clockwork.assign(**late).to_csv().encode())
    )
    calls = seen(tmp_path / "seen.csv.gz").calls
    assert calls.time.count() == len(clockwork)
    assert set(calls.groupby("trip").time.agg(np.ptp).round()) == {280}


def test_what_cannot_be_right_is_set_aside_and_counted(clockwork):
    table = clockwork.astype({"arrival": object})
    table.loc[1, ["arrival", "departure"]] += 7200
    table.loc[5, "departure"] -= 100
    table.loc[10, ["arrival", "departure"]] = "soon", np.nan
    table.loc[13, "station"] = "Depot"
    twin = table.loc[[18]].assign(arrival=table.arrival[18] + 2)
    table = pd.concat([table.drop(index=[21, 24]), table.loc[[30]], twin])
    with pytest.warns(md.ScenarioWarning, match="Of 80 rows .* 1 with an unknown station \\(Depot"):
        fitted = md.fit_operations(PLAIN, table)
    assert fitted.fitted.set_aside == {
        "an unknown station (Depot)": 1,
        "a time that cannot be read": 1,
        "a duplicate": 1,
        "a second time for one call": 1,
        "a time that no train could keep": 1,
        "a departure that no train could keep": 1,
    }
    assert frame(fitted.dwell.platforms).dwell.tolist() == pytest.approx([35, 35], abs=0.2)
    assert fitted.fitted.trips == 20


@pytest.mark.slow
def test_a_station_that_nobody_records_shares_the_time_with_its_neighbours(observed):
    table = one_time_each(observed).query("station != 'C'")
    calls = md.simulate(md.fit_operations(PLAIN, table)).calls.groupby("station").arrival.mean()
    assert pytest.approx(40 + 130 + 28 + 110, abs=8) == calls.D - calls.B


def test_it_says_when_the_scenarios_train_is_too_slow(clockwork):
    with pytest.warns(md.ScenarioWarning, match="cannot keep up .* behind at D"):
        md.fit_operations(PLAIN.replace({"train.max_speed": 8}), clockwork)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.drop(columns="trip"), {}, "no column is headed 'trip'"),
        (lambda t: t.drop(columns=["arrival", "departure"]), {}, "needs a column headed arrival"),
        (lambda t: t.assign(station="x" + t.station), {}, "'xA' is unknown"),
        (lambda t: t[:8], {}, "fewer than 5 trains on every link"),
        (lambda t: t[:0], {}, "has no rows"),
        (lambda t: t, {"start": "20:00"}, "no trip in those hours; its trips start from 06:0"),
        (lambda t: t, {"end": 9}, "end = 9: must be a time of day"),
        (lambda t: t, {"days": ("2020-01-01", "2020-01-02")}, "dates go from '2024-03-01'"),
        (lambda t: t, {"timezone": "Boston"}, "timezone = 'Boston': unknown"),
        (
            lambda t: t.assign(arrival=t.arrival + 1_709_251_200, departure=None),
            {"end": "9:00"},
            "timezone: is required",
        ),
    ],
)
def test_mistakes_are_named(clockwork, change, options, message):
    with pytest.raises(md.ScenarioError, match=message):
        md.fit_operations(PLAIN, change(clockwork), **options)


def test_from_a_file_to_a_figure_on_the_command_line(clockwork, cli, tmp_path):
    PLAIN.save(line_file := tmp_path / "line.toml")
    table = pd.concat([clockwork.assign(route="ours"), clockwork.assign(route="other", arrival=0)])
    table.rename(columns={"arrival": "came"}).to_parquet(file := tmp_path / "seen.parquet")
    chosen, fitted = (
        (file, "--where", "route=ours", "--column", "arrival=came"),
        tmp_path / "fitted.toml",
    )
    status, out, _ = cli("fit", line_file, *chosen, "--days", "2024-03-01", "--out", fitted)
    assert (status, "to 10 trips on one day" in out) == (0, True)
    assert cli("fit", line_file, *chosen, "--out", fitted)[0] == 2
    files = "--out", tmp_path / "report.csv", "--figure", tmp_path / "report.png"
    status, out, err = cli("validate", fitted, *chosen, "--days", "2024-03-02", *files)
    assert (status, "280 / 280" in out, "Note" in err) == (0, True, False)
    assert pd.read_csv(tmp_path / "report.csv").station.tolist() == list("ABCD")
    assert (tmp_path / "report.png").read_bytes().startswith(b"\x89PNG")


def test_waiting_for_a_timetable_is_not_taken_for_a_longer_dwell():
    trip = {"origin": "A", "destination": "D", "departures": [0, 125, 280, 400]}
    trips = [trip | {"dispatch": time} for time in range(60, 18_000, 300)]
    plain = PLAIN.replace({"clock": "06:00", "service": {"trips": trips}})
    table = movements(plain.replace({"variability.links": LINKS}))
    fitted = md.fit_operations(plain, table)
    assert frame(fitted.variability.links).sd.tolist() == pytest.approx([6, 15, 10], rel=0.25)
    ours, theirs = (
        t.groupby(["date", "trip"]).arrival.agg(np.ptp) for t in (movements(fitted), table)
    )
    assert (ours.mean(), ours.std()) == pytest.approx((theirs.mean(), theirs.std()), abs=3)
    with pytest.warns(md.ScenarioWarning, match="do not keep the scenario's timetable"):
        md.validate(plain, movements(PLAIN.replace({"service.jitter": 0}), 1), replications=1)


def test_timestamps_without_a_date_may_cross_midnight(clockwork):
    late = clockwork.assign(
        arrival=clockwork.arrival + 63_800, departure=clockwork.departure + 63_800
    )
    assert len(seen(late.assign(**stamps(late)).drop(columns="date")).trips) == 20
