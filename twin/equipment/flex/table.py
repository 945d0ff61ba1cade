"""The `[flex]` table of `robot.toml`."""

from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from ...support.arrays import Array
from ...support.schema import Amount, Figures, Name, Number, Positive


class ModeFigures(NamedTuple):
    """What the table says of one bending mode.

    Attributes:
        joint: the passive hinge.
        at: positions of the driven joint with which the mode varies.
        frequencies, damping_ratios: its natural frequency (rad/s) and damping ratio at each.
    """

    joint: str
    at: tuple[float, ...]
    frequencies: Array
    damping_ratios: Array


class Sideways(Figures):
    """A second bending mode, across the first, with its figures at each position of `flex.at`."""

    joint: Name
    angular_frequency: tuple[Positive, ...]
    damping_ratio: tuple[Annotated[Amount, Field(lt=1)], ...]


class Flex(Figures):
    """A bending mode, as a passive hinge, measured at several positions of a driven joint."""

    joint: Name
    varies_with: Name
    at: tuple[Number, ...] = Field(min_length=2)
    inertia: tuple[Positive, ...]
    stiffness: tuple[Positive, ...]
    damping: tuple[Amount, ...]
    sideways: Sideways | None = None

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        same = len(self.at) == len(self.inertia) == len(self.stiffness) == len(self.damping)
        if not same or list(self.at) != sorted(set(self.at)):
            raise ValueError(
                "at must rise, and have an inertia, a stiffness and a damping for each"
            )
        sideways = self.sideways
        if sideways and not (
            len(self.at) == len(sideways.angular_frequency) == len(sideways.damping_ratio)
        ):
            raise ValueError(
                "sideways must have an angular_frequency and a damping_ratio for each of the "
                f"{len(self.at)} positions of at"
            )
        return self

    def modes(self) -> list[ModeFigures]:
        """Return the vertical mode, and then the sideways one if there is one."""
        inertia = np.array(self.inertia)
        stiffness = np.array(self.stiffness)
        frequencies = np.sqrt(stiffness / inertia)
        damping_ratios = np.array(self.damping) / (2 * np.sqrt(stiffness * inertia))
        modes = [ModeFigures(self.joint, self.at, frequencies, damping_ratios)]
        if sideways := self.sideways:
            frequencies = np.array(sideways.angular_frequency)
            damping_ratios = np.array(sideways.damping_ratio)
            modes.append(ModeFigures(sideways.joint, self.at, frequencies, damping_ratios))
        return modes
