"""Importing a robot: from a source file to a finished folder, or to nothing at all."""

import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

from ..config import FORMAT, SEAWATER_DENSITY, RobotConfig
from ..errors import InputError
from ..files import MAX_TOML_BYTES, decode_text, read_bytes, read_versioned
from .assembly import read_assembly
from .build import Progress, build_folder

_OWN_FILES = ("meshes", "robot.xml", "robot.toml")


@dataclass
class ImportReport:
    """What an import made, and what it had to guess."""

    name: str
    folder: str
    joints: list[str]
    size_m: list[float]
    mass_kg: float
    weight_in_water_kg: float
    guesses: list[str]
    warnings: list[str]


def import_robot(
    source: Path,
    out: Path,
    *,
    joints: Path,
    update: bool = False,
    progress: Progress = lambda step: None,
) -> ImportReport:
    """Write a robot folder. `update` redraws one, and keeps its drives, ratings and wiring."""
    previous = None
    if update:
        manifest = out / "robot.toml"
        read_versioned(manifest, RobotConfig, FORMAT)
        previous = decode_text(read_bytes(manifest, MAX_TOML_BYTES), manifest)
    elif out.exists():
        raise InputError(f"{out} exists")
    sketch = read_assembly(source, joints)
    with tempfile.TemporaryDirectory() as scratch:
        robot = build_folder(sketch, Path(scratch), previous_toml=previous, progress=progress)
        shutil.rmtree(out / "meshes", ignore_errors=True)
        shutil.copytree(scratch, out, dirs_exist_ok=True)
    return ImportReport(
        name=robot.name,
        folder=str(out),
        joints=list(robot.joint_names),
        size_m=sketch.extents().tolist(),
        mass_kg=robot.mass,
        weight_in_water_kg=robot.mass - SEAWATER_DENSITY * robot.volume,
        guesses=sketch.guesses,
        warnings=sketch.warnings,
    )
