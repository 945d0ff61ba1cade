"""CAN logs of the boom, whose frames are packed here by cantools from its DBC file."""

import bz2
import gzip
import lzma

import can
import cantools
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldrig.bridge.recording.can_logs import parse_line
from fieldrig.bridge.recording.choices import Choices
from fieldrig.bridge.recording.reading import read_log
from fieldrig.twin import InputError, load_robot
from support import fieldrig

ROWS = np.arange(21)


@pytest.fixture(scope="module")
def robot():
    return load_robot("amv4200h")


@pytest.fixture(scope="module")
def traffic(robot):
    """The slew's frame comes in each cycle, and the machine's other frames in every tenth."""
    messages = cantools.database.load_file(robot.folder / "ecu.dbc").messages
    frames = []
    for row in ROWS.tolist():
        for message in messages:
            values = {each.name: each.offset for each in message.signals}
            values |= {"Q1": row / 100} if "Q1" in values else {}
            if "Q1" in values or (row % 10 == 0 and "Target" not in "".join(values)):
                data = message.encode(values, strict=False)
                where = {"arbitration_id": message.frame_id, "is_extended_id": False}
                frames.append(can.Message(timestamp=100 + row / 50, data=data, **where))
    return frames


def lines(frames, bus="can0"):
    return [f"({f.timestamp:.6f}) {bus} {f.arbitration_id:03X}#{f.data.hex()}\n" for f in frames]


def assert_slew(log):
    assert log.times == pytest.approx(ROWS / 50)
    assert log.position[:, 0] == pytest.approx(ROWS / 100, abs=1e-3)


@given(st.integers(0, 2**29 - 1), st.binary(min_size=2, max_size=8))
def test_every_layout_gives_the_same_frame(number, data):
    head = f"  can0  {number:08X}   [{len(data)}]  "
    bits = [f"{byte:08b}" for byte in data]
    for line in (
        f"(1.500000000) can0 {number:08X}#{data.hex('.')}",
        f"<0x{number:08x}> [{len(data)}] {data.hex(' ')} ",
        f"\x1b[31m{head}\x1b[0m{data.hex(' ')}",
        f"  can0  {number:08X}   {{{len(data)}}}  {data.hex(' ')}",
        f"{head}{data[::-1].hex('`')}   `..`",
        head + " ".join(bits),
        head + "`".join(reversed(bits)),
    ):
        frame = parse_line(line)
        assert (frame.arbitration_id, frame.is_extended_id, frame.data) == (number, True, data)


@pytest.mark.parametrize(
    ("name", "packer"),
    [("a.log.gz", gzip), ("a.asc.gz", gzip), ("a.blf.xz", lzma), ("a.asc.bz2", bz2)],
)
def test_compressed_logs_keep_every_sample_of_a_fast_frame(robot, traffic, tmp_path, name, packer):
    plain = tmp_path / name.rpartition(".")[0]
    with can.Logger(plain) as logger:
        for frame in traffic:
            logger(frame)
    (tmp_path / name).write_bytes(packer.compress(plain.read_bytes()))
    log = read_log(tmp_path / name, robot, {})
    assert_slew(log)
    assert np.isfinite(log.position[:, -1]).sum() == 3


def test_a_log_without_times_is_timed_by_its_fastest_frame(robot, traffic, tmp_path):
    frames = [f"<0x{f.arbitration_id:03x}> [{f.dlc}] {f.data.hex(' ')} \n" for f in traffic]
    (tmp_path / "a.txt").write_text("interface = can0, family = 29, type = 3\n" + "".join(frames))
    assert_slew(read_log(tmp_path / "a.txt", robot, {}))


def test_a_log_that_lost_power_is_read_up_to_there(robot, traffic, tmp_path):
    (tmp_path / "a.log").write_text("".join(lines(traffic)) + "\0" * 100)
    log = read_log(tmp_path / "a.log", robot, {})
    assert_slew(log)
    assert "cut short" in log.notes[0]


def test_buses_are_never_merged_in_silence(robot, traffic, tmp_path):
    file = tmp_path / "a.log"
    file.write_text("".join(sorted(lines(traffic) + lines(traffic[:9], "can1"))))
    for buses in ([], ["can0", "can1"]):
        with pytest.raises(InputError, match="both bus can0 and bus can1"):
            read_log(file, robot, {}, Choices(buses=buses))
    assert_slew(read_log(file, robot, {}, Choices(buses=["can0"])))
    with pytest.raises(InputError, match="Unknown bus 'can2'"):
        read_log(file, robot, {}, Choices(buses=["can2"]))
    listed = fieldrig("convert", file, "--out", tmp_path / "a.csv", "--json").json
    assert (listed["columns"][-1], listed["rows"]) == ("bus", len(traffic) + 9)

    file.write_text("(99.0) can1 7FF#00\n" + "".join(lines(traffic)))
    log = read_log(file, robot, {})
    assert_slew(log)
    assert any("can1" in note for note in log.notes)
