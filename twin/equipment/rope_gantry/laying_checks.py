"""The experiments of Eggesvik (2019), chapter 6; the motors; and drag at full scale."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...model.folder import load_robot
from ...model.robot import Robot
from ...model.variants import rigid_part, without_friction
from ...model.water import Water
from ...physics.encoders import Encoder, Unwrapper
from ...physics.motors import Homing
from ...support.arrays import Array, Indices, Mask, Records
from ...twin import Twin
from ...validation.check import Check, closed_form, given_figure, published_in
from ...validation.published import Motor, RopeStudy
from .layout import CLAMP, FULL_SCALE, GANTRY, RING, Layout
from .program import MOVE, State, program
from .rope_pull import RopePull
from .sequencer import SWITCH, Sequencer
from .table import rings_of

_TRIALS = 20
_MAX_STEPS = 20_000
_UNITS = ("rad", "m")


def rope_checks(robot: Robot, study: RopeStudy, source: str) -> Iterator[Check]:
    """Repeat the thesis's experiments on the twin, and judge them by its own thresholds."""
    yield from _motor_checks(robot, study.motor)
    for joint in (RING, GANTRY):
        yield Check(
            f"6.1 {robot.joint_names[joint]} counted from switch to switch",
            robot.name,
            given_figure(f"{source}, experiment 6.1; worst of {_TRIALS} at random speeds"),
            study.travel[joint],
            _counted_travels(robot, study.motor, joint),
            study.thresholds[joint],
            _UNITS[joint],
        )
    yield from _deployment_checks(robot, study, source)
    if robot.folder and (robot.folder / FULL_SCALE).is_dir():
        yield _drag_check(robot.name, load_robot(robot.folder / FULL_SCALE), study, source)


def _motor_checks(robot: Robot, motor: Motor) -> Iterator[Check]:
    """Run each motor without load, and then stall it against its end stop."""
    twin = Twin(without_friction(rigid_part(robot)), dt=0.5)
    citation = given_figure(
        "Volts, ohms and torque constant of the motor, through its gears; second-hand"
    )
    for joint, lever in enumerate(motor.levers):
        name = robot.joint_names[joint]
        full_duty = np.eye(3)[joint]
        twin.reset()
        speed = twin.step(full_duty, "duty").velocity[joint] * motor.gear / lever
        wanted = motor.volts / motor.torque_constant
        yield Check(
            f"{name} motor without load", robot.name, citation, wanted, speed, wanted / 100, "rad/s"
        )
        # At half duty, since the reported effort is clipped at the full stall torque.
        for _ in range(30):
            against_the_stop = twin.step(full_duty / 2, "duty")
        torque = 2 * against_the_stop.effort[joint] * lever / motor.gear
        wanted = motor.volts / motor.ohms * motor.torque_constant
        yield Check(
            f"{name} motor stalled", robot.name, citation, wanted, torque, wanted / 100, "N·m"
        )


def _counted_travels(robot: Robot, motor: Motor, joint: int) -> list[float]:
    """Push a joint from one switch to the other, gently near both, and count its travel."""
    twin = Twin(robot, dt=0.02, batch_size=_TRIALS)
    rng = np.random.default_rng(0)
    state = twin.reset(np.where(np.arange(3) == joint, robot.lower, robot.home))
    travel_per_count = 2 * np.pi * motor.levers[joint] / motor.counts
    per_index = round(motor.counts / motor.gear)
    encoders = [Encoder(per_index, robot.lower[joint] / travel_per_count) for _ in range(_TRIALS)]
    hosts = [Unwrapper(per_index, 0, 0) for _ in encoders]
    at_lower = np.zeros(_TRIALS)
    at_upper = np.full(_TRIALS, np.nan)
    for _ in range(_MAX_STEPS):
        q = state.position[:, joint]
        switches = twin.switches()
        for encoder, host, position in zip(encoders, hosts, q, strict=True):
            host.read(*encoder.turn_to(position / travel_per_count))
        counted = travel_per_count * np.array([host.counts for host in hosts])
        at_lower = np.where(switches.lower[:, joint], counted, at_lower)
        at_upper = np.where(switches.upper[:, joint] & np.isnan(at_upper), counted, at_upper)
        if not np.isnan(at_upper).any():
            break
        to_end = np.minimum(q - robot.lower[joint], robot.upper[joint] - q)
        near = to_end < robot.max_speed[joint] / 8
        shares = np.where(near, 0.05, rng.uniform(0.1, 0.8, _TRIALS))
        state = twin.step(np.outer(shares, robot.max_speed * (np.arange(3) == joint)), "velocity")
    return list(at_upper - at_lower)


class _Log(NamedTuple):
    """A run of a program, with a row for each period."""

    step: Indices  # which step of the program was running
    touched: Mask  # whether a limit switch or the contact switch was closed
    q: Array  # of the ring and the gantry
    reference: Array  # where they should have been


