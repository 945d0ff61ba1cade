"""The line force model: cables, ropes and tethers between sites, with or without a winch."""

import math

import mujoco
import numpy as np
from mujoco.batch import Batch

from ..model.dynamics import moving_dofs
from ..model.robot import Robot
from ..model.water import Water
from ..support.arrays import Array, Indices, Records
from ..support.errors import warn
from .actuators import add_linear_actuator
from .catenary import CABLE
from .force_model import ForceModel, Setup
from .line_forces import WORK_ROWS, apply_lines
from .line_tables import AT_WINCH, BED, LINE, NODE

BOTTOM_FRICTION = 1.0  # of the water's bottom: that of a MuJoCo plane that states none

MOST_STRAIN = 0.2  # beyond the breaking strain of most ropes


class Lines(ForceModel):
    """Every simulation's lines. They foresee the step, so they come after other force models.

    Attributes:
        table: their figures, as simulations × lines.
    """

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        model = self.robot.model
        lines = self.robot.config.lines
        spec = setup.spec
        self._first_carrier = len(spec.actuators)
        table = np.zeros(len(lines), LINE)
        table["carrier"] = -1
        for record, line in zip(table, lines, strict=True):
            record["segments"] = line.segments
            record["length"] = line.length or 0.0
            record["winch"] = self.robot.joint_names.index(line.winch) if line.winch else -1
            record["diameter"] = line.diameter
            record["mass"] = line.density * math.pi / 4 * line.diameter**2
            record["stiffness"] = line.axial_stiffness
            record["damping_time"] = line.damping_time
            record["drag"] = line.drag_coefficient
            record["skin_drag"] = line.skin_drag_coefficient
            record["seabed_friction"] = -1 if line.seabed_friction is None else line.seabed_friction
            for side, site in enumerate((line.start, line.end)):
                can_move = model.body_weldid[model.site(site).bodyid[0]] != 0
                if can_move:
                    record["carrier"][side] = len(spec.actuators)
                    add_linear_actuator(spec, mujoco.mjtTrn.mjTRN_SITE, site)
            if line.winch:
                record["carrier"][AT_WINCH] = len(spec.actuators)
                add_linear_actuator(spec, mujoco.mjtTrn.mjTRN_JOINT, line.winch)
        self.table = np.tile(table, (self.size, 1))
        self._nodes = np.zeros((self.size, len(lines), table["segments"].max() + 1), NODE)
        self._beds = _seabeds(self.robot, setup.water)
        self._seas = setup.seas

    def attach(self, batch: Batch) -> None:
        model = batch.model
        lines = self.robot.config.lines
        sites = [[model.site(line.start).id, model.site(line.end).id] for line in lines]
        self.table["site"] = sites
        self.table["body"] = model.site_bodyid[sites]
        self.table["root"] = model.body_rootid[model.site_bodyid[sites]]
        for index, line in enumerate(lines):
            if line.winch:
                self.table["winch_position"][:, index] = model.joint(line.winch).qposadr
                self.table["winch_dof"][:, index] = model.joint(line.winch).dofadr
        self._peaks = self.table["peak"]
        moved_by = moving_dofs(model)
        bodies, dofs = np.nonzero(moved_by)
        mass_rows = np.repeat(np.arange(model.nv), model.M_rownnz)
        self.bound = (
            self.table,
            self._nodes,
            self._beds,
            np.zeros(1, CABLE),
            self._seas,
            model.opt.timestep,
            moved_by,
            np.column_stack([bodies, model.body_rootid[bodies], dofs]),
            np.column_stack([mass_rows, model.M_colind]),
            self._first_carrier,
            np.zeros((len(lines), 2, model.nv, 3)),
            np.zeros((2, model.nv, model.nv)),
            np.zeros((WORK_ROWS, model.nv)),
            *map(batch.bind, ("time", "qpos", "qvel", "site_xpos", "site_xmat", "xipos")),
            *map(batch.bind, ("subtree_com", "cdof", "M")),
            batch.expand("dof_damping"),
            *map(batch.bind, ("qfrc_bias", "qfrc_passive", "qfrc_constraint", "actuator_moment")),
            *map(batch.bind, ("moment_rowadr", "moment_rownnz", "moment_colind")),
            *map(batch.bind, ("actuator_length", "xfrc_applied", "qfrc_applied", "ctrl")),
            batch.expand("actuator_biasprm"),
            batch.expand("actuator_gear"),
        )

    def reset(self, sims: Indices) -> None:
        """Have the lines laid afresh, at rest, the next time that they are applied."""
        self.table["laid"][sims] = 0

    def begin_period(self) -> None:
        self._peaks.fill(0.0)

    def apply(self, sims: Indices) -> None:
        apply_lines(sims, False, *self.bound)

    def apply_at_rest(self, sims: Indices) -> None:
        apply_lines(sims, True, *self.bound)

    def line_points(self, sim: int) -> list[Array]:
        """Return the nodes of each line, as they were half a physics step ago."""
        return [
            nodes["trial"][: line.segments + 1].copy()
            for nodes, line in zip(self._nodes[sim], self.robot.config.lines, strict=True)
        ]

    def tensions(self, peak: bool) -> Array:
        """Return the tensions (N) as simulations × lines × (start, end)."""
        return self.table["peak"].copy() if peak else np.linalg.norm(self.table["force"], axis=-1)

    def warn_if_overstretched(self, sims: Indices, site_positions: Array) -> None:
        """Warn of a line of fixed length whose ends have been put much too far apart."""
        for line, (start, end) in zip(self.robot.config.lines, self.table["site"][0], strict=True):
            apart = site_positions[sims, end] - site_positions[sims, start]
            span = np.linalg.norm(apart, axis=-1).max()
            if line.length and span > (1 + MOST_STRAIN) * line.length:
                warn(
                    f"The line {line.name!r} is {line.length:g} m long, but its ends were put "
                    f"{span:.3g} m apart. It will snap the base back, and the twin may blow up"
                )


def _seabeds(robot: Robot, water: Water | None) -> Records:
    """Return the planes that lines rest on: the world's solid ones, and the water's bottom."""
    model = robot.model
    data = mujoco.MjData(model)
    mujoco.mj_kinematics(model, data)
    is_solid = (model.geom_contype | model.geom_conaffinity) != 0
    beds = []
    for geom in np.flatnonzero(is_solid & (model.geom_type == mujoco.mjtGeom.mjGEOM_PLANE)):
        normal = data.geom_xmat[geom].reshape(3, 3)[:, 2]
        beds.append((normal, normal @ data.geom_xpos[geom], model.geom_friction[geom, 0]))
    if water and water.waves and water.surface is not None and water.waves.depth < math.inf:
        beds.append((np.array([0.0, 0.0, 1.0]), water.surface - water.waves.depth, BOTTOM_FRICTION))
    return np.array(beds, BED)
