"""The state of a floating base: setting it, reading it, and what stands on it."""

import copy
import pickle

import mujoco
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fieldrig.bridge import emulate
from fieldrig.twin import BaseState, InputError, Robot, SimulationError, Twin, Water
from fieldrig.twin.model.config import Hull, Joint, Line, RobotConfig
from fieldrig.twin.validation.specimens import single_body

TILT = Rotation.from_euler("ZYX", [70, -35, 50], degrees=True)
MOVING = BaseState(
    (1.0, -2.0, -3.0), TILT.as_quat(scalar_first=True), (0.4, -0.2, 0.1), (0, 1, 0.6)
)
POSE = np.array([0.4, -0.9])
LINK = 3.0  # kg, at the middle of each of the arm's two links
VEHICLE = f"""<mujoco><worldbody><site name="anchor" pos="0 0 5"/>
<body name="hull" pos="0 0 -1"><freejoint/><site name="eye" pos="-0.3 0 0.2"/>
  <inertial pos="0.05 0 -0.1" mass="20" diaginertia="1 1.5 2"/>
  <body name="upper" pos="0.3 0 0"><joint name="shoulder" axis="0 1 0"/>
    <inertial pos="0.2 0 0" mass="{LINK}" diaginertia="0.01 0.04 0.04"/>
    <body name="fore" pos="0.4 0 0"><joint name="elbow" axis="0 0 1"/>
      <inertial pos="0.2 0 0" mass="{LINK}" diaginertia="0.01 0.04 0.04"/>
      <site name="tool" pos="0.4 0 0"/>
</body></body></body></worldbody></mujoco>"""


def vehicle(friction=0.0, lines=()):
    """Return a vehicle with an arm whose drives are soft, so that a jolt would show."""
    drive = {"max_speed": 1, "max_acceleration": 5, "max_effort": 99, "stiffness": 200}
    joints = tuple(
        Joint(name=name, damping=5, friction=friction, **drive) for name in ("shoulder", "elbow")
    )
    water = {"size": (0.4, 0.1, 0.1), "quadratic_drag": (5, 20, 20), "centre": (0.2, 0, 0)}
    hulls = (
        Hull(link="hull", volume=0.024, size=(0.6, 0.4, 0.3), added_mass=(8, 15, 20)),
        Hull(link="upper", volume=0.001, added_mass=(0.2, 2, 2), **water),
        Hull(link="fore", volume=0.001, added_mass=(0.2, 2, 2), **water),
    )
    config = RobotConfig(format=1, name="vehicle", joints=joints, hulls=hulls, lines=lines)
    return Robot(mujoco.MjSpec.from_string(VEHICLE), config)


def flat(state):
    return np.concatenate(state, axis=-1)


def test_a_state_that_is_set_is_read_back_at_once():
    twin = Twin(vehicle(), Water())
    twin.reset(POSE, base=MOVING)
    assert flat(twin.base_state()) == pytest.approx(flat(MOVING), abs=1e-12)
    assert np.array_equal(flat(twin.read_base()), flat(twin.base_state()))
    assert twin.read().position == pytest.approx(POSE)
    twin.reset()
    assert flat(twin.base_state()) == pytest.approx(flat(BaseState((0, 0, -1))))


def test_the_velocity_is_that_of_the_origin_in_body_axes():
    """The centre of mass is far from the origin, so a velocity of that point would differ."""
    twin = Twin(vehicle(), Water(), dt=1e-5)
    twin.reset(base=MOVING)
    twin.step([0, 0], "velocity")
    state = twin.base_state()
    travel = TILT.inv().apply(state.position - MOVING.position)
    turn = TILT.inv() * Rotation.from_quat(state.quaternion, scalar_first=True)
    assert travel / 1e-5 == pytest.approx(MOVING.velocity, abs=1e-3)
    assert turn.as_rotvec() / 1e-5 == pytest.approx(MOVING.spin, abs=1e-3)


