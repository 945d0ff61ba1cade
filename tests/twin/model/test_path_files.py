"""Paths as planners export them and people type them."""

import json
import warnings

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fieldrig.twin import InputError, load_robot, read_path
from fieldrig.twin.model.paths import read_path_file
from support import fieldrig

pytestmark = pytest.mark.filterwarnings("ignore::fieldrig.twin.support.errors.FieldrigWarning")

NAMES = [
    *("shoulder_azimuth", "shoulder_elevation", "elbow"),
    *("wrist_pitch", "wrist_yaw", "wrist_roll", "jaw"),
]
Q = [[-0.5, -0.44, 1.3, 0.44, 0.01, 0.02, 0.05], [0.5, -0.44, 1.3, 0.44, 0.03, 0.04, 0.05]]
TIMES = [0.0, 3.25]
STAMPS = [(0, 0), (3, 250_000_000)]
NUMBERED = [f"positions[{index}]" for index in range(7)]


def table(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def trajectory(joints=slice(None), q=Q, stamps=STAMPS, keys=("sec", "nanosec")):
    points = [
        {"positions": pose[joints], "effort": [], "time_from_start": dict(zip(keys, stamp))}  # noqa: B905
        for pose, stamp in zip(q, stamps, strict=True)
    ]
    return {"joint_names": NAMES[joints], "points": points}


def echoed(value, indent=""):
    """Lay a message out in blocks, as `ros2 topic echo` does."""
    if isinstance(value, dict):
        return "".join(f"\n{indent}{k}:{echoed(v, indent + '  ')}" for k, v in value.items())
    if isinstance(value, list) and value:
        return "".join(f"\n{indent}-{echoed(item, indent + '  ')}" for item in value)
    return f" {value}"


def flattened():
    """Lay a message out as `rostopic echo -p` does."""
    cells = {"%time": 1700000000123456789, "field.header.frame_id": "base"}
    cells |= {f"field.joint_names{index}": name for index, name in enumerate(NAMES[::-1])}
    for row, pose in enumerate(Q):
        cells |= {f"field.points{row}.positions{index}": x for index, x in enumerate(pose[::-1])}
        cells[f"field.points{row}.time_from_start"] = round(TIMES[row] * 1e9)
    return table(cells, cells.values())


BACKWARDS = slice(None, None, -1)
NO_BASE = {"joint_names": [], "points": []}
ROBOT_TRAJECTORY = {"joint_trajectory": trajectory(), "multi_dof_joint_trajectory": NO_BASE}
TIMED = [[time, *pose] for time, pose in zip(TIMES, Q, strict=True)]
STAMPED = [[*stamp, *pose] for stamp, pose in zip(STAMPS, Q, strict=True)]
EXPORTS = {
    "from_start.csv": table(["time_from_start", *NAMES], *TIMED),
    "numbered.csv": table(["time_from_start.sec", "time_from_start.nanosec", *NUMBERED], *STAMPED),
    "ros1.csv": table(["secs", "nsecs", *(f"{name}.position" for name in NAMES)], *STAMPED),
    "named.csv": table(
        ["t", *NUMBERED, *(f"joint_names[{index}]" for index in range(7))],
        *([row[0], *row[:0:-1], *NAMES[::-1]] for row in TIMED),
    ),
    "split.csv": table(["time_sec", "time_nanosec", *NAMES], *STAMPED),
    "bare.csv": table(*TIMED),
    "dashes.csv": table(["time", *NAMES], ["s", *"-" * 7], *TIMED),
    "flattened.csv": flattened(),
    "robot.yaml": echoed(ROBOT_TRAJECTORY),
    "repeated.txt": f"{echoed(trajectory(BACKWARDS, keys=('secs', 'nsecs')))}\n---" * 2,
    "display.YML": echoed({"model_id": "arm", "trajectory": [ROBOT_TRAJECTORY]}),
    "goal.json": json.dumps({"goal": {"trajectory": trajectory(BACKWARDS)}}),
    "upload": json.dumps(trajectory(), indent=2).replace("joint_names", "jointNames"),
    "poses.yaml": echoed([dict(zip(["time", *NAMES], row, strict=True)) for row in TIMED]),
}


@pytest.fixture(scope="module")
def robot():
    return load_robot("raptor")


@pytest.fixture(scope="module")
def read(robot, tmp_path_factory):
    folder = tmp_path_factory.mktemp("paths")

    def of(name, content):
        (folder / name).write_text(content if isinstance(content, str) else json.dumps(content))
        return read_path_file(folder / name, robot)

    return of


@pytest.mark.parametrize("name", EXPORTS)
def test_every_export_gives_the_same_path(read, name):
    source = read(name, EXPORTS[name])
    assert source.path.times.tolist() == TIMES
    assert source.path.q.tolist() == Q
    assert len(source.notes) == (name == "numbered.csv")


def test_a_workbook_is_a_path(robot, tmp_path):
    book = openpyxl.Workbook()
    for row in (["Sweep"], [], ["Time", *NAMES], *TIMED):
        book.active.append(row)
    book.save(tmp_path / "sweep.xlsx")
    assert read_path(tmp_path / "sweep.xlsx", robot).q.tolist() == Q


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("sweep.yaml", EXPORTS["robot.yaml"]),
        ("untimed.csv", table(NAMES, *Q)),
        ("one.csv", table(["time", *NAMES], [0, 0, *Q[0][1:]])),
        ("state.yaml", echoed({"name": NAMES, "position": [0, *Q[0][1:]]})),
    ],
)
def test_check_finds_the_post_whatever_the_form(tmp_path, name, content):
    scene = tmp_path / "post.toml"
    scene.write_text(
        'format = 1\n[[objects]]\nname = "post"\nshape = "Box"\n'
        "size = [0.12, 0.12, 0.6]\nposition = [1.1, 0, 0.5]\n"
    )
    (tmp_path / name).write_text(content)
    result = fieldrig("check", "raptor", tmp_path / name, "--scene", scene, "--json")
    verdict = json.loads(result.out)
    assert "post" in verdict["first_contact"]["pair"]
    assert verdict["limits"] == []
    assert any("were timed" in note for note in verdict["warnings"]) == (name == "untimed.csv")


