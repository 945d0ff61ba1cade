"""MJCF's deformable objects, which a twin of rigid links leaves out."""

import mujoco
import numpy as np

from .reading import Reading, name_of, some_of


def deformable_bodies(model: mujoco.MjModel) -> set[int]:
    """Return the bodies that are no more than the moving points of a flex."""
    points = {*model.flex_vertbodyid.tolist(), *model.flex_nodebodyid.tolist()}
    bare = np.flatnonzero((model.body_jntnum > 0) & (model.body_geomnum == 0))
    return points.intersection(bare.tolist()) - set(model.body_parentid.tolist())


def warn_of_deformables(reading: Reading) -> None:
    """Name each flex of the model."""
    model = reading.model
    if flexes := [name_of(model, "flex", flex) for flex in range(model.nflex)]:
        reading.warn(
            f"Each <flex> or <flexcomp> is left out, with its mass and stiffness: {some_of(flexes)}"
        )
