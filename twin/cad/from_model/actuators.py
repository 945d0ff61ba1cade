"""Making drives of a model's actuators: their strength, gains, speed and range."""

from collections import Counter

import mujoco
import numpy as np

from ...support.arrays import Array
from ..description import JointSketch
from .reading import Length, Reading, is_disabled, quoted, some_of
from .tendons import add_figure, narrow
from .transmissions import Transmission

_BIAS = mujoco.mjtBias
_DYNAMICS = mujoco.mjtDyn
_GAIN = mujoco.mjtGain
_UNLIMITED = np.array([-np.inf, np.inf])
_SAME = 1e-3  # the share by which two limits may differ, as files round them


def is_drive(model: mujoco.MjModel, actuator: int) -> bool:
    """Return whether an actuator can push. A `<damper>` only brakes."""
    is_affine = model.actuator_gaintype[actuator] == _GAIN.mjGAIN_AFFINE
    return not is_affine or bool(model.actuator_gainprm[actuator, :2].any())


def add_drives(reading: Reading, transmissions: list[Transmission]) -> None:
    """Give each actuator's figures to the joints that it drives, or to their leaders."""
    model = reading.model
    joints = reading.joints
    lengths = [reading.on_leaders(transmission.length) for transmission in transmissions]
    counts = Counter(name for length in lengths for name in length.weights)
    efforts: dict[str, float] = {}
    shared = []
    for transmission, length in zip(transmissions, lengths, strict=True):
        actuator = transmission.actuator
        if not is_drive(model, actuator):
            continue
        force = _greatest_force(reading, transmission)
        for name, ratio in length.weights.items():
            joints[name].actuated = True
            efforts[name] = efforts.get(name, 0.0) + force * abs(ratio)
            add_figure(joints[name], "rotor_inertia", model.actuator_armature[actuator] * ratio**2)
            add_figure(
                joints[name], "viscous_friction", model.actuator_damping[actuator] * ratio**2
            )
        if transmission.is_exact and len(length.weights) == 1:
            [name] = length.weights
            _add_servo(reading, transmission, length, is_alone=counts[name] == 1)
        elif transmission.is_exact:
            shared.append(transmission)
    limits = _joint_limits(reading)
    for name in efforts.keys() | limits.keys():
        effort = min(efforts.get(name, np.inf), limits.get(name, np.inf))
        if 0 < effort < np.inf:
            joints[name].drive["max_effort"] = float(effort)
    _warn_of_unread_attributes(reading, transmissions)
    if shared:
        pulled = some_of(name for each in shared for name in each.length.weights)
        reading.warn(
            f"The <fixed> tendon of the actuator {some_of(each.name for each in shared)} shares "
            f"its force among several freedoms. Each gets a drive of its own: {pulled}"
        )


def _warn_of_unread_attributes(reading: Reading, transmissions: list[Transmission]) -> None:
    losers: dict[str, list[str]] = {}
    for transmission in transmissions:
        if lost := _unread_attributes(reading.model, transmission.actuator):
            losers.setdefault(", ".join(lost), []).append(transmission.name)
    for attributes, names in losers.items():
        reading.warn(f"Actuator {some_of(names)} loses its {attributes}")


def _strongest(reading: Reading, subject: str, attribute: str, limits: Array) -> float:
    """Return the greater of two limits on a force, and warn if the other is less."""
    weaker, stronger = sorted(abs(limits))
    if weaker < stronger * (1 - _SAME):
        reading.warn(
            f"{subject} is not equally strong both ways, by its {attribute}: the twin has the "
            f"greater limit both ways"
        )
    return float(stronger)


def _joint_limits(reading: Reading) -> dict[str, float]:
    """Return the limit that `actuatorfrcrange` puts on each leader, with its driven followers."""
    model = reading.model
    limits: dict[str, float] = {}
    for joint, sketches in reading.axes.items():
        sketch = sketches[0]
        limit = np.inf
        if model.jnt_actfrclimited[joint]:
            stated = model.jnt_actfrcrange[joint]
            attribute = quoted("actuatorfrcrange", stated)
            limit = _strongest(reading, f"Joint {sketch.name!r}", attribute, stated)
        if sketch.actuated or (limit < np.inf and not sketch.mimic):
            for name, ratio in reading.on_leaders(Length({sketch.name: 1.0})).weights.items():
                limits[name] = limits.get(name, 0.0) + limit * abs(ratio)
    return limits


def _control_range(model: mujoco.MjModel, actuator: int) -> Array:
    """Return the limits of an actuator's first input."""
    control = model.actuator_ctrladr[actuator]
    if model.actuator_ctrlnum[actuator] and model.actuator_ctrllimited[control]:
        return _UNLIMITED if is_disabled(model, "clampctrl") else model.actuator_ctrlrange[control]
    return _UNLIMITED


def _input_range(model: mujoco.MjModel, actuator: int) -> Array:
    """Return the limits of what an actuator's gain multiplies: its control, or its activation."""
    if model.actuator_actlimited[actuator]:
        return model.actuator_actrange[actuator]
    if model.actuator_dyntype[actuator] == _DYNAMICS.mjDYN_INTEGRATOR:
        return _UNLIMITED
    return _control_range(model, actuator)


