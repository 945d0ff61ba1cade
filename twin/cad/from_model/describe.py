"""The steps from a compiled model to a description, in their order."""

from collections.abc import Iterable

import mujoco
import numpy as np

from ...geometry.description import Colour
from ...support.arrays import Array
from ..description import Description
from .actuators import add_drives, is_drive
from .equalities import add_closures, add_couplings, warn_of_open_closing_sites, weld_held_joints
from .links import add_links
from .losses import warn_of_losses
from .reading import Reading, name_of, posed, quoted, some_of
from .selection import select_robot
from .tendons import add_tendon_figures, add_tendons
from .transmissions import transmissions_of

_TOOL_SITES = (
    "tool",
    "tcp",
    "pinch",
    "gripper",
    "grasp",
    "end_effector",
    "ee_site",
    "attachment_site",
)


def describe_model(
    model: mujoco.MjModel,
    name: str,
    source: str,
    colours: dict[str, Colour] | None = None,
    driven: Iterable[str] = (),
    home: Array | None = None,
) -> Description:
    """Describe the model's largest mechanism.

    Args:
        colours: the meshes' own colours, by name.
        driven: the joints that are known to have drives, besides those with actuators.
        home: the position vector to take as home, in place of the model's own.
    """
    robot = Description(name, source, [], gravity=model.opt.gravity.copy())
    start = posed(model, _home_qpos(model) if home is None else home)
    reading = Reading(model, posed(model, model.qpos0), start, robot)
    selection = select_robot(reading)
    add_links(reading, selection, colours or {})
    if not robot.links:
        return robot
    add_closures(reading, selection.closing)
    add_tendons(reading)
    transmissions = transmissions_of(reading)
    joints = reading.joints
    # The drives are marked before the couplings are read, since a driven joint should lead.
    for joint in driven:
        joints[joint].actuated = True
    for transmission in transmissions:
        for joint in transmission.length.weights:
            joints[joint].actuated |= is_drive(model, transmission.actuator)
    add_couplings(reading)
    add_tendon_figures(reading)
    add_drives(reading, transmissions)
    _mark_passive_joints(reading)
    weld_held_joints(reading)

    _add_gravcomp(reading)
    _add_excluded(reading)
    _add_tool(reading)
    _add_home(reading)
    warn_of_open_closing_sites(reading)
    warn_of_losses(reading)
    return robot


def _home_key(model: mujoco.MjModel) -> int:
    return max(mujoco.mj_name2id(model, mujoco.mjtObj.mjOBJ_KEY, "home"), 0)


def _home_qpos(model: mujoco.MjModel) -> Array:
    """Return the keyframe "home", or else the first, or else the pose that the file draws."""
    return model.key_qpos[_home_key(model)] if model.nkey else model.qpos0


def _add_home(reading: Reading) -> None:
    model = reading.model
    robot = reading.robot
    # A loop is closed in the pose that the file draws, which `ref` moves away from zero.
    is_drawn_off_zero = (robot.closures or robot.couplings) and any(reading.home.values())
    if model.nkey or is_drawn_off_zero:
        robot.home = {name: reading.home.get(name, 0.0) for name in reading.joints}
    if model.nkey > 1 and model.key(_home_key(model)).name != "home":
        robot.guesses.append(f"Home pose: the first <key>, {name_of(model, 'key', 0)!r}")


def _mark_passive_joints(reading: Reading) -> None:
    """Mark the joints with no actuator if others have one, and the ball joints of loops."""
    model = reading.model
    robot = reading.robot
    for joint in reading.joints.values():
        joint.passive = not joint.actuated and (joint.passive or model.nactuator > 0)
    looped: set[str] = set()
    for closure in robot.closures:
        one, other = (
            {link.joint.name for link in robot.lineage(end) if link.joint}
            for end in (closure.first, closure.second)
        )
        looped |= one ^ other
    for ball, hinges in reading.axes.items():
        if len(hinges) == 1:
            continue
        sentence = f"The ball joint {name_of(model, 'joint', ball)!r} became three unlimited hinges"
        if model.jnt_limited[ball]:
            sentence += f", and loses its range of {model.jnt_range[ball, 1]:g} rad"
        if model.jnt_stiffness[ball]:
            sentence += f". Each has its {quoted('stiffness', model.jnt_stiffness[ball])}"
        is_in_loop = hinges[0].name in looped
        for hinge in hinges:
            hinge.passive |= is_in_loop and not hinge.actuated
        is_exact = is_in_loop and not (model.jnt_limited[ball] or model.jnt_stiffness[ball])
        (robot.guesses if is_exact else robot.warnings).append(sentence)


def _add_gravcomp(reading: Reading) -> None:
    """Carry over each `gravcomp`, unless it is the actuators that supply it."""
    model = reading.model
    by_actuators = {
        sketch.name
        for joint, sketches in reading.axes.items()
        for sketch in sketches
        if model.jnt_actgravcomp[joint]
    }
    supplied = []
    mixed = []
    for body, name in reading.links.items():
        if not model.body_gravcomp[body]:
            continue
        carriers = {link.joint.name for link in reading.robot.lineage(name) if link.joint}
        if carriers and carriers <= by_actuators:
            supplied.append(name)
            continue
        reading.robot.link(name).gravcomp = float(model.body_gravcomp[body])
        mixed += sorted(carriers & by_actuators)
    if supplied:
        reading.warn(
            f'The gravcomp of {some_of(supplied)} is left out: with actuatorgravcomp="true" on '
            f"{some_of(sorted(by_actuators))}, it is the drives that hold that weight"
        )
    if mixed:
        reading.warn(
            f'The actuatorgravcomp="true" of {some_of(mixed)} is left out, since other joints '
            "lack it: gravcomp does not count against these drives' effort limits"
        )


def _add_excluded(reading: Reading) -> None:
    for signature in reading.model.exclude_signature.tolist():
        one = signature >> 16
        other = signature & 0xFFFF
        if one in reading.links and other in reading.links and one:
            reading.robot.excluded.append((reading.links[one], reading.links[other]))


def _add_tool(reading: Reading) -> None:
    model = reading.model
    on_robot = np.isin(model.site_bodyid, [body for body in reading.links if body])
    sites = {model.site(site).name: site for site in np.flatnonzero(on_robot).tolist()}
    if chosen := next((name for name in _TOOL_SITES if name in sites), None):
        reading.robot.tool = reading.site_frame(sites[chosen])
        if chosen != "tool":
            reading.robot.guesses.append(f"Tool frame: the site {chosen}")
