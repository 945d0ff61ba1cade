"""The geometry of joints that loops tie together: assembling them, and moving them."""

import xml.etree.ElementTree as ET
from collections.abc import Sequence
from dataclasses import replace

import mujoco
import numpy as np
from scipy.optimize import least_squares

from ..support.arrays import Array, Mask
from .description import Closure, Coupling, Description
from .equality_writer import add_equalities
from .mjcf_text import numbers, placed

# Files round their figures, so that a flat loop is never quite flat. A constraint that is weaker
# than this is taken to repeat the others, and a gap below it is taken as closed.
SLACK = 1e-3
STRIDE = 0.08  # the most that any joint moves between two solutions, to stay on one branch
_RESTARTS = 24
_NEWTON_STEPS = 12
_WALKS = 6
_WALK_STEPS = 16


class Linkage:
    """Some joints of a description, and the closures and couplings among them.

    A pose `x` holds each joint's position over its scale, so that angles and lengths compare.

    Attributes:
        joints: the joints, in the order of every array.
        size: the span (m) of the loops.
        scales: 1 for a hinge, and `size` for a slide.
        lower, upper: the joints' limits, scaled; infinite where there are none.
    """

    def __init__(
        self,
        robot: Description,
        names: Sequence[str],
        closures: list[Closure],
        couplings: list[Coupling],
    ) -> None:
        links = [
            link if link.joint and link.joint.name in names else replace(link, joint=None)
            for link in robot.links
        ]
        self._model = _skeleton(replace(robot, links=links, closures=closures, couplings=couplings))
        self._data = mujoco.MjData(self._model)
        self.joints = [link.joint for link in links if link.joint]
        mujoco.mj_kinematics(self._model, self._data)
        pins = np.concatenate([self._data.xanchor, self._data.site_xpos])
        span = float(np.linalg.norm(np.ptp(pins, axis=0)))
        self.size = span if closures and span > 1e-6 else robot.length()
        self.scales = np.array([1.0 if j.kind == "hinge" else self.size for j in self.joints])
        ranges = [(not joint.mimic and joint.range) or (-np.inf, np.inf) for joint in self.joints]
        self.lower, self.upper = np.transpose(ranges) / self.scales

        kinds = self._model.eq_type
        welds = kinds == mujoco.mjtEq.mjEQ_WELD
        self._model.eq_data[welds, 10] = self.size  # MuJoCo's lever for a weld's error of angle
        is_closure = welds | (kinds == mujoco.mjtEq.mjEQ_CONNECT)
        self._weights = np.ones(len(kinds))
        _, jacobian = self.errors(np.zeros(len(self.joints)))
        self._weights[self._data.efc_id] = 1 / np.linalg.norm(jacobian, axis=1).clip(min=1e-9)
        self._weights[is_closure] = 1 / self.size

    def errors(self, x: Array) -> tuple[Array, Array]:
        """Return how far each constraint is from being met, and the Jacobian of that."""
        data = self._data
        data.qpos = x * self.scales
        mujoco.mj_kinematics(self._model, data)
        mujoco.mj_comPos(self._model, data)
        mujoco.mj_tendon(self._model, data)
        mujoco.mj_makeConstraint(self._model, data)
        weights = self._weights[data.efc_id]
        jacobian = data.efc_J.reshape(data.nefc, len(x))
        return weights * data.efc_pos, weights[:, None] * jacobian * self.scales

    def gap(self, x: Array) -> float:
        """Return the greatest error, as a share of the linkage's size."""
        return float(abs(self.errors(x)[0]).max(initial=0.0))

    def link_pose(self, x: Array, link: str) -> Array:
        """Return a link's 4 × 4 pose, with all the joints outside the linkage at zero."""
        self.errors(x)
        body = self._data.body(link)
        pose = np.eye(4)
        pose[:3, :3] = body.xmat.reshape(3, 3)
        pose[:3, 3] = body.xpos
        return pose

    def rank(self, x: Array) -> int:
        """Return the number of independent constraints."""
        return int(np.sum(np.linalg.svd(self.errors(x)[1], compute_uv=False) > SLACK))

    def freedoms(self, x: Array) -> Array:
        """Return orthonormal columns that span the motions which keep the loops closed."""
        _, values, directions = np.linalg.svd(self.errors(x)[1])
        return directions[np.sum(values > SLACK) :].T

    def within_limits(self, x: Array) -> Mask:
        """Return whether each joint is inside its range."""
        return (x >= self.lower - 1e-9) & (x <= self.upper + 1e-9)

    def closed(self, x: Array, free: Mask) -> Array | None:
        """Close the loops from a pose that nearly does, by the `free` joints; None on failure."""
        x = x.copy()
        for _ in range(_NEWTON_STEPS):
            errors, jacobian = self.errors(x)
            step = np.linalg.lstsq(jacobian[:, free], -errors, rcond=SLACK / 2)[0]
            if abs(step).max(initial=0.0) < 1e-10:
                return x if abs(errors).max(initial=0.0) < SLACK else None
            x[free] += step
        return None

    def assembled(self, start: Array, held: Mask) -> Array:
        """Return the pose within the limits that best closes the loops, searching from `start`.

        The `held` joints stay as they are, if the loops can close so.
        """
        everything = np.ones(len(start), bool)
        if self.gap(start) < 1e-9:
            return start
        tried = []
        # From a stretched or folded pose no direction is downhill, so the later starts are shaken.
        shakes = np.random.default_rng(0).normal(size=(_RESTARTS, len(start)))
        shakes *= np.linspace(0, 1.5, _RESTARTS)[:, None]
        for free in (~held, everything):
            for shake in shakes if free.any() else ():
                x = self._descended(np.clip(start + free * shake, self.lower, self.upper), free)
                if self.gap(x) < SLACK:
                    return x
                tried.append(x)
        return min(tried, key=self.gap)

    def neighbours(self, start: Array) -> list[Array]:
        """Return closed poses within the limits, along a few walks that begin at `start`."""
        everything = np.ones(len(start), bool)
        headings = np.random.default_rng(0).normal(size=(_WALKS // 2, len(start)))
        poses = [start]
        for heading in (*headings, *-headings):
            x = start
            for _ in range(_WALK_STEPS):
                freedoms = self.freedoms(x)
                heading = freedoms @ (freedoms.T @ heading)
                if abs(heading).max() < 1e-9:
                    break
                moved = self.closed(x + STRIDE * heading / abs(heading).max(), everything)
                if moved is None or not self.within_limits(moved).all():
                    break
                x = moved
                poses.append(x)
        return sorted(poses, key=lambda pose: float(np.linalg.norm(pose - start)))

    def _descended(self, start: Array, free: Mask) -> Array:
        """Return the nearest pose at which the errors are least."""

        def whole(values: Array) -> Array:
            x = start.copy()
            x[free] = values
            return x

        solution = least_squares(
            lambda values: self.errors(whole(values))[0],
            start[free],
            lambda values: self.errors(whole(values))[1][:, free],
            bounds=(self.lower[free], self.upper[free]),
            max_nfev=60,
            gtol=1e-12,
        )
        x = whole(solution.x)
        polished = self.closed(x, free)
        return polished if polished is not None and self.within_limits(polished).all() else x


def _skeleton(robot: Description) -> mujoco.MjModel:
    """Compile a description's joints and equalities, without its limits, shapes or masses."""
    root = ET.Element("mujoco")
    ET.SubElement(root, "option", jacobian="dense")
    bodies: dict[str | None, ET.Element] = {None: ET.SubElement(root, "worldbody")}
    for link in robot.links:
        body = ET.SubElement(bodies[link.parent], "body", {"name": link.name} | placed(link.pose))
        bodies[link.name] = body
        ET.SubElement(body, "inertial", pos="0 0 0", mass="1", diaginertia="1 1 1")
        if joint := link.joint:
            ET.SubElement(body, "joint", name=joint.name, type=joint.kind, axis=numbers(joint.axis))
    add_equalities(root, robot)
    return mujoco.MjModel.from_xml_string(ET.tostring(root, encoding="unicode"))
