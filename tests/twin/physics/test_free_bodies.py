"""Random free bodies at the default step: what they conserve, and Fossen's equations."""

import copy
from dataclasses import replace
from types import SimpleNamespace

import mujoco
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fieldrig.twin import BaseState, Twin, Water
from fieldrig.twin.model.config import Hull, RobotConfig
from fieldrig.twin.model.robot import Robot
from fieldrig.twin.physics.force_model import ForceModel
from fieldrig.twin.validation.fossen import Vehicle
from fieldrig.twin.validation.specimens import gauge

RHO = 1025.0
SEEDS = range(3)


def words(numbers):
    return " ".join(map(str, numbers))


def random_link(rng, name, mass, drag=False):
    """Return a neutral link, with up to ten times its mass added, off its centre."""
    squares = rng.uniform(0.2, 0.8, 3) ** 2
    inertia = mass / 12 * (squares.sum() - squares)
    centre_of_mass = rng.uniform(-0.1, 0.1, 3)
    size = (0.5, 0.3, 0.2)
    buoyant = Hull(link=name, volume=mass / RHO, size=size, centre=centre_of_mass.tolist())
    figures = {
        "centre": rng.uniform(-0.15, 0.15, 3),
        "quat": Rotation.random(rng=rng).as_quat(),
        "added_mass": mass * 10 ** rng.uniform(-1, 1, 3),
        "added_inertia": inertia * 10 ** rng.uniform(-1, 1, 3),
    }
    if drag:
        figures["linear_drag"] = mass * rng.uniform(0, 1.5, 3)
        figures["quadratic_drag"] = mass * rng.uniform(1, 10, 3)
        figures["linear_spin_drag"] = inertia * rng.uniform(0, 2, 3)
        figures["quadratic_spin_drag"] = inertia * rng.uniform(1, 8, 3)
    figures = {key: value.tolist() for key, value in figures.items()}
    carrier = Hull(link=name, volume=0.0, size=size, drag_law="fossen", **figures)
    return Vehicle(mass, tuple(inertia), tuple(centre_of_mass), (buoyant, carrier), RHO)


def robot_of(base, arm=(), driven=False):
    """Return a free base, with each link of `arm` on a hinge after the last."""
    xml = '<body name="base"><freejoint/><site name="tool"/>'
    for index, link in enumerate((base, *arm)):
        if index:
            xml += f'<body name="link{index}" pos="0.3 0.1 -0.1">'
            xml += f'<joint name="joint{index}" axis="{words(np.eye(3)[index % 3])}"/>'
        xml += f'<inertial pos="{words(link.centre_of_mass)}" mass="{link.mass}" '
        xml += f'diaginertia="{words(link.inertia)}"/>'
    xml += "</body>" * (1 + len(arm))
    config = RobotConfig(
        format=1,
        name="body",
        hulls=[hull for link in (base, *arm) for hull in link.hulls],
        joints=[gauge(f"joint{index + 1}") for index in range(len(arm) * driven)],
    )
    return Robot(
        mujoco.MjSpec.from_string(f"<mujoco><worldbody>{xml}</worldbody></mujoco>"), config
    )


def random_start(rng, speed, spin):
    velocity, axis = Rotation.random(2, rng=rng).apply([1.0, 0.0, 0.0])
    return BaseState(np.zeros(3), Rotation.random(rng=rng).as_quat(), speed * velocity, spin * axis)


def turn(quaternion):
    return Rotation.from_quat(quaternion, scalar_first=True)


def run(twin, start, periods, command=()):
    twin.reset(base=start)
    states = []
    for _ in range(periods):
        twin.step(command, "velocity")
        states.append(twin.base_state())
    return BaseState(*map(np.array, zip(*states, strict=True)))


