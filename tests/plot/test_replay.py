"""The replay, in a real browser."""

import sys

import pytest
from lines import breakdown, line, od, two_way
from networks import links, network, service
from pages import click, find, seek

import metro_des as md

SHOWN = """[...document.querySelectorAll('.train')].filter(t => t.style.display != 'none')
    .map(t => [+t.dataset.train, +t.dataset.position, +t.dataset.load,
               t.getBoundingClientRect().y])"""


@pytest.mark.parametrize("name", ["victoria", "victoria-two-way", "mexico-city"])
def test_seeking_shows_the_trajectories_loads_and_queues(show, name):
    run = md.simulate(md.load(name).replace({"warmup": 0, "duration": 1500}))
    page, paths = show(run.replay().html), run.trajectories().set_index(["time", "train"]).position
    for time in (1234, 7, 1500):
        seek(page, time)
        trains, positions, loads, _ = zip(*page.evaluate(SHOWN), strict=True)
        assert list(trains) == paths[time].index.tolist()
        assert positions == pytest.approx(paths[time].tolist(), abs=0.05)
        assert list(loads) == run.state(time).trains.load.tolist()
        queues = page.locator(".waiting").all_text_contents()
        assert list(map(int, queues)) == run.state(time).platforms.waiting.tolist()


def test_it_plays_pauses_and_stops_at_the_end(show):
    page = show(md.simulate(line(0, 9000, duration=400, clock="07:00")).replay().html)
    drawn_at = page.evaluate(SHOWN)[0][3]
    page.get_by_role("button", name="Play").click()
    page.wait_for_function("time.value > 30")
    page.get_by_role("button", name="Pause").click()
    paused = page.evaluate(SHOWN)
    assert paused[0][3] < drawn_at
    page.wait_for_timeout(200)
    assert page.evaluate(SHOWN) == paused
    page.select_option("#speed", "300")
    page.get_by_role("button", name="Play").click()
    page.wait_for_function("time.value == 400 && play.textContent == 'Play'")
    assert page.text_content("#clock") == "07:06:40"


def test_it_works_inside_a_notebooks_output_and_names_stay_text(show):
    name = '</script><b id="x">"&amp;'
    replay = md.simulate(line(name=name, **{"line.stations.0.name": name})).replay()
    frame = show(replay._repr_html_()).frame_locator("iframe")
    assert (
        frame.locator(".station").first.text_content() == frame.locator("h1").text_content() == name
    )
    assert frame.locator("#x").count() == 0


def test_the_command_writes_a_victoria_hour_in_under_5_mb(cli, tmp_path):
    page = tmp_path / "replay.html"
    assert cli("run", "victoria", "--replay", page)[0] == 0
    assert 50_000 < page.stat().st_size < 5_000_000
    assert cli("run", "victoria", "--set", "duration=60", "--replay", page)[0] == 0
    assert (
        cli("run", "victoria", "--replay", page, "--replay-from", "0:50", "--replay-to", 3300)[0]
        == 0
    )
    assert '"start":3000.0,"end":3300.0' in page.read_text(encoding="utf-8")
    page.write_text("mine")
    assert (cli("run", "victoria", "--replay", page)[0], page.read_text()) == (2, "mine")


def test_a_turning_train_is_drawn_and_a_phone_keeps_the_size_of_the_text(show):
    """It comes off the running line at 110 s, and may start back at 270 s."""
    page = show(md.simulate(two_way(0, 1000, turnaround=200)).replay().html)
    height = page.locator(".station").first.bounding_box()["height"]
    page.set_viewport_size({"width": 360, "height": 640})
    page.wait_for_function("document.querySelector('.strip').width.baseVal.value <= 360")
    assert page.locator(".station").first.bounding_box()["height"] == height
    seek(page, 200)
    page.locator(".turning").click()
    assert "turning" in page.text_content("#story")
    assert not page.evaluate(SHOWN)


def test_a_page_that_cannot_hold_the_whole_window_says_so(show, monkeypatch):
    run = md.simulate(line(service={"headway": 100}))
    run.replay()
    monkeypatch.setattr(sys.modules["metro_des.plot.replay.data"], "_MOST_PIECES", 60)
    assert "The first 20 of 60 minutes" in show(run.replay().html).text_content("footer")


NASTY = "<script>alert(1)</script>"


@pytest.fixture(scope="module")
def fork():
    track = links(("N", NASTY), ("S", NASTY), (NASTY, "E"))
    services = (service([end, NASTY, "E"], line=f"<b>{end}") for end in "NS")
    closure = {"kind": "closure", "station": NASTY, "start": 900, "duration": 100}
    keys = {"incidents": [closure, breakdown(2, 1200, 100)], "demand__od": od(NE=900, ES=300)}
    return md.simulate(network(track, *services, duration=1800, clock="08:00", **keys))


def test_the_map_has_each_train_on_its_link_and_tells_its_story(show, fork):
    page, state = show(fork.replay().html), fork.state(655)
    seek(page, 655)
    at = {
        s["name"]: s["at"] for s in page.evaluate("run.stations.map(({name, at}) => ({name, at}))")
    }
    for train in state.trains.itertuples():
        own = f"run.trains.find(each => each.number == {train.train})"
        share = (train.position / 1000 * (1 - 2 * train.direction)) % 1 or bool(train.station)
        if train.speed:
            ends = zip(at[train.origin], at[train.destination], strict=True)
            expected = [a + share * (b - a) for a, b in ends]
            assert page.evaluate(f"{own}.at") == pytest.approx(expected, abs=20)
    fullest = state.trains.loc[state.trains.load.idxmax()]
    click(page, f"run.trains.find(each => each.number == {fullest.train})")
    assert page.text_content("h2") == f"Train {fullest.train}, <b>N"
    assert f"{fullest.load} are aboard" in page.text_content("#story")
    find(page, "N")
    waiting = state.platforms.query("station == 'N'").waiting.sum()
    assert f"{waiting} are waiting" in page.text_content("#story")


def test_names_on_the_map_stay_text_and_incidents_are_announced(show, fork):
    page = show(fork.replay()._repr_html_()).frames[1]
    seek(page, 950)
    assert page.locator("#incidents li").all_text_contents() == [
        f"{NASTY} is closed from 08:15:00, for 100 s"
    ]
    assert page.text_content("#clock") == "08:15:50"
    click(page, "run.stations[1]")
    assert page.text_content("h2") == NASTY
    assert (page.locator("script").count(), page.locator("b").count()) == (2, 0)


def test_the_map_zooms_about_the_pointer_and_pans(show, fork):
    page = show(fork.replay().html)
    before, box = (
        page.evaluate("run.stations.map(s => s.at)"),
        page.locator("#names").bounding_box(),
    )
    x, y = before[1][0] + box["x"], before[1][1] + box["y"]
    page.mouse.move(x, y)
    page.mouse.wheel(0, -400)
    page.wait_for_function("picture.camera.zoom > 2 && !picture.isStale")
    assert page.evaluate("run.stations[1].at") == pytest.approx(before[1], abs=3)
    page.mouse.down()
    page.mouse.move(x + 50, y)
    page.mouse.up()
    page.wait_for_function(f"Math.abs(run.stations[1].at[0] - {before[1][0] + 50}) < 4")
    assert page.locator("#story").is_hidden()
