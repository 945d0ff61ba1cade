"""Mutant schemata: import the kernels with each assignment multiplied by a factor of its own."""

import ast
import hashlib
import sys
from collections.abc import Mapping
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path

import platformdirs

from . import factors
from .assignments import PACKAGE, functions_in, is_compiled
from .catalogue import Kernels


def rewritten(module: str, kernels: Kernels) -> str:
    """Return a module's source, with `name = value` turned into `name = multiply(value, slot)`."""
    compiled = {function.name for function in functions_in(kernels.tree) if is_compiled(function)}
    originals = [assignment.statement.value for assignment in kernels.assignments]
    for assignment, value in zip(kernels.assignments, originals, strict=True):
        assert value is not None
        multiply = "_multiply_compiled" if assignment.function in compiled else "_multiply"
        arguments = [value, ast.Constant(assignment.slot)]
        assignment.statement.value = ast.Call(ast.Name(multiply), arguments)
    body = ast.unparse(kernels.tree)
    for assignment, value in zip(kernels.assignments, originals, strict=True):
        assignment.statement.value = value
    return (
        f"from {factors.__name__} import factors_of as _factors_of\n"
        f"_multiply = _factors_of({module!r}).multiply\n"
        f"_multiply_compiled = _factors_of({module!r}).compiled\n"
        f"{body}\n"
    )


class RewritingFinder:
    """An import hook that loads these modules from rewritten copies.

    The copies are real files, named by their content. The product keys its cache of compiled code
    by the source, so they are compiled once, and are never taken for the product's own kernels.
    """

    def __init__(self, modules: Mapping[str, Kernels]) -> None:
        self._modules = modules

    def install(self) -> None:
        if imported := [name for name in self._modules if f"{PACKAGE}.{name}" in sys.modules]:
            raise RuntimeError(f"Imported too early to be rewritten: {imported}")
        sys.meta_path.insert(0, self)

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        module = name.removeprefix(f"{PACKAGE}.")
        if module == name or module not in self._modules:
            return None
        emitter = hashlib.sha256(Path(factors.__file__).read_bytes()).hexdigest()
        source = f"{rewritten(module, self._modules[module])}# {emitter}\n"
        digest = hashlib.sha256(source.encode()).hexdigest()[:16]
        copy = platformdirs.user_cache_path("fieldrig") / "mutation" / digest / f"{module}.py"
        if not copy.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_text(source)
        return spec_from_file_location(name, copy)
