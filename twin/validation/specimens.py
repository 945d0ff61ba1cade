"""Robots made for a test: a single body, free or on a gauge."""

from typing import Any

import mujoco

from ..config import Hull, Joint, RobotConfig
from ..robot import Robot

TIMESTEP = 0.002  # s


def gauge(name: str = "gauge") -> Joint:
    """Return a drive so stiff and strong that its effort measures the load on it."""
    return Joint(
        name=name, max_speed=10.0, max_acceleration=50.0, max_effort=1e7, stiffness=1e8, damping=1e6
    )


def single_body(
    mass: float,
    inertia: tuple[float, float, float],
    hull: dict[str, Any],
    joint: str = "<freejoint/>",
    placement: str = "",
    extra: str = "",
    world: str = "",
) -> Robot:
    """Return one body with one hull. A joint named "gauge" is driven."""
    spec = mujoco.MjSpec.from_string(
        f"""<mujoco><worldbody>{world}<body name="body" {placement}>
        {joint}{extra}<site name="tool"/>
        <inertial pos="0 0 0" mass="{mass}" diaginertia="{" ".join(map(str, inertia))}"/>
        </body></worldbody></mujoco>"""
    )
    config = RobotConfig(
        format=1,
        name="specimen",
        timestep=TIMESTEP,
        joints=(gauge(),) if spec.joint("gauge") else (),
        hulls=(Hull(link="body", **hull),),
    )
    return Robot(spec, config)
