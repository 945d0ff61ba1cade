"""The `<control>` blocks of ArduPilot's plugin, which wire its outputs to thrusters."""

import xml.etree.ElementTree as ET

import numpy as np

from ....support.arrays import Array
from ..xml_values import child_number, child_text, quoted
from .response import COMMANDS, Response

_NEUTRAL_PULSE = 1500.0  # µs
_PULSE_TRAVEL = 400.0  # µs from neutral to a full command


def control_of(controls: list[ET.Element], joint: str, topic: str) -> ET.Element | None:
    """Return the block that commands a thruster: by its topic, or else by its joint's name."""
    for control in controls:
        published = f"/{child_text(control, 'cmd_topic').strip('/')}"
        if published.endswith(f"/{topic.strip('/')}" if topic else f"/joint/{joint}/cmd_thrust"):
            return control
    named = (each for each in controls if joint and child_text(each, "jointName") == joint)
    return next(named, None)


def channel_of(control: ET.Element) -> float:
    """Return the number of a block's output. Raise `ValueError` if it is no whole number."""
    channel = control.get("channel", "").strip()
    if channel and not channel.isdecimal():
        raise ValueError(f"{quoted(control, 'channel')} must have a whole number")
    return float(channel or "inf")


def commanded_inputs(control: ET.Element, response: Response) -> Array | None:
    """Return the thruster's input for each of `COMMANDS`, if the block is what gives it."""
    title = quoted(control, "channel")
    if (kind := child_text(control, "type")) != "COMMAND":
        response.losses.append(f"{title} of <type> {kind!r} gives only the thruster's order")
        return None
    shortest = child_number(control, "servo_min", 1000.0)
    longest = child_number(control, "servo_max", 2000.0)
    if longest <= shortest:
        raise ValueError(f"{title}: <servo_max> must be above <servo_min>")
    offset = child_number(control, "offset")
    multiplier = child_number(control, "multiplier", 1.0)
    pulses = _NEUTRAL_PULSE + _PULSE_TRAVEL * COMMANDS
    inputs = multiplier * (np.interp(pulses, (shortest, longest), (0.0, 1.0)) + offset)
    if abs(inputs[COMMANDS == 0]).item() <= 1e-9 * abs(multiplier):
        return inputs
    response.losses.append(
        f"the <offset> of {title} puts neutral away from {_NEUTRAL_PULSE:g} µs; only its limits "
        "are used"
    )
    ends = multiplier * np.array([min(offset, 0.0), 0.0, max(1 + offset, 0.0)])
    return np.interp(COMMANDS, (-1.0, 0.0, 1.0), ends)
