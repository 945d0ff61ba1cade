"""Loading a robot from its folder."""

import os
from pathlib import Path

import mujoco

from ...assets import robot_folders
from ..support.errors import InputError, problems_in, unknown_name
from ..support.files import decode_text, read_bytes, read_versioned
from .config import FORMAT, RobotConfig
from .equipment import implied_by
from .robot import Robot, mujoco_refusal

MAX_XML_BYTES = 64 * 2**20

RobotLike = Robot | str | os.PathLike[str]


def load_robot(robot: RobotLike) -> Robot:
    """Load a shipped robot by its name, or any robot from its folder."""
    if isinstance(robot, Robot):
        return robot
    folder = _find(robot)
    config = read_versioned(folder / "robot.toml", RobotConfig, FORMAT)
    path = folder / "robot.xml"
    try:
        spec = mujoco.MjSpec.from_string(decode_text(read_bytes(path, MAX_XML_BYTES), path))
    except InputError:
        raise
    except ValueError as error:
        raise mujoco_refusal(path, error) from error
    spec.modelfiledir = f"{folder.resolve()}{os.sep}"
    loaded = _robot_class(config)(spec, config, folder)
    if config.sensors is not None and not loaded.is_floating:
        problem = "robot.toml: [sensors] are for a floating base, but this one is fixed"
        raise problems_in(folder, [problem])
    return loaded


def _robot_class(config: RobotConfig) -> type[Robot]:
    for kind in implied_by(config).values():
        if special := kind.robot_class():
            return special
    return Robot


def _find(robot: str | os.PathLike[str]) -> Path:
    shipped = robot_folders()
    if isinstance(robot, str) and robot in shipped:
        return shipped[robot]
    folder = Path(robot)
    if os.path.isdir(folder):  # noqa: PTH112 - unlike Path.is_dir, never raises
        return folder
    if os.path.isfile(folder):  # noqa: PTH113
        raise InputError(f"{folder} is a file; give the folder that holds robot.toml")
    raise InputError(f"{unknown_name('robot', str(robot), shipped)}, or give a robot's folder")
