"""The door for forces: the class that every force model derives from, and how one is registered."""

import copy
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import mujoco
import numpy as np
from mujoco.batch import Batch

from ..model.config import RobotConfig
from ..model.equipment import give_table
from ..model.robot import Robot
from ..model.variants import without_equipment
from ..model.water import Water
from ..support.arrays import Array, Indices, Mask, Records
from ..support.errors import InputError
from ..support.plugins import Registry
from ..support.schema import Table
from .force_state import BatchView, ForceState, Loads
from .simulations import frozen_copy

# The attributes of a force model that are no part of its state.
_FIXED = frozenset({"robot", "settings", "size", "bound"})


@dataclass(frozen=True)
class Setup:
    """What a force model is made from.

    Attributes:
        robot: the robot that it acts on.
        settings: its table of `robot.toml`, as an instance of its `Settings`.
        size: the number of simulations.
        water: what surrounds the robot; None is air.
        spec: MuJoCo's model before it is compiled, to which sites and actuators may be added.
        seas: each simulation's water, as a live table with the fields of `sea.SEA`.
        drives: each simulation's drives, as a live table with the fields of `drives.DRIVE`.
    """

    robot: Robot
    settings: Any
    size: int
    water: Water | None
    spec: mujoco.MjSpec
    seas: Records
    drives: Records


class ForceModel:
    """A force that MuJoCo lacks, worked out for all simulations before each physics step.

    A model in plain NumPy overrides `forces`. A compiled one overrides `attach` and `apply`.
    One that remembers anything keeps it in arrays with a row for each simulation, and overrides
    `reset`. Snapshots carry every attribute of the instance except the four that come first here.

    Attributes:
        robot: the robot that it acts on.
        settings: its table of `robot.toml`.
        size: the number of simulations.
        bound: the batch's arrays, as `attach` left them for `apply`.
        Settings: the schema of its table. A robot whose `robot.toml` has that table gets the model.
        replaces_contacts: True switches MuJoCo's contacts off, since this model feels the shapes.
    """

    Settings: ClassVar[type[Table]] = Table
    replaces_contacts: ClassVar[bool] = False
    bound: Any

    def __init__(self, setup: Setup) -> None:
        self.robot = setup.robot
        self.settings = setup.settings
        self.size = setup.size

    def forces(self, state: ForceState, loads: Loads) -> None:
        """Add the loads for one physics step."""
        raise InputError(f"{type(self).__name__} must define forces(state, loads), or apply(sims)")

    def reset(self, sims: Indices) -> None:
        """Forget the past of these simulations, which have just been put at rest."""

    @classmethod
    def checks(cls, robot: Robot) -> Iterable[Any]:
        """Yield the `Check`s that `fieldrig validate` runs for a robot with this model's table."""
        return ()

    @classmethod
    def problems(cls, settings: Any, config: RobotConfig, model: mujoco.MjModel) -> list[str]:
        """List what keeps its table from fitting the robot. Loading the robot reports these."""
        return []

    @classmethod
    def settings_of(cls, robot: Robot) -> Any:
        """Return a robot's table for this model."""
        return robot.config.tables[cls._table_name(robot)]

    @classmethod
    def removed_from(cls, robot: Robot) -> Robot:
        """Return a robot as it would be without this model, for a check to compare with."""
        return without_equipment(robot, [cls._table_name(robot)])

    @classmethod
    def _table_name(cls, robot: Robot) -> str:
        for name, kind in brought_forces(robot).items():
            if kind is cls:
                return name
        raise InputError(f"The robot.toml of {robot.name} has no table for {cls.__name__}")

    def attach(self, batch: Batch) -> None:
        """Keep in `bound` what `apply` needs. This is called again on a copy of the model."""
        self.bound = BatchView(self.robot, batch)

    def apply(self, sims: Indices) -> None:
        """Add the loads of these simulations to the batch's `xfrc_applied` or `qfrc_applied`."""
        self.forces(ForceState(self.bound, sims), Loads(self.bound, sims, type(self).__name__))

    def apply_at_rest(self, sims: Indices) -> None:
        """Add the loads of simulations that have just been placed, so that drives can hold them."""
        self.apply(sims)

    def begin_period(self) -> None:
        """Prepare for a control period, before its first physics step."""

    def line_points(self, sim: int) -> list[Array]:
        """Return points (m) along each line or rope that this model simulates."""
        return []

    def rope_spans(self, sim: int) -> tuple[Array, Array] | None:
        """Return the length (m) and tension (N) of each piece, if this model lays a rope."""
        return None

    def tool_contact(self) -> Mask | None:
        """Return whether each tool touched anything in the last period, if this model senses it."""
        return None

    def save(self) -> dict[str, Any]:
        """Return a copy of the model's state."""
        return {
            name: frozen_copy(value) if _is_numeric(value) else copy.deepcopy(value)
            for name, value in vars(self).items()
            if name not in _FIXED
        }

    def load(self, saved: dict[str, Any]) -> None:
        """Go back to what `save` returned, which must stay as it is.

        Arrays are written in place, since kernels and tasks may hold them. An array of a single
        simulation is given to all.
        """
        attributes = vars(self)
        for name in attributes.keys() - saved.keys() - _FIXED:
            del attributes[name]
        written: list[Array] = []
        for name, value in saved.items():
            live: Any = attributes.get(name)
            if not self._fits(value, live):
                attributes[name] = copy.deepcopy(value)
            elif live.flags.writeable and not any(np.may_share_memory(live, a) for a in written):
                live[...] = value
                written.append(live)
            else:
                attributes[name] = np.broadcast_to(value, live.shape).copy()

    def _fits(self, saved: Any, live: Any) -> bool:
        """Return whether a saved array is like the live one, or is one simulation's row of it."""
        if not (_is_numeric(saved) and _is_numeric(live)) or saved.dtype != live.dtype:
            return False
        is_one_row = saved.shape[:1] == (1,) and live.shape == (self.size, *saved.shape[1:])
        return saved.shape == live.shape or is_one_row

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "bound"}


