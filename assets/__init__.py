"""The robots that ship with Fieldrig, one folder each."""

from pathlib import Path

__all__ = ["robot_folders"]


def robot_folders() -> dict[str, Path]:
    """Return the folder of every shipped robot, by name."""
    manifests = sorted(Path(__file__).parent.glob("*/robot.toml"))
    return {manifest.parent.name: manifest.parent for manifest in manifests}
