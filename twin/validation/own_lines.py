"""A robot's own lines: their pull against the elastic catenary, and their drag in a current."""

import math
from collections.abc import Iterator

import mujoco
import numpy as np
from scipy.optimize import brentq

from ..model.config import Line, RobotConfig
from ..model.robot import Robot
from ..model.variants import variant
from ..model.water import Water
from ..support.arrays import Array
from ..twin import Twin
from .check import Check, Trace, closed_form
from .inventory import Force
from .laws import RHO, G
from .mechanism import Pose
from .specimens import gauge

_PIECES = 1000  # of the judge's catenary
_FEWEST_PIECES = 60  # of the twin's, so that its coarseness hides no fault
_STRAIN = 0.01  # of a line whose drag is measured
_STEPS_IN_A_SWING = 30
_SWINGS = 8


def own_line_checks(robot: Robot) -> Iterator[Check]:
    """Judge each line as it hangs at home, and then pull it taut in a current."""
    config = robot.config
    if not config.lines:
        return
    # The judge's line lies in one medium, so a robot at a surface is lifted out of the water.
    is_wet = not config.water.dry and config.water.surface is None
    lines = tuple(
        line.model_copy(update={"segments": max(line.segments, _FEWEST_PIECES)})
        for line in config.lines
    )
    refined = variant(robot, lambda spec: None, lines=lines)
    twin = Twin(refined, Water(RHO) if is_wet else None, contacts=False)
    pose = Pose(robot.model, twin.whole_qpos(0)[None])
    tried = set()
    for line, tensions in zip(lines, twin.line_tensions(), strict=True):
        length = line.length or float(robot.home[robot.joint_names.index(line.winch or "")])
        start, end = (pose.site(robot.model.site(site).id)[0] for site in (line.start, line.end))
        weight = (line.density - RHO * is_wet) * G * math.pi / 4 * line.diameter**2
        yield _pull_check(robot, line, length, weight, end - start, tensions)
        make = (line.diameter, line.drag_coefficient, line.skin_drag_coefficient)
        if make not in tried:
            tried.add(make)
            yield from _drag_checks(robot, line, length)


def _pull_check(
    robot: Robot, line: Line, length: float, weight: float, chord: Array, tensions: Array
) -> Check:
    wanted = catenary_tensions(chord, length, weight, line.axial_stiffness)
    # In a sharp bight, one end may carry half a piece more than its share.
    piece = abs(weight) * length / line.segments
    tolerance = 0.01 * wanted.max() + piece / 2 + 1e-9 * line.axial_stiffness
    is_clear = tolerance < 0.08 * wanted.max()
    return Check(
        f"{line.name}: pull at home",
        robot.name,
        closed_form("The elastic catenary between the line's sites, by shooting; the worse end"),
        wanted[[0, -1]],
        tensions,
        tolerance,
        "N",
        forces=[Force.LINE_PULL] if is_clear else [],
    )


def catenary_tensions(chord: Array, length: float, weight: float, stiffness: float) -> Array:
    """Return the tension (N) along a line of `weight` (N/m) and EA that spans `chord` (m)."""
    span = math.hypot(chord[0], chord[1])
    distance = math.hypot(*chord)
    stretching = stiffness * max(distance / length - 1, 0.0)
    hung = weight * length * (np.arange(_PIECES) + 0.5) / _PIECES  # N, from the start
    scale = abs(weight) * length + stretching
    if not scale:
        return np.zeros(_PIECES)
    most = scale + stiffness * distance / length

    def compliance(level: float, upward: float) -> Array:
        """Return each piece's stretched length for a unit of its tension."""
        return length / _PIECES * (1 / np.hypot(level, upward + hung) + 1 / stiffness)

    def upward_pull(level: float) -> float:
        return brentq(lambda up: compliance(level, up) @ (up + hung) - chord[2], -most, most)

    def excess(logarithm: float) -> float:
        level = math.exp(logarithm)
        return level * compliance(level, upward_pull(level)).sum() - span

    least = math.log(1e-7 * scale)
    level = math.exp(least if excess(least) >= 0 else brentq(excess, least, math.log(most)))
    return np.hypot(level, upward_pull(level) + hung)


def _drag_checks(robot: Robot, line: Line, length: float) -> Iterator[Check]:
    """Stretch the line, made neutral, from a post to a gauge: each takes half of its drag."""
    tension = _STRAIN * line.axial_stiffness
    mass = RHO * math.pi / 4 * line.diameter**2  # kg/m
    for name, axis, width in (
        ("across", (0, 1, 0), line.drag_coefficient * line.diameter),
        ("along", (1, 0, 0), line.skin_drag_coefficient * math.pi * line.diameter),
    ):
        if not width:
            continue
        half_drag = RHO * width * length / 4  # N at 1 m/s
        top_speed = min(1.0, math.sqrt(0.01 * tension / half_drag))  # so that it stays straight
        speeds = top_speed * np.linspace(-1, 1, 5)
        wave_speed = math.sqrt(
            tension / (2 * mass) if name == "across" else tension / _STRAIN / mass
        )
        step = 2 * length / wave_speed / _STEPS_IN_A_SWING
        rig = _taut(line, length, axis)
        twin = Twin(rig, Water(RHO), dt=step, timestep=step, batch_size=len(speeds))
        twin.set_current(np.outer(speeds, axis))
        twin.reset()
        steps = _SWINGS * _STEPS_IN_A_SWING
        efforts = [twin.step([0.0], "velocity").effort[:, 0] for _ in range(steps)]
        held = np.average(efforts, axis=0, weights=np.hanning(steps))  # it may still be swinging
        found = held[len(speeds) // 2] - held
        wanted = half_drag * speeds * abs(speeds)
        yield Check(
            f"{line.name}: drag {name} it",
            robot.name,
            closed_form("Half of ½ρ·C·A·v², on the line when it is taut and neutral"),
            wanted,
            found,
            0.03 * wanted.max(),
            "N",
            Trace("current (m/s)", "pull (N)", speeds, found, wanted),
            forces=[Force.LINE_DRAG],
        )


def _taut(line: Line, length: float, axis: tuple[int, int, int]) -> Robot:
    spec = mujoco.MjSpec()
    spec.worldbody.add_body(name="post").add_site(name="post")
    end = spec.worldbody.add_body(name="end", pos=(length * (1 + _STRAIN), 0, 0))
    end.mass = 1e-3
    end.inertia = (1.0, 1.0, 1.0)
    end.ipos = (0.0, 0.0, 0.0)
    end.explicitinertial = True
    end.add_site(name="tool")
    end.add_joint(name="gauge", type=mujoco.mjtJoint.mjJNT_SLIDE, axis=axis)
    stiff = {"stiffness": 1e4 * line.axial_stiffness / length, "max_effort": line.axial_stiffness}
    ends = {"start": "post", "end": "tool", "length": length, "winch": None, "density": RHO}
    config = RobotConfig(
        format=1,
        name="specimen",
        joints=(gauge().model_copy(update=stiff),),
        lines=(line.model_copy(update=ends),),
    )
    return Robot(spec, config)
