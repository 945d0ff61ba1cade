"""Feetech servos, judged by the maker's SDK."""

import time

import pytest
import scservo_sdk as sdk
from hypothesis import given, settings
from hypothesis import strategies as st

from fieldrig.bridge.feetech import registers
from fieldrig.bridge.feetech.frames import DIALECT
from servo_bench import ServoBench, servo_head
from support import emulator_process

PATIENCE = 30  # s


class Recorder(sdk.PortHandler):
    def clearPort(self):
        pass

    def writePort(self, packet):
        self.frame = bytes(packet)
        return len(packet)


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.dictionaries(st.integers(0, 252), st.integers(-32767, 32767), min_size=1, max_size=6))
def test_any_sync_write_is_framed_as_by_the_sdk(goals):
    port = Recorder("")
    writer = sdk.GroupSyncWrite(port, sdk.PacketHandler(0), 42, 2)
    for device, goal in goals.items():
        word = sdk.SCS_TOSCS(goal, 15)
        assert registers.from_word(word) == goal
        writer.addParam(device, [sdk.SCS_LOBYTE(word), sdk.SCS_HIBYTE(word)])
    writer.txPacket()
    words = {device: registers.to_word(goal) for device, goal in goals.items()}
    assert DIALECT.encode(DIALECT.sync_write(registers.GOAL_POSITION, words)) == port.frame


def test_with_no_watchdog_a_dead_client_leaves_the_servos_at_their_last_goals(tmp_path):
    with ServoBench(servo_head(tmp_path, "feetech")) as bench:
        plant = bench.moving()
        assert plant.client.watchdog is None
        plant.clock.keep_calling(lambda: True)
        goals = [servo[registers.GOAL_POSITION] for servo in bench.servos]
        bench.wait(2.0)
        assert [servo.count for servo in bench.servos] == pytest.approx(goals, abs=2)
        assert all(servo.has_torque for servo in bench.servos)


class PatientPort(sdk.PortHandler):
    def setPacketTimeout(self, packet_length):
        self.setPacketTimeoutMillis(PATIENCE * 1000)


def test_the_makers_sdk_drives_the_emulator(tmp_path):
    with emulator_process(servo_head(tmp_path, "feetech")) as ready:
        port = PatientPort(ready["port"])
        assert port.openPort()
        servos = sdk.PacketHandler(0)
        assert servos.ping(port, 1) == (777, sdk.COMM_SUCCESS, 0)
        for device in (1, 2):
            assert servos.write1ByteTxRx(port, device, 40, 1) == (sdk.COMM_SUCCESS, 0)
        assert servos.write2ByteTxRx(port, 1, 42, 2100) == (sdk.COMM_SUCCESS, 0)
        assert servos.read2ByteTxRx(port, 1, 42) == (2100, sdk.COMM_SUCCESS, 0)

        goals = {1: 2200, 2: 1900}
        writer = sdk.GroupSyncWrite(port, servos, 42, 2)
        reader = sdk.GroupSyncRead(port, servos, 56, 2)
        for device, goal in goals.items():
            writer.addParam(device, list(goal.to_bytes(2, "little")))
            reader.addParam(device)
        assert writer.txPacket() == sdk.COMM_SUCCESS
        deadline = time.monotonic() + PATIENCE
        found = {}
        while found != pytest.approx(goals, abs=3) and time.monotonic() < deadline:
            time.sleep(0.05)
            assert reader.txRxPacket() == sdk.COMM_SUCCESS
            found = {device: reader.getData(device, 56, 2) for device in goals}
        port.closePort()
    assert found == pytest.approx(goals, abs=3)
