"""A twin that moves with a machine, to tell how far the machine strays from its model."""

import numpy as np

from ..twin import RefusedError, Robot, SimulationError, Twin
from ..twin.model.variants import without_equipment
from ..twin.model.water import own_water
from ..twin.plant import Mode
from ..twin.support.arrays import Array
from ..twin.support.errors import warn
from .safety.plausibility import Finding
from .safety.supervisor import Feedback, Senses

SMOOTHING = 0.4  # s
LASTING = 1.0  # s for which a mismatch must stand
EFFORT_ALLOWED = 0.05  # of a joint's greatest, besides its friction
POSITION_ALLOWED = 0.15  # s of travel at top speed
CATCHING_UP = 6.0  # 1/s
LOST = 0.6  # s of travel at top speed: any farther, and the twin is put back


class Shadow:
    """Where a joint reports its effort, the twin is led along its motion and the efforts compared.
    Otherwise, if its targets are known, the twin is given those and the positions compared.

    Attributes:
        stray: the machine's figure less the twin's, smoothed; NaN where neither can be had.
    """

    def __init__(self, robot: Robot, senses: Senses, dt: float) -> None:
        joints = robot.config.joints
        self._robot = robot
        self._by_effort = senses.effort
        self._dt = dt
        # An observer cannot know the state of some equipment, so the twin goes without it.
        self._unpredictable = [piece for piece in robot.equipment.values() if not piece.predictable]
        modelled = without_equipment(robot, [piece.name for piece in self._unpredictable])
        self._twin = Twin(modelled, own_water(robot.config), dt=dt, contacts=False)
        drives = self._twin.engine.drives.table
        for limit in ("max_speed", "max_acceleration"):  # it has the same motion to make, later
            drives[limit][0, senses.effort] *= 3
        self._twin.step(robot.home)
        friction = np.array([max(joint.friction, joint.breakaway) for joint in joints])
        tolerance = np.array([joint.tolerance for joint in joints])
        self._allowed = np.where(
            senses.effort,
            EFFORT_ALLOWED * robot.max_effort + 2 * friction,
            POSITION_ALLOWED * robot.max_speed + tolerance,
        )
        self._grips = ~np.isin(np.arange(len(joints)), robot.arm_joints) & (
            len(robot.arm_joints) > 0
        )
        self._last: Array | None = None
        self._smoothed, self._lasted = np.zeros((2, len(joints)))
        self.stray = np.full(len(joints), np.nan)

    def restart(self) -> None:
        self._last = None

    def follow(self, feedback: Feedback, targets: Array, elapsed: float) -> list[Finding]:
        """Take a reading, with the targets that stood before it (NaN where unknown)."""
        robot = self._robot
        twin = self._twin
        position = feedback.position
        last = self._last
        self._last = position
        inside = position.clip(robot.lower, robot.upper)
        predicting = np.isfinite(targets) & ~self._by_effort
        own = twin.read().position
        try:
            if last is None or (abs(inside - own) > LOST * robot.max_speed)[~predicting].any():
                twin.reset(inside)
                return []
            speeds = (position - last) / elapsed + CATCHING_UP * (last - own)
            modes: list[Mode] = ["position" if known else "velocity" for known in predicting]
            state = twin.step(np.where(predicting, targets, speeds), modes)
        except (SimulationError, RefusedError) as error:  # it cannot take the pose that was read
            if isinstance(error, SimulationError):
                warn(f"The twin of {robot.name} diverged: a mismatch may have gone unnoticed")
            self._last = None
            return []
        apart = np.where(self._by_effort, feedback.effort - state.effort, position - state.position)
        disturbed = any(piece.disturbs(position) for piece in self._unpredictable)
        known = (self._by_effort | predicting) & (not disturbed)
        self._smoothed += (apart * known - self._smoothed) * min(elapsed / SMOOTHING, 1.0)
        self.stray = np.where(known, self._smoothed, np.nan)
        beyond = (abs(self._smoothed) > self._allowed) & known & ~self._grips
        self._lasted = (self._lasted + elapsed) * beyond
        return [self._finding(joint) for joint in np.flatnonzero(self._lasted >= LASTING).tolist()]

    def unit(self, joint: int) -> str:
        robot = self._robot
        return robot.effort_units[joint] if self._by_effort[joint] else robot.units[joint]

    def _finding(self, joint: int) -> Finding:
        name = self._robot.joint_names[joint]
        apart = f"{self.stray[joint]:+.3g} {self.unit(joint)}"
        message = (
            f"Joint {name!r} strays {apart} from the twin: a snag, or an unknown load or current"
        )
        return Finding(name, "mismatch", message)
