"""The emulated ArduSub, as pymavlink finds it."""

import contextlib
import math
import socket
import time

import numpy as np
import pytest
from pymavlink import mavutil
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from fieldrig.bridge import emulate
from fieldrig.twin import BaseState, InputError
from support import emulator_process

ACCEPTED, DENIED, UNSUPPORTED, FAILED = 0, 2, 3, 4
STABILIZE, ACRO, DEPTH_HOLD, SURFACE, MANUAL = 0, 1, 2, 9, 19
DIRECTIONS = np.array([-1, -1, 1, 1, -1, 1, 1, -1])
# ArduSub's table for its frame VECTORED_6DOF, by channel: pitch, roll, up, yaw, forward, right.
MIXES = [
    [0, 0, 0, 0, -1, -1, 1, 1],
    [0, 0, 0, 0, 1, -1, 1, -1],
    [0, 0, 0, 0, -1, -1, -1, -1],
    [1, -1, -1, 1, 0, 0, 0, 0],
    [-1, -1, 1, 1, 0, 0, 0, 0],
    [1, -1, 1, -1, 0, 0, 0, 0],
]


class Station:
    """A ground station that uses pymavlink's codec, and makes the emulator's time pass."""

    def __init__(self, emulator, port):
        self.emulator = emulator
        self.socket = port
        self.mav = mavlink.MAVLink(self, 255, 190)
        self.heard = []
        self.wait(0.05)

    def write(self, data):
        self.socket.sendto(data, self.vehicle)
        assert self.emulator.serve(5)

    def wait(self, seconds, sending=lambda: None):
        self.heard = []
        for tick in range(round(seconds * 100)):
            if tick % 10 == 0:
                sending()
            self.emulator.advance()
            with contextlib.suppress(BlockingIOError):
                while True:
                    data, self.vehicle = self.socket.recvfrom(999)
                    self.heard += self.mav.parse_buffer(data)

    def all(self, kind):
        return [message for message in self.heard if message.get_type() == kind]

    def command(self, number, *arguments):
        self.mav.command_long_send(1, 0, number, 0, *arguments, *[0] * (7 - len(arguments)))
        self.wait(0.02)
        [ack] = self.all("COMMAND_ACK")
        assert ack.command == number
        return ack.result

    def ask(self, kind):
        assert self.command(512, getattr(mavlink, f"MAVLINK_MSG_ID_{kind}")) == ACCEPTED
        return self.all(kind)[-1]

    def sticks(self, x=0, y=0, z=500, r=0, buttons=0, target=1):
        self.mav.manual_control_send(target, x, y, z, r, buttons)

    def override(self, *pulses):
        self.mav.rc_channels_override_send(1, 1, *pulses, *[65535] * (8 - len(pulses)))

    def beat(self):
        self.mav.heartbeat_send(6, 8, 0, 0, 4)

    def set(self, name, value):
        self.mav.param_set_send(1, 1, name.encode(), value, 9)
        self.wait(0.02)
        return [message.param_value for message in self.all("PARAM_VALUE")]

    def motors(self):
        self.wait(0.01)
        outputs = self.ask("SERVO_OUTPUT_RAW")
        return [getattr(outputs, f"servo{n}_raw") for n in range(1, 9)]

    def texts(self):
        return [message.text for message in self.all("STATUSTEXT")]

    @property
    def armed(self):
        return bool(self.ask("HEARTBEAT").base_mode & 128)

    @property
    def height(self):
        return self.emulator.twin.base_state().position[2]


@pytest.fixture
def topside():
    with socket.socket(type=socket.SOCK_DGRAM) as port:
        port.bind(("127.0.0.1", 0))
        port.setblocking(False)
        yield port


@pytest.fixture
def station(topside):
    with emulate("bluerov2", f"udp://127.0.0.1:{topside.getsockname()[1]}") as emulator:
        yield Station(emulator, topside)


@pytest.fixture
def pilot(station):
    assert station.command(400, 1) == ACCEPTED
    return station