def test_joints_that_are_left_out_stand_still(read, robot):
    arm = trajectory(slice(6))
    at_home = read("arm.json", arm)
    assert (at_home.path.q[:, 6] == robot.home[6]).all()
    assert "jaw at" in at_home.notes[0]
    start = {"joint_state": {"name": ["finger", "jaw"], "position": [1.0, 0.03]}}
    stated = read("arm.json", {"trajectory_start": start, "trajectory": [arm]})
    assert stated.path.q[:, 6].tolist() == [0.03, 0.03]
    followed = stated.to_follow(np.full(7, 0.02))
    assert followed.q.tolist() == [[*pose[:6], 0.02] for pose in Q]


def test_a_table_may_leave_out_the_jaw_but_no_joint_of_the_arm(read, robot):
    def table(names):
        return f"time,{','.join(names)}\n0{',0' * len(names)}\n"

    assert read("arm.csv", table(NAMES[:6])).left_out.tolist() == [False] * 6 + [True]
    with pytest.raises(InputError, match=f"no column {NAMES[0]}"):
        read("arm.csv", table(NAMES[1:]))


def test_a_joint_state_may_name_more_joints_than_the_robots(read):
    state = read("state.json", {"name": ["finger", *NAMES], "position": [9.0, *Q[0]]})
    assert state.path.q.tolist() == [Q[0], Q[0]]
    assert "finger" in state.notes[0]


def test_trajectories_that_meet_are_taken_in_turn(read):
    closing = trajectory(slice(6, 7), [Q[1], [0.01] * 7])
    path = read("pick.json", {"trajectory": [trajectory(slice(6)), closing]}).path
    assert path.times.tolist() == [0, 3.25, 6.5]
    assert path.q.tolist() == [*Q, [*Q[1][:6], 0.01]]


@settings(max_examples=15, deadline=None)
@given(st.integers(0, 1000), st.sampled_from([1.0, 0.01, 0.0]))
def test_untimed_waypoints_keep_to_half_of_the_limits(read, robot, seed, spread):
    poses = robot.home + spread * (robot.random_poses(4, seed) - robot.home)
    source = read("untimed.csv", table(NAMES, *poses.tolist()))
    times, q = source.to_follow(robot.home)
    speeds = np.diff(q, axis=0) / np.diff(times)[:, None]
    middles = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])
    changes = np.diff(speeds, axis=0, prepend=0, append=0) / np.diff(middles)[:, None]
    assert (abs(speeds) <= 0.501 * robot.max_speed).all()
    assert (abs(changes) <= 0.501 * robot.max_acceleration).all()
    assert source.path.q == pytest.approx(poses)
    assert source.path._replace(times=times, q=q).at(source.path.times) == pytest.approx(poses)


