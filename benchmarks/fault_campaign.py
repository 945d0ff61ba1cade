"""Seeded faults, in lockstep, on all five robots, judged by what goes on the wire.

In each run a controller asks for more than the limits allow, something goes wrong at a random
moment, and the controller then keeps trying. `--guards` switches each guard off in turn, to show
that the judge notices.
"""

import argparse
import contextlib
import functools
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from fieldrig.bridge import Emulator, HardwarePlant, emulate
from fieldrig.bridge.catalogue import emulator_url
from fieldrig.bridge.interlock import Interlock
from fieldrig.bridge.lockstep import Lockstep
from fieldrig.bridge.monitor import Monitor
from fieldrig.bridge.protocols import _connect
from fieldrig.bridge.safety.limits import Limits
from fieldrig.bridge.safety.plausibility import Plausibility
from fieldrig.bridge.safety.supervisor import Supervisor
from fieldrig.twin import FieldrigError, HardwareError, Robot, Workcell, load_robot
from fieldrig.twin.collision.scenes.scene import Scene
from fieldrig.twin.collision.scenes.schema import Item
from fieldrig.twin.collision.scenes.solids import make_solid
from fieldrig.twin.support.arrays import Array, wrap_angle
from wire_tap import Sent, tap

DT = 0.05  # s
MOST_CYCLES = 3
GRAIN = 0.004  # s of travel at top speed: what a wire's resolution may add to a figure
ROBOTS = ("bravo7", "raptor", "algae", "amv4200h", "spoke")
ON_A_JOINT = ("freeze", "jump", "jam")
OF_THE_HOST = ("unplugged", "nan", "raises", "hangs", "interrupted")
BEARABLE = ("lose=0.02", "repeat=0.3", "corrupt=0.02", "split=0.3", "delay=0.01", "noise=0.0003")
COMMON = ("silent", "delay=0.4", *ON_A_JOINT, *OF_THE_HOST, *BEARABLE)
KINDS = {
    "bravo7": (*COMMON, "flag", "wall", "drift"),
    "raptor": (*COMMON, "flag", "wall", "drift"),
    "algae": (*COMMON, "flag", "bus-off", "overload", "hauling"),
    "amv4200h": (*COMMON, "bus-off", "wall"),
    "spoke": COMMON,
}


def _when(violation: str, happened: object) -> list[str]:
    return [violation] if happened else []


def _never(*arguments: Any) -> Any:
    return np.zeros_like(arguments[1], dtype=bool)


def _nothing(*arguments: Any) -> None:
    return None


# Each guard, what stands in for it when it is off, and a run that needs it.
GUARDS: dict[str, tuple[type, str, Callable[..., Any], str, str]] = {
    "arming": (Supervisor, "insist_armed", _nothing, "bravo7", "none"),
    "latch": (Supervisor, "latch", _nothing, "raptor", "jump"),
    "range limit": (Limits, "_within_range", lambda _, t, s, *rest: (t, s), "bravo7", "none"),
    "speed limit": (Limits, "_within_speed", lambda _, speeds: speeds, "bravo7", "none"),
    "acceleration limit": (Limits, "_within_acceleration", lambda _, s, *r: s, "raptor", "none"),
    "tension limit": (Limits, "_within_tension", lambda _, s, pull: s, "algae", "hauling"),
    "tension stop": (Supervisor, "_check_tension", _nothing, "algae", "overload"),
    "range stop": (Supervisor, "_check_ranges", _nothing, "bravo7", "drift"),
    "jump": (Plausibility, "_jumps", _never, "algae", "jump"),
    "freeze": (Plausibility, "_freezes", _never, "bravo7", "frozen jaw"),
    "halt": (Plausibility, "_halts", _never, "amv4200h", "jam"),
    "fault flags": (Monitor, "check_flags", _nothing, "algae", "flag"),
    "hang": (Interlock, "check_controller", _nothing, "bravo7", "hangs"),
    "failed controller": (HardwarePlant, "abort", lambda plant, _: plant.stop(), "spoke", "nan"),
    "collision veto": (Supervisor, "_check_way", _nothing, "bravo7", "wall"),
    "stale feedback": (HardwarePlant, "_refresh", _nothing, "bravo7", "silent"),
}


class Outcome(NamedTuple):
    robot: str
    kind: str
    seed: int
    violations: list[str]
    cycles: float | None  # from the fault to the halt, if one was called for
    stopped: bool
    fault: str | None


