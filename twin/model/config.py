"""The schema of `robot.toml`: what MJCF cannot say about a robot. All units are SI."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, ModelWrapValidatorHandler, ValidationError, model_validator

from ..support.schema import (
    Amount,
    Figures,
    Name,
    Number,
    PerAxis,
    Point,
    Positive,
    Table,
    Timestep,
    repeated,
)
from .equipment_tables import problems_of, validate_tables
from .log_settings import LogSettings
from .vehicle_config import (
    MAX_THRUSTERS,
    SensorSet,
    ThrustCurve,
    Thruster,
    Vehicle,
    check_thrusters,
)
from .wiring import Wire

FORMAT = 1
SEAWATER_DENSITY = 1025.0  # kg/m³; drag and added mass are stated for it
AIR_DENSITY = 1.225  # kg/m³
GRAVITY = 9.81  # m/s²
MAX_RIPPLE = 0.7  # for each of its two parts, so that friction stays positive
MAX_STRIPS = 16


class Geometry(Table):
    """Where the figures of `robot.xml` come from; `estimate` names the guessed ones in words."""

    source: str = ""
    estimate: tuple[str, ...] = ()


class Surroundings(Table):
    """Where the robot works: under water unless it says otherwise."""

    dry: bool = False
    density: Positive = SEAWATER_DENSITY
    surface: Number | None = None  # m


class Ratings(Figures):
    """What the robot is good for. Tasks are sized from these."""

    reach: Positive | None = None  # m; measured on the model when absent
    accuracy: Positive | None = None  # m; 1 % of the reach when absent
    lift: Amount = 0.0  # kg at full reach, in air


class Cylinder(Table):
    """Where a cylinder's ends are (m), in the plane of its hinge, with the joint at zero."""

    foot: tuple[Number, Number]  # on the parent
    eye: tuple[Number, Number]  # on the link, which turns from the first axis to the second


class Joint(Figures):
    """A driven joint. Figures are at the joint: rad and N·m for a hinge, m and N for a slide."""

    name: Name
    drive: Literal["servo", "hydraulic", "valve", "motor"] = "servo"
    max_speed: Positive
    max_acceleration: Positive
    max_effort: Positive
    stiffness: Positive  # effort per unit of position error
    damping: Amount  # effort per unit of speed error
    position_gain: Positive = 20.0  # 1/s: speed asked for per unit of distance to the target
    rotor_inertia: Amount = 0.0
    friction: Amount = 0.0
    viscous_friction: Amount = 0.0
    breakaway: Amount = 0.0  # the friction at rest, where that is more
    # Below `creep_speed` the friction rises with speed, by up to the share `creep_friction`.
    creep_speed: Amount = 0.0
    creep_friction: Amount = 0.0
    # Friction is scaled by 1 + cosine·cos(a) + sine·sin(a), where a = 2π·position / period.
    ripple_period: Amount = 0.0
    ripple_cosine: Annotated[Number, Field(ge=-MAX_RIPPLE, le=MAX_RIPPLE)] = 0.0
    ripple_sine: Annotated[Number, Field(ge=-MAX_RIPPLE, le=MAX_RIPPLE)] = 0.0
    switches: tuple[Number, Number] | None = None  # where its limit switches are
    # Of a valve and its PI loop.
    deadband: Annotated[Amount, Field(lt=1)] = 0.0  # the share of the spool's travel
    tolerance: Amount = 0.0  # the error within which the loop rests
    integral_time: Amount = 0.0  # s; zero for none
    cylinder: Cylinder | None = None

    @property
    def friction_varies(self) -> bool:
        """Whether its dry friction depends on its speed or its position."""
        return bool(self.breakaway or self.creep_speed or self.ripple_period)

    @model_validator(mode="after")
    def _friction_figures_are_complete(self) -> Self:
        if (self.ripple_cosine or self.ripple_sine) and not self.ripple_period:
            raise ValueError("ripple_cosine and ripple_sine need a ripple_period")
        if self.creep_friction and not self.creep_speed:
            raise ValueError("creep_friction needs a creep_speed")
        return self

    @model_validator(mode="after")
    def _valve_figures_need_a_valve(self) -> Self:
        has_valve_figures = self.deadband or self.tolerance or self.integral_time or self.cylinder
        if has_valve_figures and self.drive != "valve":
            raise ValueError(
                'deadband, tolerance, integral_time and cylinder are for drive = "valve"'
            )
        return self


