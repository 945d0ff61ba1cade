"""Collision checks with a moving base, judged by MuJoCo's distances and SciPy's rotations."""

import json
import pickle

import mujoco
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation, Slerp

from fieldrig.twin import BaseState, FloatingPath, InputError, Workcell, check_motion, read_path
from fieldrig.twin.collision.motion import rest_at
from fieldrig.twin.model.base_poses import angles_of, poses_between, quaternion_of
from support import fieldrig, scene_file

ROBOTS = ["bluerov2", "bluerov2_alpha5"]
BALL = (0.0, 0.0, -3.0)
RADIUS = 0.02
ANGLES = st.tuples(st.floats(-3, 3), st.floats(-1.5, 1.5), st.floats(-3, 3))


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    ball = {"shape": "sphere", "radius": RADIUS, "position": BALL}
    return scene_file(tmp_path_factory.mktemp("scene"), ball=ball)


@pytest.fixture(scope="module", params=ROBOTS)
def cell(request, scene):
    return Workcell(request.param, scene)


def judge_for(robot):
    """Return a function that gives MuJoCo's distance from the robot to the ball."""
    spec = robot.spec.copy()
    spec.worldbody.add_geom(name="ball", size=[RADIUS, 0, 0], pos=BALL)
    model = spec.compile()
    data = mujoco.MjData(model)
    ball = model.geom("ball").id
    geoms = np.flatnonzero(model.geom_contype * model.geom_bodyid)

    def distance(q, pose):
        data.qpos = robot.qpos(q)
        data.qpos[:7] = pose
        mujoco.mj_kinematics(model, data)
        return min(mujoco.mj_geomDistance(model, data, geom, ball, 9.0, None) for geom in geoms)

    return distance


def random_poses(rng, count, spread):
    turns = Rotation.random(count, rng=rng).as_quat(scalar_first=True)
    return np.hstack([BALL + rng.uniform(-spread, spread, (count, 3)), turns])


@given(ANGLES, ANGLES, st.floats(0, 1))
def test_turns_agree_with_scipy(first, last, share):
    ends = Rotation.from_euler("xyz", [first, last])
    poses = np.hstack([np.zeros((2, 3)), quaternion_of([first, last])])
    between = Rotation.from_quat(poses_between(*poses, share)[3:], scalar_first=True)
    assert angles_of(poses[0, 3:]) == pytest.approx(first, abs=1e-9)
    if (ends[0].inv() * ends[1]).magnitude() < 3.14:  # Half a turn has two shortest ways.
        assert (between.inv() * Slerp([0, 1], ends)(share)).magnitude() < 1e-6


def test_the_gap_at_a_pose_is_mujocos(cell):
    judge = judge_for(cell.robot)
    poses = random_poses(np.random.default_rng(0), 30, 0.7)
    q = cell.robot.random_poses(30)
    base = BaseState(poses[:, :3], poses[:, 3:])
    rest = cell.at_rest(q, base)
    for row, batched in enumerate(cell.clearances(q, base)):
        gaps = cell.measure_at(rest, row).gaps[cell.own_pair_count :]
        assert gaps.min() == pytest.approx(max(judge(q[row], poses[row]), 0), abs=1e-4)
        single = cell.clearance(q[row], BaseState(poses[row, :3], poses[row, 3:]))
        assert batched == pytest.approx(single.distance)


def test_no_collision_is_missed_between_rows(cell):
    judge = judge_for(cell.robot)
    rng = np.random.default_rng(1)
    home = cell.robot.home
    shares = np.linspace(0, 1, 80)
    hits_between = 0
    for trial in range(30):
        ends = random_poses(rng, 2, 0.6)
        if trial % 2:  # It only turns, at a distance from which a corner can reach the ball.
            ends[:, :3] = np.add(BALL, (0.29, 0, 0))
        turns = Slerp([0, 1], Rotation.from_quat(ends[:, 3:], scalar_first=True))(shares)
        poses = np.hstack([np.linspace(*ends[:, :3], 80), turns.as_quat(scalar_first=True)])
        gaps = np.array([judge(home, pose) for pose in poses])
        path = FloatingPath(np.array([0.0, 1.0]), np.array([home, home]), ends)
        verdict = check_motion(cell, path)
        assert verdict.min_clearance <= 1.02 * max(gaps.min(), 0) + 1e-4
        if gaps.min() < 0:
            assert verdict.contact.time <= shares[np.argmax(gaps < 0)]
            hits_between += min(gaps[0], gaps[-1]) > 0
        if verdict.contact:
            assert judge(home, path.base_at(verdict.contact.time)) < 2e-4
        if gaps[0] > 0:
            base = BaseState(ends[None, :, :3], ends[None, :, 3:])
            blocked = cell.blocked_steps(path.q[None], np.arange(1), cell.watches(0.0)[None], base)
            assert blocked.tolist() == [verdict.contact is not None]
    assert hits_between >= 3


