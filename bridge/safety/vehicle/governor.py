"""Withholding the thrust that would carry a vehicle past a limit. None is ever added."""

from collections.abc import Callable

import numpy as np

from ....twin import Robot
from ....twin.support.arrays import Array, Mask
from .envelope import SPEED, SPIN, SURFACE, Boundary, Envelope
from .navigation import Estimate, is_known
from .response import ANGULAR, LINEAR, Response

FADE = 0.2  # of a speed limit: below the limit by this much, thrust begins to be withheld
LEVEL = 0.35  # the sine of a slope, up to which an axis may drive along the surface
_SHARES = np.linspace(1.0, 0.0, 33)[:, None]  # of the thrust, to try in turn

# Takes rows of acceleration on the six axes, and says which of them are allowed.
Test = Callable[[Array], Mask]


class Governor:
    """Reduces thrust until the vehicle could still coast to rest inside each limit."""

    def __init__(self, robot: Robot, envelope: Envelope, response: Response, dt: float) -> None:
        self._mixer = robot.mixer
        self._envelope = envelope
        self._response = response
        self._reaction = response.reaction(dt)

    def push(self, thrust: Array) -> Array:
        """Return the acceleration that thrust gives, on the six axes."""
        return self._mixer.wrench(thrust) / self._response.inertia

    def limit(self, thrust: Array, estimate: Estimate) -> tuple[Array, list[str]]:
        """Return the thrust that may be sent, and the names of the limits that reduced it."""
        envelope = self._envelope
        names = []

        def note(name: str, reduced: Array) -> Array:
            if (reduced != thrust).any():
                names.append(name)
            return reduced

        if envelope.max_spin and is_known(estimate.spin):
            thrust = note(
                SPIN, self._within_pace(thrust, estimate.spin, envelope.max_spin, ANGULAR)
            )
        if not estimate.has_attitude:
            return thrust, names
        if envelope.max_speed and estimate.measures_velocity:
            velocity = estimate.velocity @ estimate.attitude
            thrust = note(SPEED, self._within_pace(thrust, velocity, envelope.max_speed, LINEAR))
        near = self._within_reach(thrust, estimate)
        # Twice, since thrust that is withheld for one boundary may have led away from another.
        for boundary in near + near[:-1]:
            thrust = note(boundary.name, self._within_boundary(thrust, estimate, boundary))
        return thrust, names

    def _within_reach(self, thrust: Array, estimate: Estimate) -> list[Boundary]:
        """Return the boundaries that any part of this thrust could carry the vehicle to."""
        reaction = self._reaction + estimate.delay(np.ones(3))
        # An axis by itself is stronger than beside others, which share its thrusters.
        hardest = np.linalg.norm(self.push(np.diag(thrust))[:, LINEAR], axis=1).sum()
        gained = np.full(3, hardest * reaction)
        speed = np.full(3, np.linalg.norm(estimate.velocity))
        farthest = np.linalg.norm(self._response.run_out(speed, gained, reaction))
        boundaries = self._envelope.boundaries(estimate)
        return [each for each in boundaries if each.room - each.margin <= farthest]

    def _within_boundary(self, thrust: Array, estimate: Estimate, boundary: Boundary) -> Array:
        outward = boundary.outward @ estimate.attitude
        reaction = self._reaction + estimate.delay(boundary.outward)
        room = boundary.room - boundary.margin
        velocity = estimate.velocity @ estimate.attitude
        slowing = self._response.slowing(velocity, LINEAR)

        def stops_inside(push: Array) -> Mask:
            leads_away = push[..., LINEAR] @ outward < 0
            gained = (push[..., LINEAR] - slowing) * reaction
            way = self._response.run_out(velocity, gained, reaction)
            allowed: Mask = leads_away | (way @ outward <= room)
            return allowed

        # The axis that points most nearly at the boundary gives way first.
        least_slope = LEVEL if boundary.name == SURFACE else 0.0
        for axis in np.argsort(-abs(outward)).tolist():
            if thrust[axis] * outward[axis] > 0 and abs(outward[axis]) > least_slope:
                thrust = self._reduced(thrust, slice(axis, axis + 1), stops_inside)
                if thrust[axis]:  # some of it is left, so that was enough
                    break
        return thrust

    def _within_pace(self, thrust: Array, velocity: Array, limit: float, axes: slice) -> Array:
        """Keep a linear or angular velocity, in body axes, below a limit."""
        if not thrust[axes].any() or not (asked := self.push(thrust)[axes]).any():
            return thrust
        direction = asked / np.linalg.norm(asked)
        along = float(velocity @ direction)
        across_squared = float(velocity @ velocity) - along**2
        left = np.sqrt(max(limit**2 - across_squared, 0.0)) - along
        # Thrust may always be as much as would settle at the limit in still water. That fades out
        # near the limit, since a current may carry the vehicle along.
        settling = self._response.slowing(limit * direction, axes) @ direction
        allowed = max(left / self._reaction, settling * min(left / (FADE * limit), 1.0), 0.0)
        if asked @ direction <= allowed:
            return thrust
        return self._reduced(thrust, axes, lambda push: push[..., axes] @ direction <= allowed)

    def _reduced(self, thrust: Array, axes: slice, allows: Test) -> Array:
        """Return the thrust with as much of some axes as is allowed, or else with none of them."""
        tries = np.tile(thrust, (len(_SHARES), 1))
        tries[:, axes] *= _SHARES
        allowed = allows(self.push(tries))
        chosen: Array = tries[allowed.argmax() if allowed.any() else -1]
        return chosen