def test_a_script_for_a_real_vehicle_arms_dives_and_is_disarmed_when_it_falls_silent():
    with contextlib.closing(mavutil.mavlink_connection("udpin:127.0.0.1:0")) as master:
        url = f"udp://127.0.0.1:{master.port.getsockname()[1]}"
        give_up = time.monotonic() + 300

        def next_one(kind):
            assert time.monotonic() < give_up
            return master.recv_match(type=kind, blocking=True, timeout=30)

        with emulator_process("bluerov2", "--listen", url):
            assert master.wait_heartbeat(timeout=30)
            assert (master.flightmode, master.motors_armed()) == ("MANUAL", False)
            start = next_one("SCALED_PRESSURE2").press_abs
            while not master.motors_armed():  # UDP drops an answer if this end has fallen behind
                master.mav.manual_control_send(master.target_system, 0, 0, 500, 0, 0)
                master.arducopter_arm()
                next_one("HEARTBEAT")
            pressure = start
            while pressure < start + 30:
                master.mav.manual_control_send(master.target_system, 0, 0, 0, 0, 0)
                pressure = next_one("SCALED_PRESSURE2").press_abs
            assert master.motors_armed()
            while master.motors_armed():
                next_one("HEARTBEAT")


def test_it_starts_submerged_disarmed_and_in_manual_mode(station):
    beat = station.ask("HEARTBEAT")
    assert (beat.get_srcSystem(), beat.get_srcComponent(), beat.type, beat.autopilot) == (
        1,
        1,
        12,
        3,
    )
    assert (beat.base_mode, beat.custom_mode, beat.system_status) == (81, MANUAL, 3)
    assert station.ask("SCALED_PRESSURE2").press_abs == pytest.approx(1013.25 + 5 * 100.5, abs=2)
    assert station.ask("VFR_HUD").alt == pytest.approx(-5, abs=0.02)
    assert station.ask("RAW_IMU").zacc == pytest.approx(-1000, abs=20)
    station.sticks(x=1000)
    assert station.motors() == [1500] * 8
    assert station.command(400, 1) == ACCEPTED
    beat = station.ask("HEARTBEAT")
    assert (beat.base_mode, beat.system_status) == (209, 4)


def test_it_goes_on_calling_until_a_client_is_there():
    with emulate("bluerov2", "udp://127.0.0.1:0") as emulator:
        for _ in range(120):
            emulator.serve(0)
            emulator.advance()
        with socket.socket(type=socket.SOCK_DGRAM) as port:
            port.bind(emulator.port.link.address)
            port.setblocking(False)
            emulator.serve(0)
            for _ in range(30):
                emulator.advance()
            assert port.recv(999)[0] == 0xFD


@pytest.mark.parametrize("channel", range(6))
def test_each_channel_is_mixed_as_ardusub_does_and_moves_it_that_way(pilot, channel):
    pilot.override(*[1650 if n == channel else 1500 for n in range(6)])
    assert pilot.motors() == list(1500 + 150 * DIRECTIONS * MIXES[channel])
    pilot.wait(0.5)
    turning = pilot.ask("ATTITUDE")
    moving = pilot.ask("LOCAL_POSITION_NED")
    rates = [turning.pitchspeed, turning.rollspeed, -moving.vz, turning.yawspeed]
    assert [*rates, moving.vx, moving.vy][channel] > 0.05


def test_sticks_have_half_gain_and_500_is_still(pilot):
    pilot.sticks(x=1000)
    assert pilot.motors() == list(1500 + 200 * DIRECTIONS * MIXES[4])
    pilot.sticks(z=0)
    assert pilot.motors() == list(1500 - 200 * DIRECTIONS * MIXES[2])
    pilot.mav.manual_control_send(1, 0, 0, 500, 0, 0, s=120)
    assert pilot.motors() == list(1500 + 120 * DIRECTIONS * MIXES[0])
    pilot.sticks(buttons=1 << 11)
    pilot.sticks(x=1000, buttons=1 << 11)
    assert pilot.motors() == list(1500 + 300 * DIRECTIONS * MIXES[4])


def test_a_group_of_motors_saturates_together(pilot):
    pilot.override(1500, 1500, 1600, 1900, 1900, 1500)
    assert pilot.motors() == list(1500 + DIRECTIONS * [0, -400, 0, 400, -100, -100, -100, -100])


def test_only_system_255_pilots_and_only_its_own_target(pilot):
    pilot.sticks(x=1000, target=2)
    pilot.mav.srcSystem = 245
    pilot.sticks(x=1000)
    pilot.override(*[1700] * 6)
    assert pilot.motors() == [1500] * 8
    assert pilot.command(400, 0) == ACCEPTED
    assert not pilot.armed


