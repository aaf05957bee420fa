"""What a new user asks of the replay, in a real browser."""

import re
from itertools import pairwise

import pytest
from lines import breakdown, line, od, people, two_way
from networks import network, service
from pages import SETTLED, click, find, seek

import metro_des as md

pytestmark = pytest.mark.slow

PHONE = {"width": 390, "height": 720}
TRAIN = "trainNumbered({})".format
IS_IN_VIEW = """thing => {
    const view = $("#view").getBoundingClientRect();
    const picture = $("#names, .strip").getBoundingClientRect();
    const [x, y] = [picture.left + eval(thing).at[0], picture.top + eval(thing).at[1]];
    return $("#view").contains(document.elementFromPoint(x, y)) && view.top < y && y < view.bottom;
}"""


@pytest.fixture(scope="module")
def cross():
    """Red runs A-X-C-D-E. Blue's two branches, from N and from M, meet at X and go on to S."""
    lines = service("AXCDE", 200, "Red"), service("NXS", 400, "Blue"), service("MXS", 400, "Blue")
    one_track = {"kind": "single-line", "between": ["C", "E"], "start": 2000, "duration": 900}
    keys = {
        "demand__od": od(AE=600, XS=2000, NS=300, MS=300, XE=500, EA=100),
        "incidents": [
            {"kind": "breakdown", "between": ["A", "X"], "start": 600, "duration": 400},
            one_track,
        ],
    }
    return md.simulate(network("AX XC CD DE NX MX XS", *lines, clock="08:00", **keys))


@pytest.fixture(scope="module")
def cross_html(cross):
    return cross.replay().html


@pytest.fixture
def page(show, cross_html):
    return show(cross_html)


@pytest.fixture(scope="module")
def victoria_html(victoria):
    return md.simulate(victoria.replace({"incidents": [breakdown(22, 1200, 300)]})).replay().html


def rows_of(page, heading):
    table = page.locator("#story table", has=page.get_by_role("columnheader", name=heading))
    return [row.locator("td").all_text_contents() for row in table.locator("tr").all()[1:]]


def test_the_view_follows_a_chosen_train(page, cross):
    train = cross.state(100).trains.query("line == 'Red'").train.iloc[0]
    seek(page, 100)
    find(page, str(train))
    for _ in range(4):
        page.get_by_role("button", name="Zoom in").click()
    page.select_option("#speed", "300")
    page.get_by_role("button", name="Play").click()
    for time in range(200, 600, 100):
        page.wait_for_function(f"state.time > {time}")
        assert page.evaluate(IS_IN_VIEW, TRAIN(train))


def test_a_line_is_shown_alone_with_a_way_back(page):
    lines = "[...new Set(picture.trainsInView.map(each => each.place.line.name))].sort()"
    seek(page, 300)
    page.get_by_role("button", name="Blue").click()
    assert page.evaluate(lines) == ["Blue"]
    assert sorted(page.evaluate("picture.inView.map(each => each.name)")) == list("MNSX")
    page.get_by_role("button", name="All lines").click()
    page.get_by_role("button", name="Show all").click()
    page.evaluate(SETTLED)
    assert page.evaluate(lines) == ["Blue", "Red"]


def test_the_largest_circle_and_every_name_open_their_station(page):
    seek(page, 990)
    x, y, radius = page.evaluate("[...run.stations[1].at, run.stations[1].swell]")
    assert radius > 20
    around = [[x + radius * a / 4, y + radius * b / 4] for a in range(-2, 3) for b in range(-2, 3)]
    names = page.evaluate("points => points.map(at => picture.thingAt(at).name)", around)
    assert names.count("X") >= 20
    for name in "XAE":
        boxes = dict(page.evaluate("[...picture.names.boxes].map(([own, box]) => [own.name, box])"))
        page.locator("#names").click(position={"x": boxes[name][0] + 3, "y": boxes[name][1] + 7})
        assert page.text_content("h2") == name


