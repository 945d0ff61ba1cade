"""Reading an MCAP file from its start, so that one that is cut short opens too."""

from collections.abc import Iterator
from pathlib import Path

from mcap.records import Channel, Footer, McapRecord, Message, Metadata, Schema
from mcap.stream_reader import StreamReader

from ...twin import InputError
from ...twin.support.text_streams import open_unpacked
from .messages import FORMAT, METADATA
from .ros_messages import Kind

MAGIC = b"\x89MCAP0\r\n"
LARGEST_RECORD = 256 * 2**20  # bytes


def recording_facts(path: Path) -> dict[str, str]:
    """Return what one of Fieldrig's recordings says of itself; nothing for another file."""
    about: dict[str, str] = {}
    try:
        for record in _records(path):
            if isinstance(record, Metadata) and record.name == METADATA:
                about |= record.metadata
            elif isinstance(record, Message):
                break
    except Exception:  # The reading of its messages reports the damage.
        return about
    if not about.get("format", "1").isdecimal() or int(about.get("format", "1")[:9]) > FORMAT:
        raise InputError(
            f"{path}: format {about['format']:.20} comes from a newer Fieldrig; this one reads up "
            f"to {FORMAT}"
        )
    return about


def mcap_messages(path: Path) -> Iterator[tuple[Kind, int, bytes]]:
    """Yield the kind of each message, the time (ns) at which it was logged, and its bytes."""
    schemas: dict[int, Schema] = {}
    kinds: dict[int, Kind] = {}
    for record in _records(path):
        if isinstance(record, Message) and record.channel_id in kinds:
            yield kinds[record.channel_id], record.log_time, record.data
        elif isinstance(record, Schema):
            schemas[record.id] = record
        elif isinstance(record, Channel) and (schema := schemas.get(record.schema_id)):
            definition = schema.data.decode(errors="replace")
            kinds[record.id] = Kind(record.topic, schema.name, definition, record.message_encoding)


def _records(path: Path) -> Iterator[McapRecord]:
    with open_unpacked(path) as file:
        reader = StreamReader(file, validate_crcs=True, record_size_limit=LARGEST_RECORD)
        for record in reader.records:
            if isinstance(record, Footer):
                return
            yield record
