"""A floating base's sensors: their rates, their noise, and when they lose their signal."""

import copy
import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fieldrig.twin import BaseState, InputError, Twin, Water, Waves
from vehicle_specimens import vehicle, xml

SENSORS = {
    "imu": {
        "rate": 50.0,
        "tilt_noise": 0.01,
        "heading_noise": 0.03,
        "spin_noise": 0.002,
        "acceleration_noise": 0.05,
    },
    "depth": {"rate": 10.0, "noise": 0.004},
    "dvl": {
        "rate": 5.0,
        "rates": [[1.0, 15.0], [20.0, 2.0]],
        "min_altitude": 0.1,
        "max_altitude": 30.0,
        "max_speed": 3.0,
        "noise": 0.003,
        "relative_noise": 0.002,
    },
    "acoustic": {
        "rate": 3.8,
        "receiver": [0.0, 0.0, -5.0],
        "max_range": 100.0,
        "range_noise": 0.002,
        "bearing_noise": 0.02,
    },
}
NOISY = vehicle(sensors=SENSORS)
EXACT = {name: {"rate": 100.0} for name in SENSORS}
TILT = Rotation.from_rotvec((0.4, -0.7, 1.0))
MOVING = BaseState((50, 0, -5), TILT.as_quat(scalar_first=True), (2, 0, 0), (0.1, 0.2, 0.3))
SURGE = np.eye(6)[0]


def started(robot=NOISY, water=None, base=MOVING, **arguments):
    twin = Twin(robot, water or Water(), **arguments)
    twin.reset(base=base)
    return twin


def history(twin, steps=12):
    readings = []
    for _ in range(steps):
        twin.step([])
        readings.append(np.hstack(twin.read_base()))
    return np.array(readings)


def updates(twin, steps):
    """Count each sensor's readings."""
    fresh = []
    for _ in range(steps):
        twin.step([])
        fresh.append(twin.read_sensors().fresh)
    return np.sum(fresh, axis=0)


@pytest.mark.parametrize("stated", [{"sensors": EXACT}, {}], ids=["noiseless", "ideal"])
def test_sensors_without_noise_read_the_truth(stated):
    twin = started(vehicle(**stated))
    twin.step([], thrust=SURGE)
    truth = np.hstack(twin.base_state())
    assert np.hstack(twin.read_base()) == pytest.approx(truth)
    assert np.hstack(twin.read_sensors().base) == pytest.approx(truth)


def test_each_sensor_keeps_its_own_rate_but_is_read_at_most_once_a_step():
    assert updates(started(base=BaseState()), 200).tolist() == [200, 100, 50, 38]


def test_a_reading_is_held_until_the_next():
    twin = started()
    before = twin.read_base()
    for _ in range(12):
        twin.step([])
        now = twin.read_sensors()
        assert (now.base.position[2] != before.position[2]) == now.fresh.depth
        assert (now.base.position[0] != before.position[0]) == now.fresh.acoustic
        assert (now.base.velocity[0] != before.velocity[0]) == now.fresh.dvl
        before = now.base


def test_the_noise_is_as_stated_and_has_no_bias():
    readings = started(batch_size=1500).read_sensors()
    base = readings.base
    turns = (Rotation.from_quat(base.quaternion, scalar_first=True) * TILT.inv()).as_rotvec()
    errors = np.hstack(
        [
            (base.position - MOVING.position) / (0.002 * 50, 0.02 * 50, 0.004),
            turns / (0.01, 0.01, 0.03),
            (base.velocity - MOVING.velocity) / math.hypot(0.003, 0.002 * 2),
            (base.spin - MOVING.spin) / 0.002,
            (readings.acceleration - TILT.inv().apply((0, 0, 9.81))) / 0.05,
        ]
    )
    assert errors.mean(axis=0) == pytest.approx(np.zeros(15), abs=0.1)
    assert np.cov(errors.T) == pytest.approx(np.eye(15), abs=0.13)


