"""Which checks a robot gets: its equipment's, those for any robot, and those of its own figures."""

from collections.abc import Iterator, Sequence

from ..model.equipment import IMPLIED_EQUIPMENT
from ..model.robot import Robot
from ..model.variants import rigid_part, without_equipment
from ..physics.force_model import force_checks
from ..support.errors import SimulationError
from .check import ANY_ROBOT, Basis, Check, Source
from .coasting import coasting_checks
from .drives import drive_checks
from .free_bodies import free_body_checks
from .inventory import DIVERGENCE
from .lines import line_checks
from .loops import loop_checks
from .maker_tables import table_checks
from .model import model_checks
from .motion import energy_check, timestep_checks
from .own_drives import own_drive_checks
from .own_forces import own_force_checks
from .own_lines import own_line_checks
from .own_thrusters import own_thruster_checks
from .published import Published, read_published
from .ratings import rating_checks
from .thrusters import thruster_checks
from .valves import deadband_checks
from .water import water_checks
from .weight import weight_checks


def run_checks(robots: Sequence[Robot]) -> Iterator[Check]:
    """Yield each robot's checks, and then those of the force models."""
    for robot in robots:
        yield from _until_divergence(robot_checks(robot), robot.name)
    yield from _until_divergence(_test_body_checks(robots), ANY_ROBOT)


def _until_divergence(checks: Iterator[Check], robot_name: str) -> Iterator[Check]:
    """Yield the checks. If a twin blows up, end with a failed check that says so."""
    try:
        yield from checks
    except SimulationError:
        source = Source(Basis.ITSELF, "The twin blew up, so its other checks were not run")
        yield Check(DIVERGENCE, robot_name, source, 0, 1, 0, "")


def _test_body_checks(robots: Sequence[Robot]) -> Iterator[Check]:
    yield from water_checks()
    yield from free_body_checks()
    yield from drive_checks()
    for kind in IMPLIED_EQUIPMENT.values():
        yield from kind.general_checks()
    if any(robot.config.lines for robot in robots):
        yield from line_checks()
    if any(robot.is_vehicle for robot in robots):
        yield from thruster_checks()


def robot_checks(robot: Robot) -> Iterator[Check]:
    """Yield the checks of one robot's equipment, and then those of the robot itself."""
    published = read_published(robot)
    for name, piece in robot.equipment.items():
        for check in piece.checks(published):
            check.forces = (name,)
            yield check
    yield from force_checks(robot)
    if all(piece.standard_checks for piece in robot.equipment.values()):
        yield from _standard_checks(robot, published)
    yield from own_force_checks(robot)
    yield from own_drive_checks(robot)
    yield from coasting_checks(robot)
    yield from own_line_checks(robot)
    yield from own_thruster_checks(robot)


def _standard_checks(robot: Robot, published: Published | None) -> Iterator[Check]:
    if published and published.valves:
        yield from deadband_checks(robot, published.valves.deadband, published.source)
    rigid = rigid_part(robot)
    # Weights and energies are known only if no equipment adds forces of its own.
    bare = without_equipment(rigid, rigid.config.tables) if rigid.config.tables else rigid
    if published and published.tables:
        yield from table_checks(bare, published.tables, published.source)
    has_link_tables = published and published.tables and published.tables.links
    if bare.joint_names and not has_link_tables:
        yield from model_checks(bare)
    yield from weight_checks(bare, published)
    if published:
        yield from rating_checks(bare, published)
    if bare.joint_names:
        if bare.joint_map.has_loops:
            yield from loop_checks(bare)
        yield energy_check(bare)
        # A passive joint or a stiff force can be what limits the timestep.
        yield from timestep_checks(robot if robot.droops else rigid)
