"""What has been released keeps working. `python tests/test_public_surface.py` prints today's."""

import importlib
import inspect
import re
from pathlib import Path

import gymnasium as gym
import typer.main

from fieldrig.app.cli import app
from fieldrig.bridge import emulate
from fieldrig.envs import ENVIRONMENTS
from fieldrig.envs.factory import TASKS
from fieldrig.policies.catalogue import POLICIES
from fieldrig.twin import Workcell

PINNED = Path(__file__).parent / "fixtures/public-surface.txt"
PACKAGES = ("assets", "twin", "bridge", "envs", "policies", "app")
# Their constructors are not public: functions return them.
MADE_FOR_YOU = ("Robot", "Verdict", "CableState", "Solution", "Emulator", "HardwarePlant", "Policy")


def signature(function, skipped=0):
    found = inspect.signature(function)
    plain = [p.replace(annotation=p.empty) for p in found.parameters.values() if p.name != "self"]
    return re.sub("<function .*?0x\\w+>", "...", str(inspect.Signature(plain[skipped:])))


def members(name, kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("fieldrig")]
    names = {key for base in ours for key in (*vars(base), *inspect.get_annotations(base))}
    for member in sorted(key for key in names if not key.startswith("_")):
        value = getattr(kind, member, None)
        yield f"{name}.{member}{signature(value) if inspect.isfunction(value) else ''}"


def python_names():
    for package in PACKAGES:
        module = importlib.import_module(f"fieldrig.{package}")
        for name in module.__all__:
            value, full = getattr(module, name), f"{package}.{name}"
            if inspect.isclass(value) and issubclass(value, Exception):
                yield f"{full}: {value.__base__.__name__}"
            elif name in MADE_FOR_YOU:
                yield from members(full, value)
            else:
                yield full + (signature(value) if callable(value) else "")
                yield from members(full, value) if inspect.isclass(value) else ()


def commands(group, prefix):
    for name, command in sorted(group.commands.items()):
        if hasattr(command, "commands"):
            yield from commands(command, f"{prefix} {name}")
            continue
        words = [p.opts[0] if p.opts[0][0] == "-" else p.name.upper() for p in command.params]
        yield " ".join([prefix, name, *words])


def surface():
    yield from python_names()
    with emulate("raptor") as emulator, emulator.connect() as plant:
        for made in (plant.robot, emulator.twin, emulator, Workcell(plant.robot)):
            names = {key for key in vars(made) if key[0] != "_" and not hasattr(type(made), key)}
            kind = "Emulator" if made is emulator else type(made).__name__
            yield f"attributes of {kind}: {', '.join(sorted(names))}"
    yield from commands(typer.main.get_command(app), "fieldrig")
    for env_id in ENVIRONMENTS:
        task = TASKS[gym.spec(env_id).kwargs["task"]]
        yield f"{env_id}{signature(task, skipped=3)} options: {', '.join(task.options) or 'none'}"
    yield f"policies: {', '.join(POLICIES)}"


def test_the_public_surface_is_the_pinned_one():
    """A line may be added, or gain an optional argument at its end. None may change otherwise."""
    assert list(surface()) == PINNED.read_text("utf-8").splitlines()


if __name__ == "__main__":
    print(*surface(), sep="\n")
