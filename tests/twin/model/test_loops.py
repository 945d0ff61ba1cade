"""Robots with closed loops, against closed forms and MuJoCo's own constraint solver."""

import mujoco
import numpy as np
import pytest

from fieldrig.twin import InputError
from linkages import (
    bar,
    crane,
    delta,
    fingers,
    five_bar,
    four_bar,
    luff_at,
    robot_of,
    rocker_at,
    spatial_four_bar,
)

TENDONS = """<tendon>
  <fixed name="one"><joint joint="b" coef="2"/><joint joint="c" coef="-3"/></fixed>
  <fixed name="two"><joint joint="a" coef=".5"/></fixed></tendon>
  <equality><tendon tendon1="one" tendon2="two" polycoef=".1 1 .4 0 0"/>
    <joint joint1="c" joint2="b" polycoef="0 .1 0 .02 .01"/></equality>"""


def welded_by_bodies():
    bodies = f"""<body name="a"><joint name="crank" axis="0 1 0" range="-.4 .4"/>{bar(0.3)}
      <body name="b" pos=".3 0 0" euler="0 -1 0"><joint axis="0 1 0"/>{bar(0.5)}
        <body name="c" pos=".5 0 0" euler=".3 0 0"><joint axis="0 {np.cos(0.3)} {-np.sin(0.3)}"/>
          {bar(0.1)}<site name="tool"/></body></body></body>
      <body name="d" pos="1 0 0" euler="0 .5 0"><joint axis="0 1 0"/>{bar(0.5)}</body>"""
    weld = '<equality><weld body1="c" body2="d" anchor=".1 .2 .3"/></equality>'
    return robot_of(bodies, weld, ["crank"])


MECHANISMS = {
    "cylinder": crane,
    "four-bar": lambda: four_bar((0.2, 0.7, 0.5, 0.6), tilt=".3 .4 .5"),
    "five-bar": five_bar,
    "delta": delta,
    "tendons": lambda: fingers(TENDONS),
    "weld": welded_by_bodies,
}


@pytest.fixture(scope="module", params=MECHANISMS)
def robot(request):
    return MECHANISMS[request.param]()


def constraints_at(robot, qpos):
    """Return MuJoCo's data at a position, with its equalities' errors and Jacobian."""
    robot.model.opt.jacobian = mujoco.mjtJacobian.mjJAC_DENSE
    data = mujoco.MjData(robot.model)
    data.qpos = qpos
    mujoco.mj_forward(robot.model, data)
    return data, data.efc_pos[: data.ne], data.efc_J.reshape(-1, robot.model.nv)[: data.ne]


def test_mujoco_finds_every_loop_closed_and_the_tool_in_the_same_place(robot):
    for q in robot.random_poses(30):
        data, errors, jacobian = constraints_at(robot, robot.qpos(q))
        assert abs(errors).max() < 1e-10
        assert abs(jacobian @ robot.joint_map.motion_at(q)).max() < 1e-7
        assert robot.tool_pose(q)[:3, 3] == pytest.approx(data.site("tool").xpos, abs=1e-12)


def test_the_jacobian_is_the_slope_of_the_tools_position(robot):
    q = robot.random_poses(10)[:, None]
    nudges = 1e-6 * np.eye(q.shape[-1])
    slopes = (robot.tool_pose(q + nudges) - robot.tool_pose(q - nudges))[..., :3, 3] / 2e-6
    assert robot.jacobian(q[:, 0])[:, :3] == pytest.approx(slopes.mT, rel=1e-5, abs=1e-6)


