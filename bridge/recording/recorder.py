"""Recording a plant, from a thread of its own so that no disk holds up a control loop."""

import contextlib
import hashlib
import json
import os
import threading
import time
from collections import deque
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

import numpy as np

from ...twin import InputError, JointState, Plant, Robot, Twin
from ...twin.plant import MODES, BaseState, Observer
from ...twin.support.arrays import Array, Indices
from ..hardware import HardwarePlant
from .messages import (
    BASE,
    BASE_TOPICS,
    COMMANDS,
    EVENTS,
    FORMAT,
    METADATA,
    STATES,
    THRUST,
    TOPICS,
    WORLD_FRAME,
)

FLUSH_PERIOD = 0.25  # s
MOST_WAITING = 200_000  # messages, while a disk stalls
TWIN_WAITING = 500  # a twin has no deadline, so it waits for the disk instead
_NO_COVARIANCE = [0.0] * 36  # ROS takes zeros to mean that it is not known


def robot_digest(robot: Robot) -> str:
    """Return a digest of the files that say how a robot moves."""
    digest = hashlib.sha256()
    for name in ("robot.toml", "robot.xml") if robot.folder else ():
        with contextlib.suppress(OSError):
            digest.update(Path(robot.folder or "", name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


class Recorder(Observer):
    """Writes state, commands and events to a new MCAP file, until it is closed.

    Attributes:
        failure: why the recording is incomplete, if it is. What was written before is kept.
        has_effort: the joints whose effort is measured. The others' is recorded as NaN.
    """

    def __init__(
        self,
        file: str | os.PathLike[str],
        robot: Robot,
        on_failure: Callable[[str], None] = lambda reason: None,
    ) -> None:
        self.file = Path(file)
        self._robot = robot
        self._on_failure = on_failure
        self.failure: str | None = None
        if self.file.suffix.lower() != ".mcap":
            raise InputError(f"{file}: a recording's name must end in .mcap")
        try:
            self.file.parent.mkdir(parents=True, exist_ok=True)
            self._stream = self.file.open("xb", buffering=2**16)
        except FileExistsError as error:
            raise InputError(f"{file} exists, and would be lost: name another file") from error
        except OSError as error:
            raise InputError(f"Cannot write {file}: {error.strerror}") from error
        from mcap_ros2.writer import Writer  # here, and not in the thread, while a machine moves

        self._make_writer = Writer
        self._waiting: deque[tuple[str, int, dict[str, Any]]] = deque()
        self._plants: list[Plant] = []
        self._epoch: int | None = None  # ns at the plant's time zero
        self.has_effort = np.ones(len(robot.joint_names), dtype=bool)
        self._patient = False
        self._empty = True
        self._closing = threading.Event()
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._write, name="recorder", daemon=True)
        self._thread.start()

    def follow(self, plant: Plant) -> Self:
        """Record a twin or a machine from now on. Of a batch, the first simulation is recorded."""
        theirs = (plant.robot.joint_names, plant.robot.is_floating)
        if theirs != (self._robot.joint_names, self._robot.is_floating):
            raise InputError(f"The recording is of {self._robot!r}, not {plant.robot!r}")
        self._plants.append(plant)
        if isinstance(plant, HardwarePlant):
            self.has_effort = plant.client.senses.effort
        plant.observers.append(self)
        if isinstance(plant, Twin):
            self._patient = True
            plant.tell_start()
        return self

    def see_state(self, time: float, state: JointState) -> None:
        effort = np.where(self.has_effort, state.effort, np.nan)
        parts = {"position": state.position, "velocity": state.velocity, "effort": effort}
        self._put(STATES, time, {key: values.tolist() for key, values in parts.items()})

    def see_command(self, time: float, values: Array, modes: Indices) -> None:
        self._put(
            COMMANDS, time, {"mode": [MODES[code] for code in modes], "value": values.tolist()}
        )

    def see_base(self, time: float, base: BaseState) -> None:
        position, (w, *axis), velocity, spin = (np.asarray(part, float).tolist() for part in base)
        pose = {"position": _vector(position), "orientation": {"w": w, **_vector(axis)}}
        message = {
            "child_frame_id": self._robot.base_link,
            "pose": {"pose": pose, "covariance": _NO_COVARIANCE},
            "twist": {"twist": _twist(velocity + spin), "covariance": _NO_COVARIANCE},
        }
        self._put(BASE, time, message)

    def see_thrust(self, time: float, thrust: Array) -> None:
        self._put(THRUST, time, {"twist": _twist(thrust.tolist())})

    def see_event(self, time: float, kind: str, text: str) -> None:
        self._put(EVENTS, time, {"kind": kind, "text": text})

    def close(self) -> None:
        """Finish the file. If nothing was recorded, there is none."""
        for plant in self._plants:
            plant.observers[:] = [other for other in plant.observers if other is not self]
        self._closing.set()
        self._wake.set()
        self._thread.join()
        if self._empty:
            self.file.unlink(missing_ok=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _put(self, topic: str, moment: float, message: dict[str, Any]) -> None:
        if self._epoch is None:
            self._epoch = time.time_ns() - round(1e9 * moment)
            self._empty = False
        while self._patient and len(self._waiting) > TWIN_WAITING and self._thread.is_alive():
            self._wake.set()
            time.sleep(0.001)
        if len(self._waiting) >= MOST_WAITING:
            self._fail("the disk is too slow")
        if self.failure is None:
            self._waiting.append((topic, self._epoch + round(1e9 * moment), message))

    def _fail(self, cause: str) -> None:
        if self.failure is None:
            self.failure = (
                f"Recording to {self.file} has stopped: {cause}. What came before is kept"
            )
            self._on_failure(self.failure)

    def _write(self) -> None:
        robot = self._robot
        names = list(self._robot.joint_names)
        topics = TOPICS | BASE_TOPICS if robot.is_floating else TOPICS
        frames = {BASE: WORLD_FRAME, THRUST: robot.base_link}
        try:
            with self._stream:
                writer = self._make_writer(self._stream)
                about = {
                    "format": str(FORMAT),
                    "fieldrig": version("fieldrig"),
                    "robot": robot.name,
                }
                about |= {"folder": str(robot.folder.resolve() if robot.folder else "")}
                about |= {
                    "digest": robot_digest(robot),
                    "hinges": json.dumps(robot.is_hinge.tolist()),
                }
                if robot.is_floating:
                    about["floating"] = "true"
                writer.add_metadata(METADATA, about)
                schemas = {topic: writer.register_msgdef(*kind) for topic, kind in topics.items()}
                while self._waiting or not self._closing.is_set():
                    self._wake.wait(FLUSH_PERIOD * (not self._closing.is_set()))
                    self._wake.clear()
                    for _ in range(len(self._waiting)):
                        topic, stamp, message = self._waiting.popleft()
                        time_of = dict(zip(("sec", "nanosec"), divmod(stamp, 10**9), strict=True))
                        header = {"stamp": time_of, "frame_id": frames.get(topic, "")}
                        message |= {"header": header, "name": names}
                        writer.write_message(topic, schemas[topic], message, stamp, stamp)
                        time.sleep(0)  # lets the control loop have the interpreter
                    writer._writer.flush()  # noqa: SLF001 - mcap's ROS 2 writer has no flush
                    os.fsync(self._stream.fileno())
                writer.finish()
        except OSError as error:
            self._fail(error.strerror or str(error))


def _vector(values: list[float]) -> dict[str, float]:
    return dict(zip("xyz", values, strict=True))


def _twist(values: list[float]) -> dict[str, Any]:
    return {"linear": _vector(values[:3]), "angular": _vector(values[3:])}
