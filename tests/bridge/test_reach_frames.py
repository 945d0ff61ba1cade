import pybravo
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldrig.bridge.reach.frames import Decoder, Packet, PacketId, crc8, encode, floats

EXAMPLES = [
    (Packet(1, PacketId.REQUEST, b"\x03"), "06 03 60 01 05 52 00"),
    (Packet(1, PacketId.POSITION, floats(4.123)), "09 9e ef 83 40 03 01 08 b8 00"),
    (Packet(7, PacketId.POSITION, floats(0.0)), "01 01 01 01 05 03 07 08 b8 00"),
    (Packet(5, PacketId.VELOCITY, floats(-0.25)), "01 01 07 80 be 02 05 08 70 00"),
    (Packet(0xFF, PacketId.MODE, b"\0"), "01 05 01 ff 05 5b 00"),
    (Packet(0xFF, PacketId.HEARTBEAT_RATE, bytes([50])), "06 32 92 ff 05 f9 00"),
    (
        Packet(6, PacketId.POSITION_LIMITS, floats(3.0, 0.5)),
        "01 01 03 40 40 01 01 06 3f 10 06 0c f0 00",
    ),
]
packets = st.builds(Packet, st.integers(0, 255), st.integers(0, 255), st.binary(max_size=58))


def test_the_crc_has_its_check_value():
    assert crc8(b"123456789") == 0x7B


@pytest.mark.parametrize(("packet", "frame"), EXAMPLES)
def test_known_frames_encode_byte_for_byte(packet, frame):
    assert encode(packet).hex(" ") == frame
    assert Decoder().feed(bytes.fromhex(frame)) == [packet]


@given(st.binary(max_size=58))
def test_frames_are_pybravos(payload):
    theirs = pybravo.Packet(pybravo.DeviceID(3), pybravo.PacketID.POSITION, payload)
    assert encode(Packet(3, PacketId.POSITION, payload)) == theirs.encode()


@given(st.lists(packets, min_size=1, max_size=3))
def test_a_stream_may_be_split_at_every_byte(sent):
    stream = b"".join(map(encode, sent))
    for cut in range(len(stream) + 1):
        decoder = Decoder()
        assert decoder.feed(stream[:cut]) + decoder.feed(stream[cut:]) == sent
    decoder = Decoder()
    assert [packet for byte in stream for packet in decoder.feed(bytes([byte]))] == sent


@given(st.binary(max_size=300), packets)
def test_noise_yields_only_sound_frames_and_hides_no_later_one(noise, packet):
    decoder = Decoder()
    assert all(encode(found) in noise + b"\0" for found in decoder.feed(noise + b"\0"))
    assert decoder.feed(encode(packet)) == [packet]


@pytest.mark.parametrize(("packet", "frame"), EXAMPLES)
def test_any_flipped_bit_is_noticed(packet, frame):
    good = bytes.fromhex(frame)
    for bit in range(8 * (len(good) - 1)):
        bad = (int.from_bytes(good, "little") ^ 1 << bit).to_bytes(len(good), "little")
        assert Decoder().feed(bad + good) == [packet]


def test_endless_noise_takes_no_memory():
    decoder = Decoder()
    decoder.feed(b"\x01" * 10**6)
    assert len(decoder._pending) <= 64
