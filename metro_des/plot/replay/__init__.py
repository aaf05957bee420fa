"""A run as one HTML page that plays it. The page needs no other file and no network."""

import html
import json
import os
import re
from importlib.resources import files
from pathlib import Path

from metro_des.plot.replay.data import replay_data
from metro_des.plot.style import RunLike
from metro_des.tables.writer import write_page

MARK = "replay"


class Replay:
    """A page that plays a run, and shows itself in a notebook. `html` is its text."""

    def __init__(self, run: RunLike, start: float | str | None, end: float | str | None) -> None:
        known = replay_data(run, start, end)
        self.note: str = known["note"]
        """Which part of the measured window it has, if it could not hold it all."""
        data = json.dumps(known, separators=(",", ":"), allow_nan=False)
        page = re.sub(r"/\*include (\S+)\*/", lambda found: _part(found[1]), _part("page.html"))
        # No name may end the script element that holds the data.
        self.html = page.replace("/*RUN*/", data.replace("<", "\\u003c"))

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the page. It replaces an earlier replay, and any other file only if `force`."""
        write_page(Path(path), self.html, MARK, force)

    def __repr__(self) -> str:
        return f"<Replay of {len(self.html) / 1e6:.1f} MB: show it in a notebook, or save(path)>"

    def _repr_html_(self) -> str:
        frame = 'title="Replay" sandbox="allow-scripts" style="width:100%;height:800px;border:0"'
        return f'<div><iframe {frame} srcdoc="{html.escape(self.html)}"></iframe></div>'


def _part(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")
