"""The MAVLink client, in lockstep with the emulated ArduSub."""

import shutil

import numpy as np
import pytest
import tomlkit
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from fieldrig.bridge import check_protocol, emulate
from fieldrig.bridge.links import Received
from fieldrig.bridge.mavlink import channels, client
from fieldrig.bridge.mavlink.frames import Decoder
from fieldrig.twin import BaseState, HardwareError, InputError, load_robot
from fieldrig.twin.support.contract import ContractError
from fieldrig.twin.support.errors import FieldrigWarning

FREE = "udp://127.0.0.1:0"
AHEAD = (0.3, 0, 0, 0, 0, 0)


@pytest.fixture
def emulator():
    with emulate("bluerov2", FREE) as emulator:
        yield emulator


def wait(plant, seconds):
    plant.clock.sleep_until(plant.clock.now() + seconds)


def drive(plant, seconds, each_step=lambda: None):
    for _ in range(round(seconds / plant.dt)):
        plant.step([], thrust=AHEAD)
        each_step()


def overhear(emulator):
    """Return a list that fills with all that the vehicle is sent."""
    heard = []
    handle = emulator.firmware.handle

    def note(received):
        heard.extend(Decoder().feed(received.data))
        handle(received)

    emulator.firmware.handle = note
    return heard


def from_another_station(emulator, message):
    emulator.firmware.handle(Received(message.pack(mavlink.MAVLink(None, 255, 190)), None, 0))


def variant(tmp_path, change):
    folder = shutil.copytree(load_robot("bluerov2").folder, tmp_path / "vehicle")
    config = tomlkit.parse((folder / "robot.toml").read_text("utf-8"))
    change(config)
    (folder / "robot.toml").write_text(tomlkit.dumps(config), "utf-8")
    return folder


@pytest.mark.parametrize(("robot", "clauses"), [("bluerov2", 8), ("bluerov2_alpha5", 10)])
def test_it_keeps_the_contract(robot, clauses):
    assert len(check_protocol(robot)) == clauses


def test_the_contract_catches_wrong_signs(monkeypatch):
    monkeypatch.setattr(client, "pulses_for", lambda thrust: channels.pulses_for(abs(thrust)))
    monkeypatch.setattr(client, "flipped", np.array)
    with pytest.raises(ContractError) as raised:
        check_protocol("bluerov2")
    assert "for a thrust of" in str(raised.value)
    assert "was read as" in str(raised.value)


def test_until_armed_it_only_asks_for_reports(emulator):
    heard = overhear(emulator)
    with emulator.connect() as plant:
        plant.read()
        plant.stop()
        wait(plant, 1)
    assert {message.layout.name for message in heard} == {"COMMAND_LONG", "PARAM_REQUEST_READ"}
    assert {message.values.get("command", 511) for message in heard} == {511, 512}


def test_it_arms_in_manual_mode_and_ends_with_neutral_and_disarming(emulator):
    autopilot = emulator.firmware.autopilot
    autopilot.set_mode(2)
    for _ in range(400):  # by when it is in its failsafe, as a vehicle with no pilot is
        emulator.advance()
    heard = overhear(emulator)
    with emulator.connect(arm=True) as plant:
        assert (autopilot.armed, autopilot.mode) == (True, 19)
        plant.step([], thrust=(1, 0.5, 0.25, 0.1, 0.2, -1))
        assert autopilot.pulses[:8] == [1420, 1540, 1600, 1900, 1900, 1300, 0, 0]
        plant.stop()
        wait(plant, 4)
        assert plant.armed
        assert autopilot.armed
    assert not autopilot.armed
    neutral, disarm = [m for m in heard if m.values.get("command") not in (511, 512)][-2:]
    assert channels.pulses_in(neutral) == [1500] * 6
    assert (disarm.command, disarm.param1) == (400, 0)


@pytest.mark.parametrize("url", [FREE, "pty://"])
def test_it_reads_afresh_after_a_long_pause(url):
    with emulate("bluerov2", url) as emulator, emulator.connect() as plant:
        wait(plant, 4)
        turned = np.array([0.8, 0.1, -0.1, 0.58]) / np.linalg.norm([0.8, 0.1, -0.1, 0.58])
        emulator.twin.reset(base=BaseState((3, 2, -20), turned))
        plant.read()
        base = plant.read_base()
        assert base.position[2] == pytest.approx(-20, abs=0.02)
        assert base.position[:2] == pytest.approx([3, 2], abs=1)
        assert base.quaternion == pytest.approx(turned, abs=0.03)


@pytest.mark.filterwarnings("ignore:The speed limit is not guarded")
def test_what_the_vehicle_does_not_report_is_nan(tmp_path):
    def strip(config):
        del config["wire"], config["sensors"]["dvl"], config["sensors"]["acoustic"]

    with emulate(variant(tmp_path, strip), FREE) as emulator, emulator.connect(arm=True) as plant:
        drive(plant, 0.5)
        base = plant.read_base()
    assert np.isnan([*base.position[:2], *base.velocity]).all()
    assert np.isfinite([base.position[2], *base.quaternion, *base.spin]).all()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("FRAME_CONFIG", 1),
        ("MOT_5_DIRECTION", 1),
        ("FS_PILOT_INPUT", 0),
        ("FS_PILOT_TIMEOUT", 30),
        ("RC_OVERRIDE_TIME", 0),
        ("SYSID_MYGCS", 7),
        ("RC5_REVERSED", 1),
        ("RC4_TRIM", 1600),
        ("RC3_TRIM", 1300),
        ("RC3_MAX", 2000),
    ],
)
def test_a_wrong_parameter_keeps_it_from_arming(emulator, name, value):
    with emulator.connect() as plant:
        emulator.firmware.autopilot.parameters[name] = value
        with pytest.raises(HardwareError, match=f"{name} is {value}"):
            plant.arm()
        assert not emulator.firmware.autopilot.armed