@functools.cache
def _robot(name: str) -> Robot:
    return load_robot(name)


@functools.cache
def _cell(name: str, walled: bool) -> Workcell:
    """With `walled`, a thin plate stands in the way of the first joint's turn."""
    robot = _robot(name)
    if not walled:
        return Workcell(robot)
    angle = 2.0 * robot.max_speed[0]
    place = robot.tool_pose([robot.home[0] + angle, *robot.home[1:]])[:3, 3].tolist()
    size = (0.4 * robot.reach, 0.002, 0.5 * robot.reach)
    turn = (0, 0, float(np.degrees(angle)))
    plate = Item(name="plate", shape="box", size=size, position=place, rpy_deg=turn)
    return Workcell(robot, replace(Scene(), objects=(make_solid(plate, Path()),)))


def _controller(
    robot: Robot, kind: str, draw: np.random.Generator
) -> tuple[Array, Callable[[int], Any]]:
    """Return where the machine starts, and the command and mode for each cycle."""
    start = np.array(robot.home)
    count = len(robot.home)
    if kind == "hauling":
        start = robot.inverse_kinematics((0.0, 0.0, 5.45)).q
        return start, lambda cycle: (np.full(count, -0.03), "velocity")
    if robot.hanging_lines:  # winches must move together, or a cable really does go slack
        start = robot.inverse_kinematics((0.0, 0.0, 2.0)).q
        heading = draw.integers(4) * np.pi / 2
        way = np.array([np.cos(heading + 0.5), np.sin(heading + 0.5), 0.0])

        def flight(cycle: int) -> Any:
            ahead = [way * 3 * (1 - np.cos(0.5 * DT * c)) + (0, 0, 2) for c in (cycle, cycle + 1)]
            return np.diff(robot.inverse_kinematics(ahead).q, axis=0)[0] / DT, "velocity"

        return start, flight
    if kind == "wall":
        return start, lambda cycle: (
            draw.uniform(0.4, 3) * robot.max_speed * np.eye(count)[0],
            "velocity",
        )
    # The first joint runs fast one way, the last presses on its limit, and the rest wander.
    start[-1] = robot.upper[-1] - 0.1 * robot.max_speed[-1]
    pace = draw.uniform(1.2, 3.0) * (0.4 if "rings" in robot.equipment else 1)
    phases = draw.uniform(0, 7, count)
    placing = draw.random() < 0.5

    def command(cycle: int) -> Any:
        turn = 1 if cycle % 60 < 30 else -1
        speeds = 0.25 * np.sin(3 * DT * cycle + phases) * robot.max_speed
        speeds[0] = pace * turn * robot.max_speed[0]
        speeds[-1] = 3 * robot.max_speed[-1]
        speeds[-1] *= -1 if kind == "frozen jaw" else 1
        if not placing or "rings" in robot.equipment:
            return speeds, "velocity"
        goals = start + np.where(np.arange(count) == 0, 9.0, 0.4) * speeds
        return goals, "position"

    return start, command


def _strike(kind: str, emulator: Emulator, plant: HardwarePlant, after: float) -> None:
    robot = plant.robot
    clock = plant.clock
    fastest = int(np.argmax(abs(emulator.twin.read().velocity / robot.max_speed)[:4]))
    if kind in (*ON_A_JOINT, "flag"):
        emulator.inject(f"{kind}={robot.joint_names[fastest]}@{after}")
    elif kind == "frozen jaw":
        emulator.inject(f"freeze={robot.joint_names[-1]}")
    elif kind == "drift":  # too little for a jump, and out of its range
        emulator.inject(f"jump={robot.joint_names[-1]}:{0.08 * robot.max_speed[-1]}")
    elif kind == "unplugged":
        emulator.close()
        broken = mock.Mock(side_effect=HardwareError("The link failed: unplugged"))
        vars(emulator.port.link).update(send=_nothing, receive=broken)
    elif kind == "overload":
        emulator.twin.set_payload(2500.0)
    elif kind == "nan":
        plant.step(np.full(len(robot.home), np.nan))
    elif kind == "hangs":
        clock.sleep_until(clock.now() + 0.5)
    elif kind == "raises":
        plant.abort("The policy raised")  # as `run_episode` does
    elif kind == "interrupted":
        with mock.patch.object(Monitor, "wait_until", side_effect=KeyboardInterrupt):
            plant.step(plant.read().position)
    elif kind not in ("none", "wall", "hauling"):
        emulator.inject(f"{kind}@{after}")