def _greatest_force(reading: Reading, transmission: Transmission) -> float:
    """Return an actuator's greatest force, which is infinite if it has no limit."""
    model = reading.model
    actuator = transmission.actuator
    gain = model.actuator_gainprm[actuator]
    bias = model.actuator_biasprm[actuator] * (
        model.actuator_biastype[actuator] != _BIAS.mjBIAS_NONE
    )
    forces = _UNLIMITED
    stated = []
    is_fixed = model.actuator_gaintype[actuator] == _GAIN.mjGAIN_FIXED
    if is_fixed and gain[0] and not bias[1:].any() and model.actuator_plugin[actuator] < 0:
        inputs = _input_range(model, actuator)
        forces = np.sort(gain[0] * inputs + bias[0])
        stated += [quoted("ctrlrange", inputs)] if np.isfinite(inputs).all() else []
    elif model.actuator_gaintype[actuator] == _GAIN.mjGAIN_MUSCLE:
        peak, scale = gain[2:4]
        unit_acceleration = model.actuator_acc0[model.actuator_outadr[actuator]]
        return float(peak if peak > 0 else scale / max(unit_acceleration, mujoco.mjMINVAL))
    if model.actuator_forcelimited[actuator]:
        forces = forces.clip(*model.actuator_forcerange[actuator])
        stated.append(quoted("forcerange", model.actuator_forcerange[actuator]))
    tendon = model.actuator_trnid[actuator, 0]
    is_on_tendon = model.actuator_trntype[actuator] == mujoco.mjtTrn.mjTRN_TENDON
    if is_on_tendon and model.tendon_actfrclimited[tendon]:
        forces = forces.clip(*model.tendon_actfrcrange[tendon])
        stated.append(quoted("actuatorfrcrange", model.tendon_actfrcrange[tendon]))
    return _strongest(reading, f"Actuator {transmission.name!r}", " and ".join(stated), forces)


def _add_servo(
    reading: Reading, transmission: Transmission, length: Length, is_alone: bool
) -> None:
    """Carry over the gains of a position or a velocity servo, and the limits of its commands."""
    model = reading.model
    actuator = transmission.actuator
    if model.actuator_biastype[actuator] != _BIAS.mjBIAS_AFFINE:
        return
    [(name, ratio)] = length.weights.items()
    joint = reading.joints[name]
    constant, per_length, per_speed = model.actuator_biasprm[actuator, :3]
    add_figure(joint, "stiffness", -per_length * ratio**2)
    add_figure(joint, "damping", -per_speed * ratio**2)
    if not is_alone or model.actuator_gaintype[actuator] != _GAIN.mjGAIN_FIXED:
        return
    gain = model.actuator_gainprm[actuator, 0]
    inputs = _input_range(model, actuator)
    speeds = _UNLIMITED
    if per_length < 0 and gain:
        targets = (gain * inputs + constant) / -per_length
        _limit_range(reading, transmission, joint, np.sort((targets - length.offset) / ratio))
        if model.actuator_dyntype[actuator] == _DYNAMICS.mjDYN_INTEGRATOR:
            speeds = gain * _control_range(model, actuator) / per_length
    elif per_speed < 0 and gain:
        speeds = (gain * inputs + constant) / per_speed
    if np.isfinite(speeds).all():
        add_figure(joint, "max_speed", abs(speeds / ratio).max())


def _limit_range(
    reading: Reading, transmission: Transmission, joint: JointSketch, reachable: Array
) -> None:
    """Keep a joint within the positions that its servo can be asked for."""
    if not np.isfinite(reachable).all():
        return
    if joint.range is None:
        narrow(joint, *reachable)
        return
    lower, upper = joint.range
    slack = _SAME * (upper - lower)
    overlaps = reachable[0] < upper and lower < reachable[1]
    if overlaps and (reachable[0] > lower + slack or reachable[1] < upper - slack):
        narrow(joint, *reachable)
        stated = quoted("ctrlrange", _input_range(reading.model, transmission.actuator))
        reading.warn(
            f"Joint {joint.name!r} is kept from {joint.range[0]:g} to {joint.range[1]:g}, within "
            f"its own range, by the {stated} of the actuator {transmission.name!r}"
        )


def _unread_attributes(model: mujoco.MjModel, actuator: int) -> list[str]:
    """List what an actuator states and a drive of the twin does not have."""
    lost = []
    gain = _GAIN(model.actuator_gaintype[actuator]).name.removeprefix("mjGAIN_").lower()
    dynamics = _DYNAMICS(model.actuator_dyntype[actuator]).name.removeprefix("mjDYN_").lower()
    bias = model.actuator_biasprm[actuator]
    laws = {
        "affine": f"varying gain, {quoted('gainprm', model.actuator_gainprm[actuator, :3])}",
        "muscle": "<muscle> law, but for its peak force",
        "dcmotor": "<dcmotor> model, but for its greatest torque",
        "pid": "<pid> figures ki, imax, slewmax, posrange, velrange and ffrange",
        "so3": "<orientation> gains",
        "user": 'gaintype="user"',
    }
    if not is_drive(model, actuator):
        lost.append(f"<damper> force, {quoted('kv', -model.actuator_gainprm[actuator, 2])}")
    elif gain in laws:
        lost.append(laws[gain])
    if dynamics in ("filter", "filterexact"):
        lag = quoted("timeconst", model.actuator_dynprm[actuator, 0])
        lost.append(f'lag, {lag} (dyntype="{dynamics}")')
    if dynamics == "user":
        lost.append('dyntype="user"')
    if model.actuator_biastype[actuator] == _BIAS.mjBIAS_USER:
        lost.append('biastype="user"')
    if model.actuator_biastype[actuator] == _BIAS.mjBIAS_AFFINE and (bias[1:3] > 0).any():
        lost.append(quoted("biasprm", bias[:3]))
    if model.actuator_delay[actuator]:
        lost.append(quoted("delay", model.actuator_delay[actuator]))
    if (higher := model.actuator_dampingpoly[actuator]).any():
        lost.append(
            f"higher terms of {quoted('damping', [model.actuator_damping[actuator], *higher])}"
        )
    return lost
