"""The force model of dry friction that varies: at rest, in a slow creep, and along the travel."""

import math

import numpy as np
from mujoco.batch import Batch

from ..support.arrays import Array, Indices, Records
from ..support.compiled import kernel
from .force_model import ForceModel, Setup

AT_REST = 1e-3  # of a joint's top speed

FRICTION_LAW = np.dtype(
    [
        (name, "f8")
        for name in (
            "viscous_friction",
            "creep_speed",
            "creep_friction",
            "ripple_period",
            "ripple_cosine",
            "ripple_sine",
        )
    ]
)


class Stiction(ForceModel):
    """Sets each joint's friction by where it is and how fast it moves.

    Attributes:
        frictions: N·m or N for each simulation and joint, first sliding and then at rest.
        laws: a `FRICTION_LAW` for each simulation and joint, with the figures of `robot.toml`.
    """

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        joints = self.robot.config.joints
        figures = [(joint.friction, max(joint.friction, joint.breakaway)) for joint in joints]
        self.frictions = np.tile(figures, (self.size, 1, 1))
        self.laws = np.zeros((self.size, len(joints)), FRICTION_LAW)
        for name in FRICTION_LAW.names or ():
            self.laws[name] = [getattr(joint, name) for joint in joints]

    def attach(self, batch: Batch) -> None:
        self.bound = (
            self.frictions,
            self.laws,
            self.robot.joint_map.positions,
            self.robot.joint_map.dofs,
            AT_REST * self.robot.max_speed,
            batch.qpos,
            batch.qvel,
            batch.expand("dof_frictionloss"),
            batch.expand("dof_damping"),
        )

    def apply(self, sims: Indices) -> None:
        _apply(sims, *self.bound)


@kernel
def _apply(
    sims: Indices,
    frictions: Array,
    laws: Records,
    addresses: Indices,
    dofs: Indices,
    slowest: Array,
    qpos: Array,
    qvel: Array,
    loss: Array,
    damping: Array,
) -> None:
    for sim in sims:
        for joint, dof in enumerate(dofs):
            law = laws[sim, joint]
            speed = abs(qvel[sim, dof])
            tightness = 1.0
            if law.ripple_period > 0.0:
                angle = math.tau * qpos[sim, addresses[joint]] / law.ripple_period
                cosine_ripple = law.ripple_cosine * math.cos(angle)
                sine_ripple = law.ripple_sine * math.sin(angle)
                tightness = 1.0 + cosine_ripple + sine_ripple
            sliding_friction = tightness * frictions[sim, joint, 0]
            resting_friction = tightness * frictions[sim, joint, 1]
            loss[sim, dof] = resting_friction if speed < slowest[joint] else sliding_friction
            if law.creep_speed > 0.0:
                # Friction that rises this steeply with speed is stable only as implicit damping.
                creep_damping = law.creep_friction * sliding_friction / law.creep_speed
                viscous_damping = law.viscous_friction
                creeping = speed < law.creep_speed
                damping[sim, dof] = viscous_damping + (creep_damping if creeping else 0.0)
