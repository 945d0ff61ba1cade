"""Joint drives: a position loop round a velocity loop round a limited effort.

A velocity loop with integral action is a spring and damper to a reference that moves at the wanted
speed. The kernel moves that reference, and MuJoCo integrates the spring and damper implicitly, so
a stiff drive stays accurate at a long step. For a hydraulic drive the reference is the oil let in,
the spring is the oil's own stiffness, and the effort limit is the relief valve.
"""

import math

import mujoco
import numpy as np
from mujoco.batch import Batch

from ..model.robot import Robot
from ..plant import DUTY, EFFORT, POSITION, VELOCITY
from ..support.arrays import Array, Indices, Mask, Records
from ..support.compiled import helper, kernel
from ..support.vectors import clamp
from . import valves
from .actuators import PER_LENGTH, PER_SPEED, add_linear_actuator
from .governor import correct_governor, governed_law, may_reach_top_speed, start_governor
from .valves import valve_speed

KINDS = ("servo", "hydraulic", "valve", "motor")
SERVO, HYDRAULIC, VALVE, MOTOR = range(4)

BRAKING_SHARE = 0.8  # of the acceleration limit; the rest is left to correct with
LOAD_LAG = 0.5  # s over which a load takes flow from a valve; jolts go into the oil. Estimate
VALVE_PERIOD = 0.005  # s, of a valve's slower loop
LOOP_PERIOD = 0.001  # s: the position loop runs this often, however long the substep
LOCK_INERTIA = 1e6  # times a joint's own, with which a locked drive resists a change of speed

_FIGURES = (
    "max_speed",
    "max_acceleration",
    "max_effort",
    "stiffness",
    "damping",
    "position_gain",
    "rotor_inertia",
    *valves.FIELDS,
)
DRIVE = np.dtype(
    [(name, "i8") for name in ("kind", "position_index", "dof", "mode")]
    + [("piece", "i8"), ("allowed", "f8")]  # the governor's state
    + [
        (name, "f8")
        for name in (*_FIGURES, *valves.CYLINDER_FIELDS, "integral", "lower", "upper", "command")
    ]
    # The reference: its position, its speed now, and its mean speed over the last substep.
    + [(name, "f8") for name in ("reference", "speed", "mean_speed", "load")]
)

# A drive's effort is constant − stiffness·position − damping·velocity.
type _Law = tuple[float, float, float]


