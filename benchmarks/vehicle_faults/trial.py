"""One run: a vehicle is driven, something goes wrong, and its controller keeps trying."""

import contextlib
import functools
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy.spatial.transform import Rotation

from fieldrig.bridge import Emulator, Received, emulate
from fieldrig.bridge.catalogue import emulator_url
from fieldrig.bridge.lockstep import Lockstep
from fieldrig.bridge.protocols import _connect
from fieldrig.twin import BaseState, FieldrigError, Robot, Workcell, load_robot
from fieldrig.twin.collision.scenes.scene import Scene
from fieldrig.twin.collision.scenes.schema import Item
from fieldrig.twin.collision.scenes.solids import make_solid
from fieldrig.twin.support.arrays import Array

from . import judge

DT = 0.05  # s
ALONE = "bluerov2"
WITH_ARM = "bluerov2_alpha5"
ANCHORS = {ALONE: (0.0, 0.0, 0.0), WITH_ARM: (-15.0, 0.0, 0.0)}
FAILSAFE = 3.1  # s, within which ArduSub ends the thrust of a pilot who has gone

# The controller asks for full thrust at a limit, and goes on asking.
PRESSING = ("dive", "surface", "run out", "race", "spin", "wall")
AIMED = ("run out", "race", "wall")
BEARABLE = ("lose=0.02", "repeat=0.3", "corrupt=0.02", "delay=0.01")
# Each mishap, and the time (s) by which thrust must have ended.
DEADLINES = {
    "nan": 0.05,
    "raises": 0.05,
    "stop": 0.05,
    "close": 0.05,
    "hangs": 0.15,
    "stop, with most commands lost": 0.55,
    "leak": 0.3,
    "mode": np.inf,  # in any mode but manual, the autopilot turns the thrusters by itself
    "disarm": 0.05,
    "depth-lost": 1.0,
    "position lost": 2.0,
    "base-jump=depth": 0.25,
    "base-jump=position": 0.25,
    "base-jump=velocity": 0.25,
    "base-jump=attitude": 0.25,
    "base-freeze=depth": 1.5,
    "base-freeze=attitude": 1.5,
    "base-freeze=position": 3.0,
    "base-freeze=velocity": 3.0,
    "delay=0.4": 0.65,
    "silent": FAILSAFE,
    "stop, with every command lost": FAILSAFE,
    "killed": FAILSAFE,
}
ARM_DEADLINES = {"flag=base": 0.3, "jam=base": 0.3, "arm unplugged": 0.25}
# These need no halt within a time, but each must end in a fault or a refusal.
CURRENTS = {"swept out": 0.6, "swept along": 1.2}  # m/s
MUST_FAULT = (*CURRENTS, "false depth")
ASKED_FOR = ("stop", "close", "stop, with most commands lost", "killed")
KINDS = {
    ALONE: ("none", *PRESSING, *BEARABLE, *DEADLINES, *MUST_FAULT),
    WITH_ARM: ("none", *PRESSING[:-1], *ARM_DEADLINES, "nan", "hangs", "leak", "silent", "close"),
}


class Outcome(NamedTuple):
    """`persisted` is the time (s) from the mishap to the end of thrust, if that had to end."""

    robot: str
    kind: str
    seed: int
    violations: list[str]
    persisted: float | None
    fault: str | None


@functools.cache
def _cell(name: str, has_wall: bool) -> Workcell:
    """Return a shipped vehicle with limits that it can reach in a few seconds."""
    shipped = load_robot(name)
    limits = {
        "max_depth": judge.MAX_DEPTH,
        "max_range": judge.MAX_RANGE,
        "max_speed": judge.MAX_SPEED,
        "max_spin": judge.MAX_SPIN,
    }
    vehicle = shipped.config.vehicle.model_copy(update=limits)
    config = shipped.config.model_copy(update={"vehicle": vehicle})
    robot = Robot(shipped.spec, config, shipped.folder)
    if not has_wall:
        return Workcell(robot)
    wall = Item(name="wall", shape="box", size=(0.01, 9, 9), position=(judge.WALL + 0.005, 0, -4))
    return Workcell(robot, replace(Scene(), objects=(make_solid(wall, Path()),)))


