"""Making the workcell that a command line asks for."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...twin import BaseState, InputError, Workcell
from ...twin.collision.scenes.scene import SceneLike, load_scene
from ...twin.collision.scenes.schema import Item
from ...twin.model.base_poses import quaternion_of
from ...twin.model.folder import RobotLike
from .options import numbers


def open_workcell(
    robot: RobotLike, scene: SceneLike, payload: str | None = None, base: str | None = None
) -> Workcell:
    """Put a robot in a scene. `payload` and `base` are the texts of `--payload` and `--base`."""
    loaded = load_scene(scene)
    if payload is not None:
        from ...twin.collision.scenes.solids import make_solid

        sizes = numbers(payload, "--payload", 1, 3)
        if not all(1e-5 <= size <= 1e3 for size in sizes):
            raise InputError(f"--payload must give sizes in metres, above zero, not {payload!r}")
        ball = {"shape": "sphere", "radius": sizes[0]}
        shape = ball if len(sizes) == 1 else {"shape": "box", "size": sizes}
        item = Item.model_validate({"name": "payload", "colour": "#9b6fd0", **shape})
        loaded = replace(loaded, payload=(*loaded.payload, make_solid(item, Path(), held=True)))
    return Workcell(robot, loaded, base=None if base is None else _base_of(base))


def _base_of(text: str) -> BaseState:
    figures = numbers(text, "--base", 3, 6)
    return BaseState(figures[:3], quaternion_of(np.radians(figures[3:] or (0, 0, 0))))
