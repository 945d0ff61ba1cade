"""Joining an arm's `robot.toml` to a vehicle's."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...model.config import FORMAT
from ...model.robot import Robot
from ...support.errors import InputError, warn
from ...support.files import read_toml
from .models import JoinedModel

Document = dict[str, Any]

# What a vehicle with thrusters speaks, if its folder does not say.
_DEFAULT_VEHICLE_WIRE = {"protocol": "mavlink"}
# The keys of each list of tables whose values name something in robot.xml.
_JOINT_KEYS: dict[str, tuple[str, ...]] = {"joints": ("name",), "lines": ("winch",)}
_OTHER_KEYS = {"hulls": ("link",), "lines": ("start", "end")}


def joined_tables(arm: Robot, vehicle: Robot, model: JoinedModel) -> Document:
    """Return the contents of the mounted robot's `robot.toml`, with the names of `model`."""
    of_arm = _document(arm)
    of_vehicle = _document(vehicle)
    _rename(of_arm, _JOINT_KEYS, model.arm_joints)
    _rename(of_arm, _OTHER_KEYS, model.arm_names)
    _rename(of_vehicle, {"lines": ("start", "end")}, {"tool": model.vehicle_tool})

    document: Document = {
        "format": FORMAT,
        "name": f"{vehicle.name}_{arm.name}",
        "description": f"The arm {arm.name} on the vehicle {vehicle.name}",
        "timestep": min(arm.config.timestep, vehicle.config.timestep),
        "geometry": _geometry(arm, vehicle),
    }
    for key in ("water", "vehicle", "sensors", "thrusters", "thrust_curves", "logs"):
        if key in of_vehicle:
            document[key] = of_vehicle[key]
    if "ratings" in of_arm:
        document["ratings"] = of_arm["ratings"]
    if "logs" in of_arm:
        warn(f"The [logs] table of {arm.name} is left out: it describes logs of the arm alone")
    for key in ("joints", "hulls", "lines"):
        if tables := [*of_arm.get(key, ()), *of_vehicle.get(key, ())]:
            document[key] = tables
    document |= {name: of_vehicle[name] for name in vehicle.config.tables}
    for name in arm.config.tables:
        _check_equipment(name, of_arm[name], arm, vehicle, model)
        document[name] = of_arm[name]
    if links := _wire_links(of_arm, of_vehicle, arm, vehicle, model):
        document["wire"] = {"links": links}
    return document


def copy_named_files(robot: Robot, folder: Path) -> None:
    """Copy the files that a robot's [wire] table or equipment names, such as a DBC file."""
    assert robot.folder is not None
    document = _document(robot)
    home = robot.folder.resolve()
    for text in _texts([document.get(key) for key in ("wire", *robot.config.tables)]):
        source = robot.folder / text
        if Path(text).is_absolute() or not source.is_file():
            continue
        if not source.resolve().is_relative_to(home):
            raise InputError(f"{robot.folder / 'robot.toml'} names {text}, outside its folder")
        copy = folder / text
        if copy.exists() and copy.read_bytes() != source.read_bytes():
            raise InputError(f"The arm and the vehicle both have a file {text}: rename one")
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, copy)


def _document(robot: Robot) -> Document:
    assert robot.folder is not None
    return read_toml(robot.folder / "robot.toml")


def _rename(document: Document, keys: dict[str, tuple[str, ...]], names: dict[str, str]) -> None:
    for kind, naming in keys.items():
        for table in document.get(kind, ()):
            table |= {key: names.get(table[key], table[key]) for key in naming if key in table}


def _geometry(arm: Robot, vehicle: Robot) -> Document:
    """Return the [geometry] table, in which each entry says whose it is."""
    parts = [(robot.name, robot.config.geometry) for robot in (vehicle, arm)]
    return {
        "source": "; ".join(f"{name}: {table.source}" for name, table in parts if table.source),
        "estimate": [f"{name}, {entry}" for name, table in parts for entry in table.estimate],
    }


def _check_equipment(
    name: str, table: Document, arm: Robot, vehicle: Robot, model: JoinedModel
) -> None:
    """Refuse a table of the arm's that would come to mean a part of the vehicle."""
    if name in vehicle.config.tables:
        raise InputError(f"{arm.name} and {vehicle.name} both have a [{name}] table; keep one")
    for text in _texts(table):
        if model.arm_joints.get(text, text) != text or model.arm_names.get(text, text) != text:
            raise InputError(
                f"The [{name}] table of {arm.name} names {text!r}, and {vehicle.name} has a part "
                "of that name too: rename one"
            )


def _wire_links(
    of_arm: Document, of_vehicle: Document, arm: Robot, vehicle: Robot, model: JoinedModel
) -> Document:
    """Return the [wire] tables of both as named links, or none if a joint would be on no link."""
    vehicle_wire = of_vehicle.get("wire")
    if vehicle_wire is None and vehicle.config.thrusters and not vehicle.joint_names:
        vehicle_wire = _DEFAULT_VEHICLE_WIRE
    arm_wire = of_arm.get("wire")
    for robot, wire in ((arm, arm_wire), (vehicle, vehicle_wire)):
        if wire is None and robot.joint_names:
            if "wire" in of_arm or "wire" in of_vehicle:
                warn(
                    f"{robot.name} has no [wire] table, so the mounted robot has none either. To "
                    "connect to it, give that robot one and mount again"
                )
            return {}
    links = _links(vehicle_wire, "vehicle")
    for wanted, link in _links(arm_wire, "arm").items():
        joints = link.get("joints", {})
        name = wanted
        while name in links:
            name += "_2"
        links[name] = link | {"joints": {model.arm_joints[key]: joints[key] for key in joints}}
    return links


def _links(wire: Document | None, name: str) -> Document:
    return {} if wire is None else dict(wire.get("links", {name: wire}))


def _texts(value: Any) -> Iterator[str]:
    """Yield every string in a table, at any depth, but for its credits."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict):
        for key in value.keys() - {"source", "estimate"}:
            yield from _texts(value[key])
    elif isinstance(value, list):
        for item in value:
            yield from _texts(item)
