"""Expressing tendons by joints, and giving those joints the tendons' limits, springs and losses."""

import itertools

import mujoco
import numpy as np

from ..description import JointSketch
from .reading import Length, Reading, is_disabled, name_of, quoted, some_of
from .struts import add_strut
from .ties import active_equalities

_WRAP = mujoco.mjtWrap


def bodies_of_tendon(model: mujoco.MjModel, tendon: int) -> list[int]:
    """Return the two bodies between which a tendon is a straight strut, or none."""
    return model.site_bodyid[list(_span(model, tendon) or ())].tolist()


def add_tendons(reading: Reading) -> None:
    """Find the length of each fixed tendon, and make a strut of each straight one that acts."""
    model = reading.model
    for tendon in range(model.ntendon):
        wraps = _wraps(model, tendon)
        name = name_of(model, "tendon", tendon)
        if model.wrap_type[wraps[0]] == _WRAP.mjWRAP_JOINT:
            if all(joint in reading.axes for joint in model.wrap_objid[wraps]):
                reading.tendons[tendon] = _fixed_length(reading, wraps)
        elif _acts(model, tendon) and (span := _span(model, tendon)):
            if (length := add_strut(reading, name, *span)) is None:
                continue
            length.offset = float(reading.data.ten_length[tendon])  # with its rigid spans
            reading.tendons[tendon] = length
            reading.robot.guesses.append(
                f"The <spatial> tendon {name!r} is a strut of token mass, "
                f"{length.offset:.6g} m long where its joint {some_of(length.weights)} is at zero"
            )


def add_tendon_figures(reading: Reading) -> None:
    """Give a tendon's figures to the one joint that moves it, or else warn of their loss."""
    model = reading.model
    for tendon in range(model.ntendon):
        name = name_of(model, "tendon", tendon)
        stated = _stated(model, tendon)
        length = reading.tendons.get(tendon)
        if length and len(length.weights) > 1:
            length = reading.on_leaders(length)
        if length and len(length.weights) == 1:
            _carry_figures(reading, tendon, length, stated)
            cause = "a joint's spring and damper are linear, and have no dead band"
        elif length:
            cause = f"it ties several freedoms together: {some_of(length.weights)}"
        else:
            cause = "it is not one straight span between two of the robot's links"
        if stated:
            reading.warn(f"Tendon {name!r} loses its {', '.join(stated.values())}, because {cause}")


def narrow(joint: JointSketch, lower: float, upper: float) -> None:
    """Keep a joint between two more limits."""
    own_lower, own_upper = joint.range or (-np.inf, np.inf)
    joint.range = (float(max(own_lower, lower)), float(min(own_upper, upper)))


def add_figure(joint: JointSketch, key: str, amount: float) -> None:
    """Add to one of the figures of a joint's drive."""
    if amount > 0:
        joint.drive[key] = joint.drive.get(key, 0.0) + float(amount)


def _wraps(model: mujoco.MjModel, tendon: int) -> list[int]:
    first = model.tendon_adr[tendon]
    return list(range(first, first + model.tendon_num[tendon]))


def _span(model: mujoco.MjModel, tendon: int) -> tuple[int, int] | None:
    """Return the sites at the ends of a tendon's one span that can change, if it has just one."""
    wraps = _wraps(model, tendon)
    if (model.wrap_type[wraps] != _WRAP.mjWRAP_SITE).any():
        return None
    spans = [
        (one, other)
        for one, other in itertools.pairwise(model.wrap_objid[wraps].tolist())
        if len(set(model.body_weldid[model.site_bodyid[[one, other]]])) == 2
    ]
    return spans[0] if len(spans) == 1 else None


def _fixed_length(reading: Reading, wraps: list[int]) -> Length:
    weights: dict[str, float] = {}
    for wrap in wraps:
        name = reading.axes[reading.model.wrap_objid[wrap]][0].name
        weights[name] = weights.get(name, 0.0) + float(reading.model.wrap_prm[wrap])
    return Length({name: weight for name, weight in weights.items() if weight})


def _acts(model: mujoco.MjModel, tendon: int) -> bool:
    """Return whether a tendon does more than being drawn or measured."""
    pulled = model.actuator_trnid[model.actuator_trntype == mujoco.mjtTrn.mjTRN_TENDON, 0]
    is_held = any(
        model.eq_type[equality] == mujoco.mjtEq.mjEQ_TENDON
        and tendon in (model.eq_obj1id[equality], model.eq_obj2id[equality])
        for equality in active_equalities(model)
    )
    return bool(tendon in pulled or is_held or _stated(model, tendon))


def _stated(model: mujoco.MjModel, tendon: int) -> dict[str, str]:
    """Return each of a tendon's attributes that has an effect, as the file would state it."""
    figures = {
        "range": model.tendon_range[tendon] * model.tendon_limited[tendon],
        "stiffness": model.tendon_stiffness[tendon] * (not is_disabled(model, "spring")),
        "damping": model.tendon_damping[tendon] * (not is_disabled(model, "damper")),
        "frictionloss": model.tendon_frictionloss[tendon]
        * (not is_disabled(model, "frictionloss")),
        "armature": model.tendon_armature[tendon],
        "springyield": model.tendon_springyield[tendon],
        "tensionref": model.tendon_tensionref[tendon],
        "margin": model.tendon_margin[tendon],
    }
    stated = {key: quoted(key, value) for key, value in figures.items() if np.any(value)}
    if "stiffness" in stated and np.ptp(model.tendon_lengthspring[tendon]):
        stated["springlength"] = quoted("springlength", model.tendon_lengthspring[tendon])
    for key in ("stiffness", "damping"):
        if (higher := getattr(model, f"tendon_{key}poly")[tendon]).any():
            stated[f"higher {key}"] = f"higher terms of {quoted(key, [figures[key], *higher])}"
    if model.tendon_capnum[tendon]:
        stated["capstan"] = "capstan"
    return stated


def _carry_figures(reading: Reading, tendon: int, length: Length, stated: dict[str, str]) -> None:
    """Put a tendon's figures on its joint, and take those out of `stated`."""
    model = reading.model
    [(name, ratio)] = length.weights.items()
    joint = reading.joints[name]
    if stated.pop("range", None):
        narrow(joint, *sorted((model.tendon_range[tendon] - length.offset) / ratio))
    if stated.pop("damping", None):
        add_figure(joint, "viscous_friction", model.tendon_damping[tendon] * ratio**2)
    if stated.pop("frictionloss", None):
        add_figure(joint, "friction", model.tendon_frictionloss[tendon] * abs(ratio))
    if stated.pop("armature", None):
        add_figure(joint, "rotor_inertia", model.tendon_armature[tendon] * ratio**2)
    if "stiffness" in stated and "springlength" not in stated:
        del stated["stiffness"]
        stiffness = float(model.tendon_stiffness[tendon]) * ratio**2
        rest = float(model.tendon_lengthspring[tendon, 0] - length.offset) / ratio
        own = joint.drive.get("spring", 0.0)
        preload = own * joint.drive.get("spring_rest", 0.0) + stiffness * rest
        joint.drive |= {"spring": own + stiffness, "spring_rest": preload / (own + stiffness)}