def _run_program(robot: Robot, twin: Twin, steps: Records) -> _Log:
    """Run a program until 40 periods after it has ended or halted."""
    homing = Homing(robot, 1)
    sequencer = Sequencer(robot, steps, 1, twin.dt)
    state = twin.read()
    homing.restart(np.arange(1), state.position, np.zeros(3))
    run = sequencer.runs[0]
    rows: list[_Log] = []
    periods_after_end = 0
    while periods_after_end < 40 and len(rows) < _MAX_STEPS:
        switches = twin.switches()
        positions = homing.positions(state.position, switches)
        currents = state.effort / robot.max_effort
        limits = 1.0 * switches.upper - switches.lower
        readings = np.stack([positions, state.velocity, currents, limits], axis=1)
        action = sequencer.act(readings, switches.contact)
        touching = readings[0, SWITCH].any() or switches.contact[0]
        state = twin.step(action * (1, 1, robot.upper[CLAMP]), ("duty", "duty", "position"))
        q = state.position[0, :CLAMP].copy()
        rows.append(_Log(run["step"], touching, q, run["reference"].copy()))
        periods_after_end += sequencer.states[0] >= State.END
    return _Log(*(np.array(column) for column in zip(*rows, strict=True)))


def _deployment_checks(robot: Robot, study: RopeStudy, source: str) -> Iterator[Check]:
    """Lay rope round every cleat, and judge the run by experiments 6.2 to 6.5."""
    layout = Layout(rings_of(robot))
    twin = Twin(robot, batch_size=1)
    steps = program(layout, layout.count, harvest=False, together=False)
    step, touched, q, reference = _run_program(robot, twin, steps)
    states = steps["state"][step]
    step_ends = np.append(np.diff(step) > 0, True)
    rope = twin.force_model(RopePull).rope
    angle_tolerance, distance_tolerance = study.thresholds

    def check(
        name: str, expected: ArrayLike, measured: ArrayLike, limit: float, unit: str
    ) -> Check:
        if not np.size(measured):  # the program never got as far as this experiment
            expected = 0.0
            measured = np.nan
        experiment = name.split()[0]
        # Experiment 6.2 reads the program's own references, which come from the same figures.
        cite = given_figure if experiment == "6.2" else published_in
        citation = cite(f"{source}, experiment {experiment}; worst case")
        return Check(name, robot.name, citation, expected, measured, limit, unit)

    turning = (states == State.ROUND_OUTER) | (states == State.ROUND_INNER)
    turn_ends = turning & step_ends
    gaps = study.first_gap + study.pitch / 2 * np.arange(turn_ends.sum())
    yield check("6.2 where each turn's profile ends", gaps, reference[turn_ends, RING], 1e-4, "rad")
    yield check("6.3 ring at the end of a turn", gaps, q[turn_ends, RING], angle_tolerance, "rad")
    yield check(
        "6.3 ring during a turn", reference[turning, RING], q[turning, RING], angle_tolerance, "rad"
    )
    tightening = states == State.TIGHTEN_INNER
    leaving = steps["state"][step - 1] == State.TIGHTEN_INNER
    tightening_or_leaving = tightening | leaving
    yield check(
        "6.4 ring, tightening and leaving",
        reference[tightening_or_leaving, RING],
        q[tightening_or_leaving, RING],
        angle_tolerance,
        "rad",
    )
    arrived = step_ends & (steps["kind"][step] == MOVE) & (states != State.HOMING)
    goals = steps["to"][step[arrived], GANTRY]
    yield check(
        "6.4 gantry at the end of a move", goals, q[arrived, GANTRY], distance_tolerance, "m"
    )
    tight = (rope.held[0, ::2] >= layout.rings.tight).sum()
    yield check("6.4 outer cleats that hold tight", (study.cleats + 1) // 2, tight, 0, "")
    yield check("6.5 cleats with the rope round them", study.cleats, rope.ropes["rounded"], 0, "")
    yield check("6.5 touches of a cleat or switch", 0, touched[states != State.HOMING].sum(), 0, "")
    yield check("6.5 movement in the last second", 0, np.ptp(q[-20:], axis=0), 1e-4, "m or rad")


def _drag_check(name: str, robot: Robot, study: RopeStudy, source: str) -> Check:
    """Hold the full-scale rail across a current, and find the force at the rim."""
    rings = rings_of(robot)
    diameter = robot.config.hulls[0].size[1]
    speed = study.current
    across = speed * 1j * Layout(rings).along
    twin = Twin(rigid_part(robot), Water(1025.0, (across.real, across.imag, 0.0)))
    measured = abs(twin.holding_effort(np.zeros(3))[RING]) / rings.outer_radius
    drag_per_metre = 0.5 * 1025.0 * 1.2 * diameter * speed**2
    moment = drag_per_metre * (rings.outer_radius**2 - rings.inner_radius**2) / 2
    expected = moment / rings.outer_radius
    citation = closed_form(
        f"A cylinder's drag, integrated along the rail. {source} quotes {study.drag:g} N, for a "
        "rail of no stated size: that is the drag of a rod "
        f"{1000 * diameter * study.drag / expected:.1f} mm "
        f"thick, where this rail is an estimated {1000 * diameter:g} mm"
    )
    return Check(
        f"full scale: force at the rim in {speed:g} m/s",
        name,
        citation,
        expected,
        measured,
        expected / 50,
        "N",
    )
