"""Our MAVLink codec and log reader, judged by pymavlink."""

import math
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymavlink.dialects.v10 import ardupilotmega as version_1
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from fieldrig.bridge.mavlink.frames import Decoder, Encoder
from fieldrig.bridge.mavlink.messages import ATTITUDE, HEARTBEAT, LAYOUTS
from fieldrig.bridge.mavlink.tlog import read_tlog
from fieldrig.twin import InputError

BEAT = mavlink.MAVLink_heartbeat_message(12, 3, 209, 19, 4, 3)
REAL_FRAMES = {
    "fd090000cb0101000000130000000c03d10403e2d4": {"base_mode": 209, "custom_mode": 19},
    "fd0b0000b5ffbe450000e8031e000202d8ff000001013d": {"x": 1000, "y": 30, "z": 514, "r": -40},
    "fd0e0000d7010189000017840a0033f37d4400000000dd04f85f": {"temperature": 1245},
}


def framed(message, system=1, component=1):
    return message.pack(mavlink.MAVLink(None, system, component))


def random_values(layout, rng):
    def number(kind):
        if kind == "float":
            return rng.randrange(-9999, 9999) / 8
        bits = int(kind.lstrip("uint"))
        return rng.choice([0, rng.getrandbits(bits) - (0 if kind[0] == "u" else 2 ** (bits - 1))])

    def value(field):
        if field.type == "char":
            return "x" * rng.randint(0, field.length)
        numbers = tuple(number(field.type) for _ in range(field.length))
        return numbers or number(field.type)

    return {field.name: value(field) for field in layout.fields}


@pytest.mark.parametrize(("version", "dialect"), [(2, mavlink), (1, version_1)])
def test_every_message_passes_both_ways(version, dialect):
    rng = random.Random(0)
    for layout in [*LAYOUTS.values()] * 5:
        values = random_values(layout, rng)
        frame = Encoder(7, 9, version).frame(layout(**values))
        [theirs] = dialect.MAVLink(None).parse_buffer(frame)
        assert theirs.get_type() == layout.name
        [ours] = Decoder().feed(theirs.pack(dialect.MAVLink(None, 7, 9)))
        assert (ours.system, ours.component) == (7, 9)
        assert theirs.get_msgbuf() == frame
        for name in values.keys() & theirs.get_fieldnames() if version == 1 else values:
            found = getattr(theirs, name)
            assert (tuple(found) if isinstance(found, list) else found) == values[name]
            assert ours.values[name] == values[name]


@pytest.mark.parametrize(("frame", "values"), REAL_FRAMES.items())
def test_real_frames_are_read(frame, values):
    [message] = Decoder().feed(bytes.fromhex(frame))
    assert values.items() <= message.values.items()


def test_a_stream_is_read_wherever_it_is_cut():
    signer = mavlink.MAVLink(None, 1, 1)
    signer.signing.secret_key = bytes(32)
    signer.signing.sign_outgoing = True
    a_file_of_frames = list(framed(BEAT, 99).ljust(251, b"\1"))
    stream = b"".join(
        [
            BEAT.pack(signer),
            framed(mavlink.MAVLink_file_transfer_protocol_message(0, 1, 1, a_file_of_frames)),
            version_1.MAVLink_heartbeat_message(12, 3, 81, 19, 3, 3).pack(
                version_1.MAVLink(None, 2)
            ),
            framed(mavlink.MAVLink_manual_control_message(1, 1, 2, 3, 4, 0, aux6=5), 3),
        ]
    )
    looks_like_a_datagram = stream.index(framed(BEAT, 99)) + len(framed(BEAT))
    for cut in set(range(len(stream))) - {looks_like_a_datagram}:
        decoder = Decoder()
        messages = decoder.feed(stream[:cut]) + decoder.feed(stream[cut:])
        assert [message.system for message in messages] == [1, 2, 3]


def test_no_damaged_bit_gives_a_message_or_hides_the_next():
    frame = Encoder(1, 1).frame(ATTITUDE(time_boot_ms=5, roll=0.3, yawspeed=1.1))
    for bit in range(8 * len(frame)):
        damaged = (int.from_bytes(frame) ^ 1 << bit).to_bytes(len(frame))
        messages = Decoder().feed(damaged + framed(BEAT))
        assert [message.layout for message in messages] == [HEARTBEAT]


