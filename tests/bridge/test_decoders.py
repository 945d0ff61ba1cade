"""Arbitrary bytes never raise, never give a frame with a bad checksum, and hide no later frame.

The Reach decoder's own such test is in `test_reach_frames.py`, and those of logs in
`test_recording.py`.
"""

import os

import can
import minimalmodbus
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldrig.bridge.canbus import slcan
from fieldrig.bridge.canbus.signals import SignalMap
from fieldrig.bridge.modbus.frames import Framing
from fieldrig.twin import load_robot

GOOD = {
    True: bytes.fromhex("011000000002040001000223ae"),
    False: bytes.fromhex("010304000100022a32"),
}


@given(st.data(), st.booleans())
def test_a_modbus_frame_comes_only_from_bytes_with_its_checksum(data, at_device):
    good = GOOD[at_device]
    pieces = st.binary(max_size=20) | st.integers(0, len(good)).map(lambda cut: good[:cut])
    chunks, framing, stream = data.draw(st.lists(pieces, max_size=6)), Framing(at_device), b""
    for chunk in chunks:
        stream += chunk
        if (message := framing.feed(chunk)) is not None:
            spans = (stream[a:b] for b in range(len(stream) + 1) for a in range(b - 3))
            sound = [s for s in spans if minimalmodbus._calculate_crc(s[:-2]) == s[-2:]]
            assert (message.dev_id, message.function_code) in [tuple(span[:2]) for span in sound]
    framing.restart()  # the silence that parts two frames
    assert framing.feed(good).registers == [1, 2]


@pytest.mark.parametrize("at_device", GOOD)
def test_no_flipped_bit_passes_for_a_modbus_frame(at_device):
    number = int.from_bytes(GOOD[at_device])
    for bit in range(8 * len(GOOD[at_device])):
        assert Framing(at_device).feed((number ^ 1 << bit).to_bytes(len(GOOD[at_device]))) is None


@pytest.fixture(scope="module")
def adapter():
    opened = slcan.SlcanAdapter(500_000)
    yield opened
    opened.close()


@given(st.binary(max_size=200))
def test_noise_hides_no_later_line_from_the_slcan_adapter(adapter, noise):
    os.write(adapter._terminal._near, noise + b"\rO\rt1232BEEF\r")
    frames = []
    while not frames or frames[-1] != (0x123, b"\xbe\xef"):
        if message := adapter.receive(60).data:
            frames.append((message.arbitration_id, bytes(message.data)))
            assert slcan.encode(message).upper() in (noise + b"\rt1232BEEF\r").upper()


@pytest.fixture(scope="module", params=["algae", "amv4200h"])
def signals(request):
    return SignalMap(load_robot(request.param))


@given(st.data(), st.binary(max_size=12))
def test_any_can_frame_is_decoded_whole_or_not_at_all(signals, data, payload):
    (identifier, extended), message = data.draw(
        st.sampled_from(sorted(signals._wanted.items(), key=str))
    )
    decoded = signals.decode(
        can.Message(arbitration_id=identifier, is_extended_id=extended, data=payload)
    )
    assert not decoded or len(payload) >= message.length
    frame = signals.state_frames[0]
    assert frame in signals.decode(signals.encode(frame, {}))
