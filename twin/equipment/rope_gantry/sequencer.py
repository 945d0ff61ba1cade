"""The state machine that runs a program: LSPB moves under PID, and the states that halt it."""

import math

import numpy as np

from ...kinematics.lspb import check_lspb, lspb
from ...model.robot import Robot
from ...physics.motors import friction_duty, motor_loops, pid_duty
from ...support.arrays import Array, Mask, Records
from ...support.compiled import helper, kernel
from ...support.errors import InputError
from ...support.vectors import clamp
from .layout import CLAMP, GANTRY
from .program import FINISH, GRIP, LEAVE, MOVE, RELEASE, SEEK, TIGHTEN, State
from .table import rings_of

# These speeds are shares of a motor's speed without load.
CRUISE = 0.4
SEEK_SPEED = 0.15  # towards a limit switch
LEAVE_SPEED = 0.012  # off the switch again
FASTEST_PACE = 1.5  # times CRUISE
SPEED_GAIN = 0.2  # per period
SHORTEST_MOVE = 1.0  # s
TIGHTENING_DUTY = 0.18  # beyond what friction takes
SLOWED = 0.3  # tightening ends when the speed falls to this share of its greatest
STUCK_CURRENT = 0.6  # of the stall current
STUCK_TIME = 0.5  # s: a motor that stands still at that current for so long is stuck
POSITION, SPEED, CURRENT, SWITCH = range(4)  # the rows of a reading
RUNNING = -1  # in place of the state that halts a run
_STUCK = int(State.STUCK)
_IN_CONTACT = int(State.IN_CONTACT)

# The progress of one run. Pairs are for the ring, then the gantry.
RUN = np.dtype(
    [
        ("step", "i8"),  # the index of the present step
        ("halt", "i8"),  # the state that halted the run, or RUNNING
        ("begun", "i8"),  # 1 once the present step has been set up
        ("time", "f8"),  # s since the step began
        ("duration", "f8"),  # s that its move should take
        ("peak_speed", "f8"),  # m/s: the gantry's greatest speed while tightening
        ("stalled", "f8"),  # s for which a motor has been stalled
        ("pace", "f8"),  # times CRUISE
        ("start", "f8", 2),
        ("goal", "f8", 2),
        ("reference", "f8", 2),  # where the joints should be at the end of this period
    ]
)


class Sequencer:
    """Runs a program on each simulation, one period of `dt` seconds at a time.

    `peak` is the ratio of a move's cruising speed to its mean speed.

    Attributes:
        steps: The program, as `program.STEP` records.
        runs: A `RUN` record for each simulation.
    """

    def __init__(
        self, robot: Robot, steps: Records, size: int, dt: float, peak: float = 1.25
    ) -> None:
        check_lspb(1.0, 1.0, peak)
        if dt > 0.1:
            raise InputError(f"The motors' loops need a period of 0.1 s or less, not {dt}")
        self.steps = steps
        self.runs = np.zeros(size, RUN)
        self._loops = motor_loops(robot, size)
        self._arrival = np.array(rings_of(robot).arrival)
        self._clamp_travel = robot.upper[CLAMP]
        self._dt = dt
        self._peak = peak
        self.restart(np.ones(size, dtype=bool))

    @property
    def states(self) -> list[State]:
        """The state of each run: what halted it, or else the state of its present step."""
        halts = self.runs["halt"]
        working = self.steps["state"][self.runs["step"]]
        return [State(state) for state in np.where(halts == RUNNING, working, halts)]

    def restart(self, which: Mask) -> None:
        """Begin the chosen runs again from their first step."""
        self.runs[which] = 0
        self.runs["pace"][which] = 1.0
        self.runs["halt"][which] = RUNNING
        self._loops["integral"][which] = 0.0

    def stop(self, emergency: bool = False) -> None:
        """Halt every run until `resume` is called."""
        state = State.EMERGENCY_STOP if emergency else State.STOP
        self.runs["halt"] = np.maximum(self.runs["halt"], state)

    def set_pace(self, pace: float) -> None:
        """Scale the speed of the moves that begin from now on."""
        if not 0.1 <= pace <= FASTEST_PACE:
            raise InputError(f"The pace must be from 0.1 to {FASTEST_PACE}, not {pace}")
        self.runs["pace"] = pace

    def resume(self) -> None:
        """Go on from where the joints now are. An emergency stop first becomes a plain one."""
        halts = self.runs["halt"]
        self.runs["begun"][halts != RUNNING] = 0
        self.runs["halt"] = np.where(halts == State.EMERGENCY_STOP, State.STOP, RUNNING)

    def act(self, readings: Array, contact: Mask) -> Array:
        """Return both duties and the clamp's command, from readings: runs × 4 rows × joints."""
        actions = np.zeros((len(readings), 3))
        _act(
            self.steps,
            self.runs,
            self._loops,
            readings,
            contact,
            actions,
            self._arrival,
            self._clamp_travel,
            self._dt,
            self._peak,
        )
        return actions