def test_a_centred_vertical_trim_is_warned_of_and_dives_this_firmware(emulator):
    autopilot = emulator.firmware.autopilot
    autopilot.parameters["RC3_TRIM"] = 1500
    with emulator.connect() as plant:
        with pytest.warns(FieldrigWarning, match="RC3_TRIM is 1500"):
            plant.arm()
        assert [abs(pulse - 1500) for pulse in autopilot.motors] == [0] * 4 + [400] * 4


def test_a_script_that_ends_without_closing_leaves_it_disarmed(emulator, monkeypatch):
    at_exit = []
    plant = emulator.connect()
    monkeypatch.setattr(plant.clock, "call_at_exit", at_exit.append)
    plant.arm()
    drive(plant, 0.2)
    (end,) = at_exit
    end()
    assert not emulator.firmware.autopilot.armed
    assert emulator.firmware.autopilot.pulses[:6] == [1500] * 6


def test_it_warns_that_closing_ends_an_ascent_after_a_leak(emulator):
    autopilot = emulator.firmware.autopilot
    autopilot.parameters["FS_LEAK_ENABLE"] = 2
    with emulator.connect() as plant:
        with pytest.warns(FieldrigWarning, match="do not count on it to surface"):
            plant.arm()
        emulator.inject("leak")
        with pytest.raises(HardwareError, match="leak"):
            drive(plant, 1)
        assert (autopilot.armed, autopilot.mode) == (True, 9)
    assert not autopilot.armed


def test_it_does_not_take_over_an_armed_vehicle(emulator):
    emulator.firmware.autopilot.arm()
    with pytest.raises(HardwareError, match="armed already"):
        emulator.connect(arm=True)
    assert emulator.firmware.autopilot.armed


def test_a_leak_whose_warning_was_missed_keeps_it_from_arming(emulator):
    emulator.inject("leak")
    emulator.advance()
    with pytest.raises(HardwareError, match="in a failsafe"):
        emulator.connect(arm=True)
    assert not emulator.firmware.autopilot.armed


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("leak", "leak"),
        ("disarm", "disarmed"),
        ("mode", "stabilize"),
        ("depth-lost", "Depth sensor"),
        ("silent", "No fresh attitude"),
    ],
)
def test_a_fault_stops_it_and_it_can_be_armed_again(emulator, fault, words):
    with emulator.connect(arm=True) as plant:
        drive(plant, 0.2)
        emulator.inject(f"{fault}@0+1")
        with pytest.raises(HardwareError, match=words):
            drive(plant, 0.2)
        wait(plant, 1.5)
        assert emulator.firmware.autopilot.pulses[:6] == [1500] * 6
        plant.arm()
        drive(plant, 0.5)
        assert plant.armed


def test_another_stations_sticks_are_a_fault(emulator):
    def send_sticks():
        from_another_station(emulator, mavlink.MAVLink_manual_control_message(1, 0, 0, 500, 0, 0))

    with emulator.connect(arm=True) as plant:
        handle = emulator.firmware.handle

        def overrule(received):
            handle(received)
            if Decoder().feed(received.data)[0].component != 190:
                send_sticks()

        emulator.firmware.handle = overrule
        with pytest.raises(HardwareError, match="another ground station"):
            drive(plant, 1)


def test_another_pilot_is_no_fault_while_it_only_watches(emulator):
    sticks = mavlink.MAVLink_manual_control_message(1, 300, 0, 500, 0, 0)
    with emulator.connect() as plant:
        for _ in range(10):
            from_another_station(emulator, sticks)
            plant.read_at(plant.clock.now() + plant.dt)
        assert not plant.client.flags
        with pytest.raises(HardwareError, match="did not send"):
            plant.arm()


def test_other_components_of_the_vehicle_are_passed_over(emulator):
    def beat_as_a_camera():
        beat = mavlink.MAVLink_heartbeat_message(30, 8, 0, 0, 3, 3)
        emulator.port.send(beat.pack(mavlink.MAVLink(None, 1, 100)))

    with emulator.connect(arm=True) as plant:
        drive(plant, 0.5, beat_as_a_camera)
        assert plant.armed


def test_it_arms_and_drives_on_a_poor_link():
    faults = ["lose=0.15", "repeat=0.2", "corrupt=0.05"]
    with emulate("bluerov2", FREE, faults=faults) as emulator, emulator.connect(arm=True) as plant:
        drive(plant, 2)
        assert plant.armed


def test_it_asks_again_when_another_station_slows_the_reports(emulator):
    with emulator.connect(arm=True) as plant:
        from_another_station(emulator, mavlink.MAVLink_request_data_stream_message(1, 1, 10, 10, 1))
        drive(plant, 0.3)
        began = plant.clock.now()
        drive(plant, 0.5)
        assert plant.clock.now() - began == pytest.approx(0.5)


def test_a_rate_that_does_not_fit_the_serial_line_is_refused():
    with (
        emulate("bluerov2", "pty://?baud=9600") as emulator,
        pytest.raises(InputError, match="baud"),
    ):
        emulator.connect()


def test_directions_must_match_the_thrusters(tmp_path):
    folder = variant(tmp_path, lambda config: config["wire"].update(motor_directions=[1, -1]))
    with pytest.raises(InputError, match="2 entries, for 8 thrusters"):
        emulate(folder, FREE)
