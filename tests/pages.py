"""Opening a page in a real browser, and working a replay."""

import shutil

import pytest

# The page notices its size in its first frame, and fits the picture to it in the next.
SETTLED = "async () => { for (const _ of [1, 2, 3]) await new Promise(requestAnimationFrame); }"


@pytest.fixture(scope="module")
def browser():
    path = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if path is None:
        pytest.skip("there is no Chromium on the PATH, so no page is tested in a browser")
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path)


@pytest.fixture
def show(browser, tmp_path):
    """Open a page with no network. Any error or request of its own fails the test."""
    page, problems = browser.new_context(offline=True).new_page(), []
    page.on("pageerror", lambda event: problems.append(event))
    page.on("console", lambda message: problems.append(message.text))
    page.on("request", lambda request: request.url.startswith("file:") or problems.append(request))

    def opened(text):
        (tmp_path / "page.html").write_text(text, encoding="utf-8")
        page.goto((tmp_path / "page.html").as_uri())
        page.evaluate(SETTLED)
        return page

    yield opened
    page.context.close()
    assert not problems


def seek(page, time):
    page.evaluate(f"time.value = {time}; time.dispatchEvent(new Event('input'))")


def click(page, thing):
    """Click the middle of a train or a station in a replay, given as a JavaScript expression."""
    x, y = page.evaluate(f"{thing}.at")
    page.locator("#names, .strip").click(position={"x": x, "y": y})


def find(page, text):
    page.get_by_role("combobox", name="Find").fill(text)
    page.get_by_role("combobox", name="Find").press("Enter")
