"""Reading ROS 1 and ROS 2 bags: a folder, or a .bag, .db3 or .mcap file, compressed or not."""

import re
from collections.abc import Callable, Iterator
from compression import zstd
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ...twin import InputError
from .mcap_logs import MAGIC, mcap_messages
from .ros_messages import Decoder, Kind, decoder_for
from .ros_samples import Sample
from .unpacking import plain_file, plain_start, plain_suffix

INDEX = "metadata.yaml"
STORAGES = {".mcap": MAGIC, ".bag": b"#ROSBAG V", ".db3": b"SQLite format 3\0"}
_ZSTD = b"\x28\xb5\x2f\xfd"


def storage_of(file: Path) -> str:
    """Return the suffix of the kind of bag that a file is by its contents, if it is one."""
    start = plain_start(file)
    return next((suffix for suffix, magic in STORAGES.items() if start.startswith(magic)), "")


def bag_samples(path: Path, wanted: Callable[[str], bool], notes: list[str]) -> Iterator[Sample]:
    """Yield the samples in a bag, as a `Source` does."""
    decoders: dict[Kind, Decoder | None] = {}
    parts = _parts_of(path, notes)
    for part in parts:
        started = False
        try:
            for kind, received, data in _messages(part):
                started = True
                if kind not in decoders:
                    decoders[kind] = decoder_for(kind)
                if (decoder := decoders[kind]) and wanted(kind.topic):
                    unpacked = zstd.decompress(data) if data[:4] == _ZSTD else data
                    yield from decoder.samples(unpacked, received)
        except InputError:
            raise
        except Exception as error:  # a cut or damaged file trips the readers in many ways
            if not started and part == parts[0]:
                raise _unreadable(part, error) from error
            name = "The file" if part == path else part.name
            notes.append(f"{name} is cut short or damaged, and was read up to there")
    unread = {
        f"{kind.topic} ({kind.type})"
        for kind, decoder in decoders.items()
        if decoder is None and kind.is_of_joints
    }
    if unread:
        notes.append(f"These topics are of types that are not read: {', '.join(sorted(unread))}")


def _parts_of(path: Path, notes: list[str]) -> list[Path]:
    """Return what is to be read in turn: a file, a whole ROS 2 folder, or the files of a folder."""
    if not path.is_dir() or (path / INDEX).is_file():
        return [path]

    def in_order(file: Path) -> list[str]:
        return [text.zfill(20) for text in re.split(r"(\d+)", file.name)]

    files = sorted(
        (file for file in path.iterdir() if plain_suffix(file) in STORAGES), key=in_order
    )
    if not files:
        raise InputError(f"{path}: a folder, but with no {INDEX}, and no .bag, .db3 or .mcap file")
    if len(files) > 1:
        notes.append(f"Read {len(files)} files as one log, {files[0].name} to {files[-1].name}")
    return files


def _messages(part: Path) -> Iterator[tuple[Kind, int, bytes]]:
    """Yield the kind, time of arrival (ns) and bytes of the messages that may tell of joints."""
    storage = "" if part.is_dir() else storage_of(part)
    if storage == ".mcap":
        yield from mcap_messages(part)
        return
    from rosbags import rosbag1, rosbag2

    with ExitStack() as stack:
        plain = stack.enter_context(plain_file(part, storage)) if storage else part
        opener: Any = rosbag1.Reader if storage == ".bag" else rosbag2.Reader
        reader = stack.enter_context(opener(plain))
        encoding = "ros1" if storage == ".bag" else "cdr"
        kinds = {
            each.id: Kind(each.topic, each.msgtype, each.msgdef.data, encoding)
            for each in reader.connections
        }
        for kind in kinds.values():  # An empty message has it named among the unread.
            if not kind.is_readable:
                yield kind, 0, b""
        if readable := [each for each in reader.connections if kinds[each.id].is_readable]:
            for connection, received, data in reader.messages(readable):
                yield kinds[connection.id], received, data


def _unreadable(part: Path, error: Exception) -> InputError:
    cause = " ".join(str(getattr(error, "strerror", None) or error).split())
    return InputError(f"{part}: cannot be read as a bag: {cause or 'it is cut short':.300}")
