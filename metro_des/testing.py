"""The engine's invariants, as assertions for your own scenarios and policies.

Each takes a run and raises `AssertionError` naming the train or passenger, the place and the time.
They read the event log alone, so they check the engine rather than repeat it.
"""

import numpy as np
import pandas as pd

from metro_des.analysis.trajectories import advance, piece_ends
from metro_des.policies.signalling import FixedBlock, MovingBlock
from metro_des.run import Run, simulate
from metro_des.scenario.incidents import SlowOrder

__all__ = [
    "assert_capacity",
    "assert_first_come_first_served",
    "assert_invariants",
    "assert_motion",
    "assert_no_overtaking",
    "assert_passengers_accounted_for",
    "assert_reproducible",
    "assert_separation",
]

_SLACK = 1e-3
"""Metres, m/s or seconds allowed for rounding."""


def assert_invariants(run: Run) -> None:
    """Every assertion in this module that takes no second run."""
    assert_motion(run)
    assert_separation(run)
    assert_no_overtaking(run)
    assert_capacity(run)
    assert_first_come_first_served(run)
    assert_passengers_accounted_for(run)


def assert_motion(run: Run) -> None:
    """Trains move without jumps and within the speed limits, and stand where they call."""
    scenario, log, move = run.scenario, run._log, run._log["move"]
    lap, sense = scenario.line.length, 1 - 2 * move["direction"]
    ends = piece_ends(log)
    distance, speed = advance(log, np.arange(len(ends)), ends)
    jump = np.roll(move["position"], -1) - move["position"] - sense * distance
    jump = (jump + lap / 2) % lap - lap / 2 if lap else jump
    continues = (np.diff(move["train"], append=-1) == 0) & (np.roll(move["time"], -1) == ends)
    wrong = continues & (np.maximum(abs(jump), abs(np.roll(move["speed"], -1) - speed)) > _SLACK)
    _refuse(run, pd.DataFrame(dict(move))[wrong], "train {train:.0f} jumps after {where}")

    points = run.trajectories()
    allowed = np.full(len(points), scenario.train.max_speed)
    limits = [(k.start, k.end, k.speed, -np.inf, np.inf) for k in scenario.line.speed_limits]
    # A temporary limit holds once a train at top speed has had time to notice it and brake.
    notice = scenario.train.max_speed / scenario.train.braking
    notice += 2 * getattr(scenario.driving, "reaction_time", 0)
    orders = [incident for incident in scenario.incidents if isinstance(incident, SlowOrder)]
    limits += [(*order.between, order.speed, order.start + notice, order.end) for order in orders]
    for start, end, top, since, until in limits:
        beyond = np.where(points["direction"], end - points["position"], points["position"] - start)
        beyond = beyond % lap if lap else beyond
        within = (beyond >= 0) & (beyond < end - start + scenario.train.length)
        within &= points["time"].between(since, until).to_numpy()
        allowed[within] = np.minimum(allowed[within], top)
    too_fast = points.assign(allowed=allowed)[points["speed"] > allowed + _SLACK]
    _refuse(run, too_fast, "train {train:.0f} runs at {speed:.2f}, not {allowed:g} m/s, {where}")


def assert_separation(run: Run, step: float = 1.0) -> None:
    """At every `step` seconds, each train is as far behind the next as its signalling demands.

    Under moving block it can stop the safety distance short of the tail ahead. Under fixed block
    it can stop short of the block which that tail is in, so no block ever holds two trains.
    """
    scenario, signalling = run.scenario, run.scenario.signalling
    train, lap = scenario.train, scenario.line.length
    points = run.trajectories(step)
    points["along"] = points["position"] * (1 - 2 * points["direction"])
    points = points.sort_values(["direction", "time", "along"])
    together = points.groupby(["direction", "time"])
    points["ahead"], head = together["train"].shift(-1), together["along"].shift(-1)
    if lap:
        points["ahead"] = points["ahead"].fillna(together["train"].transform("first"))
        head = head.fillna(together["along"].transform("first") + lap)
    limit = (head - train.length).to_numpy()
    if isinstance(signalling, MovingBlock):
        limit = limit - signalling.safety_distance
    elif isinstance(signalling, FixedBlock):
        edges = np.array(signalling.edges(scenario.line._extent(train.length)))
        edges = np.concatenate([edges - lap, edges, edges + lap]) if lap else edges
        starts = [
            np.append(-np.inf, e)[e.searchsorted(limit + _SLACK)] for e in (edges, -edges[::-1])
        ]
        limit = np.where(np.isnan(limit), np.nan, np.where(points["direction"], *starts[::-1]))
    points["over"] = points["along"] + points["speed"] ** 2 / (2 * train.braking) - limit
    message = "train {train:.0f} is {over:.2f} m too close behind train {ahead:.0f} {where}"
    _refuse(run, points[points["over"] > _SLACK].sort_values("time"), message)


