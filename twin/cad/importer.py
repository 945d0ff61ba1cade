"""Importing a robot: from a source file to a finished folder, or to nothing at all."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import mujoco
import numpy as np

from ..model.config import FORMAT, SEAWATER_DENSITY, RobotConfig
from ..model.folder import load_robot
from ..model.robot import Robot
from ..support.errors import InputError, unknown_name
from ..support.files import MAX_TOML_BYTES, decode_text, read_bytes, read_versioned, staged_into
from .build import Progress, build_folder
from .description import Description
from .plausibility import unit_doubts
from .proof.trial import Proof, prove
from .proof.witness import Witness, mjcf_witness, sketch_witness, urdf_witness
from .readers.assembly import is_cad, read_as_one_body, read_assembly
from .readers.mjcf import read_mjcf
from .readers.packages import Packages
from .readers.sdf import model_file, read_sdf
from .readers.urdf import read_urdf
from .readers.xacro_files import expand_xacro, is_xacro
from .readers.xml_files import parse_xml, xml_source

TEMPLATE = "joints.toml"


@dataclass
class ImportOptions:
    """What the user adds to the source file. `docs/importing.md` explains each option.

    Attributes:
        joints: the joints file, for STEP files and meshes.
        package_paths: folders in which to look for ROS packages.
        arguments: the arguments of a xacro file.
        floating: whether to free the base.
        dry: whether it works in air, and not under water.
        mass: the robot's total mass (kg).
        wet_mass: what a scale reads (kg) with the robot under seawater.
        mesh_scale: a factor on the size of every mesh.
        tool: the link that is the tool's frame.
        force: whether to replace a robot that is already in the folder.
        update: whether to replace only its geometry, and keep its drives, ratings and wiring.
        macro: the macro to call, in a xacro file that only defines macros.
        model: the model to import, from an SDF world that holds several.
    """

    joints: Path | None = None
    package_paths: Sequence[Path] = ()
    arguments: dict[str, str] = field(default_factory=dict)
    floating: bool = False
    mass: float | None = None
    wet_mass: float | None = None
    mesh_scale: float = 1.0
    tool: str | None = None
    force: bool = False
    update: bool = False
    macro: str | None = None
    dry: bool = False
    model: str | None = None


@dataclass
class ImportReport:
    """What an import made, and what it had to guess.

    Attributes:
        name: the robot's name.
        folder: where it was written.
        joints: the names of its driven joints.
        size_m: the sides of the box round it, with every joint at zero.
        mass_kg: its mass.
        weight_in_water_kg: what a scale reads with it under seawater.
        guesses: a sentence for each thing that was estimated.
        warnings: a sentence for each thing that was doubtful or left out.
        parts: the names of the parts, for CAD that came without a joints file.
        template: the joints file that was written for such CAD, to be filled in.
        proof: how the twin compares with its source, and how it stands. Whatever failed there is
            among the warnings too.
        thrusters: the names of its thrusters, in their order.
    """

    name: str
    folder: str
    joints: list[str]
    size_m: list[float]
    mass_kg: float
    weight_in_water_kg: float
    guesses: list[str]
    warnings: list[str]
    parts: list[str]
    template: str | None
    proof: Proof | None = None
    thrusters: list[str] = field(default_factory=list)


def import_robot(
    source: Path, out: Path, options: ImportOptions, progress: Progress = lambda step: None
) -> ImportReport:
    """Write a robot folder. On any error, `out` is left as it was."""
    _check_numbers(options)
    previous = _claim(out, options)
    progress(f"Reading {source}")
    template = None
    witness = None
    parts: list[str] = []
    if not source.exists():
        raise InputError(f"{source}: no such file or folder")
    if not options.joints:
        source = model_file(source)
    if not is_cad(source):
        sketch, witness = _read_description(source, options)
    elif options.joints:
        sketch = read_assembly(source, options.joints, options.mesh_scale)
    else:
        sketch, parts, template = read_as_one_body(source, options.mesh_scale)
    remedy = "check `units` in the joints file" if options.joints else "give --mesh-scale {}"
    sketch.warnings[:0] = unit_doubts(sketch, remedy)
    _apply_choices(sketch, options)
    as_read = _without_shapes(sketch)

    before = load_robot(out) if options.update and (out / "robot.xml").exists() else None
    inputs = [source, options.joints, *(source.iterdir() if source.is_dir() else ())]
    with staged_into(out, inputs) as folder, _mujoco_silenced():
        try:
            robot = build_folder(
                sketch,
                folder,
                mass=options.mass,
                wet_mass=options.wet_mass,
                previous_toml=previous,
                progress=progress,
            )
        except InputError as error:
            cause = str(error).replace(f"{folder}/", "").removeprefix(str(folder))
            raise InputError(f"{source} makes no usable robot: {cause}") from error
        if template and not (out / TEMPLATE).exists():  # The user may have edited an old one.
            (folder / TEMPLATE).write_text(template, encoding="utf-8")
        progress("Comparing the twin with its source, and holding it at home")
        proof = _prove(robot, sketch, as_read, witness, options)
    if sketch.thrusters and robot.mixer.is_derived:
        unserved = ", ".join(robot.mixer.unserved)
        sketch.guesses.append(
            "Mixer: from the thrusters' places and directions"
            + (f". They cannot drive {unserved}" if unserved else "")
        )
    if before and not _weighs_the_same(robot, before):
        sketch.warnings.append(
            f"The robot was {before.mass:.4g} kg and {1000 * before.volume:.4g} L, and its drives "
            "are kept as they were. If you gave --mass or --weight-in-water, give them again"
        )
    return ImportReport(
        name=robot.name,
        folder=str(out),
        joints=list(robot.joint_names),
        size_m=sketch.extents().tolist(),
        mass_kg=robot.mass,
        weight_in_water_kg=robot.mass - SEAWATER_DENSITY * robot.volume,
        guesses=sketch.guesses,
        warnings=sketch.warnings,
        parts=parts,
        template=template and str(out / TEMPLATE),
        proof=proof,
        thrusters=[thruster.name for thruster in robot.config.thrusters],
    )


@contextmanager
def _mujoco_silenced() -> Iterator[None]:
    """Keep MuJoCo from printing, and logging, a blow-up that the import reports itself."""
    handler = mujoco.get_mju_user_warning()
    mujoco.set_mju_user_warning(lambda text: None)
    try:
        yield
    finally:
        mujoco.set_mju_user_warning(handler)


def _without_shapes(sketch: Description) -> Description:
    """Return a copy of a description, which the import goes on to change, but not its meshes."""
    links = [replace(link, visuals=[], collisions=[]) for link in sketch.links]
    return copy.deepcopy(replace(sketch, links=links))


def _prove(
    robot: Robot,
    sketch: Description,
    as_read: Description,
    witness: Witness | None,
    options: ImportOptions,
) -> Proof | None:
    """Prove the twin against MuJoCo's reading of the source, or else ours, and warn of faults."""
    reweighed = [
        link.name
        for link in as_read.links
        if options.mass is not None or (link.mass and link.centre_of_mass is None)
    ]
    try:
        witness = witness or sketch_witness(as_read)
        said = [*sketch.warnings, *sketch.propellers]
        proof = prove(robot, witness, sketch.length(), reweighed, said)
    except (ValueError, mujoco.FatalError) as error:
        sketch.warnings.append(f"The twin could not be compared with its source: {error}")
        return None
    sketch.warnings += proof.findings()
    return proof