class Drives:
    """The drives of every simulation. Joint j is driven through the model's actuator j.

    Attributes:
        table: the figures and the state of the drives, as simulations × joints.
        on_trial: the simulations whose next substep must be tried first, for `govern`.
    """

    def __init__(self, robot: Robot, spec: mujoco.MjSpec, size: int) -> None:
        self.table = np.zeros((size, len(robot.joint_names)), DRIVE)
        self.on_trial = np.zeros(size, dtype=bool)
        for name in _FIGURES:
            self.table[name] = [getattr(joint, name) for joint in robot.config.joints]
        self.table["kind"] = [KINDS.index(joint.drive) for joint in robot.config.joints]
        self.table["lower"] = robot.lower
        self.table["upper"] = robot.upper
        self.table["position_index"] = robot.joint_map.positions
        self.table["dof"] = robot.joint_map.dofs
        for index, joint in enumerate(robot.config.joints):
            if joint.cylinder:
                figures = valves.cylinder_figures(
                    joint.cylinder, robot.lower[index], robot.upper[index]
                )
                for name, figure in zip(valves.CYLINDER_FIELDS, figures, strict=True):
                    self.table[name][:, index] = figure
        for name in robot.joint_names:
            add_linear_actuator(spec, mujoco.mjtTrn.mjTRN_JOINT, name)
            # MuJoCo's friction is soft, and at its default a joint creeps under half the load.
            spec.joint(name).solimp_friction = (0.9999, 0.9999, 0.001, 0.5, 2.0)

    def attach(self, batch: Batch) -> None:
        self._timestep = batch.model.opt.timestep
        self._inertias = batch.model.dof_M0[self.table["dof"][0]]
        self._ctrl = batch.ctrl
        self._bias = batch.expand("actuator_biasprm")
        self._arrays = (batch.qpos, batch.qvel, self._ctrl, self._bias)

    def release(self, sims: Indices) -> None:
        """Switch the drives off, so that the load on them can be measured."""
        joint_count = self.table.shape[1]
        self._ctrl[sims, :joint_count] = 0.0
        self._bias[sims, :joint_count] = 0.0

    def lock(self, sims: Indices, effort: Array) -> Array:
        """Supply `effort`, and whatever more keeps the joints still for a substep.

        Return the effort that each drive adds for a unit of its joint's acceleration.
        """
        joint_count = self.table.shape[1]
        resistance = -LOCK_INERTIA * self._inertias
        self._ctrl[sims, :joint_count] = effort
        self._bias[sims, :joint_count, PER_SPEED] = resistance / self._timestep
        return resistance

    def hold(self, sims: Indices, effort: Array) -> None:
        """Start the drives at rest, already supplying `effort`, so that nothing sags."""
        _hold(self.table, sims, effort, *self._arrays)

    def command(self, values: Array, modes: Indices) -> bool:
        """Take commands and limit them. If any is not finite, take none and return False."""
        return _command(self.table, values, modes)

    def apply(self) -> bool:
        """Set the actuators for the next substep. Return whether any simulation is `on_trial`."""
        return _apply(self.table, self.on_trial, self._timestep, *self._arrays)

    def govern(self, qacc: Array, trial: int) -> bool:
        """Correct the governors of the simulations `on_trial`, which would accelerate by `qacc`.

        A simulation stays on trial if any of its governors has changed. Return whether any does.
        """
        return _govern(self.table, self.on_trial, trial, self._timestep, qacc, *self._arrays)

    def read(self, state: Array) -> Array:
        """Fill and return position, velocity, effort and command, each simulations × joints."""
        _read(self.table, state, *self._arrays)
        return state


@kernel
def _command(drives: Records, values: Array, modes: Indices) -> bool:
    for value in values.flat:
        if not math.isfinite(value):
            return False
    for sim in range(drives.shape[0]):
        for joint in range(drives.shape[1]):
            drive = drives[sim, joint]
            value = values[sim, joint]
            drive.mode = modes[joint]
            if drive.mode == POSITION:
                drive.command = clamp(value, drive.lower, drive.upper)
            elif drive.mode == DUTY:  # a valve's opening; of any other drive, a share of its effort
                drive.command = clamp(value, -1.0, 1.0)
            else:
                limit = drive.max_speed if drive.mode == VELOCITY else drive.max_effort
                drive.command = clamp(value, -limit, limit)
    return True


@helper
def _approach_speed(drive: Records, distance: float) -> float:
    """Return the signed speed from which the drive settles on a point `distance` away."""
    braking = BRAKING_SHARE * drive.max_acceleration
    knee = braking / drive.position_gain  # above this the proportional law would brake too hard
    if drive.position_gain * abs(distance) <= knee:
        return drive.position_gain * distance
    return math.copysign(math.sqrt(2.0 * braking * abs(distance) - knee * knee), distance)


@helper
def _wanted_speed(drive: Records, position: float, tick: float) -> float:
    """Return the speed that the command asks for, within the drive's limits and range."""
    wanted = valve_speed(drive, position, tick) if drive.kind == VALVE else drive.command
    if drive.mode == POSITION and drive.kind != VALVE:
        wanted = _approach_speed(drive, drive.command - position)
    elif wanted > 0.0:
        wanted = min(wanted, max(_approach_speed(drive, drive.upper - position), 0.0))
    else:
        wanted = max(wanted, min(_approach_speed(drive, drive.lower - position), 0.0))
    top_speed = math.inf if drive.kind == VALVE else drive.max_speed
    if drive.kind == HYDRAULIC:
        # Flow through an open valve goes as the root of the pressure that the load leaves over.
        load = drive.load * math.copysign(1.0, wanted) / drive.max_effort
        flow_share = math.sqrt(clamp(1.0 - load, 0.0, 1.0))
        top_speed *= flow_share
    return clamp(wanted, -top_speed, top_speed)