def invariants(twin, links):
    """Return the energy and the linear and angular impulse of the links and the water they carry.

    In air they are those about the centre of mass, which falls.
    """
    model = twin.robot.model
    data = mujoco.MjData(model)
    data.qpos = twin.engine.batch.qpos[0]
    data.qvel = twin.engine.velocities()[0]
    mujoco.mj_forward(model, data)
    mujoco.mj_subtreeVel(model, data)
    in_air = links[0].density == 0
    energy = 0.0
    linear = np.zeros(3)
    angular = np.zeros(3)
    for body, link in enumerate(links, 1):
        rotation = data.xmat[body].reshape(3, 3)
        motion = np.empty(6)
        mujoco.mj_objectVelocity(model, data, mujoco.mjtObj.mjOBJ_XBODY, body, motion, 1)
        twist = np.roll(motion, 3)
        twist[:3] -= in_air * data.subtree_linvel[1] @ rotation
        momentum = link.mass_matrix @ twist
        energy += twist @ momentum / 2
        linear += rotation @ momentum[:3]
        place = data.xpos[body] - in_air * data.subtree_com[1]
        angular += rotation @ momentum[3:] + np.cross(place, rotation @ momentum[:3])
    return energy, linear, angular


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("arm", ["none", "passive", "held"])
@pytest.mark.parametrize("density", [RHO, 0.0])
def test_a_tumbling_body_keeps_its_energy_and_impulse(seed, arm, density):
    rng = np.random.default_rng(seed)
    masses = {"base": 20.0} | ({} if arm == "none" else {"link1": 4.0, "link2": 2.0})
    links = [replace(random_link(rng, *link), density=density) for link in masses.items()]
    robot = robot_of(links[0], links[1:], driven=arm == "held")
    twin = Twin(robot, Water() if density else None, dt=3.0)
    twin.reset(base=random_start(rng, speed=1.0, spin=4.0))
    energy, linear, angular = invariants(twin, links)
    for _ in range(10):
        twin.step(np.zeros(len(robot.joint_names)), "velocity")
        now = invariants(twin, links)
        assert now[0] == pytest.approx(energy, rel=0.002)
        assert np.linalg.norm(now[1] - linear) < 0.001 * np.linalg.norm(linear) + 1e-6
        assert np.linalg.norm(now[2] - angular) < 0.001 * np.linalg.norm(angular)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("drag_law", ["fossen", "strips"])
def test_a_uniform_current_changes_nothing_but_the_drift(seed, drag_law):
    rng = np.random.default_rng(seed)
    base = random_link(rng, "base", 20.0, drag=True)
    base = replace(base, hulls=[h.model_copy(update={"drag_law": drag_law}) for h in base.hulls])
    robot = robot_of(base, [random_link(rng, "link1", 3.0, drag=True)], driven=seed % 2)
    command = [1.0] * len(robot.joint_names)
    current = rng.uniform(-2, 2, 3)
    start = random_start(rng, speed=1.0, spin=3.0)
    carried = start._replace(velocity=start.velocity + turn(start.quaternion).inv().apply(current))
    still = run(Twin(robot, Water(), dt=0.5), start, 8, command)
    drifting = run(Twin(robot, Water(current=tuple(current)), dt=0.5), carried, 8, command)
    drift = np.outer(0.5 * np.arange(1, 9), current)
    assert drifting.position - drift == pytest.approx(still.position, abs=1e-6)
    assert drifting.quaternion == pytest.approx(still.quaternion, abs=1e-6)
    stream = turn(still.quaternion).inv().apply(current)
    assert drifting.velocity - stream == pytest.approx(still.velocity, abs=1e-6)


