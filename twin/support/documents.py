"""Reading YAML and JSON as plain lists, dictionaries and text, within limits."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .errors import InputError
from .files import require_file
from .text_streams import text_lines

MAX_DOCUMENT_BYTES = 4 * 2**20
MAX_NESTING = 50
MAX_ALIASED_VALUES = 100_000  # that aliases may stand for, in all

_CODE_FENCE = re.compile(r"^```.*$", re.MULTILINE)
_SPACE = re.compile(r"\s*")


def read_yaml(path: Path) -> list[Any]:
    """Return the documents of a YAML file. Tags are ignored, and every scalar stays text."""
    from ruamel.yaml import YAML, YAMLError

    events = YAML(typ="safe", pure=True).parse(_source(path))
    try:
        return list(_YamlBuilder(path, events).documents())
    except (YAMLError, AssertionError) as error:  # it asserts the version in a directive
        mark = getattr(error, "problem_mark", None)
        place = f"{path}, line {mark.line + 1}" if mark else path
        cause = getattr(error, "problem", None) or " ".join(str(error).split())
        raise InputError(f"{place}: not valid YAML: {cause}") from error


def read_json(path: Path) -> list[Any]:
    """Return the values in a JSON or JSON Lines file. Numbers stay text, as in `read_yaml`."""

    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                raise InputError(f"{path}: the key {key!r:.40} is given twice")
            found[key] = value
        return found

    text = _source(path)
    decoder = json.JSONDecoder(
        object_pairs_hook=mapping, parse_float=str, parse_int=str, parse_constant=str
    )
    documents = []
    position = 0
    try:
        while (space := _SPACE.match(text, position)) and space.end() < len(text):
            document, position = decoder.raw_decode(text, space.end())
            documents.append(document)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from error
    except RecursionError as error:
        raise InputError(f"{path}: nested too deeply") from error
    return documents


def _source(path: Path) -> str:
    require_file(path, MAX_DOCUMENT_BYTES)
    text = "".join(text_lines(path, MAX_DOCUMENT_BYTES))
    return _CODE_FENCE.sub("", text).replace("\xa0", " ")


class _YamlBuilder:
    """Builds documents from a parser's events, which lets it stop as soon as a limit is passed."""

    def __init__(self, path: Path, events: Iterator[Any]) -> None:
        self._path = path
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}  # each value, and how many it holds
        self._count = 0
        self._aliased = 0

    def documents(self) -> Iterator[Any]:
        for event in self._events:
            if _kind(event) == "DocumentStart":
                yield self._value(next(self._events), depth=0)

    def _value(self, event: Any, depth: int) -> Any:
        if depth > MAX_NESTING:
            raise self._refusal(event, f"nested more than {MAX_NESTING} deep")
        count_before = self._count
        self._count += 1
        value: Any
        match _kind(event):
            case "Alias":
                return self._alias(event)
            case "SequenceStart":
                value = [self._value(item, depth + 1) for item in self._until("SequenceEnd")]
            case "MappingStart":
                value = self._mapping(depth + 1)
            case _:
                value = event.value
        if event.anchor:
            self._anchors[event.anchor] = (value, self._count - count_before)
        return value

    def _mapping(self, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for event in self._until("MappingEnd"):
            key = self._value(event, depth)
            if not isinstance(key, str):
                raise self._refusal(event, "a key must be text")
            if key in mapping:
                raise self._refusal(event, f"the key {key!r:.40} is given twice")
            mapping[key] = self._value(next(self._events), depth)
            if key == "<<" and not isinstance(mapping[key], dict):
                raise self._refusal(event, "'<<' must be followed by one mapping")
        inherited: dict[str, Any] = mapping.pop("<<", {})
        return inherited | mapping

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self._anchors:
            raise self._refusal(event, f"*{event.anchor:.40} refers to nothing before it")
        value, count = self._anchors[event.anchor]
        self._count += count
        self._aliased += count
        if self._aliased > MAX_ALIASED_VALUES:
            raise self._refusal(event, f"aliases stand for over {MAX_ALIASED_VALUES:,} values")
        return value

    def _until(self, end: str) -> Iterator[Any]:
        while _kind(event := next(self._events)) != end:
            yield event

    def _refusal(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self._path}, line {event.start_mark.line + 1}: {cause}")


def _kind(event: Any) -> str:
    return type(event).__name__.removesuffix("Event")
