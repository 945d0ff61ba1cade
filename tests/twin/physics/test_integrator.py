"""What the force models assume of MuJoCo's `discrete` integrator, which is subject to change.

Each test takes one long step of a small model, with the options that the engine sets, and compares
it with the equation in the chapter "Computation" of MuJoCo's manual:

    (M + h·D + h²·K)·a = f − h·K·v + Jᵀ·f_c,    v⁺ = v + h·a,    q⁺ = q + h·v⁺

If one fails under a new MuJoCo, read docs/physics.md before you widen the pin in pyproject.toml.
"""

import tomllib

import mujoco
import numpy as np
import pytest
from packaging.requirements import Requirement
from scipy.spatial.transform import Rotation

from fieldrig.twin import Twin
from fieldrig.twin.physics.actuators import PER_LENGTH, PER_SPEED, add_linear_actuator
from fieldrig.twin.physics.simulations import VELOCITY_STAGE, Simulations
from fieldrig.twin.validation.specimens import single_body
from support import ROOT

STEP = 0.05  # s: so long that explicit and implicit results are far apart
MASS = 2.0
INERTIA = np.array([1.0, 2.0, 2.5])
SPIN = np.array([3.0, -2.0, 4.0])
SLIDE = '<joint name="slide" type="slide" axis="1 0 0"/>'
FREE = "<freejoint/>"
TINY = '<inertial pos="0 0 0" mass="1e-9" diaginertia="1e-9 1e-9 1e-9"/>'
WALL = '<geom type="plane" size="1 1 1" zaxis="1 0 0" condim="1"/>'
BALL = '<geom size="0.1" condim="1"/>'


def simulation(joint, inside="", world="", joint_actuator=False, site_gears=()):
    """Return one weightless body as a batch, with the integrator and the solver of a twin."""
    spec = mujoco.MjSpec.from_string(
        f"""<mujoco><worldbody>{world}<body>{joint}<site name="site"/>{inside}
        <inertial pos="0 0 0" mass="{MASS}" diaginertia="{" ".join(map(str, INERTIA))}"/>
        </body></worldbody></mujoco>"""
    )
    theirs = Twin(single_body(1.0, (1, 1, 1), None)).engine.batch.model.opt
    for option in ("integrator", "solver", "disableflags", "enableflags"):
        setattr(spec.option, option, getattr(theirs, option))
    spec.option.timestep = STEP
    spec.option.gravity = (0, 0, 0)
    if joint_actuator:
        add_linear_actuator(spec, mujoco.mjtTrn.mjTRN_JOINT, "slide")
    for gear in site_gears:
        add_linear_actuator(spec, mujoco.mjtTrn.mjTRN_SITE, "site").gear = gear
    batch = Simulations(spec.compile(), 1, 1)
    for field in ("qacc", "qfrc_constraint", "qfrc_smooth"):
        batch.bind(field)
    return batch


def step(batch, qpos=None, qvel=0.0, force=0.0, stiffness=0.0, damping=0.0):
    """Step as the engine does: the actuators are set after the velocity stage has been run."""
    bias = batch.expand("actuator_biasprm")
    if qpos is not None:
        batch.qpos[0] = qpos
    batch.qvel[0] = qvel
    batch.forward(None, VELOCITY_STAGE)
    batch.ctrl[0] = force
    bias[0, :, PER_LENGTH] = -stiffness
    bias[0, :, PER_SPEED] = -damping
    batch.step(None, 1, VELOCITY_STAGE)
    return batch.qvel[0].copy()


def explicit_spin():
    return SPIN - STEP * np.cross(SPIN, INERTIA * SPIN) / INERTIA


def implicit_spin():
    """Take one Newton step of backward Euler on Euler's equations."""
    slope = [np.cross(axis, INERTIA * SPIN) + np.cross(SPIN, INERTIA * axis) for axis in np.eye(3)]
    metric = np.diag(INERTIA) + STEP * np.transpose(slope)
    return SPIN - STEP * np.linalg.solve(metric, np.cross(SPIN, INERTIA * SPIN))


