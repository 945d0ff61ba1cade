"""Making the folder of a vehicle that carries an arm."""

import os
from dataclasses import dataclass
from pathlib import Path

import mujoco
import numpy as np
import tomlkit
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ...collision.self_collision import SelfCollision
from ...model.folder import load_robot
from ...model.robot import Robot
from ...physics.snap_step import default_timestep
from ...support.arrays import Array, finite, shaped
from ...support.errors import InputError, warn
from ...support.files import staged_into
from .carrying import Carrying, judge_carrying
from .models import JoinedModel, joint_positions
from .statics import Lift, extent, lift
from .tables import Document, copy_named_files, joined_tables
from .tether import Tether
from .trim import COLOURS, Block, trim_blocks

DENSITIES = (500.0, 2000.0)  # kg/m³, of the water
FARTHEST_SHARE = 1.0  # of the vehicle's diagonal: an arm that is farther from it is a mistake
_HOME_TRIALS = 1024
_HEADER = (
    "# Made by `fieldrig mount`. To change it, change the arm or the vehicle and mount again.\n"
)


@dataclass(frozen=True)
class Mounted:
    """What `mount_arm` has made.

    Attributes:
        robot: the vehicle with its arm.
        trim: the foam and lead that were added.
        carrying: how the vehicle bears the arm.
        renamed: the new names of the arm's joints and links whose own the vehicle has too.
    """

    robot: Robot
    trim: list[Block]
    carrying: Carrying
    renamed: dict[str, dict[str, str]]


def mount_arm(
    arm: str | os.PathLike[str],
    vehicle: str | os.PathLike[str],
    at: ArrayLike,
    out: str | os.PathLike[str],
    *,
    rpy: ArrayLike = (0.0, 0.0, 0.0),
    trim: bool = False,
    tether: float | None = None,
    anchor: ArrayLike | None = None,
    density: float | None = None,
    timestep: float | None = None,
    replace: bool = False,
) -> Mounted:
    """Fix an arm to a vehicle, and write the folder of the two as one robot.

    The folder is written even if the vehicle cannot carry the arm: see `carrying.problems`.

    Args:
        arm, vehicle: shipped robots' names, or folders.
        at: where the arm's base frame goes (m), in the vehicle's frame.
        out: the new folder.
        rpy: the arm's roll, pitch and yaw (rad), about the vehicle's fixed x, y and z in turn.
        trim: adds foam and lead, so that it floats neutral and level with the arm at home.
        tether: the length (m) of a tether to add.
        anchor: the tether's fixed end (m) in the world; by default astern, on the surface.
        density: of the water (kg/m³); by default the vehicle's own.
        timestep: the physics step (s); by default the shortest that any part needs.
        replace: allows `out` to hold a robot already.
    """
    folder = Path(out)
    carried = load_robot(arm)
    carrier = load_robot(vehicle)
    _check_roles(carried, carrier)
    _check_folder(folder, (carried, carrier), replace)
    if anchor is not None and tether is None:
        raise InputError("An anchor needs a tether: give its length too")
    anchor_point = None if anchor is None else _point(anchor, "anchor")
    line = None if tether is None else Tether(carrier, tether, anchor_point)

    model = JoinedModel(carried, carrier, _mounting_pose(carrier, at, rpy))
    document = joined_tables(carried, carrier, model)
    if density is not None:
        document.setdefault("water", {})["density"] = _within(density, DENSITIES, "density")
    homes = joint_positions(carried, carried.home)
    arm_home = {model.arm_joints[name]: position for name, position in homes.items()}
    model.set_home(joint_positions(carrier, carrier.home) | arm_home)
    if line:
        line.add_to(model, document)

    with staged_into(folder) as draft:
        for part in (carrier, carried):
            copy_named_files(part, draft)
        robot = _written(model, document, draft)
        if (clear_home := _clear_home(robot, carried)) is not None:
            model.set_home(joint_positions(robot, clear_home))
            robot = _written(model, document, draft)
        water = robot.config.water.density
        pull = Lift(0.0, np.zeros(3))
        if line:
            pull = pull.plus(line.lift(water), line.eye)
        blocks = []
        if trim:
            load = lift(robot, robot.home, water)
            load = Lift(load.force + pull.force, load.first_moment + pull.first_moment)
            blocks = trim_blocks(load, extent(carrier), water)
            _add_trim(model, document, blocks)
            robot = _written(model, document, draft)
        if touching := _touching(robot, robot.home):
            listed = "; ".join(" and ".join(pair) for pair in touching)
            warn(f"These links overlap at home, so they are never checked for collision: {listed}")
            model.exclude(touching)
        document["timestep"] = _timestep(robot, timestep)
        robot = _written(model, document, draft)
        carrying = judge_carrying(robot, carrier, blocks, pull)
    return Mounted(load_robot(folder), blocks, carrying, _renamed(carried, model))


