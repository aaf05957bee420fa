"""The replay, in a real browser."""

import shutil

import pytest
from lines import line

import metro_des as md

SHOWN = """[...document.querySelectorAll('.train')].filter(t => t.style.display != 'none')
    .map(t => [+t.dataset.train, +t.dataset.position, +t.dataset.load,
               t.getBoundingClientRect().y])"""


@pytest.fixture(scope="module")
def browser():
    path = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if path is None:
        pytest.skip("there is no Chromium on the PATH, so the replay is not tested in a browser")
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path)


@pytest.fixture
def show(browser, tmp_path):
    """Open a page with no network. Any error or request of its own fails the test."""
    page, problems = browser.new_context(offline=True).new_page(), []
    page.on("pageerror", lambda event: problems.append(event))
    page.on("request", lambda request: request.url.startswith("file:") or problems.append(request))

    def opened(text):
        (tmp_path / "page.html").write_text(text, encoding="utf-8")
        page.goto((tmp_path / "page.html").as_uri())
        return page

    yield opened
    page.context.close()
    assert not problems


def seek(page, time):
    page.evaluate(f"time.value = {time}; time.dispatchEvent(new Event('input'))")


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
    assert paused[0][3] > drawn_at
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
    page.write_text("mine")
    assert (cli("run", "victoria", "--replay", page)[0], page.read_text()) == (2, "mine")
