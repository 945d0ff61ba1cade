"""Reading users' XML, with line numbers and within limits."""

import codecs
import re
import xml.etree.ElementTree as ET
from pathlib import Path
from xml.parsers import expat

from ...model.folder import MAX_XML_BYTES
from ...support.errors import InputError
from ...support.files import decode_text, read_bytes

MAX_NESTING = 256
LINE = " line"  # the attribute that holds an element's line; no real one has a space in its name

_DECLARATION = re.compile(r"\A(\s*)<\?xml[^>]*\?>")
_ENCODING = re.compile(rb"\A\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")


def xml_source(path: Path) -> str:
    """Return an XML file's text, decoded as it says, and without its declaration."""
    data = read_bytes(path, MAX_XML_BYTES)
    if b"\0" not in data[:200]:  # Some programs end a file of single bytes as C ends a string.
        data = data.rstrip(b"\0")
    declared = _ENCODING.match(data[:200])
    encoding = declared[1].decode() if declared else "utf-8"
    try:
        "a".encode(encoding)
    except LookupError as error:
        raise InputError(f"{path}: unknown encoding {encoding!r}") from error
    if codecs.lookup(encoding).name.startswith(("utf-16", "utf-32")):
        encoding = "utf-8"  # the declaration was just read as single bytes, so it is wrong
    return _DECLARATION.sub(r"\1", decode_text(data, path, encoding))


def parse_xml(text: str, path: Path) -> ET.Element:
    """Parse XML. Prefixes such as `xacro:` stay part of the tags, declared or not."""
    builder = ET.TreeBuilder()
    parser = expat.ParserCreate()
    depth = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > MAX_NESTING:
            refuse(f"nested deeper than the limit of {MAX_NESTING} elements")
        builder.start(tag, attributes | {LINE: str(parser.CurrentLineNumber)})

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    def refuse(cause: str) -> None:
        raise InputError(f"{path}, line {parser.CurrentLineNumber}: {cause}")

    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = lambda *_: refuse("entity declarations are not read")
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        place = f"{path}, line {error.lineno}, column {error.offset + 1}"
        raise InputError(f"{place}: malformed XML: {expat.ErrorString(error.code)}") from error
    return builder.close()
