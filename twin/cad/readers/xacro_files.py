"""Expanding xacro. Its expressions are Python, so expanding a file runs code from it."""

import contextlib
import io
import itertools
import re
import xml.etree.ElementTree as ET
from pathlib import Path
from typing import Any
from unittest import mock
from xml.dom import minidom
from xml.parsers.expat import ExpatError

from ...support.errors import InputError, import_extra, unknown_name
from .packages import Packages
from .xacro_macros import Macro, add_mount, choose_macro, macro_call, makes_a_robot
from .xml_files import parse_xml, xml_source

MAX_MACRO_CALLS = 20_000
_URDF_TAGS = ("link", "joint", "material", "transmission", "gazebo", "ros2_control")

# Stands for a missing package in a path, in a form that xacro does not expand again.
_NOT_FOUND = re.compile(r"/missing-package\(([^)]+)\)")
_AS_WRITTEN = r"$(find \1)"


def is_xacro(path: Path, text: str) -> bool:
    """Return whether a file is xacro, by its suffix or by its tags."""
    return path.suffix.lower() == ".xacro" or "<xacro:" in re.sub("(?s)<!--.*?-->", "", text)


def expand_xacro(
    path: Path, packages: Packages, arguments: dict[str, str], macro: str | None = None
) -> str:
    """Return the XML that a xacro file makes.

    If it only defines macros, one is called: `macro`, or else the one that makes the whole robot.
    """
    import_extra("xacrodoc", "cad")  # brings the `xacro` module
    xacro = import_extra("xacro", "cad")
    call_macro = xacro.handle_macro_call
    calls = itertools.count()
    macros: dict[str, Macro] = {}
    declared: set[str] = set()

    def parse(_: None, filename: str) -> minidom.Document:
        if lost := _NOT_FOUND.search(filename):
            wanted = _NOT_FOUND.sub(_AS_WRITTEN, filename)
            raise InputError(f"{path}: cannot include {wanted}: {packages.missing(lost[1])}")
        text = xml_source(Path(filename))
        root = parse_xml(text, Path(filename))
        for element in root.iter():
            if element.tag in ("xacro:macro", "macro"):
                name = element.get("name", "").removeprefix("xacro:")
                macros[name] = Macro(name, element, is_included=Path(filename) != path.resolve())
        text = _modernised(text, root)
        declared.update(re.findall(r"\$\(arg\s+([^)\s]+)", text))
        try:
            return minidom.parseString(text)
        except ExpatError as error:
            raise InputError(f"{filename}: malformed XML: {error}") from error

    def count_call(node: Any, *rest: Any) -> Any:
        if node.tagName.startswith("xacro:") and next(calls) > MAX_MACRO_CALLS:
            raise InputError(f"{path}: more than the limit of {MAX_MACRO_CALLS:,} macro calls")
        return call_macro(node, *rest)

    def find(package: str) -> str:
        # A package that is missing matters only if a file is then wanted from it.
        return str(packages.find(package) or f"/missing-package({package})")

    def expand(call: minidom.Element | None = None) -> minidom.Element:
        def parse_with_call(_: None, filename: str) -> minidom.Document:
            document = parse(None, filename)
            if call is not None and document.documentElement and Path(filename) == path.resolve():
                document.documentElement.appendChild(document.importNode(call, True))
            return document

        with (
            mock.patch.object(xacro, "parse", parse_with_call),
            mock.patch.object(xacro, "handle_macro_call", count_call),
            mock.patch.object(xacro.substitution_args, "_eval_find", find),
            contextlib.redirect_stdout(io.StringIO()),
            contextlib.redirect_stderr(io.StringIO()),
        ):
            try:
                document = xacro.process_file(str(path.resolve()), mappings=dict(arguments))
            except InputError:
                raise
            except Exception as error:  # an expression may raise anything
                raise _explained(error, path, xacro, packages) from error
        root: minidom.Element = document.documentElement
        for name in {node.nodeName for node in root.childNodes} & macros.keys() - set(_URDF_TAGS):
            raise InputError(f"{path}: <{name}> calls a macro the old way; write <xacro:{name}>")
        return root

    root = expand()
    if macro or (root.tagName == "robot" and macros and not makes_a_robot(root)):
        chosen = choose_macro(path, macros, macro)
        parameters = chosen.parameters(xacro.parse_macro_arg)
        declared.update(name.lstrip("*") for name in parameters)
        _check_arguments(path, arguments, declared)
        call, assumed = macro_call(path, chosen, parameters, arguments)
        root = expand(call)
        add_mount(root)
        packages.guesses[f"The file's macro {chosen.name} is called{assumed}"] = None
    _check_arguments(path, arguments, declared)
    return _NOT_FOUND.sub(_AS_WRITTEN, root.toxml())


def _check_arguments(path: Path, arguments: dict[str, str], declared: set[str]) -> None:
    if unused := sorted(arguments.keys() - declared):
        raise InputError(f"{path}: {unknown_name('argument', unused[0], sorted(declared))}")


def _modernised(text: str, root: ET.Element) -> str:
    """Declare the prefixes that a file forgot, and give xacro's own tags theirs."""
    if root.tag != "mujoco":  # which has an <include> of its own
        text = re.sub(r"<(/?)(macro|property|insert_block)(?=[\s/>])", r"<\1xacro:\2", text)
    names = {name for element in root.iter() for name in (element.tag, *element.attrib)}
    prefixes = {name.split(":")[0] for name in names if ":" in name} | {"xacro"}
    missing = [p for p in sorted(prefixes - {"xmlns", "xml"}) if f"xmlns:{p}" not in root.attrib]
    declared = "".join(f' xmlns:{prefix}="urn:{prefix}"' for prefix in missing)
    opening = rf"(?s)\A((?:\s|<!--.*?-->|<[?!][^>]*>)*+<{re.escape(root.tag)})"
    return re.sub(opening, lambda match: match[1] + declared, text)


def _explained(error: Exception, path: Path, xacro: Any, packages: Packages) -> InputError:
    """Return an error that says where in the xacro file an exception arose, and what to do."""
    cause = (
        "macros call one another without end" if isinstance(error, RecursionError) else str(error)
    )
    lost = _NOT_FOUND.search(cause)
    cause = " ".join(_NOT_FOUND.sub(_AS_WRITTEN, cause).split())
    if lost:
        cause += f": {packages.missing(lost[1])}"
    if "Undefined substitution argument" in cause or "arg: missing attribute 'default'" in cause:
        cause += ". Give it with --arg NAME=VALUE"
    place = str((xacro.filestack or [path])[-1])
    if xacro.macrostack:
        place += f", in the macro {xacro.macrostack[-1].body.getAttribute('name')!r}"
    return InputError(f"{place}: {cause}")
