"""Lines conserve energy, snap, rest on the seabed and bow in a current, for any figures."""

import math

import mujoco
import numpy as np
import pytest
from moorpy.Catenary import catenary

from fieldrig.twin import BaseState, Twin, Water, Waves, load_robot
from fieldrig.twin.model.config import Line
from fieldrig.twin.validation.line_specimens import (
    LEVEL,
    UPRIGHT,
    framed,
    pode_shape,
    rigged,
    slider,
    tethered,
)
from tethers import TETHER, held_tether, tethered_vehicle

G = 9.81
RHO = 1025.0
CHAIN = {"diameter": 0.02, "density": 3000.0, "axial_stiffness": 1e7}
WET_WEIGHT = (3000 - RHO) * G * math.pi * 1e-4


def words(values):
    return " ".join(map(str, values))


def kick(twin, velocities):
    twin.engine.batch.qvel[0] = velocities
    twin.engine.batch.forward()


def random_system(random):
    """One or two bodies, free or on slides, on up to four lines that are slack or taut."""

    def spread(least, most):
        return math.exp(random.uniform(math.log(least), math.log(most)))

    def line(start, end, distance):
        return {
            "start": start,
            "end": end,
            "length": float(distance * random.choice([0.9999, 1.0, 1.001, 1.05, 1.3])),
            "diameter": spread(0.003, 0.02),
            "density": float(random.choice([900, RHO, 1400, 7800])),
            "axial_stiffness": spread(1e4, 1e7),
            "damping_time": float(random.choice([0, 0.002])),
        }

    world = ""
    sites = []
    for number, name in enumerate(["tool", "other"][: random.integers(1, 3)]):
        mass = spread(1, 200)
        place = random.uniform(-1, 1, 3) + np.array([4 * number, 0, 0])
        lever = random.uniform(-0.2, 0.2, 3)
        slide = f'<joint type="slide" axis="{words(random.normal(size=3))}"/>'
        world += f"""<body name="{name}" pos="{words(place)}">
            {"<freejoint/>" if random.random() < 0.6 else slide}
            <site name="{name}" pos="{words(lever)}"/>
            <inertial pos="0 0 0" mass="{mass}" diaginertia="{words([0.05 * mass] * 3)}"/></body>"""
        sites.append(place + lever)
    lines = [line("tool", "other", math.dist(*sites))] if len(sites) > 1 else []
    for number in range(random.integers(1, 4)):
        post = sites[0] + random.uniform(2, 7, 3) * random.choice([-1, 1], 3)
        world += f'<site name="post{number}" pos="{words(post)}"/>'
        lines.append(line(f"post{number}", "tool", math.dist(post, sites[0])))
    return rigged(world, *lines)


def energies(twin, earlier_points):
    """Return the whole energy and the bodies' kinetic energy, in the middle of the last step."""
    model = twin.robot.model
    data = mujoco.MjData(model)
    data.qpos = twin.engine.batch.qpos[0]
    data.qvel = twin.engine.batch.qvel[0]
    mujoco.mj_integratePos(model, data.qpos, data.qvel, -twin.timestep / 2)
    mujoco.mj_forward(model, data)
    mujoco.mj_energyVel(model, data)
    whole = data.energy[1] + G * model.body_mass @ data.xipos[:, 2]
    water = twin.water.density if twin.water else 0.0
    for line, points, earlier in zip(
        twin.robot.config.lines, twin.line_points(), earlier_points, strict=True
    ):
        piece = line.length / line.segments
        volumes = np.full(len(points), math.pi / 4 * line.diameter**2 * piece)
        volumes[[0, -1]] /= 2
        speeds = np.linalg.norm(points - earlier, axis=1) / twin.timestep
        strains = np.linalg.norm(np.diff(points, axis=0), axis=1) / piece - 1
        whole += volumes @ (
            (line.density - water) * G * points[:, 2] + line.density * speeds**2 / 2
        )
        whole += line.axial_stiffness * piece / 2 * np.square(strains.clip(0)).sum()
    return whole, data.energy[1]


