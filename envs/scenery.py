"""A task's scene, in pictures of the task."""

import mujoco
import numpy as np

from ..twin.collision.scenes.scene import Scene

OPACITY = 0.45  # so that a wall does not hide the robot


def add_scenery(scene: Scene, spec: mujoco.MjSpec, opacity: float = OPACITY) -> None:
    """Add a scene's objects, and its payload at the tool, to a model that is only drawn."""
    tool = spec.site("tool")
    to_base = np.linalg.inv(scene.mount)
    # The tool's site may be oriented in any of MuJoCo's ways, which compiling resolves.
    site = spec.copy().compile().site("tool")
    holder = tool.parent.add_frame(pos=site.pos, quat=site.quat)
    placed = [(part, to_base, None) for solid in scene.objects for part in solid.parts]
    held = [(part, np.eye(4), holder) for solid in scene.payload for part in solid.parts]
    for number, (part, pose, frame) in enumerate([*placed, *held]):
        name = f"scenery:{number}"
        corners = part.mesh.triangles.reshape(-1, 3) @ pose[:3, :3].T + pose[:3, 3]
        corners = np.vstack([corners, corners[::-1]])  # both sides, which a flat sheet needs
        spec.add_mesh(
            name=name,
            uservert=corners.ravel(),
            userface=np.arange(len(corners)),
            inertia=mujoco.mjtMeshInertia.mjMESH_INERTIA_SHELL,
        )
        body = spec.worldbody if frame is None else tool.parent
        geom = body.add_geom(
            name=name,
            type=mujoco.mjtGeom.mjGEOM_MESH,
            meshname=name,
            rgba=(*part.colour[:3], opacity if frame is None else 1.0),
            group=0,
            contype=0,
            conaffinity=0,
            density=0.0,
        )
        if frame is not None:
            geom.set_frame(frame)
