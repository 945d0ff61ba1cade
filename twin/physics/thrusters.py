"""The thrusters' force model: their commands, and their figures in each simulation."""

from typing import NamedTuple

import numpy as np
from mujoco.batch import Batch
from numpy.typing import ArrayLike

from ..model.config import RobotConfig
from ..model.thrust_curves import require_measured, thruster_curve
from ..model.vehicle_config import AXES, ThrustCurve
from ..support.arrays import Array, Indices, Records, choose_sims, finite, not_finite
from ..support.errors import InputError, warn
from .force_model import ForceModel, Setup
from .thruster_forces import THRUSTER, apply_thrusters, command_axes, command_each

_LEAST_LENGTH = 1e-6  # a direction that is any shorter is rounding error


class _Bound(NamedTuple):
    """The arguments of the kernels that never change."""

    curves: tuple[Records, Array, Array]
    loads: tuple[Records, Records, float, Array, Array, Array, Array, Array]


class Thrusters(ForceModel):
    """The thrusters of every simulation. Get them from `twin.thrusters`.

    Every array has a row for each simulation, even on a twin that is no batch.

    Attributes:
        thrust: the six axes that were last commanded, after limiting.
        table: the figures and the state of the thrusters, as simulations × thrusters.
        unserved_axes: those of a derived mixer, until a warning has named them.
    """

    bound: _Bound

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        config = setup.robot.config
        mixer = setup.robot.mixer
        self.seas = setup.seas
        self.unserved_axes = list(map(AXES.index, mixer.unserved)) if mixer.is_derived else []
        self.thrust = np.zeros((setup.size, len(AXES)))
        self.table = np.zeros((setup.size, len(config.thrusters)), THRUSTER)
        self.table["mix"] = mixer.table
        self.table["group"] = mixer.groups
        for name in ("position", "diameter", "scale", "lag"):
            self.table[name] = [getattr(thruster, name) for thruster in config.thrusters]
        self.table["direction"] = _unit([thruster.direction for thruster in config.thrusters])
        if config.vehicle.voltage is not None:
            self.table["row"] = _rows_at(config, np.array([config.vehicle.voltage]))

    @property
    def outputs(self) -> Array:
        """Each thruster's command, from -1 to 1."""
        return self.table["output"].copy()

    @property
    def delivered(self) -> Array:
        """Each thruster's force (N) along its direction, now."""
        return self.table["force"] * self.table["wet"]

    def vary(
        self,
        sims: ArrayLike | None = None,
        *,
        scale: ArrayLike | None = None,
        lag: ArrayLike | None = None,
        position: ArrayLike | None = None,
        direction: ArrayLike | None = None,
        voltage: ArrayLike | None = None,
    ) -> None:
        """Replace figures of `robot.toml` in some simulations, or in all. They outlast a reset.

        The mixer's table stays as it is, as it does on a vehicle whose thruster has weakened.

        Args:
            sims: the simulations to change.
            scale: times the curve's force, broadcast to `sims` × thrusters. Zero is a dead one.
            lag: s, likewise.
            position: m in the link's frame, broadcast to `sims` × thrusters × 3.
            direction: in the link's frame, likewise.
            voltage: V, one for all or one for each of `sims`.
        """
        chosen, order = choose_sims(sims, np.arange(self.size))
        shape = (len(chosen), self.table.shape[1])
        changes = {}
        for name, values in (("scale", scale), ("lag", lag)):
            if values is not None:
                changes[name] = _spread(values, shape, name)
                if (changes[name] < 0).any():
                    raise InputError(f"A thruster's {name} cannot be negative")
        if position is not None:
            changes["position"] = _spread(position, (*shape, 3), "position")
        if direction is not None:
            changes["direction"] = _unit(_spread(direction, (*shape, 3), "direction"))
        if voltage is not None:
            config = self.robot.config
            if not any(curve.voltages for curve in _curves_of(config)):
                raise InputError(f"No thrust curve of {config.name} depends on the voltage")
            changes["row"] = _rows_at(config, _spread(voltage, shape[:1], "voltage"))
        for name, figures in changes.items():
            self.table[name][chosen] = figures[order]

    def command(self, sims: Indices, thrust: Array) -> None:
        """Mix a row of six axes for each of `sims`."""
        if not command_axes(sims, thrust, self.thrust, *self.bound.curves):
            raise not_finite(thrust[0] if len(thrust) == 1 else thrust, "thrust")
        if self.unserved_axes and thrust[:, self.unserved_axes].any():
            self.unserved_axes = []  # once is enough
            warn(
                f"The thrusters of {self.robot.name} cannot serve "
                f"{', '.join(self.robot.mixer.unserved)}, so thrust there has no effect"
            )

    def command_outputs(self, outputs: Array) -> None:
        """Bypass the mixer, with a finite command for each thruster of each simulation."""
        outputs = np.clip(outputs, -1.0, 1.0)
        command_each(outputs, *self.bound.curves)
        self.thrust[...] = np.clip(outputs @ self.robot.mixer.unmixing.T, -1.0, 1.0)

    def attach(self, batch: Batch) -> None:
        config = self.robot.config
        model = batch.model
        self.table["body"] = [model.body(thruster.link).id for thruster in config.thrusters]
        self.bound = _Bound(
            curves=(self.table, *_curve_tables(config)),
            loads=(
                self.table,
                self.seas,
                model.opt.timestep,
                batch.time,
                batch.xpos,
                batch.xmat,
                batch.xipos,
                batch.xfrc_applied,
            ),
        )

    def reset(self, sims: Indices) -> None:
        self.table["force"][sims] = self.table["target"][sims]  # they have been running for long

    def apply(self, sims: Indices) -> None:
        apply_thrusters(sims, *self.bound.loads)


