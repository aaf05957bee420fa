"""The energy that trains used, for the motion and the loads that the log has."""

import math
from functools import cached_property
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from metro_des.analysis.calls import trip_numbers
from metro_des.analysis.supply import Supply
from metro_des.analysis.trajectories import MOST_SAMPLES, piece_ends
from metro_des.arrays import Array, group_rows, labels
from metro_des.errors import FieldError, bad
from metro_des.events import EventLog
from metro_des.physics import energy
from metro_des.physics.energy import JOULES_PER_KWH, Efforts, Flows

_MOST_STEPS = 5_000_000
"""Trains share energy in steps of a second, unless all the lines together would then have more."""
_NO_FORCE = 0.002
"""Newtons for each kilogram. Pieces of constant acceleration follow a coasting train this well."""


class _Watts(NamedTuple):
    """The mean power of each line, in rows, in each step of time."""

    drawn: Array
    regenerated: Array
    reused: Array
    """The regenerated power that other trains of the line took at the same time."""

    @property
    def net(self) -> Array:
        """The power that the line took from its supply."""
        return np.asarray(self.drawn - self.reused)


class Energy:
    """The energy of a run. It leaves out trains that have no mass."""

    def __init__(self, log: EventLog, supply: Supply) -> None:
        self._log, self._supply, self._layout = log, supply, log.layout
        self._has_mass = np.array([train.mass is not None for train in log.layout.trains])
        """Whether each line's trains have a mass."""

    @cached_property
    def efforts(self) -> Efforts:
        """The efforts of all the pieces of motion in their order, with one for each stand."""
        move, paths = self._log["move"], self._layout.paths
        seconds = piece_ends(self._log) - move["time"]
        load = np.append(self._log["depart"]["count"], 0)[self._last_call]
        parts = [Efforts(np.zeros(0, int), *np.zeros((5, 0)))]
        for path, rows in zip(paths, group_rows(move["path"], len(paths)), strict=True):
            if (stock := path.train.stock) is not None:
                own = energy.efforts(
                    stock.empty,
                    path.terrain,
                    load=load[rows] * path.train.passenger_mass,
                    position=move["position"][rows] * path.sense,
                    speed=move["speed"][rows],
                    rate=move["acceleration"][rows],
                    seconds=seconds[rows],
                )
                parts.append(own._replace(piece=rows[own.piece]))
        joined = Efforts._make(map(np.concatenate, zip(*parts, strict=True)))
        order = np.argsort(joined.piece, kind="stable")
        return Efforts._make(column[order] for column in joined)

    def is_coasting(self, train: int, times: Array) -> Array:
        """Tell at which of some times a train that has a mass ran without motors or brakes."""
        move, efforts = self._log["move"], self.efforts
        own = np.flatnonzero(move["train"][efforts.piece] == train)
        starts = move["time"][efforts.piece[own]] + efforts.after[own]
        rows = own[(starts.searchsorted(times, "right") - 1).clip(0)]
        mass = self._layout.of_trains("mass")[move["path"][efforts.piece[rows]]]
        return np.asarray(
            (abs(efforts.force[rows]) < _NO_FORCE * mass) & (efforts.metres[rows] > 0)
        )

    def of_runs(self) -> pd.DataFrame:
        """Give a row for each run between two stops, by train and then time."""
        self._require_mass()
        log, arrive, efforts = self._log, self._log["arrive"], self.efforts
        kwh, size = efforts.force * efforts.metres / JOULES_PER_KWH, len(arrive["time"]) + 1
        pulling, braking, metres = (
            np.bincount(self._last_call[efforts.piece] + 1, each, size)[1:]
            for each in (kwh.clip(min=0), -kwh.clip(max=0), efforts.metres)
        )
        order = np.argsort(arrive["train"], kind="stable")
        ran = (np.diff(arrive["train"][order]) == 0) & (metres[order[:-1]] > 0)
        left, came = order[:-1][ran], order[1:][ran]
        path, departure = arrive["path"][left], log["depart"]["time"][left]
        seconds = arrive["time"][came] - departure
        efficiency, regeneration, auxiliary = (each[path] for each in self._electrics)
        return pd.DataFrame(
            {
                "train": arrive["train"][left].astype(np.int64),
                "trip": trip_numbers(log)[left],
                "line": log.lines(path),
                "origin": log.names(arrive["station"][left]),
                "destination": log.names(arrive["station"][came]),
                "departure": departure,
                "running_time": seconds,
                "wheel": pulling[left],
                "drawn": pulling[left] / efficiency + auxiliary * seconds / JOULES_PER_KWH,
                "regenerated": braking[left] * regeneration + 0.0,
                "load": log["depart"]["count"][left].astype(np.int64),
            }
        )

    def power(self, step: float) -> pd.DataFrame:
        """Give each line's mean watts in each step, from when the first train came to the last."""
        self._require_mass()
        if isinstance(step, bool) or not isinstance(step, Real) or not 0 < step < np.inf:
            raise bad("step", step, "must be a number of seconds above 0")
        lines, log = np.flatnonzero(self._has_mass), self._log
        first = math.floor(log["move"]["time"].min(initial=0.0) / step)
        steps = math.ceil(log["withdraw"]["time"].max(initial=0.0) / step) - first
        if (rows := steps * len(self._has_mass)) > MOST_SAMPLES:
            raise bad("step", step, f"gives {rows:,} rows; the limit is {MOST_SAMPLES:,}")
        watts = self._watts(first * step, (first + steps) * step, steps)
        columns = watts._asdict() | {"power": watts.net}
        return pd.DataFrame(
            {
                "line": labels(self._layout.lines, np.repeat(lines, steps)),
                "time": np.tile((first + np.arange(steps)) * float(step), len(lines)),
                **{name: values[lines].ravel() for name, values in columns.items()},
            }
        )

    def measures(self) -> dict[str, float]:
        """Give the measures of all the lines together in the window; none without a mass."""
        if not self._has_mass.any():
            return {}
        totals = (each.sum(axis=0, keepdims=True) for each in self._in_window)
        return {name: float(value[0]) for name, value in _measures(*totals).items()}

    def by_line(self) -> dict[str, Array]:
        """Give the same measures for each line. They are NaN for a line without a mass."""
        found = _measures(*self._in_window) if self._has_mass.any() else {}
        return {name: np.where(self._has_mass, values, np.nan) for name, values in found.items()}

    @cached_property
    def _in_window(self) -> tuple[Array, Array]:
        """For each line: its kWh of each kind of `_Watts`, and its net watts in each step."""
        kwh, net = np.zeros((len(self._has_mass), 3)), []
        for start, end, share in (each for each in self._supply.periods if each[1] > each[0]):
            steps = min(math.ceil(end - start), _MOST_STEPS // len(kwh))
            watts = self._watts(start, end, steps)
            kwh += share * np.mean(watts, axis=2).T * (end - start) / JOULES_PER_KWH
            net.append(watts.net[:, : math.ceil(share * steps)])
        return kwh, np.hstack(net)

    def _watts(self, start: float, end: float, steps: int) -> _Watts:
        """Give the means over some steps. Whatever their length, trains meet second by second."""
        lines, step = len(self._has_mass), (end - start) / max(steps, 1)
        parts = max(min(math.ceil(step - 1e-9), _MOST_STEPS // max(lines * steps, 1)), 1)
        joules = np.zeros((lines * steps * parts, 4))
        if steps:
            energy.add_by_step(self._flows, start, step / parts, steps * parts, joules)
        reused = np.minimum(joules[:, energy.WANTED], joules[:, energy.OFFERED])
        sums = joules[:, energy.DRAWN], joules[:, energy.REGENERATED], reused
        return _Watts._make(
            each.reshape(lines, steps, parts).sum(axis=2) / (step or 1) for each in sums
        )

    @cached_property
    def _flows(self) -> Flows:
        move, efforts = self._log["move"], self.efforts
        piece, path = efforts.piece, move["path"][efforts.piece]
        efficiency, regeneration, auxiliary = (each[path] for each in self._electrics)
        newtons = efforts.force * np.where(efforts.force > 0, 1 / efficiency, regeneration)
        start = move["time"][piece] + efforts.after
        # Lights and heating stay on while a train stands, turns, or waits for its next trip.
        stands = self._supply.in_service_until[piece] - start
        return Flows(
            train=move["train"][piece],
            line=self._layout.of_paths("line")[path],
            start=start,
            seconds=np.where(efforts.metres > 0, efforts.seconds, stands),
            watts=newtons * efforts.speed,
            growth=newtons * move["acceleration"][piece],
            auxiliary=auxiliary,
        )

    @cached_property
    def _electrics(self) -> list[Array]:
        """The efficiency, the regeneration and the auxiliary power of each path's train."""
        keys = ("efficiency", "regeneration", "auxiliary_power")
        return [self._layout.of_trains(key).astype(float) for key in keys]

    @cached_property
    def _last_call(self) -> Array:
        """For each piece of motion, the call that its train last left; or -1 before its first."""
        move, train, left = (
            self._log["move"],
            self._log["arrive"]["train"],
            self._log["depart"]["time"],
        )
        order = np.argsort(train, kind="stable")
        # Complex numbers sort by their real part first.
        first = (move["train"] + 1j * move["time"]).searchsorted((train + 1j * left)[order])
        call = np.repeat(np.append(-1, order), np.diff(first, prepend=0, append=len(move["time"])))
        return np.where(np.append(train, -1)[call] == move["train"], call, -1)

    def _require_mass(self) -> None:
        if not self._has_mass.any():
            raise FieldError("train.mass", "is required for energy: the empty train's kilograms")


def _measures(kwh: Array, net: Array) -> dict[str, Array]:
    drawn, regenerated, reused = kwh.T
    share = np.divide(reused, regenerated, out=np.full(len(kwh), np.nan), where=regenerated > 0)
    return {
        "energy": drawn - reused,
        "energy_drawn": drawn,
        "energy_regenerated": regenerated,
        "share_reused": share,
        "peak_power": net.max(axis=1),
    }
