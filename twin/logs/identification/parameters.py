"""The figures that can be fitted, and giving each twin of a batch its own values of them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...model.config import MAX_RIPPLE
from ...model.log_settings import MAX_LATENCY
from ...model.robot import Robot
from ...support.arrays import Array, Mask
from ...support.errors import InputError, unknown_name
from ...twin import Twin

# Each joint has its own, as in robot.toml. The units are a hinge's, and a slide's.
JOINT_FIGURES = {
    "friction": ("N·m", "N"),
    "breakaway": ("N·m", "N"),
    "viscous_friction": ("N·m·s", "N·s/m"),
    "creep_speed": ("rad/s", "m/s"),
    "creep_friction": ("×", "×"),
    "ripple_cosine": ("×", "×"),
    "ripple_sine": ("×", "×"),
    "rotor_inertia": ("kg·m²", "kg"),
    "max_speed": ("rad/s", "m/s"),
    "max_effort": ("N·m", "N"),
}
RIPPLES = ("ripple_cosine", "ripple_sine")
CREEPS = ("creep_speed", "creep_friction")
# These can be fitted only for a joint whose table in robot.toml has another key.
NEEDED_KEYS = dict.fromkeys(RIPPLES, "ripple_period") | dict.fromkeys(CREEPS, "creep_speed")
LINK_FACTORS = ("mass", "volume", "drag", "added_mass")  # on one link's figures, or on all
KINDS = (*JOINT_FIGURES, *LINK_FACTORS, "payload", "payload_volume", "latency")
WIDEST = 10.0  # times its typical size, that a figure may become
TYPICAL_SHARE = 0.2  # of the friction, for a ripple or a creep


class Parameter(NamedTuple):
    """A figure to fit.

    Attributes:
        kind: one of `KINDS`.
        of: the joint or link that it belongs to. It is empty for a figure of the whole robot.
        start: its value before the fit.
        size: a typical value, which scales the search.
        unit: its unit, for messages.
        least: the lowest value that it may take.
    """

    kind: str
    of: str
    start: float
    size: float
    unit: str
    least: float = 0.0

    @property
    def name(self) -> str:
        """Its name on the command line: KIND, KIND:JOINT or KIND:LINK."""
        return f"{self.kind}:{self.of}" if self.of else self.kind

    @property
    def bounds(self) -> tuple[float, float]:
        """The lowest and the highest value that are searched."""
        if self.kind in RIPPLES:
            return -MAX_RIPPLE, MAX_RIPPLE
        never_zero = self.kind in ("mass", "max_speed", "max_effort", "creep_speed")
        lowest = self.size / WIDEST if never_zero else self.least
        highest = MAX_LATENCY if self.kind == "latency" else WIDEST * self.size
        return lowest, highest


def choose_parameters(
    robot: Robot, names: Sequence[str], wet: bool, commanded: Mask
) -> list[Parameter]:
    """Read KIND, KIND:JOINT or KIND:LINK. A bare kind of joint figure is for `commanded` joints."""
    found = (
        parameter
        for name in names
        for parameter in _parameters(robot, name.strip(), wet, commanded)
    )
    chosen = {parameter.name: parameter for parameter in found}
    for parameter in chosen.values():
        if parameter.of and parameter.kind in chosen:
            raise InputError(f"Fit {parameter.kind} for all links or for {parameter.of}, not both")
    return list(chosen.values())


def usual_names(robot: Robot, wet: bool, efforts: bool) -> list[str]:
    """Return what is worth fitting unless the user chooses. Loads show only in `efforts`."""
    config = robot.config
    names = ["friction"]
    if any(joint.ripple_period for joint in config.joints):
        names += RIPPLES
    if config.logs.controller:
        return [*names, "rotor_inertia"]
    if efforts and config.ratings.lift > 0:
        names.append("payload")
    if efforts and wet and _links(robot, "drag"):
        names.append("drag")
    return [*names, "latency"]


def _parameters(robot: Robot, name: str, wet: bool, commanded: Mask) -> Iterator[Parameter]:
    kind, _, of = name.partition(":")
    config = robot.config
    if kind not in KINDS:
        raise unknown_name("parameter", kind, KINDS)
    if not wet and kind in ("volume", "drag", "added_mass", "payload_volume"):
        raise InputError(f"In air, {kind} does nothing, and cannot be fitted")
    if kind in JOINT_FIGURES:
        if of and of not in robot.joint_names:
            raise unknown_name("joint", of, robot.joint_names)
        joints = [robot.joint_names.index(of)] if of else np.flatnonzero(commanded).tolist()
        if key := NEEDED_KEYS.get(kind):
            if not any(getattr(joint, key) for joint in config.joints if of in ("", joint.name)):
                whom = of or f"a joint of {robot.name}"
                raise InputError(f"To fit {kind}, first give {whom} a {key} in robot.toml")
            joints = [joint for joint in joints if getattr(config.joints[joint], key)]
        for joint in joints:
            yield _joint_parameter(robot, kind, joint)
    elif kind in LINK_FACTORS:
        if not (links := _links(robot, kind)):
            raise InputError(f"{robot.name} has no link with a {kind} to scale")
        if of and of not in links:
            raise unknown_name(f"link with a {kind}", of, links)
        yield Parameter(kind, of, 1.0, 1.0, "×")
    elif of:
        raise InputError(f"{kind} belongs to no joint or link: leave out ':{of}'")
    elif kind == "latency":
        yield latency_parameter(robot, config.logs.period)
    else:
        lift = (config.ratings.lift or 1.0) / 2
        mass, volume = config.logs.payload
        if kind == "payload":
            yield Parameter(kind, "", mass, max(mass, lift), "kg")
        else:
            yield Parameter(kind, "", volume, max(volume, lift / 2000), "m³")


def latency_parameter(robot: Robot, period: float | None) -> Parameter:
    """Return the latency to fit. If targets are held for a `period` (s), it may be negative."""
    least = -(period or 0.0)
    return Parameter("latency", "", max(robot.config.logs.latency, least), 0.05, "s", least)


def _joint_parameter(robot: Robot, kind: str, index: int) -> Parameter:
    joint = robot.config.joints[index]
    if kind == "breakaway" and not any(each.breakaway for each in robot.config.joints):
        raise InputError(f"To fit breakaway, first give a joint of {robot.name} one in robot.toml")
    per = {"viscous_friction": joint.max_speed, "rotor_inertia": joint.max_acceleration}
    start = getattr(joint, kind)
    size = start or 0.05 * joint.max_effort / per.get(kind, 1.0)
    if kind in RIPPLES or kind == "creep_friction":
        size = max(abs(start), TYPICAL_SHARE)
    hinge_unit, slide_unit = JOINT_FIGURES[kind]
    unit = hinge_unit if robot.is_hinge[index] else slide_unit
    return Parameter(kind, joint.name, start, size, unit)


def _links(robot: Robot, kind: str) -> list[str]:
    """Return the links that move and have this kind of figure."""
    model = robot.model
    moving = [model.body(body).name for body in range(model.nbody) if model.body_weldid[body]]
    if kind == "mass":
        return [name for name in moving if name and model.body(name).mass[0] > 0]
    return [name for name in moving if any(hull.link == name for hull in robot.config.hulls)]


def link_factors(
    robot: Robot, parameters: Sequence[Parameter], values: Array, kind: str, links: Sequence[str]
) -> Array:
    """Return the factor on each of `links`, for each row of `values`."""
    factors = np.ones((len(values), len(links)))
    for parameter, column in zip(parameters, values.T, strict=True):
        if parameter.kind == kind:
            scaled = [parameter.of] if parameter.of else _links(robot, kind)
            factors[:, np.isin(links, scaled)] = column[:, None]
    return factors


def apply_parameters(twin: Twin, parameters: Sequence[Parameter], values: Array) -> Array:
    """Give each simulation its row of `values`. Return each one's latency, which no twin holds."""
    robot = twin.robot
    engine = twin.engine
    batch = engine.batch
    dofs = robot.joint_map.dofs
    joints = robot.config.joints
    own = {kind: [getattr(joint, kind) for joint in joints] for kind in JOINT_FIGURES}
    figures = {kind: np.tile(row, (len(values), 1)) for kind, row in own.items()}
    single = {"latency": np.full(len(values), robot.config.logs.latency)}
    single["payload"], single["payload_volume"] = engine.payloads.T.copy()
    for parameter, column in zip(parameters, values.T, strict=True):
        if parameter.kind in figures:
            figures[parameter.kind][:, robot.joint_names.index(parameter.of)] = column
        elif parameter.kind in single:
            single[parameter.kind] = column

    factors = {
        kind: link_factors(robot, parameters, values, kind, engine.variation.links[kind])
        for kind in LINK_FACTORS
    }
    factors["friction"] = np.ones((len(engine.everyone), len(joints)))
    engine.variation.scale(engine.everyone, factors)
    for field, kind in (
        ("dof_frictionloss", "friction"),
        ("dof_damping", "viscous_friction"),
        ("dof_armature", "rotor_inertia"),
    ):
        batch.expand(field)[:, dofs] = figures[kind]
    for kind in ("max_speed", "max_effort", "rotor_inertia"):
        engine.drives.table[kind] = figures[kind]
    if engine.stiction:
        at_rest = np.maximum(figures["friction"], figures["breakaway"])
        engine.stiction.frictions[:] = np.stack([figures["friction"], at_rest], axis=-1)
        for kind in ("viscous_friction", *CREEPS, *RIPPLES):
            engine.stiction.laws[kind] = figures[kind]
    twin.set_payload(single["payload"], single["payload_volume"])  # and recomputes the constants
    return single["latency"]
