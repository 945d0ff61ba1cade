"""Keeping the energy and the impulse of bodies that are free to tumble, in water and in air.

MuJoCo's step is a leapfrog: each pose lies midway between the velocity before it and the one after.
The Coriolis, gyroscopic and Munk loads at that pose depend on both. Taken from the earlier one
alone they feed in energy, so this model replaces them with those of `step_inertia.py`.
"""

import mujoco
import numpy as np
from mujoco.batch import Batch

from ..model.dynamics import moving_dofs
from ..model.robot import Robot
from ..support.arrays import Array, Indices, Mask, Records
from .actuators import PER_SPEED, add_linear_actuator
from .force_model import ForceModel, Setup
from .tumbling_forces import COASTING, FREEDOM, PART, apply_tumbling

TOKEN_DAMPING = 1e-14  # N·m·s/rad: too little to be felt

_FREE = int(mujoco.mjtJoint.mjJNT_FREE)
_BALL = int(mujoco.mjtJoint.mjJNT_BALL)
_SLIDE = int(mujoco.mjtJoint.mjJNT_SLIDE)


def tumbling_links(robot: Robot) -> Mask:
    """Return which links are in a tree that is free, or that swings on several loose joints."""
    model = robot.model
    roots = model.body_rootid
    is_moving = model.body_weldid > 0
    is_free = np.isin(roots, roots[model.jnt_bodyid[model.jnt_type == _FREE]])
    if robot.joint_map.has_loops:  # a loop's joints are not driven, but nor are they loose
        return is_free
    is_loose = ~robot.joint_map.motion.any(axis=1)
    loose_counts = np.bincount(roots[model.dof_bodyid[is_loose]], minlength=model.nbody)
    can_turn = np.isin(roots, roots[model.jnt_bodyid[model.jnt_type != _SLIDE]])
    return is_free | (is_moving & can_turn & (loose_counts[roots] > 1))


class Tumbling(ForceModel):
    """The inertial loads on the links of free trees, and on the water that they carry.

    Attributes:
        hulls: the water's table of hulls, in which it has left what each carries at this step.
        coastings: simulations × freedoms, with the fields of `COASTING`.
        has_stepped: whether each simulation has taken a step since its reset.
        dofs: the degrees of freedom of the free trees.
    """

    def __init__(self, setup: Setup, hulls: Records) -> None:
        super().__init__(setup)
        model = setup.robot.model
        self.hulls = hulls
        self.dofs = np.flatnonzero(tumbling_links(setup.robot)[model.dof_bodyid])
        self.coastings = np.zeros((setup.size, len(self.dofs)), COASTING)
        self.has_stepped = np.zeros(setup.size, dtype=bool)
        for joint in setup.spec.joints:
            if joint.type == _FREE:
                _add_token_damper(setup.spec, joint.parent)

    def attach(self, batch: Batch) -> None:
        model = batch.model
        roots = model.body_rootid[model.dof_bodyid[self.dofs]]
        links = np.flatnonzero(np.isin(model.body_rootid, roots) & (model.body_weldid > 0))
        hulls = np.flatnonzero(np.isin(self.hulls["body"][0], links))
        parts = np.zeros(len(links) + len(hulls), PART)
        parts["body"] = [*links, *self.hulls["body"][0, hulls]]
        parts["root"] = model.body_rootid[parts["body"]]
        parts["hull"] = [-1] * len(links) + list(hulls)
        moves = moving_dofs(model)[np.ix_(parts["body"], self.dofs)]
        freedoms = self._freedoms(model)
        parts["group"] = [freedoms["group"][row][-1] for row in moves]
        count = len(self.dofs)
        tables = (
            parts,
            freedoms,
            moves,
            np.zeros((len(parts), count, 6)),
            np.zeros((count, count)),
            self.coastings,
            self.has_stepped,
            self.hulls,
            model.opt.timestep,
            batch.expand("body_mass"),
            batch.expand("body_inertia"),
            batch.expand("actuator_biasprm"),
            batch.qvel,
            batch.qacc_warmstart,
            batch.xpos,
            batch.xmat,
            batch.xipos,
            batch.ximat,
            batch.subtree_com,
            batch.cdof,
            batch.qfrc_bias,
        )
        self.bound = (batch.qfrc_applied, tables)

    def reset(self, sims: Indices) -> None:
        self.coastings["acceleration"][sims] = 0.0
        self.coastings["unopposed"][sims] = 1.0
        self.has_stepped[sims] = False

    def apply(self, sims: Indices) -> None:
        applied, tables = self.bound
        apply_tumbling(sims, False, applied, *tables)

    def velocities(self, everyone: Indices, qvel: Array) -> Array:
        """Return `qvel`, carried on by the half step of inertial loads that it is behind the pose.

        What other loads cancel is left out, or a body that is held still would seem to move.
        """
        _, tables = self.bound
        velocities = qvel.copy()
        apply_tumbling(everyone, True, velocities, *tables)
        return velocities

    def _freedoms(self, model: mujoco.MjModel) -> Records:
        """Return a table of `FREEDOM`."""
        timestep = model.opt.timestep
        dofs = self.dofs
        joints = model.dof_jntid[dofs]
        drives = {dof: drive for drive, dof in enumerate(self.robot.joint_map.dofs)}
        table = np.zeros(len(dofs), FREEDOM)
        table["dof"] = dofs
        table["drive"] = [drives.get(dof, -1) for dof in dofs]
        table["count"] = np.where(np.isin(model.jnt_type[joints], (_FREE, _BALL)), 3, 1)
        table["group"] = np.arange(len(dofs)) - (dofs - model.jnt_dofadr[joints]) % table["count"]
        groups = dict(zip(dofs, table["group"], strict=True))
        table["parent"] = [groups.get(dof, -1) for dof in model.dof_parentid[dofs[table["group"]]]]
        damping = model.dof_damping[dofs] + timestep * model.jnt_stiffness[joints]
        table["joint_inertia"] = model.dof_armature[dofs] + timestep * damping
        return table


def _add_token_damper(spec: mujoco.MjSpec, body: mujoco.MjsBody) -> None:
    """Keep MuJoCo from taking a lone body's gyroscopic load implicitly, which drains its energy.

    It does so only where no actuator damps the body.
    """
    site = body.add_site(name=f"fieldrig:free{len(spec.sites)}")
    actuator = add_linear_actuator(spec, mujoco.mjtTrn.mjTRN_SITE, site.name)
    actuator.gear = np.eye(6)[3]
    actuator.biasprm[PER_SPEED] = -TOKEN_DAMPING
