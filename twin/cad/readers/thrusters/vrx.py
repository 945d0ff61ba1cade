"""The response of a `<thruster>` in VRX's plugin for Gazebo Classic."""

import xml.etree.ElementTree as ET

import numpy as np

from ....support.arrays import Array
from ..xml_values import child_number, child_text, is_true, tags_of
from .response import Response

_DEFAULT_FORCE = 100.0  # N
_LIMITS = ("maxForceFwd", "maxForceRev")
_READ = ("linkName", "propJointName", "mappingType", "maxCmd", *_LIMITS)
# The engine's joint stays a joint of the robot, with the limits that it has itself.
_WITHOUT_EFFECT = ("cmdTopic", "angleTopic", "enableAngle", "engineJointName")


def vrx_response(thruster: ET.Element) -> Response:
    """Read a thruster whose force rises evenly to a limit each way."""
    ahead = abs(child_number(thruster, "maxForceFwd", _DEFAULT_FORCE))
    astern = abs(child_number(thruster, "maxForceRev", _DEFAULT_FORCE))

    def force(inputs: Array) -> Array:
        return np.interp(inputs, (-1.0, 0.0, 1.0), (-astern, 0.0, ahead))

    response = Response(force, (-1.0, 0.0, 1.0))
    if unstated := [tag for tag in _LIMITS if not child_text(thruster, tag)]:
        missing = " or ".join(f"<{tag}>" for tag in unstated)
        response.limit_guess = f"VRX's default of {_DEFAULT_FORCE:g} N, since there is no {missing}"
    if is_true(thruster.findtext("mappingType")):
        response.losses.append("<mappingType> 1 is left out: the force rises evenly to its limits")
    if unread := [child for child in thruster if child.tag not in (*_READ, *_WITHOUT_EFFECT)]:
        response.losses.append(f"{tags_of(unread)} is left out")
    return response
