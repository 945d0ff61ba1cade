"""The shape of a boom that bends up and down, and perhaps sideways, at its root."""

from typing import Any

import mujoco
import numpy as np

from ...kinematics import chain
from ...model.config import GRAVITY
from ...model.joints import JointMap
from ...model.robot import Robot
from ...support.arrays import Array, Records
from .hinges import driven_hinges_below
from .mode import Mode
from .table import Flex

DROOP_ITERATIONS = 3  # the droop hardly changes the moment of the weight, so few are needed


class Bending:
    """A boom's bending modes, and the poses of its links when it is bent.

    The vertical mode's hinge shares its axis with the driven joint that carries it, which can then
    make up for the droop exactly. A bend is an array of angles (rad), with a row for each pose and
    a column for each mode. A flat array is a vertical bend alone.

    Attributes:
        modes: the vertical mode, and then the sideways one if there is one.
        addresses: those of the modes' hinges in `qpos`.
        links: the robot's chain, with each hinge as one more joint.
        body, dof, address, carrier, extender, extensions, stiffnesses, dampings: those of the
            vertical mode.
    """

    def __init__(
        self,
        flex: Flex,
        model: mujoco.MjModel,
        joints: JointMap,
        links: Records,
        names: tuple[str, ...],
    ) -> None:
        # The joint that lifts the boom excites the first mode, and the one that slews, the second.
        carriers = [names.index(name) for name in driven_hinges_below(model, flex.joint, names)]
        extender = names.index(flex.varies_with)
        self.modes = tuple(
            Mode(figures, model, joints, carrier, extender)
            for figures, carrier in zip(flex.modes(), carriers, strict=False)
        )
        self.addresses = [mode.address for mode in self.modes]
        self.links = links.copy()
        for column, mode in enumerate(self.modes, start=len(names)):
            self.links["driver"][mode.body] = column
            self.links["ratio"][mode.body] = 1.0
        self._model = model
        self._carried_bodies = [
            [body for body in range(model.nbody) if mode.body in chain.ancestors(links, body)]
            for mode in self.modes
        ]

        vertical = self.modes[0]
        self.body = vertical.body
        self.dof = vertical.dof
        self.address = vertical.address
        self.carrier = vertical.carrier
        self.extender = vertical.extender
        self.extensions = vertical.extensions
        self.stiffnesses = vertical.stiffnesses
        self.dampings = vertical.dampings

    def mode(self, q: Array) -> tuple[Array, Array]:
        """Return the vertical mode's frequency (rad/s) and damping ratio for each row of `q`."""
        return self.modes[0].ringing(q)

    def coordinates(self, q: Array, bend: Array) -> Array:
        """Return the rows that place `links`: the driven joints, and then every mode's angle."""
        given = np.column_stack([q, bend])
        rows = np.zeros((len(q), q.shape[1] + len(self.modes)))
        rows[:, : given.shape[1]] = given
        return rows

    def link_poses(self, q: Array, angle: Array, link: int = -1) -> Array:
        """Return a link's poses, or the tool's, with the bend `angle`."""
        return chain.link_poses(self.links, self.coordinates(q, angle), link % len(self.links))

    def resting_bend(self, q: Array) -> Array:
        """Return the bend at rest, in air, for each row of `q`."""
        bend = np.zeros((len(q), len(self.modes)))
        for _ in range(DROOP_ITERATIONS):
            bend = self._balancing_bend(q, bend)
        return bend

    def droop(self, q: Array) -> Array:
        """Return the vertical hinge's angle (rad) at rest, in air, for each row of `q`."""
        return self.resting_bend(q)[:, 0]

    def deflection(self, q: Array, angle: Array) -> Array:
        """Return the vertical angle whose spring balances the boom's weight, bent by `angle`."""
        return self._balancing_bend(q, angle)[:, 0]

    def _balancing_bend(self, q: Array, bend: Array) -> Array:
        """Return the bend at which the springs balance the weight of the boom, bent by `bend`."""
        model = self._model
        rows = self.coordinates(q, bend)
        # The vertical hinge carries every body that the sideways one does.
        poses = {
            body: chain.link_poses(self.links, rows, body)[:, :3]
            for body in self._carried_bodies[0]
        }
        centres = {body: pose @ [*model.body_ipos[body], 1.0] for body, pose in poses.items()}
        angles = []
        for mode, bodies in zip(self.modes, self._carried_bodies, strict=True):
            hinge = self.links[mode.body]
            pivot = poses[mode.body] @ [*hinge["anchor"], 1.0]
            axis = poses[mode.body][:, :, :3] @ hinge["axis"]
            mass_moment = np.zeros((len(q), 3))  # kg·m, about the pivot
            for body in bodies:
                mass_moment += model.body_mass[body] * (centres[body] - pivot)
            angles.append(_sag(mass_moment, axis, mode.stiffness(q)))
        return np.column_stack(angles)


def _sag(mass_moment: Array, axis: Array, stiffness: Array) -> Array:
    """Return the angle (rad) by which weight turns a spring. `mass_moment` is in kg·m."""
    weight_moment = np.vecdot(np.cross(mass_moment, (0.0, 0.0, -GRAVITY)), axis)
    return weight_moment / stiffness


def bending_of(robot: Robot) -> Bending | None:
    """Return the robot's bending, or None if it is rigid."""
    boom: Any = robot.equipment.get("flex")
    return None if boom is None else boom.bending
