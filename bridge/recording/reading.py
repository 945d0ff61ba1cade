"""Reading a log of any kind, told apart by what it holds."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Literal

from ...assets import robot_folders
from ...twin import InputError, Robot, load_robot
from ...twin.logs.csv_logs import store_csv_log
from ...twin.logs.log import Log
from ...twin.logs.stored import StoredLog
from ...twin.logs.unit_doubts import unit_doubts
from ...twin.support.table_rows import is_workbook
from .bags import INDEX, STORAGES, bag_samples, storage_of
from .can_logs import is_can_log
from .can_states import read_can_log
from .choices import UNCHOSEN, Choices
from .mcap_logs import recording_facts
from .recorder import robot_digest
from .ros_logs import read_ros_log
from .ros_tables import table_source
from .unpacking import plain_suffix


def kind_of(path: Path) -> Literal["mcap", "bag", "can", "table"]:
    if path.name == INDEX or path.is_dir():
        return "bag"
    if is_workbook(path):
        return "table"
    if storage := storage_of(path):
        return "mcap" if storage == ".mcap" else "bag"
    if (suffix := plain_suffix(path)) in STORAGES:
        raise InputError(
            f"{path}: empty, or not {'an MCAP file' if suffix == '.mcap' else 'a bag'}"
        )
    return "can" if is_can_log(path) else "table"


def read_log(
    path: Path, robot: Robot | None, mapping: Mapping[str, str], choices: Choices = UNCHOSEN
) -> Log:
    """Read a whole log into memory, as `store_log` reads it."""
    return store_log(path, robot, mapping, choices).whole()


def store_log(
    path: Path, robot: Robot | None, mapping: Mapping[str, str], choices: Choices = UNCHOSEN
) -> StoredLog:
    """Read a log, with the joints of `robot` if one is given. `mapping` renames what is foreign."""
    log = _read(path, robot, mapping, choices)
    if robot:
        if log.about.get("digest", robot_digest(robot)) != robot_digest(robot):
            log.notes.append(
                f"It was recorded with another description of {log.about.get('robot')}"
            )
        log.notes += unit_doubts(robot, log)
    return log


def _read(
    path: Path, robot: Robot | None, mapping: Mapping[str, str], choices: Choices
) -> StoredLog:
    kind = kind_of(path)
    if choices.buses and kind != "can":
        raise InputError(f"{path} is no log of CAN frames, so --bus does not apply")
    if kind in ("mcap", "bag"):
        about = recording_facts(path) if kind == "mcap" else {}
        bag = path.parent if path.name == INDEX else path
        log = read_ros_log(path, partial(bag_samples, bag), robot, mapping, choices)
        log.about |= about
        return log
    if kind == "table" and (source := table_source(path, mapping.values())):
        return read_ros_log(path, source, robot, mapping, choices)
    if choices.topics or choices.commands:
        raise InputError(f"{path} has no ROS topics, so --topic and --commands do not apply")
    if kind == "table":
        return store_csv_log(path, robot, mapping)
    if robot is None or mapping:
        raise InputError(f"{path} is a log of CAN frames: it needs its robot, and no --map")
    return read_can_log(path, robot, choices.buses)


def recorded_robot(path: Path) -> Robot:
    """Return the robot that a recording names."""
    about = recording_facts(path) if kind_of(path) == "mcap" else {}
    folder = Path(about.get("folder") or ".")
    shipped = robot_folders().get(about.get("robot", ""))
    if about.get("folder") and (folder / "robot.toml").is_file():
        return load_robot(folder)
    if shipped is None:
        raise InputError(f"{path} does not say where its robot is: give --robot")
    return load_robot(shipped)
