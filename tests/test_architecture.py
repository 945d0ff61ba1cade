import ast
import re

import pytest

from fieldrig.assets import robot_folders
from support import ROOT

MAY_IMPORT = {
    "assets": set(),
    "twin": {"assets"},
    "bridge": {"assets", "twin"},
    "envs": {"assets", "twin"},
    "policies": {"assets", "twin", "bridge", "envs"},
    "app": {"assets", "twin", "bridge", "envs", "policies"},
}
# Where a robot is given its task, and where the demo picks one.
CATALOGUES = {"envs/__init__.py", "app/commands/demo.py"}


def imported_packages(path):
    depth = len(path.relative_to(ROOT).parts)
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            assert not any(alias.name.startswith("fieldrig") for alias in node.names), path
        elif isinstance(node, ast.ImportFrom):
            assert not (node.module or "").startswith("fieldrig"), path
            if node.level == depth:
                names = [node.module] if node.module else [alias.name for alias in node.names]
                yield from (name.split(".")[0] for name in names)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_run_one_way(package):
    found = {name for path in (ROOT / package).rglob("*.py") for name in imported_packages(path)}
    assert found <= MAY_IMPORT[package]
    assert found or package == "assets"


def test_no_shared_code_names_a_robot():
    names = re.compile("|".join(name.rstrip("0123456789") for name in robot_folders()), re.I)
    shared = [
        p for package in MAY_IMPORT.keys() - {"assets"} for p in (ROOT / package).rglob("*.py")
    ]
    naming = {p.relative_to(ROOT).as_posix() for p in shared if names.search(p.read_text("utf-8"))}
    assert naming <= CATALOGUES
