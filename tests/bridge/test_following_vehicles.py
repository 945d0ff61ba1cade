"""Recordings, the mirror and the console with a floating base."""

import csv
import json
from contextlib import closing
from types import SimpleNamespace
from unittest.mock import MagicMock

import numpy as np
import pytest
from rosbags.typesys import Stores, get_typestore

from fieldrig.app.commands.log_files import open_recording
from fieldrig.app.console.opening import open_console
from fieldrig.app.console.panels.replay import ReplayPanel
from fieldrig.app.console.sights import Snapshot
from fieldrig.app.reports.mirror_text import pose_lines, summary, vehicle_lines
from fieldrig.bridge import Recorder, emulate
from fieldrig.bridge.catalogue import emulator_url
from fieldrig.bridge.lockstep import Lockstep
from fieldrig.bridge.mirror import Mirror
from fieldrig.bridge.protocols import _connect
from fieldrig.bridge.recording.mcap_logs import mcap_messages
from fieldrig.bridge.recording.recorded_paths import jointless_log
from fieldrig.bridge.recording.vehicle_reading import read_vehicle_recording
from fieldrig.twin import BaseState, RefusedError, Twin, Water, Workcell
from support import fieldrig, scene_file

ROBOTS = ["bluerov2", "bluerov2_alpha5"]
THRUST = (0.4, 0.0, 0.0, 0.0, 0.0, 0.12)
STEPS = 50


def record(robot, file):
    """Record two episodes that start either side of the origin. Return the second's last base."""
    twin = Twin(robot, Water())
    with Recorder(file, twin.robot).follow(twin):
        for side in (-2, 2):
            twin.reset(base=BaseState((0, side, -3)))
            for _ in range(STEPS):
                twin.step(twin.robot.home, thrust=THRUST)
    return twin.base_state()


@pytest.fixture(scope="module", params=ROBOTS)
def recorded(request, tmp_path_factory):
    file = tmp_path_factory.mktemp("recording") / "dive.mcap"
    return request.param, file, record(request.param, file)


def test_the_base_is_recorded_as_ros_defines_odometry(recorded):
    _, file, last = recorded
    ros = get_typestore(Stores.LATEST)
    newest = {kind.topic: (data, kind.type) for kind, _, data in mcap_messages(file)}
    odometry = ros.deserialize_cdr(*newest["/odom"])
    assert odometry.pose.pose.position.y == last.position[1]
    assert odometry.pose.pose.orientation.w == last.quaternion[0]
    assert odometry.pose.pose.orientation.z == last.quaternion[3]
    assert odometry.twist.twist.linear.x == last.velocity[0]
    assert ros.deserialize_cdr(*newest["/thrust"]).twist.angular.z == THRUST[5]


def test_convert_writes_the_base_and_the_thrust(recorded, tmp_path):
    _, file, last = recorded
    assert fieldrig("convert", file, "--out", tmp_path / "dive.csv")[0] == 0
    rows = list(csv.DictReader((tmp_path / "dive.csv").read_text(encoding="utf-8").splitlines()))
    assert len(rows) == 2 * STEPS + 3
    assert float(rows[-1]["x (m)"]) == pytest.approx(last.position[0])
    assert float(rows[-1]["r (rad/s)"]) == pytest.approx(last.spin[2])
    assert float(rows[1]["thrust_surge"]) == THRUST[0]
    resets = [number for number, row in enumerate(rows) if row["event"].startswith("reset")]
    assert resets == [0, 1, STEPS + 2]


def test_a_recording_that_is_cut_short_is_read(recorded, tmp_path):
    _, file, _ = recorded
    (tmp_path / "cut.mcap").write_bytes(file.read_bytes()[:-200])
    assert "cut short" in read_vehicle_recording(tmp_path / "cut.mcap").notes[0]


def test_check_sweeps_each_episode_but_not_the_jump_between(recorded, tmp_path):
    robot, file, last = recorded
    for place, status in (((0, 0, -3), 0), (last.position.tolist(), 1)):
        scene = scene_file(tmp_path, ball={"shape": "sphere", "radius": 0.05, "position": place})
        found = fieldrig("check", robot, file, "--scene", scene, "--json")
        assert (found[0], json.loads(found[1])["doubts"]) == (status, [])


