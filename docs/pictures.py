"""Make the manual's pictures again. It needs the extra "test" and Chromium.

python docs/pictures.py
"""

import os
import re
import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import metro_des as md

DOCS = Path(__file__).resolve().parent
os.chdir(DOCS / "pictures")
names: dict[str, object] = {}
for manual in ("exploring.md", "capacity.md", "energy.md"):
    text = (DOCS / "guides" / manual).read_text("utf-8")
    for example in re.findall(r"```python\n(.*?)```", text, re.S):
        exec(example, names)

section = {"kind": "suspension", "line": "Victoria", "between": ["Victoria", "Warren Street"]}
london = md.load("london").replace({"incidents": [section | {"start": "08:00", "duration": 1800}]})
with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
    md.simulate(london).replay("08:00", "09:00").save(file := Path(folder) / "replay.html")
    browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
    page = browser.new_page(viewport={"width": 1200, "height": 680})
    page.goto(file.as_uri())
    page.evaluate("""
        const station = run.stations.find(each => each.name === "Bond Street");
        picture.camera.look(picture.pointOf(station), 2.6);
        show(run.start + 1200);
    """)
    page.screenshot(path="london-replay.png")

    today = md.load("victoria-two-way")
    money = {"capital_cost": 60e6, "periods_per_year": 500, "currency": "£"}
    md.business_case(today, today.replace({"service.headway": 90}), **money).save(file, force=True)
    page = browser.new_page(viewport={"width": 900, "height": 1130})
    page.goto(file.as_uri())
    page.screenshot(path="business-case.png")
