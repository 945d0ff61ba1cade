"""ROS logs, written by rosbags or as the ROS tools lay them out."""

import csv
import gzip
import shutil

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from fieldrig.bridge.recording.choices import Choices
from fieldrig.bridge.recording.reading import read_log
from fieldrig.twin import InputError, load_robot
from support import fieldrig

EPOCH = 1_700_000_000 * 10**9
STEP = 20_000_000
ROWS = np.arange(12)
JOINTS = ["elbow", "wrist_yaw"]
STATE = "sensor_msgs/msg/JointState"
CONTROLLER = "control_msgs/msg/JointTrajectoryControllerState"


@pytest.fixture(scope="module")
def robot():
    return load_robot("raptor")


@pytest.fixture(scope="module")
def stores():
    return {1: get_typestore(Stores.ROS1_NOETIC), 2: get_typestore(Stores.LATEST)}


def said(topic, positions, stamp=0, received=0):
    """A message for each row. Times are ns, as an offset or a function of the row."""

    def at(time, row):
        return time(row) if callable(time) else EPOCH + row * STEP + time

    return [(topic, at(stamp, n), at(received, n), positions(n)) for n in ROWS.tolist()]


def both(row):
    """Both joints, in an order that changes."""
    pairs = [("elbow", 1 + row / 100), ("wrist_yaw", -row / 100)]
    return dict(pairs[:: 1 if row % 2 else -1])


def header(store, stamp):
    time = store.types["builtin_interfaces/msg/Time"](*divmod(stamp, 10**9))
    kind = store.types["std_msgs/msg/Header"]
    return kind(0, time, "") if "seq" in kind.__dataclass_fields__ else kind(time, "")


def write(stores, path, messages, storage="MCAP", compression=None):
    is_first = path.suffix == ".bag"
    store = stores[1 if is_first else 2]
    if is_first:
        bag = rosbag1.Writer(path)
        if compression:
            bag.set_compression(rosbag1.Writer.CompressionFormat[compression])
    else:
        bag = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
        if compression:
            bag.set_compression(
                rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD
            )
    serialize = store.serialize_ros1 if is_first else store.serialize_cdr
    with bag:
        topics = dict.fromkeys(topic for topic, *_ in messages)
        links = {topic: bag.add_connection(topic, STATE, typestore=store) for topic in topics}
        for topic, stamp, received, joints in sorted(messages, key=lambda message: message[2]):
            lists = [list(joints), np.array([*joints.values()], float), np.zeros(0), np.zeros(0)]
            message = store.types[STATE](header(store, stamp), *lists)
            bag.write(links[topic], received, serialize(message, STATE))
    return path


def samples(log, joint):
    column = log.position[:, log.joints.index(joint)]
    return np.array([log.times, column])[:, np.isfinite(column)]


def assert_both(log):
    assert samples(log, "elbow") == pytest.approx(np.array([ROWS / 50, 1 + ROWS / 100]))
    assert samples(log, "wrist_yaw") == pytest.approx(np.array([ROWS / 50, -ROWS / 100]))


@pytest.mark.parametrize(
    ("name", "storage", "compression", "opened"),
    [
        ("a.bag", "", None, ""),
        ("a.bag", "", "BZ2", ""),
        ("a.bag", "", "LZ4", ""),
        ("a", "MCAP", None, ""),
        ("a", "MCAP", "STORAGE", "a.mcap"),
        ("a", "MCAP", "FILE", "a.mcap.zstd"),
        ("a", "SQLITE3", None, "metadata.yaml"),
        ("a", "SQLITE3", "FILE", ""),
        ("a", "SQLITE3", "FILE", "a.db3.zstd"),
        ("a", "SQLITE3", "MESSAGE", "a.db3"),
    ],
)
def test_each_kind_of_bag_is_read_by_its_header_stamps(
    stores, robot, tmp_path, name, storage, compression, opened
):
    burst = said("/joint_states", both, received=lambda row: EPOCH + 10**9 + 50_000 * row)
    bag = write(stores, tmp_path / name, burst, storage, compression)
    assert_both(read_log(bag / opened, robot, {}))


def test_a_folder_of_split_bags_is_one_log(stores, robot, tmp_path):
    for part, message in enumerate(said("/joint_states", both)):
        write(stores, tmp_path / f"run_{part}.bag", [message])
    assert_both(read_log(tmp_path, robot, {}))