@helper
def _begin(step: Records, run: Records, loops: Records, reading: Array, peak: float) -> None:
    """Set up a step: its start, its goal, and the time that the slower joint needs."""
    run.begun = 1
    run.time = 0.0
    run.peak_speed = 0.0
    run.stalled = 0.0
    run.duration = SHORTEST_MOVE
    for joint in range(2):
        run.start[joint] = reading[POSITION, joint]
        run.goal[joint] = run.start[joint] if math.isnan(step.to[joint]) else step.to[joint]
        distance = abs(run.goal[joint] - run.start[joint])
        cruise = run.pace * CRUISE * loops[joint].top_speed
        run.duration = max(run.duration, peak * distance / cruise)


@helper
def _is_done(
    step: Records, run: Records, reading: Array, arrival: Array, clamp_travel: float
) -> bool:
    """Return whether the present step has reached its end."""
    if step.kind == SEEK:
        return bool(reading[SWITCH, step.joint] == step.sign)
    if step.kind == LEAVE:
        return bool(reading[SWITCH, step.joint] == 0.0)
    if step.kind == GRIP:
        return bool(reading[POSITION, CLAMP] > 0.95 * clamp_travel)
    if step.kind == RELEASE:
        return bool(reading[POSITION, CLAMP] < 0.5 * clamp_travel)
    if step.kind == TIGHTEN:
        speed = step.sign * reading[SPEED, GANTRY]
        run.peak_speed = max(run.peak_speed, speed)
        return bool(run.time > 0.3 and speed <= SLOWED * run.peak_speed)
    arrived = step.kind == MOVE and run.time >= run.duration
    for joint in range(2):
        arrived = arrived and abs(run.goal[joint] - reading[POSITION, joint]) < arrival[joint]
    return bool(arrived)


@helper
def _duty(
    step: Records, run: Records, loop: Records, reading: Array, joint: int, dt: float, peak: float
) -> float:
    """Return one motor's duty for this period."""
    position = reading[POSITION, joint]
    if joint == step.joint and step.kind == TIGHTEN:
        friction = friction_duty(loop, position) * (1.0 + loop.creep_friction)
        return float(step.sign * (friction + TIGHTENING_DUTY))
    if joint == step.joint and step.kind <= LEAVE:
        # The position jumps when a switch homes it, so these steps control the speed instead.
        wanted_speed = (
            step.sign * loop.top_speed * (SEEK_SPEED if step.kind == SEEK else LEAVE_SPEED)
        )
        correction = SPEED_GAIN * (wanted_speed - reading[SPEED, joint]) / loop.top_speed
        loop.integral = clamp(loop.integral + correction, -1.0, 1.0)
        return pid_duty(loop, 0.0, wanted_speed, wanted_speed, dt)
    distance = run.goal[joint] - run.start[joint]
    cruise = peak * abs(distance) / run.duration
    covered, speed = lspb(distance, run.duration, cruise, run.time)
    next_covered, next_speed = lspb(distance, run.duration, cruise, run.time + dt)
    wanted_speed = (next_covered - covered) / dt
    run.reference[joint] = run.start[joint] + covered + wanted_speed * dt
    error = run.start[joint] + covered - position
    acceleration = (next_speed - speed) / dt
    return pid_duty(loop, error, wanted_speed, reading[SPEED, joint], dt, acceleration, position)


@kernel
def _act(
    steps: Records,
    runs: Records,
    loops: Records,
    readings: Array,
    contact: Mask,
    actions: Array,
    arrival: Array,
    clamp_travel: float,
    dt: float,
    peak: float,
) -> None:
    """Advance each run by one period, and fill its row of `actions`."""
    for sim in range(len(runs)):
        run = runs[sim]
        reading = readings[sim]
        if (
            run.halt == RUNNING
            and run.begun
            and _is_done(steps[run.step], run, reading, arrival, clamp_travel)
        ):
            run.step = run.step + 1
            run.begun = 0
        step = steps[run.step]
        if not run.begun:
            _begin(step, run, loops[sim], reading, peak)
        stalled = False
        for joint in range(2):
            still = abs(reading[SPEED, joint]) < 0.02 * loops[sim, joint].top_speed
            stalled = stalled or (still and abs(reading[CURRENT, joint]) > STUCK_CURRENT)
        run.stalled = run.stalled + dt if stalled else 0.0
        # A rope that is not tight by mid-rail has missed its cleat, or broken.
        loose = (
            step.kind == TIGHTEN and step.sign * (reading[POSITION, GANTRY] - run.goal[GANTRY]) > 0
        )
        if run.halt == RUNNING and (contact[sim] or loose or run.stalled >= STUCK_TIME):
            run.halt = _IN_CONTACT if contact[sim] else _STUCK
        actions[sim, CLAMP] = 1.0 if GRIP <= step.kind <= TIGHTEN else -1.0
        for joint in range(2):
            if run.halt == RUNNING and step.kind != FINISH:
                actions[sim, joint] = _duty(step, run, loops[sim, joint], reading, joint, dt, peak)
            else:
                loops[sim, joint].integral = 0.0
        run.time += dt
