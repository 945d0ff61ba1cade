"""A batch of MuJoCo simulations of one robot, stepped with its force models."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import mujoco
import numpy as np
from mujoco.batch import SimulationError

from ..model.config import GRAVITY
from ..model.robot import Robot
from ..model.water import Water
from ..support.arrays import Array, Indices, Mask
from ..support.compiled import kernel
from ..support.errors import InputError
from .drives import Drives
from .floating_base import find_floating_base
from .force_model import ForceModel, Setup, brought_forces
from .governor import MOST_TRIALS
from .hydrodynamics import HULL, Hydrodynamics
from .lines import Lines
from .payload import add_payload, sphere_radius, weigh_payload
from .pins import stiffen_equalities, stiffen_stops
from .sea import sea_table, settle_currents
from .sensors import Sensors
from .simulations import VELOCITY_STAGE, Simulations, frozen_copy
from .snapshot import EngineState
from .spec_pickling import make_specs_picklable
from .stiction import Stiction
from .thrusters import Thrusters
from .tumbling import Tumbling, tumbling_links
from .variation import Variation

make_specs_picklable()

# No joint of a field robot goes this fast (rad/s or m/s). Catching a blow-up here keeps it from
# MuJoCo's own check, which prints a warning and restarts the clock.
RUNAWAY_SPEED = 1000.0
SIMULATIONS_PER_THREAD = 8  # with fewer, waking a thread costs more than it saves

_NO_STAGE = int(mujoco.mjtStage.mjSTAGE_NONE)


class Engine:
    """Owns the batch and the force models. `sims` is always a sorted array of simulation numbers.

    Attributes:
        batch: MuJoCo's simulations.
        everyone: the numbers of all simulations.
        time: s since each simulation was reset.
        qpos: each simulation's position vector.
        payloads: each simulation's payload, as a mass (kg) and a volume (m³).
        seas: each simulation's water.
        diverged: which simulations have blown up since they were last placed.
        base: the robot's floating base, or None if it is fixed.
        sensors: those of the floating base, or None if it is fixed.
        drives: the joints' drives.
        models: the force models, in the order in which they are applied.
        water, stiction, thrusters, lines: the force models that any robot may have, or None.
        variation: scales the model's figures, simulation by simulation.
    """

    def __init__(
        self,
        robot: Robot,
        water: Water | None,
        size: int,
        timestep: float,
        threads: int = 0,
        contacts: bool = True,
    ) -> None:
        self.robot = robot
        self.everyone = np.arange(size)
        self.payloads = np.zeros((size, 2))
        self.diverged = np.zeros(size, dtype=bool)
        self.seas = sea_table(water, size)
        self._home = robot.qpos(robot.home)

        brought = brought_forces(robot)
        contacts = contacts and not any(kind.replaces_contacts for kind in brought.values())
        spec = _physical_spec(robot, timestep, contacts)
        add_payload(robot, spec)
        self.drives = Drives(robot, spec, size)
        setup = Setup(robot, None, size, water, spec, self.seas, self.drives.table)
        self.models = list(_force_models(setup, brought))
        self.water = self._find(Hydrodynamics)
        self.stiction = self._find(Stiction)
        self.thrusters = self._find(Thrusters)
        self.lines = self._find(Lines)
        self._tumbling = self._find(Tumbling)

        if size < 2 * SIMULATIONS_PER_THREAD:
            threads = 1
        self.batch = Simulations(spec.compile(), size, threads)
        self.base = find_floating_base(self.batch.model)
        self.sensors: Sensors | None = None
        if self.base is not None:
            self.sensors = Sensors(robot, water, self.base, self.seas)
        self._attach()
        self.variation = Variation(self.batch, robot.joint_map.dofs, self.water, self.stiction)

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)
        self._attach()  # a copy of a view of the batch is no view of the batch's copy

    @cached_property
    def digest(self) -> str:
        """A digest of the compiled model and of the robot's figures."""
        model = self.batch.model
        compiled = np.zeros(mujoco.mj_sizeModel(model), np.uint8)
        mujoco.mj_saveModel(model, None, compiled)
        return hashlib.sha256(compiled.tobytes() + repr(self.robot.config).encode()).hexdigest()

    def force[Model: ForceModel](self, kind: type[Model]) -> Model:
        """Return the force model of this class."""
        model = self._find(kind)
        if model is None:
            raise InputError(f"This twin of {self.robot.name} has no {kind.__name__} force model")
        return model

    def velocities(self) -> Array:
        """Return each simulation's `qvel` at the instant of its pose, in a new array."""
        tumbling = self._tumbling
        return tumbling.velocities(self.everyone, self._qvel) if tumbling else self._qvel.copy()

    def add_model(self, model: ForceModel) -> None:
        """Take on a task's own force model, which needs nothing added to the spec."""
        model.attach(self.batch)
        self.models.append(model)
        self._list_period_hooks()
        self.batch.forward(None, VELOCITY_STAGE)  # fills the fields that it has just bound

    def set_payload(self, sims: Indices, mass: Array, volume: Array) -> None:
        """Hold a sphere of `mass` (kg) and `volume` (m³) at the tool point."""
        self.payloads[sims, 0] = mass
        self.payloads[sims, 1] = volume
        carried_water = self.water.set_payload(sims, volume) if self.water else 0.0
        inertia = 0.4 * mass * sphere_radius(volume) ** 2
        weigh_payload(self.batch, sims, mass + carried_water, inertia)
        self.batch.forward(sims, VELOCITY_STAGE)

    def place(
        self, sims: Indices, qpos: Array, qvel: Array | None = None, thrust: Array | None = None
    ) -> Array:
        """Restart simulations at `qpos`, and return the efforts that hold their joints.

        They are at rest, unless `qvel` gives a floating base a velocity. The efforts are those
        for a base that is held; the drives start with those for a base that is let go.
        Thrusters are still, unless they are already running at six axes of `thrust`.
        """
        batch = self.batch
        batch.reset(sims, stage=_NO_STAGE)
        settle_currents(self.seas, sims)
        batch.qpos[sims] = qpos
        if qvel is not None:
            batch.qvel[sims] = qvel
        self.drives.release(sims)
        if self.thrusters:
            self.thrusters.command(sims, np.zeros((len(sims), 6)) if thrust is None else thrust)
        batch.forward(sims, VELOCITY_STAGE)
        for model in self.models:
            model.reset(sims)
            model.apply_at_rest(sims)
            model.reset(sims)  # that was only to measure the load; no step has been taken
        batch.forward(sims)
        efforts = -self._at_drives(self._load[sims], qpos)
        carries_drives = self.base is not None and self.base.carries(self.robot.joint_map.ids)
        supplied = self._efforts_when_let_go(sims, qpos, efforts) if carries_drives else efforts
        batch.qacc_warmstart[sims] = 0.0
        batch.xfrc_applied[sims] = 0.0
        batch.qfrc_applied[sims] = 0.0
        self.drives.hold(sims, supplied)
        self.diverged[sims] = False
        self.restart_sensors(sims)
        return efforts

    def restart_sensors(self, sims: Indices) -> None:
        """Have every sensor take a reading now, with its noise starting again from its seed."""
        if self.sensors and not self.sensors.is_ideal:
            self.sensors.restart(sims)
            self.sensors.sample(sims, self.velocities())

    def advance(self, substeps: int) -> bool:
        """Run substeps, and return whether any simulation is now marked in `diverged`."""
        batch = self.batch
        for model in self._period_hooks:
            model.begin_period()
        has_drives = bool(self.robot.joint_names)
        for _ in range(substeps):
            needs_trial = has_drives and self.drives.apply()
            for model in self.models:
                model.apply(self.everyone)
            if needs_trial:
                self._settle_governors()
            try:
                batch.step(None, 1, VELOCITY_STAGE)
            except SimulationError as error:
                self.diverged[error.ids] = True
            diverged = _guard(self.diverged, batch.warning, self._home, *self._guarded)
            if diverged:
                failed = np.flatnonzero(self.diverged)
                batch.forward(failed, VELOCITY_STAGE)
                for model in self.models:
                    model.reset(failed)
        if self.sensors and not self.sensors.is_ideal:
            self.sensors.sample(self.everyone, self.velocities())
        return diverged

    def save(self) -> EngineState:
        return EngineState(
            batch=self.batch.save(),
            drives=frozen_copy(self.drives.table),
            seas=frozen_copy(self.seas),
            payloads=frozen_copy(self.payloads),
            diverged=frozen_copy(self.diverged),
            forces=tuple(model.save() for model in self.models),
            sensors=self.sensors.save() if self.sensors else (),
        )

    def load(self, state: EngineState) -> None:
        """Write a state in place. That of a single simulation is given to all."""
        self.batch.load(state.batch)
        self.drives.table[...] = state.drives
        self.seas[...] = state.seas
        self.payloads[...] = state.payloads
        self.diverged[...] = state.diverged
        for model, saved in zip(self.models, state.forces, strict=True):
            model.load(saved)
        if self.sensors:
            self.sensors.load(state.sensors)

    def _at_drives(self, forces: Array, qpos: Array) -> Array:
        """Return generalised forces as efforts at the driven joints, by virtual work."""
        joints = self.robot.joint_map
        if joints.has_loops:  # a loop's levers change with the pose
            return np.vecmat(forces, joints.motion_of(qpos))
        return forces @ joints.motion

    def _efforts_when_let_go(self, sims: Indices, qpos: Array, held_efforts: Array) -> Array:
        """Return the efforts that keep the joints still while the floating base accelerates.

        They are measured on a trial of the first substep, so that every added mass counts. What
        friction or a stop bears in that trial is given to the drives, as it is on a fixed base.
        """
        resistance = self.drives.lock(sims, held_efforts)
        self._try_substep(sims)
        lock_efforts = resistance * self._qacc[sims][:, self.robot.joint_map.dofs]
        efforts = held_efforts + lock_efforts + self._at_drives(self._reactions[sims], qpos)
        return np.where(np.isfinite(efforts), efforts, held_efforts)

    def _settle_governors(self) -> None:
        """Try the next substep until each governor acts as the speed at its end calls for."""
        drives = self.drives
        for trial in range(MOST_TRIALS):
            self._try_substep(np.flatnonzero(drives.on_trial))
            if not drives.govern(self._qacc, trial):
                return

    def _try_substep(self, sims: Indices) -> None:
        """Work out the next substep's accelerations and reactions, and leave the state as it is."""
        with suppress(SimulationError):  # the substep itself will meet the same error
            self.batch.forward(sims)

    def _find[Model: ForceModel](self, kind: type[Model]) -> Model | None:
        return next((model for model in self.models if isinstance(model, kind)), None)

    def _attach(self) -> None:
        """Look up the batch's arrays once, for the drives, the force models and the engine."""
        batch = self.batch
        self.drives.attach(batch)
        for model in self.models:
            model.attach(batch)
        if self.sensors:
            self.sensors.attach(batch)
        self._list_period_hooks()
        self.time = batch.time
        self.qpos = batch.qpos
        self._qvel = batch.qvel
        self._guarded = (
            batch.qpos,
            batch.qvel,
            batch.qacc_warmstart,
            batch.xfrc_applied,
            batch.qfrc_applied,
        )
        # MuJoCo fills a field only once it is bound.
        batch.bind("site_xpos")
        batch.bind("site_xmat")
        self._load = batch.bind("qfrc_smooth")
        self._qacc = batch.bind("qacc")
        if self.base is not None:
            self._reactions = batch.bind("qfrc_constraint")

    def _list_period_hooks(self) -> None:
        """List the models that override `begin_period`, so that the others cost a step nothing."""
        self._period_hooks = [
            model
            for model in self.models
            if type(model).begin_period is not ForceModel.begin_period
        ]


