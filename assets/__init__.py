"""The robots that ship with Fieldrig, one folder each, and the scenes."""

from pathlib import Path

__all__ = ["robot_folders", "scene_files"]


def robot_folders() -> dict[str, Path]:
    """Return the folder of every shipped robot, by name."""
    manifests = sorted(Path(__file__).parent.glob("*/robot.toml"))
    return {manifest.parent.name: manifest.parent for manifest in manifests}


def scene_files() -> dict[str, Path]:
    """Return the file of every shipped scene, by name."""
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("scenes/*.toml"))}