def test_a_trajectory_whose_times_are_all_zero_is_untimed(read):
    assert not read("zeros.json", trajectory(stamps=[(0, 0)] * 2)).is_timed


def test_what_is_not_used_is_named(read, robot, tmp_path):
    file = tmp_path / "extra.csv"
    file.write_text(table(["time", *NAMES, "grip"], *([*row, 1] for row in TIMED)))
    with warnings.catch_warnings(record=True, action="always") as caught:
        read_path(file, robot)
    assert [str(each.message) for each in caught] == [f"{file}: these columns are not used: 'grip'"]
    moving = json.dumps(trajectory()).replace('"effort": []', '"velocities": [1]')
    assert "not used: velocities" in read("moving.json", moving).notes[0]


MOVING_BASE = {"points": [{"transforms": [{"x": 1}], "time_from_start": 1}]}
REFUSED = [
    ("a.csv", EXPORTS["from_start.csv"].replace("elbow", "elbw"), "'elbw' meant to be 'elbow'"),
    ("a.csv", EXPORTS["from_start.csv"].replace("jaw", "gripper"), "no column jaw.*'gripper'"),
    ("a.csv", table(["Zeit", *NAMES], *TIMED), "no column time. If 'Zeit'"),
    ("a.csv", table(["duration", *NAMES], [2, *Q[0]], [2, *Q[1]]), "If 'duration'"),
    ("a.csv", table(["time", *NAMES], TIMED[0], ["", *Q[1]]), "row 3, column time: empty"),
    ("a.csv", table(*(row[:7] for row in TIMED)), "may be the time or shoulder_azimuth"),
    ("a.csv", table(["time", *NUMBERED[:6]], *(row[:7] for row in TIMED)), "which joints"),
    ("a.csv", flattened() + "1,base,elbow,0.1,0\n", "row 3: this message has other fields"),
    ("a.json", json.dumps(trajectory()).replace("elbow", "elbw"), "Did you mean 'elbow'"),
    ("a.json", trajectory(keys=("sec", "msec")), "point 1: a time has sec and nanosec"),
    ("a.json", trajectory(q=[Q[0], Q[1][:6]]), "point 2: it has 6 positions, for 7"),
    ("a.json", trajectory(q=[Q[0], [float("nan")] * 7]), "point 2: 'NaN' is not a number"),
    ("a.json", trajectory(q=[Q[0], [45.0] * 7]), "point 2.*degrees, convert"),
    ("a.json", trajectory(stamps=STAMPS[::-1]), "point 2: the time does not increase"),
    ("a.json", [trajectory(), trajectory(BACKWARDS)], "not one path"),
    ("a.json", {"joint_trajectory": trajectory(), "multi": MOVING_BASE}, "moves the base"),
    ("a.yaml", echoed(trajectory()) + "\n  - '...'", "--full-length"),
    ("a.yaml", "", "no path is in it"),
]


@pytest.mark.parametrize(("name", "content", "cause"), REFUSED, ids=[row[2] for row in REFUSED])
def test_what_is_wrong_or_ambiguous_is_refused(read, name, content, cause):
    with pytest.raises(InputError, match=rf"{name}.*{cause}"):
        read(name, content)


KEYS = st.sampled_from(["joint_names", "points", "positions", "time", "sec", "name", "position"])
VALUES = st.recursive(
    st.sampled_from(["elbow", "jaw", 0, 0.01, 1, None, True]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS | st.just("jaw"), inner),
    max_leaves=8,
)


@given(VALUES | st.fixed_dictionaries({"joint_names": st.just(["jaw"]), "points": VALUES}))
def test_any_document_gives_a_path_or_a_message(read, document):
    try:
        path = read("any.json", json.dumps(document)).path
    except InputError:
        return
    assert np.isfinite(path.q).all()
    assert (np.diff(path.times) > 0).all()


def test_run_times_waypoints_and_keeps_the_other_joints_still(bravo, tmp_path):
    file = tmp_path / "nod.YAML"
    joint = bravo.joint_names[0]
    file.write_text(f"- {joint}: {bravo.home[0]}\n- {joint}: {bravo.home[0] + 0.1}\n")
    with warnings.catch_warnings(action="default"):
        result = fieldrig("run", file, "--robot", "bravo7", "--json")
    assert result.json["arrived"]
    assert "leaves out some joints" in result.err
    assert "were timed" in result.json["warnings"][1]
