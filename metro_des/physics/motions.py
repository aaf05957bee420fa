"""Where each train of a run is at any time. Nothing ticks: positions are worked out."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from metro_des.arrays import longer, new_rows
from metro_des.compiled import Tables
from metro_des.physics import motion as kernels
from metro_des.physics.motion import MOST_IN_ONE_ZONE, PLAN, STANDING, Piece, Pieces, Plans


class Motions:
    """The motions of all the trains of one run. Their table of plans is also the record of them."""

    def __init__(self, expected_plans: int = 2048) -> None:
        self.tables = Tables(
            Plans(
                used=np.zeros(2, np.int64),
                latest=np.full(256, -1, np.int32),
                plans=new_rows(expected_plans, PLAN),
                pieces=np.empty((expected_plans, 4)),
            )
        )
        self.follow = self.tables.bind(kernels.follow)
        self.drive_flat_out = self.tables.bind(kernels.drive_flat_out)
        self.known: dict[int, tuple[int, int, Sequence[Piece]]] = {}
        """The rows of each free run by its id, with the run itself so that it keeps that id."""
        self._count = 0

    def begin(self, time: float, position: float) -> "Motion":
        """Give a new motion, of a train that stands at a position from a time on."""
        latest = self.tables.arrays.latest
        if self._count == len(latest):
            self.tables.replace("latest", np.append(latest, np.full_like(latest, -1)))
        motion, self._count = Motion(self, self._count, time), self._count + 1
        motion.follow_run(time, position, STANDING)
        return motion

    def add(self, pieces: Pieces) -> tuple[int, int]:
        """Put some pieces into the table, and give the start and the end of their rows."""
        self.make_rows(len(pieces))
        table = self.tables.arrays
        first = table.used.item(1)
        table.used[1] = end = first + len(pieces)
        table.pieces[first:end] = pieces
        return first, end

    def make_rows(self, pieces: int = MOST_IN_ONE_ZONE) -> None:
        """Make sure of rows for one more plan and so many more pieces, since a kernel cannot."""
        table = self.tables.arrays
        plans_used, pieces_used = table.used.tolist()
        if plans_used == len(table.plans):
            self.tables.replace("plans", longer(table.plans, plans_used, 2 * plans_used + 1))
        if pieces_used + pieces > len(table.pieces):
            more = np.empty((2 * (pieces_used + pieces), 4))
            more[:pieces_used] = table.pieces[:pieces_used]
            self.tables.replace("pieces", more)


class Motion:
    """The path of a train's head during one stay on the running line, in seconds and metres."""

    __slots__ = ("_all", "began", "number", "safe_for", "state")

    def __init__(self, motions: Motions, number: int, began: float) -> None:
        self._all, self.number, self.began = motions, number, began
        self.state = partial(motions.tables.bind(kernels.state), number)
        """The function from a time within the present plan to the head's position and speed."""
        self.safe_for = partial(motions.tables.bind(kernels.safe_for), number)
        """The function from a distance and a rate of braking to the last moment to brake."""

    @property
    def planned(self) -> float:
        """The time at which the train took up its present plan."""
        table = self._all.tables.arrays
        return float(table.plans["start"].item(table.latest.item(self.number)))

    def follow(self, time: float, position: float, pieces: Pieces) -> None:
        """From `time` on, move as `pieces` say, counting from `position`."""
        first, end = self._all.add(pieces)
        self._all.follow(self.number, time, position, first, end)

    def follow_run(self, time: float, position: float, run: Sequence[Piece]) -> None:
        """Follow pieces that many plans share, such as a free run. They are stored only once."""
        motions = self._all
        if (rows := motions.known.get(id(run))) is None:
            rows = motions.known[id(run)] = *motions.add(run), run
        while not motions.follow(self.number, time, position, rows[0], rows[1]):
            motions.make_rows()

    def drive_flat_out(
        self, up: float, down: float, time: float, allowed: float, limit: float, is_restricted: bool
    ) -> tuple[float, float, int]:
        """Take the quickest way to a stand at a `limit`, as the kernel of this name describes."""
        drive, number = self._all.drive_flat_out, self.number
        while not (driven := drive(number, up, down, time, allowed, limit, is_restricted))[2]:
            self._all.make_rows()
        return driven

    def stands(self, time: float) -> bool:
        """Tell whether the train has come to rest at the end of its plan."""
        return self._all.tables.bind(kernels.stands)(self.number, time)

    def time_at(self, position: float) -> float:
        """Give the time at which the present plan reaches `position`, or else infinity."""
        return self._all.tables.bind(kernels.time_at)(self.number, position, False)

    def time_passed(self, position: float) -> float:
        """Give the time at which the head reached `position` or will do so, or else infinity."""
        return self._all.tables.bind(kernels.time_at)(self.number, position, True)

    def position_then(self, time: float) -> float:
        """Give the head's position at any earlier `time`, or its first if that is too early."""
        return self._all.tables.bind(kernels.position_then)(self.number, time)
