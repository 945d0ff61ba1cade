"""Finding where each plugin's thruster acts, and welding the propeller that it would spin."""

import math
import re
import xml.etree.ElementTree as ET
from typing import NamedTuple

import numpy as np

from ....support.arrays import Array
from ...description import Description, LinkSketch, ThrusterSketch
from ..linkage import find_joint, find_link, weld_joint
from ..xml_values import Losses, child_number, child_text, quoted
from .ardupilot import channel_of, commanded_inputs, control_of
from .gazebo import gazebo_response
from .response import Response, thrust_curve
from .uuv import uuv_response
from .vrx import vrx_response

_GAZEBO_SYSTEM = re.compile(r"thruster-system|systems::Thruster$")
_PROPELLER_TAGS = ("joint_name", "jointName", "propJointName")
_FORWARD = np.array([1.0, 0.0, 0.0])


class _Unit(NamedTuple):
    """One thruster as its plugin states it. `position` and `axis` are in the link's frame."""

    name: str
    link: LinkSketch
    position: Array
    axis: Array
    response: Response
    number: float = math.inf  # its place in the vehicle's order, if it has one


def read_thrusters(
    plugins: list[ET.Element],
    autopilots: list[ET.Element],
    robot: Description,
    problems: list[str],
    scope: str,
) -> None:
    """Give a robot the thrusters of some plugins, as ArduPilot's plugins order and limit them."""
    reader = _Reader(robot, scope, autopilots)
    for plugin in plugins:
        for element in plugin.findall("thruster[linkName]") or [plugin]:
            try:
                with np.errstate(
                    all="ignore"
                ):  # A force that overflows is refused, with its cause.
                    reader.read(element, plugin)
            except NotImplementedError as cause:
                reader.leave_out(element, plugin, str(cause))
            except ValueError as error:
                part = child_text(element, *_PROPELLER_TAGS, "linkName")
                problems.append(f"{_title(plugin)}{f' of {part!r}' if part else ''}: {error}")
    reader.finish()


