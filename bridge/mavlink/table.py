"""The [wire] table of a vehicle that runs ArduSub."""

from typing import Annotated, Any, Literal

from pydantic import Field

from ...twin import InputError
from ...twin.model.wiring import WireTable
from ..wired import WiredRobot

MOST_MOTORS = 12


class MavlinkWire(WireTable):
    """What the client expects of the autopilot. Nothing here is written to it."""

    protocol: Literal["mavlink"]
    joints: dict[str, Any] = Field(default_factory=dict, max_length=0)
    system: Annotated[int, Field(strict=True, ge=1, le=254)] = 1
    frame: Annotated[int, Field(strict=True, ge=0, le=127)] | None = None  # FRAME_CONFIG
    motor_directions: tuple[Literal[1, -1], ...] | None = None  # MOT_n_DIRECTION


def check_vehicle(robot: WiredRobot) -> None:
    """Raise `InputError` unless ArduSub could drive this robot as its table describes it."""
    config = robot.whole.config
    count = len(config.thrusters)
    if not 1 <= count <= MOST_MOTORS:
        raise InputError(
            f"{robot.source}: ArduSub drives from 1 to {MOST_MOTORS} [[thrusters]], not {count}"
        )
    directions = robot.wire.motor_directions
    if directions is not None and len(directions) != count:
        raise InputError(
            f"{robot.source}: motor_directions has {len(directions)} entries, for {count} thrusters"
        )


def direction_names(robot: WiredRobot) -> list[str]:
    """Return the parameter that holds each thruster's direction."""
    return [f"MOT_{n}_DIRECTION" for n, _ in enumerate(robot.whole.config.thrusters, 1)]
