"""Small networks for tests. Unless changed: 100 m trains, 20 m/s, 1 m/s², 20 s dwells.

A link of 1,000 m then takes 70 s, and a train that starts from a stand is 100 m on after √200 s.
"""

import metro_des as md

MOVING, FIXED = md.MovingBlock(), md.FixedBlock(block_length=500)


def links(*pairs, length=1000, **columns):
    """Rows of `links` from pairs such as "AB"."""
    return [{"origin": a, "destination": b, "length": length, **columns} for a, b in pairs]


def service(stations, headway=300, line=None, **columns):
    """A row of `services` over stations such as "ABC". Its line is named after them."""
    return {"line": line or stations, "stations": "|".join(stations), "headway": headway, **columns}


def once(stations, start=0, **columns):
    """A service of one train, one way."""
    return service(stations, 3600, start=start, end=start + 1, one_way=True, **columns)


def network(track, *services, **changes):
    """A scenario of an hour. `network__turnaround` stands for `network.turnaround`."""
    rows = links(*track.split()) if isinstance(track, str) else track
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    tables = {key: changes.pop(f"network.{key}", None) for key in ("stop_times", "lines")}
    keys = {"links": rows, "services": list(services) or None, **tables}
    sections = {key: changes.pop(key) for key in ("train", "clock") if key in changes}
    return md.Scenario.from_dict({"duration": 3600, "network": keys, **sections}).replace(changes)


def times(run, line, column="arrival"):
    """The times of a line's calls, in order."""
    return run.calls.query("line == @line").sort_values("arrival")[column].tolist()
