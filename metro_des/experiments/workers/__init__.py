"""Where the runs of an experiment are made: here, on this machine's cores, or on a cluster."""

from metro_des.experiments.workers.team import Team, assemble

__all__ = ["Team", "assemble"]