def test_each_override_is_kept_released_or_lapses(pilot):
    pilot.override(1500, 1500, 1600, 1500, 1600, 1500)
    pilot.override(65535, 65535, 0)
    pilot.wait(2.8, lambda: pilot.override(1500))
    assert pilot.motors() == list(1500 + 100 * DIRECTIONS * MIXES[4])
    pilot.wait(0.2)
    assert pilot.motors() == [1500] * 8
    assert pilot.armed


@pytest.mark.parametrize(
    ("beats", "timeout", "text"),
    [(True, 3.0, "Lost manual control"), (False, 2.5, "MYGCS: 255, heartbeat lost")],
)
def test_the_last_command_persists_until_a_failsafe_disarms(pilot, beats, timeout, text):
    pilot.sticks(x=500)
    pilot.wait(timeout - 0.1, pilot.beat if beats else lambda: None)
    assert pilot.motors() != [1500] * 8
    pilot.wait(0.1)
    assert pilot.texts() == [text]
    beat = pilot.ask("HEARTBEAT")
    assert (beat.base_mode, beat.system_status) == (81, 5)
    assert pilot.motors() == [1500] * 8


def test_failsafes_follow_their_parameters(pilot):
    assert pilot.set("FS_PILOT_INPUT", 1) + pilot.set("FS_GCS_ENABLE", 3) == [1, 3]
    pilot.sticks(x=500)
    pilot.wait(3.1)
    beat = pilot.ask("HEARTBEAT")
    assert (beat.base_mode, beat.custom_mode) == (209, DEPTH_HOLD)
    assert pilot.ask("RC_CHANNELS").chan5_raw == 1500


def test_a_leak_warns_and_a_lost_depth_sensor_ends_depth_hold(pilot):
    assert pilot.command(176, 1, DEPTH_HOLD) == ACCEPTED
    pilot.emulator.inject("leak")
    pilot.emulator.inject("depth-lost")
    pilot.wait(0.6)
    assert pilot.texts() == ["Leak Detected", "Depth sensor error!"]
    assert not pilot.all("SCALED_PRESSURE2")
    beat = pilot.ask("HEARTBEAT")
    assert (beat.base_mode, beat.custom_mode, beat.system_status) == (209, MANUAL, 5)
    assert pilot.command(176, 1, DEPTH_HOLD) == FAILED


def test_depth_hold_holds_a_load_and_follows_the_stick(pilot):
    pilot.emulator.twin.set_payload(0.8)
    pilot.mav.set_mode_send(1, 1, DEPTH_HOLD)
    pilot.wait(0.02)
    assert [(ack.command, ack.result) for ack in pilot.all("COMMAND_ACK")] == [(11, ACCEPTED)]
    pilot.wait(7, pilot.sticks)
    assert pilot.height == pytest.approx(-5, abs=0.02)
    pilot.wait(2, lambda: pilot.sticks(z=0))
    let_go_at = pilot.height
    pilot.wait(4, pilot.sticks)
    assert let_go_at < -5.4
    assert pilot.height == pytest.approx(let_go_at, abs=0.2)
    assert abs(pilot.ask("VFR_HUD").climb) < 0.03


def test_depth_hold_takes_a_depth_and_an_attitude(pilot):
    pilot.command(176, 1, DEPTH_HOLD)

    def ask():
        pilot.sticks()
        pilot.mav.set_position_target_global_int_send(0, 1, 1, 5, 0xDF8, 0, 0, -4.5, *[0] * 8)
        pilot.mav.set_attitude_target_send(
            0, 1, 1, 64, [math.cos(0.5), 0, 0, math.sin(0.5)], 0, 0, 0, 0
        )

    pilot.wait(7, ask)
    assert pilot.height == pytest.approx(-4.5, abs=0.05)
    assert pilot.ask("ATTITUDE").yaw == pytest.approx(1.0, abs=0.05)


def test_stabilize_levels_it_and_keeps_its_heading(pilot):
    pilot.emulator.twin.reset(base=BaseState((0, 0, -5), (math.cos(0.2), math.sin(0.2), 0, 0)))
    pilot.command(176, 1, STABILIZE)
    pilot.wait(5, lambda: pilot.sticks(x=600, y=400))
    attitude = pilot.ask("ATTITUDE")
    assert [attitude.roll, attitude.pitch, attitude.yaw] == pytest.approx([0, 0, 0], abs=0.04)
    pilot.wait(1, lambda: pilot.sticks(r=600))
    assert pilot.ask("ATTITUDE").yawspeed > 0.3


