"""Array types, and the checks that keep bad numbers out of compiled code."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
# A structured array, or one element of it. Numba reaches fields as attributes.
Records = Any


def as_floats(values: ArrayLike, what: str) -> Array:
    """Convert to a float array that kernels accept."""
    try:
        array = np.asarray(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be numbers: {error}") from error
    return array if array.flags.writeable else array.copy()


def finite(values: ArrayLike, what: str) -> Array:
    """Convert to a float array, refusing NaN and infinity."""
    array = as_floats(values, what)
    if not np.isfinite(array).all():
        raise not_finite(array, what)
    return array


def not_finite(array: Array, what: str) -> InputError:
    """Return the error that points at the first NaN or infinity in `array`."""
    where = tuple(int(index) for index in np.argwhere(~np.isfinite(array))[0])
    place = f" at index {list(where)}" if where else ""
    return InputError(f"{what} holds {array[where]}{place}; it must be finite")


def shaped(values: ArrayLike, shape: tuple[int, ...], what: str) -> Array:
    """Return finite values of `shape`, repeating one row for a whole batch."""
    array = finite(values, what)
    if array.shape not in (shape, shape[1:]):
        expected = shape[1:] if shape[0] == 1 else f"{shape[1:]} or {shape}"
        raise InputError(f"{what} has shape {array.shape}; expected {expected}")
    return np.array(np.broadcast_to(array, shape), order="C")


def choose_sims(sims: ArrayLike | None, everyone: Indices) -> tuple[Indices, Indices]:
    """Return the chosen simulations sorted, as MuJoCo wants them, and the order that sorts."""
    if sims is None:
        return everyone, everyone
    try:
        chosen = np.atleast_1d(everyone[np.asarray(sims)])
    except IndexError as error:
        raise InputError(f"sims must index the {len(everyone)} simulations: {error}") from error
    unique, order = np.unique(chosen, return_index=True)
    if unique.shape != chosen.shape:
        raise InputError("sims must be a flat list that names each simulation once")
    return unique, order


def wrap_angle(angle: ArrayLike) -> Array:
    """Wrap angles (rad) into [-π, π)."""
    return (np.asarray(angle) + np.pi) % (2 * np.pi) - np.pi
