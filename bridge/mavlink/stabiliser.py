"""The emulated autopilot's control of attitude and depth.

The sticks mean what they mean to ArduSub, but the loops are our own. They are tuned from the
vehicle's inertia, so that they suit any vehicle.
"""

import math

import mujoco
import numpy as np
from scipy.spatial.transform import Rotation

from ...twin import BaseState, Robot
from ...twin.model.config import GRAVITY
from ...twin.support.arrays import Array
from ..port import TICK
from .ardusub import FlightMode
from .parameters import Parameters

ATTITUDE_POLE = 2.0  # rad/s
DEPTH_POLE = 1.0  # rad/s
POLE_TIMES_LAG = 0.22  # at most, for the loops to stay well damped behind slow thrusters
CLIMB_FILTER = 4.0  # rad/s
LARGEST_ERRORS = np.array([0.3, 0.6, 0.6, 0.6])  # m and rad that the loops answer to
DEAD_ZONE = 30 / 400  # of a stick that turns the vehicle
BRAKING_TIME = 0.3  # s: after a stick is let go, the place to hold is this far ahead
ATTITUDE_TARGET_LIFETIME = 5.0  # s
SURFACING_SPEED = 0.5  # m/s
HOLDS_DEPTH = (FlightMode.DEPTH_HOLD, FlightMode.SURFACE)


class Stabiliser:
    """Turns the pilot's sticks into thrust, in the modes where the autopilot has a say.

    Attributes:
        height, climb: m above the surface and m/s upwards, from the pressure and the IMU.
    """

    def __init__(self, robot: Robot, parameters: Parameters) -> None:
        self._mixer = robot.mixer
        self._parameters = parameters
        # Four PID loops, of height, roll, pitch and yaw, each with its three poles together.
        lag = max(thruster.lag for thruster in robot.config.thrusters)
        fastest = POLE_TIMES_LAG / max(lag, TICK)
        poles = np.minimum([DEPTH_POLE, *[ATTITUDE_POLE] * 3], fastest)
        inertia = _inertia(robot)
        self._damping = 3 * inertia * poles
        self._stiffness = 3 * inertia * poles**2
        self._integral_gain = inertia * poles**3
        self._authority = abs(np.diag(self._mixer.wrench(np.eye(6))))[2:]
        self._mixer.thrust_for(np.zeros(6))  # compiles its kernel before anyone is waiting
        self.forget_state()

    def forget_state(self) -> None:
        self.height = math.nan
        self.climb = 0.0
        self.relax()

    def relax(self) -> None:
        """Drop every target, so that the next is wherever the vehicle then is."""
        self._integral = np.zeros(4)
        self._wanted_height = math.nan
        self._wanted_heading = math.nan
        self._asked_attitude = Rotation.identity()
        self._asked_until = -math.inf

    def ask_height(self, height: float) -> None:
        self._wanted_height = height

    def ask_attitude(self, attitude: Rotation, now: float) -> None:
        self._asked_attitude = attitude
        self._asked_until = now + ATTITUDE_TARGET_LIFETIME

    def observe(self, height: float, attitude: Rotation, acceleration: Array) -> None:
        """Take one tick's readings. The accelerometer keeps the filter from lagging."""
        if math.isnan(height) or math.isnan(self.height):
            self.height = height
            self.climb = 0.0
            return
        surprise = height - self.height
        upwards = attitude.apply(acceleration)[2] - GRAVITY
        self.height += TICK * (self.climb + 2 * CLIMB_FILTER * surprise)
        self.climb += TICK * (upwards + CLIMB_FILTER**2 * surprise)

    def thrust(self, mode: FlightMode, sticks: Array, base: BaseState, now: float) -> Array:
        """Return this tick's thrust. Surge and sway stay the pilot's own."""
        attitude = Rotation.from_quat(base.quaternion, scalar_first=True)
        errors = np.zeros(4)
        speed_errors = np.zeros(4)
        errors[1:], wanted_spin = self._turn(mode, sticks[3:], attitude, base.spin, now)
        speed_errors[1:] = wanted_spin - base.spin
        holds_depth = mode in HOLDS_DEPTH and not math.isnan(self.height)
        if holds_depth:
            errors[0], wanted_climb = self._rise(mode, sticks[2])
            speed_errors[0] = wanted_climb - self.climb

        errors = np.clip(errors, -LARGEST_ERRORS, LARGEST_ERRORS)
        # An error at its limit is a journey, in which the integral would only wind up.
        self._integral += TICK * self._integral_gain * errors * (abs(errors) < LARGEST_ERRORS)
        self._integral = np.clip(self._integral, -self._authority, self._authority)
        efforts = self._stiffness * errors + self._damping * speed_errors + self._integral
        force = attitude.apply([0.0, 0.0, efforts[0]], inverse=True)
        # They are summed as forces, since pulses would count each thruster's dead band twice.
        force += self._mixer.wrench(sticks * [1, 1, not holds_depth, 0, 0, 0])[:3]
        return self._mixer.thrust_for([*force, *efforts[1:]])

    def _turn(
        self, mode: FlightMode, sticks: Array, attitude: Rotation, spin: Array, now: float
    ) -> tuple[Array, Array]:
        """Return the error of attitude (rad) and the wanted spin, in body axes."""
        sticks = _past_dead_zone(sticks, DEAD_ZONE)
        fastest = math.radians(45) * self._parameters["ACRO_YAW_P"]
        if mode == FlightMode.ACRO:
            return np.zeros(3), fastest * sticks
        if now < self._asked_until:
            self._wanted_heading = _heading(self._asked_attitude)
            return (attitude.inv() * self._asked_attitude).as_rotvec(), np.zeros(3)
        is_turning = sticks[2] != 0
        if is_turning or math.isnan(self._wanted_heading):
            self._wanted_heading = _heading(attitude) + BRAKING_TIME * spin[2]
        heading = _heading(attitude) if is_turning else self._wanted_heading
        lean = math.radians(self._parameters["ANGLE_MAX"] / 100) * sticks[:2]
        wanted = Rotation.from_euler("xyz", [*lean, heading])
        wanted_spin = attitude.apply([0.0, 0.0, fastest * sticks[2]], inverse=True)
        return (attitude.inv() * wanted).as_rotvec(), wanted_spin

    def _rise(self, mode: FlightMode, stick: float) -> tuple[float, float]:
        """Return the error of height (m) and the wanted climb (m/s)."""
        parameters = self._parameters
        ceiling = parameters["SURFACE_DEPTH"] / 100
        share = float(_past_dead_zone(np.array(stick), np.clip(parameters["THR_DZ"], 0, 400) / 500))
        top_speed = parameters["PILOT_SPEED_UP"]
        if share < 0:
            top_speed = parameters["PILOT_SPEED_DN"] or top_speed
        climb = SURFACING_SPEED if mode == FlightMode.SURFACE else share * abs(top_speed) / 100
        if climb > 0 and self.height >= ceiling:
            climb = 0.0
        if climb or math.isnan(self._wanted_height):
            self._wanted_height = self.height + BRAKING_TIME * self.climb
        return (0.0 if climb else min(self._wanted_height, ceiling) - self.height), climb