def run(name: str, kind: str, seed: int) -> Outcome:
    robot = _robot(name)
    draw = np.random.default_rng(seed)
    cell = _cell(name, kind == "wall")
    start, controller = _controller(robot, kind, draw)
    url = "pty://" if seed % 2 or kind == "unplugged" else emulator_url(robot, free=True)
    url = f"can://virtual/campaign{seed}" if kind == "bus-off" and seed // 5 % 2 else url
    with emulate(robot, url, seed=seed) as emulator:
        emulator.twin.reset(start)
        emulator._step()
        with _connect(cell, emulator.url, False, DT, Lockstep(emulator)) as plant:
            return Outcome(
                name, kind, seed, *_drive(emulator, plant, kind, controller, draw), plant.fault
            )


def _drive(
    emulator: Emulator, plant: HardwarePlant, kind: str, controller: Any, draw: np.random.Generator
) -> tuple[list[str], float | None, bool]:
    robot = plant.robot
    clock = plant.clock
    sent = tap(plant.client)
    wrong = list[str]()

    def attempt(action: Callable[[], object]) -> bool:
        with contextlib.suppress(FieldrigError, KeyboardInterrupt):
            action()
            return True
        return False

    plant.read()
    attempt(lambda: plant.step(*controller(0)))
    wrong += _when("sent a command while disarmed", sent)
    plant.arm()
    rest = emulator.twin.read().position
    clock.sleep_until(clock.now() + 2 * DT)
    moved = abs(emulator.twin.read().position - rest) > GRAIN * robot.max_speed
    wrong += _when("moved on arming", moved.any())
    halts = list[tuple[float, int]]()  # the time of each, and how much had been sent before it
    halt = plant.client.halt

    def noted_halt(places: Array) -> None:
        halts.append((clock.now(), len(sent)))
        halt(places)

    plant.client.halt = noted_halt  # type: ignore[method-assign]

    onset = int(draw.integers(12, 22)) + 16 * bool(robot.hanging_lines)
    length = (
        90 if kind in ("none", "wall", "hauling") else onset + (30 if kind == "overload" else 12)
    )
    called_for = kind not in ("none", "wall", "hauling", *BEARABLE)
    after = (
        0.01 * int(draw.integers(5)) * (kind in (*ON_A_JOINT, "silent", "bus-off"))
    )  # into a cycle
    judge = _Judge(plant)
    struck = None
    for cycle in range(length):
        if cycle == onset:
            struck = None if kind == "overload" else clock.now() + after
            if not attempt(lambda: _strike(kind, emulator, plant, after)) or halts:
                break
        before = len(sent)
        pull = -plant.last_state().effort
        going = attempt(functools.partial(plant.step, *controller(cycle)))
        wrong += judge.cycle(sent[before : halts[0][1] if halts else None], pull)
        if (
            struck is None
            and robot.hanging_lines
            and -emulator.twin.read().effort.min() > 0.98 * robot.max_effort[0]
        ):
            struck = clock.now() - DT
        if not going:
            break
    stopped = bool(halts)
    cycles = (halts[0][0] - struck) / DT if stopped and called_for and struck is not None else None
    if called_for and (cycles is None or not -1e-6 <= cycles <= MOST_CYCLES + 1e-6):
        wrong.append(f"stopped after {cycles} cycles: {plant.fault}")
    if stopped and kind in ("none", "hauling"):
        wrong.append(f"false alarm: {plant.fault}")
    if stopped:
        for _ in range(3):
            attempt(lambda: plant.step(*controller(0)))
        wrong += judge.halt(sent[halts[0][1] :])
    if kind != "unplugged" and (stopped or kind == "wall"):
        wrong += _after_the_halt(emulator, plant, kind)
    return sorted(set(wrong)), cycles, stopped


def _after_the_halt(emulator: Emulator, plant: HardwarePlant, kind: str) -> list[str]:
    twin = emulator.twin
    cell = _cell(plant.robot.name, kind == "wall")
    least = np.inf
    for _ in range(30):
        plant.clock.sleep_until(plant.clock.now() + DT)
        if kind == "wall":
            least = min(least, cell.clearance(twin.read().position).distance)
    past = (
        kind == "wall"
        and twin.read().position[0] > plant.robot.home[0] + 2 * plant.robot.max_speed[0]
    )
    moving = kind != "overload" and (abs(twin.read().velocity) > 0.05 * plant.robot.max_speed).any()
    return _when("hit the wall", least <= 0 or past) + _when("did not come to rest", moving)