def test_the_pin_admits_only_the_minor_version_that_is_being_tested():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    pins = {pin.name: pin.specifier for pin in map(Requirement, project["dependencies"])}
    major, minor = map(int, mujoco.__version__.split(".")[:2])
    assert mujoco.__version__ in pins["mujoco"]
    assert f"{major}.{minor + 1}.0" not in pins["mujoco"]


@pytest.mark.parametrize(("stiffness", "damping"), [(0, 300), (9000, 0), (9000, 300)])
def test_an_actuators_spring_and_damper_act_at_the_end_of_the_step(stiffness, damping):
    batch = simulation(SLIDE, joint_actuator=True)
    speed = step(batch, 0.2, 0.7, 40.0, stiffness, damping)[0]
    force = 40.0 - stiffness * batch.qpos[0, 0] - damping * speed
    assert MASS * (speed - 0.7) / STEP == pytest.approx(force, rel=1e-9)


@pytest.mark.parametrize(
    "obstacle",
    [
        {"joint": SLIDE, "inside": BALL, "world": WALL},
        {"joint": SLIDE.replace("/>", ' range="0.1 1"/>')},
        {"joint": SLIDE.replace("/>", ' frictionloss="30"/>')},
    ],
    ids=["contact", "stop", "friction"],
)
def test_they_do_so_in_one_solve_with_the_constraints(obstacle):
    batch = simulation(**obstacle, joint_actuator=True)
    speed = step(batch, 0.099, -0.7, -40.0, 9000.0, 300.0)[0]
    force = -40.0 - 9000.0 * batch.qpos[0, 0] - 300.0 * speed
    reaction = batch.qfrc_constraint[0, 0]
    assert reaction > 20
    assert MASS * (speed + 0.7) / STEP == pytest.approx(force + reaction, rel=1e-6)


def test_a_contact_stops_an_actuator_that_is_far_stiffer_than_the_bodys_inertia():
    """An integrator that solved the contact first, for the bare mass, would not give this speed."""
    batch = simulation(SLIDE, BALL, WALL, joint_actuator=True)
    unhindered = step(simulation(SLIDE, joint_actuator=True), 0.0999, 0.0, -400.0, 0.0, 400.0)[0]
    assert abs(step(batch, 0.0999, 0.0, -400.0, 0.0, 400.0)[0]) < 0.2 * abs(unhindered)


@pytest.mark.parametrize("axis", range(6))
def test_a_damper_at_a_site_is_a_mass_along_the_bodys_own_axis(axis):
    added = 7.0
    attitude = Rotation.from_rotvec([0.3, -0.8, 0.5])
    push = np.array([3.0, -5.0, 4.0, 1.0, 2.0, -1.5])  # in the body's axes
    batch = simulation(FREE, site_gears=[np.eye(6)[axis]])
    batch.xfrc_applied[0, 1] = attitude.apply(push.reshape(2, 3)).ravel()
    qvel = step(batch, [0, 0, 0, *attitude.as_quat(scalar_first=True)], damping=added / STEP)
    found = [*attitude.inv().apply(qvel[:3]), *qvel[3:]]
    masses = np.array([MASS, MASS, MASS, *INERTIA]) + added * np.eye(6)[axis]
    assert found == pytest.approx(STEP * push / masses, rel=1e-6)


def test_a_joints_own_spring_and_damper_act_at_the_end_of_the_step():
    batch = simulation(SLIDE.replace("/>", ' stiffness="9000" damping="300"/>'))
    speed = step(batch, 0.2, 0.7)[0]
    force = -9000.0 * batch.qpos[0, 0] - 300.0 * speed
    assert MASS * (speed - 0.7) / STEP == pytest.approx(force, rel=1e-9)


@pytest.mark.parametrize("inside", ["", f"<body>{TINY}</body>"], ids=["alone", "welded child"])
def test_the_gyroscopic_moment_of_a_lone_free_body_is_implicit(inside):
    spin = step(simulation(FREE, inside), qvel=[0, 0, 0, *SPIN])[3:]
    assert abs(implicit_spin() - explicit_spin()).max() > 0.01
    assert spin == pytest.approx(implicit_spin(), abs=1e-6)


