"""What every protocol must do, checked by running its client against its own firmware."""

import contextlib
from collections import deque
from collections.abc import Iterator
from functools import partial

import numpy as np

from ..twin import BaseState, HardwareError, Robot, Twin, load_robot
from ..twin.model.folder import RobotLike
from ..twin.plant import Observer
from ..twin.support.arrays import Array
from ..twin.support.contract import Breach, Clause, check_clauses, require
from .catalogue import emulator_url, links_of
from .emulator import Emulator
from .hardware import HardwarePlant
from .protocols import emulate

# Distances are in seconds of travel at each joint's top speed, so that they suit any robot.
NUDGE = 0.3
CLOSE = 0.03
SETTLING_TIME = 1.5  # s
MOST_CYCLES = 3  # from a machine's falling silent to the halt

THRUST = np.array([0.25, -0.15, -0.2, 0.1, -0.1, 0.12])  # unlike on every axis
CLOSE_THRUST = 0.01
FAILSAFE_TIME = 3.0  # s for which a vehicle may keep its last thrust
READING_AGE = 0.5  # s: a base's reading must be one that its sensors gave within this time
CLOSE_READING = 0.02  # m, m/s, rad/s, or of a quaternion


def check_protocol(robot: RobotLike) -> tuple[Clause, ...]:
    """Check the protocol that a robot's [wire] table names, in lockstep with its emulator.

    That shows that the two sides agree with each other and keep the machine safe. It cannot show
    that either agrees with the real device.

    Raises:
        ContractError: saying which clauses are broken, and how.
    """
    loaded = load_robot(robot)
    names = " and ".join(link.robot.wire.protocol for link in links_of(loaded))
    checks = {
        "it reads where the joints are": _reads_true,
        "it reads where the vehicle is, and how it moves": _reads_the_base,
        "it commands nothing until it is armed": _is_silent_unarmed,
        "arming moves nothing": _arms_in_place,
        "the joints go to their targets": _follows_targets,
        "each axis of thrust reaches the thrusters": _follows_thrust,
        "the machine is held after stop()": _holds_after_stop,
        "a silent machine is a fault within three cycles": _notices_silence,
        "the machine comes to rest if the controller dies": _rests_without_a_client,
        "damaged, split and late frames give no false reading": _is_not_misled,
    }
    idle = [] if loaded.joint_names else [_reads_true, _follows_targets]
    idle += [] if loaded.is_vehicle else [_reads_the_base, _follows_thrust]
    return check_clauses(
        f"The protocol {names}",
        {name: partial(check, loaded) for name, check in checks.items() if check not in idle},
    )


class _SensorHistory(Observer):
    """What a twin's sensors have lately given of its base."""

    def __init__(self, twin: Twin) -> None:
        self._twin = twin
        self.recent: deque[BaseState] = deque(maxlen=round(READING_AGE / twin.dt))

    def see_base(self, time: float, base: BaseState) -> None:
        self.recent.append(self._twin.read_base())


class _Bench:
    """An emulator, and a plant in lockstep with it."""

    def __init__(self, emulator: Emulator, plant: HardwarePlant) -> None:
        self.emulator = emulator
        self.plant = plant
        self.robot = plant.robot
        # Away from the nearer end of each range.
        roomier = self.robot.upper - self.truth > self.truth - self.robot.lower
        self.way = np.where(roomier, 1.0, -1.0) * self.robot.max_speed
        self._sensed = _SensorHistory(emulator.twin)
        if self.robot.is_vehicle:
            emulator.twin.observers.append(self._sensed)

    @property
    def truth(self) -> Array:
        return self.emulator.twin.read().position

    def wait(self, seconds: float) -> None:
        clock = self.plant.clock
        clock.sleep_until(clock.now() + seconds)

    def get_going(self) -> None:
        self.plant.arm()
        for _ in range(6):
            self.move()

    def move(self) -> None:
        self.plant.step(0.4 * self.way, "velocity", THRUST if self.robot.is_vehicle else None)

    def require_thrust(self, thrust: Array, when: str) -> None:
        if not self.robot.is_vehicle:
            return
        mixer = self.robot.mixer
        found = self.emulator.twin.thrusters.outputs[0]
        for name, output, wanted in zip(mixer.names, found, mixer.outputs(thrust), strict=True):
            require(
                abs(output - wanted) <= CLOSE_THRUST,
                f"thruster {name!r} is at {output:.3g} {when}, not {wanted:.3g}",
            )

    def require_true_base(self) -> None:
        """Judge what the client reports by the twin's own sensors, and pass over what is NaN."""
        if not self.robot.is_vehicle:
            return
        base = self.plant.read_base()
        for part, reading in zip(BaseState._fields, base, strict=True):
            sensed = np.array([getattr(each, part) for each in self._sensed.recent])
            if part == "quaternion":  # q and -q are the same attitude
                sensed *= np.sign(sensed @ reading)[:, None]
            errors = np.where(np.isnan(reading), 0.0, abs(sensed - reading))
            require(
                bool((errors <= CLOSE_READING).any(axis=0).all()),
                f"the vehicle's {part} was read as {reading.round(3)}, not {sensed[-1].round(3)}",
            )

    def require_near(self, found: Array, wanted: Array, what: str) -> None:
        tolerance = np.array([joint.tolerance for joint in self.robot.config.joints])
        allowed = np.maximum(CLOSE * self.robot.max_speed, 2 * tolerance)
        for joint in np.flatnonzero(~(abs(found - wanted) <= allowed)).tolist():
            name = self.robot.joint_names[joint]
            raise Breach(f"joint {name!r} {what} {found[joint]:.4g}, not {wanted[joint]:.4g}")

    def require_rest(self) -> None:
        self.wait(SETTLING_TIME)
        before = self.truth
        self.wait(SETTLING_TIME)
        self.require_near(self.truth, before, "has moved on to")
        self.require_thrust(0 * THRUST, "at rest")


