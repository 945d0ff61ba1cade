"""The twin: a simulated robot that behaves as a plant."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .model.folder import RobotLike, load_robot
from .model.variants import with_rigid_hand
from .model.vehicle_config import AXES
from .model.water import Water
from .physics.engine import RUNAWAY_SPEED, Engine
from .physics.floating_base import FloatingBase, checked_base
from .physics.force_model import ForceModel
from .physics.sea import change_current
from .physics.sensors import SensorReadings, Sensors, checked_seeds
from .physics.simulations import frozen_copy
from .physics.snap_step import default_timestep
from .physics.snapshot import Make, Snapshot
from .physics.thrusters import Thrusters
from .plant import DEFAULT_PERIOD, BaseState, JointState, Mode, Plant, Switches, unknown_base
from .support.arrays import Array, Indices, as_floats, choose_sims, finite, not_finite, shaped
from .support.errors import InputError, SimulationError

MAX_BATCH = 100_000
JAM = 10.0  # times a drive's greatest effort
_HOLDING_CHUNK = 256


class Twin(Plant):
    """One simulation of a robot, or a batch of them. It starts at rest at `robot.home`.

    Args:
        robot: a robot, a shipped robot's name, or a folder.
        water: what surrounds it; None is air.
        dt: the control period (s).
        timestep: the longest physics step (s); by default the robot's own.
        batch_size: with a number, every array gains a leading axis of that length, and methods
            that take `sims` can act on some of the simulations only.
        threads: for a batch; 0 uses every core.
        contacts: with False, links pass through one another, and a step takes a quarter less.
        rigid_hand: welds a jaw or fingers at home, which saves a fifth more.

    Attributes:
        robot, water, dt, batch_size: as they were given.
        modes: the modes that `step` takes.
        timestep: the physics step (s), which divides `dt`.
        substeps: the number of physics steps in a control period.
        shape: the number of simulations, and the number of joints.
    """

    def __init__(
        self,
        robot: RobotLike,
        water: Water | None = None,
        *,
        dt: float = DEFAULT_PERIOD,
        timestep: float | None = None,
        batch_size: int | None = None,
        threads: int = 0,
        contacts: bool = True,
        rigid_hand: bool = False,
    ) -> None:
        super().__init__(load_robot(robot), dt)
        size = 1 if batch_size is None else batch_size
        if not isinstance(water, Water | None):
            raise InputError(f"water must be a Water, or None for air, not {water!r}")
        if not isinstance(size, int | np.integer) or not 1 <= size <= MAX_BATCH:
            raise InputError(f"batch_size must be from 1 to {MAX_BATCH}, not {batch_size}")
        longest = default_timestep(self.robot) if timestep is None else timestep
        if finite(longest, "timestep") < 1e-6:
            raise InputError(f"timestep must be 1e-6 s or more, not {timestep}")
        if self.robot.model.nv == 0:
            raise InputError(f"{self.robot.name} has no joint and does not float: nothing can move")
        self.water = water
        self.batch_size = batch_size
        self._shown: int | slice = 0 if batch_size is None else slice(None)  # of simulations
        self.substeps = max(1, math.ceil(dt / longest - 1e-9))
        self.timestep = dt / self.substeps
        self._contacts = bool(contacts)
        self._rigid_hand = bool(rigid_hand)
        simulated = with_rigid_hand(self.robot) if self._rigid_hand else self.robot
        self.engine = Engine(simulated, water, size, self.timestep, threads, contacts)
        self.shape = (size, len(self.robot.joint_names))
        # A welded joint's state never changes: position, velocity, effort and command.
        self._blank = np.zeros((4, *self.shape))
        self._blank[0] = self.robot.home
        self._codes = {mode: self.mode_codes(mode) for mode in self.modes}
        places = [joint.switches or (-np.inf, np.inf) for joint in self.robot.config.joints]
        self._lower_switches, self._upper_switches = np.reshape(places, (-1, 2)).T
        self._neutral = np.zeros((size, len(AXES)))
        self._holder: Engine | None = None  # for holding_effort, made when it is first needed
        self._seized = np.zeros(self.shape[1])
        self._age = 0.0  # s: for observers, whose time does not restart
        self.reset()

    def __getstate__(self) -> dict[str, Any]:
        """A copy or a pickle has all the state, but none of the observers."""
        return vars(self) | {"observers": [], "_holder": None}

    def reset(
        self,
        position: ArrayLike | None = None,
        sims: ArrayLike | None = None,
        *,
        base: BaseState | None = None,
        thrust: ArrayLike | None = None,
    ) -> JointState:
        """Restart with the joints at rest, holding `position`. Payload and current stay.

        Args:
            position: the joints' positions; by default home.
            sims: the simulations to restart; by default all.
            base: where a floating base starts, and how it moves; by default at home and at rest.
                In a batch, each of its parts is one for all, or has a row for each of `sims`.
            thrust: six axes at which a vehicle's thrusters are already running; by default neutral.
        """
        robot = self.robot
        chosen, order = choose_sims(sims, self.engine.everyone)
        shape = (len(chosen), self.shape[1])
        q = shaped(robot.home if position is None else position, shape, "position")[order]
        outside = ((q < robot.lower - 1e-6) | (q > robot.upper + 1e-6)).any(axis=0)
        for joint in np.flatnonzero(outside):
            raise InputError(
                f"position puts joint {robot.joint_names[joint]!r} outside its range of "
                f"{robot.lower[joint]:.4g} to {robot.upper[joint]:.4g}"
            )
        simulated = self.engine.robot
        qpos = simulated.qpos(q[:, : len(simulated.joint_names)])
        qvel = np.zeros((len(chosen), simulated.model.nv))
        if base is not None:
            floating = self._floating_base()
            start = checked_base(base, len(chosen), RUNAWAY_SPEED)
            floating.write(BaseState(*(part[order] for part in start)), qpos, qvel)
        running = None
        if thrust is not None:
            self.robot.require_thrusters()
            running = shaped(thrust, (len(chosen), len(AXES)), "thrust")[order]
        self.engine.place(chosen, qpos, qvel, running)
        if base is not None and self.engine.lines:
            self.engine.lines.warn_if_overstretched(chosen, self.engine.batch.site_xpos)
        if self.observers and chosen[0] == 0:
            self._age += self.dt
            self.tell_start()
        return self.read()

    def read(self) -> JointState:
        """Return the present state, commanding nothing."""
        # Indexing is quicker than unpacking an array, and this runs at every step.
        state = self.engine.drives.read(self._blank.copy())
        time = self.engine.time
        if self.batch_size is None:
            return JointState(float(time[0]), state[0, 0], state[1, 0], state[2, 0], state[3, 0])
        return JointState(time.copy(), state[0], state[1], state[2], state[3])

    def base_state(self) -> BaseState:
        """Return the true state of the floating base.

        Raises:
            InputError: the robot's base is fixed.
        """
        state = self._floating_base().read(self.engine.batch.qpos, self.engine.velocities())
        return BaseState(*(part[0] for part in state)) if self.batch_size is None else state

    def read_base(self) -> BaseState:
        """Return what the sensors give of the base's state.

        Each part is held between its sensor's updates, and is NaN if no sensor gives it. Where
        `robot.toml` has no `[sensors]`, a floating base has ideal ones, so this is `base_state()`.
        A fixed base has none, and reads NaN throughout, as it does on the machine.
        """
        sensors = self.engine.sensors
        if sensors is None:
            return unknown_base(() if self.batch_size is None else (self.batch_size,))
        return self.base_state() if sensors.is_ideal else sensors.read_base(self._shown)

    def read_sensors(self) -> SensorReadings:
        """Return all that the base's sensors give, and which of their readings are new.

        Raises:
            InputError: the robot's base is fixed.
        """
        engine = self.engine
        sensors = self._sensors()
        if sensors.is_ideal:  # these are sampled only when they are read
            sensors.restart(engine.everyone)
            sensors.sample(engine.everyone, engine.velocities())
        return sensors.read(self._shown)

    def seed_sensors(self, seeds: ArrayLike, sims: ArrayLike | None = None) -> None:
        """Seed the sensors' noise, with one whole number for all or one for each of `sims`.

        The sensors take a reading at once. Every reset starts their noise again from the seed.
        """
        sensors = self._sensors()
        chosen, order = choose_sims(sims, self.engine.everyone)
        sensors.seeds[chosen] = checked_seeds(seeds, len(chosen))[order]
        self.engine.restart_sensors(chosen)

    def set_seabed(self, height: ArrayLike, sims: ArrayLike | None = None) -> None:
        """Tell the DVL the height (m) of a level seabed. Nothing collides with it."""
        sensors = self._sensors()
        chosen, order = choose_sims(sims, self.engine.everyone)
        sensors.seabeds[chosen] = shaped(height, chosen.shape, "seabed height")[order]
        self.engine.restart_sensors(chosen[self.engine.time[chosen] == 0.0])

    @property
    def thrusters(self) -> Thrusters:
        """The thrusters, to read their commands and forces or to vary their figures.

        Raises:
            InputError: the robot has none.
        """
        self.robot.require_thrusters()
        return self.engine.force(Thrusters)

    def step(
        self,
        command: ArrayLike,
        mode: Mode | Sequence[Mode] = "position",
        thrust: ArrayLike | None = None,
    ) -> JointState:
        """Apply a command for `dt`, and return the state then.

        A vehicle also takes `thrust`: surge, sway, heave, roll, pitch and yaw, each limited to
        the range from -1 to 1. None is neutral. In a batch it is one row for all, or one for each.

        Raises:
            SimulationError: simulations blew up; they are reset, and the others have stepped.
        """
        engine = self.engine
        values, codes = self._joint_command(command, mode)
        if engine.thrusters:
            axes = self._neutral if thrust is None else _rows(thrust, self._neutral.shape, "thrust")
            engine.thrusters.command(engine.everyone, axes)
        elif thrust is not None:
            self.robot.require_thrusters()
        return self._run_period(command, values, codes)

    def step_thrusters(
        self, command: ArrayLike, mode: Mode | Sequence[Mode], outputs: ArrayLike
    ) -> JointState:
        """Step as `step` does, but with a command from -1 to 1 for each thruster, and no mixer."""
        thrusters = self.thrusters
        values, codes = self._joint_command(command, mode)
        thrusters.command_outputs(shaped(outputs, thrusters.table.shape, "outputs"))
        return self._run_period(command, values, codes)

    def _joint_command(
        self, command: ArrayLike, mode: Mode | Sequence[Mode]
    ) -> tuple[Array, Indices]:
        """Return a row of values for each simulation, and each joint's mode as its code."""
        values = _rows(command, self.shape, "command")
        if values.size and self.engine.thrusters:  # a refused step must not change the thrust
            finite(command, "command")
        codes = self._codes.get(mode) if isinstance(mode, str) else None
        return values, self.mode_codes(mode) if codes is None else codes

    def _run_period(self, command: ArrayLike, values: Array, codes: Indices) -> JointState:
        """Command the joints and run a control period, with the thrusters as they were set."""
        engine = self.engine
        if values.size and not engine.drives.command(values, codes):
            raise not_finite(as_floats(command, "command"), "command")
        if engine.advance(self.substeps):
            failed = np.flatnonzero(engine.diverged)
            self.reset(sims=failed)
            raise SimulationError(
                f"The simulation of {self.robot.name} blew up, and was reset. "
                f"Try a timestep shorter than {self.timestep:g} s",
                failed.tolist(),
            )
        if self.observers:
            state = self._first()
            self._age += self.dt
            if engine.thrusters:
                self._tell_thrust(self._age - self.dt, engine.thrusters.thrust[0].copy())
            self._tell_command(self._age - self.dt, state.command, codes)
            if engine.base is not None:
                self._tell_base(self._age, self._first_base())
            self._tell_state(self._age, state)
        return self.read()

    def stop(self) -> None:
        """Command zero speed and neutral thrust. Time passes only in `step`."""
        engine = self.engine
        engine.drives.command(np.zeros(self.shape), self._codes["velocity"])
        if engine.thrusters:
            engine.thrusters.command(engine.everyone, self._neutral)

    def close(self) -> None:
        """Stop. A twin holds nothing that must be released."""
        self.stop()

    def snapshot(self) -> Snapshot:
        """Return all the state of every simulation, for `restore`."""
        return Snapshot(self.shape[0], self._make(), self.engine.save(), frozen_copy(self._seized))

    def restore(self, snapshot: Snapshot) -> JointState:
        """Go back to a snapshot. The same commands then give the same bits as they did from there.

        The snapshot may be of another twin that was made with the same arguments. That of a single
        simulation also fits a batch, and puts every simulation in that state.

        Raises:
            InputError: the snapshot does not fit; the twin is left as it was.
        """
        if not isinstance(snapshot, Snapshot):
            raise InputError(
                f"restore takes what twin.snapshot() returns, not a {type(snapshot).__name__}"
            )
        snapshot.check_fit(self._make(), self.shape[0])
        self.engine.load(snapshot.engine)
        self._seized = snapshot.jam_friction
        if self.observers:
            self._age += self.dt
            self.tell_start()
        return self.read()

    def force_model[Model: ForceModel](self, kind: type[Model]) -> Model:
        """Return the twin's force model of this class, to read or change its state."""
        return self.engine.force(kind)

    def set_payload(
        self, mass: ArrayLike, volume: ArrayLike = 0.0, sims: ArrayLike | None = None
    ) -> None:
        """Hold a sphere of `mass` (kg) and `volume` (m³) at the tool point, from now on."""
        chosen, order = choose_sims(sims, self.engine.everyone)
        masses = shaped(mass, chosen.shape, "payload mass")[order]
        volumes = shaped(volume, chosen.shape, "payload volume")[order]
        if (masses < 0).any() or (volumes < 0).any():
            raise InputError("A payload's mass and volume cannot be negative")
        self.engine.set_payload(chosen, masses, volumes)

    def set_current(
        self, current: ArrayLike, sims: ArrayLike | None = None, *, over: float | None = None
    ) -> None:
        """Change the water's velocity (m/s), evenly over the next control period, or `over` (s).

        Water that speeds up pushes on what is in it. A current that is set before the first step
        after a reset, or just before a reset, is simply there from the start.
        """
        chosen, currents = self._flows("current", current, sims)
        if over is not None and not finite(over, "over") >= self.dt:
            raise InputError(f"over must be a control period ({self.dt:g} s) or more, not {over}")
        period = over or self.dt
        change_current(self.engine.seas, chosen, currents, self.engine.time[chosen], period)

    def set_wind(self, wind: ArrayLike, sims: ArrayLike | None = None) -> None:
        """Change the air's velocity (m/s) above the water's surface, from now on."""
        chosen, winds = self._flows("wind", wind, sims)
        self.engine.seas["wind"][chosen] = winds

    def line_points(self, sim: int = 0) -> list[Array]:
        """Return points (m) along each of the robot's lines, from its start to its end."""
        return [line for model in self.engine.models for line in model.line_points(sim)]

    def line_tensions(self, peak: bool = False) -> Array:
        """Return the tension (N) at the start and at the end of each line, as lines × 2.

        It is the mean over the last physics step. With `peak`, it is the greatest such mean in the
        last control period.
        """
        lines = self.engine.lines
        tensions = lines.tensions(peak) if lines else np.zeros((self.shape[0], 0, 2))
        return tensions[0] if self.batch_size is None else tensions

    def rope_spans(self, sim: int = 0) -> tuple[Array, Array]:
        """Return the length (m) and tension (N) of each piece of the rope being laid."""
        for model in self.engine.models:
            if spans := model.rope_spans(sim):
                return spans
        raise InputError(f"{self.robot.name} lays no rope")

    def tool_pose(self) -> Array:
        """Return the tool's 4 × 4 pose in the world, which a floating base moves through."""
        engine = self.engine
        site = engine.batch.model.site("tool").id
        poses = np.tile(np.eye(4), (self.shape[0], 1, 1))
        poses[:, :3, 3] = engine.batch.site_xpos[:, site]
        poses[:, :3, :3] = engine.batch.site_xmat[:, site].reshape(-1, 3, 3)
        return poses[0] if self.batch_size is None else poses

    def holding_effort(self, q: ArrayLike) -> Array:
        """Return what the drives must supply to hold `q`, friction aside.

        Weight, buoyancy, the payload and the current count, and so do the robot's force models,
        as they are after a reset. Waves and contacts do not. A floating base is taken as held
        still where it is now. `q` may be a batch: for a batch of twins, one row each.
        """
        rows, batch = self.robot.joint_rows(q, "q")
        sources = np.zeros(len(rows), dtype=np.int64)
        if self.batch_size is not None:
            rows = shaped(q, self.shape, "q")
            batch = self.shape[:1]
            sources = self.engine.everyone
        size = min(max(len(rows), 1), _HOLDING_CHUNK)
        if self._holder is None or len(self._holder.everyone) < size:
            calm = self.water and replace(self.water, waves=None)
            self._holder = Engine(self.robot, calm, size, self.timestep, contacts=False)
        holder = self._holder
        engine = self.engine
        efforts = np.empty_like(rows)
        for start in range(0, len(rows), size):
            chunk = slice(start, start + size)
            sims = holder.everyone[: len(rows[chunk])]
            payloads = engine.payloads[sources[chunk]]
            if (payloads != holder.payloads[sims]).any():
                holder.set_payload(sims, *payloads.T)
            for flow in ("current", "wind"):
                holder.seas[flow][sims] = engine.seas[flow][sources[chunk]]
            qpos = self.robot.qpos(rows[chunk])
            if engine.base is not None and holder.base is not None:
                qpos[:, holder.base.pose] = engine.batch.qpos[sources[chunk], engine.base.pose]
            efforts[chunk] = holder.place(sims, qpos)
        return efforts.reshape(*batch, self.shape[1])

    def _floating_base(self) -> FloatingBase:
        if self.engine.base is None:
            raise InputError(
                f"The base of {self.robot.name} is fixed, so it has no state to set or to return. "
                "A base floats if the first body of robot.xml has a <freejoint/>, "
                "which `fieldrig import --floating` adds"
            )
        return self.engine.base

    def _sensors(self) -> Sensors:
        if self.engine.sensors is None:
            raise InputError(f"The base of {self.robot.name} is fixed, so it has no sensors")
        return self.engine.sensors

    def _make(self) -> Make:
        return Make(
            robot=self.robot.name,
            water=self.water,
            dt=self.dt,
            timestep=self.timestep,
            contacts=self._contacts,
            rigid_hand=self._rigid_hand,
            force_models=tuple(type(model).__name__ for model in self.engine.models),
            model=self.engine.digest,
        )

    def _first(self) -> JointState:
        """Return the state of the first simulation, which is the one that observers see."""
        state = self.read()
        if self.batch_size is None:
            return state
        return JointState(*(np.array(field)[0] for field in state))

    def _first_base(self) -> BaseState:
        """Return the true state of the first simulation's base."""
        base = self.base_state()
        return base if self.batch_size is None else BaseState(*(part[0] for part in base))

    def tell_start(self) -> None:
        """Tell observers of the first simulation what it takes to repeat it from here."""
        engine = self.engine
        conditions = {"payload": engine.payloads[0].tolist(), "dry": self.water is None}
        conditions |= {flow: engine.seas[flow][0].tolist() for flow in ("current", "wind")}
        base = None if engine.base is None else self._first_base()
        if base is not None:
            conditions["base"] = {name: part.tolist() for name, part in base._asdict().items()}
        if engine.thrusters:
            conditions["thrust"] = engine.thrusters.thrust[0].tolist()
        self._tell_event(self._age, "reset", json.dumps(conditions))
        if base is not None:
            self._tell_base(self._age, base)
        self._tell_state(self._age, self._first())

    def jam(self, joints: Sequence[int]) -> None:
        """Seize these joints, by a friction that no drive can overcome, and free all others."""
        engine = self.engine
        robot = self.robot
        seized = np.isin(np.arange(self.shape[1]), joints) * JAM * robot.max_effort
        change = seized - self._seized
        self._seized = seized
        engine.batch.expand("dof_frictionloss")[:, robot.joint_map.dofs] += change
        # MuJoCo softens friction in proportion to a joint's inverse inertia, and leaves a winch's
        # drum out of that.
        inverse_inertia = engine.batch.expand("dof_invweight0")
        for joint in joints:
            dof = robot.joint_map.dofs[joint]
            drum = robot.config.joints[joint].rotor_inertia
            inverse_inertia[:, dof] = np.minimum(inverse_inertia[:, dof], 1 / (drum or 1e-9))
        if engine.stiction:
            engine.stiction.frictions += change[:, None]

    def whole_qpos(self, sim: int) -> Array:
        """Return a simulation's position vector in the robot's own model, passive joints too."""
        model = self.robot.model
        batch = self.engine.batch
        qpos = self.robot.joint_map.qpos(self.robot.home)
        for joint in range(batch.model.njnt):  # a rigid hand has fewer than the robot
            values = batch.joint(joint).qpos[sim]
            body = batch.model.body(batch.model.jnt_bodyid[joint]).name
            start = model.jnt_qposadr[model.body(body).jntadr[0]]
            qpos[start : start + len(values)] = values
        return qpos

    def _flows(
        self, name: str, velocity: ArrayLike, sims: ArrayLike | None
    ) -> tuple[Indices, Array]:
        """Return the chosen simulations, and the velocity of a current or a wind for each."""
        if self.water is None:
            raise InputError(f"This twin is in air; make it with water=Water() to set a {name}")
        chosen, order = choose_sims(sims, self.engine.everyone)
        return chosen, shaped(velocity, (len(chosen), 3), name)[order]

    def switches(self) -> Switches:
        """Return each joint's limit switches, and the tool's contact sensor."""
        q = self.engine.batch.qpos[:, self.robot.joint_map.positions]
        touched = np.zeros(len(q), bool)
        for model in self.engine.models:
            if (contact := model.tool_contact()) is not None:
                touched |= contact
        found = (q <= self._lower_switches, q >= self._upper_switches, touched)
        return Switches(*(part[0] if self.batch_size is None else part for part in found))


def _rows(values: ArrayLike, shape: tuple[int, ...], what: str) -> Array:
    """Return a row for each simulation, quickly. The kernel that takes them looks for NaN."""
    array = as_floats(values, what)
    if array.shape == shape:
        return array
    return array[None] if shape == (1, *array.shape) else shaped(array, shape, what)
