"""An appraisal in about a dozen lines that anyone can read."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from metro_des.analysis.record import Record
from metro_des.arrays import Array
from metro_des.events.journeys import STAYED_HOME
from metro_des.run.appraise import Appraisal
from metro_des.run.doubts import platform_name
from metro_des.tables.facts import Facts

_Rows = Iterator[tuple[str, str]]


def overview(result: Appraisal) -> str:
    """Give the main results under plain headings, without those that do not apply."""
    record, measures = result.run.record, result.accounts.measures
    sections = {
        "Passengers": _of_passengers(record, measures),
        "Trains": _of_trains(record, measures),
        "Money, in the currency of the fare": _of_money(measures),
    }
    facts = (Facts(heading, dict(rows)) for heading, rows in sections.items())
    parts = [each.as_text(width=18) for each in facts if each.rows]
    return "\n".join([*parts, *_of_lines(result)])


def _minutes(seconds: float) -> str:
    return f"{seconds / 60:,.1f} min"


def _per_cent(share: float) -> str:
    return "under 0.1%" if 0 < share < 0.001 else f"{share:.{int(0 < share < 0.1)}%}"


def _of_passengers(record: Record, measures: Mapping[str, float]) -> _Rows:
    if not measures["passengers"]:
        return
    at_home = np.count_nonzero(record.counted.in_window & (record.journeys.status == STAYED_HOME))
    others = {"did not arrive": measures["undelivered"], "stayed at home": at_home}
    counts = [f"{measures['travellers']:,.0f} made"]
    counts += [f"{count:,.0f} {what}" for what, count in others.items() if count]
    if measures["share_changing"] > 0:
        counts.append(f"{_per_cent(measures['share_changing'])} change trains")
    yield "Journeys", "; ".join(counts)
    if not math.isnan(measures["mean_journey_time"]):
        # Those who never boarded count in the mean journey, but not in the mean ride.
        wait, walk = measures["mean_wait"], measures["mean_walk"]
        times = {
            "waiting": wait,
            "riding": measures["mean_journey_time"] - wait - walk,
            "walking": walk,
        }
        spent = [f"{_minutes(seconds)} {what}" for what, seconds in times.items() if seconds > 1e-6]
        yield "Mean journey", f"{_minutes(measures['mean_journey_time'])}: {', '.join(spent)}"
    if measures["share_denied"] > 0:
        yield (
            "Left behind",
            f"{_per_cent(measures['share_denied'])} by a full train{_most_left(record)}",
        )
    if measures["max_on_platform"]:
        start, end = record.scenario.warmup, record.scenario.end
        worst = max(record.platforms, key=lambda each: each.headcount.most(start, end))
        place = platform_name(record.log.layout, worst.number)
        yield "Fullest platform", f"{measures['max_on_platform']:,.0f} waiting at {place}"
    if measures["max_load"]:
        yield "Fullest train", _fullest_train(record)


def _calls_in_window(record: Record) -> Array:
    log, scenario = record.log, record.scenario
    return np.flatnonzero(
        (log["depart"]["time"] >= scenario.warmup) & (log["arrive"]["time"] < scenario.end)
    )


def _most_left(record: Record) -> str:
    log, calls = record.log, _calls_in_window(record)
    left = np.bincount(log["arrive"]["platform"][calls], log["close-doors"]["count"][calls])
    return f", most at {platform_name(log.layout, int(left.argmax()))}" if left.any() else ""


def _fullest_train(record: Record) -> str:
    log, calls = record.log, _calls_in_window(record)
    load, path = log["depart"]["count"][calls], log["arrive"]["path"][calls]
    share = load / log.layout.of_trains("capacity")[path]
    worst = int(np.lexsort((-load, -share))[0])
    line = f" ({log.layout.lines[log.layout.paths[path[worst]].line]})" * log.layout.is_network
    station = log.stations[log["arrive"]["station"][calls[worst]]]
    return f"{load[worst]:,} aboard, {share[worst]:.0%} of its places, leaving {station}{line}"


def _of_trains(record: Record, measures: Mapping[str, float]) -> _Rows:
    ran, planned = (measures[f"{key}_trains_per_hour"] for key in ("delivered", "planned"))
    work = f"{measures['fleet']:,.0f} in service, running {measures['car_km']:,.0f} car-km"
    if len(record.log.layout.lines) == 1:
        yield "Service", f"{ran:.1f} an hour, of {planned:.1f} planned; {work}"
    else:
        yield "Service", work + (f"; {ran / planned:.0%} of the plan ran" if planned else "")
    if "punctuality" in measures and not math.isnan(measures["punctuality"]):
        yield "On time", f"{measures['punctuality']:.1%} of calls are at most a minute late"
    elif not math.isnan(measures["mean_headway"]):
        bunched = f"; {_per_cent(measures['share_bunched'])} bunched" * (
            measures["share_bunched"] > 0
        )
        spread = f"give or take {measures['headway_sd']:,.0f} s"
        yield "Headway", f"{_minutes(measures['mean_headway'])}, {spread}{bunched}"
    if "energy" in measures:
        text = f"{measures['energy']:,.0f} kWh, at up to {measures['peak_power'] / 1e6:,.1f} MW"
        reused = f"; {measures['share_reused']:.0%} of regenerated energy is used"
        yield "Energy", text + reused * (measures["energy_regenerated"] > 0)


def _of_money(measures: Mapping[str, float]) -> _Rows:
    if measures["revenue"] or measures["operating_cost"]:
        outcome = "profit" if measures["profit"] >= 0 else "loss"
        sums = f"{measures['revenue']:,.0f} in revenue, {measures['operating_cost']:,.0f} in costs"
        yield "Operator", f"{sums}: a {outcome} of {abs(measures['profit']):,.0f}"
    if measures["infection_cost"]:
        cases = f"{measures['expected_cases']:,.3g} expected cases"
        yield "Infection", f"{measures['infection_cost']:,.0f}, for {cases}"


def _of_lines(result: Appraisal) -> Iterator[str]:
    """Give a table with a row for each line of a network."""
    if not result.run.record.log.layout.is_network:
        return
    table, trains = result.run.line_summary(), result.run.record.log.layout.trains
    columns = {
        "Trains an hour": [
            f"{row.delivered_trains_per_hour:.1f} of {row.planned_trains_per_hour:.1f}"
            for row in table.itertuples()
        ]
    }
    if table["rides"].any():
        columns |= {
            "Rides": [f"{rides:,}" for rides in table["rides"]],
            "Mean wait": [_minutes(each) if each == each else "-" for each in table["mean_wait"]],
            "Fullest": [
                f"{n / t.capacity:.0%}" for n, t in zip(table["max_load"], trains, strict=True)
            ],
        }
    if table["share_denied"].gt(0).any():
        columns["Left behind"] = [_per_cent(each) for each in table["share_denied"].fillna(0)]
    names = ["Lines", *(f"  {name}" for name in table["line"])]
    cells = [[name.ljust(max(18, *map(len, names))) for name in names]]
    for header, values in columns.items():
        width = max(map(len, [header, *values]))
        cells.append([each.rjust(width) for each in (header, *values)])
    yield from map("  ".join, zip(*cells, strict=True))