@pytest.mark.parametrize("timestep", [0.005, 0.025])
@pytest.mark.parametrize("seed", range(12))
def test_an_undriven_system_of_lines_never_gains_energy(seed, timestep):
    random = np.random.default_rng(seed)
    robot = random_system(random)
    twin = Twin(robot, Water(RHO) if seed % 2 else None, dt=timestep, timestep=timestep)
    kick(twin, random.normal(0, 0.5, robot.model.nv))
    history = []
    for _ in range(40):
        twin.engine.advance(round(0.1 / timestep) - 1)
        earlier = twin.line_points()
        twin.step([])
        history.append(energies(twin, earlier))
    whole, kinetic = np.transpose(history)
    assert (whole - np.minimum.accumulate(whole)).max() < 0.01 * kinetic.max() + 1e-3


@pytest.mark.parametrize("timestep", [0.005, 0.025])
def test_a_swing_between_sagging_wires_dies_away(timestep):
    wire = {"length": 5.5, "diameter": 0.006, "density": 7800.0, "axial_stiffness": 5.6e6}
    posts = '<site name="post"/><site name="far" pos="10 0 0"/>'
    robot = rigged(posts + slider((5, 0, 0), LEVEL, 5.0, "free"), wire, wire | {"start": "far"})
    twin = Twin(robot, dt=0.1, timestep=timestep)
    kick(twin, [0.05])
    swing = np.abs([twin.step([]) and twin.tool_pose()[0, 3] - 5 for _ in range(200)])
    assert 0.5 * swing[:40].max() < swing[-40:].max() < swing[:40].max() < 0.03


@pytest.mark.parametrize("slack", [0.0, 0.003, 0.011])
@pytest.mark.parametrize(
    ("mass", "stiffness", "speed"),
    [(20, 1e5, 2), (5, 1e5, 1), (5, 1e6, 1), (200, 1e6, 2), (1000, 3e4, 1), (2, 1e4, 3)],
)
def test_a_snap_load_is_right_at_the_default_step(mass, stiffness, speed, slack):
    line = {"length": 10.0, "diameter": 0.002, "density": 1000.0, "damping_time": 0.0}
    robot = tethered((0, 0, slack - 10), UPRIGHT, mass, axial_stiffness=10.0 * stiffness, **line)
    twin = Twin(robot, dt=0.6)
    kick(twin, [-speed])
    twin.step([])
    weight = mass * G
    peak = weight + math.sqrt(weight**2 + stiffness * mass * (speed**2 + 2 * G * slack))
    assert twin.line_tensions(peak=True)[0] == pytest.approx([peak, peak], rel=0.05)


def test_only_a_folder_that_states_no_step_gets_a_shorter_one():
    stiff = tethered((0, 0, -5), UPRIGHT, 5.0, length=5.0, **CHAIN)
    assert Twin(stiff).timestep < 0.001
    assert Twin(stiff, timestep=0.005).timestep == 0.005
    assert Twin(tethered_vehicle(25.0)).timestep == 0.005
    assert Twin("algae").timestep == load_robot("algae").config.timestep


@pytest.mark.parametrize("bed", ["plane", "bottom"])
@pytest.mark.parametrize(("length", "height"), [(13.0, 2.0), (11.0, 1.5), (12.0, 2.5)])
def test_a_chain_rests_on_the_seabed_from_the_start(bed, length, height):
    floor = f'<geom type="plane" size="1 1 1" pos="0 0 {-height}"/>' if bed == "plane" else ""
    calm = Waves(0.0, 5.0, depth=height + 1) if bed == "bottom" else None
    world = floor + '<site name="post"/>' + slider((10, 0, 0), LEVEL)
    robot = rigged(world, CHAIN | {"length": length, "segments": 60})
    twin = Twin(robot, Water(RHO, surface=1.0, waves=calm), dt=1.0)
    laid = twin.line_points()[0]
    pull = twin.step([0.0], "velocity").effort[0]
    assert laid[:, 2].min() == pytest.approx(-height, abs=0.002)
    assert twin.line_points()[0] == pytest.approx(laid, abs=0.002)
    wanted = catenary(10, 0, length, 1e7, WET_WEIGHT, CB=-height)[0]
    assert pull == pytest.approx(wanted, rel=0.02, abs=0.1)


