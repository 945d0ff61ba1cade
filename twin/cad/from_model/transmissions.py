"""Finding the joints on which each actuator acts."""

from typing import NamedTuple

import mujoco
import numpy as np

from .reading import Length, Reading, name_of, quoted, some_of
from .struts import add_slider_crank

_KIND = mujoco.mjtTrn
_LEAST_MOMENT = 1e-9


class Transmission(NamedTuple):
    """How an actuator acts on the robot.

    Attributes:
        actuator: its index in the model.
        name: its name, or else that of what it acts on.
        length: its length, with its gear. The weights are also each joint's share of its force.
        is_exact: whether that holds in every pose, and not only in the one that the file draws.
    """

    actuator: int
    name: str
    length: Length
    is_exact: bool = True


def transmissions_of(reading: Reading) -> list[Transmission]:
    """Return the transmissions that reach the robot's joints, and warn of the others."""
    model = reading.model
    found = []
    for actuator in range(model.nactuator):
        name = _name(model, actuator)
        group = int(model.actuator_group[actuator])
        if 0 <= group <= 30 and model.opt.disableactuator >> group & 1:
            reading.warn(
                f"Actuator {name!r} is left out by {quoted('actuatorgroupdisable', group)}"
            )
        elif length := _exact_length(reading, actuator, name):
            found.append(Transmission(actuator, name, length))
        elif (length := _length_as_drawn(reading, actuator)).weights:
            found.append(Transmission(actuator, name, length, is_exact=False))
            reading.warn(
                f"Actuator {name!r}, on {_target(model, actuator)}, becomes a drive on each of "
                f"{some_of(length.weights)}, with the leverage of the pose that the file draws"
            )
        else:
            reading.warn(
                f"Actuator {name!r}, on {_target(model, actuator)}, is left out: it does not act "
                "between the robot's links"
            )
    return found


def _target_kind(model: mujoco.MjModel, actuator: int) -> str:
    kind = _KIND(model.actuator_trntype[actuator])
    if kind == _KIND.mjTRN_SO3:
        return "site" if model.actuator_trnid[actuator, 1] >= 0 else "joint"
    kinds = {"JOINTINPARENT": "joint", "SLIDERCRANK": "site"}
    name = kind.name.removeprefix("mjTRN_")
    return kinds.get(name, name.lower())


def _target(model: mujoco.MjModel, actuator: int) -> str:
    """Return the attribute that says what an actuator acts on."""
    kind = _target_kind(model, actuator)
    is_crank = model.actuator_trntype[actuator] == _KIND.mjTRN_SLIDERCRANK
    target = name_of(model, kind, model.actuator_trnid[actuator, 0])
    return f'{"cranksite" if is_crank else kind}="{target}"'


def _name(model: mujoco.MjModel, actuator: int) -> str:
    own = mujoco.mj_id2name(model, mujoco.mjtObj.mjOBJ_ACTUATOR, actuator)
    return own or name_of(model, _target_kind(model, actuator), model.actuator_trnid[actuator, 0])


def _exact_length(reading: Reading, actuator: int, name: str) -> Length | None:
    model = reading.model
    kind = _KIND(model.actuator_trntype[actuator])
    target = int(model.actuator_trnid[actuator, 0])
    length = None
    if kind in (_KIND.mjTRN_JOINT, _KIND.mjTRN_JOINTINPARENT):
        if len(axes := reading.axes.get(target, [])) == 1:
            length = Length({axes[0].name: 1.0})
    elif kind == _KIND.mjTRN_TENDON:
        length = reading.tendons.get(target)
    elif kind == _KIND.mjTRN_SLIDERCRANK and (length := add_slider_crank(reading, name, actuator)):
        reading.robot.guesses.append(
            f"The slider-crank {name!r} is a rod and the joint {some_of(length.weights)}, which "
            f"is at zero {length.offset:.6g} m along its slidersite's z axis"
        )
    gear = float(model.actuator_gear[model.actuator_outadr[actuator], 0])
    if length is None or not gear:
        return None
    weights = {joint: gear * weight for joint, weight in length.weights.items()}
    return Length(weights, gear * length.offset)


def _length_as_drawn(reading: Reading, actuator: int) -> Length:
    """Return an actuator's leverage on each joint, unless it pushes against the outside."""
    model = reading.model
    data = reading.data
    kind = _KIND(model.actuator_trntype[actuator])
    is_thruster = kind == _KIND.mjTRN_SITE and model.actuator_trnid[actuator, 1] < 0
    if is_thruster or kind == _KIND.mjTRN_BODY:
        return Length({})
    mujoco.mj_transmission(model, data)
    moments = np.zeros(model.nv)
    first = model.actuator_outadr[actuator]
    for output in range(first, first + model.actuator_outnum[actuator]):
        start = data.moment_rowadr[output]
        row = slice(start, start + data.moment_rownnz[output])
        moments[data.moment_colind[row]] += abs(data.actuator_moment[row])
    return Length(
        {
            sketch.name: float(moments[dof])
            for joint, sketches in reading.axes.items()
            for dof, sketch in enumerate(sketches, model.jnt_dofadr[joint])
            if moments[dof] > _LEAST_MOMENT
        }
    )
