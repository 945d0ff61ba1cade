"""One bending mode: a passive hinge whose spring and damper vary with the boom's extension."""

import mujoco
import numpy as np
import scipy  # which loads each of its parts when it is first used

from ...model.joints import JointMap
from ...support.arrays import Array
from .table import ModeFigures

SAMPLES = 65


class Mode:
    """A frequency and a damping ratio, as a spring and a damper for the model's own inertia.

    Attributes:
        body, dof, address: the hinge's body, and its addresses in `qvel` and `qpos`.
        carrier: the index of the driven joint whose motion excites the mode.
        extender: the index of the driven joint with which the mode varies.
        extensions, stiffnesses, dampings: the spring and damper, at evenly spaced extensions.
    """

    def __init__(
        self,
        figures: ModeFigures,
        model: mujoco.MjModel,
        joints: JointMap,
        carrier: int,
        extender: int,
    ) -> None:
        hinge = model.joint(figures.joint)
        self.body = int(hinge.bodyid[0])
        self.dof = int(hinge.dofadr[0])
        self.address = int(hinge.qposadr[0])
        self.carrier = carrier
        self.extender = extender
        self.extensions = np.linspace(figures.at[0], figures.at[-1], SAMPLES)
        given = np.column_stack([figures.frequencies, figures.damping_ratios])
        curve = scipy.interpolate.PchipInterpolator(figures.at, given)
        self._frequencies, self._damping_ratios = curve(self.extensions).T
        inertias = self._model_inertias(model, joints)
        self.stiffnesses, self.dampings = _spring_and_damper(
            inertias, self._frequencies, self._damping_ratios
        )

    def ringing(self, q: Array) -> tuple[Array, Array]:
        """Return the natural frequency (rad/s) and the damping ratio for each row of `q`."""
        extension = q[:, self.extender]
        frequency = np.interp(extension, self.extensions, self._frequencies)
        damping_ratio = np.interp(extension, self.extensions, self._damping_ratios)
        return frequency, damping_ratio

    def stiffness(self, q: Array) -> Array:
        """Return the spring's stiffness (N·m/rad) for each row of `q`."""
        return np.interp(q[:, self.extender], self.extensions, self.stiffnesses)

    def _model_inertias(self, model: mujoco.MjModel, joints: JointMap) -> Array:
        """Return the model's inertia (kg·m²) about the hinge, at each of `extensions`."""
        data = mujoco.MjData(model)
        mass_matrix = np.empty((model.nv, model.nv))
        q = joints.home.copy()
        inertias = []
        for extension in self.extensions:
            q[self.extender] = extension
            data.qpos = joints.qpos(q)
            mujoco.mj_kinematics(model, data)
            mujoco.mj_comPos(model, data)
            mujoco.mj_makeM(model, data)
            mujoco.mj_fullM(model, data, mass_matrix)
            inertias.append(mass_matrix[self.dof, self.dof])
        return np.array(inertias)


def _spring_and_damper(
    inertia: Array, frequency: Array, damping_ratio: Array
) -> tuple[Array, Array]:
    """Return the stiffness (N·m/rad) and damping (N·m·s/rad) that make an inertia ring so."""
    stiffness = inertia * frequency**2
    damping = 2 * inertia * frequency * damping_ratio
    return stiffness, damping
