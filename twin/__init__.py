"""Robots, their kinematics and dynamics, and their simulated twins."""

from ..assets.former_paths import keep_former_paths
from .collision.motion import Verdict, check_motion
from .collision.planning.planner import plan_motion
from .collision.workcell import Workcell
from .equipment import announce_equipment
from .equipment.cable_rig.rig import CableRig, CableState
from .kinematics.ik import Solution
from .model.folder import load_robot
from .model.mixer import Mixer
from .model.paths import FloatingPath, JointPath, read_path
from .model.robot import Robot
from .model.water import Water, Waves
from .physics.force_model import ForceModel, Setup, register_force
from .physics.force_state import ForceState, Loads
from .physics.sensors import SensorReadings
from .physics.snapshot import Snapshot
from .physics.thrusters import Thrusters
from .plant import BaseState, JointState, Plant
from .support.contract import ContractError
from .support.doubts import Doubt
from .support.errors import (
    CannotHoldError,
    FieldrigError,
    FieldrigWarning,
    HardwareError,
    InputError,
    NoWayError,
    RefusedError,
    SetupError,
    SimulationError,
    SingularityWarning,
)
from .support.schema import Figures
from .twin import Twin
from .validation.check import Check, closed_form
from .validation.force_contract import check_force

__all__ = [
    "BaseState",
    "CableRig",
    "CableState",
    "CannotHoldError",
    "Check",
    "ContractError",
    "Doubt",
    "FieldrigError",
    "FieldrigWarning",
    "Figures",
    "FloatingPath",
    "ForceModel",
    "ForceState",
    "HardwareError",
    "InputError",
    "JointPath",
    "JointState",
    "Loads",
    "Mixer",
    "NoWayError",
    "Plant",
    "RefusedError",
    "Robot",
    "SensorReadings",
    "Setup",
    "SetupError",
    "SimulationError",
    "SingularityWarning",
    "Snapshot",
    "Solution",
    "Thrusters",
    "Twin",
    "Verdict",
    "Water",
    "Waves",
    "Workcell",
    "check_force",
    "check_motion",
    "closed_form",
    "load_robot",
    "plan_motion",
    "read_path",
    "register_force",
]

announce_equipment()
keep_former_paths()
