"""Dynamixel servos, judged by the e-Manual's frames and by ROBOTIS's own SDK."""

import time

import dynamixel_sdk as sdk
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fieldrig.bridge.dynamixel import registers
from fieldrig.bridge.dynamixel.frames import DIALECT, RANGE_ERROR
from fieldrig.bridge.servobus.packets import SYNC_WRITE, Reply
from fieldrig.twin import HardwareError
from servo_bench import ServoBench, servo_head
from support import emulator_process

PATIENCE = 30  # s


@pytest.fixture
def bench(tmp_path):
    with ServoBench(servo_head(tmp_path, "dynamixel", tilt_keys="effort_scale = 0.005")) as bench:
        yield bench


def test_the_frames_of_the_manual():
    goal = DIALECT.write(registers.GOAL_POSITION, 1, 512)
    read = DIALECT.read(registers.PRESENT_POSITION, [1])
    reply = DIALECT.decode(bytes.fromhex("FF FF FD 00 01 08 00 55 00 A6 00 00 00 8C C0"))
    assert DIALECT.encode(goal) == bytes.fromhex("FF FF FD 00 01 09 00 03 74 00 00 02 00 00 CA 89")
    assert DIALECT.encode(read) == bytes.fromhex("FF FF FD 00 01 07 00 02 84 00 04 00 1D 15")
    assert DIALECT.reply_in(reply) == Reply(1, 0, (166).to_bytes(4, "little"))


def test_the_client_sends_the_frames_that_the_sdk_does(bench):
    bench.connect(arm=True)
    assert bytes.fromhex("FF FF FD 00 01 06 00 03 40 00 01 DB 66") in bench.line
    assert bytes.fromhex("FF FF FD 00 FE 09 00 82 7E 00 0A 00 01 02 38 92") in bench.line


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.integers(-(2**31), 2**31 - 1) | st.sampled_from([0xFDFFFF, -0x2000100, -0x2020001]))
def test_any_goal_is_stuffed_and_summed_as_by_the_sdk(goal):
    # The SDK's own write throws away what its addStuffing returns, so its parts are called.
    handler = sdk.PacketHandler(2.0)
    start = bytes.fromhex("FF FF FD 00 07 09 00 03 74 00")
    stuffed = handler.addStuffing([*start, *goal.to_bytes(4, "little", signed=True), 0, 0])[:-2]
    frame = bytes(stuffed) + handler.updateCRC(0, stuffed, len(stuffed)).to_bytes(2, "little")
    packet = DIALECT.write(registers.GOAL_POSITION, 7, goal)
    assert DIALECT.encode(packet) == frame
    assert DIALECT.decode(frame) == packet


def test_the_watchdog_stops_a_servo_and_locks_its_goal(bench):
    plant = bench.moving()
    assert [servo[registers.BUS_WATCHDOG] for servo in bench.servos] == [25, 25]
    plant.clock.keep_calling(lambda: True)  # as if the controller had died
    bench.wait(0.7)
    servo = bench.servos[0]
    assert servo[registers.BUS_WATCHDOG] == -1
    assert servo.has_torque
    assert servo.write(116, bytes(4)).error == RANGE_ERROR


def test_a_hardware_error_does_not_wait_for_its_servos_turn(tmp_path):
    with ServoBench(servo_head(tmp_path, "dynamixel")) as bench:
        plant = bench.connect(arm=True, dt=0.005)
        for joint in ("pan", "tilt"):
            bench.emulator.set_fault(joint, 0x01)
        with pytest.raises(HardwareError, match="input voltage"):
            plant.read()
        assert set(plant.client.flags) == {"pan", "tilt"}


def test_a_reading_that_folds_is_read_again(bench, monkeypatch):
    with monkeypatch.context() as patch:  # as if it had been switched on a turn away
        patch.setattr(bench.firmware, "own_position", lambda drive: 5000)
        bench.servos[0].fold()
    bench.emulator.twin.reset([0.5, 0.0])
    plant = bench.connect()
    assert plant.read().position[0] == pytest.approx(0.5 - 6.283, abs=0.01)
    plant.arm()
    bench.wait(0.5)
    assert plant.read().position == pytest.approx([0.5, 0.0], abs=0.01)
    assert bench.truth == pytest.approx([0.5, 0.0], abs=0.01)


@pytest.mark.filterwarnings("ignore:.*Commands stay within both")
def test_a_fold_that_would_falsify_the_reading_is_refused(tmp_path):
    folder = servo_head(tmp_path, "dynamixel")
    manifest = folder / "robot.toml"
    manifest.write_text(manifest.read_text().replace("offset = -3.14159", "offset = -0.14159"))
    with ServoBench(folder) as bench:
        bench.emulator.twin.reset([-0.5, 0.0])
        with pytest.raises(HardwareError, match="would change its reading by a turn"):
            bench.connect(arm=True)
        assert not any(packet.code == SYNC_WRITE for packet in bench.heard)


def test_effort_has_the_joints_sign(bench):
    plant = bench.connect(arm=True)
    bench.wait(0.5)
    assert plant.client.senses.effort.tolist() == [False, True]
    assert plant.read().effort[1] == pytest.approx(-0.4 * 9.81 * 0.1, abs=0.05)


class PatientPort(sdk.PortHandler):
    def setPacketTimeout(self, packet_length):
        self.setPacketTimeoutMillis(PATIENCE * 1000)


def test_the_makers_sdk_drives_the_emulator(tmp_path):
    with emulator_process(servo_head(tmp_path, "dynamixel")) as ready:
        port = PatientPort(ready["port"])
        assert port.openPort()
        servos = sdk.PacketHandler(2.0)
        assert servos.ping(port, 1) == (1020, sdk.COMM_SUCCESS, 0)
        for device in (1, 2):
            assert servos.write1ByteTxRx(port, device, 11, 3) == (sdk.COMM_SUCCESS, 0)
            assert servos.write1ByteTxRx(port, device, 64, 1) == (sdk.COMM_SUCCESS, 0)
        assert servos.write1ByteTxRx(port, 1, 11, 1)[1] == sdk.ERRNUM_ACCESS
        assert servos.write4ByteTxRx(port, 1, 116, 5000)[1] == sdk.ERRNUM_DATA_LIMIT
        assert servos.write4ByteTxRx(port, 1, 116, 2100) == (sdk.COMM_SUCCESS, 0)
        assert servos.read4ByteTxRx(port, 1, 116) == (2100, sdk.COMM_SUCCESS, 0)

        goals = {1: 2200, 2: 1900}
        writer = sdk.GroupSyncWrite(port, servos, 116, 4)
        reader = sdk.GroupSyncRead(port, servos, 132, 4)
        for device, goal in goals.items():
            writer.addParam(device, list(goal.to_bytes(4, "little")))
            reader.addParam(device)
        assert writer.txPacket() == sdk.COMM_SUCCESS
        deadline = time.monotonic() + PATIENCE
        found = {}
        while found != pytest.approx(goals, abs=3) and time.monotonic() < deadline:
            time.sleep(0.05)
            assert reader.txRxPacket() == sdk.COMM_SUCCESS
            found = {device: reader.getData(device, 132, 4) for device in goals}
        port.closePort()
    assert found == pytest.approx(goals, abs=3)
