"""The force model of a round brush, at the tool point, on the inside of an upright tank."""

import math

import numpy as np
from mujoco.batch import Batch

from ...physics.force_model import ForceModel
from ...support.arrays import Array, Indices, Records
from ...support.compiled import kernel
from ...support.vectors import add, cross, dot, norm, put, scale, sub, vec

SLIP = 0.02  # m/s, below which friction fades to nothing

BRUSH = np.dtype(
    [("axis", "f8", 2)]  # m: where the tank's axis stands
    + [(name, "f8") for name in ("reach", "stiffness", "friction", "force")]
)


class Brush(ForceModel):
    """The bristles are a spring. They touch once the tool is `reach` (m) from the tank's axis.

    The tank belongs to a task and not to a robot, so the task adds this model to its twin.

    Attributes:
        table: each simulation's figures, and the `force` (N) with which it last pressed.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self.table = np.zeros(size, BRUSH)

    def attach(self, batch: Batch) -> None:
        site = batch.model.site("tool")
        body = int(site.bodyid[0])
        self.bound = (
            self.table,
            site.id,
            body,
            int(batch.model.body_rootid[body]),
            batch.site_xpos,
            batch.xipos,
            batch.subtree_com,
            batch.cvel,
            batch.xfrc_applied,
        )

    def apply(self, sims: Indices) -> None:
        _apply(sims, *self.bound)


@kernel
def _apply(
    sims: Indices,
    table: Records,
    site: int,
    body: int,
    root: int,
    site_xpos: Array,
    xipos: Array,
    subtree_com: Array,
    cvel: Array,
    xfrc: Array,
) -> None:
    for sim in sims:
        brush = table[sim]
        point = vec(site_xpos[sim, site])
        outward = (point[0] - brush.axis[0], point[1] - brush.axis[1], 0.0)
        depth = max(norm(outward) - brush.reach, 0.0)
        brush.force = brush.stiffness * depth
        if brush.force == 0.0:
            continue
        normal = scale(outward, 1.0 / norm(outward))
        motion = cvel[sim, body]
        swing = cross(vec(motion), sub(point, vec(subtree_com[sim, root])))
        velocity = add(vec(motion, 3), swing)
        sliding = sub(velocity, scale(normal, dot(velocity, normal)))
        pressing = scale(normal, -brush.force)
        friction = scale(sliding, -brush.friction * brush.force / math.hypot(norm(sliding), SLIP))
        force = add(pressing, friction)
        torque = cross(sub(point, vec(xipos[sim, body])), force)
        wrench = xfrc[sim, body]
        put(wrench, 0, add(vec(wrench), force))
        put(wrench, 3, add(vec(wrench, 3), torque))