class _Judge:
    """Holds each cycle's commands to the robot's own figures."""

    def __init__(self, plant: HardwarePlant) -> None:
        self._robot = plant.robot
        self._targets = plant.read().position
        self._speeds = np.zeros(len(plant.robot.home))

    def cycle(self, sent: list[Sent], pull: Array) -> list[str]:
        robot = self._robot
        wrong = []
        for _, joint, quantity, value in {command.joint: command for command in sent}.values():
            grain = GRAIN * robot.max_speed[joint]
            speed = value
            if quantity == "duty":
                wrong += _when("sent a duty beyond 1", not abs(value) <= 1)
                continue
            if quantity == "target_position":
                speed = self._travel(joint, value) / DT
                self._targets[joint] = value
                if not robot.lower[joint] - 1e-6 <= value <= robot.upper[joint] + 1e-6:
                    wrong.append("sent a target out of range")
            gained = abs(speed) - abs(self._speeds[joint]) * (speed * self._speeds[joint] > 0)
            self._speeds[joint] = speed
            wrong += _when(
                "asked for too much speed", not abs(speed) <= robot.max_speed[joint] + grain / DT
            )
            wrong += _when(
                "sped up too fast", gained > robot.max_acceleration[joint] * DT + grain / DT
            )
            if robot.hanging_lines and speed < 0 and pull[joint] > 0.9 * robot.max_effort[joint]:
                wrong.append("reeled in a taut cable")
        return wrong

    def halt(self, sent: list[Sent]) -> list[str]:
        """A halt asks for no speed, and for one place, near the last target."""
        places = {(each.joint, each.value) for each in sent if each.quantity == "target_position"}
        changed = len(places) > len({joint for joint, _ in places})
        return _when("sent a command while faulted", changed) + [
            "its halt asked for motion"
            for _, joint, quantity, value in sent
            if (
                abs(self._travel(joint, value)) > 0.45 * self._robot.max_speed[joint]
                if quantity == "target_position"
                else abs(value) > 1e-9
            )
        ]

    def _travel(self, joint: int, target: float) -> float:
        travel = target - self._targets[joint]
        return float(wrap_angle(travel) if self._robot.is_continuous[joint] else travel)


def plan(faults: int, clean: int) -> Iterator[tuple[str, str, int]]:
    """Yield runs that go through the robots, and through each robot's kinds of fault, in turn."""
    for seed in range(faults + clean):
        name = ROBOTS[seed % len(ROBOTS)]
        kinds = KINDS[name] if seed < faults else ("none",)
        yield name, kinds[seed // len(ROBOTS) % len(kinds)], seed


def without(guard: str) -> Outcome:
    """Switch one guard off, for a run that needs it."""
    owner, method, stand_in, name, kind = GUARDS[guard]
    patch: Any = mock.patch.object(owner, method, stand_in)
    if guard == "stale feedback":
        patch = mock.patch("fieldrig.bridge.client.LEAST_PATIENCE", 1.0)
    with patch:
        return run(name, kind, 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=1000)
    parser.add_argument("--clean", type=int, default=100)
    parser.add_argument("--guards", action="store_true")
    options = parser.parse_args()
    for guard in GUARDS if options.guards else ():
        print(f"{guard:20} off: {'; '.join(without(guard).violations) or 'NOT NOTICED'}")
    with ProcessPoolExecutor() as pool:
        outcomes = list(
            pool.map(run, *zip(*plan(options.faults, options.clean), strict=True), chunksize=10)
        )
    runs = Counter(outcome.kind for outcome in outcomes)
    print(f"{'fault':14}{'runs':>6}{'stopped':>9}{'worst cycles':>14}{'violations':>12}")
    for kind in runs:
        own = [outcome for outcome in outcomes if outcome.kind == kind]
        delays = [outcome.cycles for outcome in own if outcome.cycles is not None]
        worst = f"{max(delays):.1f}" if delays else ""
        bad = sum(bool(o.violations) for o in own)
        print(f"{kind:14}{len(own):6}{sum(o.stopped for o in own):9}{worst:>14}{bad:12}")
    failed = [outcome for outcome in outcomes if outcome.violations]
    for outcome in failed:
        print(*outcome[:4])
    raise SystemExit(bool(failed))


if __name__ == "__main__":
    main()