def test_a_plane_that_is_only_drawn_is_no_seabed():
    world = '<geom type="plane" size="1 1 1" pos="0 0 -1" contype="0" conaffinity="0"/>'
    world += '<site name="post"/>' + slider((10, 0, 0), LEVEL)
    assert Twin(rigged(world, CHAIN | {"length": 13.0})).line_points()[0][:, 2].min() < -3


@pytest.mark.parametrize(("friction", "slides"), [(None, False), (0.4, False), (0.2, True)])
def test_friction_holds_a_chain_on_a_slope(friction, slides):
    slope = '<geom type="plane" size="1 1 1" zaxis="0.3 0 1"/>'
    chain = CHAIN | {"axial_stiffness": 1e4, "seabed_friction": friction}
    twin = Twin(framed((0, 20, 0), "1 0 -0.3", "free", slope, **chain), dt=2.0)
    laid = twin.line_points()[0][6]
    twin.step([])
    slid = math.dist(twin.line_points()[0][6], laid)
    assert slid > 1.0 if slides else slid < 0.002


@pytest.mark.parametrize("seed", range(8))
def test_a_tether_in_a_current_follows_podes_equations(seed):
    random = np.random.default_rng(seed)
    length = random.uniform(25, 300)
    speed = random.uniform(0.2, 1.2)
    figures = TETHER | {"length": length, "density": random.uniform(950, 1100)}
    pull = 4.7 * speed**2 * length * random.uniform((0.1, 0.1, -0.2), (0.6, 0.5, 0.2))
    line = Line(name="tether", start="post", end="tool", **figures)
    points, tensions = pode_shape(line, RHO, np.array([speed, 0, 0]), G, pull)
    fresh = Twin(tethered(tuple(points[-1]), LEVEL, **figures), Water(RHO, (speed, 0, 0)))
    after_reset = (fresh.line_points()[0], fresh.line_tensions()[0])
    for found, pulls in (after_reset, held_tether(points[-1], speed, **figures)):
        assert found == pytest.approx(points, abs=0.005 * length)
        assert pulls == pytest.approx(tensions[[0, -1]], rel=0.015)


@pytest.mark.parametrize(("length", "stiffness"), [(25.0, 3e3), (25.0, 1e6), (300.0, 1e5)])
def test_a_vehicle_comes_to_trail_downstream_on_its_tether(length, stiffness):
    robot = tethered_vehicle(length, density=RHO, axial_stiffness=stiffness)
    twin = Twin(robot, Water(RHO, (1, 0, 0)), dt=10.0, timestep=0.02)
    for _ in range(8 + round(length / 10)):
        twin.step([])
    at_post, at_vehicle = twin.line_tensions()[0]
    assert twin.tool_pose()[0, 3] > 0.97 * length
    assert np.linalg.norm(twin.base_state().velocity) < 0.2
    assert 55 < at_vehicle < 105
    assert at_post - at_vehicle == pytest.approx(
        0.5 * RHO * 0.01 * math.pi * 0.0076 * length, rel=0.1
    )


def test_a_batch_of_tethered_vehicles_equals_single_twins():
    robot = tethered_vehicle(25.0)
    water = Water(RHO, (0.5, 0, 0))
    places = np.array([[10.0, 5, -3], [24, 0, -1], [0, 0, -20]])
    batch = Twin(robot, water, dt=1.0, batch_size=3)
    batch.reset(base=BaseState(places))
    batch.step(np.zeros((3, 0)))
    single = Twin(robot, water, dt=1.0)
    for place, tensions in zip(places, batch.line_tensions(), strict=True):
        single.reset(base=BaseState(place))
        single.step([])
        assert np.array_equal(single.line_tensions(), tensions)


def test_a_robot_without_lines_has_no_tensions():
    assert Twin("bravo7").line_tensions().shape == (0, 2)