def test_the_tool_goes_with_the_base():
    twin = Twin(vehicle())
    twin.reset(base=MOVING)
    assert twin.tool_pose()[:3, 3] == pytest.approx(MOVING.position + TILT.apply([1.1, 0, 0]))


@pytest.mark.parametrize("scale", [1e-3, -2.0, 1e200])
def test_a_quaternion_is_normalised_before_it_turns_the_velocity(scale):
    twin = Twin(vehicle())
    twin.reset(base=MOVING._replace(quaternion=scale * MOVING.quaternion))
    state = twin.base_state()
    assert state.quaternion == pytest.approx(np.sign(scale) * MOVING.quaternion)
    assert state.velocity == pytest.approx(MOVING.velocity)


def test_the_arrays_are_the_callers():
    twin = Twin(vehicle())
    for part in twin.base_state():
        part[:] = 9.0
    assert flat(twin.base_state()).max() == 1.0


def test_a_batch_takes_one_state_for_all_or_a_row_for_each_of_sims():
    robot = vehicle()
    twins = Twin(robot, Water(), batch_size=4)
    twins.reset(base=MOVING)
    places = np.array([[3.0, 0, -5], [1.0, 0, -5]])
    twins.reset(sims=[3, 1], base=MOVING._replace(position=places))
    wanted = [MOVING.position, places[1], MOVING.position, places[0]]
    assert twins.base_state().position == pytest.approx(np.array(wanted))
    twins.step([0.3, 0.2])
    alone = Twin(robot, Water())
    alone.reset(base=MOVING._replace(position=places[0]))
    alone.step([0.3, 0.2])
    assert np.array_equal(flat(twins.base_state())[3], flat(alone.base_state()))


@pytest.mark.parametrize(
    ("base", "message"),
    [
        (BaseState(quaternion=(0, 0, 0, 0)), "quaternion is zero, "),
        (BaseState(quaternion=[(1, 0, 0, 0), (0, 0, 0, 0)]), "quaternion is zero in row 1"),
        (BaseState(quaternion=(0, 0, 1)), "base.quaternion has shape"),
        (BaseState(position=np.zeros((3, 3))), "base.position has shape"),
        (BaseState(position=(0, np.nan, 0)), r"base.position holds nan at index \[1\]"),
        (BaseState(spin=(np.inf, 0, 0)), "base.spin holds inf"),
        (BaseState(velocity="fast"), "base.velocity must be numbers"),
        (BaseState(velocity=(800, 800, 0)), "must be below 1000 m/s"),
        (BaseState(position=(1e11, 0, 0)), "base.position has a magnitude"),
        ((0, 0, 0), "must be a BaseState"),
    ],
)
def test_a_bad_state_is_refused_and_changes_nothing(base, message):
    twins = Twin(single_body(1.0, (1, 1, 1), None), batch_size=2)
    twins.reset(base=MOVING)
    with pytest.raises(InputError, match=message):
        twins.reset(base=base)
    assert twins.base_state().position[1] == pytest.approx(MOVING.position)


def test_a_fixed_base_has_no_state_and_no_sensors(bravo):
    twins = Twin(bravo, batch_size=2)
    for call in (twins.base_state, lambda: twins.reset(base=BaseState())):
        with pytest.raises(InputError, match="base of bravo7 is fixed"):
            call()
    assert [part.shape for part in twins.read_base()] == [(2, 3), (2, 4), (2, 3), (2, 3)]
    assert np.isnan(flat(twins.read_base())).all()


def test_a_machine_without_sensors_reads_nan():
    with emulate("bravo7", "udp://127.0.0.1:0") as emulator, emulator.connect() as plant:
        assert np.isnan(flat(plant.read_base())).tolist() == [True] * 13