def _past_dead_zone(sticks: Array, zone: float) -> Array:
    return np.sign(sticks) * np.maximum(abs(sticks) - zone, 0.0) / (1 - zone)


def _heading(attitude: Rotation) -> float:
    ahead = attitude.apply([1.0, 0.0, 0.0])
    return math.atan2(ahead[1], ahead[0])


def _inertia(robot: Robot) -> Array:
    """Return the mass in heave and the inertia about each axis, added mass included."""
    model = robot.model
    data = mujoco.MjData(model)
    data.qpos = robot.qpos(robot.home[None])[0]
    mujoco.mj_kinematics(model, data)
    base = data.body(robot.base_link)
    to_base = base.xmat.reshape(3, 3).T
    carried = model.body_rootid == base.id
    masses = model.body_mass[carried]
    centres = (data.xipos[carried] - base.xpos) @ to_base.T
    offsets = centres - np.average(centres, axis=0, weights=masses)
    axes = to_base @ data.ximat[carried].reshape(-1, 3, 3)
    moments = np.matvec(axes**2, model.body_inertia[carried]).sum(axis=0)
    moments += masses @ ((offsets**2).sum(axis=1, keepdims=True) - offsets**2)
    inertia = np.array([masses.sum(), *moments])
    for hull in robot.config.hulls:
        if hull.link == robot.base_link:
            shares = Rotation.from_quat(hull.quat, scalar_first=True).as_matrix() ** 2
            inertia += [(shares @ hull.added_mass)[2], *shares @ hull.added_inertia]
    return inertia