def test_the_list_the_tip_and_a_station_agree_with_the_runs_tables(page, cross):
    seek(page, 990)
    state = cross.state(990)
    waiting = state.platforms.groupby("station").waiting.sum().sort_values(ascending=False)
    page.get_by_role("button", name="Busiest").click()
    assert rows_of(page, "Waiting") == [[name, f"{n:,}"] for name, n in waiting.items() if n]
    assert rows_of(page, "Aboard")[0][2] == str(state.trains.load.max())
    x, y = page.evaluate("run.stations[1].at")
    page.locator("#names").hover(position={"x": x + 9, "y": y + 9})
    assert page.get_by_role("tooltip").text_content() == f"X: {waiting['X']} waiting"
    page.get_by_role("link", name="X", exact=True).click()
    shown = [int(each.split()[0]) for each in page.locator("h3 .number").all_text_contents()]
    assert sum(shown) == waiting["X"]
    calls = cross.calls.query("station == 'X' and departure <= 990").sort_values("arrival")[-3:]
    expected = (
        calls[["train", "alighted", "boarded", "left_behind"]].astype(str).to_numpy().tolist()
    )
    done = [[row[1].split()[0], *row[2:]] for row in rows_of(page, "Arrived") if "…" not in row]
    assert done[:3] == expected[::-1]


def test_a_stations_history_has_axes_and_a_name_of_its_own_for_each_platform(page):
    find(page, "X")
    names = page.locator("#story .platform").all_text_contents()
    assert {"Red to C", "Blue to S (from N)"} <= set(names)
    assert "Blue to S (from M)" in page.evaluate("state.chosen.platforms.map(each => each.name)")
    labels = page.locator(".history").first.locator("text").all_text_contents()
    assert labels[0] == "0"
    assert labels[2:] == ["08:00", "08:30", "09:00"]


def test_an_incident_on_a_map_says_where_it_is_and_leads_there(page, cross):
    began = cross.events.query("event == 'breakdown'").iloc[0]
    seek(page, began.time + 200)
    notice = page.locator("#incidents a")
    assert re.fullmatch(
        rf"Train {began.train} broke down at 08:1\d:\d\d between (A and X|X and A), for 6 min 40 s",
        notice.text_content(),
    )
    notice.click()
    assert "because it has broken down" in page.text_content("#story")
    assert page.evaluate(IS_IN_VIEW, TRAIN(began.train))


def test_a_line_lists_only_its_own_incidents(page):
    page.get_by_role("button", name="Red").click()
    assert len(rows_of(page, "Incidents")) == 2
    page.get_by_role("button", name="Blue").click()
    assert "Incidents" not in page.text_content("#story")


def test_single_line_working_is_drawn_and_trains_say_that_they_wait_for_it(page, cross):
    wait = cross.waits().query("kind == 'single-line'").nlargest(1, "lost").iloc[0]
    seek(page, wait.departure - 10)
    find(page, f"train {wait.train}")
    assert f"waiting for {wait.waited_for} (Train {wait.held_by})" in page.text_content("#story")
    assert "Single-line working between C and E from 08:33:20, for 15 min" in page.text_content(
        "#incidents"
    )
    is_red = """() => {
        const [c, d] = ["C", "D"].map(name => run.stations.find(each => each.name === name).at);
        const copy = new OffscreenCanvas(12, 12).getContext("2d");
        copy.drawImage($("#trains"), ...c.map((at, axis) => Math.round(6 - (at + d[axis]) / 2)));
        const pixels = copy.getImageData(0, 0, 12, 12).data;
        return pixels.some((value, n) => n % 4 === 3 && value === 0x60);
    }"""
    assert page.evaluate(is_red)
    seek(page, 100)
    assert not page.evaluate(is_red)


def test_a_line_has_one_rail_where_its_track_is_single(show):
    scenario = two_way(
        0, 1000, 2000, service={"headway": 600}, **{"line.stations.0.link_tracks": 1}
    )
    page = show(md.simulate(scenario).replay().html)
    seek(page, 650)
    assert page.locator(".single").count() == 1
    assert page.evaluate("picture.middle") in page.evaluate("run.trains.map(each => each.at?.[0])")


class HoldsAtB(md.Controller):
    def hold(self, view):
        return 45 * (view.station == "B")


def test_a_held_train_says_until_when(show):
    page = show(md.simulate(two_way(0, 1000, 2000, control=HoldsAtB())).replay().html)
    seek(page, 120)
    click(page, TRAIN(0))
    assert "standing at B, because it is held until +0:02:35" in page.text_content("#story")


def test_each_train_in_a_queue_can_be_seen_and_chosen(show, victoria_html):
    page = show(victoria_html)
    page.get_by_label("Go to a time").fill("00:24:10")
    page.keyboard.press("Enter")
    assert page.inner_text("#heading").split()[-3:] == ["+0:24:10into", "the", "run"]
    assert page.text_content("#incidents") == (
        "Train 22 broke down at +0:20:00 between Green Park and Oxford Circus, for 5 min"
    )
    boxes = [page.locator(f"[data-train='{n}'] .body").bounding_box() for n in (22, 23, 24)]
    assert all(a["y"] + a["height"] <= b["y"] for a, b in pairwise(boxes))
    for number in (22, 23, 24):
        click(page, TRAIN(number))
        assert page.text_content("h2") == f"Train {number}"
    assert "waiting for the train ahead (Train 23)" in page.text_content("#story")