def test_inverse_dynamics_gives_the_efforts_of_mujocos_open_tree(robot):
    rng = np.random.default_rng(0)
    model = robot.model
    for q in (robot.random_poses(5) + robot.home) / 2:
        velocity, acceleration = rng.uniform(-1, 1, (2, len(q)))
        times = np.array([[-1e-4], [0], [1e-4]])
        before, now, after = robot.qpos(q + velocity * times + acceleration * times**2 / 2)
        data, *_ = constraints_at(robot, now)
        data.qvel = (after - before) / 2e-4
        mujoco.mj_forward(model, data)
        data.qacc = (after - 2 * now + before) / 1e-8
        loads = np.zeros(model.nv)
        mujoco.mj_rne(model, data, 1, loads)
        nudges = 1e-6 * np.eye(len(q))
        expected = (robot.qpos(q + nudges) - robot.qpos(q - nudges)) / 2e-6 @ loads
        efforts = robot.inverse_dynamics(q, velocity, acceleration)
        assert efforts == pytest.approx(expected, rel=1e-4, abs=1e-4)
        inertial = efforts - robot.inverse_dynamics(q, velocity, 0 * q)
        assert robot.mass_matrix(q) @ acceleration == pytest.approx(inertial)


@pytest.mark.parametrize("whole_pose", [False, True])
def test_inverse_kinematics_finds_reachable_targets(robot, whole_pose):
    poses = robot.tool_pose(robot.random_poses(20, seed=3))
    found = robot.inverse_kinematics(poses if whole_pose else poses[:, :3, 3])
    assert found.reached.all()
    assert robot.feasible(found.q).all()
    assert robot.tool_pose(found.q)[:, :3, 3] == pytest.approx(poses[:, :3, 3], abs=1e-6)


def test_a_cylinder_luffs_its_boom_by_the_law_of_cosines():
    robot = crane()
    strokes = np.linspace(-0.7, 0.508, 200)  # nearly from one dead point to the other
    tools = robot.tool_pose(np.column_stack([0 * strokes, strokes]))
    assert tools[:, 2, 3] == pytest.approx(1 + 2 * np.sin(luff_at(strokes)), abs=1e-9)
    assert robot.arm_joints.tolist() == [0, 1]
    assert robot.reach == pytest.approx(np.hypot(2 * np.cos(0.6), 1 + 2 * np.sin(0.6)), abs=0.05)
    assert not robot.inverse_kinematics((0, 0, 5), restarts=2).reached


@pytest.mark.parametrize("branch", [1, -1])
@pytest.mark.parametrize("seed", range(6))
def test_a_crank_keeps_its_branch_through_whole_turns(seed, branch):
    crank = 0.2
    coupler, rocker = np.random.default_rng(seed).uniform(0.5, 0.9, 2)
    # The later ones come within a hair of a change point, where the two branches nearly meet.
    lengths = (crank, coupler, rocker, coupler + rocker - crank - 10.0 ** -(1 + seed))
    robot = four_bar(lengths, branch=branch)
    angles = np.random.default_rng(seed).uniform(-15, 15, 60)
    rockers = robot.qpos(angles[:, None])[:, 2]
    assert abs(np.exp(1j * rockers) - np.exp(1j * rocker_at(lengths, angles, branch))).max() < 1e-9


def test_a_parallelogram_stays_one_as_it_passes_through_flat():
    robot = four_bar((0.3, 0.8, 0.3, 0.8))
    angles = np.array([0.5, 1e-3, 0.0, -1e-6, -0.5, np.pi, 4.0, -7.0])
    assert robot.qpos(angles[:, None])[:, 2] == pytest.approx(angles, abs=1e-7)


def test_a_planar_loop_with_a_rounded_axis_still_moves():
    lengths = (0.2, 0.7, 0.5, 0.6)
    robot = four_bar(lengths, tilt=".3 .4 .5", axis="4e-6 -1 4e-6")
    angles = np.linspace(-3, 3, 20)
    rockers = robot.qpos(angles[:, None])[:, 2]
    assert np.sin(rockers) == pytest.approx(np.sin(rocker_at(lengths, angles, 1)), abs=1e-8)


