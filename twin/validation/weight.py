"""Weighing a twin, by hanging it from driven slides."""

from collections.abc import Iterator

import mujoco
import numpy as np

from ..model.robot import Robot
from ..model.variants import variant
from ..model.water import Water
from ..twin import Twin
from .check import Check, given_figure, published_in
from .mechanism import turn_of
from .published import Published
from .specimens import gauge
from .trial_motion import weld

_RHO = 1025.0
_G = 9.81
_SCALE = "fieldrig:scale"


def weight_checks(robot: Robot, published: Published | None) -> Iterator[Check]:
    """Weigh the robot in air and in seawater, against its links' sum and its data sheet."""
    hung = _hung(robot)
    dry = Twin(hung).holding_effort(hung.home).sum() / _G
    wet = Twin(hung, Water(_RHO)).holding_effort(hung.home).sum() / _G
    mass = robot.mass
    volume = robot.volume
    source = given_figure("The folder's own masses and volumes, summed")
    if published and published.tables and published.tables.links:
        mass = sum(link.mass_kg for link in published.tables.links)
        volume = sum(link.volume_l for link in published.tables.links) / 1000
        source = given_figure(f"The masses and volumes of {published.source}, summed")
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


def _hung(robot: Robot) -> Robot:
    """Return the robot with its joints welded, and each of its trees on an upright slide."""
    model = robot.model
    roots = np.flatnonzero(model.body_parentid == 0)[1:]

    def hang(spec: mujoco.MjSpec) -> None:
        weld(spec, spec.joints)
        for root, body in zip(roots, spec.worldbody.bodies, strict=True):
            up = turn_of(model.body_quat[root])[2]
            body.mocap = False
            body.add_joint(name=f"{_SCALE}{root}", type=mujoco.mjtJoint.mjJNT_SLIDE, axis=up)
            if model.body_mass[root] == 0:  # MuJoCo refuses a moving body that has no mass
                body.mass = 1e-9
                body.inertia = [1e-12] * 3
                body.explicitinertial = True
                body.ipos = (0.0, 0.0, 0.0)

    return variant(robot, hang, joints=tuple(gauge(f"{_SCALE}{root}") for root in roots))
