"""What a task is told of the robot: its joints, and the base that carries them."""

import numpy as np

from ..twin import BaseState, JointState, Plant, Twin
from ..twin.support.arrays import Array, Indices


class State(JointState):
    """The joints as their sensors give them, and the base. Every array has a batch axis.

    Attributes:
        base: the base as its sensors give it, with NaN for all that none measures.
    """

    base: BaseState


def state_of(joints: JointState, base: BaseState) -> State:
    state = State(*joints)
    state.base = base
    return state


def rows_of(base: BaseState, sims: Indices | int) -> BaseState:
    return BaseState(*(part[sims] for part in base))


def sensed_base(plant: Plant) -> BaseState:
    """Return what a plant's sensors give of its base, with a batch axis."""
    return _batched(plant.read_base())


def judged_base(plant: Plant) -> BaseState:
    """Return the true base of a twin. Of a machine, only what its sensors give is known."""
    return _batched(plant.base_state() if isinstance(plant, Twin) else plant.read_base())


def base_readings(plant: Plant) -> Array:
    """Return rows that begin with the parts of `sensed_base`. They last until the next step."""
    sensors = plant.engine.sensors if isinstance(plant, Twin) else None
    return sensors.rows if sensors and not sensors.is_ideal else np.hstack(sensed_base(plant))


def poses_of(base: BaseState) -> Array:
    """Return a row of seven numbers for each base: its position, and then its quaternion."""
    return np.concatenate([base.position, base.quaternion], axis=-1)


def _batched(base: BaseState) -> BaseState:
    return base if base.position.ndim == 2 else BaseState(*map(np.atleast_2d, base))
