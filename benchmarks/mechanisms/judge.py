"""Importing a mechanism, and judging its twin by MuJoCo's view of the mechanism's MJCF.

This shares no code with the import's own proof. It closes loops by walking from zero, with no hint
from the twin, and finds efforts by Lagrange multipliers where the proof uses virtual work.
"""

import tempfile
from pathlib import Path
from typing import NamedTuple

import mujoco
import numpy as np

from fieldrig.twin import Twin, load_robot
from fieldrig.twin.cad.importer import ImportOptions, import_robot

from .drawing import Array, Mechanism
from .writers import WRITERS, as_mjcf

POSE_TOLERANCE = 1e-6  # m
EFFORT_TOLERANCE = 1e-3  # of the effort, or of LEAST_EFFORT
LEAST_EFFORT = 0.01  # N or N·m
POSES = 5
STRIDES = 10  # from zero to a pose
MARKS = 0.5 * np.eye(4, 3)  # m from a link's centre of mass: points whose motion is compared


class Verdict(NamedTuple):
    """How an import compares with its source.

    Attributes:
        pose_error: the greatest error (m) of any point of any link.
        effort_error: the greatest relative error of any holding effort.
        differing: the links and joints that are beyond the tolerances, or wrongly driven.
        warnings: those of the import.
        proved: whether the import's own proof passed.
    """

    pose_error: float
    effort_error: float
    differing: list[str]
    warnings: list[str]
    proved: bool

    @property
    def unwarned(self) -> list[str]:
        """What differs, but is named in no warning."""
        return [name for name in self.differing if repr(name) not in " ".join(self.warnings)]


class Reference:
    """The mechanism in MuJoCo."""

    def __init__(self, mechanism: Mechanism, driven: tuple[str, ...]) -> None:
        model = mujoco.MjModel.from_xml_string(as_mjcf(mechanism))
        model.opt.jacobian = mujoco.mjtJacobian.mjJAC_DENSE
        model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONTACT
        self.model = model
        self.data = mujoco.MjData(model)
        self._driven = np.array([model.joint(name).id for name in driven])
        self._others = np.setdiff1d(np.arange(model.nv), self._driven)

    def walk_to(self, q: Array) -> None:
        """Move the driven joints from zero, closing the loops by Newton's method on the way."""
        data = self.data
        data.qpos = 0.0
        for share in np.linspace(0, 1, STRIDES + 1):
            data.qpos[self._driven] = share * q
            for _ in range(6):
                jacobian = self._jacobian()[:, self._others]
                data.qpos[self._others] -= np.linalg.lstsq(jacobian, data.efc_pos[: data.ne])[0]
        self._jacobian()
        assert abs(data.efc_pos[: data.ne]).max(initial=0.0) < 1e-11, "the source does not close"

    def holding_effort(self) -> Array:
        jacobian = self._jacobian()
        load = self.data.qfrc_bias - self.data.qfrc_passive
        reactions = np.linalg.lstsq(jacobian[:, self._others].T, load[self._others], rcond=1e-9)[0]
        return (load - jacobian.T @ reactions)[self._driven]

    def link_pose(self, name: str) -> Array:
        body = self.data.body(name)
        return np.block([[body.xmat.reshape(3, 3), body.xpos[:, None]], [0, 0, 0, 1]])

    def _jacobian(self) -> Array:
        mujoco.mj_forward(self.model, self.data)
        return self.data.efc_J.reshape(-1, self.model.nv)[: self.data.ne]


def judge(mechanism: Mechanism, form: str, seed: int = 0) -> Verdict:
    """Write a mechanism in one of the formats, import it, and compare it at random poses."""
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, f"random.{'xml' if form == 'mjcf' else form}")
        source.write_text(WRITERS[form](mechanism), encoding="utf-8")
        report = import_robot(source, Path(scratch, "robot"), ImportOptions(dry=True))
        robot = load_robot(report.folder)
    proved = report.proof is not None and report.proof.passed
    ranges = {joint.name: joint.range for joint in mechanism.joints if joint.range}
    if wrongly_driven := sorted(ranges.keys() ^ set(robot.joint_names)):
        return Verdict(np.inf, np.inf, wrongly_driven, report.warnings, proved)

    # Poses come from the source's ranges, so a range that the import has cut short shows too.
    lower, upper = np.transpose([ranges[name] for name in robot.joint_names])
    errors = {link.name: 0.0 for link in mechanism.links}
    effort_errors = np.zeros(len(lower))
    reference = Reference(mechanism, robot.joint_names)
    twin = Twin(robot)
    for q in np.random.default_rng(seed).uniform(lower, upper, (POSES, len(lower))):
        reference.walk_to(q)
        for link in mechanism.links:
            pose = robot.link_pose(q, link.name)
            marks = np.c_[link.inertial[:3, 3] + MARKS, np.ones(len(MARKS))].T
            found = pose @ np.linalg.solve(robot.link_pose(0 * q, link.name), marks)
            wanted = reference.link_pose(link.name) @ np.linalg.solve(link.frame, marks)
            centre = pose @ [*robot.model.body(link.name).ipos, 1.0]
            apart = np.c_[found - wanted, centre - wanted[:, -1]]
            errors[link.name] = np.max([errors[link.name], *np.linalg.norm(apart, axis=0)])
        efforts = reference.holding_effort()
        shares = abs(twin.holding_effort(q) - efforts) / np.maximum(abs(efforts), LEAST_EFFORT)
        effort_errors = np.maximum(effort_errors, shares)

    differing = [name for name, error in errors.items() if not error <= POSE_TOLERANCE]
    same_range = np.isclose([robot.lower, robot.upper], [lower, upper]).all(axis=0)
    agreeing = (effort_errors <= EFFORT_TOLERANCE) & same_range
    differing += [robot.joint_names[joint] for joint in np.flatnonzero(~agreeing)]
    return Verdict(max(errors.values()), effort_errors.max(), differing, report.warnings, proved)
