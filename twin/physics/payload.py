"""The payload: a solid sphere, centred on the tool point, that collides with nothing."""

import math

import mujoco
from mujoco.batch import Batch

from ..model.robot import Robot
from ..support.arrays import Array, Indices

PAYLOAD = "fieldrig:payload"


def sphere_radius(volume: Array) -> Array:
    cubed_radius = 0.75 * volume / math.pi
    return cubed_radius ** (1 / 3)


def add_payload(robot: Robot, spec: mujoco.MjSpec) -> None:
    """Weld a body without mass to the tool point."""
    spec.site("tool").parent.add_body(
        name=PAYLOAD,
        pos=robot.model.site("tool").pos,
        explicitinertial=True,
        ipos=(0.0, 0.0, 0.0),
    )


def weigh_payload(batch: Batch, sims: Indices, mass: Array, inertia: Array) -> None:
    """Set the payload's mass (kg) and its inertia (kg·m²)."""
    body = batch.model.body(PAYLOAD).id
    batch.expand("body_mass")[sims, body] = mass
    batch.expand("body_inertia")[sims, body] = inertia[:, None]
    batch.set_const(sims)
