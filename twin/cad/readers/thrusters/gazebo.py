"""The response of Gazebo's Thruster system. Bad figures raise `ValueError`."""

import xml.etree.ElementTree as ET

import numpy as np

from ....support.arrays import Array
from ..xml_values import child_number, child_text, is_true, tags_of
from .response import Response, signed_square

# The plugin's own defaults.
_LIMIT = 1000.0  # N, or rad/s under <use_angvel_cmd>
_DENSITY = 1000.0  # kg/m³
_DIAMETER = 0.02  # m

_READ = (
    *("joint_name", "thrust_coefficient", "propeller_diameter", "fluid_density", "deadband"),
    *("max_thrust_cmd", "min_thrust_cmd", "use_angvel_cmd"),
)
# These name topics, or spin the propeller that is drawn: the force does not wait for it.
_WITHOUT_EFFECT = ("namespace", "topic", "velocity_control", "p_gain", "i_gain", "d_gain")


def gazebo_response(plugin: ET.Element) -> Response:
    """Read a plugin whose input is a force (N), or else the propeller's speed (rad/s)."""
    losses = []
    low = child_number(plugin, "min_thrust_cmd", -_LIMIT)
    high = child_number(plugin, "max_thrust_cmd", _LIMIT)
    unstated = [tag for tag in ("min_thrust_cmd", "max_thrust_cmd") if not child_text(plugin, tag)]
    if high < low:
        losses.append("<max_thrust_cmd> is below <min_thrust_cmd>, so both are left out")
        unstated = ["min_thrust_cmd", "max_thrust_cmd"]
        low = -_LIMIT
        high = _LIMIT
    diameter = child_number(plugin, "propeller_diameter")
    if diameter < 0:
        raise ValueError("<propeller_diameter> is negative")
    takes_speed = is_true(plugin.findtext("use_angvel_cmd"))
    rotor_constant = (
        child_number(plugin, "fluid_density", _DENSITY)
        * child_number(plugin, "thrust_coefficient", child_number(plugin, "alpha_1", 1.0))
        * np.float64(diameter or _DIAMETER) ** 4
    )
    dead_band = child_number(plugin, "deadband")

    def force(inputs: Array) -> Array:
        limited = inputs.clip(low, high)
        thrust = rotor_constant * signed_square(limited) if takes_speed else limited
        return np.where(abs(thrust) < dead_band, 0.0, thrust)

    if unread := [child for child in plugin if child.tag not in (*_READ, *_WITHOUT_EFFECT)]:
        losses.append(f"{tags_of(unread)} is left out; the force is that in still water")
    inputs = (min(low, 0.0), 0.0, max(high, 0.0))
    response = Response(force, inputs, diameter=diameter, losses=losses)
    if unstated:
        response.limit_guess = (
            f"Gazebo's default of {_LIMIT:g} {'rad/s' if takes_speed else 'N'}, since there is no "
            + " or ".join(f"<{tag}>" for tag in unstated)
        )
    return response
