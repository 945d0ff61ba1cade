"""What Dynamixel and Feetech servos share. Each maker's own ways have a file of their own."""

import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devices import head_folder
from fieldrig.bridge import emulate
from fieldrig.bridge.catalogue import PROTOCOLS
from fieldrig.bridge.contract import check_protocol
from fieldrig.bridge.dynamixel.frames import DIALECT as DYNAMIXEL
from fieldrig.bridge.feetech.frames import DIALECT as FEETECH
from fieldrig.bridge.lockstep import Lockstep
from fieldrig.bridge.servobus.packets import READ, SYNC_READ, SYNC_WRITE, Packet, PacketScanner
from fieldrig.bridge.urls import parse_url
from fieldrig.twin import HardwareError, InputError
from servo_bench import ServoBench, servo_head

COUNT = math.tau / 4096


@pytest.fixture(params=["dynamixel", "feetech"])
def family(request):
    return request.param


@pytest.fixture
def bench(family, tmp_path):
    with ServoBench(servo_head(tmp_path, family)) as bench:
        yield bench


def test_the_contract_holds_with_either_sign(family, tmp_path):
    assert check_protocol(servo_head(tmp_path, family))


@pytest.mark.parametrize("dialect", [DYNAMIXEL, FEETECH])
@settings(max_examples=60, deadline=None, derandomize=True)
@given(data=st.data())
def test_packets_survive_stray_bytes_and_any_cut(dialect, data):
    awkward = st.lists(st.sampled_from([0xFF, 0xFD, 0x00, 0x55]), max_size=12).map(bytes)
    packets = data.draw(st.lists(st.builds(Packet, st.integers(1, 9), st.just(3), awkward)))
    stream = b"".join(b"\x07\xff" + dialect.encode(packet) for packet in packets)
    cut = data.draw(st.integers(0, len(stream)))
    scanner = PacketScanner(dialect)
    assert scanner.feed(stream[:cut]) + scanner.feed(stream[cut:]) == packets


@pytest.mark.parametrize("dialect", [DYNAMIXEL, FEETECH])
def test_a_flipped_bit_gives_no_false_packet_of_the_size_that_was_asked_for(dialect):
    sound = Packet(2, 3, b"\x10\x20")
    frame = dialect.encode(Packet(1, 3, b"\x2a\x00\x08"))
    for bit in range(8 * len(frame)):
        damaged = (int.from_bytes(frame) ^ 1 << bit).to_bytes(len(frame))
        found = PacketScanner(dialect).feed(damaged + 2 * dialect.encode(sound))
        # Feetech's sum cannot tell a length that has grown by two. The master goes by the size.
        assert all(len(packet.parameters) != 3 for packet in found)
        assert found[-1] == sound


def test_an_unarmed_plant_only_reads(bench):
    plant = bench.connect()
    plant.read()
    plant.stop()
    plant.close()
    assert {packet.code for packet in bench.heard} <= {READ, SYNC_READ}
    assert "torque off" in plant.client.unavailable[0]


def test_a_stale_goal_moves_nothing(bench):
    plant = bench.connect()
    for servo in bench.servos:
        servo[plant.client.goal_register] = 500
    plant.arm()
    bench.wait(0.5)
    assert bench.truth == pytest.approx([0, 0], abs=0.01)


def test_a_servo_that_holds_a_load_is_not_dropped_by_the_next_client(bench):
    plant = bench.connect(arm=True)
    for _ in range(25):
        plant.step([0.3, 0.3])
    plant.close()
    bench.wait(0.7)  # longer than a watchdog
    bench.firmware.go_limp = lambda drive: pytest.fail(f"{drive} was dropped")
    plant = bench.connect(arm=True)
    bench.wait(0.2)
    assert bench.truth == pytest.approx([0.3, 0.3], abs=0.01)
    for _ in range(20):
        plant.step([0.2, 0.2])
    assert bench.truth == pytest.approx([0.2, 0.2], abs=0.01)


def test_a_halt_that_is_lost_is_sent_again(bench):
    plant = bench.moving()
    lost = []
    bench.loses = lambda packet: packet.code == SYNC_WRITE and not lost and not lost.append(packet)
    plant.stop()
    aimed = int.from_bytes(lost[0].parameters[-plant.client.goal_register.size :], "little")
    assert bench.servos[1][plant.client.goal_register] == aimed


def test_a_halt_that_never_arrives_is_reported(bench):
    plant = bench.moving()
    bench.loses = lambda packet: packet.code == SYNC_WRITE
    with pytest.raises(HardwareError, match=r"halt did not get through.*did not take its goal"):
        plant.stop()


def test_a_late_answer_is_not_taken_for_a_new_one(bench):
    plant = bench.connect()
    port = bench.emulator.port
    send = port.send
    held_back = []
    port.send = held_back.append
    counts = plant.client.read_counts
    with pytest.raises(HardwareError, match="No answer"):
        counts([1])

    def send_all(frame):
        for each in [*held_back, frame]:
            send(each)
        held_back.clear()

    port.send = send_all
    bench.emulator.twin.reset([100 * COUNT, 0.0])
    assert counts([1]) == {1: 2148}


