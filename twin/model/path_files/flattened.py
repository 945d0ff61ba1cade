"""Messages that `rostopic echo -p` has flattened to one row each."""

import re
from pathlib import Path
from typing import Any

from ...support.errors import InputError
from ...support.table_rows import MAX_TITLE_ROWS
from ...support.tables import Row, width_of

_FIRST_POSITION = re.compile(r"(.*\.)?points0\.positions0")
_ITEM = re.compile(r"(.*\D)(\d+)")  # `points3` is an item of the list `points`
_DEEPEST = 20


def flattened_messages(path: Path, head: list[Row]) -> list[Any] | None:
    """Return the messages in a table's rows, or None if it is not such a table."""
    headers = (
        row for row in head if any(map(_FIRST_POSITION.fullmatch, map(str.lower, row.cells)))
    )
    header = next(headers, None)
    if header is None:
        return None
    if len(head) > MAX_TITLE_ROWS:
        raise InputError(f"{path}: over {MAX_TITLE_ROWS} messages. Keep the one that you mean")
    messages = []
    for row in head[head.index(header) + 1 :]:
        # The header is made from the first message, and a longer or shorter one does not fit it.
        if len(row.cells) < width_of(header) or any(row.cells[width_of(header) :]):
            raise InputError(
                f"{path}, row {row.number}: this message has other fields than the header. "
                "Save one message, with `rostopic echo -n 1`"
            )
        message: dict[str, Any] = {}
        for heading, text in zip(header.cells[: width_of(header)], row.cells, strict=False):
            _store(path, message, heading.lower(), text)
        messages.append(message)
    return messages


def _store(path: Path, message: dict[str, Any], heading: str, text: str) -> None:
    """Put a cell where its heading says, such as `field.points0.positions2`."""
    parts = heading.split(".")
    value = {"nanosec": text} if parts[-1] == "time_from_start" else text
    node: Any = message
    for depth, part in enumerate(parts, 1):
        new = value if depth == len(parts) else {}
        item = _ITEM.fullmatch(part[:100])
        if not isinstance(node, dict) or depth > _DEEPEST:
            raise InputError(f"{path}: the heading {heading!r:.80} is no field of a message")
        if item is None:
            node = node.setdefault(part, new)
            continue
        items = node.setdefault(item[1], [])
        index = int(item[2])
        if not isinstance(items, list) or index > len(items):
            raise InputError(f"{path}: the heading {heading!r:.80} is out of order")
        if index == len(items):
            items.append(new)
        node = items[index]
