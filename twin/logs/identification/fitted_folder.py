"""Writing a copy of a robot's folder that holds the fitted figures."""

import shutil
import xml.etree.ElementTree as ElementTree
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from ...model.folder import MAX_XML_BYTES, load_robot
from ...model.robot import Robot
from ...support.errors import InputError
from ...support.files import MAX_TOML_BYTES, decode_text, read_bytes
from .fit import Finding, Fit
from .parameters import JOINT_FIGURES, link_factors

_PAYLOAD_KINDS = ("payload", "payload_volume")  # in the order of `payload` in robot.toml
_HULL_KEYS = {
    "volume": ("volume",),
    "drag": ("linear_drag", "quadratic_drag", "linear_spin_drag", "quadratic_spin_drag"),
    "added_mass": ("added_mass", "added_inertia"),
}
# A maker's figures and scripts that draw the robot say nothing of the fitted one.
_NOT_COPIED = shutil.ignore_patterns(
    "published.toml", "pinocchio.json", "*.py", "__pycache__", ".*", "README.md", "fit.html"
)


def copy_robot(robot: Robot, folder: Path) -> Any:
    """Copy a robot into `folder`, and return its `robot.toml` as a document to edit."""
    assert robot.folder
    shutil.copytree(robot.folder, folder, ignore=_NOT_COPIED, dirs_exist_ok=True)
    file = folder / "robot.toml"
    return tomlkit.parse(decode_text(read_bytes(file, MAX_TOML_BYTES), file))


def record_figure(table: Any, key: str, value: Any, doubtful: bool, credit: str) -> None:
    """Write a fitted figure into a table, and say so in the table's `source` and `estimate`."""
    table[key] = np.vectorize(lambda part: float(f"{part:.6g}"))(value).tolist()
    guesses = [name for name in table.get("estimate", []) if name != key]
    if doubtful:
        guesses.append(key)
    table["estimate"] = guesses
    said = f"{key} {credit}"
    if said not in (source := table.get("source", "")):
        table["source"] = f"{source}; {said}" if source else said


def write_fitted(robot: Robot, fit: Fit, credit: str, folder: Path) -> None:
    """Fill `folder`. Each table that changes says so in its `source`, which ends with `credit`."""
    document = copy_robot(robot, folder)
    moved = [finding for finding in fit.findings if finding.value != finding.parameter.start]
    record = partial(record_figure, credit=credit)
    if fit.period != robot.config.logs.period:
        record(document.setdefault("logs", {}), "period", fit.period, False)
    payload = list(robot.config.logs.payload)
    for finding in moved:
        kind = finding.parameter.kind
        of = finding.parameter.of
        value = finding.value
        doubtful = bool(finding.doubt)
        if kind in JOINT_FIGURES:
            record(document["joints"][robot.joint_names.index(of)], kind, value, doubtful)
        elif kind == "latency":
            record(document.setdefault("logs", {}), kind, value, doubtful)
        elif kind in _PAYLOAD_KINDS:
            payload[_PAYLOAD_KINDS.index(kind)] = value
            record(document.setdefault("logs", {}), "payload", payload, doubtful)
        elif kind in _HULL_KEYS:
            for hull in document["hulls"]:
                [factor] = _factors(robot, moved, kind, [hull["link"]])
                if factor == value and of in ("", hull["link"]):
                    for key in filter(hull.__contains__, _HULL_KEYS[kind]):
                        record(hull, key, value * np.array(hull[key]), doubtful)
    (folder / "robot.toml").write_text(tomlkit.dumps(document), encoding="utf-8")
    if any(finding.parameter.kind == "mass" for finding in moved):
        _scale_masses(robot, moved, folder)


def _factors(robot: Robot, findings: Sequence[Finding], kind: str, links: list[str]) -> list[float]:
    parameters = [finding.parameter for finding in findings]
    values = [finding.value for finding in findings]
    return link_factors(robot, parameters, np.array([values]), kind, links)[0].tolist()


def _scale_masses(robot: Robot, findings: Sequence[Finding], folder: Path) -> None:
    model = robot.model
    file = folder / "robot.xml"
    names = [model.body(body).name for body in range(model.nbody)]
    factors = dict(zip(names, _factors(robot, findings, "mass", names), strict=True))
    parser = ElementTree.XMLParser(target=ElementTree.TreeBuilder(insert_comments=True))
    root = ElementTree.fromstring(decode_text(read_bytes(file, MAX_XML_BYTES), file), parser)
    for element in root.iter("body"):
        name = element.get("name", "")
        factor = factors.get(name, 1.0)
        if factor != 1.0:
            body = model.body(name)
            inertial = element.find("inertial")
            if inertial is None:
                inertial = ElementTree.SubElement(element, "inertial")
            figures = {"pos": body.ipos, "quat": body.iquat, "mass": factor * body.mass}
            figures["diaginertia"] = factor * body.inertia
            inertial.attrib = {
                key: " ".join(f"{value:.10g}" for value in values)
                for key, values in figures.items()
            }
    file.write_text(ElementTree.tostring(root, encoding="unicode") + "\n", encoding="utf-8")
    wanted = model.body_mass * [factors[name] for name in names]
    if not np.allclose(load_robot(folder).model.body_mass, wanted):
        raise InputError(
            f"The masses of {robot.name} are not set by <inertial> in its robot.xml itself, so the "
            "fitted ones cannot be written"
        )
