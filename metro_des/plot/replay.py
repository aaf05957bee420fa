"""A run as one HTML page that plays it. The page needs no other file and no network."""

import html
import json
import os
import textwrap
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from metro_des.analysis.occupancy import train_occupancy
from metro_des.analysis.trajectories import piece_ends
from metro_des.errors import ScenarioError
from metro_des.plot.style import RunLike, only_line
from metro_des.plot.trains import window
from metro_des.tables import replacing

_SAMPLES = 3600

_MARK = '<meta name="generator" content="metro_des replay">'


class Replay:
    """A page that shows itself in a notebook. `html` is its text."""

    def __init__(self, run: RunLike, start: float | None, end: float | None) -> None:
        shown = window(run.scenario, start, end, longest=3 * 3600)
        data = json.dumps(_data(run, *shown), separators=(",", ":"))
        page = files("metro_des.plot").joinpath("replay.html").read_text(encoding="utf-8")
        # No name may end the script element that holds the data.
        self.html = page.replace("/*RUN*/", data.replace("<", "\\u003c"))

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the page. It replaces an earlier replay, and any other file only if `force`."""
        check_destination(Path(path), force)
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        with replacing(Path(path)) as draft:
            draft.write_text(self.html, encoding="utf-8")

    def __repr__(self) -> str:
        return f"<Replay of {len(self.html) / 1e6:.1f} MB: show it in a notebook, or save(path)>"

    def _repr_html_(self) -> str:
        frame = 'title="Replay" sandbox="allow-scripts" style="width:100%;height:800px;border:0"'
        return f'<div><iframe {frame} srcdoc="{html.escape(self.html)}"></iframe></div>'


def check_destination(path: Path, force: bool) -> None:
    """Refuse to overwrite what is not a replay."""
    if path.is_dir():
        raise ScenarioError(f"{path} is a folder; name a file, such as replay.html")
    if path.exists() and not force:
        with path.open("rb") as file:
            if _MARK.encode() not in file.read(300):
                raise ScenarioError(f"{path} exists and is no replay; name another, or use --force")


def _data(run: RunLike, start: float, end: float) -> dict[str, Any]:
    scenario, log, line = run.scenario, run.record.log, only_line(run.scenario)
    step = max((end - start) / _SAMPLES, 1.0)
    times = start + step * np.arange((end - start) // step + 1)
    move, ends = log["move"], piece_ends(log)
    columns = (
        move["time"],
        ends,
        move["position"],
        move["speed"],
        move["acceleration"],
        move["direction"],
    )
    shown = (ends > start) & (move["time"] <= end)
    pieces, owner = np.column_stack(columns)[shown], move["train"][shown]
    pieces = np.column_stack([pieces[:, :3].round(3), pieces[:, 3:].round(5)])
    trains = []
    for number, loads in train_occupancy(log).groupby("train"):
        if (own := owner == number).any():
            load = loads["load"].to_numpy()[
                np.maximum(loads["time"].searchsorted(times, "right") - 1, 0)
            ]
            trains.append(
                {"number": int(number), "pieces": pieces[own].tolist(), "load": _changes(load)}
            )
    return {
        "title": textwrap.shorten(scenario.description, 100, placeholder="…")
        or scenario.name
        or "Replay",
        "start": start,
        "end": end,
        "step": step,
        "clock": scenario.resolved.zero,
        "stations": [{"name": s.name, "position": s.position} for s in line.stations],
        "loop": line.length,
        "twoWay": line.layout == "two-way",
        "trainLength": scenario.train.length,
        "capacity": scenario.train.capacity,
        "trains": trains,
        "platforms": [
            {
                "station": p.station,
                "direction": p.direction,
                "waiting": _changes(p.headcount.at(times)),
            }
            for p in run.record.platforms
        ],
    }


def _changes(samples: Any) -> list[list[int]]:
    """Pairs of a sample's number and its value, for only those that differ from the last."""
    changed = np.flatnonzero(np.diff(samples, prepend=-1))
    pairs: list[list[int]] = np.column_stack([changed, samples[changed]]).tolist()
    return pairs