def test_a_delta_hangs_where_three_spheres_meet():
    robot = delta()
    q = robot.random_poses(50)
    turns = 2 * np.pi * np.arange(3) / 3
    radii = 0.2 + 0.3 * np.cos(q)
    elbows = np.stack([radii * np.cos(turns), radii * np.sin(turns), -0.3 * np.sin(q)], axis=-1)
    tools = robot.tool_pose(q)[:, None, :3, 3]
    assert np.linalg.norm(tools - elbows, axis=-1) == pytest.approx(0.7, abs=1e-10)
    assert (tools[:, 0, 2] < elbows[..., 2].mean(axis=1)).all()
    assert [robot.model.joint(j).name for j in robot.joint_map.idle] == ["spin0", "spin1", "spin2"]
    assert robot.arm_joints.tolist() == [0, 1, 2]


@pytest.mark.parametrize("seed", range(12))
def test_a_rod_between_two_balls_follows_a_crank_as_far_as_it_can_reach(seed):
    pivot, axis, arm = np.random.default_rng(seed).normal(size=(3, 3))
    pivot *= 0.9 / np.linalg.norm(pivot)
    axis /= np.linalg.norm(axis)
    arm = np.cross(axis, arm)
    arm *= 0.6 / np.linalg.norm(arm)
    robot = spatial_four_bar(pivot, axis, arm)
    angles = np.linspace(0, 2 * np.pi, 300)
    apart = pivot - 0.2 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    rod = pivot + arm - (0.2, 0, 0)
    needed = abs(rod @ rod - arm @ arm - (apart**2).sum(axis=1)) / 2
    reaches = np.logical_and.accumulate(needed < np.hypot(apart @ arm, apart @ np.cross(axis, arm)))
    assert robot.joint_map.closes(angles[:, None]).tolist() == reaches.tolist()


def test_a_pose_at_which_the_loop_cannot_close_is_refused():
    robot = crane(stroke="-.9 .9")
    assert robot.feasible([[0, 0.3], [0, 0.48], [0, 0.6]]).tolist() == [True, False, False]
    assert robot.joint_map.closes(np.array([[0, 0.48], [0, 0.6]])).tolist() == [True, False]
    for method in (robot.tool_pose, robot.jacobian, robot.mass_matrix):
        with pytest.raises(InputError, match=r"cannot close at slew = 0 rad, stroke = 0\.6 m"):
            method([[0, 0], [0, 0.6]])
    luffs = luff_at(robot.random_poses(300)[:, 1])
    assert -0.6 <= luffs.min() < -0.5
    assert 0.9 < luffs.max() <= 1


def test_a_mechanism_that_cannot_work_is_refused_with_its_cause():
    with pytest.raises(InputError, match="do not let 'luff', 'stroke' move alone"):
        crane(driven=("slew", "luff", "stroke"))
    far = '<body name="a"><joint name="j"/>' + bar(1) + '<site name="tool"/></body>'
    pin = '<equality><connect site1="tool" site2="far"/></equality>'
    with pytest.raises(InputError, match="equality on 'a' and 'world' cannot hold"):
        robot_of(far + '<site name="far" pos="0 0 1"/>', pin, ["j"])


def test_a_mimics_own_range_narrows_its_leaders():
    mimic = '<equality><joint joint1="b" joint2="a" polycoef="0 -2 0 0 0"/></equality>'
    robot = fingers(mimic, limits='range="-.4 .4"')
    assert not robot.joint_map.has_loops
    assert [*robot.lower, *robot.upper] == pytest.approx([-0.2, 0.2])


def test_springs_and_gravity_compensation_share_the_holding_effort():
    def effort(**parts):
        return crane(**parts).inverse_dynamics([0, 0], [0, 0], [0, 0])[1]

    lever = 0.9 * 0.6  # m, of the cylinder about the boom's pivot
    spring = 'stiffness="600" springref="1"'
    assert effort() - effort(luff=spring) == pytest.approx(600 / lever)
    assert effort() - effort(boom='gravcomp=".5"') == pytest.approx(30 * 9.81 / lever)