class Thrust(ForceModel):
    def forces(self, state, loads):
        base = state.link("base")
        loads.add_force("base", base.rotation @ self.settings[:3], at=base.position)
        loads.add_torque("base", base.rotation @ self.settings[3:])


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("is_pushed", [False, True])
def test_a_manoeuvre_agrees_with_fossens_equations(seed, is_pushed):
    rng = np.random.default_rng(seed)
    vehicle = random_link(rng, "base", 15.0, drag=True)
    buoyant, carrier = vehicle.hulls
    above = np.add(buoyant.centre, (0, 0, 0.03)).tolist()
    hulls = (
        buoyant.model_copy(update={"centre": tuple(above)}),
        carrier.model_copy(update={"munk_scale": rng.choice([1.0, 0.4])}),
    )
    current = tuple(rng.uniform(-0.3, 0.3, 3))
    vehicle = replace(vehicle, hulls=hulls, density=1000.0, current=current)
    twin = Twin(robot_of(vehicle), Water(1000.0, current=current), dt=0.25)
    thrust = is_pushed * rng.uniform(-1, 1, 6) * (40, 40, 40, 3, 3, 3)
    if is_pushed:
        twin.engine.add_model(Thrust(SimpleNamespace(robot=twin.robot, settings=thrust, size=1)))
    start = random_start(rng, speed=1.0, spin=2.0)
    path = run(twin, start, 24)
    wanted = vehicle.path(start, 0.25 * np.arange(1, 25), thrust)
    travelled = np.linalg.norm(np.diff(wanted.position, axis=0, prepend=0), axis=1).sum()
    assert np.linalg.norm(path.position - wanted.position, axis=1).max() < 0.01 * travelled


@pytest.mark.parametrize("drag_law", ["fossen", "strips"])
def test_drag_only_slows_a_light_body(drag_law):
    rng = np.random.default_rng(0)
    hull = Hull(
        link="base",
        volume=0.05 / RHO,
        size=(0.5, 0.5, 0.01),
        drag_law=drag_law,
        linear_drag=(1, 1, 40),
        quadratic_drag=(5, 5, 300),
        quadratic_spin_drag=(1, 1, 0.1),
    )
    leaf = Vehicle(0.05, (1e-3, 1e-3, 2e-3), hulls=(hull,), density=RHO)
    twin = Twin(robot_of(leaf), Water(), dt=0.005)
    start = random_start(rng, speed=3.0, spin=5.0)
    twists = np.vstack([np.hstack(start[2:]), np.hstack(run(twin, start, 200)[2:])])
    energies = np.einsum("ti,ij,tj->t", twists, leaf.mass_matrix, twists)
    assert np.all(np.diff(energies) < 0)
    assert energies[-1] < 1e-3 * energies[0]


def test_a_body_whose_munk_moment_is_balanced_reads_as_still():
    hull = Hull(
        link="base",
        volume=10 / RHO,
        size=(0.5, 0.3, 0.2),
        centre=(0, 0, 0.2),
        added_mass=(2, 2, 12),
        linear_drag=(40, 40, 40),
        linear_spin_drag=(3, 3, 3),
    )
    twin = Twin(robot_of(Vehicle(10.0, (0.2, 0.2, 0.2), hulls=(hull,))), Water(), dt=1.0)
    push = np.array([30.0, 0, 20, 0, 6, 0])
    twin.engine.add_model(Thrust(SimpleNamespace(robot=twin.robot, settings=push, size=1)))
    assert run(twin, BaseState(), 8).spin[-1] == pytest.approx(0, abs=1e-4)


def test_each_simulation_has_its_own_figures_and_copies_go_on_alike():
    rng = np.random.default_rng(0)
    vehicle = random_link(rng, "base", 15.0, drag=True)
    start = random_start(rng, speed=1.0, spin=2.0)
    batch = Twin(robot_of(vehicle), Water(), dt=0.25, batch_size=2)
    batch.engine.water.hulls["munk_scale"][1] = 0.3
    together = run(batch, start, 4)
    for sim, munk_scale in enumerate((1.0, 0.3)):
        hulls = [hull.model_copy(update={"munk_scale": munk_scale}) for hull in vehicle.hulls]
        alone = run(Twin(robot_of(replace(vehicle, hulls=hulls)), Water(), dt=0.25), start, 4)
        assert alone.spin == pytest.approx(together.spin[:, sim], abs=1e-12)
    duplicate = copy.deepcopy(batch)
    saved = batch.engine.save()
    batch.step([])
    batch.engine.load(saved)
    for twin in (batch, duplicate):
        twin.step([])
    assert np.array_equal(duplicate.base_state().spin, batch.base_state().spin)