@pytest.mark.parametrize("junk", [b"\xfd", b"\xfe\xff", b"\xfd\xff\0\0\0\1\1\xc8\0\0"])
def test_a_false_start_does_not_delay_the_next_frame(junk):
    decoder = Decoder()
    assert len(decoder.feed(junk) + decoder.feed(framed(BEAT))) == 1


@given(st.lists(st.binary(max_size=40) | st.sampled_from([b"\xfd", b"\xfe", b"\xfd\xff\0\0"])))
def test_it_finds_its_place_again_after_any_noise(noise):
    decoder = Decoder()
    for part in noise:
        decoder.feed(part)
    for _ in range(14):  # more bytes than the longest frame has
        decoder.feed(framed(BEAT))
    assert [message.base_mode for message in decoder.feed(framed(BEAT))] == [209]


def dive_log(mode=19):
    """Return two seconds of a vehicle that heads east, nose up, and is told to dive."""
    ground = mavlink.MAVLink_param_value_message(b"BARO2_GND_PRESS", 100000, 9, 1, 0)
    records = [(0, framed(ground))]
    for tenth in range(21):
        ms = 100 * tenth
        reports = [
            mavlink.MAVLink_heartbeat_message(12, 3, 209 if tenth >= 5 else 81, mode, 4, 3),
            mavlink.MAVLink_attitude_message(ms, 0, 0.2, math.pi / 2, 0.1, 0.2, 0.3),
            mavlink.MAVLink_scaled_pressure2_message(ms, 1000 + 98 * 3, 0, 0),
            mavlink.MAVLink_local_position_ned_message(ms, 4, ms / 1000, 0, 0, 1, 0),
            mavlink.MAVLink_vibration_message(ms, 1, 2, 3, 0, 0, 0),
        ]
        records += [(ms, framed(report)) for report in reports]
        records.append((ms, framed(mavlink.MAVLink_heartbeat_message(30, 8, 0, 0, 3, 3), 1, 100)))
        sticks = mavlink.MAVLink_manual_control_message(1, 1000, 500, 250, 0, 0)
        records.append((ms + 50, framed(sticks, 255, 190)))
    return b"".join((10**15 + 1000 * ms).to_bytes(8) + frame for ms, frame in records)


def test_a_log_gives_pose_and_thrust_in_our_axes(tmp_path, recwarn):
    (path := tmp_path / "dive.tlog").write_bytes(dive_log())
    log = read_tlog(path)
    assert not recwarn
    assert log.time == pytest.approx(np.arange(21) / 10, abs=1e-6)
    assert log.position[10] == pytest.approx([4, -1, -3], abs=1e-4)
    assert log.velocity[10] == pytest.approx([math.cos(0.2), 0, -math.sin(0.2)], abs=1e-6)
    assert log.spin[10] == pytest.approx([0.1, -0.2, -0.3])
    assert list(log.armed) == [False] * 5 + [True] * 16
    assert not log.thrust[:5].any()
    assert log.thrust[5] == pytest.approx([0.5, -0.25, -0.25, 0, 0, 0])

    path.write_bytes(dive_log(mode=2))
    assert np.isnan(read_tlog(path).thrust[5:]).all()


def test_a_damaged_log_loses_only_what_is_damaged(tmp_path):
    whole = dive_log()
    (path := tmp_path / "dive.tlog").write_bytes(whole[:900] + b"\xfd" * 5 + whole[930:-9])
    with pytest.warns(UserWarning, match="damaged bytes"):
        assert len(read_tlog(path).time) >= 20


@pytest.mark.parametrize(
    ("data", "words"),
    [(b"", "no MAVLink"), (b"t,x\n0,1\n", "no MAVLink"), (bytes(8) + framed(BEAT), "ATTITUDE")],
)
def test_what_is_no_log_of_a_dive_is_refused(tmp_path, data, words):
    (path := tmp_path / "dive.tlog").write_bytes(data)
    with pytest.raises(InputError, match=words):
        read_tlog(path)