def _force_models(setup: Setup, brought: dict[str, type[ForceModel]]) -> Iterator[ForceModel]:
    """Make the force models of a twin, in the order in which they are applied."""
    robot = setup.robot
    water = None if setup.water is None else Hydrodynamics(setup)
    if water:
        yield water
    if tumbling_links(robot).any():
        yield Tumbling(setup, water.hulls if water else np.zeros((setup.size, 0), HULL))
    if robot.is_vehicle:
        yield Thrusters(setup)
    for name, kind in brought.items():
        yield kind(replace(setup, settings=robot.config.tables[name]))
    if any(joint.friction_varies for joint in robot.config.joints):
        yield Stiction(setup)
    if robot.config.lines:
        yield Lines(setup)


def _physical_spec(robot: Robot, timestep: float, contacts: bool) -> mujoco.MjSpec:
    """Copy the robot's spec without what only shows, or what the force models replace."""
    spec = robot.spec.copy()
    for element in (*spec.sensors, *spec.keys, *spec.actuators):
        spec.delete(element)
    spec.nkey = 0
    spec.compiler.discardvisual = True
    spec.compiler.fusestatic = False
    option = spec.option
    option.timestep = timestep
    option.gravity = (0.0, 0.0, -GRAVITY)
    option.density = option.viscosity = 0.0
    option.integrator = mujoco.mjtIntegrator.mjINT_DISCRETE
    option.solver = mujoco.mjtSolver.mjSOL_NEWTON
    # A robot is one tree, and steps a fifth faster without the search for islands.
    option.disableflags |= mujoco.mjtDisableBit.mjDSBL_ISLAND
    if robot.joint_map.has_loops:
        stiffen_equalities(spec)
        stiffen_stops(spec)
    if not contacts:
        option.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONTACT
        for geom in spec.geoms:  # they become visual shapes, which the compiler discards
            geom.contype = geom.conaffinity = 0
    spec.memory = 2**20 + 2**14 * len(spec.geoms)
    return spec


@kernel
def _guard(
    diverged: Mask,
    warnings: Array,
    home: Array,
    qpos: Array,
    qvel: Array,
    qacc: Array,
    xfrc: Array,
    qfrc: Array,
) -> bool:
    """Clear the applied forces, and keep runaway simulations at rest. Return whether any are."""
    found = False
    for sim in range(len(diverged)):
        for body in range(xfrc.shape[1]):
            for part in range(6):
                xfrc[sim, body, part] = 0.0
        for dof in range(qvel.shape[1]):
            qfrc[sim, dof] = 0.0
            if not abs(qvel[sim, dof]) < RUNAWAY_SPEED:
                diverged[sim] = True
        for kind in range(warnings.shape[1]):
            count = warnings[sim, kind, 1]
            if count > 0:
                diverged[sim] = True
        if diverged[sim]:
            found = True
            for index in range(len(home)):
                qpos[sim, index] = home[index]
            for dof in range(qvel.shape[1]):
                qvel[sim, dof] = qacc[sim, dof] = 0.0
    return found