def test_surface_mode_ends_in_depth_hold(pilot):
    pilot.emulator.twin.reset(base=BaseState((0, 0, -0.6)))
    pilot.command(176, 1, SURFACE)
    pilot.wait(2.5, pilot.sticks)
    assert pilot.ask("HEARTBEAT").custom_mode == DEPTH_HOLD
    assert pilot.height > -0.2


def test_what_is_not_emulated_is_refused(station):
    for mode in (3, 4, 7, 16, 20, 21, 99, -1, 1e30):
        assert station.command(176, 1, mode) == FAILED
        assert "not emulated" in station.texts()[0]
    assert station.ask("HEARTBEAT").custom_mode == MANUAL
    assert station.command(31010) == station.command(400, 7) == UNSUPPORTED
    assert station.command(511, 9999, 1000) == DENIED
    assert station.command(183, 3, 1700) == station.command(512, 395) == FAILED
    assert station.command(183, 9, 1700) == ACCEPTED
    assert station.ask("SERVO_OUTPUT_RAW").servo9_raw == 1700


def test_no_argument_of_a_command_ends_the_emulator(pilot):
    for number in (176, 183, 209, 400, 510, 511, 512):
        for odd in (math.nan, math.inf, -math.inf, 3e38, -1):
            pilot.command(number, odd, odd, odd)
            pilot.command(number, 1, odd, odd)
            pilot.command(number, 1, 0, odd)
    assert pilot.command(510, 1) == ACCEPTED


def test_rates_have_their_defaults_and_can_be_changed(station):
    def counts(*kinds):
        station.wait(1)
        return [len(station.all(kind)) for kind in kinds]

    kinds = ("HEARTBEAT", "ATTITUDE", "SCALED_PRESSURE2", "SERVO_OUTPUT_RAW", "LOCAL_POSITION_NED")
    assert counts(*kinds) == [1, 10, 2, 2, 3]
    assert station.command(511, 30, 40_000) == station.command(511, 137, -1) == ACCEPTED
    assert counts("ATTITUDE", "SCALED_PRESSURE2") == [25, 0]
    assert station.command(511, 30, 0) == ACCEPTED
    station.mav.request_data_stream_send(1, 1, 3, 20, 1)
    assert counts("ATTITUDE", "SERVO_OUTPUT_RAW") == pytest.approx([10, 20], abs=1)
    station.mav.request_data_stream_send(1, 1, 0, 0, 0)
    assert counts(*kinds) == [1, 0, 0, 0, 0]


def test_parameters_are_listed_read_and_set(pilot):
    pilot.mav.param_request_list_send(1, 0)
    pilot.wait(0.5)
    listed = pilot.all("PARAM_VALUE")
    assert [each.param_index for each in listed] == list(range(listed[0].param_count))
    values = {each.param_id: each.param_value for each in listed}
    assert [values[f"MOT_{n}_DIRECTION"] for n in range(1, 9)] == list(DIRECTIONS)
    assert (values["FRAME_CONFIG"], values["JS_GAIN_DEFAULT"]) == (2, 0.5)
    pilot.mav.param_request_read_send(1, 1, b"", 1)
    pilot.wait(0.02)
    assert [each.param_id for each in pilot.all("PARAM_VALUE")] == [listed[1].param_id]
    assert pilot.set("SERVO1_FUNCTION", 1) == []
    assert pilot.set("FRAME_CONFIG", math.nan) == [2]

    pilot.set("MOT_1_DIRECTION", 1)  # which is wrong for its wiring
    pilot.sticks(r=1000)
    assert pilot.motors()[0] == 1700
    assert pilot.emulator.firmware.thruster_commands[0] == -0.5


def test_a_motor_test_must_be_repeated(station):
    assert station.command(209, 2, 1, 1600) == FAILED
    station.command(400, 1)
    assert station.command(209, 2, 1, 1600) == ACCEPTED
    assert station.motors() == [1500, 1500, 1600, *[1500] * 5]
    station.wait(0.5)
    assert not station.armed
    station.command(400, 1)
    assert station.command(209, 2, 1, 1600) == FAILED


def test_an_arm_has_no_autopilot_to_fail():
    with pytest.raises(InputError, match="no autopilot"):
        emulate("alpha5", "udp://127.0.0.1:0", faults=["leak"])