def test_noise_follows_the_seed_whatever_the_batch():
    alone = started()
    alone.seed_sensors(7)
    batch = started(batch_size=3)
    batch.seed_sensors([7, 8], sims=[2, 0])
    wanted = history(alone)
    found = history(batch)
    assert np.array_equal(found[:, 2], wanted)
    assert (found[:, 0] != wanted).all()
    alone.reset(base=MOVING)
    assert np.array_equal(history(alone), wanted)


def test_snapshots_and_copies_carry_the_sensors():
    twin = started()
    twin.seed_sensors(2**64 - 1)
    history(twin, 3)
    other = Twin(NOISY, Water())
    other.restore(twin.snapshot())
    copied = copy.deepcopy(twin)
    wanted = history(twin)
    assert np.array_equal(history(other), wanted)
    assert np.array_equal(history(copied), wanted)


@pytest.mark.parametrize(
    ("sensor", "columns"),
    [
        ("imu", [3, 4, 5, 6, 10, 11, 12]),
        ("depth", [2]),
        ("dvl", [7, 8, 9]),
        ("acoustic", [0, 1, 2]),
    ],
)
def test_what_no_sensor_measures_is_nan(sensor, columns):
    twin = started(vehicle(sensors={sensor: SENSORS[sensor]}))
    assert np.flatnonzero(np.isfinite(np.hstack(twin.read_base()))).tolist() == columns


def test_the_dvl_slows_with_altitude_and_loses_the_bottom():
    twin = started(base=BaseState(), batch_size=4)
    twin.set_seabed([-0.05, -0.5, -10.0, -40.0])
    assert twin.read_sensors().altitude == pytest.approx([np.nan, 0.5, 10, np.nan], nan_ok=True)
    assert updates(twin, 40)[2].tolist() == [0, 30, 4, 0]
    assert np.isnan(twin.read_base().velocity[:, 0]).tolist() == [True, False, False, True]


def test_a_level_plane_is_the_seabed():
    floor = xml(world='<geom type="plane" size="0 0 1" pos="0 0 -12"/>')
    assert started(vehicle(model=floor, sensors=SENSORS)).read_sensors().altitude == 7


def test_sound_is_lost_out_of_range_too_fast_and_above_the_water():
    starts = BaseState([(0, 0, -5), (101, 0, -5), (0, 0, -5), (0, 0, 1)], velocity=np.zeros((4, 3)))
    starts.velocity[2, 1] = 3.1
    base = started(water=Water(surface=0.0), base=starts, batch_size=4).read_base()
    assert np.isnan(base.position[:, 0]).tolist() == [False, True, False, True]
    assert np.isnan(base.velocity[:, 0]).tolist() == [False, False, True, True]
    assert base.position[3, 2] == pytest.approx(0, abs=0.02)  # air presses as the surface does


def test_the_accelerometer_feels_thrust_and_gravity():
    twin = started(vehicle(sensors=EXACT), base=BaseState(quaternion=MOVING.quaternion))
    twin.step([], thrust=SURGE)
    wanted = TILT.inv().apply((0, 0, 9.81)) + np.array([20 / 10, 0, 0])
    assert twin.read_sensors().acceleration == pytest.approx(wanted)


def test_pressure_is_hydrostatic_and_feels_a_crest():
    waves = Waves(height=1.0, period=6.0, depth=12.0)
    water = Water(density=998.0, surface=2.0, waves=waves)
    twin = started(vehicle(sensors=EXACT), water, BaseState((0, 0, -3)))
    head = 5 + 0.5 * math.cosh(7 * waves.wavenumber) / math.cosh(12 * waves.wavenumber)
    assert twin.read_sensors().pressure == pytest.approx(101_325 + 998 * 9.81 * head)
    assert twin.read_base().position[2] == pytest.approx(2 - head)


@pytest.mark.parametrize("seeds", [-1, 0.5, "a", None, [1, 2], [[1], [1, 2]], 2**64])
def test_bad_seeds_are_refused(seeds):
    with pytest.raises(InputError, match="seeds"):
        started().seed_sensors(seeds)


def test_a_fixed_base_has_no_sensors():
    with pytest.raises(InputError, match="is fixed"):
        Twin(vehicle(model=xml(joint='<joint type="slide"/>'))).read_sensors()
