"""Waves, changing currents and the waterplane, over random bodies at the default step."""

import itertools
import math

import numpy as np
import pytest
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from fieldrig.twin import BaseState, Twin, Water, Waves
from fieldrig.twin.physics.plane_cuts import SHAPES, cut
from fieldrig.twin.validation.seaway import RHO, G, Seaway, filling_points
from fieldrig.twin.validation.specimens import LEVEL_SLIDE, single_body
from fieldrig.twin.validation.traces import states_after

DEFAULT_STEP = 0.005
FILL = {"box": 1.0, "cylinder": math.pi / 4, "ellipsoid": math.pi / 6}


def solid(shape, size, density, water, dt=0.1, **hull):
    """Return a twin of a uniform solid, its mass, and its moments of inertia."""
    volume = FILL[shape] * np.prod(size)
    mass = density * volume
    squares = mass * np.mean(filling_points(shape, size, 2**12) ** 2, axis=0)
    inertia = squares.sum() - squares
    hull = {key: tuple(value) for key, value in hull.items()}
    body = single_body(
        mass, inertia, {"shape": shape, "size": tuple(size), "volume": volume} | hull
    )
    return Twin(body, water, dt=dt, timestep=DEFAULT_STEP), mass, inertia


def clipped_box(size, up, depth):
    """Return the share of a box below a plane, and its moment, from the hull of its corners."""
    corners = np.array(list(itertools.product((-0.5, 0.5), repeat=3))) * size
    heights = corners @ up - depth
    points = list(corners[heights <= 0])
    for low, high in itertools.product(np.flatnonzero(heights < 0), np.flatnonzero(heights > 0)):
        share = heights[low] / (heights[low] - heights[high])
        points.append(corners[low] + share * (corners[high] - corners[low]))
    apex = np.mean(points, axis=0)
    faces = np.array(points)[ConvexHull(points).simplices]
    shares = abs(np.linalg.det(faces - apex)) / 6 / np.prod(size)
    return shares.sum(), shares @ (faces.sum(axis=1) + apex) / 4


def random_cut(rng):
    """Return a size, a plane's normal and its depth. Most planes all but lie along an axis."""
    size = rng.uniform(0.1, 3.0, 3)
    up = rng.normal(size=3) * rng.permutation([1.0, *rng.choice([0, 1e-14, 1e-9, 1e-4, 1, 1], 2)])
    up /= np.linalg.norm(up)
    return size, up, rng.uniform(-0.49, 0.49) * (abs(up) @ size)


def test_a_box_is_cut_exactly_at_any_attitude():
    rng = np.random.default_rng(0)
    for _ in range(300):
        size, up, depth = random_cut(rng)
        share, moment = cut(SHAPES.index("box"), tuple(size), tuple(up), depth)
        wanted_share, wanted_moment = clipped_box(size, up, depth)
        assert [share, *moment] == pytest.approx([wanted_share, *wanted_moment], abs=1e-9)


@pytest.mark.parametrize("shape", ["cylinder", "ellipsoid"])
def test_a_round_hull_is_cut_as_its_points_are(shape):
    rng = np.random.default_rng(1)
    unit = filling_points(shape, (1, 1, 1), 2**17)
    for _ in range(60):
        size, up, depth = random_cut(rng)
        share, moment = cut(SHAPES.index(shape), tuple(size), tuple(up), depth)
        below = unit @ (size * up) < depth
        assert share == pytest.approx(below.mean(), abs=1.5e-3)
        assert moment / size == pytest.approx(below @ unit / len(unit), abs=5e-4)


