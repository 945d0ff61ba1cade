"""Find what a module's kernels compute, by reading its source. Nothing is imported."""

import ast
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

PACKAGE = "fieldrig.twin"
SOURCES = Path(__file__).parents[2] / "twin"

_COMPILING_DECORATORS = {"kernel", "allocating_kernel", "helper"}
_READERS = {"vec", "mat", "len", "int", "bool"}  # these fetch or count, and work nothing out

type Statement = ast.Assign | ast.AugAssign | ast.AnnAssign | ast.Return


@dataclass(frozen=True)
class Assignment:
    """A statement that computes a value, and stores or returns it.

    Attributes:
        module: its module, within `PACKAGE`.
        function: the function that holds it.
        name: the variable, array or field that it sets, or "return".
        repeat: how many statements before it in that function set the same name.
        slot: its number among the module's assignments.
        statement: its syntax.
    """

    module: str
    function: str
    name: str
    repeat: int
    slot: int
    statement: Statement

    @property
    def full_name(self) -> str:
        return f"{self.function}.{self.name}"

    def __str__(self) -> str:
        ordinal = f"#{self.repeat + 1}" if self.repeat else ""
        return f"{self.module}:{self.full_name}{ordinal}"


def source_of(module: str) -> Path:
    return SOURCES.joinpath(*module.split(".")).with_suffix(".py")


def functions_in(tree: ast.AST) -> list[ast.FunctionDef]:
    return [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]


def is_compiled(function: ast.FunctionDef) -> bool:
    return any(ast.unparse(name) in _COMPILING_DECORATORS for name in function.decorator_list)


def assignments_in(module: str, tree: ast.Module, plain: Collection[str] = ()) -> list[Assignment]:
    """List the assignments of a module's compiled functions, and of those named in `plain`."""
    found: list[Assignment] = []
    for function in functions_in(tree):
        if not (is_compiled(function) or function.name in plain):
            continue
        repeats = Counter[str]()
        for statement in _computing_statements(function):
            name = _name_set_by(statement)
            found.append(
                Assignment(module, function.name, name, repeats[name], len(found), statement)
            )
            repeats[name] += 1
    return found


def _computing_statements(node: ast.AST) -> Iterator[Statement]:
    for child in ast.iter_child_nodes(node):
        match child:
            case ast.Assign(targets=[ast.Tuple()], value=ast.Call()):
                pass  # The parts are named where the function makes them.
            case ast.AugAssign():
                yield child
            case ast.Assign() | ast.AnnAssign() | ast.Return():
                if child.value and _computes(child.value):
                    yield child
            case ast.FunctionDef():
                pass
            case _:
                yield from _computing_statements(child)


def _computes(value: ast.expr) -> bool:
    """Return whether an expression is more than a constant, a copy or a comparison."""
    match value:
        case ast.Constant() | ast.Name() | ast.Compare() | ast.BoolOp():
            return False
        case ast.UnaryOp(op=ast.Not()) | ast.UnaryOp(operand=ast.Constant()):
            return False
        case ast.Attribute(value=whole) | ast.Subscript(value=whole):
            return _computes(whole)
        case ast.Tuple(elts=parts):
            return any(map(_computes, parts))
        case ast.IfExp(body=first, orelse=second):
            return _computes(first) or _computes(second)
        case ast.Call(func=ast.Name(id=name)):
            return name not in _READERS
    return True


def _name_set_by(statement: Statement) -> str:
    if isinstance(statement, ast.Return):
        return "return"
    target = statement.targets[0] if isinstance(statement, ast.Assign) else statement.target
    while isinstance(target, ast.Subscript | ast.Tuple):
        target = target.value if isinstance(target, ast.Subscript) else target.elts[0]
    match target:
        case ast.Attribute(attr=name) | ast.Call(args=[ast.Constant(value=str(name))]):
            return name  # a field, or an array asked for by name, as in batch.expand("body_mass")
    return ast.unparse(target)
