"""The kernel of a floating base's sensors: when each one updates, and what it then reads."""

import math

import numpy as np

from ..model.config import GRAVITY
from ..support.arrays import Array, Indices, Records
from ..support.compiled import helper, kernel
from ..support.vectors import Vec, add, cross, dot, norm, put, scale, sub, times, vec
from .floating_base import turned_by
from .sea import depth_of, phase_at

SENSOR_NAMES = ("imu", "depth", "dvl", "acoustic")
IMU, DEPTH, DVL, ACOUSTIC = range(4)
ATMOSPHERE = 101_325.0  # Pa

# Where each part of a row of readings starts.
POSITION = 0
QUATERNION = 3
VELOCITY = 7
SPIN = 10
ACCELERATION = 13
PRESSURE = 16
ALTITUDE = 17
READING_WIDTH = 18

# The figures of all four sensors, as in `robot.toml`. A sensor that is absent has a rate of zero.
FIGURES = np.dtype(
    [("first_position", "i8"), ("first_dof", "i8"), ("rate", "f8", 4)]
    + [(f"imu_{name}_noise", "f8") for name in ("tilt", "heading", "spin", "acceleration")]
    + [("depth_noise", "f8")]
    + [(f"dvl_{name}", "f8") for name in ("min_altitude", "max_altitude", "max_speed")]
    + [(f"dvl_{name}", "f8") for name in ("noise", "relative_noise")]
    + [("acoustic_receiver", "f8", 3), ("acoustic_max_range", "f8")]
    + [(f"acoustic_{name}", "f8") for name in ("noise", "range_noise", "bearing_noise")]
)
CHANNEL = np.dtype(
    [
        ("stream", "u8"),  # the state of its random numbers
        ("due", "f8"),  # s: when it next updates
        ("fresh", "?"),  # whether it gave a reading when the sensors were last sampled
    ],
    align=True,
)

_CLOCK_ROUNDING = 1e-7  # s: less than any physics step

# SplitMix64 (Steele, Lea and Flood 2014). NumPy's generators cannot be kept in an array, with a
# state for each simulation, and it takes longer to hand one to a kernel than to sample a sensor.
_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_FIRST_FACTOR = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_FACTOR = np.uint64(0x94D049BB133111EB)

type _Quaternion = tuple[float, Vec]


