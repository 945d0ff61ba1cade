"""Three-dimensional algebra for kernels, on tuples so that nothing is allocated."""

import math

import numpy as np
from numpy.typing import NDArray

from .arrays import Array
from .compiled import helper

Vec = tuple[float, float, float]
Mat = tuple[Vec, Vec, Vec]  # by rows

ZERO = (0.0, 0.0, 0.0)
NO_MATRIX = (ZERO, ZERO, ZERO)


@helper
def vec(values: Array, start: int = 0) -> Vec:
    return (values[start], values[start + 1], values[start + 2])


@helper
def mat(values: Array, start: int = 0) -> Mat:
    """Read nine numbers, row by row, as MuJoCo stores a rotation."""
    return (vec(values, start), vec(values, start + 3), vec(values, start + 6))


@helper
def put(values: NDArray[np.floating], start: int, a: Vec) -> None:
    values[start], values[start + 1], values[start + 2] = a


@helper
def add(a: Vec, b: Vec) -> Vec:
    return (a[0] + b[0], a[1] + b[1], a[2] + b[2])


@helper
def sub(a: Vec, b: Vec) -> Vec:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2])


@helper
def scale(a: Vec, factor: float) -> Vec:
    return (a[0] * factor, a[1] * factor, a[2] * factor)


@helper
def times(a: Vec, b: Vec) -> Vec:
    """Multiply axis by axis."""
    return (a[0] * b[0], a[1] * b[1], a[2] * b[2])


@helper
def dot(a: Vec, b: Vec) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@helper
def cross(a: Vec, b: Vec) -> Vec:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


@helper
def norm(a: Vec) -> float:
    return math.sqrt(dot(a, a))


@helper
def rotate(rotation: Mat, a: Vec) -> Vec:
    return (dot(rotation[0], a), dot(rotation[1], a), dot(rotation[2], a))


@helper
def unrotate(rotation: Mat, a: Vec) -> Vec:
    """Rotate by the inverse."""
    return add(add(scale(rotation[0], a[0]), scale(rotation[1], a[1])), scale(rotation[2], a[2]))


@helper
def compose(a: Mat, b: Mat) -> Mat:
    """Return the matrix product a·b."""
    return (unrotate(b, a[0]), unrotate(b, a[1]), unrotate(b, a[2]))


@helper
def put_matrix(values: Array, start: int, a: Mat) -> None:
    for row in range(3):
        put(values, start + 3 * row, a[row])


@helper
def add_matrices(a: Mat, b: Mat) -> Mat:
    return (add(a[0], b[0]), add(a[1], b[1]), add(a[2], b[2]))


@helper
def scale_matrix(a: Mat, factor: float) -> Mat:
    return (scale(a[0], factor), scale(a[1], factor), scale(a[2], factor))


@helper
def diagonal(value: float) -> Mat:
    return ((value, 0.0, 0.0), (0.0, value, 0.0), (0.0, 0.0, value))


@helper
def outer(a: Vec, b: Vec, factor: float) -> Mat:
    """Return factor · a · bᵀ."""
    return (scale(b, factor * a[0]), scale(b, factor * a[1]), scale(b, factor * a[2]))


@helper
def inverse(a: Mat) -> Mat:
    """Invert a symmetric matrix."""
    cofactors = (cross(a[1], a[2]), cross(a[2], a[0]), cross(a[0], a[1]))
    return scale_matrix(cofactors, 1.0 / dot(a[0], cofactors[0]))


@helper
def about_axis(axis: Vec, angle: float) -> Mat:
    """Return the rotation by `angle` (rad) about a unit axis."""
    x, y, z = axis
    cos = math.cos(angle)
    sin = math.sin(angle)
    rest = 1.0 - cos
    return (
        (cos + x * x * rest, x * y * rest - z * sin, x * z * rest + y * sin),
        (x * y * rest + z * sin, cos + y * y * rest, y * z * rest - x * sin),
        (x * z * rest - y * sin, y * z * rest + x * sin, cos + z * z * rest),
    )


@helper
def clamp(value: float, lowest: float, highest: float) -> float:
    return min(max(value, lowest), highest)


@helper
def transposed(a: Mat) -> Mat:
    return ((a[0][0], a[1][0], a[2][0]), (a[0][1], a[1][1], a[2][1]), (a[0][2], a[1][2], a[2][2]))


@helper
def inner(a: Array, b: Array) -> float:
    """Return the dot product of two arrays of any length."""
    total = 0.0
    for index in range(len(a)):
        total += a[index] * b[index]
    return total