def _check_roles(arm: Robot, vehicle: Robot) -> None:
    if not vehicle.is_floating:
        raise InputError(
            f"{vehicle.name} is no vehicle: its base is fixed. Import a vehicle with --floating"
        )
    if not vehicle.volume:
        raise InputError(f"{vehicle.name} displaces no water: its robot.toml has no [[hulls]]")
    if (arm.model.jnt_type == mujoco.mjtJoint.mjJNT_FREE).any():
        raise InputError(f"{arm.name} is no arm: it has a body that floats freely")
    if not arm.joint_names:
        raise InputError(f"{arm.name} is no arm: it has no driven joint")
    if arm.config.water.dry or not arm.volume:
        warn(f"{arm.name} is not made for water. A link with no hull has no buoyancy and no drag")


def _check_folder(folder: Path, parts: tuple[Robot, Robot], replace: bool) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; give a folder")
    for part in parts:
        if part.folder and folder.resolve() == part.folder.resolve():
            raise InputError(f"{folder} holds {part.name}, which would be lost: write elsewhere")
    held = [name for name in ("robot.toml", "robot.xml", "meshes") if (folder / name).exists()]
    if held and not replace:
        raise InputError(f"{folder} already holds {', '.join(held)}; give --force to replace that")


def _point(values: ArrayLike, what: str) -> Array:
    if np.shape(values) != (3,):
        raise InputError(f"{what} must be three numbers")
    return shaped(values, (1, 3), what)[0]


def _within(value: float, bounds: tuple[float, float], what: str) -> float:
    if not bounds[0] <= finite(value, what) <= bounds[1]:
        raise InputError(f"{what} must be from {bounds[0]:g} to {bounds[1]:g}, not {value:g}")
    return float(value)


def _mounting_pose(vehicle: Robot, at: ArrayLike, rpy: ArrayLike) -> Array:
    pose = np.eye(4)
    pose[:3, :3] = Rotation.from_euler("xyz", _point(rpy, "rpy")).as_matrix()
    pose[:3, 3] = _point(at, "at")
    low, high = extent(vehicle)
    distance = np.linalg.norm(pose[:3, 3] - np.clip(pose[:3, 3], low, high))
    if distance > FARTHEST_SHARE * np.linalg.norm(high - low):
        size = " × ".join(f"{length:.3g}" for length in high - low)
        raise InputError(
            f"The arm would be {distance:.3g} m away from {vehicle.name}, which measures {size} m. "
            "Give its place in metres"
        )
    return pose


def _written(model: JoinedModel, document: Document, folder: Path) -> Robot:
    """Write the robot as it is so far, and load it."""
    model.write(folder)
    (folder / "robot.toml").write_text(_HEADER + tomlkit.dumps(document), encoding="utf-8")
    return load_robot(folder)


def _touching(robot: Robot, q: Array) -> list[tuple[str, str]]:
    collisions = SelfCollision(robot)
    gaps = collisions.gaps(q, 1e-3)
    return [pair for pair, gap in zip(collisions.pairs, gaps, strict=True) if gap <= 0]


def _clear_home(robot: Robot, arm: Robot) -> Array | None:
    """Return the nearest pose that touches nothing, if the arm's own home touches the vehicle."""
    if not _touching(robot, robot.home):
        return None
    moved = arm.arm_joints  # the arm's joints come first
    poses = np.tile(robot.home, (_HOME_TRIALS, 1))
    poses[:, moved] = arm.random_poses(_HOME_TRIALS)[:, moved]
    poses = poses[robot.feasible(poses)]
    margin = 0.005 * arm.reach
    gaps = SelfCollision(robot).gaps(np.vstack([robot.home, poses]), margin)
    # A pair that is close by design need only stay clear.
    poses = poses[((gaps[1:] >= margin) | ((gaps[1:] > 0) & (gaps[0] > 0))).all(axis=1)]
    if not len(poses):
        return None
    nearest = poses[np.linalg.norm((poses - robot.home) / robot.joint_scales, axis=1).argmin()]
    warn(f"At its own home {arm.name} hits the vehicle, so home is {robot.pose_text(nearest)}")
    return nearest


def _add_trim(model: JoinedModel, document: Document, blocks: list[Block]) -> None:
    for block in blocks:
        link = model.unused_name(f"trim_{block.material}")
        model.add_block(link, block.centre, block.size, block.mass, COLOURS[block.material])
        document["hulls"].append(block.hull(link))


def _timestep(robot: Robot, wanted: float | None) -> float:
    if wanted is not None:
        return _within(wanted, (1e-6, 0.1), "timestep")
    # Only a robot that states no step has it shortened for the snap loads of its lines.
    config = robot.config
    unstated = config.model_construct(config.model_fields_set - {"timestep"}, **dict(config))
    return float(f"{default_timestep(Robot(robot.spec, unstated)):.2g}")


def _renamed(arm: Robot, model: JoinedModel) -> dict[str, dict[str, str]]:
    links = [arm.model.body(body).name for body in range(1, arm.model.nbody)]
    return {
        "joints": {old: new for old, new in model.arm_joints.items() if old != new},
        "links": {old: new for old, new in model.arm_names.items() if old != new and old in links},
    }