def test_a_floating_path_survives_a_pickle():
    path = FloatingPath(np.arange(2.0), np.zeros((2, 0)), [[1, 2, 3, 1, 0, 0, 0]] * 2)
    assert (pickle.loads(pickle.dumps(path)).base == path.base).all()


def test_a_fixed_robot_takes_no_pose():
    with pytest.raises(InputError, match="is fixed"):
        Workcell("alpha5", base=BaseState())


def checked(tmp_path, text, *options, robot="bluerov2"):
    (tmp_path / "path.csv").write_text(text, encoding="utf-8")
    return fieldrig("check", robot, tmp_path / "path.csv", *options)


@pytest.mark.parametrize(
    "text",
    [
        "time,base_x,base_y,base_z,base_yaw (deg)\n0,-2,0,-3,90\n4,2,0,-3,90\n",
        "time,x,y,z,qw,qx,qy,qz\n0,-2,0,-3,.7071,0,0,.7071\n4,2,0,-3,-.7071,0,0,-.7071\n",
        "time,x (mm),y,z,roll,pitch,yaw\n0,-2000,0,-3,0,0,1.5708\n4,2000,0,-3,0,0,1.5708\n",
    ],
)
def test_a_table_may_carry_the_base(tmp_path, scene, text):
    status, out, _ = checked(tmp_path, text, "--scene", scene, "--json")
    found = json.loads(out)
    assert status == 1
    half_width = 0.2875
    assert found["first_contact"]["time_s"] == pytest.approx(2 - half_width - RADIUS, abs=2e-3)
    assert not any("held at" in note for note in found["unchecked"])


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("time,x,y\n0,0,0\n1,1,0\n", "no column base_z"),
        ("time,x,y,z,qw\n0,0,0,0,1\n1,1,0,0,1\n", "no column base_qx"),
        ("time,x,y,z,qw,qx,qy,qz\n0,0,0,0,1,0,0,0\n1,1,0,0,0,0,0,0\n", "row 3: the quaternion"),
        ("time,x,y,z,yaw\n0,0,0,0,0\n1,1,0,0,90\n", "base_yaw (deg)"),
        ("time,x,y,z\n0,0,0,0\n1,,0,0\n", "row 3, column base_x"),
    ],
)
def test_half_a_pose_is_refused(tmp_path, text, complaint):
    status, _, err = checked(tmp_path, text)
    assert status == 2
    assert complaint in err


def test_a_path_without_the_base_is_never_plainly_clear(tmp_path, scene):
    robot = "bluerov2_alpha5"
    cell = Workcell(robot)
    table = f"{','.join(cell.robot.joint_names)}\n{','.join(map(str, cell.robot.home))}\n"
    _, out, _ = checked(tmp_path, table, "--scene", scene, robot=robot)
    assert out.startswith("In doubt")
    assert "held at (0.000, 0.000, 0.000) m" in out
    assert "not checked: tether" in out
    _, out, _ = checked(tmp_path, table, "--scene", scene, "--base=0,2,-3,0,0,45", robot=robot)
    assert out.startswith("Clear")
    assert "yaw 45°" in out
    assert checked(tmp_path, table, "--scene", scene, "--base=0,0,-3", robot=robot)[0] == 1


def test_a_path_stays_within_its_depth_and_its_tether():
    cell = Workcell("bluerov2_alpha5")
    poses = [[0, 0, -1, 1, 0, 0, 0], [12, 0, -1, 1, 0, 0, 0], [0, 0, -900, 1, 0, 0, 0]]
    path = FloatingPath(np.arange(3.0), np.tile(cell.robot.home, (3, 1)), poses)
    found = [(breach.time, breach.limit) for breach in check_motion(cell, path).breaches]
    assert found == [(1.0, "length"), (2.0, "depth")]


def test_a_plan_holds_the_base_where_it_is_told(tmp_path, scene):
    cell = Workcell("bluerov2_alpha5", scene)
    robot = cell.robot
    aim = robot.tool_pose(robot.home + np.array([0.5, 0, 0, 0, 0]))[:3, 3]
    goal = np.add((1, 2, -3), Rotation.from_euler("z", 90, degrees=True).apply(aim))
    out = tmp_path / "plan.csv"
    options = ["--base=1,2,-3,0,0,90", f"--tool={','.join(map(str, goal))}", "--scene", scene]
    assert fieldrig("plan", robot.name, "--out", out, *options)[0] == 0
    path = read_path(out, robot)
    tool = cell.link_poses(rest_at(cell, path, path.times[-1:]).qpos[0])[-1, :3]
    assert tool == pytest.approx(goal, abs=1e-3)
