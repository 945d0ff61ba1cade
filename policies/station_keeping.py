"""Dynamic positioning: a vehicle's thrust, from where it is to be and how it moves."""

import mujoco
import numpy as np

from ..envs.vehicles.station import StationTask
from ..twin import Robot
from ..twin.model.config import SEAWATER_DENSITY
from ..twin.support.arrays import Array, Mask
from .base import Policy

Seen = dict[str, Array]

WIRE_DELAY = 0.05  # s that are allowed for a link
PHASE_LAG = 0.7  # rad that all delays together cost the loop on velocity, at its bandwidth
FASTEST = 3.0  # rad/s of bandwidth
# The other loops' bandwidths, as shares of that one.
POSE_SHARE = 0.35
OBSERVER_SHARE = 0.7
CRUISE = (0.4, 0.7)  # m/s and rad/s
BRAKING_SHARE = 0.3  # of the thrusters' authority; the rest is left for current and tether


class Positioner:
    """A loop on pose round a loop on velocity, with an observer of all other forces.

    The observer compares the change of momentum with the thrust that was sent (De Luca and Mattone
    2003). What is left over is current, tether, buoyancy and the arm's weight. Since it sees the
    thrust that was really sent, it cannot wind up. All gains follow from the robot's own figures.

    Attributes:
        pose_gain: the speed (m/s) that it asks for at each metre from the goal.
    """

    def __init__(self, task: StationTask) -> None:
        robot = task.robot
        self._dt = task.dt
        self._mixer = robot.mixer
        self._axes = task.axis_indices
        self._inertia = inertia_in_water(robot)
        delay = _delay(robot, task.dt)
        self._velocity_gain = min(PHASE_LAG / (delay + WIRE_DELAY), FASTEST)
        self.pose_gain = POSE_SHARE * self._velocity_gain
        self._observer_gain = OBSERVER_SHARE * self._velocity_gain
        self._lag_share = 1.0 - np.exp(-task.dt / delay)
        self._top_speeds = self._speeds_to_brake_from()
        self._felt = np.zeros((0, 6))  # the wrench of the thrusters, as the sensors can know it
        self._momentum = np.zeros((0, 6))  # as the observer expects it
        self._disturbance = np.zeros((0, 6))

    def actions(self, seen: Seen, offset: Array, starting: Mask) -> Array:
        """Return the thrust that moves the base by `offset` (m), and turns it by seen["turn"]."""
        twist = np.hstack([seen["velocity"], seen["spin"]])
        self._observe(twist, seen["thrust"], starting | (seen["time"][:, 0] == 0.0))
        errors = np.stack([offset, seen["turn"]], axis=1)
        wanted = self.pose_gain * errors
        excess = np.linalg.norm(wanted, axis=2) / self._top_speeds
        wanted /= np.maximum(excess, 1.0)[..., None]
        acceleration = self._velocity_gain * (wanted.reshape(-1, 6) - twist)
        wrench = np.matvec(self._inertia, acceleration) - self._disturbance
        return self._mixer.thrust_for(wrench)[:, self._axes]

    def _observe(self, twist: Array, thrust: Array, starting: Mask) -> None:
        if len(self._felt) != len(twist):
            self._felt, self._momentum, self._disturbance = np.zeros((3, *twist.shape))
            starting = np.ones_like(starting)
        momentum = np.matvec(self._inertia, twist)
        self._felt += self._lag_share * (self._mixer.wrench(thrust) - self._felt)
        self._momentum += self._dt * (self._felt + self._disturbance)
        self._felt[starting] = 0.0
        self._momentum[starting] = momentum[starting]
        self._disturbance = self._observer_gain * (momentum - self._momentum)

    def _speeds_to_brake_from(self) -> Array:
        """Return the top speed (m/s) and spin (rad/s) that the thrusters can brake from."""
        full = np.eye(6)
        authority = np.minimum(*(abs(np.diag(self._mixer.wrench(way))) for way in (full, -full)))
        braking = np.full(6, np.inf)
        braking[self._axes] = (BRAKING_SHARE * authority / np.diag(self._inertia))[self._axes]
        return np.minimum(braking.reshape(2, 3).min(axis=1) / self.pose_gain, CRUISE)


class StationKeeping(Policy):
    """Takes a vehicle to its goal by dynamic positioning."""

    def __init__(self, task: StationTask) -> None:
        super().__init__(task)
        self._positioner = Positioner(task)

    def _act(self, observations: Array, starting: Mask) -> Array:
        seen = self._task.split(observations)
        return self._positioner.actions(seen, seen["offset"], starting)


def inertia_in_water(robot: Robot) -> Array:
    """Return the 6 × 6 inertia about the base's origin, with added mass and the joints at home."""
    model = robot.model
    data = mujoco.MjData(model)
    joint = model.joint(model.body(robot.base_link).jntadr[0])
    data.qpos = robot.qpos(robot.home)
    data.joint(joint.id).qpos = (0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0)
    mujoco.mj_fwdPosition(model, data)
    whole = np.empty((model.nv, model.nv))
    mujoco.mj_fullM(model, data, whole)
    dofs = slice(joint.dofadr[0], joint.dofadr[0] + 6)
    inertia = whole[dofs, dofs].copy()

    jacobian = np.empty((2, 3, model.nv))
    turned = np.empty(9)
    for hull in robot.config.hulls:
        body = data.body(hull.link)
        rotation = body.xmat.reshape(3, 3)
        mujoco.mj_jac(model, data, *jacobian, body.xpos + rotation @ hull.centre, body.id)
        mujoco.mju_quat2Mat(turned, np.divide(hull.quat, np.linalg.norm(hull.quat)))
        motion = ((rotation @ turned.reshape(3, 3)).T @ jacobian[..., dofs]).reshape(6, 6)
        added = np.diag([*hull.added_mass, *hull.added_inertia])
        inertia += robot.config.water.density / SEAWATER_DENSITY * motion.T @ added @ motion
    return inertia


def _delay(robot: Robot, dt: float) -> float:
    """Return the time (s) from a command to a reading of its effect."""
    sensors = robot.config.sensors
    rates = [sensor.rate for sensor in (sensors.imu, sensors.dvl) if sensor] if sensors else []
    reading_age = 0.5 / min(rates, default=np.inf)
    return max(thruster.lag for thruster in robot.config.thrusters) + reading_age + dt / 2
