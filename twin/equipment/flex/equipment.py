"""How a boom that bends takes part in the robot, the twin and the checks."""

from collections.abc import Iterator, Sequence
from typing import Any

import mujoco
import numpy as np

from ...model.config import RobotConfig
from ...model.equipment import Equipment
from ...model.robot import Robot
from ...support.arrays import Array
from .bending import Bending
from .hinges import hinge_problems
from .table import Flex


class FlexibleBoom(Equipment):
    """The equipment of a robot with a `[flex]` table.

    Attributes:
        bending: the modes' springs and dampers, and the droop.
    """

    Settings = Flex
    rigid = False
    droops = True
    not_exported = "The bending mode: the boom is rigid"

    def __init__(self, robot: Robot, name: str, settings: Flex) -> None:
        super().__init__(robot, name, settings)
        self.bending = Bending(
            settings, robot.model, robot.joint_map, robot.links, robot.joint_names
        )

    @classmethod
    def problems(cls, settings: Flex, config: RobotConfig, model: mujoco.MjModel) -> list[str]:
        driven = [joint.name for joint in config.joints]
        return hinge_problems(settings, model, driven)

    def settle(self, q: Array, qpos: Array) -> None:
        bend = self.bending.resting_bend(np.atleast_2d(q))
        qpos[..., self.bending.addresses] = bend.reshape(*q.shape[:-1], bend.shape[1])

    def resting_tool(self, q: Array) -> Array:
        rows = q[None]
        return self.bending.link_poses(rows, self.bending.resting_bend(rows))[0, :3, 3]

    def allow_for_sag(self, q: Array) -> Array:
        raised = q.copy()
        raised[:, self.bending.carrier] -= self.bending.deflection(q, np.zeros(len(q)))
        return raised

    def remove_from(self, spec: mujoco.MjSpec) -> Sequence[int]:
        for mode in self.settings.modes():
            spec.delete(spec.joint(mode.joint))
        return self.bending.addresses

    def checks(self, published: Any) -> Iterator[Any]:
        from .checks import ring_down_checks
        from .specimen_checks import droop_check, lift_check, slew_check
        from .swing_checks import swing_checks

        yield from ring_down_checks(self.robot, self.settings)
        yield from swing_checks(self.robot, self.settings)
        yield droop_check()
        yield lift_check()
        yield slew_check()