def test_a_train_that_has_finished_shows_its_calls_and_one_person_is_singular(show):
    page = show(
        md.simulate(line(0, 1000, 2000, demand__passengers=people((500, "AB")))).replay().html
    )
    seek(page, 600)
    find(page, "train 0")
    assert [row[1] for row in rows_of(page, "Arrived")] == list("CBA")
    page.get_by_role("link", name="A", exact=True).click()
    assert "1 is waiting" in page.text_content("#story")


def test_a_time_is_typed_stepped_and_shared(page):
    jump = page.get_by_label("Go to a time")
    typed = {"0815": "08:15:00", "600 s": "08:10:00", "8:20": "08:20:00", "9:30": "08:20:00"}
    for text, clock in (typed | {"08.20.30": "08:20:30"}).items():
        jump.fill(text)
        jump.press("Enter")
        assert page.text_content("#clock") == clock
    page.locator("#time").press("ArrowRight")
    page.get_by_label("Forward ten seconds").click()
    page.get_by_role("button", name="Red").click()
    find(page, "D")
    page.wait_for_function("location.hash === '#t=08:20:41&line=Red&station=D'")
    page.reload()
    assert [page.text_content(each) for each in ("#clock", "h2", "[aria-pressed=true]")] == [
        "08:20:41",
        "D",
        "Red",
    ]


def test_the_keyboard_alone_chooses_and_closes(page):
    seek(page, 900)
    page.get_by_role("combobox", name="Find").focus()
    for key in ["ArrowDown"] * 4 + ["Enter"]:
        page.keyboard.press(key)
    assert page.text_content("h2") == "C"
    for key in ("Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    assert page.text_content("h2").startswith("Train")
    page.keyboard.press("Escape")
    assert page.locator("#story").is_hidden()


def test_a_link_keeps_the_focus_while_the_run_plays(page):
    seek(page, 900)
    find(page, "X")
    page.get_by_role("button", name="Play").click()
    page.locator("#story a").first.focus()
    page.wait_for_function("state.time > 925")
    assert page.evaluate("document.activeElement.matches('#story a')")


def test_on_a_phone_the_story_covers_nothing_and_starts_at_its_top(page):
    page.set_viewport_size(PHONE)
    page.evaluate(SETTLED)
    seek(page, 1500)
    for name in "XS":
        find(page, name)
        assert page.evaluate("story.scrollTop") == 0
        page.evaluate("story.scrollTop = 200")
    page.keyboard.press("Escape")
    lowest = "highest(run.stations, 1, each => each.at[1])[0]"
    name = page.evaluate(f"{lowest}.name")
    click(page, lowest)
    page.evaluate(SETTLED)
    assert page.evaluate(IS_IN_VIEW, "state.chosen")
    story, zoom = (page.locator(each).bounding_box() for each in ("#story", "#zoom"))
    assert zoom["y"] + zoom["height"] <= story["y"]
    assert (page.text_content("h2"), page.evaluate("document.body.scrollWidth")) == (name, 390)


def test_london(cli, show, tmp_path):
    file = tmp_path / "london.html"
    assert cli("run", "london", "--set", "learning.days=0", "--replay", file)[0] == 0
    assert file.stat().st_size < 10_000_000
    page = show(file.read_text(encoding="utf-8"))
    names = page.evaluate(
        "run.platforms.filter(each => each.lines.length).map(each => each.station + each.name)"
    )
    assert len(set(names)) == len(names) > 500
    seek(page, 9000)
    assert page.evaluate(
        "picture.names.boxes.has(highest(picture.inView, 1, each => each.swell)[0])"
    )
    find(page, "holborn")
    page.locator("#story tr", has_text="Central").first.get_by_role("link").click()
    page.select_option("#speed", "300")
    page.get_by_role("button", name="Play").click()
    for clock in ("08:40", "08:55"):
        page.wait_for_function(f"clock.textContent > '{clock}'")
        assert page.evaluate(IS_IN_VIEW, "state.chosen")
    page.set_viewport_size(PHONE)
    assert page.evaluate("[run.end - run.start, document.body.scrollWidth]") == [10_800, 390]
