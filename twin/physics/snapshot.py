"""A twin's whole state at one moment."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..model.water import Water
from ..support.arrays import Array, Mask, Records
from ..support.errors import InputError
from .simulations import BatchState


class Make(NamedTuple):
    """What two twins must have in common to share snapshots.

    Attributes:
        model: a digest of the compiled model and of `robot.toml`.
    """

    robot: str
    water: Water | None
    dt: float
    timestep: float
    contacts: bool
    rigid_hand: bool
    force_models: tuple[str, ...]
    model: str


class EngineState(NamedTuple):
    """Copies of all that changes in an engine. `forces` has an entry for each force model."""

    batch: BatchState
    drives: Records
    seas: Records
    payloads: Array
    diverged: Mask
    forces: tuple[dict[str, Any], ...]
    sensors: tuple[Records, ...]


@dataclass(frozen=True, eq=False)
class Snapshot:
    """All the state of a twin, from `twin.snapshot()`, to give to `twin.restore`.

    It never changes, so it can be restored any number of times. It can be pickled, but it is not
    a stored format: read it with the same version of Fieldrig.

    Attributes:
        size: the number of simulations in it.
    """

    size: int
    make: Make = field(repr=False)
    engine: EngineState = field(repr=False)
    jam_friction: Array = field(repr=False)

    def check_fit(self, make: Make, size: int) -> None:
        """Raise `InputError` unless this can be restored into such a twin."""
        for name, saved, wanted in zip(Make._fields, self.make, make, strict=True):
            if saved == wanted:
                continue
            if name == "model":
                raise InputError(
                    f"This snapshot is of another {make.robot}: their models or figures differ"
                )
            raise InputError(
                f"This snapshot is of a twin with {name} = {saved!r}, but this twin has {wanted!r}"
            )
        if self.size not in (1, size):
            raise InputError(
                f"This snapshot holds {self.size} simulations, but this twin has {size}. "
                "Only a snapshot of one simulation fits a batch of any size"
            )
