"""Sizing drives, and rating the robot's lift, from its limits and inertias."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..model.config import GRAVITY
from ..model.robot import Robot
from ..model.water import Water
from ..support.arrays import Array
from ..twin import Twin
from .description import Description

DEFAULT_SPEED = 1.0  # rad/s; a slide crosses its range in four seconds
RAMP_TIME = 0.2  # s to full speed, where the effort allows
FULL_LOAD_DEFLECTION = (
    0.006  # rad; a slide's is a sixth of this times the robot's size, at the tool
)
LEAST_BANDWIDTH = 40.0  # rad/s
DAMPING_RATIO = 0.8
ROTOR_SHARE = 0.1  # of the joint's mean inertia
LOAD_SHARE = 0.2  # of the moving mass: what a drive is sized to carry
CURRENT = 0.5  # m/s that a drive of unknown strength is sized to work in
USABLE_EFFORT = 0.7  # of the limit; the rest is kept for drag and acceleration
_POSES = 256
_LEAST_LEVER = 1e-6  # A joint with a shorter lever does not move the tool.
_LEAST_LIFTING_SHARE = 0.01  # A joint that moves the tool more level than this lifts nothing.
_SLUGGISH = 5.0  # rad/s: the least bandwidth of a sound servo
_MOST_SAG = 0.05  # of a radian, or of a slide's travel: the most that a sound servo sags


class _Loads(NamedTuple):
    """What a robot's drives must move, found over random poses.

    Attributes:
        inertias: the inertia at each joint, as poses × joints.
        weights: the greatest effort with which each joint holds the robot's own weight.
        levers: the greatest speed of the tool for unit speed of each joint.
        lifting_levers: the same, of its rise alone.
        moving_mass: the mass (kg) of the links that move.
        added_mass_factor: the factor by which water increases that mass.
        quadratic_drag: the sum of the moving hulls' drag (N·s²/m²).
        size: the robot's length (m).
    """

    inertias: Array
    weights: Array
    levers: Array
    lifting_levers: Array
    moving_mass: float
    added_mass_factor: float
    quadratic_drag: float
    size: float


def size_drives(
    sketch: Description, robot: Robot, kept: list[str]
) -> tuple[list[dict[str, Any]], float]:
    """Return a `[[joints]]` table for each driven joint, and the lift (kg) at full reach.

    The drives named in `kept` will not be replaced, so nothing is said of them.
    """
    given = {link.joint.name: link.joint.drive for link in sketch.links if link.joint}
    loads = _loads(sketch, robot)
    tables: list[dict[str, Any]] = []
    lift = 2 * LOAD_SHARE * loads.moving_mass
    limited_by = "two fifths of the moving mass"
    for index, name in enumerate(robot.joint_names):
        known = dict(given[name])
        if "stiffness" in known and name not in kept:
            sketch.warnings += _drop_soft_gains(known, robot, index, loads)
        drive = _completed_drive(known, robot, index, loads)
        estimated = [key for key in drive if key not in known]
        tables.append({"name": name, **drive, "estimate": estimated})

        effort = drive["max_effort"]
        spare = _spare_effort(drive, loads.weights[index])
        if (spare < 0 or _is_stuck(drive)) and name not in kept:
            sketch.warnings.append(_overload(sketch, robot, index, drive, loads.weights[index]))
        if loads.lifting_levers[index] > _LEAST_LIFTING_SHARE * loads.levers[index] + _LEAST_LEVER:
            usable = spare - (1 - USABLE_EFFORT) * effort
            liftable = max(usable, 0.0) / (GRAVITY * loads.lifting_levers[index])
            if liftable < lift:
                lift = liftable
                limited_by = f"what {name} has to spare"

    fresh = [table for table in tables if table["name"] not in kept]
    for key, what in (("max_effort", "Effort limit"), ("max_speed", "Speed limit")):
        if unknown := [table for table in fresh if key in table["estimate"]]:
            figures = ", ".join(f"{table['name']} {table[key]:.3g}" for table in unknown)
            sketch.guesses.append(f"{what}, unknown or given as zero: {figures}")
    if fresh:
        sketch.guesses.append("Gains, acceleration limits and rotor inertias: from the inertias")
        sketch.guesses.append(f"Lift at full reach: {lift:.3g} kg, {limited_by}")
    return tables, lift


def _loads(sketch: Description, robot: Robot) -> _Loads:
    model = robot.model
    q = robot.random_poses(_POSES)
    moving_mass = float(model.body_mass[model.body_weldid != 0].sum())
    hulls = [link.hull for link in sketch.links if link.hull and model.body(link.name).weldid[0]]
    if sketch.dry:
        hulls = []
    added_mass = sum(max(hull.get("added_mass", [0])) for hull in hulls)
    tool_rates = robot.jacobian(q)[:, :3]
    return _Loads(
        inertias=np.einsum("pii->pi", robot.mass_matrix(q)),
        weights=abs(robot.inverse_dynamics(q, 0 * q, 0 * q)).max(axis=0),
        levers=np.linalg.norm(tool_rates, axis=1).max(axis=0),
        lifting_levers=abs(tool_rates[:, 2]).max(axis=0),
        moving_mass=moving_mass,
        added_mass_factor=1 + added_mass / max(moving_mass, 1e-9),
        quadratic_drag=sum(max(hull.get("quadratic_drag", [0])) for hull in hulls),
        size=sketch.length(),
    )


def _completed_drive(
    known: dict[str, Any], robot: Robot, index: int, loads: _Loads
) -> dict[str, Any]:
    """Return the `known` figures of one joint's drive, with estimates for all the others."""
    hinge = robot.is_hinge[index]
    travel = float(np.ptp(robot.pose_range[:, index]))
    drive = {"max_speed": DEFAULT_SPEED if hinge else travel / 4} | known

    # A joint that does not move the tool, such as a roll or a jaw, must still carry something.
    lever = max(loads.levers[index], 0.1 * loads.size if hinge else 1.0)
    payload = LOAD_SHARE * loads.moving_mass
    payload_inertia = payload * lever**2
    own_inertias = loads.inertias[:, index]
    drive.setdefault("rotor_inertia", ROTOR_SHARE * (own_inertias.mean() + payload_inertia))
    inertia = (
        own_inertias.max() * loads.added_mass_factor + payload_inertia + drive["rotor_inertia"]
    )

    speed = min(drive["max_speed"], 2 * DEFAULT_SPEED if hinge else travel)
    weight = loads.weights[index]
    friction = drive.get("friction", 0.0) + drive.get("viscous_friction", 0.0) * speed
    needed = weight + payload * GRAVITY * lever + inertia * speed / RAMP_TIME + friction
    if loads.levers[index] > _LEAST_LEVER:
        flow = CURRENT + speed * lever / 2
        needed += loads.quadratic_drag * flow**2 * lever / (2 if hinge else 1)
    effort = drive.setdefault("max_effort", needed / USABLE_EFFORT)

    accelerating_effort = max(0.4 * _spare_effort(drive, weight), 0.1 * effort)
    drive.setdefault("max_acceleration", min(speed / RAMP_TIME, accelerating_effort / inertia))

    deflection = FULL_LOAD_DEFLECTION * (1.0 if hinge else loads.size / 6 / lever)
    for_load = min(effort, 4 * needed) / deflection
    for_bandwidth = inertia * LEAST_BANDWIDTH**2
    stiffness = drive.setdefault("stiffness", max(for_load, for_bandwidth))
    damping = drive.setdefault("damping", 2 * DAMPING_RATIO * math.sqrt(stiffness * inertia))
    # The position loop is unstable beyond damping over inertia, which a stated damping may lower.
    stable_gain = 0.5 * (damping + drive.get("viscous_friction", 0.0)) / inertia or math.inf
    drive.setdefault("position_gain", min(20.0, math.sqrt(stiffness / inertia) / 2.5, stable_gain))
    return drive