def _curves_of(config: RobotConfig) -> list[ThrustCurve]:
    """Return the curve of each thruster."""
    by_name = {curve.name: curve for curve in config.thrust_curves}
    return [by_name[thruster.curve] for thruster in config.thrusters]


def _curve_tables(config: RobotConfig) -> tuple[Array, Array]:
    """Return commands, as thrusters × points, and forces (N), as thrusters × voltages × points.

    A curve with fewer points goes on level beyond a command of 1.
    """
    curves = [
        [thruster_curve(thruster, curve, voltage) for voltage in curve.voltages or [None]]
        for thruster, curve in zip(config.thrusters, _curves_of(config), strict=True)
    ]
    points = max(len(rows[0].commands) for rows in curves)
    commands = np.tile(np.arange(2, 2 + points, dtype=np.float64), (len(curves), 1))
    forces = np.zeros((len(curves), max(map(len, curves)), points))
    for index, rows in enumerate(curves):
        commands[index, : len(rows[0].commands)] = rows[0].commands
        forces[index, : len(rows)] = [row.force(commands[index]) for row in rows]
    return commands, forces


def _rows_at(config: RobotConfig, voltages: Array) -> Array:
    """Return where each voltage (V) lies among the rows of each thruster's curve."""
    rows = np.zeros((len(voltages), len(config.thrusters)))
    for index, curve in enumerate(_curves_of(config)):
        if curve.voltages:
            require_measured(curve, voltages)
            rows[:, index] = np.interp(voltages, curve.voltages, np.arange(len(curve.voltages)))
    return rows


def _spread(values: ArrayLike, shape: tuple[int, ...], what: str) -> Array:
    array = finite(values, what)
    try:
        return np.broadcast_to(array, shape)
    except ValueError as error:
        raise InputError(
            f"{what} has shape {array.shape}, which does not broadcast to {shape}"
        ) from error


def _unit(directions: ArrayLike) -> Array:
    lengths = np.linalg.norm(np.asarray(directions), axis=-1, keepdims=True)
    if (lengths < _LEAST_LENGTH).any():
        raise InputError("A thruster's direction must not be zero")
    return np.divide(directions, lengths)
