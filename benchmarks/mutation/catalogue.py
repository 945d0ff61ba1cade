"""The lists in `terms/`: what each force model's terms are, and which checks judge them.

A model's file has `checks`, and a table for each module that holds its kernels. The table puts each
name that the kernels assign under `terms`, or under one of the classes of `PLUMBING`. `NAME` stands
for every assignment to that name, and `FUNCTION.NAME` for those of one function. `plain` names
functions that are not compiled, but are to be treated as kernels. Models may share a module.
"""

import ast
import tomllib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from .assignments import SOURCES, Assignment, assignments_in, functions_in, is_compiled, source_of

LISTS = Path(__file__).parent / "terms"
TERMS = "terms"
PLUMBING = {
    "kinematics": "positions, axes, velocities and changes of frame",
    "sums": "what only adds up listed terms, or hands them on",
    "numerics": "solvers, Jacobians, implicit gains and guards",
    "bookkeeping": "indices, flags and stored state",
}

# Kernels in these folders belong to a force model, except those of the modules below.
_FOLDERS = ("physics", "equipment")
_NO_FORCE_MODELS = {
    "physics.engine",  # watches for blow-ups
    "physics.catenary",  # statics, for planning
    "physics.floating_base",  # changes of frame, for the user
    "physics.foresight",  # a solver: MuJoCo's next step as a linear system
    "physics.line_laying",  # a line's first shape
    "physics.line_solver",  # Newton's method, on the loads of `line_loads`
    "physics.motors",  # a controller; the motor itself is in `drives`
    "physics.quadrature",  # Gauss points
    "physics.sensor_sampling",  # sensors exert no force
    "equipment.cable_rig.tensions",  # statics, for planning
    "equipment.rope_gantry.sequencer",  # a controller
    "equipment.sprayer.clearance",  # distances to the wall
    "equipment.sprayer.wall",  # where the concrete lands
}


class Entry(NamedTuple):
    """Which model lists a name, and whether as a term or as a class of plumbing."""

    model: str
    kind: str


@dataclass(frozen=True)
class Kernels:
    """A module of kernels, and what the lists say of it.

    Attributes:
        tree: its syntax.
        assignments: what its kernels compute.
        entries: what is said of each listed name.
    """

    tree: ast.Module
    assignments: list[Assignment]
    entries: dict[str, list[Entry]]

    def entries_for(self, assignment: Assignment) -> list[Entry]:
        return self.entries.get(assignment.full_name) or self.entries.get(assignment.name, [])

    def kind_of(self, assignment: Assignment) -> str | None:
        """Return `TERMS`, a class of plumbing, or None. To be a term of any model comes first."""
        kinds = [entry.kind for entry in self.entries_for(assignment)]
        return TERMS if TERMS in kinds else next(iter(kinds), None)


class Catalogue:
    """All the lists, laid beside the source.

    Attributes:
        checks: for each model, where its check functions are.
        modules_of: for each model, the modules that hold its kernels.
        kernels: each of those modules that exists.
    """

    def __init__(self, lists: Path = LISTS) -> None:
        self.checks: dict[str, list[str]] = {}
        self.modules_of: dict[str, list[str]] = {}
        entries: dict[str, dict[str, list[Entry]]] = defaultdict(lambda: defaultdict(list))
        plain: dict[str, set[str]] = defaultdict(set)
        for path in sorted(lists.glob("*.toml")):
            tables = tomllib.loads(path.read_text())
            self.checks[path.stem] = tables.pop("checks")
            self.modules_of[path.stem] = list(tables)
            for module, table in tables.items():
                plain[module].update(table.pop("plain", ()))
                for kind, names in table.items():
                    if kind != TERMS and kind not in PLUMBING:
                        raise ValueError(f"{path}: {kind} is no class of plumbing")
                    for name in names:
                        entries[module][name].append(Entry(path.stem, kind))
        self.kernels: dict[str, Kernels] = {}
        for module, functions in plain.items():
            if source_of(module).exists():
                tree = ast.parse(source_of(module).read_text())
                assignments = assignments_in(module, tree, functions)
                self.kernels[module] = Kernels(tree, assignments, dict(entries[module]))

    def listed(self, model: str, kind: str = TERMS) -> list[Assignment]:
        """Return a model's terms, or its plumbing of one class."""
        return [
            assignment
            for kernels in self.kernels.values()
            for assignment in kernels.assignments
            if kernels.kind_of(assignment) == kind
            and next(e for e in kernels.entries_for(assignment) if e.kind == kind).model == model
        ]

    def gaps(self, model: str) -> Iterator[str]:
        """Yield each way in which a model's list and its source have parted."""
        for module in self.modules_of[model]:
            if module not in self.kernels:
                yield f"{module} is listed, but is gone"
                continue
            kernels = self.kernels[module]
            present = {name for a in kernels.assignments for name in (a.name, a.full_name)}
            for name, entries in kernels.entries.items():
                if name not in present and any(entry.model == model for entry in entries):
                    yield f"{module}:{name} is listed, but is gone"
            for assignment in kernels.assignments:
                if kernels.kind_of(assignment) is None:
                    yield f"{assignment} is not classed: {ast.unparse(assignment.statement)}"

    def unlisted_modules(self) -> Iterator[str]:
        """Yield the modules that have kernels, and that no model lists."""
        for folder in _FOLDERS:
            for path in sorted((SOURCES / folder).rglob("*.py")):
                module = ".".join(path.relative_to(SOURCES).with_suffix("").parts)
                if module in self.kernels or module in _NO_FORCE_MODELS:
                    continue
                if any(map(is_compiled, functions_in(ast.parse(path.read_text())))):
                    yield module
