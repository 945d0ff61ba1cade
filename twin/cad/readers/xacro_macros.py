"""Calling the macro of a xacro file that defines a robot, but leaves it to others to place it."""

import re
import xml.etree.ElementTree as ET
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.dom import minidom
from xml.parsers.expat import ExpatError

from ...support.errors import InputError, unknown_name
from .urdf_joints import WORLD
from .xml_files import parse_xml

# Parameters that only place the robot or name its parts, each with the value that it is given.
_PLACING = {
    r"parent(_?(link|name|frame))*|(connected|attach(ed)?)_to": WORLD,
    r"(\w+_)?(prefix|suffix)|(robot_)?namespace|ns": "",
    r"(origin_|base_|mount_)?(xyz|rpy)(_offset)?": "0 0 0",
    r"\*(\w+_)?(origin|pose)": '<origin xyz="0 0 0" rpy="0 0 0"/>',
}
_NAMING = ("name", "robot_name", "arm_id")


@dataclass
class Macro:
    """A macro's definition.

    Attributes:
        name: its name.
        element: its `<xacro:macro>`.
        is_included: whether it comes from another file than the one that is imported.
    """

    name: str
    element: ET.Element
    is_included: bool

    def parameters(self, parse_first: Callable[[str], tuple[str, Any, str]]) -> dict[str, bool]:
        """Return whether each parameter has a default. `parse_first` is xacro's own parser."""
        has_default = {}
        rest = self.element.get("params", "")
        while rest.strip():
            name, default, rest = parse_first(rest)
            has_default[name] = default is not None
        return has_default

    def tags(self) -> set[str]:
        """Return the tags in its body. A call of another macro is that macro's name."""
        inner = (element for child in self.element for element in child.iter())
        return {element.tag.removeprefix("xacro:").rpartition(".")[2] for element in inner}


def makes_a_robot(root: minidom.Element) -> bool:
    """Return whether expanded xacro holds any link other than the world."""
    return any(link.getAttribute("name") != WORLD for link in _children(root, "link"))


def choose_macro(path: Path, macros: dict[str, Macro], wanted: str | None) -> Macro:
    """Return the wanted macro, or the only one that makes links and that no other one calls."""
    if wanted is not None:
        if wanted not in macros:
            raise InputError(f"{path}: {unknown_name('macro', wanted, macros)}")
        return macros[wanted]
    tags = {name: macro.tags() for name, macro in macros.items()}
    makers: list[str] = []
    while found := [n for n in macros if n not in makers and tags[n] & {"link", *makers}]:
        makers += found
    if not makers:
        raise InputError(
            f"{path} makes no links: it only defines the macros {', '.join(macros)}, which make "
            "none. Import the file that holds the robot"
        )
    own = [name for name in makers if not macros[name].is_included] or makers
    outermost = [name for name in own if not any(name in tags[n] for n in own if n != name)]
    if len(outermost) != 1:
        raise InputError(
            f"{path} makes no links: it only defines the macros {', '.join(own)}. "
            "Choose one with --macro NAME"
        )
    return macros[outermost[0]]


def macro_call(
    path: Path, macro: Macro, parameters: dict[str, bool], arguments: dict[str, str]
) -> tuple[minidom.Element, str]:
    """Return the element that calls a macro, and a phrase that lists the values assumed for it."""
    call = minidom.Document().createElement(f"xacro:{macro.name}")
    assumed = []
    missing = []
    for parameter, has_default in parameters.items():
        name = parameter.lstrip("*")
        value = arguments.get(name)
        if value is None and has_default:
            continue
        if value is None and (value := _usual_value(parameter, macro)) is not None:
            assumed.append(f"{name}={value!r}")
        if value is None:
            missing.append(f"--arg {name}={'VALUE' if name == parameter else '<XML/>'}")
        elif name == parameter:
            call.setAttribute(name, value)
        else:
            call.appendChild(_block(parameter, value))
    if missing:
        raise InputError(
            f"{path} only defines the macro {macro.name}, whose parameters have no defaults. "
            f"Give {' '.join(missing)}"
        )
    return call, f", with {', '.join(assumed)}" if assumed else ""


def add_mount(root: minidom.Element) -> None:
    """Define the one link that a macro's joints start from, which its caller would have made."""
    defined = {link.getAttribute("name") for link in _children(root, "link")}
    parents = [end for joint in _children(root, "joint") for end in _children(joint, "parent")]
    undefined = {parent.getAttribute("link") for parent in parents} - defined - {WORLD}
    if len(undefined) == 1:
        mount = minidom.Document().createElement("link")
        mount.setAttribute("name", undefined.pop())
        root.appendChild(mount)


def _children(parent: minidom.Element, tag: str) -> list[minidom.Element]:
    elements = (node for node in parent.childNodes if isinstance(node, minidom.Element))
    return [element for element in elements if element.tagName == tag]


def _usual_value(parameter: str, macro: Macro) -> str | None:
    if parameter in _NAMING:
        return macro.name
    if parameter.startswith("**"):  # further content, of which there need be none
        return ""
    usual = (value for pattern, value in _PLACING.items() if re.fullmatch(pattern, parameter))
    return next(usual, None)


def _block(parameter: str, text: str) -> minidom.Element:
    """Parse a block. Of one marked `**`, xacro inserts only what is inside its outer element."""
    text = f"<block>{text}</block>" if parameter.startswith("**") else text
    option = f"--arg {parameter.lstrip('*')}"
    parse_xml(text, Path(option))  # for its limits, and its message
    try:
        block = minidom.parseString(text).documentElement
    except ExpatError as error:
        raise InputError(f"{option}: malformed XML: {error}") from error
    assert block is not None
    return block