class Hull(Figures):
    """A part of a link as the water feels it. Per-axis figures are along the hull's own axes."""

    link: Name
    volume: Amount  # m³ displaced
    centre: Point = (0.0, 0.0, 0.0)  # of buoyancy, in the link's frame
    quat: tuple[Number, Number, Number, Number] = (1.0, 0.0, 0.0, 0.0)  # w, x, y, z
    shape: Literal["box", "cylinder", "ellipsoid"] = "box"  # a cylinder's axis is x
    size: PerAxis  # full extents
    strips: Annotated[int, Field(strict=True, ge=1, le=MAX_STRIPS)] = 4  # along x
    drag_law: Literal["strips", "fossen"] = "strips"  # Fossen's: each axis alone, at the centre
    linear_drag: PerAxis = (0.0, 0.0, 0.0)  # N·s/m
    quadratic_drag: PerAxis = (0.0, 0.0, 0.0)  # N·s²/m²
    linear_spin_drag: PerAxis = (0.0, 0.0, 0.0)  # N·m·s/rad, besides what the strips give
    quadratic_spin_drag: PerAxis = (0.0, 0.0, 0.0)  # N·m·s²/rad², likewise
    added_mass: PerAxis = (0.0, 0.0, 0.0)  # kg
    added_inertia: PerAxis = (0.0, 0.0, 0.0)  # kg·m², about the centre
    munk_scale: Amount = 1.0  # the share of an ideal fluid's Munk moment that acts

    @model_validator(mode="after")
    def _quat_is_a_rotation(self) -> Self:
        if sum(part * part for part in self.quat) < 1e-12:
            raise ValueError("quat must not be zero")
        return self


class Line(Figures):
    """A cable, rope or tether between two sites. Its length is fixed, or a winch's position."""

    name: Name
    start: Name
    end: Name
    length: Positive | None = None  # m, unstretched
    winch: Name | None = None  # a driven slide, at the start
    diameter: Positive
    density: Positive
    axial_stiffness: Positive  # N: EA
    damping_time: Amount = 0.002  # s: tension is EA × (strain + this × its rate)
    drag_coefficient: Amount = 1.2  # across it, on its diameter
    skin_drag_coefficient: Amount = 0.01  # along it, on its circumference
    seabed_friction: Amount | None = None  # Coulomb's coefficient; by default the plane's own
    min_tension: Amount = 0.0  # N that a controller must keep
    segments: Annotated[int, Field(strict=True, ge=3, le=500)] = 12

    @model_validator(mode="after")
    def _has_one_length(self) -> Self:
        if (self.length is None) == (self.winch is None):
            raise ValueError("give either a length or a winch")
        return self


class RobotConfig(Table):
    """The whole of `robot.toml`: the keys below, and the `tables` of the robot's equipment."""

    model_config = ConfigDict(extra="allow")

    format: Literal[1]
    name: Name
    description: str = ""
    timestep: Timestep = 0.005
    servo_timestep: Timestep | None = None  # a longer step, for free motion under the drives
    geometry: Geometry = Field(default_factory=Geometry)
    water: Surroundings = Field(default_factory=Surroundings)
    ratings: Ratings = Field(default_factory=Ratings)
    joints: tuple[Joint, ...] = ()
    hulls: tuple[Hull, ...] = ()
    lines: tuple[Line, ...] = ()
    vehicle: Vehicle = Field(default_factory=Vehicle)
    thrusters: Annotated[tuple[Thruster, ...], Field(max_length=MAX_THRUSTERS)] = ()
    thrust_curves: tuple[ThrustCurve, ...] = ()
    sensors: SensorSet | None = None  # with no table, a floating base has ideal sensors
    wire: Wire | None = None
    logs: LogSettings = Field(default_factory=LogSettings)

    @property
    def tables(self) -> dict[str, Any]:
        """The tables of the robot's equipment, sorted by name."""
        extra = self.model_extra or {}
        return {name: extra[name] for name in sorted(extra) if extra[name] is not None}

    @model_validator(mode="wrap")
    @classmethod
    def _tables_have_owners(cls, data: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        """Have each further table validated by its owner, and report all problems together."""
        if not isinstance(data, dict):
            return validate(data)
        core = {key: value for key, value in data.items() if key in cls.model_fields}
        others = {key: value for key, value in data.items() if key not in core}
        tables, problems = validate_tables(others, cls.model_fields)
        if not problems:
            return validate(core | tables)
        try:
            validate(core)
        except ValidationError as error:
            problems = problems_of(error) + problems
        raise ValidationError.from_exception_data(cls.__name__, problems)

    @model_validator(mode="after")
    def _thrusters_agree(self) -> Self:
        check_thrusters(self.thrusters, self.thrust_curves, self.vehicle)
        return self

    @model_validator(mode="after")
    def _joints_agree(self) -> Self:
        names = [joint.name for joint in self.joints]
        for name in repeated(names):
            raise ValueError(f"joints: {name!r} is listed twice")
        winches = [line.winch for line in self.lines if line.winch]
        for name in (*repeated(winches), *(set(winches) - set(names))):
            raise ValueError(f"lines: the winch {name!r} must be a driven joint, and of one line")
        self.logs.check_joints(names)
        wired = self.wire.joint_names if self.wire else names
        if sorted(wired) != sorted(names):
            odd = ", ".join(sorted(set(wired) ^ set(names)) or repeated(wired))
            raise ValueError(f"wire.joints must name exactly the driven joints; check: {odd}")
        return self