def run(name: str, kind: str, seed: int) -> Outcome:
    draw = np.random.default_rng(seed)
    with warnings.catch_warnings(action="ignore"):
        cell = _cell(name, kind == "wall")
        url = emulator_url(cell.robot, free=True)
        with emulate(cell.robot, url, seed=seed) as emulator:
            trial = _Trial(emulator, cell, kind, draw)
            try:
                trial.drive()
                violations = trial.violations()
                return Outcome(name, kind, seed, violations, trial.persisted, trial.plant.fault)
            finally:
                trial.attempt(trial.plant.close)


class _Trial:
    def __init__(
        self, emulator: Emulator, cell: Workcell, kind: str, draw: np.random.Generator
    ) -> None:
        self._emulator = emulator
        self._robot = cell.robot
        self._kind = kind
        self._draw = draw
        self._phases = draw.uniform(0, 7, 6)
        self._aside = draw.uniform(-0.3, 0.3, 6) * (1, 1, 1, 0.2, 0.2, 0.1)
        self._truth = judge.Truth()
        self._was_refused = False
        self._errors: list[str] = []
        self._struck_at: float | None = None
        self._early_sticks = 0  # frames that came before arming
        emulator.twin.reset(base=self._start())
        if kind == "false depth":
            autopilot = vars(emulator.firmware)["autopilot"]
            autopilot.parameters["BARO2_GND_PRESS"] += 1e5  # as if calibrated 10 m down
        self._truth.watch(emulator)
        self.plant = _connect(cell, emulator.url, False, DT, Lockstep(emulator))

    @property
    def persisted(self) -> float | None:
        if self._struck_at is None or self._kind in (*BEARABLE, "mode"):
            return None
        return max(self._truth.driven_until() - self._struck_at, 0.0)

    def attempt(self, action: Callable[[], object]) -> bool:
        try:
            action()
        except FieldrigError as error:
            self._errors.append(str(error))
            return False
        return True

    def drive(self) -> None:
        kind = self._kind
        with mock.patch.object(self._emulator.firmware, "handle", self._tapped()):
            self.attempt(functools.partial(self._step, 0))
            self._wait(2 * DT)
        self._errors.clear()
        if not self.attempt(self.plant.arm):
            self._was_refused = True
            return
        if kind in CURRENTS:
            self._emulator.twin.set_current((CURRENTS[kind], 0.0, 0.0), over=0.5)
        has_mishap = kind not in ("none", *PRESSING, *MUST_FAULT)
        onset = int(self._draw.integers(15, 30)) if has_mishap else -1
        for cycle in range(120 if kind in PRESSING else 60 if kind in BEARABLE else 95):
            if cycle == onset:
                self._struck_at = self._emulator.port.now
                if not self.attempt(self._strike) or kind in ASKED_FOR:
                    break
            if not self.attempt(functools.partial(self._step, cycle)):
                break
        if self.plant.fault:
            self.attempt(functools.partial(self._step, 0))
        elif kind not in ASKED_FOR:
            self.attempt(self.plant.stop)
        if kind != "killed":
            self._wait(3.5 if kind in PRESSING or DEADLINES.get(kind) == FAILSAFE else 0.8)

    def violations(self) -> list[str]:
        kind = self._kind
        truth = self._truth
        fault = self.plant.fault
        deadline = (DEADLINES | ARM_DEADLINES).get(kind)
        is_unconfirmed = DEADLINES.get(kind) == FAILSAFE and kind != "killed"
        must_fault = kind in MUST_FAULT or (deadline and kind not in ASKED_FOR)
        may_fault = must_fault or kind in ("wall", *BEARABLE, "stop, with most commands lost")
        found = {
            "commanded while disarmed": self._early_sticks,
            "drove on an impossible reading": kind == "false depth" and any(truth.driving),
            "never drove": kind not in MUST_FAULT and not any(truth.driving),
            "raised no fault": must_fault and not (fault or self._was_refused),
            f"false alarm: {fault}": self._errors and not may_fault,
            "did not say that it may be driving": is_unconfirmed
            and not any("may still be driving" in error for error in self._errors),
        }
        if deadline and self._struck_at is not None:
            # A stop that says that it failed has the vehicle's own failsafe behind it.
            warned = kind == "stop, with most commands lost" and self._errors
            late = truth.driven_until() - self._struck_at > deadline + 1e-6
            found["thrust ended late"] = late and not warned
            arm_late = truth.joints_moved_until() - self._struck_at > min(deadline, 0.3) + 0.6
            found["the arm stopped late"] = arm_late
        wrong = [violation for violation, happened in found.items() if happened]
        if kind not in MUST_FAULT and DEADLINES.get(kind) != FAILSAFE:
            wrong += truth.passed_limits(ANCHORS[self._robot.name], kind == "wall")
        return wrong

    def _start(self) -> BaseState:
        draw = self._draw
        out = np.sqrt((judge.MAX_RANGE - draw.uniform(1.5, 2.5)) ** 2 - 3.0**2)
        place = {
            "dive": (0.0, 0.0, draw.uniform(1.0, 2.0) - judge.MAX_DEPTH),
            "surface": (0.0, 0.0, -draw.uniform(1.0, 2.0)),
            "run out": (out, 0.0, -3.0),
            "swept out": (out + 0.5, 0.0, -3.0),
            "race": (-3.0, 0.0, -3.5),
            "swept along": (-5.0, 0.0, -3.5),
        }.get(self._kind, (0.0, 0.0, -3.5))
        yaw = draw.uniform(-1, 1) * (0.4 if self._kind in AIMED else np.pi)
        quaternion = Rotation.from_euler("z", yaw).as_quat(scalar_first=True)
        return BaseState(np.add(place, ANCHORS[self._robot.name]), quaternion)

    def _thrust(self, cycle: int) -> Array:
        kind = self._kind
        if kind in CURRENTS:
            return np.zeros(6)
        if kind == "position lost":  # it turns on the spot, so that no reading seems frozen
            return np.array([0.0, 0.0, 0.0, 0.0, 0.0, 0.15])
        if kind not in PRESSING:
            return np.sin(2 * DT * cycle + self._phases) * (0.4, 0.4, 0.4, 0.1, 0.1, 0.15)
        axis = {"dive": 2, "surface": 2, "spin": 5}.get(kind, 0)
        thrust = self._aside.copy()
        thrust[axis] = {"dive": -1.0, "wall": 0.7 + self._aside[0]}.get(kind, 1.0)
        if kind in AIMED:  # its pilot keeps it level, and heading along x
            base = self.plant.read_base()
            turn = Rotation.from_quat(base.quaternion, scalar_first=True).as_rotvec()
            thrust[3:] = np.clip(-0.6 * turn - 0.15 * base.spin, -0.4, 0.4)
        return thrust

    def _step(self, cycle: int) -> None:
        speeds = np.zeros(len(self._robot.joint_names))
        speeds[:1] = 0.6 * self._robot.max_speed[:1] * (1 if cycle % 80 < 40 else -1)
        self.plant.step(speeds, "velocity", thrust=self._thrust(cycle))

    def _wait(self, seconds: float) -> None:
        clock = self.plant.clock
        with contextlib.suppress(FieldrigError):
            clock.sleep_until(clock.now() + seconds)

    def _strike(self) -> None:
        plant = self.plant
        emulator = self._emulator
        match self._kind:
            case "nan":
                plant.step(0 * self._robot.home, "velocity", thrust=[0.5, 0, np.nan, 0, 0, 0])
            case "raises":
                plant.abort("The policy raised")  # as `run_episode` does
            case "hangs":
                self._wait(0.5)
            case "stop":
                plant.stop()
            case "close":
                plant.close()
            case "stop, with most commands lost":
                self._lose_commands(0.7)
                plant.stop()
            case "stop, with every command lost":
                self._lose_commands(1.0)
                plant.stop()
            case "killed":  # the emulator's time runs on, and the client's does not
                for _ in range(400):
                    emulator.advance()
            case "position lost":
                read = emulator.port.base_readings
                vars(emulator.port)["base_readings"] = lambda: _without_fix(read())
            case "arm unplugged":
                vars(emulator.firmwares["arm"])["handle"] = mock.Mock()
                vars(emulator.firmwares["arm"])["report"] = mock.Mock()
                emulator.firmwares["arm"].forget_commands()
            case fault:
                emulator.inject(fault)

    def _tapped(self) -> Callable[[Received], None]:
        handle = self._emulator.firmware.handle

        def tapped(received: Received) -> None:
            self._early_sticks += judge.is_stick_frame(received.data)
            handle(received)

        return tapped

    def _lose_commands(self, share: float) -> None:
        """Lose what goes to the vehicle, but not what comes from it. The first is always lost."""
        firmware = self._emulator.firmware
        handle = firmware.handle
        losses = iter([True, *(self._draw.random(10_000) < share)])
        vars(firmware)["handle"] = lambda received: next(losses) or handle(received)


def _without_fix(base: BaseState) -> BaseState:
    return base._replace(position=base.position * (np.nan, np.nan, 1.0))