def _is_numeric(value: object) -> bool:
    return isinstance(value, np.ndarray) and not value.dtype.hasobject


FORCES: Registry[type[ForceModel]] = Registry("force model", "fieldrig.forces")


def register_force[Model: ForceModel](name: str) -> Callable[[type[Model]], type[Model]]:
    """Return a class decorator that gives a force model the table `[name]` of `robot.toml`."""
    if not isinstance(name, str) or not re.fullmatch(r"[\w-]+", name, re.ASCII):
        raise InputError(
            f'A force model needs the name of its table, as in @register_force("tether"): {name!r}'
        )
    if name in RobotConfig.model_fields:
        raise InputError(f"A force model cannot be named {name!r}: robot.toml already has that key")

    def register(model: type[Model]) -> type[Model]:
        if not (isinstance(model, type) and issubclass(model, ForceModel)):
            raise InputError(f"The force model {name!r} must be a subclass of ForceModel")
        if not (isinstance(model.Settings, type) and issubclass(model.Settings, Table)):
            raise InputError(f"{model.__name__}.Settings must be a subclass of Figures")
        give_table(name, model)
        FORCES.register(name, model)
        return model

    return register


def brought_forces(robot: Robot) -> dict[str, type[ForceModel]]:
    """Return the force models that the tables of a robot's `robot.toml` ask for, by name."""
    return {name: FORCES[name] for name in robot.config.tables if name in FORCES}


def force_checks(robot: Robot) -> Iterator[Any]:
    """Yield the validation checks of the force models that a robot's tables ask for."""
    for name, model in brought_forces(robot).items():
        for check in model.checks(robot):
            check.forces = (name,)
            yield check
