"""The tables of `robot.toml` that describe a vehicle: thrusters, their curves, and sensors."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from ..support.schema import Amount, Figures, Name, Number, Point, Positive, Table, repeated

AXES = ("surge", "sway", "heave", "roll", "pitch", "yaw")
MAX_THRUSTERS = 64
MAX_CURVE_POINTS = 1024
MAX_CURVE_VOLTAGES = 32

Command = Annotated[Number, Field(ge=-1, le=1)]
Rate = Annotated[Number, Field(gt=0, le=1e6)]  # Hz


class ThrustCurve(Figures):
    """A propeller's force (N) in still water, for a command from -1 to 1.

    A table has a row of `forces` for each of `voltages`, or one row if there are no voltages.
    A quadratic or linear law rises from the edge of the dead band to `ahead` and `astern`.
    """

    name: Name
    law: Literal["table", "quadratic", "linear"] = "table"
    commands: Annotated[tuple[Command, ...], Field(max_length=MAX_CURVE_POINTS)] = ()
    voltages: Annotated[tuple[Positive, ...], Field(max_length=MAX_CURVE_VOLTAGES)] = ()
    forces: tuple[tuple[Number, ...], ...] = ()
    ahead: Positive | None = None  # N at a command of 1
    astern: Amount | None = None  # N at a command of -1, as a magnitude; by default `ahead`
    dead_bands: tuple[tuple[Command, Command], ...] = ()  # one for all rows, or one for each

    def dead_band(self, row: int) -> tuple[float, float]:
        """Return the commands between which a row gives no force."""
        if not self.dead_bands:
            return (0.0, 0.0)
        return self.dead_bands[row if len(self.dead_bands) > 1 else 0]

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        rows = max(len(self.voltages), 1)
        if len(self.dead_bands) not in (0, 1, rows):
            raise ValueError("dead_bands must hold one pair, or one for each of voltages")
        if not all(-1 < low <= 0 <= high < 1 for low, high in self.dead_bands):
            raise ValueError("each of dead_bands must run from above -1, through 0, to below 1")
        if self.law == "table":
            self._check_table(rows)
        elif self.commands or self.voltages or self.forces:
            raise ValueError('commands, voltages and forces are for law = "table"')
        elif self.ahead is None:
            raise ValueError(f"a {self.law} law needs ahead, the force (N) at a command of 1")
        return self

    def _check_table(self, rows: int) -> None:
        if self.ahead is not None or self.astern is not None:
            raise ValueError('ahead and astern are for law = "quadratic" or "linear"')
        if self.commands[:1] != (-1,) or self.commands[-1:] != (1,) or not _rises(self.commands):
            raise ValueError("commands must rise from -1 to 1")
        if not _rises(self.voltages):
            raise ValueError("voltages must rise")
        if len(self.forces) != rows:
            raise ValueError(
                f"forces has {len(self.forces)} rows, but needs {rows}: one for each of voltages, "
                "or one if there are none"
            )
        for row, forces in enumerate(self.forces):
            if len(forces) != len(self.commands):
                raise ValueError(
                    f"forces[{row}] has {len(forces)} figures for {len(self.commands)} commands"
                )
            low, high = self.dead_band(row)
            for command, force in zip(self.commands, forces, strict=True):
                if force and low <= command <= high:
                    raise ValueError(
                        f"forces[{row}] has {force:g} N at the command {command:g}, "
                        "which is neutral or in the dead band"
                    )
                if force * command < 0:
                    raise ValueError(
                        f"forces[{row}] has {force:g} N at the command {command:g}; "
                        "a force must have the sign of its command"
                    )
            if not any(forces):
                raise ValueError(f"forces[{row}] holds nothing but zeros")


class Thruster(Figures):
    """A thruster. Its position and direction are in its link's frame."""

    name: Name
    link: Name
    position: Point = (0.0, 0.0, 0.0)  # m
    direction: Point  # of the force on the link for a positive command; of any length
    curve: Name
    scale: Positive = 1.0  # times the curve's force
    reversed: StrictBool = False  # a positive command uses the curve's astern side
    diameter: Amount = 0.0  # m of depth over which the force fades as it leaves the water
    lag: Amount = 0.0  # s: the time constant with which the force follows the command
    mix: tuple[Number, Number, Number, Number, Number, Number] | None = None  # for each of AXES
    group: str = ""  # the thrusters of a group are scaled down together when one saturates

    @model_validator(mode="after")
    def _has_a_direction(self) -> Self:
        if sum(part * part for part in self.direction) < 1e-12:
            raise ValueError("direction must not be zero")
        return self