def test_echo_and_stray_bytes_are_read_through(bench):
    bench.echoes = True
    plant = bench.connect(arm=True)
    for _ in range(20):
        plant.step([0.2, -0.2])
    plant.stop()
    assert bench.truth == pytest.approx([0.2, -0.2], abs=0.01)


def test_another_controller_refuses_arming(bench):
    plant = bench.connect()
    dialect = bench.firmware.dialect
    bench.emulator.port.send(dialect.encode(dialect.write(plant.client.goal_register, 1, 100)))
    with pytest.raises(HardwareError, match="Another controller"):
        plant.arm()
    assert not any(servo.has_torque for servo in bench.servos)


def test_the_silent_servo_alone_is_named(bench):
    plant = bench.connect()
    first = bench.servos[0]
    first[first.id_register] = 77
    with pytest.raises(HardwareError, match=r"^pan: No .*answer from device 1 at"):
        plant.read()
    assert plant.client.present == {"pan": False, "tilt": True}


def test_a_fault_is_named_and_stops_the_machine(bench):
    plant = bench.moving()
    bench.emulator.set_fault("tilt", 0x04)
    with pytest.raises(HardwareError, match=r"tilt \(device 2\) reports a fault: overheating"):
        plant.step([0.4, 0.4], "velocity")


def test_a_servo_that_loses_its_torque_is_a_fault_and_is_left_off(bench):
    plant = bench.moving()
    bench.wait(0.01)
    bench.servos[0].turn_off()
    with pytest.raises(HardwareError, match=r"pan .* torque off"):
        plant.read()
    bench.wait(0.3)
    assert [servo.has_torque for servo in bench.servos] == [False, True]


def test_release_makes_the_servos_limp(bench):
    bench.connect(arm=True).release()
    assert bench.firmware.modes == ["effort", "effort"]


@pytest.mark.filterwarnings("ignore:.*Commands stay within both")
def test_a_servo_outside_its_own_limits_is_not_enabled(bench):
    bench.servos[0][bench.registers.MAX_POSITION] = 1500
    plant = bench.connect()
    assert plant.client.limits.upper[0] == pytest.approx(1500 * COUNT - math.pi)
    with pytest.raises(HardwareError, match="arming would move it"):
        plant.arm()
    assert not any(servo.has_torque for servo in bench.servos)


def test_a_servo_that_is_a_wheel_is_not_enabled(bench):
    bench.servos[1][bench.registers.OPERATING_MODE] = 1
    with pytest.raises(HardwareError, match=r"tilt .* has [oO]perating [mM]ode 1"):
        bench.connect(arm=True)
    assert not any(servo.has_torque for servo in bench.servos)


def test_a_scan_finds_the_servos_by_reading(family, bench):
    protocol = PROTOCOLS[family]()
    found = protocol.scan(parse_url(bench.emulator.url), Lockstep(bench.emulator))
    assert [(each.device, each.position) for each in found] == [(1, 2048), (2, 2048)]
    assert found[0].description in ("XM430-W350, torque off", "STS3215, torque off")
    assert {packet.code for packet in bench.heard} == {READ}
    assert protocol.scan(parse_url("udp://127.0.0.1:9"), Lockstep(bench.emulator)) is None


def test_a_url_with_no_baud_rate_gets_the_factorys(family, bench):
    port = bench.emulator.endpoint()["port"]
    assert bench.emulator.url.endswith("?baud=1000000")
    factory = {"dynamixel": 57600, "feetech": 1000000}[family]
    for query, baud in (("", factory), ("?baud=115200", 115200)):
        address = parse_url(f"serial://{port}{query}")
        link = PROTOCOLS[family]().open_link(bench.firmware.robot, address, False)
        with contextlib.closing(link):
            assert link.address.baud == baud


def test_a_rate_that_cannot_fit_is_refused(family, tmp_path):
    with (
        emulate(servo_head(tmp_path, family), "pty://?baud=9600") as emulator,
        pytest.raises(InputError, match="20 Hz does not fit 9600 baud"),
    ):
        emulator.connect()


@pytest.mark.filterwarnings("ignore:.*Commands stay within both")
def test_with_no_offset_commands_stay_within_the_turn(family, tmp_path):
    joints = "[wire.joints.pan]\ndevice = 1\n[wire.joints.tilt]\ndevice = 2\n"
    with ServoBench(head_folder(tmp_path, f'protocol = "{family}"\n{joints}')) as bench:
        bench.emulator.twin.reset([0.2, 0.2])
        plant = bench.connect(arm=True)
        for _ in range(20):
            plant.step([-1.0, 0.2])
        assert "Commands stay within both" in plant.warnings[0]
        assert np.allclose(bench.truth, [0.0, 0.2], atol=0.01)


def test_a_sliding_joint_is_not_armed_on_the_default_scale(family, tmp_path):
    model = servo_head(tmp_path, family) / "robot.xml"
    model.write_text(model.read_text().replace('name="pan"', 'name="pan" type="slide"'))
    with ServoBench(tmp_path) as bench, pytest.raises(InputError, match=r"pan .* needs a `scale`"):
        bench.connect(arm=True)
