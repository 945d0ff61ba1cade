"""Holding a twin at home under gravity, to see whether it falls, opens or diverges."""

from dataclasses import dataclass, field

import mujoco
import numpy as np

from ...model.robot import Robot
from ...model.variants import variant
from ...model.water import Water, own_water
from ...support.arrays import Array
from ...support.errors import SimulationError
from ...twin import Twin

HOLD_TIME = 1.0  # s
MOVE_TIME = 0.5  # s
DRIFT_TOLERANCE = 0.01  # of the robot's size
GAP_TOLERANCE = 0.002  # of the robot's size

_PERIOD = 0.05  # s
_MOVE_SHARE = 0.1  # of the way to a random pose
_LOOP_EQUALITIES = (int(mujoco.mjtEq.mjEQ_CONNECT), int(mujoco.mjtEq.mjEQ_WELD))


@dataclass
class Hold:
    """How a twin stood at home for a second, and then made a small move.

    Attributes:
        medium: "air" or "water".
        drift_m: how far any link strayed during the hold.
        gap_m: how far any loop came open.
        diverged: whether the simulation blew up.
        findings: a sentence for each of those that is over its tolerance.
    """

    medium: str
    drift_m: float = 0.0
    gap_m: float = 0.0
    diverged: bool = False
    findings: list[str] = field(default_factory=list)


def holds_at_home(robot: Robot, size: float) -> list[Hold]:
    """Try a robot of this length (m) in air, and in water unless it is dry. Its base is held."""
    robot = _with_fixed_base(robot)
    if robot.model.nv == 0:
        return []
    in_air = _hold(robot, None, size)
    water = own_water(robot.config)
    if water is None:
        return [in_air]
    in_water = _hold(robot, water, size)
    if in_air.findings and not in_water.findings:
        in_air.findings[-1] += ". It stands under water"
    return [in_air, in_water]


def _hold(robot: Robot, water: Water | None, size: float) -> Hold:
    hold = Hold("air" if water is None else "water")
    twin = Twin(robot, water, dt=_PERIOD)
    data = mujoco.MjData(robot.model)
    start = _landmarks(twin, data)
    drifts = np.zeros(len(start))
    nearby = robot.home + _MOVE_SHARE * (robot.random_poses(1)[0] - robot.home)
    try:
        for _ in range(round(HOLD_TIME / _PERIOD)):
            twin.step(robot.home)
            moved = np.linalg.norm(_landmarks(twin, data) - start, axis=-1).max(axis=1)
            drifts = np.maximum(drifts, moved)
            hold.gap_m = max(hold.gap_m, _gap(twin, data))
        for _ in range(round(MOVE_TIME / _PERIOD)):
            twin.step(nearby)
            hold.gap_m = max(hold.gap_m, _gap(twin, data))
    except SimulationError:
        hold.diverged = True
    hold.drift_m = float(drifts.max())

    if hold.diverged:
        hold.findings.append(
            f"The twin diverges in {hold.medium}, at or near its home pose: look for a damping, "
            "a stiffness or a mass that is far out of scale"
        )
    elif hold.drift_m > DRIFT_TOLERANCE * size:
        link = robot.model.body(int(np.argmax(drifts))).name
        hold.findings.append(
            f"The twin does not hold its home pose in {hold.medium}: {link!r} falls or drifts by "
            f"{hold.drift_m:.3g} m within {HOLD_TIME:g} s. A drive may be too weak, or a joint "
            "may have none"
        )
    if hold.gap_m > GAP_TOLERANCE * size:
        hold.findings.append(f"A loop of the twin opens by {hold.gap_m:.3g} m in {hold.medium}")
    return hold


def _landmarks(twin: Twin, data: mujoco.MjData) -> Array:
    """Return each body's origin and centre of mass (m), as bodies × 2 × 3."""
    data.qpos = twin.whole_qpos(0)
    mujoco.mj_kinematics(twin.robot.model, data)
    return np.stack([data.xpos, data.xipos], axis=1)


def _gap(twin: Twin, data: mujoco.MjData) -> float:
    """Return the greatest distance (m) between two points that a loop should hold together."""
    model = twin.robot.model
    loops = np.flatnonzero(np.isin(model.eq_type, _LOOP_EQUALITIES))
    if not len(loops):
        return 0.0
    data.qpos = twin.whole_qpos(0)
    mujoco.mj_fwdPosition(model, data)
    owners = data.efc_id[: data.ne]
    # The first three rows of a connect or a weld are those of its position.
    shifts = [data.efc_pos[: data.ne][owners == loop][:3] for loop in loops]
    return max(float(np.linalg.norm(shift)) for shift in shifts)


def _with_fixed_base(robot: Robot) -> Robot:
    """Return a floating robot without its free joint, which is the first of an imported model."""
    model = robot.model
    if not model.njnt or model.jnt_type[0] != mujoco.mjtJoint.mjJNT_FREE:
        return robot

    def fix(spec: mujoco.MjSpec) -> None:
        for key in spec.keys:
            spec.delete(key)
        spec.delete(spec.joints[0])
        spec.nkey = 0
        if model.njnt > 1:
            spec.add_key(name="home", qpos=robot.qpos(robot.home)[7:])

    return variant(robot, fix)
