"""Completing a description, and writing it as a robot folder."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import tomlkit

from ..geometry.convex import convex_pieces, is_simple_hull
from ..geometry.description import Part
from ..geometry.solid import measure
from ..model.folder import load_robot
from ..model.robot import Robot
from ..support.errors import SimulationError
from .description import Description, LinkSketch, is_driven
from .drive_sizing import size_drives
from .joint_rules import lock_damped_joints, settle_joints
from .loops import moving_with, settle_loops
from .masses import fill_hulls, fill_masses, listing, without_regions
from .mjcf_writer import write_mjcf
from .poses import choose_home, exclude_touching
from .timestep import accurate_timestep
from .toml_writer import write_toml
from .tool import guess_tool
from .tree import settle_base

Progress = Callable[[str], None]

# How far a collision shape may stand off its link, as shares of the robot's and the link's size.
TOLERANCE_OF_ROBOT = 0.012
TOLERANCE_OF_LINK = 0.1

_PLACEHOLDER_DRIVE = dict.fromkeys(
    ("max_speed", "max_acceleration", "max_effort", "stiffness", "damping"), 1.0
)


def build_folder(
    sketch: Description,
    folder: Path,
    *,
    mass: float | None = None,
    wet_mass: float | None = None,
    previous_toml: str | None = None,
    progress: Progress = lambda step: None,
) -> Robot:
    """Work out all that `sketch` lacks, noting each guess in it, and fill an empty folder."""
    settle_base(sketch)
    settle_joints(sketch)
    if sketch.kept and previous_toml is None:
        previous_toml = tomlkit.dumps(sketch.kept)
    size = sketch.length()
    solids = {}
    for link in sketch.links:
        if link.surfaces:
            progress(f"Measuring {link.name}")
            solids[link.name] = measure(link.surfaces)
            _make_convex(sketch, link, size)
    if derived := [link for link in sketch.links if "collision" in link.guessed]:
        sketch.guesses.append(
            f"Collision shapes of {listing(sketch, derived)}: convex pieces of the meshes"
        )
    fill_masses(sketch, solids, mass)
    fill_hulls(sketch, solids, wet_mass)
    lock_damped_joints(sketch)
    has_home = bool(sketch.home)
    if sketch.closures or sketch.couplings:
        progress("Closing the loops")
        settle_loops(sketch)
    if sketch.tool is None:
        sketch.tool = guess_tool(without_regions(sketch, solids))
        sketch.links[0].guessed.add("tool")

    # The rest is found by posing the robot. A draft with placeholder drives is enough for that.
    placeholders = [{"name": name, **_PLACEHOLDER_DRIVE} for name in _joint_order(sketch)]
    write_toml(sketch, folder, placeholders)

    def draft() -> Robot:
        write_mjcf(sketch, folder)
        return load_robot(folder)

    progress("Finding the links that always touch")
    exclude_touching(sketch, draft())
    progress("Choosing a home pose, and sizing the drives")
    robot = draft()
    sketch.home = (sketch.home or {}) | choose_home(sketch, robot, is_given=has_home)
    kept = [table["name"] for table in tomlkit.parse(previous_toml or "").get("joints", [])]
    drives, lift = size_drives(sketch, robot, kept)
    write_toml(sketch, folder, drives, lift, previous=previous_toml)
    if drives and previous_toml is None:
        progress("Trying the twin, to choose its time step")
        write_toml(sketch, folder, drives, lift, timestep=_tried_timestep(sketch, draft()))
    return draft()


def _tried_timestep(sketch: Description, robot: Robot) -> float:
    try:
        return accurate_timestep(robot)
    except SimulationError:
        sketch.warnings.append("The twin blew up in a trial: check masses and sizes")
        return robot.config.timestep / 10


def _make_convex(sketch: Description, link: LinkSketch, robot_size: float) -> None:
    """Replace a link's collision meshes, or else its visual ones, by convex pieces."""
    given = bool(link.collisions)
    if not given:
        link.guessed.add("collision")
    parts = link.collisions or link.visuals
    link.collisions = []
    meshes = []
    for part in parts:
        if part.primitive or (given and is_simple_hull(part.mesh)):
            link.collisions.append(part)
        else:
            meshes.append(part.mesh)
    if meshes:
        corners = np.concatenate([mesh.bounds for mesh in meshes])
        link_size = np.linalg.norm(np.ptp(corners, axis=0))
        tolerance = min(TOLERANCE_OF_ROBOT * robot_size, TOLERANCE_OF_LINK * float(link_size))
        pieces, stray = convex_pieces(meshes, tolerance)
        link.collisions += [Part(piece) for piece in pieces]
        if stray > 2 * tolerance:
            sketch.warnings.append(
                f"The collision shapes of {link.name} stand up to {stray * 1000:.0f} mm off it"
            )


def _joint_order(sketch: Description) -> list[str]:
    """Return the driven joints from base to tool, and then the others."""
    assert sketch.tool is not None
    tool_link, _ = sketch.tool
    to_tool = [link.joint.name for link in sketch.lineage(tool_link) if link.joint]
    driven = [link.joint.name for link in sketch.links if link.joint and is_driven(link)]
    # A cylinder takes the place of the joint that it works. Parallel legs keep the file's order.
    names = [name for joint in to_tool for name in moving_with(sketch, joint) or [joint]]
    return [name for name in dict.fromkeys([*names, *driven]) if name in driven]
