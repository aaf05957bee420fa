"""The track of one run, with its signals and platforms."""

import simpy

from metro_des.engine.track.platforms import build_platforms
from metro_des.engine.track.room import ration_room
from metro_des.engine.track.tracks import Track
from metro_des.planning.layout import Layout
from metro_des.policies.signalling import Signalling


class PermanentWay:
    """A layout as SimPy resources."""

    def __init__(self, env: simpy.Environment, layout: Layout, signalling: Signalling) -> None:
        self.env, self._layout = env, layout
        self.signals = signalling.install(env, [track.extent for track in layout.tracks])
        self.platforms = build_platforms(env, layout)
        self.tracks = [Track(env, plan) for plan in layout.tracks]
        for track, plan in zip(self.tracks, layout.tracks, strict=True):
            track.feeders = [self.tracks[number] for number in plan.feeders]

    def ration_room(self, keep_back: float) -> None:
        """Keep trains off tracks that they would lock. Drivers stop `keep_back` short of a tail."""
        ration_room(self.env, self._layout, self.tracks, self.signals, keep_back)
