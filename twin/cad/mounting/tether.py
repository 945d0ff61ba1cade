"""Giving a vehicle a tether."""

import math
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ...model.config import GRAVITY
from ...model.robot import Robot
from ...support.arrays import Array
from ...support.errors import InputError
from .models import JoinedModel, base_body
from .statics import centre_of_mass, extent, poses_on_base

LENGTHS = (1.0, 10_000.0)  # m
START_SHARE = 0.6  # of its length: how far from the anchor the vehicle starts
RANGE_SHARE = 0.95  # of its length: how far from the anchor the supervisor lets the vehicle go
FIGURES: dict[str, Any] = {
    "diameter": 0.0076,
    "density": 1000.0,
    "axial_stiffness": 60_000.0,
    "drag_coefficient": 1.2,
    "skin_drag_coefficient": 0.01,
    "segments": 12,
    "source": "Blue Robotics' Fathom tether; von Benzon et al. (2022): its drag",
    "estimate": ["axial_stiffness"],
}


class Tether:
    """A line from an anchor in the world to a vehicle's `tether` site, or else to its stern.

    Attributes:
        length: m.
        anchor: m, in the world.
        eye: m, where it meets the vehicle, in the base's frame.
    """

    def __init__(self, vehicle: Robot, length: float, anchor: Array | None) -> None:
        if not LENGTHS[0] <= length <= LENGTHS[1]:
            raise InputError(
                f"A tether must be from {LENGTHS[0]:g} to {LENGTHS[1]:g} m long, not {length:g}"
            )
        if any(line.name == "tether" for line in vehicle.config.lines):
            raise InputError(f"{vehicle.name} has a tether already")
        model = vehicle.model
        self.length = length
        self._has_site = any(model.site(site).name == "tether" for site in range(model.nsite))
        if self._has_site:
            site = model.site("tether")
            self.eye = poses_on_base(vehicle, vehicle.home)[site.bodyid[0], :3] @ [*site.pos, 1.0]
        else:
            self.eye = np.array([extent(vehicle)[0, 0], *centre_of_mass(vehicle)[1:]])
        base = _starting_pose(vehicle)
        eye = base[:3] @ [*self.eye, 1.0]
        self.anchor = self._astern(base, eye, vehicle) if anchor is None else anchor
        if (span := np.linalg.norm(self.anchor - eye)) > length:
            raise InputError(
                f"{vehicle.name} starts {span:.3g} m from the anchor, and the tether is only "
                f"{length:g} m long. Give a longer tether, or an anchor that is nearer"
            )

    def lift(self, density: float) -> float:
        """Return the upward force (N) that the vehicle bears: that of half the tether."""
        volume = math.pi / 4 * FIGURES["diameter"] ** 2 * self.length
        return (density - FIGURES["density"]) * GRAVITY * volume / 2

    def add_to(self, model: JoinedModel, document: dict[str, Any]) -> None:
        """Add the sites to a model, and the line and its limit to the contents of `robot.toml`."""
        start = model.unused_name("tether_anchor")
        model.add_site(start, self.anchor, on_vehicle=False)
        end = "tether" if self._has_site else model.unused_name("tether")
        if not self._has_site:
            model.add_site(end, self.eye, on_vehicle=True)
        line = {"name": "tether", "start": start, "end": end, "length": self.length}
        document.setdefault("lines", []).append(line | FIGURES)
        limits = document.setdefault("vehicle", {})
        if "max_range" not in limits:
            limits["max_range"] = round(RANGE_SHARE * self.length, 3)
            limits["estimate"] = [*limits.get("estimate", ()), "max_range"]

    def _astern(self, base: Array, eye: Array, vehicle: Robot) -> Array:
        """Return a point on the surface behind the vehicle, from which the tether hangs slack."""
        surface = vehicle.config.water.surface or 0.0
        depth = surface - base[2, 3]
        distance = math.sqrt(max((START_SHARE * self.length) ** 2 - depth**2, 0.0))
        distance = max(distance, float(np.linalg.norm(eye - base[:3, 3])) + 0.1 * self.length)
        heading = math.atan2(base[1, 0], base[0, 0])
        place = base[:2, 3] - distance * np.array([math.cos(heading), math.sin(heading)])
        return np.array([*place, surface])


def _starting_pose(vehicle: Robot) -> Array:
    """Return the 4 × 4 pose of the base in the world, at home."""
    model = vehicle.model
    first = model.jnt_qposadr[model.body_jntadr[base_body(vehicle)]]
    position, quaternion = np.split(vehicle.joint_map.qpos(vehicle.home)[first : first + 7], [3])
    pose = np.eye(4)
    pose[:3, :3] = Rotation.from_quat(quaternion, scalar_first=True).as_matrix()
    pose[:3, 3] = position
    return pose
