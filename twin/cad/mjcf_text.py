"""Numbers and poses as MJCF writes them."""

from collections.abc import Iterable

from scipy.spatial.transform import Rotation

from ..support.arrays import Array


def numbers(values: Iterable[float]) -> str:
    """Write numbers to ten digits, without rounding noise."""
    return " ".join(f"{round(float(value), 14) + 0.0:.10g}" for value in values)


def quaternion(pose: Array) -> Array:
    """Return the rotation of a 4 × 4 pose as w, x, y, z."""
    return Rotation.from_matrix(pose[:3, :3]).as_quat(canonical=True, scalar_first=True)


def placed(pose: Array) -> dict[str, str]:
    """Return the attributes that put an element at a 4 × 4 pose."""
    attributes = {
        "pos": numbers(pose[:3, 3].round(11)),
        "quat": numbers(quaternion(pose).round(11)),
    }
    return {key: text for key, text in attributes.items() if text not in ("0 0 0", "1 0 0 0")}
