"""The response of UUV Simulator's thruster plugin. Bad figures raise `ValueError`.

The plugin clamps its input and multiplies it by a gain. The `<dynamics>` turn that into a rotor's
speed, and the `<conversion>` turns the speed into a force, which is clamped too.
"""

import math
import xml.etree.ElementTree as ET
from typing import NamedTuple

import numpy as np

from ....support.arrays import Array
from ..xml_values import child_number, child_numbers, child_text, tags_of
from .response import Law, Response, signed_square

_READ = (
    *("linkName", "jointName", "thrusterID", "dynamics", "conversion", "gain"),
    *("clampMin", "clampMax", "thrustMin", "thrustMax"),
    *("thrust_efficiency", "propeller_efficiency"),
)
_WITHOUT_EFFECT = ("inputTopic", "thrustTopic", "ros", "robotNamespace")
_FARTHEST_INPUT = 1e12
_BISECTIONS = 100


class _Rotor(NamedTuple):
    """A rotor that obeys inertia × dω/dt = drive × input − linear × ω − quadratic × ω|ω|."""

    inertia: float
    drive: float = 1.0
    linear: float = 1.0
    quadratic: float = 0.0

    def steady_speed(self, inputs: Array) -> Array:
        torque = self.drive * inputs
        divisor = self.linear + np.sqrt(self.linear**2 + 4 * self.quadratic * abs(torque))
        return 2 * torque / np.where(divisor > 0, divisor, 1.0)

    def lag(self, full_input: float) -> float:
        """Return the time constant (s) of small changes, at half of full speed."""
        full_speed = abs(float(self.steady_speed(np.array(full_input))))
        damping = self.linear + self.quadratic * full_speed
        return self.inertia / damping if damping else 0.0


def uuv_response(plugin: ET.Element, mass: float) -> Response:
    """Read a plugin. If it states no limit, one is estimated from the vehicle's `mass` (kg)."""
    losses: list[str] = []
    rotor = _rotor(plugin, losses)
    convert = _conversion(plugin)
    gain = child_number(plugin, "gain", 1.0)
    slip = _efficiency(plugin, "propeller_efficiency", losses)
    efficiency = _efficiency(plugin, "thrust_efficiency", losses)
    clamp = _limits(plugin, "clampMin", "clampMax")
    bounds = _limits(plugin, "thrustMin", "thrustMax")

    def force(inputs: Array) -> Array:
        speed = slip * rotor.steady_speed(gain * np.clip(inputs, *clamp))
        return np.clip(efficiency * convert(speed), *bounds)

    far = np.array([-_FARTHEST_INPUT, _FARTHEST_INPUT])
    fullest = force(far)
    is_endless = fullest != force(2 * far)
    # A side that has no limit takes that of the other side.
    stated = abs(fullest[~is_endless]).max(initial=0.0)
    allowed = stated or typical_thrust(mass)
    fullest = np.where(is_endless, np.copysign(allowed, fullest), fullest)
    inputs = _inputs(force, *fullest)

    response = Response(force, inputs, rotor.lag(max(inputs, key=abs)), losses=losses)
    if is_endless.any():
        basis = "the same as the other way" if stated else f"usual for a vehicle of {mass:.4g} kg"
        response.limit_guess = (
            f"{allowed:.4g} N, which is {basis}, since no <thrustMin>, <thrustMax>, <clampMin> or "
            "<clampMax> limits it"
        )
    if rotor.quadratic:
        response.is_lag_guessed = True
        losses.append(
            f"<dynamics> of <type> {child_text(plugin, 'dynamics/type')!r} keeps its steady force, "
            f"but becomes a plain lag of {response.lag:.3g} s"
        )
    if unread := [child for child in plugin if child.tag not in (*_READ, *_WITHOUT_EFFECT)]:
        losses.append(f"{tags_of(unread)} is left out")
    return response


def typical_thrust(mass: float) -> float:
    """Return a guess at one thruster's full force (N), on a vehicle of this mass (kg).

    The rule passes through 50 N at 13.5 kg, and 2 kN at 1860 kg: a small ROV and a work-class one.
    """
    return float(f"{7.0 * max(mass, 1.0) ** 0.75:.2g}")


