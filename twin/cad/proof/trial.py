"""The whole proof of an import."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ...model.robot import Robot
from ...model.variants import without_equipment
from .agreement import Agreement, compare
from .standing import Hold, holds_at_home
from .witness import Witness


@dataclass
class Proof:
    """What was measured on a freshly imported twin.

    Attributes:
        passed: whether it agrees with its source, and stands.
        source: how it differs from its source.
        holds: how it stood at home, in each medium. A rigid body is not tried.
    """

    passed: bool
    source: Agreement
    holds: list[Hold]

    def findings(self) -> list[str]:
        """Return a sentence for each thing that failed."""
        return self.source.findings + [finding for hold in self.holds for finding in hold.findings]


def prove(
    robot: Robot, witness: Witness, size: float, reweighed: Collection[str], said: Sequence[str]
) -> Proof:
    """Compare a twin with its source, and hold it at home. The arguments are as for `compare`."""
    bare = _bare(robot)
    agreement = compare(robot, bare, witness, size, reweighed, said)
    holds = holds_at_home(bare, size) if bare else []
    passed = not agreement.findings and not any(hold.findings for hold in holds)
    return Proof(passed, agreement, holds)


def _bare(robot: Robot) -> Robot | None:
    """Return the robot without the lines and equipment that an update keeps, and no source states.

    Return None if it cannot stand without them, as a platform that hangs from cables cannot.
    """
    if not all(piece.standard_checks for piece in robot.equipment.values()):
        return None
    if robot.config.tables or robot.config.lines:
        return without_equipment(robot, robot.config.tables, lines=())
    return robot