@helper
def _ramp(drive: Records, wanted: float, duration: float) -> float:
    """Ramp the reference's speed towards `wanted`, and return exactly how far it travels."""
    most = drive.max_acceleration * duration
    change = clamp(wanted - drive.speed, -most, most)
    drive.speed += change
    return (drive.speed - 0.5 * change * abs(change) / most) * duration


@helper
def _travel(drive: Records, position: float, timestep: float) -> float:
    """Run the drive's own loop through a substep, and return how far its reference moves."""
    if drive.mode == VELOCITY:
        farthest = position + math.copysign(drive.max_speed * timestep, drive.command)
        if _wanted_speed(drive, farthest, 0.0) == drive.command:  # the end of the range is far off
            return _ramp(drive, drive.command, timestep)
    ticks = math.ceil(timestep / (VALVE_PERIOD if drive.kind == VALVE else LOOP_PERIOD) - 1e-9)
    tick = timestep / ticks
    travel = 0.0
    for _ in range(ticks):
        ahead = position + travel + tick * drive.speed
        travel += _ramp(drive, _wanted_speed(drive, ahead, tick), tick)
    return travel


@helper
def _effort(drive: Records, ctrl: float, bias: Array, position: float, velocity: float) -> float:
    """Return the last substep's effort: the implicit step applied the law where it arrived."""
    effort = ctrl + bias[PER_LENGTH] * position + bias[PER_SPEED] * velocity
    return clamp(effort, -drive.max_effort, drive.max_effort)


@helper
def _is_open_loop(drive: Records) -> bool:
    return drive.mode == EFFORT or (drive.mode == DUTY and drive.kind != VALVE)


@helper
def _is_governed(drive: Records) -> bool:
    """Return whether an effort is commanded. A motor's voltage limits its speed by itself."""
    return _is_open_loop(drive) and not (drive.mode == DUTY and drive.kind == MOTOR)


@helper
def _asked_effort(drive: Records) -> float:
    """Return the effort that an open-loop command asks for, at standstill."""
    return drive.command * (drive.max_effort if drive.mode == DUTY else 1.0)


@helper
def _open_loop_law(drive: Records, position: float, velocity: float, timestep: float) -> _Law:
    """Return the law of a commanded effort or voltage."""
    asked = _asked_effort(drive)
    if _is_governed(drive):
        start_governor(drive, asked, velocity)
        at_standstill, droop = governed_law(drive, asked)
    else:
        back_emf = drive.max_effort / drive.max_speed
        at_standstill = asked
        droop = back_emf
    # Keep the loop in step, so that leaving this mode gives no jolt.
    supplied = at_standstill - droop * velocity
    handover_lead = supplied / drive.stiffness
    handover_travel = velocity * timestep
    drive.reference = position + handover_travel + handover_lead
    drive.speed = drive.mean_speed = velocity
    return at_standstill, 0.0, droop


@helper
def _closed_loop_law(drive: Records, position: float, velocity: float, timestep: float) -> _Law:
    """Move the reference through a substep, and return the law that ties the joint to it."""
    windup = drive.max_effort / drive.stiffness
    lead = clamp(drive.reference - position, -windup, windup)
    mean_speed = _travel(drive, position, timestep) / timestep
    drive.reference = position + lead + mean_speed * timestep
    # The effort if the joint speeds up as the reference does. Beyond the limit the whole law is
    # scaled down: clipping it would lose the implicit damping, and chatter.
    slip = drive.mean_speed - velocity
    foreseen = abs(drive.stiffness * (lead + slip * timestep) + drive.damping * slip)
    share = drive.max_effort / max(foreseen, drive.max_effort)
    drive.mean_speed = mean_speed
    stiffness = share * drive.stiffness
    damping = share * drive.damping
    reference_pull = stiffness * drive.reference
    feedforward = damping * mean_speed
    return reference_pull + feedforward, stiffness, damping


