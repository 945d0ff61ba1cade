"""Weighing a twin, by hanging it from a driven slide."""

from collections.abc import Iterator

import mujoco
import numpy as np

from ..model.robot import Robot
from ..model.variants import variant
from ..model.water import Water
from ..twin import Twin
from .check import Check, closed_form, given_figure, published_in
from .published import Published
from .specimens import gauge

_RHO = 1025.0
_G = 9.81
_SCALE = "fieldrig:scale"


def weight_checks(robot: Robot, published: Published | None) -> Iterator[Check]:
    """Weigh the robot in air and in seawater, against Archimedes and its data sheet."""
    hung = variant(robot, _hang, joints=(gauge(_SCALE), *robot.config.joints))
    dry = Twin(hung).holding_effort(hung.home)[0] / _G
    wet = Twin(hung, Water(_RHO)).holding_effort(hung.home)[0] / _G
    mass = robot.mass
    volume = robot.volume
    source = given_figure("The folder's own masses and volumes, summed")
    if published and published.tables and published.tables.links:
        mass = sum(link.mass_kg for link in published.tables.links)
        volume = sum(link.volume_l for link in published.tables.links) / 1000
        source = closed_form(f"Archimedes, on the masses and volumes of {published.source}")
    yield Check(
        "weight in seawater", robot.name, source, mass - _RHO * volume, wet, 1e-4 * mass, "kg"
    )
    if published and (weight := published.weight):
        # Without a table of links, the masses and volumes can only have been fitted to these.
        has_links = published.tables and published.tables.links
        source = (published_in if has_links else given_figure)(f"Data sheet: {published.source}")
        for name, rated, measured in (
            ("rated weight in air", weight.in_air_kg, dry),
            ("rated weight in water", weight.in_water_kg, wet),
        ):
            yield Check(name, robot.name, source, rated, measured, weight.tolerance_kg, "kg")


def _hang(spec: mujoco.MjSpec) -> None:
    """Put the base on an upright slide, in place of any free joint."""
    for key in spec.keys:
        spec.delete(key)
    spec.nkey = 0
    base = spec.worldbody.bodies[0]
    for joint in base.joints:
        spec.delete(joint)
    up = np.empty(3)
    mujoco.mju_rotVecQuat(up, np.array([0.0, 0.0, 1.0]), base.quat * (1, -1, -1, -1))
    base.add_joint(name=_SCALE, type=mujoco.mjtJoint.mjJNT_SLIDE, axis=up)
    if base.mass == 0:  # MuJoCo refuses a moving body that has no mass
        base.mass = 1e-9
        base.inertia = [1e-12] * 3
        base.explicitinertial = True
        base.ipos = (0.0, 0.0, 0.0)