def _inputs(force: Law, astern: float, ahead: float) -> tuple[float, float, float]:
    """Return the inputs at which the force reaches each full figure (N), and neutral between."""
    sense = 1.0 if ahead >= astern else -1.0

    def first_input(level: float, is_beyond: bool) -> float:
        """Bisect for the least input whose force reaches a level, or else goes beyond it."""
        low = -_FARTHEST_INPUT
        high = _FARTHEST_INPUT
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            excess = sense * (float(force(np.array(middle))) - level)
            if excess > 0 or (excess == 0 and not is_beyond):
                high = middle
            else:
                low = middle
        return high

    lowest = first_input(astern, is_beyond=True)
    highest = first_input(ahead, is_beyond=False)
    if not force(np.array(0.0)):
        return (min(lowest, 0.0), 0.0, max(highest, 0.0))
    # A table by pulse width, for one, has its neutral far from an input of zero.
    idle = np.clip([first_input(0.0, is_beyond) for is_beyond in (False, True)], lowest, highest)
    return (lowest, float(idle.mean()), highest)


def _rotor(plugin: ET.Element, losses: list[str]) -> _Rotor:
    def figure(tag: str) -> float:
        if (value := _required(plugin, f"dynamics/{tag}")) < 0:
            raise ValueError(f"<{tag}> is negative")
        return value

    match kind := child_text(plugin, "dynamics/type"):
        case "ZeroOrder" | "":
            return _Rotor(0.0)
        case "FirstOrder":
            return _Rotor(figure("timeConstant"))
        case "Yoerger":
            rotor = _Rotor(1.0, figure("beta"), 0.0, figure("alpha"))
        case "Bessa" if figure("Rm"):
            drive = figure("Kt") / figure("Rm")
            rotor = _Rotor(figure("Jmsp"), drive, figure("Kv1"), figure("Kv2"))
        case "Bessa":
            raise ValueError("<Rm> is zero")
        case _:
            losses.append(f"<dynamics> of <type> {kind!r} is left out, so there is no lag")
            return _Rotor(0.0)
    if not (rotor.linear or rotor.quadratic):
        raise ValueError(f"<dynamics> of <type> {kind!r} has no damping, so no steady speed")
    return rotor


def _conversion(plugin: ET.Element) -> Law:
    """Return the force (N) for a rotor's speed. An unknown type raises `NotImplementedError`."""
    kind = child_text(plugin, "conversion/type")
    if kind == "Basic":
        constant = _required(plugin, "conversion/rotorConstant")
        return lambda speed: constant * signed_square(speed)
    if kind == "Bessa":
        tags = ("rotorConstantL", "deltaL", "rotorConstantR", "deltaR")
        astern, low, ahead, high = (_required(plugin, f"conversion/{tag}") for tag in tags)
        return lambda speed: (
            astern * np.minimum(signed_square(speed) - low, 0.0)
            + ahead * np.maximum(signed_square(speed) - high, 0.0)
        )
    if kind == "LinearInterp":
        count = len(child_text(plugin, "conversion/inputValues").split())
        speeds = child_numbers(plugin, "conversion/inputValues", count)
        forces = child_numbers(plugin, "conversion/outputValues", count)
        if speeds is None or forces is None:
            raise ValueError("<conversion> needs <inputValues> and <outputValues>")
        table = np.array(sorted(dict(zip(speeds, forces, strict=True)).items()))
        return lambda speed: np.interp(speed, table[:, 0], table[:, 1])
    raise NotImplementedError(f"<conversion> of <type> {kind!r} is not known")


def _required(plugin: ET.Element, path: str) -> float:
    if not child_text(plugin, path):
        parent, _, tag = path.partition("/")
        raise ValueError(f"<{parent}> lacks <{tag}>")
    return child_number(plugin, path)


def _limits(plugin: ET.Element, lower_tag: str, upper_tag: str) -> tuple[float, float]:
    """Read a pair of limits. Templates leave both at zero to mean that there are none."""
    lower = child_number(plugin, lower_tag, -math.inf)
    upper = child_number(plugin, upper_tag, math.inf)
    if lower > upper:
        raise ValueError(f"<{lower_tag}> is above <{upper_tag}>")
    return (lower, upper) if lower < upper else (-math.inf, math.inf)


def _efficiency(plugin: ET.Element, tag: str, losses: list[str]) -> float:
    efficiency = child_number(plugin, tag, 1.0)
    if 0 <= efficiency <= 1:
        return efficiency
    losses.append(f"<{tag}> of {efficiency:g} is taken as 1, as UUV Simulator does")
    return 1.0
