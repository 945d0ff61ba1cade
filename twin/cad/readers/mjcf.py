"""Reading MJCF, which MuJoCo compiles once its meshes and inertias are fit to."""

from pathlib import Path
from warnings import catch_warnings

import mujoco
import numpy as np
from scipy.spatial.transform import Rotation

from ...model.robot import mujoco_refusal
from ...support.errors import problems_in
from ..carried import ADDED_THRUSTER, CARRIED, take_carried
from ..description import Description
from ..from_model import describe_model
from ..masses import is_possible
from ..tree import in_tree_order
from .mjcf_assets import load_assets
from .mjcf_plugins import parse_mjcf
from .packages import Packages


def read_mjcf(text: str, path: Path, packages: Packages, mesh_scale: float) -> Description:
    """Describe the robot of an MJCF file, whose text is given."""
    warnings: list[str] = []
    spec = parse_mjcf(text, path, warnings)
    spec.modelfiledir = f"{path.resolve().parent}/"
    for number, body in enumerate(spec.bodies):
        body.name = body.name or f"body {number}"
    carried = next((entry.data for entry in spec.texts if entry.name == CARRIED), None)
    _forget_exported_servos(spec, carried)
    _forget_exported_thrusters(spec, carried)
    colours = load_assets(spec, path, packages, mesh_scale, warnings)
    doubted = _set_aside_impossible_inertias(spec)
    spec.compiler.boundmass = max(spec.compiler.boundmass, 1e-12)
    spec.compiler.boundinertia = max(spec.compiler.boundinertia, 1e-14)
    spec.compiler.fusestatic = spec.compiler.discardvisual = False
    try:
        with catch_warnings(action="ignore"):  # MuJoCo's own, of deprecated attributes
            model = spec.compile()
    except ValueError as error:
        raise mujoco_refusal(path, error) from error

    robot = describe_model(model, spec.modelname or path.stem, path.name, colours)
    weighed = []
    for link in robot.links:
        link.inertia = doubted.get(link.name, link.inertia)
        body = spec.body(link.name)
        if link.mass and body is not None and not body.explicitinertial:
            link.guessed |= {"centre_of_mass", "inertia"}
            if any(np.isnan(geom.mass) for geom in body.geoms):
                link.guessed.add("mass")
                weighed.append(link.name)
    if weighed:
        robot.guesses.append(f"Mass of {', '.join(weighed)}: MuJoCo's, from the geoms' density")
    problems: list[str] = []
    robot.links = in_tree_order(robot.links, problems)
    if problems or not robot.links:
        raise problems_in(path, problems or ["there is no <body>"])
    robot.guesses += packages.guesses
    robot.warnings += warnings
    take_carried(robot, carried, path)
    return robot


def _forget_exported_servos(spec: mujoco.MjSpec, carried: str | None) -> None:
    """Keep only the strength of an export's servos, which are softer than the drives it carries."""
    for actuator in spec.actuators if carried else ():
        if actuator.biastype == mujoco.mjtBias.mjBIAS_AFFINE:
            actuator.inheritrange = 0
            actuator.biasprm[:] = 0.0
            actuator.gainprm[:] = 0.0


def _forget_exported_thrusters(spec: mujoco.MjSpec, carried: str | None) -> None:
    """Remove the motors that stand for the thrusters which an export carries."""
    for actuator in spec.actuators if carried else ():
        if actuator.name.startswith(ADDED_THRUSTER):
            for key in spec.keys:
                key.ctrl = []
            spec.delete(actuator)


def _set_aside_impossible_inertias(spec: mujoco.MjSpec) -> dict[str, np.ndarray]:
    """Replace the inertias that MuJoCo would refuse, and return what the file gave for them."""
    doubted = {}
    for body in (body for body in spec.bodies if body.explicitinertial and body.mass > 0):
        xx, yy, zz, xy, xz, yz = body.fullinertia
        inertia = np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])
        if np.isnan(xx):
            turn = Rotation.from_quat(body.iquat, scalar_first=True).as_matrix()
            inertia = turn @ np.diag(body.inertia) @ turn.T
        if not is_possible(inertia):
            doubted[body.name] = inertia
            body.fullinertia[0] = np.nan
            body.inertia = [1.0, 1.0, 1.0]
    return doubted
