"""What a plugin says of a thruster's force, and turning that into a thrust curve."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ....model.vehicle_config import MAX_CURVE_POINTS
from ....support.arrays import Array

type Law = Callable[[Array], Array]

MAX_FORCE = 1e9  # N
COMMANDS = np.arange(-4000, 4001) / 4000  # A tenth of a microsecond apart, on ArduSub.
_NEUTRAL = len(COMMANDS) // 2
_TABLE_TOLERANCE = 5e-4  # of the greatest force
_LAW_TOLERANCE = 1e-6  # likewise


@dataclass
class Response:
    """How a thruster answers its plugin's own input, which may be a force, a speed or a voltage.

    Attributes:
        force: the steady force (N) for each input.
        inputs: the inputs for full astern, for neutral and for full ahead.
        lag: the force's time constant (s).
        diameter: the propeller's (m), or zero if it is not stated.
        limit_guess: what the ends of `inputs` rest on, if the plugin does not state them.
        is_lag_guessed: whether `lag` only stands in for a law of another kind.
        losses: what the plugin states, and the twin cannot follow.
    """

    force: Law
    inputs: tuple[float, float, float]
    lag: float = 0.0
    diameter: float = 0.0
    limit_guess: str = ""
    is_lag_guessed: bool = False
    losses: list[str] = field(default_factory=list)

    def spread_inputs(self) -> Array:
        """Return the input for each of `COMMANDS`, spread evenly on each side of neutral."""
        return np.interp(COMMANDS, (-1.0, 0.0, 1.0), self.inputs)


def signed_square(values: Array) -> Array:
    """Return each value times its own size."""
    return values * abs(values)


def thrust_curve(forces: Array, losses: list[str]) -> tuple[float, dict[str, Any]] | None:
    """Describe the forces (N) at `COMMANDS` by the keys of a `[[thrust_curves]]` table.

    The first result is -1 if a positive command pushes against the plugin's axis, and else 1.
    None means that there is no force at all. Forces beyond all reason raise `ValueError`.
    """
    peak = float(abs(forces).max())
    if not peak <= MAX_FORCE:
        raise ValueError(f"its figures give a force of {peak:.3g} N; the limit is {MAX_FORCE:g}")
    sense = 1.0 if forces[-1] >= forces[0] else -1.0
    forces = np.where(abs(forces) > 1e-12 * peak, sense * forces, 0.0)
    contrary = (forces != 0) & (forces * COMMANDS <= 0)
    if contrary.any():
        losses.append(
            f"up to {abs(forces[contrary]).max():.3g} N at neutral, or against the command, is "
            "taken as zero"
        )
        forces[contrary] = 0.0
    if not forces.any():
        return None
    return sense, _as_law(forces) or _as_table(forces)


def _as_law(forces: Array) -> dict[str, Any] | None:
    ahead = forces[-1]
    astern = -forces[0]
    full = np.where(COMMANDS > 0, ahead, astern)
    for law, shares in (("linear", COMMANDS), ("quadratic", signed_square(COMMANDS))):
        if ahead and abs(full * shares - forces).max() <= _LAW_TOLERANCE * full.max():
            return {"law": law, "ahead": ahead, "astern": astern}
    return None


def _as_table(forces: Array) -> dict[str, Any]:
    """Keep the ends and the dead band's edges, and then each point that lines miss the most."""
    pushing = np.flatnonzero(forces)
    last = len(COMMANDS) - 1
    low = int(pushing[pushing < _NEUTRAL].max(initial=-1)) + 1
    high = int(pushing[pushing > _NEUTRAL].min(initial=last + 1)) - 1
    kept = sorted({0, low, high, last})
    while len(kept) < MAX_CURVE_POINTS:
        misses = abs(np.interp(COMMANDS, COMMANDS[kept], forces[kept]) - forces)
        if misses.max() <= _TABLE_TOLERANCE * abs(forces).max():
            break
        kept = sorted([*kept, int(misses.argmax())])
    table = {"commands": COMMANDS[kept].tolist(), "forces": [forces[kept].tolist()]}
    if 0 < low < high < last:
        table["dead_bands"] = [COMMANDS[[low, high]].tolist()]
    return table
