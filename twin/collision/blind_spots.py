"""What a collision check cannot see of a robot or a scene, so that no verdict hides it."""

import mujoco
import numpy as np

from ..model.robot import Robot
from .scenes.scene import Scene
from .self_collision import solid_geoms

# The plausible sizes of a mesh, in multiples of the reach.
SMALLEST_MESH = 1e-3
LARGEST_MESH = 50.0
LARGEST_MESH_AFLOAT = 1000.0


def blind_spots(robot: Robot, scene: Scene) -> list[str]:
    """Return a sentence for each thing that a collision check leaves out."""
    return [*_of_robot(robot), *_of_scene(robot, scene)]


def _of_robot(robot: Robot) -> list[str]:
    model = robot.model
    config = robot.config
    notes = []
    solid = set(model.geom_bodyid[solid_geoms(model)].tolist())
    massive = np.flatnonzero(model.body_mass > 1e-3 * robot.mass)  # the rest are mere frames
    bare = [
        model.body(body).name
        for body in {*model.geom_bodyid.tolist(), *massive.tolist()} - solid
        if model.body_weldid[body] and not solid & _welded_to(model, body)
    ]
    if bare:
        notes.append(f"These links have no collision shape: {', '.join(sorted(bare))}")
    placed = {*robot.joint_map.ids.tolist(), *robot.joint_map.followers.tolist()}
    passive = [joint for joint in range(model.njnt) if joint not in placed]
    if robot.is_floating:  # The workcell says where its base is.
        passive.remove(model.body(robot.base_link).jntadr[0])
    if passive and not robot.sags:
        names = ", ".join(
            model.joint(joint).name or model.body(model.jnt_bodyid[joint]).name for joint in passive
        )
        notes.append(f"These passive joints are taken as held at home: {names}")
    if idle := robot.joint_map.idle:
        names = ", ".join(model.joint(joint).name for joint in idle)
        notes.append(f"The drives leave these joints some freedom, taken as held at home: {names}")
    if loose := [line.name for line in config.lines if line not in robot.hanging_lines]:
        notes.append(f"These lines are not checked: {', '.join(loose)}")
    notes += [piece.blind_spot for piece in robot.equipment.values() if piece.blind_spot]
    if robot.sags:
        notes.append("Sag is that at rest, in still air: leave a margin for swinging")
    return notes


def _welded_to(model: mujoco.MjModel, body: int) -> set[int]:
    return set(np.flatnonzero(model.body_weldid == model.body_weldid[body]).tolist())


def _of_scene(robot: Robot, scene: Scene) -> list[str]:
    notes = []
    largest = LARGEST_MESH_AFLOAT if robot.is_floating else LARGEST_MESH
    if robot.sags and scene.mount[2, 2] < 0.9999:
        notes.append("The mount is tilted, but sag is worked out for an upright base")
    for solid in scene.objects:
        item = solid.item
        if item.file and item.collide and not (solid.closed or item.hollow):
            notes.append(f"{item.name!r} is not a closed mesh, so only its surface collides")
    for solid in (*scene.objects, *scene.payload):
        if solid.item.file and not SMALLEST_MESH < solid.extent / robot.reach < largest:
            notes.append(
                f"{solid.item.name!r} is {solid.extent:.4g} m across, beside a reach of "
                f"{robot.reach:.3g} m. Are its units right? A file in millimetres needs "
                'units = "mm"'
            )
    return notes