@kernel
def _apply(
    drives: Records,
    on_trial: Mask,
    timestep: float,
    qpos: Array,
    qvel: Array,
    ctrl: Array,
    bias: Array,
) -> bool:
    settling = 1.0 - math.exp(-timestep / LOAD_LAG)
    any_on_trial = False
    for sim in range(drives.shape[0]):
        on_trial[sim] = False
        for joint in range(drives.shape[1]):
            drive = drives[sim, joint]
            position = qpos[sim, drive.position_index]
            velocity = qvel[sim, drive.dof]
            if _is_open_loop(drive):
                constant, stiffness, damping = _open_loop_law(drive, position, velocity, timestep)
                asked = _asked_effort(drive)
                if _is_governed(drive) and may_reach_top_speed(drive, asked, velocity, timestep):
                    on_trial[sim] = any_on_trial = True
            else:
                supplied = _effort(drive, ctrl[sim, joint], bias[sim, joint], position, velocity)
                drive.load += (supplied - drive.load) * settling
                constant, stiffness, damping = _closed_loop_law(drive, position, velocity, timestep)
            ctrl[sim, joint] = constant
            bias[sim, joint, PER_LENGTH] = -stiffness
            bias[sim, joint, PER_SPEED] = -damping
    return any_on_trial


@kernel
def _govern(
    drives: Records,
    on_trial: Mask,
    trial: int,
    timestep: float,
    qacc: Array,
    qpos: Array,
    qvel: Array,
    ctrl: Array,
    bias: Array,
) -> bool:
    any_on_trial = False
    for sim in range(drives.shape[0]):
        if not on_trial[sim]:
            continue
        on_trial[sim] = False
        for joint in range(drives.shape[1]):
            drive = drives[sim, joint]
            asked = _asked_effort(drive)
            arrival = qvel[sim, drive.dof] + timestep * qacc[sim, drive.dof]
            if _is_governed(drive) and correct_governor(drive, asked, arrival, trial):
                at_standstill, droop = governed_law(drive, asked)
                ctrl[sim, joint] = at_standstill
                bias[sim, joint, PER_SPEED] = -droop
                on_trial[sim] = any_on_trial = True
    return any_on_trial


@kernel
def _hold(
    drives: Records,
    sims: Indices,
    efforts: Array,
    qpos: Array,
    qvel: Array,
    ctrl: Array,
    bias: Array,
) -> None:
    for row, sim in enumerate(sims):
        for joint in range(drives.shape[1]):
            drive = drives[sim, joint]
            effort = clamp(efforts[row, joint], -drive.max_effort, drive.max_effort)
            drive.mode = VELOCITY
            drive.command = 0.0
            drive.load = effort
            drive.integral = 0.0
            drive.speed = drive.mean_speed = qvel[sim, drive.dof]
            preload = effort / drive.stiffness
            drive.reference = qpos[sim, drive.position_index] + preload
            ctrl[sim, joint] = effort
            bias[sim, joint, PER_LENGTH] = 0.0
            bias[sim, joint, PER_SPEED] = 0.0


@kernel
def _read(
    drives: Records, state: Array, qpos: Array, qvel: Array, ctrl: Array, bias: Array
) -> None:
    for sim in range(drives.shape[0]):
        for joint in range(drives.shape[1]):
            drive = drives[sim, joint]
            position = qpos[sim, drive.position_index]
            velocity = qvel[sim, drive.dof]
            effort = _effort(drive, ctrl[sim, joint], bias[sim, joint], position, velocity)
            state[0, sim, joint] = position
            state[1, sim, joint] = velocity
            state[2, sim, joint] = effort
            state[3, sim, joint] = drive.command