def test_a_bag_whose_recorder_died_is_read_or_refused_by_name(stores, robot, tmp_path):
    bag = write(stores, tmp_path / "a", said("/joint_states", both))
    (bag / "metadata.yaml").unlink()
    (bag / "a.mcap").write_bytes((bag / "a.mcap").read_bytes()[:-200])
    log = read_log(bag, robot, {})
    assert_both(log)
    assert "cut short" in log.notes[0]
    old = write(stores, tmp_path / "b.bag", said("/joint_states", both))
    old.write_bytes(old.read_bytes()[:5000])
    with pytest.raises(InputError, match=r"b\.bag: cannot be read as a bag"):
        read_log(old, robot, {})


@pytest.mark.parametrize("stamp", [0, 5 * 10**9])
def test_stamps_that_are_zero_or_stuck_give_way_to_the_time_of_arrival(
    stores, robot, tmp_path, stamp
):
    bag = write(stores, tmp_path / "a", said("/joint_states", both, stamp=lambda row: stamp))
    log = read_log(bag, robot, {})
    assert_both(log)
    assert any("12 messages of /joint_states" in note for note in log.notes)


def test_a_simulations_first_stamp_may_be_zero(stores, robot, tmp_path):
    times = {"stamp": lambda row: row * STEP, "received": lambda row: 10**9 + row}
    log = read_log(write(stores, tmp_path / "a", said("/joint_states", both, **times)), robot, {})
    assert_both(log)


def test_unstamped_commands_are_put_on_the_simulations_clock(stores, robot, tmp_path):
    states = said("/joint_states", both, stamp=lambda row: 10**9 + row * STEP)
    orders = said("/arm/cmd", lambda row: {"elbow": row}, stamp=lambda row: 0, received=-(10**6))
    log = read_log(write(stores, tmp_path / "a", orders + states), robot, {})
    assert_both(log)
    assert log.commands.times == pytest.approx(ROWS / 50 - 0.001)
    assert log.commands.values[:, 2].tolist() == ROWS.tolist()


@pytest.mark.parametrize("second", ["/joint_states", "/wrist/joint_states"])
def test_joints_split_among_publishers_keep_every_sample(stores, robot, tmp_path, second):
    elbow = said("/joint_states", lambda row: {"elbow": 1 + row / 100})
    late = said(second, lambda row: {"wrist_yaw": -row / 100, "wheel": 0}, received=3 * STEP)
    log = read_log(write(stores, tmp_path / "a", elbow + late), robot, {})
    assert_both(log)
    assert len(log.times) == len(ROWS)
    assert any("not used: 'wheel'" in note for note in log.notes)


def test_equal_topics_must_be_chosen_between_and_commands_follow(stores, robot, tmp_path):
    messages = said("/left/joint_states", both) + said("/left/cmd", lambda row: {"elbow": 1})
    for topic in ("/right/joint_states", "/right/cmd"):
        messages += said(topic, lambda row: {"elbow": 2})
    bag = write(stores, tmp_path / "a", messages)
    with pytest.raises(InputError, match=r"/left/joint_states.*/right/joint_states.*--topic"):
        read_log(bag, robot, {})
    log = read_log(bag, robot, {}, Choices(topics=["left/joint_states"]))
    assert_both(log)
    assert set(log.commands.values[:, 2]) == {1}
    result = fieldrig("convert", bag, "--topic", "/lef/joint_states", "--out", tmp_path / "a.csv")
    assert "Did you mean '/left/joint_states'" in result.err


