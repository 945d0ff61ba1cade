"""The force model of a boom's bending modes."""

import numpy as np
from mujoco.batch import Batch

from ...physics.force_model import ForceModel, Setup, register_force
from ...support.arrays import Array, Indices
from ...support.compiled import kernel
from ...support.vectors import clamp
from .bending import bending_of
from .table import Flex

# Rows of the table.
EXTENSION, STIFFNESS, DAMPING = range(3)


@register_force("flex")
class FlexSpring(ForceModel):
    """Each mode's spring and damper, which vary with the boom's extension.

    They are applied explicitly, since MuJoCo's implicit spring would damp the mode more than the
    steel does.

    Attributes:
        table: evenly spaced extensions, and the stiffness and the damping at each, as
            3 × modes × extensions.
    """

    Settings = Flex

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        bending = bending_of(self.robot)
        assert bending is not None
        modes = bending.modes
        self._addresses = np.array(bending.addresses)
        self._dofs = np.array([mode.dof for mode in modes])
        self._extension_address = int(self.robot.joint_map.positions[bending.extender])
        self.table = np.array(
            [
                [mode.extensions for mode in modes],
                [mode.stiffnesses for mode in modes],
                [mode.dampings for mode in modes],
            ]
        )

    def attach(self, batch: Batch) -> None:
        self.bound = (
            self._addresses,
            self._dofs,
            self._extension_address,
            self.table,
            batch.qpos,
            batch.qvel,
            batch.qfrc_applied,
        )

    def apply(self, sims: Indices) -> None:
        _apply(sims, *self.bound)


@kernel
def _apply(
    sims: Indices,
    addresses: Indices,
    dofs: Indices,
    extension_address: int,
    table: Array,
    qpos: Array,
    qvel: Array,
    qfrc: Array,
) -> None:
    last = table.shape[2] - 1
    shortest = table[EXTENSION, 0, 0]
    travel = table[EXTENSION, 0, last] - shortest
    for sim in sims:
        column = last * clamp((qpos[sim, extension_address] - shortest) / travel, 0.0, 1.0)
        low = min(int(column), last - 1)
        share = column - low
        for mode in range(len(dofs)):
            stiffnesses = table[STIFFNESS, mode]
            dampings = table[DAMPING, mode]
            stiffness = stiffnesses[low] + share * (stiffnesses[low + 1] - stiffnesses[low])
            damping = dampings[low] + share * (dampings[low + 1] - dampings[low])
            spring_moment = -stiffness * qpos[sim, addresses[mode]]
            damper_moment = -damping * qvel[sim, dofs[mode]]
            qfrc[sim, dofs[mode]] += spring_moment + damper_moment
