"""Compressed logs, for the libraries that read only plain files."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...twin import InputError
from ...twin.support.text_streams import first_bytes, open_unpacked

_PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zst", ".zstd")


def plain_suffix(path: Path) -> str:
    """Return a file's suffix, in lower case, as it was before the file was compressed."""
    is_packed = path.suffix.lower() in _PACKED_SUFFIXES
    return (Path(path.stem) if is_packed else path).suffix.lower()


def plain_start(path: Path) -> bytes:
    """Return the first bytes that a file holds, when it is unpacked."""
    try:
        with open_unpacked(path) as file:
            return file.read(512)
    except InputError:
        raise
    except Exception as error:  # each compression has errors of its own
        raise InputError(f"{path}: cannot be read: {error}") from error


@contextmanager
def plain_file(path: Path, suffix: str) -> Iterator[Path]:
    """Yield the file, or an unpacked copy of it that has the suffix that a library expects."""
    if path.suffix == suffix and plain_start(path).startswith(first_bytes(path)):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="fieldrig-") as folder:
        copy = Path(folder, f"log{suffix}")
        with open_unpacked(path) as source, copy.open("wb") as destination:
            shutil.copyfileobj(source, destination)
        yield copy