def test_a_loose_object_is_not_the_base():
    loose = '<body pos="1 0 0"><freejoint/><geom size="0.1"/></body>'
    robot = single_body(1.0, (1, 1, 1), None, '<joint name="gauge"/>', world=loose)
    with pytest.raises(InputError, match="is fixed"):
        Twin(robot).base_state()
    twin = Twin(single_body(1.0, (1, 1, 1), None, world=loose))
    twin.reset(base=MOVING)
    assert twin.tool_pose()[:3, 3] == pytest.approx(MOVING.position)


@pytest.mark.parametrize("water", [None, Water(current=(0.3, 0.2, 0))], ids=["air", "water"])
@pytest.mark.parametrize("base", [None, MOVING], ids=["home", "moving"])
def test_the_drives_hold_without_a_jolt(water, base):
    twin = Twin(vehicle(), water, dt=0.005)
    twin.set_payload(2.0, 0.0005)
    start = twin.reset(POSE, base=base)
    first = twin.step(POSE)
    assert abs(first.velocity).max() < 1e-5
    assert first.effort == pytest.approx(start.effort, abs=1e-3)


def test_an_arm_in_free_fall_needs_no_effort_whatever_its_friction():
    twin = Twin(vehicle(friction=2.0))
    state = twin.reset(POSE, base=BaseState(quaternion=MOVING.quaternion))
    assert state.effort == pytest.approx([0, 0], abs=1e-3)


def test_the_holding_effort_is_for_each_base_as_it_lies():
    twins = Twin(vehicle(), batch_size=2)
    twins.reset(sims=[1], base=MOVING)
    found = twins.holding_effort([0.0, 0.0])
    for row, attitude in enumerate([Rotation.identity(), TILT]):
        weight = attitude.inv().apply([0, 0, -9.81 * LINK])
        assert found[row] == pytest.approx([weight[2] * (0.2 + 0.6), -weight[1] * 0.2])


def test_a_line_hangs_from_where_the_base_is_put():
    figures = {"length": 12.0, "diameter": 0.01, "density": 2000.0, "axial_stiffness": 1e5}
    tether = Line(name="tether", start="anchor", end="eye", **figures)
    twin = Twin(vehicle(lines=(tether,)), Water())
    twin.reset(base=MOVING)
    [points] = twin.line_points()
    assert points[-1] == pytest.approx(MOVING.position + TILT.apply([-0.3, 0, 0.2]))
    assert np.linalg.norm(np.diff(points, axis=0), axis=1).sum() == pytest.approx(12.0, rel=0.02)


def test_a_base_that_is_put_far_beyond_its_tether_is_warned_of():
    with pytest.warns(UserWarning, match="25 m long, but its ends were put 114"):
        Twin("bluerov2_alpha5", Water()).reset(base=BaseState(position=(99.4, 0, 0)))


def test_snapshots_and_copies_carry_the_base():
    def flown(twin):
        twin.step([0.5, -0.5])
        return flat(twin.base_state())

    twin = Twin(vehicle(), Water())
    twin.reset(POSE, base=MOVING)
    twin.step(POSE)
    restored = Twin(twin.robot, Water())
    restored.restore(twin.snapshot())
    others = [restored, copy.deepcopy(twin), pickle.loads(pickle.dumps(twin))]
    assert all(
        np.array_equal(flat(other.base_state()), flat(twin.base_state())) for other in others
    )
    wanted = flown(twin)
    assert all(np.array_equal(flown(other), wanted) for other in others)


def test_a_simulation_that_blows_up_goes_home_and_leaves_the_others_alone():
    twins = Twin(single_body(1.0, (1, 1, 1), None), batch_size=2)
    twins.reset(base=BaseState((5, 0, 0), velocity=[(0, 0, -999.9), (1, 0, 0)]))
    with pytest.raises(SimulationError):
        twins.step([])
    state = twins.base_state()
    assert flat(state)[0] == pytest.approx(flat(BaseState()))
    assert state.position[1, 0] == pytest.approx(5.05)
