"""The house: imports run one way, and each room keeps to its own business."""

import ast
import graphlib
import re

import pytest

from fieldrig.assets import robot_folders
from support import ROOT

# Each level may import those before it. Rooms that share a level may not import each other.
LEVELS = {
    "": ["assets", "twin", "bridge envs", "policies", "app"],
    "twin": [
        "support",
        "geometry kinematics",
        "model",
        "plant",
        "physics",
        "twin",
        "rendering collision",
        "cad logs",
        "validation",
        "equipment",
        "__init__",
    ],
    "app": ["__init__", "reports", "console", "live", "equipment", "commands", "cli", "__main__"],
}
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_text("utf-8")
    for package in " ".join(LEVELS[""]).split()
    for path in (ROOT / package).rglob("*.py")
}
# Where a robot is given its task, and where the demo picks one.
ROBOT_CATALOGUES = {"envs.__init__", "envs.catalogue", "app.commands.demo"}
EQUIPMENT_WORDS = re.compile(r"(?<![a-z])(rings?|nozzles?|flex|brush(es|ing)?)(?![a-z])", re.I)
FLEXBOX = re.compile(r"display: ?flex|flex(-\w+)?:")
# Besides its own packages and robot folders: the tasks that use equipment, and their policies.
MAY_NAME_EQUIPMENT = re.compile(
    r"(twin|app)\.equipment\..*|assets\..*|envs\.(deploy|spray|tank_clean)"
    r"|policies\.(classical|brushing|rope_laying|spray_plan)"
    r"|twin\.cad\.from_model\.deformables"  # MJCF has an element that is called "flex" too
)


def imports_of(module):
    """Yield the modules that one imports, inside functions and for type checking too."""
    for node in ast.walk(ast.parse(SOURCES[module])):
        if isinstance(node, ast.Import):
            assert not any(alias.name.startswith("fieldrig") for alias in node.names), module
        elif isinstance(node, ast.ImportFrom):
            assert not (node.module or "").startswith("fieldrig"), module
            if not node.level:
                continue
            base = [*module.split(".")[: -node.level], *filter(None, [node.module])]
            for alias in node.names:
                tried = (
                    [*base, alias.name],
                    [*base, alias.name, "__init__"],
                    base,
                    [*base, "__init__"],
                )
                yield next(name for name in map(".".join, tried) if name in SOURCES)


IMPORTS = {module: set(imports_of(module)) for module in SOURCES}


@pytest.mark.parametrize("house", LEVELS)
def test_imports_run_one_way(house):
    level = {room: n for n, rooms in enumerate(LEVELS[house]) for room in rooms.split()}
    prefix = f"{house}." if house else ""
    rooms = {m: m.removeprefix(prefix).split(".")[0] for m in SOURCES if m.startswith(prefix)}
    crossings = [
        (module, imported)
        for module in rooms
        for imported in IMPORTS[module] & rooms.keys()
        if rooms[imported] != rooms[module]
    ]
    assert crossings
    assert [pair for pair in crossings if level[rooms[pair[1]]] >= level[rooms[pair[0]]]] == []


def test_no_modules_import_one_another():
    order = list(graphlib.TopologicalSorter(IMPORTS).static_order())  # raises on a cycle
    assert len(order) == len(SOURCES)


def test_no_shared_code_names_a_robot():
    stems = {name.rstrip("0123456789") for name in robot_folders()}
    names = re.compile("|".join(stems - {"alpha"} | {"alpha ?5"}), re.I)  # alpha is also a symbol
    naming = {module for module, text in SOURCES.items() if names.search(text)}
    assert {module for module in naming if not module.startswith("assets.")} <= ROBOT_CATALOGUES


def test_no_shared_code_names_equipment():
    without_css = {module: FLEXBOX.sub("", text) for module, text in SOURCES.items()}
    naming = {module for module, text in without_css.items() if EQUIPMENT_WORDS.search(text)}
    assert sorted(module for module in naming if not MAY_NAME_EQUIPMENT.fullmatch(module)) == []


def test_few_underscore_names_are_excused_and_each_with_its_reason():
    excuses = [found for text in SOURCES.values() for found in re.findall("noqa.*SLF001(.*)", text)]
    assert 0 < len(excuses) <= 40
    assert all(len(reason.split()) > 2 for reason in excuses)


def test_no_line_assigns_unrelated_things():
    packed = [
        f"{module}:{node.lineno}"
        for module, text in SOURCES.items()
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Assign)
        and isinstance(node.targets[0], ast.Tuple)
        and isinstance(node.value, ast.Tuple)
        and {*map(ast.unparse, node.targets[0].elts)} != {*map(ast.unparse, node.value.elts)}
    ]
    assert packed == []