def _spare_effort(drive: dict[str, Any], weight: float) -> float:
    """Return the effort that is left after holding `weight` and overcoming dry friction."""
    return drive["max_effort"] - weight - drive.get("friction", 0.0)


def _drop_soft_gains(known: dict[str, Any], robot: Robot, index: int, loads: _Loads) -> list[str]:
    """Forget a simulated servo's gains if no real drive is so soft, and say so.

    They tune the file's own controller, and are no figures of the machine.
    """
    stiffness = known["stiffness"]
    sag = loads.weights[index] / stiffness
    travel = 1.0 if robot.is_hinge[index] else np.ptp(robot.pose_range[:, index])
    if sag < _MOST_SAG * travel and stiffness > _SLUGGISH**2 * loads.inertias[:, index].max():
        return []
    del known["stiffness"]
    known.pop("damping", None)
    return [
        f"Joint {robot.joint_names[index]!r} has a servo with a kp of {stiffness:g}, too soft to "
        "hold and move its load: its kp and kv are left out, and gains are estimated"
    ]


def _is_stuck(drive: dict[str, Any]) -> bool:
    """Return whether dry friction takes nearly all of a drive's effort."""
    return bool(drive.get("friction", 0.0) > 0.9 * drive["max_effort"])


def _overload(
    sketch: Description, robot: Robot, index: int, drive: dict[str, Any], weight: float
) -> str:
    """Say why a joint's stated effort is not enough for it in air."""
    name = robot.joint_names[index]
    effort = drive["max_effort"]
    friction = drive.get("friction", 0.0)
    if _is_stuck(drive):
        return (
            f"Joint {name!r} could not move against a friction of {friction:g} with an effort "
            f"limit of {effort:g}. Both are kept: correct whichever is a placeholder in robot.toml"
        )
    overload = (
        f"Joint {name!r} has an effort limit of {effort:g}, but in air its load and friction "
        f"reach {weight + friction:.3g}"
    )
    if not sketch.dry:
        efforts = Twin(robot, Water(), contacts=False).holding_effort(robot.random_poses(_POSES))
        if _spare_effort(drive, abs(efforts[:, index]).max()) >= 0:
            return f"{overload}, so it holds only under water"
    return f"{overload}. The limit is kept: if it is a placeholder, raise max_effort in robot.toml"
