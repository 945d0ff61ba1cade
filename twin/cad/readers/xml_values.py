"""Reading figures from XML elements, and wording warnings that quote those elements."""

import xml.etree.ElementTree as ET
from collections.abc import Iterable

import numpy as np

from ...support.arrays import Array
from .xml_files import LINE


def child_text(parent: ET.Element, *tags: str) -> str:
    """Return the text of the first of these children that has any, or an empty string."""
    texts = ((parent.findtext(tag) or "").strip() for tag in tags)
    return next(filter(None, texts), "")


def child_numbers(parent: ET.Element, tag: str, *counts: int) -> Array | None:
    """Return a child's numbers, if it has any. Raise `ValueError` unless their count is listed."""
    text = child_text(parent, tag)
    if not text:
        return None
    try:
        values = np.array([float(word) for word in text.split()])
    except ValueError:
        values = np.zeros(0)
    if len(values) not in counts or not np.isfinite(values).all():
        wanted = " or ".join(map(str, counts))
        amount = "a finite number" if wanted == "1" else f"{wanted} finite numbers"
        raise ValueError(f"<{tag}> must hold {amount}, not {text!r:.60}")
    return values


def child_number(parent: ET.Element, tag: str, default: float = 0.0) -> float:
    """Return a child's one number. Raise `ValueError` if it holds anything else."""
    values = child_numbers(parent, tag, 1)
    return default if values is None else float(values[0])


def is_true(text: str | None) -> bool:
    """Return whether a text is one of the ways in which SDF and xacro write true."""
    return (text or "").strip().lower() in ("1", "true")


def attributes(element: ET.Element) -> list[str]:
    """Return the names of the attributes that the file gives an element."""
    return [key for key in element.attrib if key != LINE and not key.startswith("xmlns")]


def quoted(element: ET.Element, *keys: str) -> str:
    """Return an element's opening tag, with those of these attributes that it has."""
    pairs = "".join(f' {key}="{element.get(key):.80}"' for key in keys if key in element.attrib)
    return f"<{element.tag}{pairs}>"


def tags_of(elements: Iterable[ET.Element]) -> str:
    """List the tags of some elements, each once."""
    return ", ".join(dict.fromkeys(f"<{element.tag}>" for element in elements))


class Losses:
    """Gathers warnings, so that one sentence names all the elements that lose the same thing."""

    def __init__(self) -> None:
        self._names: dict[tuple[str, str], dict[str, None]] = {}

    def add(self, kind: str, name: str, loss: str) -> None:
        """Note a loss of the element of this kind, such as "joint", and of this name."""
        self._names.setdefault((kind, loss), {})[name] = None

    def sentences(self) -> list[str]:
        """Return the warnings."""
        return [
            f"{kind.capitalize()}{'s' * (len(names) > 1)} {', '.join(map(repr, names))}: {loss}"
            for (kind, loss), names in self._names.items()
        ]