@helper
def _scrambled(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_FACTOR
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_FACTOR
    return bits ^ (bits >> np.uint64(31))


@helper
def _uniform(channel: Records) -> float:
    """Draw a number from above 0 to 1."""
    channel.stream += _INCREMENT
    return (float(_scrambled(channel.stream) >> np.uint64(11)) + 1.0) * 2.0**-53


@helper
def _normal(channel: Records) -> float:
    """Draw from the standard normal distribution, by Box and Muller's method."""
    radius = math.sqrt(-2.0 * math.log(_uniform(channel)))
    return radius * math.cos(2.0 * math.pi * _uniform(channel))


@helper
def _normals(channel: Records) -> Vec:
    return (_normal(channel), _normal(channel), _normal(channel))


@helper
def _in_body(attitude: _Quaternion, vector: Vec) -> Vec:
    """Return a vector of the world's axes in those of the base."""
    scalar, axis = attitude
    return turned_by(scalar, scale(axis, -1.0), vector)


@helper
def _turned(attitude: _Quaternion, turn: Vec) -> _Quaternion:
    """Return an attitude after a rotation vector (rad) in the world's axes."""
    angle = norm(turn)
    if angle == 0.0:
        return attitude
    scalar, axis = attitude
    turn_scalar = math.cos(0.5 * angle)
    turn_axis = scale(turn, math.sin(0.5 * angle) / angle)
    parallel = add(scale(axis, turn_scalar), scale(turn_axis, scalar))
    return turn_scalar * scalar - dot(turn_axis, axis), add(parallel, cross(turn_axis, axis))


@helper
def _read_imu(
    figures: Records,
    channel: Records,
    attitude: _Quaternion,
    spin: Vec,
    acceleration: Vec,
    reading: Array,
) -> None:
    spreads = (figures.imu_tilt_noise, figures.imu_tilt_noise, figures.imu_heading_noise)
    scalar, axis = _turned(attitude, times(_normals(channel), spreads))
    reading[QUATERNION] = scalar
    put(reading, QUATERNION + 1, axis)
    put(reading, SPIN, add(spin, scale(_normals(channel), figures.imu_spin_noise)))
    specific_force = _in_body(attitude, add(acceleration, (0.0, 0.0, GRAVITY)))
    error = scale(_normals(channel), figures.imu_acceleration_noise)
    put(reading, ACCELERATION, add(specific_force, error))


@helper
def _pressure_head(sea: Records, position: Vec, time: float) -> float:
    """Return the pressure at a point as metres of water, under a surface that may have waves."""
    head = sea.level - position[2]
    if sea.amplitude > 0.0:
        below = min(max(head, 0.0), sea.depth)
        near = math.exp(-sea.wavenumber * below)
        mirrored = math.exp(-sea.wavenumber * (2.0 * sea.depth - below))
        decay = (near + mirrored) / (1.0 + math.exp(-2.0 * sea.wavenumber * sea.depth))
        head += sea.amplitude * decay * math.cos(phase_at(sea, position, time))
    return max(head, 0.0)


@helper
def _read_depth(
    figures: Records, channel: Records, sea: Records, position: Vec, time: float, reading: Array
) -> None:
    if sea.level == -math.inf:  # there is no water, so the pressure says nothing of the height
        reading[PRESSURE] = ATMOSPHERE
        return
    has_surface = sea.level < math.inf
    level = sea.level if has_surface else 0.0
    head = _pressure_head(sea, position, time) if has_surface else -position[2]
    head += figures.depth_noise * _normal(channel)
    reading[POSITION + 2] = level - head
    reading[PRESSURE] = ATMOSPHERE + sea.density * GRAVITY * head


@helper
def _read_dvl(
    figures: Records, channel: Records, velocity: Vec, altitude: float, is_wet: bool, reading: Array
) -> None:
    """Read the velocity, or NaN if the bottom is lost. `altitude` is NaN without a seabed."""
    speed = norm(velocity)
    is_beyond_reach = altitude < figures.dvl_min_altitude or altitude > figures.dvl_max_altitude
    channel.fresh = is_wet and not is_beyond_reach and speed <= figures.dvl_max_speed
    spread = math.hypot(figures.dvl_noise, figures.dvl_relative_noise * speed)
    measured = add(velocity, scale(_normals(channel), spread))
    put(reading, VELOCITY, measured if channel.fresh else (math.nan, math.nan, math.nan))
    reading[ALTITUDE] = altitude if channel.fresh else math.nan


@helper
def _read_acoustic(
    figures: Records, channel: Records, position: Vec, is_wet: bool, reading: Array
) -> None:
    sight = sub(position, vec(figures.acoustic_receiver))
    distance = norm(sight)
    channel.fresh = is_wet and distance <= figures.acoustic_max_range
    along = math.hypot(figures.acoustic_noise, figures.acoustic_range_noise * distance)
    across = math.hypot(figures.acoustic_noise, figures.acoustic_bearing_noise * distance)
    draw = _normals(channel)
    fix = add(position, scale(draw, across))
    if distance > 0.0:
        fix = add(fix, scale(sight, (along - across) * dot(draw, sight) / distance**2))
    has_depth_sensor = figures.rate[DEPTH] > 0.0
    for axis in range(2 if has_depth_sensor else 3):
        reading[POSITION + axis] = fix[axis] if channel.fresh else math.nan


@helper
def _dvl_rate(rate: float, rates: Array, altitude: float) -> float:
    """Return the rate (Hz) at an altitude. Above the highest that is listed, the last one holds."""
    if math.isnan(altitude):
        return rate
    for row in range(len(rates)):
        rate = rates[row, 1]
        if altitude <= rates[row, 0]:
            break
    return rate


@helper
def _falls_due(channel: Records, rate: float, time: float) -> bool:
    """Return whether a sensor has updated since it was last sampled, and set its next time."""
    late = time - channel.due + _CLOCK_ROUNDING
    channel.fresh = rate > 0.0 and late >= 0.0
    if channel.fresh:
        channel.due += (math.floor(late * rate) + 1.0) / rate
    return channel.fresh


@kernel
def restart_sensors(sims: Indices, seeds: Indices, channels: Records, readings: Array) -> None:
    """Forget every reading, and start each sensor's own random numbers from the seed."""
    for sim in sims:
        for sensor, channel in enumerate(channels[sim]):
            channel.stream = _scrambled(_scrambled(np.uint64(seeds[sim])) + np.uint64(sensor))
            channel.due = 0.0
        for column in range(READING_WIDTH):
            readings[sim, column] = math.nan


@kernel
def sample_sensors(
    sims: Indices,
    qvel: Array,
    figure_table: Records,
    dvl_rates: Array,
    channels: Records,
    readings: Array,
    seabeds: Array,
    seas: Records,
    time: Array,
    qpos: Array,
    qacc: Array,
) -> None:
    """Update the readings of each sensor that has fallen due."""
    figures = figure_table[0]
    pose = figures.first_position
    dof = figures.first_dof
    for sim in sims:
        now = time[sim]
        sea = seas[sim]
        reading = readings[sim]
        position = vec(qpos[sim], pose)
        attitude = (qpos[sim, pose + 3], vec(qpos[sim], pose + 4))
        altitude = position[2] - seabeds[sim]
        is_wet = depth_of(sea, position, now) >= 0.0

        imu = channels[sim, IMU]
        if _falls_due(imu, figures.rate[IMU], now):
            spin = vec(qvel[sim], dof + 3)
            _read_imu(figures, imu, attitude, spin, vec(qacc[sim], dof), reading)
        depth = channels[sim, DEPTH]
        if _falls_due(depth, figures.rate[DEPTH], now):
            _read_depth(figures, depth, sea, position, now, reading)
        dvl = channels[sim, DVL]
        if _falls_due(dvl, _dvl_rate(figures.rate[DVL], dvl_rates, altitude), now):
            velocity = _in_body(attitude, vec(qvel[sim], dof))
            _read_dvl(figures, dvl, velocity, altitude, is_wet, reading)
        acoustic = channels[sim, ACOUSTIC]
        if _falls_due(acoustic, figures.rate[ACOUSTIC], now):
            _read_acoustic(figures, acoustic, position, is_wet, reading)
