"""Giving a vehicle that has no tether the one that its task needs."""

from ...twin import Robot
from ...twin.model.config import Line

LENGTH = 25.0  # m
SEGMENTS = 6  # few, because the tether is a large part of the cost of a step
ANCHOR_SITE = "task:anchor"
EYE_SITE = "task:eye"


def tethered(robot: Robot) -> Robot:
    """Return the vehicle on a tether from the surface astern. One that has lines keeps those."""
    if robot.config.lines:
        return robot
    from ...twin.cad.mounting.tether import FIGURES, Tether  # the importer is slow to load

    tether = Tether(robot, LENGTH, anchor=None)
    spec = robot.spec.copy()
    spec.worldbody.add_site(name=ANCHOR_SITE, pos=tether.anchor, group=4)
    spec.body(robot.base_link).add_site(name=EYE_SITE, pos=tether.eye, group=4)
    ends = {"name": "tether", "start": ANCHOR_SITE, "end": EYE_SITE, "length": LENGTH}
    line = Line.model_validate(FIGURES | ends | {"segments": SEGMENTS})
    return type(robot)(spec, robot.config.model_copy(update={"lines": (line,)}), robot.folder)
