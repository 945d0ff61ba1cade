"""Predicting a vehicle's windows, by its twin and by constant velocity, and scoring the result."""

from typing import NamedTuple

import numpy as np

from ...model.robot import Robot
from ...model.variants import rigid_part
from ...model.water import Water
from ...plant import BaseState
from ...support.arrays import Array
from ...twin import Twin
from .log import rotations
from .windows import MARKS, Windows

MEASURES = {"position": "m", "depth": "m", "attitude": "°"}


class Misses(NamedTuple):
    """Predicted poses less logged ones, as windows × `MARKS` × 3. NaN is unknown.

    Attributes:
        position: m, in the world's axes.
        attitude: the rotation vector (rad) from the logged attitude to the predicted one.
    """

    position: Array
    attitude: Array

    def at_end(self) -> dict[str, Array]:
        """Return each window's final error, by each of `MEASURES` that the log allows."""
        errors = {
            "position": np.linalg.norm(self.position[:, -1], axis=1),
            "depth": abs(self.position[:, -1, 2]),
            "attitude": np.degrees(np.linalg.norm(self.attitude[:, -1], axis=1)),
        }
        return {name: error for name, error in errors.items() if np.isfinite(error).any()}

    def rms(self) -> dict[str, float]:
        """Return the root mean square of each of those."""
        return {name: float(np.sqrt(np.nanmean(error**2))) for name, error in self.at_end().items()}


def twin_misses(
    robot: Robot, water: Water, windows: Windows, timestep: float | None = None
) -> Misses:
    """Start a twin in each window's measured state, and give it the commands alone.

    A log does not say how a tether lay, or what stood near, so the twin has no lines or contacts.
    """
    twin = Twin(
        rigid_part(robot),
        water,
        dt=windows.steps[0, 0],
        timestep=timestep,
        batch_size=windows.size,
        contacts=False,
    )
    if any(robot.config.logs.payload):
        twin.set_payload(*robot.config.logs.payload)
    twin.set_current(_currents(water, windows))
    start = BaseState(windows.position, windows.quaternion, windows.velocity, windows.spin)
    twin.reset(windows.joints[:, 0], base=start, thrust=windows.running)
    states = []
    for steps in np.split(np.arange(windows.thrust.shape[1]), MARKS):
        for step in steps:
            twin.step(windows.joints[:, step + 1], thrust=windows.thrust[:, step])
        states.append(twin.base_state())
    positions = np.stack([state.position for state in states], axis=1)
    quaternions = np.stack([state.quaternion for state in states], axis=1)
    return _misses(windows, positions, quaternions)


def constant_velocity_misses(windows: Windows) -> Misses:
    """Keep each window's first velocity and spin in the body's axes, which gives a helix."""
    attitude = rotations(windows.quaternion)
    positions = []
    quaternions = []
    for time in np.linspace(0.0, windows.length, MARKS + 1)[1:]:
        turn = time * windows.spin
        angle = np.linalg.norm(turn, axis=1, keepdims=True).clip(min=1e-4)
        across = np.cross(turn, windows.velocity)
        bend = (1 - np.cos(angle)) / angle**2 * across
        inward = (angle - np.sin(angle)) / angle**3 * np.cross(turn, across)
        travel = time * (windows.velocity + bend + inward)
        positions.append(windows.position + attitude.apply(travel))
        quaternions.append((attitude * attitude.from_rotvec(turn)).as_quat(scalar_first=True))
    return _misses(windows, np.stack(positions, axis=1), np.stack(quaternions, axis=1))


def _currents(water: Water, windows: Windows) -> Array:
    return np.where(np.isfinite(windows.current), windows.current, water.current)


def _misses(windows: Windows, positions: Array, quaternions: Array) -> Misses:
    logged = rotations(windows.quaternions.reshape(-1, 4))
    turns = (logged.inv() * rotations(quaternions.reshape(-1, 4))).as_rotvec()
    return Misses(positions - windows.positions, turns.reshape(positions.shape))