class _Reader:
    """Gathers thrusters. A plugin that cannot be followed raises `NotImplementedError`."""

    def __init__(self, robot: Description, scope: str, autopilots: list[ET.Element]) -> None:
        self._robot = robot
        self._scope = scope
        self._controls = [block for plugin in autopilots for block in plugin.findall("control")]
        self._numbered: list[tuple[float, ThrusterSketch]] = []
        self._losses = Losses()
        self._guessed_limits: dict[str, list[str]] = {}

    def read(self, element: ET.Element, plugin: ET.Element) -> None:
        """Read a plugin, or one `<thruster>` of a plugin that lists several."""
        self._robot.propellers += self._propellers_of(element)
        if element is not plugin:
            unit = self._vrx_unit(element)
        elif plugin.find("conversion") is not None:
            unit = self._uuv_unit(plugin)
        elif any(_GAZEBO_SYSTEM.search(plugin.get(key, "")) for key in ("name", "filename")):
            unit = self._gazebo_unit(plugin)
        else:
            raise NotImplementedError("this kind of plugin is not read")
        joint = child_text(element, *_PROPELLER_TAGS)
        inputs = None
        if (control := control_of(self._controls, joint, child_text(plugin, "topic"))) is not None:
            self._controls.remove(control)
            unit = unit._replace(number=channel_of(control))
            inputs = commanded_inputs(control, unit.response)
        self._add(unit, inputs)

    def leave_out(self, element: ET.Element, plugin: ET.Element, cause: str) -> None:
        """Warn that a thruster is not modelled."""
        for name in self._propellers_of(element):
            self._losses.add(
                "joint",
                name,
                f"the propeller of {_title(plugin)} is welded, and its thrust is not modelled, "
                f"because {cause}",
            )
        if not self._propellers_of(element):
            self._robot.warnings.append(
                f"The thrust of {_title(plugin)} is not modelled, because {cause}"
            )

    def finish(self) -> None:
        """Weld the propellers, and hand the thrusters and the warnings to the robot."""
        robot = self._robot
        for name in robot.propellers:
            weld_joint(robot, name)
        robot.thrusters += [each for _, each in sorted(self._numbered, key=lambda pair: pair[0])]
        robot.warnings += self._losses.sentences()
        for guess, names in self._guessed_limits.items():
            robot.guesses.append(
                f"Full thrust of {', '.join(names)}: {guess}. Put the true figure in "
                "[[thrust_curves]]"
            )
        for control in self._controls:
            robot.warnings.append(
                f"ArduPilot's {quoted(control, 'channel')} of <jointName> "
                f"{child_text(control, 'jointName')!r} is left out: it commands no thruster"
            )

    def _add(self, unit: _Unit, commanded: Array | None) -> None:
        response = unit.response
        inputs = response.spread_inputs() if commanded is None else commanded
        forces = response.force(inputs)
        described = thrust_curve(forces, response.losses)
        if described is None:
            raise NotImplementedError("its figures give no force")
        sense, curve = described
        taken = {thruster.name for _, thruster in self._numbered}
        name = unit.name
        while name in taken:
            name += "_"
        thruster = ThrusterSketch(name, unit.link.name, unit.position, sense * unit.axis, curve)
        thruster.lag = response.lag
        thruster.diameter = response.diameter
        if response.is_lag_guessed:
            thruster.guessed.add("lag")
        lowest, _, highest = response.inputs
        # An autopilot that stays within a default limit makes that limit of no account.
        if response.limit_guess and (commanded is None or max(abs(inputs)) > max(-lowest, highest)):
            thruster.guessed.add("curve")
            self._guessed_limits.setdefault(response.limit_guess, []).append(name)
        for loss in response.losses:
            self._losses.add("thruster", name, loss)
        self._numbered.append((unit.number, thruster))

    def _gazebo_unit(self, plugin: ET.Element) -> _Unit:
        """Gazebo pushes at the origin of the joint's child, along the joint's axis."""
        name = child_text(plugin, "joint_name")
        joint = find_joint(self._robot, self._scope + name)
        link = next((link for link in self._robot.links if joint and link.joint is joint), None)
        if joint is None or link is None:
            raise NotImplementedError(f"its <joint_name> {name!r} is no moving joint")
        if link.name == f"{joint.name}_pivot":  # SDF's joint is off its child's origin.
            link = next(iter(self._robot.children(link.name)), link)
        return _Unit(joint.name, link, np.zeros(3), _unit(joint.axis), gazebo_response(plugin))

    def _uuv_unit(self, plugin: ET.Element) -> _Unit:
        """UUV Simulator pushes at the link's centre of mass, along its joint's axis or else x."""
        link = self._link(plugin)
        joint = find_joint(self._robot, self._scope + child_text(plugin, "jointName"))
        axis = _unit(joint.axis) if joint else _FORWARD
        mass = sum(each.mass or 0.0 for each in self._robot.links)
        number = child_number(plugin, "thrusterID", math.inf)
        return _Unit(link.name, link, _centre(link), axis, uuv_response(plugin, mass), number)

    def _vrx_unit(self, thruster: ET.Element) -> _Unit:
        link = self._link(thruster)
        return _Unit(link.name, link, _centre(link), _FORWARD, vrx_response(thruster))

    def _link(self, element: ET.Element) -> LinkSketch:
        name = child_text(element, "linkName")
        if (link := find_link(self._robot, self._scope + name)) is None:
            raise NotImplementedError(f"its <linkName> {name!r} is no link")
        return link

    def _propellers_of(self, element: ET.Element) -> list[str]:
        """Return the joints that a plugin spins: those it names, or its link's endless one."""
        names = [(tag.text or "").strip() for tag in element.iter() if tag.tag in _PROPELLER_TAGS]
        joints = [find_joint(self._robot, self._scope + name) for name in names]
        if not names:
            link_name = child_text(element, "linkName", "link_name")
            link = find_link(self._robot, self._scope + link_name)
            joints = [link.joint] if link and link.joint and link.joint.range is None else []
        return [joint.name for joint in joints if joint]


def _title(plugin: ET.Element) -> str:
    return quoted(plugin, "name", "filename")


def _unit(axis: Array) -> Array:
    return axis / np.linalg.norm(axis)


def _centre(link: LinkSketch) -> Array:
    return np.zeros(3) if link.centre_of_mass is None else link.centre_of_mass
