"""Robots, their kinematics and dynamics, and their simulated twins."""

from .cables.rig import CableRig, CableState
from .errors import (
    CannotHoldError,
    FieldrigError,
    HardwareError,
    InputError,
    RefusedError,
    SetupError,
    SimulationError,
    SingularityWarning,
)
from .folder import load_robot
from .ik import Solution
from .plant import JointState, Plant
from .robot import Robot
from .twin import Twin
from .water import Water, Waves

__all__ = [
    "CableRig",
    "CableState",
    "CannotHoldError",
    "FieldrigError",
    "HardwareError",
    "InputError",
    "JointState",
    "Plant",
    "RefusedError",
    "Robot",
    "SetupError",
    "SimulationError",
    "SingularityWarning",
    "Solution",
    "Twin",
    "Water",
    "Waves",
    "load_robot",
]
