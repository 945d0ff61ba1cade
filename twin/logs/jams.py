"""Noticing that a twin which follows a log has run into itself."""

import math
from dataclasses import dataclass, field
from typing import Any

import mujoco
import numpy as np

from ..model.robot import Robot
from ..support.arrays import Array
from ..twin import Twin
from .log import Log

INTERVAL = 0.05  # s between looks at the twin's contacts
LEAST_DURATION = 0.1  # s: links that hold a joint back for less than this have only glanced
SATURATED = 0.95  # of a drive's greatest effort
OVERLAP = 0.005  # of the reach: how far the log must go into a contact to have gone through it
LEAST_LEVER = 1e-4  # m/rad or m/m: a joint with less does not press on a contact


@dataclass
class Jam:
    """Two links of a twin that held its joints back by pressing on each other.

    Attributes:
        links: their names.
        start: the time (s) in the log at which they touched, the first time that they jammed.
        end: the last time (s) at which they were jammed.
        duration: how long (s) they were jammed in all.
        saturated: the joints that pressed them together with their drives' greatest effort.
        log_goes_through: whether the logged joints went on to where the twin's shapes overlap.
    """

    links: tuple[str, str]
    start: float
    end: float
    duration: float = 0.0
    saturated: list[str] = field(default_factory=list)
    log_goes_through: bool = False

    def figures(self) -> dict[str, Any]:
        """Return the jam as plain values, for JSON."""
        return {
            "links": list(self.links),
            "from_s": round(self.start, 3),
            "until_s": round(self.end, 3),
            "duration_s": round(self.duration, 3),
            "saturated": self.saturated,
            "log_goes_through": self.log_goes_through,
            "advice": self.advice(),
        }

    def description(self) -> str:
        """Say which links touch, when, and which drives saturate."""
        one, other = self.links
        drives = ", ".join(self.saturated) or "none"
        return (
            f"The twin is jammed on itself: {one} touches {other} from {self.start:.2f} s, for "
            f"{self.duration:.1f} s in all. Drives that saturate: {drives}."
        )

    def advice(self) -> str:
        """Say what the jam means for the errors, and what to do about it."""
        one, other = self.links
        before = max(math.floor(10 * self.start) - 1, 0) / 10
        after = (math.ceil(10 * self.end) + 1) / 10
        skip = f"--skip {before:.1f},{after:.1f}"
        if not self.log_goes_through:
            return (
                "The log stops there too, so the machine may have touched itself. That part says "
                f"little about its drives: leave it out with {skip}."
            )
        return (
            "The log goes on through this contact, so the errors from then on measure the jam. "
            "Check the log's joint zeros, signs and units. If they are right, correct the two "
            f'links\' collision shapes in robot.xml, or add <exclude body1="{one}" '
            f'body2="{other}"/> to its <contact>, which also hides the pair from collision checks. '
            f"To leave that part out, use {skip}."
        )


class JamWatch:
    """Looks at a twin's contacts as it follows a log. It keeps one record for each pair of links.

    A touch is a jam if it keeps the twin from where the log goes, or if it stalls a drive of the
    arm. Fingers that close on each other, as the machine's did, are therefore no jam.
    """

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self._jams: dict[tuple[int, int], Jam] = {}
        self._touching_since: dict[tuple[int, int], float] = {}
        self._twin: Twin | None = None
        self._last_look = -np.inf

    @property
    def jams(self) -> list[Jam]:
        """The jams so far, the earliest first."""
        lasting = [jam for jam in self._jams.values() if jam.duration >= LEAST_DURATION - 1e-9]
        return sorted(lasting, key=lambda jam: jam.start)

    def begin(self, twin: Twin, time: float) -> None:
        """Watch the first simulation of a twin that has been reset at this time (s) of the log."""
        if twin is not self._twin:
            self._twin = twin
            self._data = mujoco.MjData(twin.engine.batch.model)
        self._touching_since = {}
        self._last_look = float(time)

    def look(self, time: float, window: Log) -> None:
        """Note any jam at this time (s), which `window` covers, unless the last look was recent."""
        time = round(float(time), 6)  # so that it does not depend on how the steps were summed
        elapsed = time - self._last_look
        if elapsed < INTERVAL - 1e-6 or self._twin is None:
            return
        self._last_look = time
        batch = self._twin.engine.batch
        self._data.qpos = batch.qpos[0]
        mujoco.mj_kinematics(batch.model, self._data)
        mujoco.mj_collision(batch.model, self._data)
        if not self._data.ncon:
            self._touching_since = {}
            return
        levers = _contact_levers(self._robot, batch.model, self._data)
        self._touching_since = {pair: self._touching_since.get(pair, time) for pair in levers}
        state = self._twin.read()
        position = np.atleast_2d(state.position)[0]
        load = np.atleast_2d(state.effort)[0] / self._robot.max_effort
        logged = window.position_at(np.array([time]))[0]
        logged = np.where(np.isfinite(logged) & window.commanded, logged, position)
        shortfall = self._robot.nearest_turn(logged, position) - position
        for pair, lever in levers.items():
            pressing = (lever * np.sign(load) > LEAST_LEVER).any(axis=0)
            saturated = np.flatnonzero(pressing & (abs(load) >= SATURATED))
            goes_through = (lever @ shortfall).max() > OVERLAP * self._robot.reach
            if goes_through or np.isin(saturated, self._robot.arm_joints).any():
                jam = self._jam_of(pair, batch.model)
                jam.end = time
                jam.duration += elapsed
                jam.log_goes_through |= bool(goes_through)
                names = [self._robot.joint_names[joint] for joint in saturated]
                jam.saturated += [name for name in names if name not in jam.saturated]

    def _jam_of(self, pair: tuple[int, int], model: mujoco.MjModel) -> Jam:
        if pair not in self._jams:
            one, other = (model.body(body).name or f"body {body}" for body in pair)
            start = self._touching_since[pair]
            self._jams[pair] = Jam((one, other), start, start)
        return self._jams[pair]


def _contact_levers(
    robot: Robot, model: mujoco.MjModel, data: mujoco.MjData
) -> dict[tuple[int, int], Array]:
    """Return how fast each driven joint closes each contact, as contacts × joints, by body pair."""
    mujoco.mj_comPos(model, data)
    motion = robot.joint_map.motion_of(data.qpos)
    first = np.empty((3, model.nv))
    second = np.empty((3, model.nv))
    levers: dict[tuple[int, int], list[Array]] = {}
    for contact in data.contact:
        one, other = model.geom_bodyid[contact.geom].tolist()
        mujoco.mj_jac(model, data, first, None, contact.pos, one)
        mujoco.mj_jac(model, data, second, None, contact.pos, other)
        normal = contact.frame[:3]  # from the first shape to the second
        pair = (min(one, other), max(one, other))
        levers.setdefault(pair, []).append(normal @ (first - second) @ motion)
    return {pair: np.array(rows) for pair, rows in levers.items()}
