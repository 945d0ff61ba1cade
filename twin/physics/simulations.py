"""MuJoCo's batch of simulations, made so that it can be saved, restored and pickled."""

from typing import Any, NamedTuple

import mujoco
import numpy as np
from mujoco.batch import MODEL_FIELDS, Batch
from numpy.typing import ArrayLike, NDArray

from ..support.arrays import Array
from .pins import harden_pins, pinned_bodies

VELOCITY_STAGE = int(mujoco.mjtStage.mjSTAGE_VEL)


class BatchState(NamedTuple):
    """All that differs between two batches of one model. Each array has a row for a simulation.

    Attributes:
        rows: MuJoCo's integration state, which includes the solver's warm start.
        figures: the model's fields that each simulation has its own values of, by name.
        outputs: the derived fields that are bound, by name.
    """

    rows: Array
    figures: tuple[tuple[str, Array], ...]
    outputs: tuple[tuple[str, Array], ...]


class Simulations(Batch):
    """A persistent batch that knows which of the model's fields vary by simulation."""

    def __init__(self, model: mujoco.MjModel, size: int, threads: int) -> None:
        harden_pins(model, model.body_invweight0)
        super().__init__(model, size, threads, persistent=True)
        self._has_pins = bool(pinned_bodies(model))
        self._threads = threads
        self._varied: set[str] = set()
        self._may_vary_more = False

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.model, self.nsim, self._threads), self.save()

    def __setstate__(self, state: BatchState) -> None:
        self.load(state)

    def expand(self, name: str) -> Array:
        values = super().expand(name)
        self._varied.add(name)
        return values

    def set_const(self, ids: ArrayLike | None = None) -> None:
        self._may_vary_more = True  # MuJoCo expands whichever constants come out different
        super().set_const(ids)
        if self._has_pins:
            harden_pins(self.model, self.expand("body_invweight0"))

    def save(self) -> BatchState:
        return BatchState(
            frozen_copy(self.state),
            tuple((name, frozen_copy(self.expand(name))) for name in self._varied_fields()),
            tuple((name, frozen_copy(values)) for name, values in self._bound.items()),
        )

    def load(self, state: BatchState) -> None:
        """Write a state in place. That of a single simulation is given to all."""
        figures = dict(state.figures)
        for name in {*self._varied_fields(), *figures}:
            self.expand(name)[...] = figures[name] if name in figures else self._as_made(name)
        self.state[...] = state.rows
        outputs = [(self.bind(name).view(), values) for name, values in state.outputs]
        self.forward(None, VELOCITY_STAGE)
        # What depends on the last step's forces cannot be computed again, so it is written back.
        for output, values in outputs:
            output.flags.writeable = True
            output[...] = values

    def _varied_fields(self) -> list[str]:
        if self._may_vary_more:
            self._varied |= {name for name in MODEL_FIELDS if self.expanded(name) is not None}
            self._may_vary_more = False
        return sorted(self._varied)

    def _as_made(self, name: str) -> Array:
        owner = self.model.opt if name.startswith("opt.") else self.model
        return np.asarray(getattr(owner, name.removeprefix("opt.")))


def frozen_copy(array: NDArray[Any]) -> NDArray[Any]:
    """Return a copy that cannot be written to."""
    copy = array.copy()
    copy.flags.writeable = False
    return copy
