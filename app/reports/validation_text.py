"""What `fieldrig validate` says of its checks as a whole, in the terminal and on its page."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ...twin.validation.check import Check
from ...twin.validation.inventory import Coverage

EVIDENCE = "evidence"
CONSISTENCY = "consistency"


class Tally(NamedTuple):
    """How many checks of one kind passed, and how many there were."""

    passed: int
    total: int


def kind_of(check: Check) -> str:
    """Return what a pass shows."""
    return EVIDENCE if check.source.basis.is_evidence else CONSISTENCY


def tallies(checks: Sequence[Check]) -> dict[str, Tally]:
    """Count the evidence apart from the checks that only hold the twin to itself."""
    verdicts = {
        kind: [check.passed for check in checks if kind_of(check) == kind]
        for kind in (EVIDENCE, CONSISTENCY)
    }
    return {kind: Tally(sum(passes), len(passes)) for kind, passes in verdicts.items()}


def summary(checks: Sequence[Check]) -> str:
    """Return the tallies as a sentence, without its full stop."""
    evidence, consistency = tallies(checks).values()
    return (
        f"{evidence.passed + consistency.passed} of {len(checks)} checks passed: "
        f"{evidence.passed} of {evidence.total} against independent judges, and "
        f"{consistency.passed} of {consistency.total} of self-consistency"
    )


def unjudged_rows(forces: Coverage) -> list[tuple[str, str]]:
    """Return the forces that were not judged, with those that share a reason in one row."""
    names = defaultdict(list)
    for force, reason in forces.unjudged.items():
        names[reason].append(force)
    return [(", ".join(group), reason) for reason, group in names.items()]
