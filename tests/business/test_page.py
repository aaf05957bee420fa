"""The business case's page and its command."""

import base64
import csv
import shlex

import pytest
from lines import line, od
from networks import links, network, service, trips

import metro_des as md
from metro_des.business.settings import differences

TAG, FORMULA = "<img src=x onerror=alert(1)>", "=HYPERLINK(1)"
LONG = "Llanfairpwllgwyngyllgogerychwyrndrobwllllantysiliogogogoch"


@pytest.fixture(scope="module")
def case():
    track = links((TAG, FORMULA), (FORMULA, LONG), (FORMULA, "新宿$x$"))
    services = (
        service([TAG, FORMULA, LONG], line="</style>"),
        service([FORMULA, "新宿$x$"], line="@Red"),
    )
    demand = [
        {"origin": a, "destination": b, "rate": 200} for a, b in ((TAG, LONG), (FORMULA, "新宿$x$"))
    ]
    base = network(track, *services, demand__od=demand, name=TAG, duration=1200)
    option = base.replace(
        {"network.lines.@Red.headway": 600, "network.lines.</style>.headway": 150}
    )
    money = {"capital_cost": 1.25e9, "periods_per_year": 500, "currency": "<b>"}
    return md.business_case(base, option, 3, workers=1, title=f"</title>{TAG}", **money)


@pytest.fixture
def page(case, show):
    return show(case.html)


def test_users_text_stays_text(page):
    assert page.title() == page.inner_text("h1") == f"</title>{TAG}"
    assert page.locator("img").count() == 1
    assert page.locator("script, b").count() == 0
    assert page.evaluate("document.querySelector('img').naturalWidth") > 0
    assert all(name in page.inner_text("main") for name in (FORMULA, "</style>", "新宿$x$"))


def test_every_table_downloads_and_no_cell_is_a_formula(page, case):
    tables = {}
    for link in page.locator("a[download$='.csv']").all():
        text = base64.b64decode(link.get_attribute("href").partition(",")[2]).decode("utf-8-sig")
        tables[link.get_attribute("download")] = list(csv.reader(text.splitlines()))
    assert len(tables) == 11
    assert [row[0] for row in tables["by-origin.csv"]] == ["origin", TAG, f"'{FORMULA}"]
    assert [float(row[1]) for row in tables["parts.csv"][1:]] == case.parts.gain.tolist()
    assert not [c for rows in tables.values() for row in rows for c in row if c[:1] in ("=", "@")]


@pytest.mark.parametrize("width", [320, 390, 1280])
def test_it_opens_with_the_finding_and_fits_the_screen(page, case, width):
    page.set_viewport_size({"width": width, "height": 720})
    assert page.evaluate("document.documentElement.scrollWidth") == width
    finding = page.locator(".finding")
    assert finding.inner_text() == case.finding
    assert finding.bounding_box()["y"] < 300


def test_a_notebook_shows_it(case, show):
    frame = show(case._repr_html_()).frame_locator("iframe")
    assert frame.locator(".finding").inner_text() == case.finding


def test_the_page_can_be_repeated_from_itself(page, case, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("base.toml", "option.toml"):
        with page.expect_download() as saved:
            page.get_by_role("link", name=name).click()
        saved.value.save_as(name)
    status, out, _ = cli(*shlex.split(page.inner_text("pre"))[1:], "--workers", 1)
    assert (status, out) == (0, f"{case}\n")
    assert "Who gains and who loses" in (tmp_path / "case.html").read_text(encoding="utf-8")


def test_only_an_earlier_case_is_overwritten(case, tmp_path):
    case.save(file := tmp_path / "case.html")
    case.save(file)
    file.write_text("mine")
    with pytest.raises(md.ScenarioError, match="exists and is no business case"):
        case.save(file)
    assert file.read_text() == "mine"


def test_the_command_changes_the_option_or_both_plans(cli, tmp_path):
    line(service={"headway": 600}, demand__od=od(AB=600)).save(base := tmp_path / "base.toml")
    changes = "--set-both", "service.headway=400", "--set", "service.headway=200"
    status, out, _ = cli("compare", base, *changes, "--replications", 3, "--workers", 1)
    assert status == 0
    assert out.startswith("The option pays")
    assert "Time between trains: 200 s, instead of 400 s" in out
    assert "nothing to compare" in cli("compare", base)[2]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"name": "Other"}, []),
        ({"line.stations.1.position": 1200}, [("B, position", "1,000 m", "1,200 m")]),
        ({"signalling": "fixed-block"}, [("Signalling", "moving block", "fixed block")]),
        (
            {"demand.od": od(AB=90)},
            [("Demand, journeys between stations, A to B, rate", "60", "90")],
        ),
        (
            {"economics.value_of_time": 30},
            [("Value of an hour", "20 on average, log-normal (mean 20, sd 10)", "30")],
        ),
        (
            {"incidents": [{"kind": "closure", "station": "B", "start": 0, "duration": 60}]},
            [("Incidents, closure, B", "not given", "added")],
        ),
    ],
)
def test_differences_are_put_in_words(changes, expected):
    base = line(demand__od=od(AB=60))
    found = differences(base, base.replace(changes))
    assert [(each.what, each.base, each.option.partition(" (")[0]) for each in found] == expected


def test_another_timetable_is_first_described_by_its_trains_an_hour():
    base, option = (
        network("AB BC", network__stop_times=trips("Red", "ABC", range(0, 7200, headway)))
        for headway in (600, 300)
    )
    html = md.business_case(base, option, replications=1).html
    assert "<dd>The option plans 12 trains an hour instead of 6" in html
