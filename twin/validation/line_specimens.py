"""Robots made for a test of a line, and the steady shape of a line by Pode's equations."""

import math
from typing import Any

import mujoco
import numpy as np
from scipy.integrate import solve_ivp

from ..model.config import Line, RobotConfig
from ..model.robot import Robot
from ..support.arrays import Array
from .specimens import gauge

LEVEL = "1 0 0"
UPRIGHT = "0 0 1"


def rigged(world: str, *lines: dict[str, Any]) -> Robot:
    """Return a robot from MJCF and lines, which by default go from the site "post" to "tool".

    A joint named "gauge" is driven by a `gauge`.
    """
    spec = mujoco.MjSpec.from_string(f"<mujoco><worldbody>{world}</worldbody></mujoco>")
    config = RobotConfig(
        format=1,
        name="specimen",
        joints=(gauge(),) if spec.joint("gauge") else (),
        lines=tuple(
            Line.model_validate({"name": f"line{number}", "start": "post", "end": "tool"} | line)
            for number, line in enumerate(lines)
        ),
    )
    return Robot(spec, config)


def slider(
    place: tuple[float, ...], axis: str, mass: float = 1.0, joint: str = "gauge", inner: str = ""
) -> str:
    """Return the MJCF of a body on a slide, with the site "tool" at its origin."""
    return f"""<body name="end" pos="{" ".join(map(str, place))}"><site name="tool"/>{inner}
        <joint name="{joint}" type="slide" axis="{axis}"/>
        <inertial pos="0 0 0" mass="{mass}" diaginertia="1 1 1"/></body>"""


def tethered(span: tuple[float, float, float], axis: str, mass: float = 1.0, **line: Any) -> Robot:
    """Return a body on a slide, tied by a line to the origin. An upright slide is not driven."""
    joint = "fall" if axis == UPRIGHT else "gauge"
    return rigged('<site name="post"/>' + slider(span, axis, mass, joint), line)


def framed(
    way: tuple[float, float, float], axis: str, joint: str = "gauge", world: str = "", **line: Any
) -> Robot:
    """Return a frame of 1 kg on a slide, which holds both ends of a line and so takes all its load.

    The line leads along `way` from the origin, and is stretched by a thousandth.
    """
    post = f'<site name="post" pos="{" ".join(str(1.001 * part) for part in way)}"/>'
    frame = slider((0, 0, 0), axis, joint=joint, inner=post)
    return rigged(world + frame, line | {"length": math.hypot(*way)})


def pode_shape(
    line: Line, density: float, current: Array, gravity: float, first_pull: Array
) -> tuple[Array, Array]:
    """Integrate Pode's equations for an elastic line in a current, outwards from the origin.

    Args:
        line: the line's figures.
        density: that of the water (kg/m³).
        current: m/s.
        gravity: m/s².
        first_pull: the line's force (N) on its start.

    Returns:
        The places (m) of the points that divide it into its segments, and the tension (N) at each.
    """
    weight = (line.density - density) * math.pi / 4 * line.diameter**2 * gravity

    def slopes(_: float, state: Array) -> Array:
        tension = np.linalg.norm(state[3:])
        tangent = state[3:] / tension
        along = current @ tangent
        across = current - along * tangent
        drag = line.drag_coefficient * np.linalg.norm(across) * across
        drag += line.skin_drag_coefficient * math.pi * abs(along) * along * tangent
        load = 0.5 * density * line.diameter * drag - (0.0, 0.0, weight)
        return np.concatenate([tangent * (1 + tension / line.axial_stiffness), -load])

    marks = np.linspace(0.0, line.length or 0.0, line.segments + 1)
    start = np.concatenate([np.zeros(3), first_pull])
    states = solve_ivp(slopes, marks[[0, -1]], start, t_eval=marks, rtol=1e-7, atol=1e-9).y.T
    return states[:, :3], np.linalg.norm(states[:, 3:], axis=1)