def assert_no_overtaking(run: Run) -> None:
    """Trains that run between the same two stations arrive in the order in which they left."""
    calls = run.calls
    after = calls.groupby("train")[["station", "arrival", "direction"]].shift(-1)
    links = calls.assign(to=after["station"], time=after["arrival"])
    links = links[after["direction"] == calls["direction"]].sort_values("departure", kind="stable")
    before = links.groupby(["station", "to"])[["train", "time"]].shift()
    passed = links.assign(ahead=before["train"])[links["time"] < before["time"]]
    message = "train {train} overtakes train {ahead:.0f} from {station} to {to} by {time:.1f} s"
    _refuse(run, passed, message)


def assert_capacity(run: Run) -> None:
    """No train carries more than its capacity, and loads agree with who got on and off."""
    calls, capacity = run.calls, run.scenario.train.capacity
    aboard = (calls["boarded"] - calls["alighted"]).groupby(calls["train"]).cumsum()
    where = "train {train} leaves {station} at {departure:.1f} s with {load} aboard"
    _refuse(run, calls[calls["load"] > capacity], f"{where}, over its {capacity} places")
    _refuse(run, calls.assign(sum=aboard)[calls["load"] != aboard], where + ", not {sum}")


def assert_first_come_first_served(run: Run) -> None:
    """Nobody boards before an earlier passenger for the same journey who wanted that train."""
    people, let_go = run.itineraries, run._log["let-go"]["passenger"]
    people = people[people["status"].isin(["completed", "waiting"])]
    people = people.sort_values("arrival", kind="stable")
    people = people.assign(boarding=people["boarding"].fillna(np.inf))
    wanted = people["boarding"].mask(people["passenger"].isin(let_go), -np.inf)
    latest = wanted.groupby([people["origin"], people["destination"]]).cummax()
    _refuse(
        run,
        people[people["boarding"] < latest],
        "passenger {passenger} boards train {train} at {origin} at {boarding:.1f} s, "
        "ahead of someone who came earlier",
    )


def assert_passengers_accounted_for(run: Run) -> None:
    """Everyone has one outcome, and whoever boards is set down later by the same train."""
    log, people = run._log, run.itineraries
    who = "passenger {passenger} from {origin} at {arrival:.1f} s "
    outcomes = pd.Series(np.concatenate([log[k]["passenger"] for k in ("board", "give-up")]))
    twice = people["passenger"].duplicated() | people["passenger"].isin(
        outcomes[outcomes.duplicated()]
    )
    _refuse(run, people[twice], who + "has two outcomes")
    rode = people[people["status"] == "completed"]
    in_order = (rode["wait"] >= 0) & (rode["in_vehicle"] > 0) & (rode["boarding"] < log.end)
    _refuse(
        run, rode[~in_order], who + "boards at {boarding:.1f} s and alights at {alighting:.1f} s"
    )
    left = pd.Series(log["arrive"]["train"][log["alight"]["call"]], log["alight"]["passenger"])
    _refuse(run, rode[rode["passenger"].map(left) != rode["train"]], who + "leaves another train")
    arrive = log["arrive"]
    counted = np.bincount(log["alight"]["call"], minlength=len(arrive["time"]))
    calls = pd.DataFrame({**arrive, "station": log.names(arrive["station"]), "counted": counted})
    message = "train {train} sets down {count} at {station} at {time:.1f} s, but {counted} alight"
    _refuse(run, calls[counted != arrive["count"]], message)


def assert_reproducible(run: Run) -> None:
    """Simulating the run's scenario and seed gives the same events every time.

    A policy that keeps state on its class, or draws its own random numbers, fails this.
    """
    first, second = (simulate(run.scenario, run.seed).events for _ in range(2))
    shared = min(len(first), len(second))
    differs = first.index[:shared].isin(first[:shared].compare(second[:shared]).index)
    if differs.any() or len(first) != len(second):
        row = first.iloc[int(differs.argmax()) if differs.any() else shared - 1]
        raise AssertionError(
            f"two runs with seed {run.seed} part at {row['time']:.1f} s, at the event "
            f"{row['event']!r} of train {row['train']} at {row['station']}"
        )


def _refuse(run: Run, offenders: pd.DataFrame, message: str) -> None:
    """Fail with `message`, filled in from the first offending row, if there is one."""
    if offenders.empty:
        return
    row = offenders.iloc[0].to_dict()
    if "position" in row:
        near = min(run.scenario.line.stations, key=lambda s: abs(s.position - row["position"]))
        row["where"] = f"at {row['position']:.0f} m, near {near.name}, at {row['time']:.1f} s"
    more = f" (and {len(offenders) - 1:,} more)" if len(offenders) > 1 else ""
    raise AssertionError(message.format(**row) + more)