def test_check_refuses_the_recording_of_another_vehicle(recorded):
    robot, file, _ = recorded
    [other] = set(ROBOTS) - {robot}
    status, _, err = fieldrig("check", other, file)
    assert (status, "joints differ" in err) == (2, True)


def test_replay_moves_the_base_and_the_view_follows(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    last = record("bluerov2", tmp_path / "dive.mcap")
    cell = Workcell("bluerov2")
    recording = open_recording(tmp_path / "dive.mcap", cell.robot)
    with open_console(cell, log=jointless_log(recording), recording=recording) as console:
        camera = SimpleNamespace(position=np.array([0.0, -2, 0]), look_at=np.zeros(3))
        monkeypatch.setattr(console.server, "get_clients", lambda: {0: MagicMock(camera=camera)})
        console.panel(ReplayPanel)._playback.seek(np.inf)
        console.tick(0.0)
        console.tick(0.0)
        assert console.hint_text == ""
        assert console.sight.poses[1, :3] == pytest.approx(last.position)
        assert np.linalg.norm(camera.look_at - last.position) < 0.21
        assert camera.position - camera.look_at == pytest.approx([0, -2, 0])


def test_the_console_checks_nothing_from_an_unknown_place(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    cell = Workcell("bluerov2_alpha5", "jacket")
    with open_console(cell) as console:
        console.show(Snapshot(cell.robot.home, base=np.array([np.nan, np.nan, -3, 1, 0, 0, 0])))
        console.tick(0.0)
        assert console.hint_text == ""
        assert console.sight.poses[1, :3] == pytest.approx([0, 0, -3])
        [tether] = console.sight.markers
        assert tether.points[-1] == pytest.approx([-0.23, 0, -3], abs=0.1)
        assert tether.points[:, 2].max() == 0  # It floats, as far as the surface.
        with pytest.raises(RefusedError, match="position is not known"):
            _ = console.cell_here


@pytest.fixture(params=ROBOTS)
def mirrored(request):
    cell = Workcell(request.param)
    with (
        closing(emulate(cell.robot, emulator_url(cell.robot, free=True))) as emulator,
        _connect(cell, emulator.url, False, 0.05, Lockstep(emulator)) as machine,
    ):
        yield cell, emulator, Mirror(machine)


def drive(mirror, seconds):
    for _ in range(round(seconds / mirror.dt)):
        mirror.machine.step(mirror.robot.home, thrust=(0.2, 0, 0, 0, 0, 0))
    return [finding.message for finding in mirror.seen.warnings if "vehicle" in finding.message]


def test_the_mirror_tells_a_sound_vehicle_from_one_that_has_lost_a_thruster(mirrored):
    cell, emulator, mirror = mirrored
    mirror.machine.arm()
    assert drive(mirror, 4.2) == []
    assert mirror.seen.base_stray.distance < 0.3
    found = summary(mirror, cell)
    assert found["depth_m"] == pytest.approx(-emulator.twin.base_state().position[2], abs=0.05)
    assert "Thrust (0.20, 0.00" in vehicle_lines(mirror)[1]
    assert pose_lines(found)
    emulator.twin.thrusters.vary(scale=[0, 1, 1, 1, 1, 1, 1, 1])
    assert "strays" in drive(mirror, 6.2)[0]


def test_stop_gives_neutral_thrust_and_the_mirror_records_it(mirrored, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    cell, emulator, mirror = mirrored
    with Recorder(tmp_path / "dive.mcap", cell.robot) as recorder:
        mirror.observers.append(recorder)
        with open_console(cell, mirror=mirror, following="a run") as console:
            mirror.machine.arm()
            drive(mirror, 0.5)
            console.tick(0.3)
            assert console.hint_text == ""
            assert emulator.twin.thrusters.outputs.any()
            assert console.server.on_stop().effective
            for _ in range(6):
                mirror.update()
    assert not emulator.twin.thrusters.outputs.any()
    recording = read_vehicle_recording(tmp_path / "dive.mcap")
    assert np.nanmax(recording.thrust[:, 0]) == pytest.approx(0.2)
    assert not recording.thrust[-1].any()
    assert recording.position[-1, 2] == mirror.seen.base.position[2]