class Vehicle(Figures):
    """A vehicle's supply, and the limits within which the supervisor keeps it."""

    voltage: Positive | None = None  # V at the thrusters
    max_depth: Positive | None = None  # m
    max_speed: Positive | None = None  # m/s
    max_spin: Positive | None = None  # rad/s
    max_range: Positive | None = None  # m from the tether's fixed end


class Imu(Figures):
    """An inertial unit and its attitude filter. Every noise is a standard deviation."""

    rate: Rate
    tilt_noise: Amount = 0.0  # rad, about each level axis
    heading_noise: Amount = 0.0  # rad
    spin_noise: Amount = 0.0  # rad/s
    acceleration_noise: Amount = 0.0  # m/s²


class DepthSensor(Figures):
    """A pressure sensor, which gives the height of the base."""

    rate: Rate
    noise: Amount = 0.0  # m


class Dvl(Figures):
    """A Doppler velocity log, which gives the base's velocity over the ground."""

    rate: Rate  # where no seabed is modelled, or `rates` is empty
    rates: tuple[tuple[Positive, Rate], ...] = ()  # up to this altitude (m), this rate
    min_altitude: Amount = 0.0  # m
    max_altitude: Positive | None = None  # m
    max_speed: Positive | None = None  # m/s
    noise: Amount = 0.0  # m/s
    relative_noise: Amount = 0.0  # as a share of the speed

    @model_validator(mode="after")
    def _altitudes_rise(self) -> Self:
        if not _rises(tuple(altitude for altitude, _ in self.rates)):
            raise ValueError("the altitudes of rates must rise")
        if self.max_altitude is not None and self.max_altitude <= self.min_altitude:
            raise ValueError("max_altitude must be above min_altitude")
        return self


class AcousticPosition(Figures):
    """An acoustic positioning system, which measures range and bearing from its receiver."""

    rate: Rate
    receiver: Point = (0.0, 0.0, 0.0)  # m, in the world
    max_range: Positive | None = None  # m
    noise: Amount = 0.0  # m, on each axis at any range
    range_noise: Amount = 0.0  # as a share of the range
    bearing_noise: Amount = 0.0  # rad


class SensorSet(Table):
    """The sensors of a floating base."""

    imu: Imu | None = None
    depth: DepthSensor | None = None
    dvl: Dvl | None = None
    acoustic: AcousticPosition | None = None


def check_thrusters(
    thrusters: tuple[Thruster, ...], curves: tuple[ThrustCurve, ...], vehicle: Vehicle
) -> None:
    """Raise `ValueError` unless the thrusters, their curves and the voltage fit together."""
    names = [curve.name for curve in curves]
    for name in repeated(names):
        raise ValueError(f"thrust_curves: {name!r} is listed twice")
    for name in repeated([thruster.name for thruster in thrusters]):
        raise ValueError(f"thrusters: {name!r} is listed twice")
    for thruster in thrusters:
        if thruster.curve not in names:
            raise ValueError(
                f"thrusters[{thruster.name!r}]: the curve {thruster.curve!r} is not among "
                f"thrust_curves, which has: {', '.join(names) or 'none'}"
            )
    unmixed = [thruster.name for thruster in thrusters if thruster.mix is None]
    if 0 < len(unmixed) < len(thrusters):
        raise ValueError(f"thrusters: give a mix to all or to none; {unmixed[0]!r} has none")
    if thrusters and not unmixed and not any(any(thruster.mix or ()) for thruster in thrusters):
        raise ValueError("thrusters: every mix is zero, so no axis would drive any thruster")
    for curve in curves:
        _check_voltage(curve, vehicle.voltage)


def _check_voltage(curve: ThrustCurve, voltage: float | None) -> None:
    if not curve.voltages or (voltage is None and len(curve.voltages) == 1):
        return
    lowest = curve.voltages[0]
    highest = curve.voltages[-1]
    if voltage is None or not lowest <= voltage <= highest:
        raise ValueError(
            f"vehicle.voltage must be from {lowest:g} to {highest:g} V, "
            f"where the curve {curve.name!r} was measured"
        )


def _rises(values: tuple[float, ...]) -> bool:
    return all(before < after for before, after in pairwise(values))