@pytest.mark.parametrize("tilt", [1e-6, 1e-3, 0.05])
def test_an_upright_cylinder_has_the_metacentre_of_its_disc(tilt):
    share, moment = cut(SHAPES.index("cylinder"), (2.0, 1.0, 1.0), (1.0, tilt, 0.0), 0.0)
    assert -moment[1] / share / tilt == pytest.approx(0.5**2 / 4, rel=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_a_neutral_body_keeps_its_mean_depth_in_waves(seed):
    rng = np.random.default_rng(seed)
    shape = SHAPES[seed % 3]
    period = rng.uniform(3.5, 7.0)
    sea = Seaway(rng.uniform(0.3, 0.9), period, rng.uniform(0, 6), rng.choice([5.0, 200.0]))
    size = rng.uniform(0.05, 1.0, 3) * (3.0, 0.8, 0.8)
    current = (*rng.uniform(-1, 1, 2), 0.0)
    displaced = RHO * FILL[shape] * size.prod()
    drag = rng.choice([0.0, 500.0]) * size.prod() / size
    twin, _, _ = solid(
        shape,
        size,
        RHO,
        Water(RHO, current, 0.0, sea.waves),
        period / 10,
        added_mass=displaced * rng.uniform(0, 2, 3),
        added_inertia=displaced * rng.uniform(0, 0.1, 3) * size.min() ** 2,
        quadratic_drag=drag,
    )
    place = np.array([0.0, 0.0, -2.5])
    flow = sea.velocity(place + filling_points(shape, size, 2**12), 0.0).mean(axis=0)
    heights = states_after(twin, BaseState(place, velocity=flow + current), 100).position[:, 2]
    assert np.ptp(heights[:10]) > 0.1 * sea.height
    assert heights[-10:].mean() == pytest.approx(heights[:10].mean(), abs=0.03)


@pytest.mark.parametrize("seed", range(9))
def test_a_raft_follows_the_slope_of_a_long_wave(seed):
    rng = np.random.default_rng(seed)
    shape = SHAPES[seed % 3]
    sea = Seaway(
        rng.uniform(0.1, 1.0), rng.uniform(8, 12), rng.uniform(0, 6), rng.choice([15, 300])
    )
    size = np.array([rng.uniform(0.2, 0.4), *rng.uniform(1.0, 2.5, 2)])  # x will be upright
    density = RHO * rng.uniform(0.2, 0.7)
    displaced = RHO * FILL[shape] * size.prod()
    twin, _, _ = solid(
        shape,
        size,
        density,
        Water(RHO, surface=0.0, waves=sea.waves),
        sea.period / 20,
        added_mass=displaced * rng.uniform(0, 1, 3) * (3.0, 0.3, 0.3),
        added_inertia=displaced * rng.uniform(0, 0.2, 3),
        linear_drag=displaced * np.array([2.0, 0.2, 0.2]),
        linear_spin_drag=displaced * np.full(3, 0.2),
    )
    start = BaseState((0, 0, sea.height / 2), (0.5**0.5, 0, -(0.5**0.5), 0))
    states = states_after(twin, start, 40)
    masts = Rotation.from_quat(states.quaternion, scalar_first=True).apply([1, 0, 0])
    slope = sea.wavenumber * sea.height / 2
    for step in range(20, 40):
        lean = slope * np.sin(sea.phase(states.position[step], (step + 1) * twin.dt)) * sea.heading
        assert masts[step, :2] == pytest.approx(lean[:2], abs=0.1 * slope)


@pytest.mark.parametrize("seed", range(9))
def test_a_floating_body_gains_no_energy(seed):
    rng = np.random.default_rng(seed)
    shape = SHAPES[seed % 3]
    size = rng.uniform(0.3, 1.5, 3)
    displaced = RHO * FILL[shape] * size.prod()
    added = displaced * rng.uniform(0, 1, 3) * (seed >= 6)
    density = RHO * rng.uniform(0.2, 0.8)
    twin, mass, inertia = solid(shape, size, density, Water(RHO, surface=0.0), added_mass=added)
    attitude = Rotation.random(rng=rng).as_quat(scalar_first=True)
    states = states_after(twin, BaseState((0, 0, 0.3), attitude, spin=rng.normal(size=3)), 300)
    points = filling_points(shape, size, 2**12)
    ups = Rotation.from_quat(states.quaternion, scalar_first=True).inv().apply([0, 0, 1])
    depths = np.maximum(-states.position[:, 2:] - ups @ points.T, 0.0)
    potential = G * (mass * states.position[:, 2] + displaced * depths.mean(axis=1))
    masses = mass + (depths > 0).mean(axis=1)[:, None] * added
    kinetic = 0.5 * (np.sum(masses * states.velocity**2, axis=1) + states.spin**2 @ inertia)
    energy = potential + kinetic
    gain = energy[-100:].mean() - energy[:100].mean()
    assert gain < 0.01 * kinetic.max()
    if not added.any():  # nor, with no water to slam into, does it lose any
        assert gain > -0.01 * kinetic.max()


def held_block(water=None, **options):
    hull = {"volume": 0.02, "size": (0.3, 0.3, 0.3), "added_mass": (15, 0, 0)}
    return Twin(single_body(5.0, (1, 1, 1), hull, LEVEL_SLIDE), water or Water(), **options)


def push(twin):
    return -twin.step([0.0], "velocity").effort[..., 0]


def test_a_current_set_at_the_start_of_an_episode_gives_no_kick():
    twin = held_block()
    twin.set_current((1, 0, 0))
    assert push(twin) == pytest.approx(0, abs=1e-9)
    twin.set_current((2, 0, 0))
    twin.reset()
    assert push(twin) == pytest.approx(0, abs=1e-9)
    twin.reset()
    twin.set_current((-1, 0, 0))
    assert push(twin) == pytest.approx(0, abs=1e-9)


def test_only_the_last_current_set_between_steps_counts_and_only_for_one_period():
    twin = held_block(dt=0.1, batch_size=2)
    push(twin)
    twin.set_current((9, 0, 0), sims=[1])
    twin.set_current((0.2, 0, 0), sims=[1])
    snapshot = twin.snapshot()
    pushes = push(twin)
    assert pushes == pytest.approx([0, (RHO * 0.02 + 15) * 2], abs=0.1)
    assert push(twin) == pytest.approx([0, 0], abs=0.1)
    twin.restore(snapshot)
    assert (push(twin) == pushes).all()


@pytest.mark.parametrize("surface", [None, 5.0])
def test_a_neutral_payload_goes_with_a_changing_current(surface):
    twin = Twin(
        single_body(1e-3, (1, 1, 1), {"volume": 1e-3 / RHO, "size": (0.01,) * 3}),
        Water(surface=surface),
    )
    twin.set_payload(RHO * 0.01, 0.01)
    twin.step([])
    twin.set_current((0.3, -0.2, 0.0))
    twin.step([])
    assert twin.base_state().velocity == pytest.approx((0.3, -0.2, 0.0), abs=2e-3)


def test_the_waves_do_not_jump_when_the_current_changes_late():
    """A float that goes with the water heaves as if the current had never changed."""
    water = Water(surface=0.0, waves=Waves(0.3, 5.0))
    heights = []
    for current in (0.0, 0.7):
        twin, _, _ = solid("box", (1.0, 1.0, 0.2), RHO / 2, water, 0.5, linear_drag=(50, 50, 400))
        states_after(twin, BaseState((0, 0, 0.15)), 40)
        twin.set_current((current, 0, 0))
        heights.append([(twin.step([]), twin.base_state().position[2])[1] for _ in range(10)])
    assert heights[1] == pytest.approx(heights[0], abs=0.005)