def test_convert_keeps_commands_that_come_faster_than_the_state(stores, tmp_path):
    fast = {"stamp": lambda row: EPOCH + row * STEP // 4, "received": -STEP}
    messages = said("/joint_commands", lambda row: {"elbow": row}, **fast)
    bag = write(stores, tmp_path / "a", messages + said("/joint_states", both))
    assert fieldrig("convert", bag, "--out", tmp_path / "a.csv").status == 0
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert {float(row["elbow_target"]) for row in rows} == set(ROWS)
    assert [float(row["elbow"]) for row in rows if row["elbow"]] == pytest.approx(1 + ROWS / 100)


def test_controllers_give_state_and_commands(robot, tmp_path):
    store = get_typestore(Stores.LATEST)
    point = "trajectory_msgs/JointTrajectoryPoint"
    fields = f"std_msgs/Header header\nstring[] joint_names\n{point} reference\n{point} feedback"
    store.register(get_types_from_msg(fields, CONTROLLER))
    number = "std_msgs/msg/Float64"

    def at(positions):
        zero = store.types["builtin_interfaces/msg/Duration"](0, 0)
        kind = store.types["trajectory_msgs/msg/JointTrajectoryPoint"]
        return kind(np.array(positions, float), *[np.zeros(0)] * 3, zero)

    with rosbag2.Writer(tmp_path / "a", version=9) as bag:
        arm = bag.add_connection("/arm/controller_state", CONTROLLER, typestore=store)
        other = bag.add_connection("/elbow_velocity_controller/command", number, typestore=store)
        for _, stamp, _, joints in said("", both):
            lists = [list(joints), at([0.5, 0.5]), at([*joints.values()])]
            message = store.types[CONTROLLER](header(store, stamp), *lists)
            bag.write(arm, stamp, store.serialize_cdr(message, CONTROLLER))
            bag.write(other, stamp, store.serialize_cdr(store.types[number](0.25), number))
    log = read_log(tmp_path / "a", robot, {})
    assert_both(log)
    assert (log.commands.values[-1, 2], log.commands.modes[-1, 2]) == (0.5, 0)
    log = read_log(tmp_path / "a", robot, {}, Choices(commands=[other.topic]))
    assert (log.commands.values[-1, 2], log.commands.modes[-1, 2]) == (0.25, 1)


def rostopic():
    yield (
        "%time,field.header.seq,field.header.stamp,field.header.frame_id,"
        "field.name0,field.name1,field.position0,field.position1,field.effort0,field.effort1"
    )
    for row, (_, stamp, _, joints) in enumerate(said("", both)):
        for part in [joints] if row < 6 else [dict([pair]) for pair in joints.items()]:
            cells = [EPOCH + row, row, stamp, "", *part, *part.values(), *[7] * len(part)]
            yield ",".join(map(str, cells))


def ros2_echo():
    for _, stamp, _, joints in said("", both):
        cells = [*divmod(stamp, 10**9), "base", *joints, *joints.values(), "", 7, 7]
        yield ",".join(map(str, cells))


def test_an_echo_with_an_emptied_cell_does_not_shift_its_lists(robot, tmp_path):
    (tmp_path / "a.csv").write_text("\n".join(ros2_echo()).replace(",1.03,", ",,"))
    log = read_log(tmp_path / "a.csv", robot, {})
    assert (len(log.times), np.isnan(log.state[1]).all()) == (11, True)
    assert "row 4" in log.notes[0]


def plotjuggler():
    series = [f"/joint_states/{name}/{part}" for part in ("position", "effort") for name in JOINTS]
    yield ",".join(["__time", "/joint_states/header/stamp", *series, "/cmd/elbow", "/imu/x"])
    for row, (_, stamp, _, joints) in enumerate(said("", both)):
        yield f"{1.7e9 + row / 1000},{stamp / 1e9},{joints['elbow']},{joints['wrist_yaw']},7,7,,"
        yield f"{1.7e9 + row / 1000 + 0.0005},,,,,,{row},9.8"


def test_a_mapped_column_may_have_empty_cells_but_must_be_there(robot, tmp_path):
    file = tmp_path / "a.csv"
    file.write_text("\n".join(plotjuggler()))
    mapping = {"jaw": "/joint_states/elbow/position", "jaw_target": "/cmd/elbow"}
    assert samples(read_log(file, robot, mapping), "jaw")[1] == pytest.approx(1 + ROWS / 100)
    with pytest.raises(InputError, match="Did you mean '/cmd/elbow'"):
        read_log(file, robot, mapping | {"jaw_target": "/cmd/elbw"})


@pytest.mark.parametrize("lines", [rostopic, ros2_echo, plotjuggler])
def test_the_tables_of_ros_tools_are_read(robot, tmp_path, lines):
    file = tmp_path / "a.csv"
    file.write_text("\n".join(lines()))
    with file.open("rb") as plain, gzip.open(tmp_path / "a.csv.gz", "wb") as packed:
        shutil.copyfileobj(plain, packed)
    for log in (read_log(file, robot, {}), read_log(tmp_path / "a.csv.gz", None, {})):
        assert_both(log)
        assert np.isnan(log.state[1]).all()
        assert set(log.state[2, :, log.joints.index("elbow")]) == {7}
    if lines is plotjuggler:
        assert log.commands.values[:, 0].tolist() == ROWS.tolist()
        assert any("'/imu/x'" in note for note in log.notes)
