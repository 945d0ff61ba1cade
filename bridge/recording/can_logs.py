"""Reading the frames in a CAN log, one by one. Each frame's `channel` names its bus."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

import can

from ...twin import InputError
from ...twin.support.errors import unknown_name
from ...twin.support.text_streams import text_lines
from .unpacking import plain_file, plain_start, plain_suffix

VENDOR_SUFFIXES = (".asc", ".blf", ".trc")
# candump's layouts: on the screen or in a log, with any of its times or none, and with any of
# -x, -a, -e, -i, -S and -8. The older candump of canutils writes <0x123>, and names no bus.
_LINE = re.compile(
    r"""\s*(?:\(\s*(?P<time>\d+\.\d+|\d{4}-\d\d-\d\d\ \d\d:\d\d:\d\d\.\d+)\)\s+)?
    (?:<0x(?P<old_id>[0-9A-F]{1,8})>
      |(?P<bus>[\w.@-]+)\s+(?:[RT]X\s+[B-]\s+[E-]\s+)?(?P<id>[0-9A-F]{1,8}))
    (?:\#(?:(?P<remote>R\d?)|(?:\#[0-9A-F])?(?P<packed>(?:[0-9A-F]{2}\.?){0,64}))
        (?:_[0-9A-F])?(?:\s+[RT])?
      |\s+(?:\[(?P<size>\d\d?)\]|\{(?P<code>[0-9A-F])\})
        (?:\s+(?P<asks>remote\ request)
          |(?P<bits>(?:[\s`]+[01]{8}\b){1,64})
          |(?P<spaced>(?:[\s`]+[0-9A-F]{2}\b){0,64}))
        (?:\s+'.*'|\s+`.*`|\s+ERRORFRAME)?)\s*""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_BANNER = re.compile(r"interface = ([\w.@-]+), family")
_ASC_HEADER = re.compile(rb"^base (hex|dec) +timestamps", re.MULTILINE)
_SWAPPED = "`"  # between the bytes that -S prints last first
_ERROR_FLAG = 0x20000000
_LONGEST_LINE = 800
_SAMPLED = 2000  # frames, to tell what kind of time a log has


def parse_line(line: str) -> can.Message | None:
    """Return the frame on a line of candump's. Without a time, its timestamp is NaN."""
    match = _LINE.fullmatch(_COLOUR.sub("", line)) if len(line) < _LONGEST_LINE else None
    if match is None:
        return None
    data = _data_in(match)
    remote = match["remote"] or match["asks"]
    size = min(int(match["code"], 16), 8) if match["code"] else int(match["size"] or len(data))
    if size != len(data) and not remote:
        return None
    stamp = match["time"] or "nan"
    try:
        time = datetime.fromisoformat(f"{stamp}Z").timestamp() if ":" in stamp else float(stamp)
    except ValueError:
        return None
    digits = match["id"] or match["old_id"]
    identifier = int(digits, 16)
    return can.Message(
        timestamp=time,
        channel=match["bus"],
        arbitration_id=identifier & 0x1FFFFFFF,
        is_extended_id=len(digits) > 3,
        is_remote_frame=bool(remote),
        is_error_frame=bool(identifier & _ERROR_FLAG),
        data=data,
    )


def _data_in(match: re.Match[str]) -> bytes:
    if match["packed"]:
        return bytes.fromhex(match["packed"].replace(".", ""))
    text = match["bits"] or match["spaced"] or ""
    words = text.replace(_SWAPPED, " ").split()
    data = bytes(int(word, 2 if match["bits"] else 16) for word in words)
    return data[::-1] if _SWAPPED in text else data


def is_can_log(path: Path) -> bool:
    return bool(_vendor_suffix(path)) or any(
        map(parse_line, itertools.islice(text_lines(path), 100))
    )


def frames_in(path: Path, notes: list[str], buses: Sequence[str] = ()) -> Iterator[can.Message]:
    """Yield the frames of these buses, or of all. What is left out is added to `notes`."""
    suffix = _vendor_suffix(path)
    frames = _vendor_frames(path, suffix) if suffix else _timed(_candump_frames(path, notes), notes)
    seen: dict[str, None] = {}
    for frame in frames:
        seen[str(frame.channel)] = None
        if not buses or frame.channel in buses:
            yield frame
    for bus in buses:
        if bus not in seen:
            raise InputError(f"{path}: {unknown_name('bus', bus, seen)}")


def _vendor_suffix(path: Path) -> str:
    """Return the suffix of the vendor's format that a file has, if any."""
    if plain_suffix(path) in VENDOR_SUFFIXES:
        return plain_suffix(path)
    start = plain_start(path)
    if start.startswith(b"LOGG\x90"):
        return ".blf"
    if start.startswith(b";$FILEVERSION"):
        return ".trc"
    return ".asc" if _ASC_HEADER.search(start) else ""


def _vendor_frames(path: Path, suffix: str) -> Iterator[can.Message]:
    try:
        with plain_file(path, suffix) as file, can.LogReader(file) as reader:
            for frame in reader:
                # These files count their buses from 1, and python-can from 0.
                frame.channel = str(frame.channel + 1 if isinstance(frame.channel, int) else 1)
                yield frame
    except InputError:
        raise
    except Exception as error:  # each format's reader raises its own kinds
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read as a CAN log: {cause}") from error


def _candump_frames(path: Path, notes: list[str]) -> Iterator[can.Message]:
    bus = "can"
    odd_lines = 0
    first_odd = 0
    for number, line in enumerate(_sound_lines(path, notes), 1):
        if (frame := parse_line(line)) is not None:
            frame.channel = frame.channel or bus
            yield frame
        elif banner := _BANNER.match(line):
            bus = banner[1]
        elif _COLOUR.sub("", line).strip():
            odd_lines += 1
            first_odd = first_odd or number
    if odd_lines:
        notes.append(f"{odd_lines} lines hold no frame, the first being line {first_odd}")


def _sound_lines(path: Path, notes: list[str]) -> Iterator[str]:
    """Yield lines up to any damage. A loss of power leaves zeros, or half a compressed block."""
    try:
        yield from text_lines(path)
    except InputError as error:
        notes.append(f"The file is cut short or damaged, and was read up to there ({error})")


def _timed(frames: Iterator[can.Message], notes: list[str]) -> Iterator[can.Message]:
    """Add up the times if each is counted from the frame before."""
    sample = list(itertools.islice(frames, _SAMPLED))
    times = [frame.timestamp for frame in sample]
    falls = sum(later < earlier for earlier, later in itertools.pairwise(times))
    is_steady = len(times) > 3 and len(set(times[1:])) == 1 and times[1] > 0
    # A log that was cut from a longer one does not start at zero.
    are_intervals = bool(times) and (
        (times[0] == 0 and (falls > len(times) / 10 or is_steady))
        or (falls > len(times) / 5 and math.fsum(times) < len(times))
    )
    if are_intervals:
        notes.append("Each time is taken as that since the frame before, as from candump -t d")
    elapsed = 0.0
    for frame in itertools.chain(sample, frames):
        if are_intervals:
            elapsed += frame.timestamp
            frame.timestamp = elapsed
        yield frame
