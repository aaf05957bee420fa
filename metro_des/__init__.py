"""A discrete-event simulator of metro networks, from signalling to passengers' welfare.

The names here are the public interface. They are imported on first use, so that the command line
starts without loading pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from metro_des import plot
    from metro_des.analysis.allocation import allocate
    from metro_des.analysis.capacity import capacity
    from metro_des.business import BusinessCase, business_case
    from metro_des.errors import (
        DeadlockError,
        OrderError,
        PolicyError,
        ResultWarning,
        ScenarioError,
        ScenarioWarning,
    )
    from metro_des.experiments.calibrate import calibrate
    from metro_des.experiments.compare import compare
    from metro_des.experiments.observed.fit import fit_operations
    from metro_des.experiments.observed.validate import validate
    from metro_des.experiments.optimise import optimise
    from metro_des.experiments.replications import choose_replications
    from metro_des.experiments.sweep import sweep
    from metro_des.experiments.warmup import choose_warmup
    from metro_des.exporters.gtfs import to_gtfs
    from metro_des.importers.gtfs import from_gtfs
    from metro_des.planning.journey import plan_journey
    from metro_des.policies.admission import Admission, EntrySlots, GateRate, PlatformLimit
    from metro_des.policies.behaviour import AvoidsCrowds, Behaviour, GivesUp
    from metro_des.policies.control import (
        BackwardHeadway,
        Controller,
        EvenHeadway,
        ForwardHeadway,
        SelfOrganising,
        SimpleControl,
        Timetable,
        Watcher,
    )
    from metro_des.policies.driving import Kinematic
    from metro_des.policies.dwell import BoundedDwell, DoorFlowDwell, Dwell, FixedDwell
    from metro_des.policies.dwell_formulas import LamDwell, PuongDwell, WestonDwell
    from metro_des.policies.fixed_block import FixedBlock
    from metro_des.policies.gipps import Gipps
    from metro_des.policies.headway_dwell import HeadwayDwell
    from metro_des.policies.routing import ByTimetable, OptimalStrategies, Routing, ShortestPath
    from metro_des.policies.signalling import MovingBlock, Signalling
    from metro_des.policies.stopping import AllStops, Patterns, SkipStop, Stopping
    from metro_des.run import Run, Simulation, open_run, simulate
    from metro_des.run.appraise import Appraisal, appraise
    from metro_des.scenario import Scenario, load
    from metro_des.scenario.demand.flows import fit_od
    from metro_des.scenario.railway.distancing import distanced_capacity

_EXPORTS = {
    "analysis.allocation": "allocate",
    "analysis.capacity": "capacity",
    "business": "BusinessCase business_case",
    "errors": "DeadlockError OrderError PolicyError ResultWarning ScenarioError ScenarioWarning",
    "run.appraise": "Appraisal appraise",
    "experiments.calibrate": "calibrate",
    "experiments.compare": "compare",
    "experiments.observed.fit": "fit_operations",
    "experiments.observed.validate": "validate",
    "experiments.optimise": "optimise",
    "experiments.replications": "choose_replications",
    "experiments.sweep": "sweep",
    "experiments.warmup": "choose_warmup",
    "exporters.gtfs": "to_gtfs",
    "importers.gtfs": "from_gtfs",
    "planning.journey": "plan_journey",
    "policies.admission": "Admission EntrySlots GateRate PlatformLimit",
    "policies.behaviour": "AvoidsCrowds Behaviour GivesUp",
    "policies.control": (
        "BackwardHeadway Controller EvenHeadway ForwardHeadway SelfOrganising SimpleControl "
        "Timetable Watcher"
    ),
    "policies.driving": "Kinematic",
    "policies.dwell": "BoundedDwell DoorFlowDwell Dwell FixedDwell",
    "policies.dwell_formulas": "LamDwell PuongDwell WestonDwell",
    "policies.headway_dwell": "HeadwayDwell",
    "policies.gipps": "Gipps",
    "policies.fixed_block": "FixedBlock",
    "policies.routing": "ByTimetable OptimalStrategies Routing ShortestPath",
    "policies.signalling": "MovingBlock Signalling",
    "policies.stopping": "AllStops Patterns SkipStop Stopping",
    "run": "Run Simulation open_run simulate",
    "scenario": "Scenario load",
    "scenario.railway.distancing": "distanced_capacity",
    "scenario.demand.flows": "fit_od",
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names.split()}

__all__ = ["plot", *_HOMES]


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module("metro_des.plot")
    if name == "__version__":
        return import_module("importlib.metadata").version("metro-des")
    if name not in _HOMES:
        raise AttributeError(f"module 'metro_des' has no attribute {name!r}")
    return getattr(import_module(f"metro_des.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