def test_that_of_a_body_with_a_jointed_child_is_explicit():
    batch = simulation(FREE, f"<body><joint/>{TINY}</body>")
    spin = step(batch, qvel=[0, 0, 0, *SPIN, 0])[3:6]
    assert spin == pytest.approx(explicit_spin(), abs=1e-6)


def test_that_of_a_body_with_a_damping_actuator_is_explicit():
    batch = simulation(FREE, site_gears=[np.eye(6)[0]])
    spin = step(batch, qvel=[0, 0, 0, *SPIN], damping=10.0)[3:]
    assert spin == pytest.approx(explicit_spin(), abs=1e-6)


def test_that_of_a_body_with_an_idle_actuator_is_implicit():
    batch = simulation(FREE, site_gears=[np.eye(6)[0]])
    spin = step(batch, qvel=[0, 0, 0, *SPIN])[3:]
    assert spin == pytest.approx(implicit_spin(), abs=1e-6)


def test_that_of_a_body_in_contact_is_explicit():
    batch = simulation(FREE, BALL, WALL)
    spin = step(batch, [0.099, 0, 0, 1, 0, 0, 0], [-0.1, 0, 0, *SPIN])[3:]
    assert spin == pytest.approx(explicit_spin(), abs=1e-6)


def test_positions_move_by_the_new_velocity_and_a_free_body_spins_about_its_own_axes():
    attitude = Rotation.from_rotvec([0.3, -0.8, 0.5])
    batch = simulation(FREE)
    batch.xfrc_applied[0, 1, :3] = (30.0, 0.0, -10.0)
    qvel = step(batch, [1, 2, 3, *attitude.as_quat(scalar_first=True)], [0.5, 0.2, 0, *SPIN])
    assert qvel[:3] == pytest.approx([0.5 + STEP * 30 / MASS, 0.2, -STEP * 10 / MASS])
    assert batch.qpos[0, :3] == pytest.approx((1, 2, 3) + STEP * qvel[:3], abs=1e-12)
    turned = attitude * Rotation.from_rotvec(STEP * qvel[3:])
    assert batch.qpos[0, 3:] == pytest.approx(turned.as_quat(scalar_first=True), abs=1e-12)


@pytest.mark.parametrize("world", ["", WALL], ids=["free", "contact"])
def test_the_warm_start_holds_the_last_steps_change_of_velocity(world):
    batch = simulation(SLIDE, BALL, world, joint_actuator=True)
    speed = step(batch, 0.099, -0.7, -40.0, 9000.0, 300.0)[0]
    assert batch.qacc_warmstart[0, 0] == pytest.approx((speed + 0.7) / STEP, rel=1e-9)


def test_the_warm_start_of_a_lone_free_body_includes_its_implicit_gyroscopic_moment():
    batch = simulation(FREE)
    spin = step(batch, qvel=[0, 0, 0, *SPIN])[3:]
    assert batch.qacc_warmstart[0, 3:] == pytest.approx((spin - SPIN) / STEP, rel=1e-9)


def test_forward_foretells_the_step_and_changes_no_state():
    batch = simulation(SLIDE, BALL, WALL, joint_actuator=True)
    before = step(batch, 0.099, -0.7, -40.0, 9000.0, 300.0)[0]
    state = batch.state.copy()
    batch.forward()
    foretold = before + STEP * batch.qacc[0, 0]
    assert np.array_equal(batch.state, state)
    batch.step(None, 1, VELOCITY_STAGE)
    assert batch.qvel[0, 0] == pytest.approx(foretold, rel=1e-12)


def test_a_step_after_forward_uses_the_actuators_as_they_are_then():
    batch = simulation(SLIDE, joint_actuator=True)
    bias = batch.expand("actuator_biasprm")
    batch.ctrl[0] = 40.0
    batch.forward()
    bias[0, 0, PER_SPEED] = -300.0
    batch.step(None, 1, VELOCITY_STAGE)
    assert batch.qvel[0, 0] == pytest.approx(STEP * 40.0 / (MASS + STEP * 300.0), rel=1e-9)
