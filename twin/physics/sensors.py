"""A floating base's sensors, in every simulation."""

from typing import Any, NamedTuple

import mujoco
import numpy as np
from mujoco.batch import Batch
from numpy.typing import ArrayLike

from ..model.robot import Robot
from ..model.vehicle_config import AcousticPosition, DepthSensor, Dvl, Imu, SensorSet
from ..model.water import Water
from ..plant import BaseState
from ..support.arrays import Array, Indices, Records
from ..support.errors import InputError
from .floating_base import FloatingBase
from .sensor_sampling import (
    ACCELERATION,
    ALTITUDE,
    CHANNEL,
    FIGURES,
    POSITION,
    PRESSURE,
    QUATERNION,
    READING_WIDTH,
    SENSOR_NAMES,
    SPIN,
    VELOCITY,
    restart_sensors,
    sample_sensors,
)
from .simulations import frozen_copy

_EVERY_STEP = 1e6  # Hz
_LEVEL = 1 - 1e-9  # the upward part of a level plane's normal
_NOT_IN_TABLE = {"rate", "rates", "source", "estimate"}


class Fresh(NamedTuple):
    """Whether each sensor gave a new reading in the last control period, or at the reset."""

    imu: Any
    depth: Any
    dvl: Any
    acoustic: Any


class SensorReadings(NamedTuple):
    """All that a floating base's sensors give. In a batch, each array has a leading axis.

    A reading is held until the sensor's next one. It is NaN if there is no such sensor, or if the
    sensor has lost its signal.

    Attributes:
        base: as from `read_base`.
        acceleration: m/s² in the base's axes, as an accelerometer feels it: 9.81 upwards at rest.
        pressure: Pa, absolute, at the depth sensor.
        altitude: m above the seabed, from the DVL.
        fresh: for `imu`, `depth`, `dvl` and `acoustic`, whether the last step brought a reading.
    """

    base: BaseState
    acceleration: Array
    pressure: Any
    altitude: Any
    fresh: Fresh


class Sensors:
    """The sensors of every simulation. Each draws its noise from its own seeded stream.

    Attributes:
        is_ideal: whether `robot.toml` states no sensors, so that exact ones stand in.
        seeds: each simulation's seed; at first, its number.
        seabeds: the height (m) of the seabed under each simulation, or NaN if it has none.
    """

    def __init__(
        self, robot: Robot, water: Water | None, base: FloatingBase, seas: Records
    ) -> None:
        size = len(seas)
        stated = robot.config.sensors
        sensors = _ideal_sensors() if stated is None else stated
        self.is_ideal = stated is None
        self.seeds = np.arange(size)
        self.seabeds = np.full(size, _seabed_height(robot.model, water))
        self._seas = seas
        self._figures = _figure_table(sensors, base)
        self._dvl_rates = np.array(sensors.dvl.rates if sensors.dvl else (), float).reshape(-1, 2)
        self._channels = np.zeros((size, len(SENSOR_NAMES)), CHANNEL)
        self._readings = np.full((size, READING_WIDTH), np.nan)

    def attach(self, batch: Batch) -> None:
        self._arrays = (
            self._figures,
            self._dvl_rates,
            self._channels,
            self._readings,
            self.seabeds,
            self._seas,
            batch.time,
            batch.qpos,
            batch.qacc_warmstart,
        )

    def restart(self, sims: Indices) -> None:
        """Make every sensor fall due, with its noise starting again from the seed."""
        restart_sensors(sims, self.seeds, self._channels, self._readings)

    def sample(self, sims: Indices, qvel: Array) -> None:
        """Update each sensor that has fallen due. `qvel` has a row for every simulation."""
        sample_sensors(sims, qvel, *self._arrays)

    @property
    def rows(self) -> Array:
        """The live readings, to be read only. A row begins with the four parts of a `BaseState`."""
        return self._readings

    def read_base(self, rows: int | slice) -> BaseState:
        """Return the base's state, as one simulation or a slice of them has measured it."""
        readings = self._readings[rows]
        return BaseState(
            readings[..., POSITION:QUATERNION].copy(),
            readings[..., QUATERNION:VELOCITY].copy(),
            readings[..., VELOCITY:SPIN].copy(),
            readings[..., SPIN:ACCELERATION].copy(),
        )

    def read(self, rows: int | slice) -> SensorReadings:
        """Return all the readings of one simulation, or of a slice of them."""
        readings = self._readings[rows].copy()
        return SensorReadings(
            base=self.read_base(rows),
            acceleration=readings[..., ACCELERATION:PRESSURE],
            pressure=readings.T[PRESSURE],
            altitude=readings.T[ALTITUDE],
            fresh=Fresh(*self._channels["fresh"][rows].T.copy()),
        )

    def save(self) -> tuple[Records, ...]:
        return tuple(frozen_copy(array) for array in self._state())

    def load(self, saved: tuple[Records, ...]) -> None:
        """Write a state in place. That of a single simulation is given to all."""
        for live, array in zip(self._state(), saved, strict=True):
            live[...] = array

    def _state(self) -> tuple[Records, ...]:
        return (self.seeds, self.seabeds, self._channels, self._readings)


def checked_seeds(seeds: ArrayLike, count: int) -> Indices:
    """Return a seed for each of `count` simulations, from one for all or one for each."""
    try:
        given = np.asarray(seeds)
    except ValueError:
        given = np.array(None)
    if given.dtype.kind not in "iu" or (given < 0).any():
        raise InputError(f"seeds must be whole numbers from 0 to 2**64 - 1, not {seeds!r}")
    if given.shape not in ((), (count,)):
        raise InputError(f"seeds has shape {given.shape}; give one, or one for each of {count}")
    return np.broadcast_to(given, count).astype(np.int64)


def _ideal_sensors() -> SensorSet:
    return SensorSet(
        imu=Imu(rate=_EVERY_STEP),
        depth=DepthSensor(rate=_EVERY_STEP),
        dvl=Dvl(rate=_EVERY_STEP),
        acoustic=AcousticPosition(rate=_EVERY_STEP),
    )


def _figure_table(sensors: SensorSet, base: FloatingBase) -> Records:
    """Return one record of `FIGURES`, in an array. A limit that is not stated is infinite."""
    table = np.zeros(1, FIGURES)
    table["first_position"] = base.pose.start
    table["first_dof"] = base.dofs.start
    for index, name in enumerate(SENSOR_NAMES):
        if sensor := getattr(sensors, name):
            table["rate"][0, index] = sensor.rate
            for key, figure in sensor.model_dump(exclude=_NOT_IN_TABLE).items():
                table[f"{name}_{key}"] = np.inf if figure is None else figure
    return table


def _seabed_height(model: mujoco.MjModel, water: Water | None) -> float:
    """Return the height (m) of the highest level plane, or of the water's bottom; else NaN."""
    data = mujoco.MjData(model)
    mujoco.mj_kinematics(model, data)
    is_plane = model.geom_type == mujoco.mjtGeom.mjGEOM_PLANE
    is_solid = (model.geom_contype | model.geom_conaffinity) != 0
    is_level = data.geom_xmat[:, 8] > _LEVEL
    heights = data.geom_xpos[is_plane & is_solid & is_level, 2].tolist()
    if water and water.waves and water.surface is not None and water.waves.depth < np.inf:
        heights.append(water.surface - water.waves.depth)
    return max(heights, default=np.nan)