@contextlib.contextmanager
def _bench(robot: Robot) -> Iterator[_Bench]:
    with emulate(robot, emulator_url(robot, free=True)) as emulator:
        plant = emulator.connect()
        # Moving winches at will slackens a cable, which is no fault of the protocol's.
        plant.client.limits.tension[:] = [[-np.inf], [np.inf]]
        try:
            yield _Bench(emulator, plant)
        finally:
            with contextlib.suppress(HardwareError):  # some clauses leave the link broken
                plant.close()


def _reads_true(robot: Robot) -> None:
    with _bench(robot) as bench:
        bench.get_going()
        bench.plant.stop()
        bench.wait(SETTLING_TIME)
        bench.require_near(bench.plant.read().position, bench.truth, "reads")


def _reads_the_base(robot: Robot) -> None:
    with _bench(robot) as bench:
        bench.get_going()
        for _ in range(round(SETTLING_TIME / bench.plant.dt)):
            bench.move()
            bench.require_true_base()
        has_attitude = np.isfinite(bench.plant.read_base().quaternion).all()
        require(bool(has_attitude), "the client's `base` holds no attitude")


def _is_silent_unarmed(robot: Robot) -> None:
    with _bench(robot) as bench:
        firmwares = bench.emulator.firmwares.values()
        for _ in range(5):
            bench.plant.read()
            bench.plant.stop()
            bench.wait(bench.plant.dt)
            commanded = any("position" in each.modes or each.commands.any() for each in firmwares)
            require(not commanded, "a drive got a command from a plant that had only been read")
            bench.require_thrust(0 * THRUST, "before arming")


def _arms_in_place(robot: Robot) -> None:
    with _bench(robot) as bench:
        before = bench.truth
        bench.plant.arm()
        for _ in range(10):
            bench.wait(0.1)
            bench.require_near(bench.truth, before, "went to")
            bench.require_thrust(0 * THRUST, "after arming")


def _follows_targets(robot: Robot) -> None:
    with _bench(robot) as bench:
        bench.plant.arm()
        goal = np.clip(bench.truth + NUDGE * bench.way, robot.lower, robot.upper)
        for _ in range(round(3 / bench.plant.dt)):
            bench.plant.step(goal)
        bench.require_near(bench.truth, goal, "ended at")


def _follows_thrust(robot: Robot) -> None:
    with _bench(robot) as bench:
        bench.plant.arm()
        for thrust in np.diag(THRUST):
            for _ in range(MOST_CYCLES):
                bench.plant.step(0 * bench.way, "velocity", thrust)
            bench.require_thrust(thrust, f"for a thrust of {thrust}")


def _holds_after_stop(robot: Robot) -> None:
    with _bench(robot) as bench:
        bench.get_going()
        bench.plant.stop()
        bench.wait(MOST_CYCLES * bench.plant.dt if robot.is_vehicle else 0.0)
        bench.require_thrust(0 * THRUST, "after stop()")
        bench.require_rest()
        require(bench.plant.armed, f"it did not stay armed: {bench.plant.fault}")


def _notices_silence(robot: Robot) -> None:
    with _bench(robot) as bench:
        bench.get_going()
        bench.emulator.inject("silent")
        with contextlib.suppress(HardwareError):
            for _ in range(MOST_CYCLES):
                bench.move()
        require(
            bench.plant.status == "faulted",
            "poll() went on returning old values. It must raise NoAnswerError at its deadline",
        )


def _rests_without_a_client(robot: Robot) -> None:
    with _bench(robot) as bench:
        bench.get_going()
        bench.plant.clock.keep_calling(lambda: True)  # so nothing minds the machine any more
        bench.wait(FAILSAFE_TIME - SETTLING_TIME if robot.is_vehicle else 0.0)
        bench.require_rest()


def _is_not_misled(robot: Robot) -> None:
    with _bench(robot) as bench:
        bench.plant.arm()
        for fault in ("corrupt=0.2@0+2", "split=0.5@0+2", "repeat=0.3@0+2", "delay=0.04@2+1"):
            bench.emulator.inject(fault)
        until = bench.plant.clock.now() + 3.5
        while bench.plant.clock.now() < until:
            bench.wait(bench.plant.dt)
            try:
                reading = bench.plant.read().position
            except HardwareError:  # which is safe: it is a wrong value that does harm
                continue
            bench.require_near(reading, bench.truth, "was read as")
            bench.require_true_base()
