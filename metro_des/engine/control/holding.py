"""Turning a controller's answer into a hold."""

from metro_des.engine.railway import Railway
from metro_des.policies.behaviour import Process
from metro_des.policies.control import Situation, holds


def hold(railway: Railway, view: Situation) -> Process:
    """Keep a train at its platform for as long as the controller asks."""
    if railway.finished:
        return
    for seconds in holds(railway.plan.rules.control, view):
        yield railway.env.timeout(seconds)
        if railway.finished:
            return