def _weighs_the_same(robot: Robot, before: Robot) -> bool:
    """Return whether both mass and volume agree to 1 %."""
    return np.allclose((robot.mass, robot.volume), (before.mass, before.volume), rtol=0.01, atol=0)


def _check_numbers(options: ImportOptions) -> None:
    if not abs(options.wet_mass or 0.0) <= 1e9:
        raise InputError(f"--weight-in-water must be from -1e9 to 1e9 kg, not {options.wet_mass}")
    for flag, value in (("--mass", options.mass), ("--mesh-scale", options.mesh_scale)):
        if value is not None and not 1e-9 <= value <= 1e9:
            raise InputError(f"{flag} must be from 1e-9 to 1e9, not {value:g}")


def _claim(out: Path, options: ImportOptions) -> str | None:
    """Check that the folder may be written. For an update, return its `robot.toml`."""
    manifest = out / "robot.toml"
    if options.update:
        read_versioned(manifest, RobotConfig, FORMAT)
        return decode_text(read_bytes(manifest, MAX_TOML_BYTES), manifest)
    is_empty_folder = out.is_dir() and not any(out.iterdir())
    if out.exists() and not is_empty_folder:
        if not manifest.is_file():
            raise InputError(f"{out} exists, and is no robot's folder. Choose another --out")
        if not options.force:
            raise InputError(
                f"{out} already holds a robot. --force replaces it; "
                "--update redraws it, and keeps its drives, ratings and wiring"
            )
    return None


def _read_description(path: Path, options: ImportOptions) -> tuple[Description, Witness | None]:
    """Return our reading of a file, and MuJoCo's if it can read it."""
    if options.joints:
        raise InputError(f"--joints is for STEP files and meshes; {path} has joints of its own")
    packages = Packages(path, options.package_paths)
    text = xml_source(path)
    expanded = is_xacro(path, text)
    if expanded:
        text = expand_xacro(path, packages, options.arguments, options.macro)
    elif options.arguments or options.macro:
        flag = "--arg" if options.arguments else "--macro"
        raise InputError(f"{flag} is for xacro, and {path} has none")
    root = parse_xml(text, path)
    if options.model and root.tag != "sdf":
        raise InputError(f"--model is for an SDF world, and {path} is not one")
    if root.tag == "robot":
        sketch = read_urdf(root, path, packages, options.mesh_scale, has_lines=not expanded)
        return sketch, urdf_witness(root, sketch)
    if root.tag == "mujoco":
        sketch = read_mjcf(text, path, packages, options.mesh_scale)
        return sketch, mjcf_witness(text, path, options.mesh_scale)
    if root.tag == "sdf":
        return read_sdf(root, path, packages, options.mesh_scale, options.model), None
    raise InputError(
        f"{path}: begins with <{root.tag}>; URDF has <robot>, MJCF <mujoco>, and SDF <sdf>"
    )


def _apply_choices(sketch: Description, options: ImportOptions) -> None:
    sketch.floating |= options.floating
    sketch.dry |= options.dry
    if sketch.thrusters and not sketch.floating:
        sketch.warnings.append("It has thrusters, but its base is fixed; --floating frees it")
    if sketch.thrusters and sketch.dry:
        sketch.warnings.append("It has thrusters, which give no force in air, and --dry is given")
    names = [link.name for link in sketch.links]
    if options.tool is not None:
        if options.tool not in names:
            raise unknown_name("link for --tool", options.tool, names)
        sketch.tool = options.tool, np.eye(4)
    if options.wet_mass is not None:
        sketch.complete.clear()  # volumes that an export carried would not be scaled
