"""The check functions that judge a model's mutants. They are those that `validate` calls."""

import importlib
import inspect
import sys
import time
from annotationlib import Format, get_annotations
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from functools import cache, partial
from types import ModuleType
from typing import Any

from .assignments import PACKAGE, Assignment
from .factors import factors_of


@dataclass(eq=False)
class Judge:
    """A check function, and what is known of it.

    Attributes:
        name: its module and name.
        function: the function, with its arguments given.
        checks: what it yields when nothing is mutated.
        seconds: the processor time that it then takes.
        reached: the modules and slots of the assignments that it makes other than zero.
    """

    name: str
    function: Callable[[], Any]
    checks: list[Any] = field(default_factory=list)
    seconds: float = 0.0
    reached: set[tuple[str, int]] = field(default_factory=set)

    def run(self) -> Iterable[Any]:
        result = self.function()
        return result if isinstance(result, Iterable) else [result]

    def reaches(self, term: Assignment) -> bool:
        return (term.module, term.slot) in self.reached

    def rehearse(self, modules: Iterable[str]) -> None:
        """Run without a mutant, and note what happens."""
        factors = {module: factors_of(module) for module in modules}
        for table in factors.values():
            table.reached[:] = 0.0
        start = time.process_time()
        self.checks = list(self.run())
        self.seconds = time.process_time() - start
        self.reached = {
            (module, int(slot))
            for module, table in factors.items()
            for slot in table.reached.nonzero()[0]
        }
        _forget_results()


def judges_at(address: str) -> list[Judge]:
    """Return the judges at `module`, `module:function`, or either of them with `@robot`."""
    place, _, robot = address.partition("@")
    module_name, _, function_name = place.partition(":")
    module = importlib.import_module(f"{PACKAGE}.{module_name}")
    names = [function_name] if function_name else _smallest_check_functions(module, robot)
    if not names:
        raise ValueError(f"{address} has no check functions")
    return [_judge(module, name, robot) for name in names]


def strangers_to_validate(judges: Collection[Judge]) -> list[str]:
    """Run `validate`'s checks, and list those of the judges that it lacks, figure for figure."""
    from fieldrig.assets import robot_folders
    from fieldrig.twin import load_robot
    from fieldrig.twin.validation.suite import run_checks

    # Any other robot would only add checks of its own, which take time and judged no mutant.
    named = {check.robot for judge in judges for check in judge.checks}
    robots = [
        robot
        for robot in map(load_robot, robot_folders())
        if robot.name in named or robot.equipment or robot.config.lines
    ]
    ran = [check.figures() for check in run_checks(robots)]
    return [
        f"{judge.name}: {check.name}"
        for judge in judges
        for check in judge.checks
        if check.figures() not in ran
    ]


@cache
def _judge(module: ModuleType, name: str, robot: str) -> Judge:
    function = getattr(module, name)
    label = f"{module.__name__.removeprefix(f'{PACKAGE}.')}:{name}"
    if not robot:
        return Judge(label, function)

    from fieldrig.twin import load_robot
    from fieldrig.twin.validation.published import read_published

    loaded = load_robot(robot)
    offered = {"robot": loaded, "published": read_published(loaded)}
    given = {key: offered[key] for key in _required_arguments(function)}
    return Judge(f"{label}@{robot}", partial(function, **given))


def _smallest_check_functions(module: ModuleType, robot: str) -> list[str]:
    """Name the functions of a module that make checks, and that call no other which does."""
    offered = {"robot", "published"} if robot else set()
    functions = {
        name: function
        for name, function in inspect.getmembers(module, inspect.isfunction)
        if function.__module__ == module.__name__
        and "Check" in get_annotations(function, format=Format.STRING).get("return", "")
        and _required_arguments(function) <= offered
    }
    return [
        name
        for name, function in functions.items()
        if functions.keys().isdisjoint(function.__code__.co_names)
    ]


def _required_arguments(function: Callable[..., Any]) -> set[str]:
    parameters = inspect.signature(function, annotation_format=Format.STRING).parameters
    return {name for name, parameter in parameters.items() if parameter.default is parameter.empty}


def _forget_results() -> None:
    """Empty the checks' own caches, since a remembered run would hide a mutant."""
    for name, module in list(sys.modules.items()):
        if name.startswith(PACKAGE) and ("validation" in name or "checks" in name):
            for value in vars(module).values():
                if hasattr(value, "cache_clear") and value.__module__ == name:
                    value.cache_clear()
