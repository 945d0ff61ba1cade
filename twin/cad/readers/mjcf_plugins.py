"""Parsing MJCF without its plugins, which a twin cannot run and MuJoCo may not have."""

import re
import xml.etree.ElementTree as ET
from pathlib import Path

import mujoco

from ...model.robot import mujoco_refusal
from ...support.errors import InputError
from .xml_files import LINE, parse_xml, xml_source

_UNKNOWN = re.compile(r"plugin (\S+) not found")


def parse_mjcf(text: str, path: Path, warnings: list[str]) -> mujoco.MjSpec:
    """Parse a model, leaving out each plugin that MuJoCo lacks. Warn of those that move it."""
    root = None
    while True:
        try:
            spec = _parsed(text, path, is_edited=root is not None)
        except ValueError as error:
            unknown = _UNKNOWN.search(str(error))
            if unknown and root is None:
                root = _with_includes(parse_xml(text, path), path, path, {path.resolve()})
            if not unknown or root is None or not _remove_plugin(root, unknown[1], warnings):
                raise mujoco_refusal(path, error) from error
            text = ET.tostring(root, encoding="unicode")
        else:
            warnings += _known_plugins(spec)
            return spec


def _parsed(text: str, path: Path, is_edited: bool) -> mujoco.MjSpec:
    # Only from its file can MuJoCo follow a model's includes.
    if not is_edited and ("<include" in text or "<model " in text):
        return mujoco.MjSpec.from_file(str(path))
    return mujoco.MjSpec.from_string(text)


def _with_includes(element: ET.Element, path: Path, main: Path, seen: set[Path]) -> ET.Element:
    """Replace each `<include>` by what it holds, so that the text needs no other XML file."""
    children: list[ET.Element] = []
    element.attrib.pop(LINE, None)
    if element.tag == "model" and "file" in element.attrib:
        element.set("file", str(main.resolve().parent / element.attrib["file"]))
    for child in element:
        if child.tag != "include":
            children.append(_with_includes(child, path, main, seen))
            continue
        file = main.parent / child.get("file", "")
        file = file if file.is_file() else path.parent / child.get("file", "")
        if file.resolve() in seen:
            raise InputError(f"{path}, line {child.get(LINE)}: {file} is included twice")
        seen.add(file.resolve())
        children += _with_includes(parse_xml(xml_source(file), file), file, main, seen)
    element[:] = children
    return element


def _remove_plugin(root: ET.Element, plugin: str, warnings: list[str]) -> bool:
    """Remove a plugin's declaration and uses, and warn. Return whether it had any."""
    instances = [
        instance.get("name", "")
        for element in root.iterfind("extension/plugin")
        if element.get("plugin") == plugin
        for instance in element.iterfind("instance")
    ]
    uses = [
        (parent, element)
        for parent in root.iter()
        for element in parent.iterfind("plugin")
        if element.get("plugin") == plugin or element.get("instance") in instances
    ]
    users = [f"<instance> {name!r}" for name in instances]
    for parent, element in uses:
        if parent.tag == "actuator":
            _make_plain_actuator(element)
        else:
            parent.remove(element)
        if parent.tag in ("geom", "mesh"):
            _remove_shape(root, parent)
        if name := parent.get("name", element.get("name")):
            users.append(f"<{parent.tag}> {name!r}")
    if uses:
        warnings.append(
            f'The plugin="{plugin}" is unknown, and whatever it does is left out'
            + (f": {', '.join(users)}" if users else "")
        )
    return bool(uses)


def _make_plain_actuator(element: ET.Element) -> None:
    """Keep where a plugin's actuator acts, and its force limit. Its controls mean nothing now."""
    element.tag = "general"
    element[:] = []
    for attribute in ("plugin", "instance", "actdim", "dyntype", "actrange", "actlimited"):
        element.attrib.pop(attribute, None)
    element.set("ctrllimited", "false")


def _remove_shape(root: ET.Element, shape: ET.Element) -> None:
    """Do without the shape that a plugin would compute, unless a mesh file gives it too."""
    if shape.get("type") == "sdf":
        shape.set("type", "mesh")
    if shape.tag == "geom" or "file" in shape.attrib or "vertex" in shape.attrib:
        return
    for parent in list(root.iter()):
        parent[:] = [
            child
            for child in parent
            if child is not shape and child.get("mesh", "") != shape.get("name")
        ]


def _known_plugins(spec: mujoco.MjSpec) -> list[str]:
    """Return a warning for each of MuJoCo's own plugins that acts on a body or as an actuator."""
    by_instance = {plugin.name: plugin.plugin_name for plugin in spec.plugins}
    users: dict[str, list[str]] = {}
    for tag, elements in (("body", spec.bodies), ("actuator", spec.actuators)):
        for element in (element for element in elements if element.plugin.active):
            plugin = element.plugin.plugin_name or by_instance.get(element.plugin.name, "")
            users.setdefault(plugin, []).append(f"<{tag}> {element.name!r}")
    return [
        f'The forces of the plugin="{plugin}" are left out: {", ".join(names)}'
        for plugin, names in users.items()
    ]
