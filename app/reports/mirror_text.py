"""What a mirror shows, as data and as words, for the terminal and the console alike."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ...bridge.base_shadow import stray_text
from ...bridge.mirror import Mirror, Reflection
from ...twin import Workcell
from ...twin.collision.motion import length_text
from ...twin.model.base_poses import completed_pose
from ...twin.rendering.afloat import depth_and_heading, depth_and_heading_text
from ...twin.support.arrays import Array
from .drawing.surfaces import Poser

HEADINGS = ("Joint", "Position", "Speed", "Effort", "Stray")


def link_line(mirror: Mirror) -> str:
    """Return the rate and the age of the readings, in words."""
    if mirror.stale:
        return f"STALE: the last reading is {mirror.age:.1f} s old. {mirror.silence or ''}".strip()
    return f"{mirror.seen.rate:.1f} Hz, {1000 * mirror.age:.0f} ms old"


def joint_rows(mirror: Mirror) -> Sequence[Sequence[str]]:
    """Return a row under `HEADINGS` for each joint."""
    robot = mirror.robot
    reading = mirror.seen
    state = reading.state
    rows = []
    for joint, name in enumerate(robot.joint_names):
        effort = f"{state.effort[joint]:z,.1f} {robot.effort_units[joint]}"
        figures = (
            f"{state.position[joint]:.4f} {robot.units[joint]}",
            f"{state.velocity[joint]:z.3f}",
            effort if mirror.senses.effort[joint] else "–",
            _stray(reading.stray[joint], mirror.shadow.unit(joint)),
        )
        rows.append((name, *figures))
    return rows


def _stray(value: float, unit: str) -> str:
    decimals = 3 if unit in ("rad", "m") else 1
    return "–" if math.isnan(value) else f"{value:+z,.{decimals}f} {unit}"


def measured_pose(reading: Reflection) -> Array | None:
    """Return the base's pose as seven numbers, NaN where unknown; None if no link carries it."""
    base = reading.base
    return None if base is None else np.concatenate([base.position, base.quaternion])


def thrust_text(thrust: Array) -> str:
    if np.isnan(thrust).any():
        return "The thrust is not known"
    return f"Thrust ({', '.join(f'{axis:z.2f}' for axis in thrust)})"


def vehicle_lines(mirror: Mirror, with_depth: bool = True) -> list[str]:
    """Return a vehicle's depth and heading, its thrust, and how far it strays, in words."""
    reading = mirror.seen
    pose = measured_pose(reading)
    if pose is None or reading.thrust is None:
        return []
    lines = [depth_and_heading_text(mirror.robot, pose)] if with_depth else []
    lines.append(thrust_text(reading.thrust))
    if not math.isnan(reading.base_stray.turn):
        lines.append(f"It strays {stray_text(reading.base_stray)}")
    return lines


def summary(mirror: Mirror, cell: Workcell) -> dict[str, Any]:
    """Return the last reading, and what follows from it. Places are in the scene's frame."""
    robot = cell.robot
    reading = mirror.seen
    state = reading.state
    base = measured_pose(reading)
    rest = cell.at_rest(state.position[None])
    if base is not None:
        cell.place_base(rest, completed_pose(base, rest.qpos[:, cell.base_entries]))
    tool = Poser(robot)(rest.qpos[0])[-1]
    pose = np.eye(4)
    pose[:3, :3] = tool[3:].reshape(3, 3)
    pose[:3, 3] = tool[:3]
    gap = cell.closest(cell.measure_at(rest))
    found = {
        "stale": mirror.stale,
        "age_s": mirror.age,
        "rate_hz": reading.rate,
        "joints": robot.joint_names,
        "position": state.position,
        "velocity": state.velocity,
        "effort": np.where(mirror.senses.effort, state.effort, np.nan),
        "stray": reading.stray,
        "tool_pose": cell.scene.mount @ pose,
        "clearance_m": gap.distance,
        "closest": gap.pair,
        "warnings": [finding._asdict() for finding in reading.warnings],
    }
    if base is not None and reading.base is not None:
        found["base"] = reading.base._asdict()
        found["depth_m"], found["heading_deg"] = depth_and_heading(robot, base)
        found["thrust"] = reading.thrust
        found["base_stray_m"], found["base_stray_rad"] = reading.base_stray
    if base is not None and np.isnan(base).any():
        found["tool_pose"] = np.full((4, 4), np.nan)
        if cell.obstacles:
            found |= {"clearance_m": math.nan, "closest": ("", "")}
    if robot.droops:
        found["droop_m"] = np.linalg.norm(tool[:3] - robot.tool_pose(state.position)[:3, 3])
    if robot.hanging_lines:
        cables = rest.cables[0]
        chords = np.linspace(cables[:, 0], cables[:, -1], cables.shape[1], axis=1)
        found["sag_m"] = np.linalg.norm(cables - chords, axis=2).max(axis=1)
    return found


def shape_lines(found: dict[str, Any]) -> list[str]:
    """Return a summary's sag or droop in words, if it has either."""
    if "sag_m" in found:
        return [f"Cables sag {', '.join(f'{sag:.2f}' for sag in found['sag_m'])} m"]
    return [f"The boom droops {length_text(found['droop_m'])}"] if "droop_m" in found else []


def pose_lines(found: dict[str, Any]) -> list[str]:
    """Return a summary's tool pose, clearance and sag in words."""
    pose = found["tool_pose"]
    if np.isnan(pose).any():
        return ["No sensor gives the base's position, so no scene is checked", *_gap_lines(found)]
    # SciPy warns of gimbal lock, but the angles that it returns are still right.
    with warnings.catch_warnings(action="ignore"):
        angles = Rotation.from_matrix(pose[:3, :3]).as_euler("xyz", degrees=True)
    lines = [
        f"Tool at ({', '.join(f'{x:z.3f}' for x in pose[:3, 3])}) m, "
        f"turned ({', '.join(f'{x:z.0f}' for x in angles)})°"
    ]
    return lines + _gap_lines(found) + shape_lines(found)


def _gap_lines(found: dict[str, Any]) -> list[str]:
    if not math.isfinite(found["clearance_m"]):
        return []
    return [f"Clearance {length_text(found['clearance_m'])}: {' to '.join(found['closest'])}"]
