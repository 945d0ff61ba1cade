"""Reading users' text files, and writing files whole or not at all."""

import codecs
import filecmp
import itertools
import os
import tempfile
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from .errors import InputError, problems_in, warn

MAX_TOML_BYTES = 4 * 2**20
_MOST_NAMED = 5  # files in one warning
# What is often pasted into TOML from a page or a word processor.
_PASTED = {
    "\xa0": ". That is a no-break space: type an ordinary one",
    "\u201c": ". That is a curly quotation mark: type a straight one",
    "`": ". Remove the lines that start with ```",
}

FileLike = str | os.PathLike[str] | None


# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def require_file(path: Path, limit: int | None = None) -> None:
    """Raise `InputError` unless a path names a regular file, of at most `limit` bytes."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'not a file' if path.exists() else 'no such file'}")
        size = path.stat().st_size
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    if limit is not None and size > limit:
        raise InputError(f"{path}: {size / 2**20:.0f} MiB is over the limit of {limit >> 20}")


def read_bytes(path: Path, limit: int) -> bytes:
    """Return the contents of a regular file of at most `limit` bytes."""
    require_file(path, limit)
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error


def marked_encoding(data: bytes) -> str | None:
    """Return the encoding that a text's byte-order mark shows, or the zeros of UTF-16."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:200]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > max(len(high_bytes) / 2, 0.9 * head.count(0)):
            return name
    return None


def decode_text(data: bytes, path: Path, encoding: str = "utf-8") -> str:
    """Decode a file by its byte-order mark, or else by `encoding`, with Unix line ends."""
    encoding = marked_encoding(data) or encoding
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: byte {data[error.start]:#04x} is not {encoding}. "
            "Save the file as UTF-8"
        ) from error
    if "\0" in text:
        raise InputError(f"{path}: binary data, not text. Save it as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a TOML file."""
    text = decode_text(read_bytes(path, MAX_TOML_BYTES), path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        hint = _PASTED.get(error.doc[error.pos : error.pos + 1], "")
        raise InputError(f"{path}: not valid TOML: {error}{hint}") from error
    except RecursionError as error:
        raise InputError(f"{path}: nested too deeply") from error


def read_versioned[Schema: BaseModel](path: Path, schema: type[Schema], version: int) -> Schema:
    """Read a TOML file that states its `format`, and report all that is wrong with it at once."""
    data = read_toml(path)
    found = data.get("format")
    if isinstance(found, int) and found > version:
        raise InputError(
            f"{path}: format {found} comes from a newer Fieldrig; this one reads up to {version}"
        )
    return validated(data, schema, path)


def validated[Schema: BaseModel](data: Any, schema: type[Schema], place: object) -> Schema:
    """Check data against a schema, and report all its problems at once, as found in `place`."""
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        problems = [_describe(problem, data) for problem in error.errors()]
        raise problems_in(place, problems) from error


def _describe(problem: Any, data: Any) -> str:
    """Word one of pydantic's problems, calling a table in a list by its name."""
    place = ""
    for key in problem["loc"]:
        if isinstance(data, dict) and key == data.get("protocol"):
            continue  # pydantic names the member of a union
        if isinstance(key, int):
            data = data[key] if isinstance(data, list) and key < len(data) else None
            name = data.get("name", data.get("link")) if isinstance(data, dict) else None
            place += f"[{name!r}]" if name else f"[{key}]"
        else:
            data = data.get(key) if isinstance(data, dict) else None
            place += f".{key}" if place else key
    cause = {"extra_forbidden": "unknown key", "missing": "missing"}.get(problem["type"])
    if cause is None:
        cause = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
        if not isinstance(problem["input"], dict | list):
            cause += f", not {problem['input']!r:.60}"
    return f"{place}: {cause}" if place else cause


def refuse_inputs(outputs: Iterable[Path], inputs: Iterable[FileLike]) -> None:
    """Raise `InputError` if an output is one of the inputs, by whatever name."""
    sources = [source for source in inputs if source]
    for output, source in itertools.product(outputs, sources):
        with suppress(OSError):  # what does not exist cannot be lost
            if output.samefile(source):
                raise InputError(f"{output} is an input, and would be lost: write somewhere else")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` only if the block succeeds."""
    scratch = path.parent / f".{path.stem}.{os.getpid()}.part{path.suffix}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}") from error


@contextmanager
def staged_into(
    folder: Path, inputs: Iterable[FileLike] = (), expected: Iterable[str] | None = None
) -> Iterator[Path]:
    """Yield a scratch folder whose entries replace those in `folder` only if the block succeeds.

    None of `inputs` may be replaced. A warning names the files that are removed, and the files
    that are changed but match none of the `expected` patterns. None stands for all files.
    """
    target = folder.resolve()
    try:
        # The scratch folder is on the same file system, so that entries move by being renamed.
        near = next(place for place in (target, *target.parents) if place.exists())
        with tempfile.TemporaryDirectory(prefix=".fieldrig-", dir=near) as scratch:
            new = Path(scratch, "new")
            old = Path(scratch, "old")
            new.mkdir()
            old.mkdir()
            yield new
            if not target.exists():
                target.parent.mkdir(parents=True, exist_ok=True)
                new.rename(target)
                return
            entries = [entry.name for entry in new.iterdir()]
            existing = [name for name in entries if os.path.lexists(target / name)]
            replaced = [file for name in existing for file in _files_in(target / name)]
            refuse_inputs(replaced, inputs)
            names = [file.relative_to(target) for file in replaced]
            patterns = ["**"] if expected is None else list(expected)
            lost = [name for name in names if _is_lost(name, target, new, patterns)]
            moves_out = [(target / name, old / name) for name in existing]
            moves_in = [(new / name, target / name) for name in entries]
            _move_all(moves_out + moves_in)
            if lost:
                listed = ", ".join(map(str, lost[:_MOST_NAMED]))
                if len(lost) > _MOST_NAMED:
                    listed += f" and {len(lost) - _MOST_NAMED} more"
                warn(f"These files in {folder} were overwritten or removed: {listed}")
    except OSError as error:
        raise InputError(f"Cannot write {folder}: {error.strerror or error}") from error


def _files_in(entry: Path) -> list[Path]:
    """Return the files that go when a folder's entry is replaced. A link's target stays."""
    if entry.is_dir() and not entry.is_symlink():
        return sorted(path for path in entry.rglob("*") if not path.is_dir())
    return [entry]


def _is_lost(name: Path, old: Path, new: Path, expected: list[str]) -> bool:
    if not ((new / name).is_file() and (old / name).is_file()):
        return True
    is_expected = any(name.full_match(pattern) for pattern in expected)
    return not is_expected and not filecmp.cmp(old / name, new / name, shallow=False)


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Rename files, and rename them back if any step fails or is interrupted."""
    done = []
    try:
        for origin, destination in moves:
            origin.rename(destination)
            done.append((origin, destination))
    except BaseException:
        for origin, destination in reversed(done):
            destination.rename(origin)
        raise


def write_text(path: Path, text: str) -> None:
    """Write a UTF-8 file atomically."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
