"""Reading a text file of any length line by line, however it is encoded or compressed."""

import codecs
import importlib
import io
import math
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from .errors import InputError
from .files import marked_encoding, require_file

MAX_LINE_LENGTH = 4 * 2**20  # characters
_SAMPLE_BYTES = 2**16

# The first bytes of a compressed file, and the standard module that opens it.
_COMPRESSIONS = {
    b"\x1f\x8b": "gzip",
    b"BZh": "bz2",
    b"\xfd7zXZ\x00": "lzma",
    b"\x28\xb5\x2f\xfd": "compression.zstd",
}


def first_bytes(path: Path) -> bytes:
    """Return enough of a file's start to tell its kind."""
    require_file(path)
    try:
        with path.open("rb") as file:
            return file.read(8)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error


def text_lines(path: Path, limit: float = math.inf) -> Iterator[str]:
    """Yield a file's lines, with Unix line ends. It may hold up to `limit` characters."""
    length = 0
    for number, line in enumerate(_decoded_lines(path), 1):
        length += len(line)
        if length > limit:
            raise InputError(f"{path}: its text is over the limit of {limit / 2**20:.0f} MiB")
        if len(line) > MAX_LINE_LENGTH:
            raise InputError(f"{path}, line {number}: over {MAX_LINE_LENGTH:,} characters long")
        if "\0" in line:
            raise InputError(f"{path}, line {number}: binary data, not text")
        # Files that were joined have a byte-order mark each, and DOS ends a file with Ctrl-Z.
        yield line.lstrip("\ufeff").rstrip("\x1a")


def _decoded_lines(path: Path) -> Iterator[str]:
    require_file(path)
    try:
        with open_unpacked(path) as file:
            encoding = _encoding_of(file.read(_SAMPLE_BYTES))
        with io.TextIOWrapper(open_unpacked(path), encoding, "replace") as text:
            while line := text.readline(MAX_LINE_LENGTH + 1):
                yield line
    except Exception as error:  # each compression has errors of its own
        raise InputError(f"{path}: cannot be read: {error}") from error


def open_unpacked(path: Path) -> IO[bytes]:
    """Open a file, unpacking it if it is compressed."""
    start = first_bytes(path)
    for magic, module in _COMPRESSIONS.items():
        if start.startswith(magic):
            unpacked: IO[bytes] = importlib.import_module(module).open(path, "rb")
            return unpacked
    return path.open("rb")


def _encoding_of(sample: bytes) -> str:
    if encoding := marked_encoding(sample):
        return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(sample)
    except UnicodeDecodeError:
        return "cp1252"  # only the headers' units could depend on the code page
    return "utf-8"
