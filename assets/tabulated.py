"""A maker's tables of an arm, as the frames and figures of a joints file. Lengths are in mm."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from manifold3d import Manifold
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from .drawing import as_mesh

Array = NDArray[np.float64]


def link_frames(dh: Sequence[Sequence[float]]) -> list[Array]:
    """Return the maker's frame for each link at q = 0, and then the tool's."""
    frames = [np.eye(4)]
    frame = np.eye(4)
    for d, theta, a, alpha in dh:
        turn = np.eye(4)
        shift = np.eye(4)
        turn[:3, :3] = Rotation.from_euler("z", theta, degrees=True).as_matrix()
        shift[:3, :3] = Rotation.from_euler("x", alpha, degrees=True).as_matrix()
        shift[:3, 3] = (a, 0, d)
        frames.append(frame @ turn)
        frame = frames[-1] @ shift
    return [*frames, frame]


def moments(table: dict[str, Any]) -> dict[str, Any]:
    """Return a link's published figures as moments about its origin, which can be subtracted."""
    xx, yy, zz, xy, xz, yz = table["inertia_kg_mm2"]
    volume = table["volume_l"] * 1e6
    return {
        "mass": table["mass_kg"],
        "mass_moment": table["mass_kg"] * np.array(table["centre_of_mass_mm"], float),
        "inertia": np.array([[xx, -xy, -xz], [-xy, yy, -yz], [-xz, -yz, zz]], float),
        "volume": volume,
        "volume_moment": volume * np.array(table["centre_of_buoyancy_mm"], float),
    }


def drawn_moments(solid: Manifold, density: float) -> dict[str, Any]:
    """Return a drawn solid's moments about its origin, at a density in kg/mm³."""
    mesh = as_mesh(solid)
    mass = density * mesh.volume
    return {
        "mass": mass,
        "mass_moment": mass * mesh.center_mass,
        "inertia": density * mesh.moment_inertia_frame(np.eye(4)),
        "volume": mesh.volume,
        "volume_moment": mesh.volume * mesh.center_mass,
    }


def figures(about_origin: dict[str, Any], origin: Array) -> dict[str, Any]:
    """Return a joints file's figures, in SI units, for a body whose frame is moved to `origin`."""
    mass = about_origin["mass"]
    volume = about_origin["volume"]
    centre = about_origin["mass_moment"] / mass
    shift = mass * (centre @ centre * np.eye(3) - np.outer(centre, centre))
    return {
        "mass": float(mass),
        "centre_of_mass": ((centre - origin) * 1e-3).tolist(),
        "inertia": ((about_origin["inertia"] - shift) * 1e-6).tolist(),
        "volume": float(volume * 1e-9),
        "centre_of_buoyancy": ((about_origin["volume_moment"] / volume - origin) * 1e-3).tolist(),
    }


def placed(frame: Array, origin: Array) -> dict[str, Any]:
    """Return a joints file's `origin` and `rpy` for a point in a frame."""
    rpy = Rotation.from_matrix(frame[:3, :3]).as_euler("xyz", degrees=True, suppress_warnings=True)
    return {"origin": (frame[:3] @ [*origin, 1]).tolist(), "rpy": rpy.tolist()}
