"""Putting a source in the pose of its twin, and closing its loops by its own geometry."""

import mujoco
import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.spatial.transform import Rotation

from ...model.robot import Robot
from ...support.arrays import Array
from ..description import Closure, Coupling
from .witness import Witness

_CLOSED = 2e-9  # m or rad; robot.xml is written to ten digits
_NUDGE = 1e-7  # m or rad, for a derivative
_LONGEST_STEP = 0.5  # m or rad
_MOST_STEPS = 12

_BALL = int(mujoco.mjtJoint.mjJNT_BALL)
_FREE = int(mujoco.mjtJoint.mjJNT_FREE)


class PosedSource:
    """A source that follows its twin's driven joints.

    The twin's other joints only say where to start the search for the source's own, and so on
    which branch of a loop it is.

    Attributes:
        model, data: the source, and its present pose.
        links: the source's body for each link that the twin has too, by name.
        rigid: the names of the source's hinges and slides that are no joints of the twin.
    """

    def __init__(self, witness: Witness, robot: Robot) -> None:
        model = witness.model
        self.model = model
        self.data = mujoco.MjData(model)
        self._witness = witness
        self._robot = robot
        twin = robot.model
        twin_links = {twin.body(body).name for body in range(1, twin.nbody)}
        bodies = {model.body(body).name or f"body {body}": body for body in range(1, model.nbody)}
        self.links = {name: body for name, body in bodies.items() if name in twin_links}
        self._sort_joints()
        self._release_scenery()
        mujoco.mj_kinematics(model, self.data)
        self._from_twin = self._twin_world()

    def follow(self, q: Array) -> list[Array]:
        """Return the source's position vector for each row of the twin's driven positions."""
        model = self.model
        data = self.data
        wanted = {link: self.twin_poses(q, link) for link in self._fitted}
        found = []
        for row, twin_qpos in enumerate(self._robot.qpos(q)):
            data.qpos = model.qpos0
            data.qpos[self._own_addresses] = twin_qpos[self._twin_addresses]
            for link, dofs in self._fitted.items():
                self._fit(link, dofs, wanted[link][row])
            self._close()
            found.append(data.qpos.copy())
        return found

    def place(self, qpos: Array) -> None:
        """Put the source at rest at a position vector."""
        self.data.qpos = qpos
        mujoco.mj_fwdPosition(self.model, self.data)
        mujoco.mj_fwdVelocity(self.model, self.data)

    def twin_poses(self, q: Array, link: str) -> Array:
        """Return the 4 × 4 poses of a link of the twin, in the source's world."""
        return self._from_twin @ self._robot.link_pose(q, link)

    def link_pose(self, link: str) -> Array:
        """Return the 4 × 4 pose of a link of the source. Its origin is on its last joint."""
        body = self.links[link]
        pose = self._body_pose(body)
        pose[:3, 3] += pose[:3, :3] @ self.origin(link)
        return pose

    def origin(self, link: str) -> Array:
        """Return the point (m) of a body at which the twin's link has its origin."""
        body = self.model.body(self.links[link])
        if not body.jntnum[0]:
            return np.zeros(3)
        return np.array(self.model.jnt_pos[body.jntadr[0] + body.jntnum[0] - 1])

    def gaps(self) -> list[tuple[str, Array]]:
        """Return the name of each of the source's loops and couplings, and how far off it is."""
        model = self.model
        data = self.data
        mujoco.mj_fwdPosition(model, data)
        owners = data.efc_id[: data.ne]
        gaps = [
            (model.equality(number).name or f"equality {number}", data.efc_pos[: data.ne][rows])
            for number in range(model.neq)
            if (rows := owners == number).any()
        ]
        gaps += [(each.name, self._closure_gap(each)) for each in self._witness.closures]
        return gaps + [(each.name, self._coupling_gap(each)) for each in self._witness.couplings]

    def pin_energy(self, qpos: Array) -> float:
        """Return the energy (J) of the springs in joints that close loops, which MuJoCo lacks."""
        energy = 0.0
        for closure in self._witness.closures:
            if closure.joint and (stiffness := closure.joint.drive.get("spring")):
                self.place(qpos)
                pose = self._across(closure)
                motion = pose[:3, 3] if closure.kind == "slide" else rotation_vector(pose[:3, :3])
                position = motion @ closure.axis / np.linalg.norm(closure.axis)
                stretch = position - closure.joint.drive.get("spring_rest", 0.0)
                energy += stiffness * stretch**2 / 2
        return energy

    def _sort_joints(self) -> None:
        """Find which joints are copied from the twin, which are fitted, and which may yield."""
        model = self.model
        twin = self._robot.model
        addresses = {twin.joint(joint).name: twin.jnt_qposadr[joint] for joint in range(twin.njnt)}
        links = {body: link for link, body in self.links.items()}
        self.rigid: list[str] = []
        self._own_addresses: list[int] = []
        self._twin_addresses: list[int] = []
        self._fitted: dict[str, list[int]] = {}
        self._yielding: list[int] = []
        for joint in range(model.njnt):
            link = links.get(model.jnt_bodyid[joint])
            name = model.joint(joint).name or f"joint {joint}"
            kind = model.jnt_type[joint]
            dofs = np.flatnonzero(model.dof_jntid == joint).tolist()
            if name in addresses and kind not in (_BALL, _FREE):
                self._own_addresses.append(model.jnt_qposadr[joint])
                self._twin_addresses.append(addresses[name])
                if name not in self._robot.joint_names:
                    self._yielding += dofs
            elif link is not None:
                self._fitted.setdefault(link, []).extend(dofs)
                if kind == _BALL:
                    self._yielding += dofs
                elif kind != _FREE:
                    self.rigid.append(name)

    def _release_scenery(self) -> None:
        """Turn off the equalities that hold a free base down, or that act on other things."""
        model = self.model
        data = self.data
        mujoco.mj_fwdPosition(model, data)
        is_own = np.isin(model.dof_bodyid, list(self.links.values()))
        is_joint = is_own & (model.jnt_type[model.dof_jntid] != _FREE)
        acting = set()
        for row in range(data.ne):
            start = data.efc_J_rowadr[row]
            if is_joint[data.efc_J_colind[start : start + data.efc_J_rownnz[row]]].any():
                acting.add(data.efc_id[row])
        data.eq_active = [number in acting for number in range(model.neq)]

    def _twin_world(self) -> Array:
        """Return the pose of the twin's world in the source's. An import turns a y-up file."""
        robot = self._robot
        for link, body in self.links.items():
            if self.model.body_weldid[body] == 0:
                return self.link_pose(link) @ np.linalg.inv(robot.link_pose(robot.home, link))
        base = robot.model.body(1).name
        if base not in self.links:  # It was added to stand for the source's world.
            return np.linalg.inv(robot.link_pose(robot.home, base))
        pose = np.eye(4)
        if (gravity := self.model.opt.gravity).any():
            pose[:3, :3] = Rotation.align_vectors(gravity, [0.0, 0.0, -1.0])[0].as_matrix()
        return pose

    def _body_pose(self, body: int) -> Array:
        pose = np.eye(4)
        pose[:3, 3] = self.data.xpos[body]
        pose[:3, :3] = self.data.xmat[body].reshape(3, 3)
        return pose

    def _fit(self, link: str, dofs: list[int], wanted: Array) -> None:
        """Move the joints that the twin does not have by name, to put their link where it has."""
        model = self.model
        jacobian = np.zeros((6, model.nv))
        for _ in range(_MOST_STEPS):
            mujoco.mj_kinematics(model, self.data)
            mujoco.mj_comPos(model, self.data)
            pose = self.link_pose(link)
            turn = rotation_vector(wanted[:3, :3] @ pose[:3, :3].T)
            error = np.concatenate([wanted[:3, 3] - pose[:3, 3], turn])
            point = pose[:3, 3].copy()
            mujoco.mj_jac(model, self.data, jacobian[:3], jacobian[3:], point, self.links[link])
            step = np.linalg.lstsq(jacobian[:, dofs], error)[0]
            self._move(dofs, step)
            if abs(step).max() < _CLOSED:
                return

    def _close(self) -> None:
        """Close the loops as nearly as the undriven joints can, by the Gauss-Newton method."""
        data = self.data
        for _ in range(_MOST_STEPS if self._yielding else 0):
            gap = self._gap()
            if abs(gap).max() < _CLOSED:
                return
            start = data.qpos.copy()
            slopes = []
            for dof in self._yielding:
                self._move([dof], np.array([_NUDGE]))
                slopes.append((self._gap() - gap) / _NUDGE)
                data.qpos = start
            step = np.linalg.lstsq(np.transpose(slopes), -gap, rcond=1e-5)[0]
            length = abs(step).max()
            if length < _CLOSED:
                return
            self._move(self._yielding, step * min(1.0, _LONGEST_STEP / length))

    def _move(self, dofs: list[int], step: Array) -> None:
        velocity = np.zeros(self.model.nv)
        velocity[dofs] = step
        mujoco.mj_integratePos(self.model, self.data.qpos, velocity, 1.0)

    def _gap(self) -> Array:
        return np.concatenate([[0.0], *(gap for _, gap in self.gaps())])

    def _across(self, closure: Closure) -> Array:
        """Return the pose of a closure's second frame in its first."""
        first = self._body_pose(self.model.body(closure.first).id) @ closure.first_pose
        second = self._body_pose(self.model.body(closure.second).id) @ closure.second_pose
        return np.linalg.solve(first, second)

    def _closure_gap(self, closure: Closure) -> Array:
        relative = self._across(closure)
        shift = relative[:3, 3]
        turn = relative[:3, :3]
        axis = closure.axis / np.linalg.norm(closure.axis)
        match closure.kind:
            case "ball":
                return shift
            case "hinge":
                return np.concatenate([shift, turn @ axis - axis])
            case "slide":
                return np.concatenate([shift - axis * (axis @ shift), rotation_vector(turn)])
            case "weld":
                return np.concatenate([shift, rotation_vector(turn)])

    def _coupling_gap(self, coupling: Coupling) -> Array:
        terms = [
            polyval(self.data.joint(name).qpos[0], [0.0, *weights])
            for name, weights in coupling.weights.items()
        ]
        return np.array([sum(terms) - coupling.constant])


def rotation_vector(matrix: Array) -> Array:
    """Return the axis of a 3 × 3 rotation, times its angle (rad)."""
    quaternion = np.zeros(4)
    mujoco.mju_mat2Quat(quaternion, matrix.ravel())
    vector = np.zeros(3)
    mujoco.mju_quat2Vel(vector, quaternion, 1.0)
    return vector
