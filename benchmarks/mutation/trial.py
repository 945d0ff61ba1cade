"""Put each mutant before its judges, likeliest first, until one of them fails."""

import os
import signal
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NoReturn

from .assignments import Assignment
from .factors import factors_of
from .judges import Judge

# The subtlest comes first: the judge that catches it is likely to catch the others.
MUTATIONS = {"scaled by 1.1": 1.1, "deleted": 0.0, "sign flipped": -1.0}
PATIENCE = 3.0  # a judge may take this many times its usual time, and as many seconds more


class Outcome(IntEnum):
    """What a judge made of a mutant. It is the exit status of the process that tried it."""

    PASSED = 0
    FAILED_A_CHECK = 1
    RAISED_AN_ERROR = 2  # such as the error of a twin that blew up, which fails `validate` too
    NO_VERDICT = 3  # it hung, or the process died


@dataclass(frozen=True)
class Verdict:
    """How a mutant fared. It survived if no `judge` caught it."""

    term: Assignment
    mutation: str
    judge: Judge | None
    outcome: Outcome


def verdicts(terms: Sequence[Assignment], judges: Sequence[Judge]) -> Iterator[Verdict]:
    """Try every mutant of these terms. A judge that never reaches a term cannot catch it."""
    catches = Counter[Judge]()
    for term in terms:
        able = [judge for judge in judges if judge.reaches(term)]
        able.sort(key=lambda judge: judge.seconds / (1 + catches[judge]))
        for mutation in MUTATIONS:
            verdict = _verdict(term, mutation, able)
            if verdict.judge:
                catches[verdict.judge] += 1
                able.remove(verdict.judge)
                able.insert(0, verdict.judge)
            yield verdict


def _verdict(term: Assignment, mutation: str, judges: Sequence[Judge]) -> Verdict:
    hung = False
    for judge in judges:
        outcome = _try_in_a_child(term, MUTATIONS[mutation], judge)
        if outcome in (Outcome.FAILED_A_CHECK, Outcome.RAISED_AN_ERROR):
            return Verdict(term, mutation, judge, outcome)
        hung |= outcome == Outcome.NO_VERDICT
    return Verdict(term, mutation, None, Outcome.NO_VERDICT if hung else Outcome.PASSED)


def _try_in_a_child(term: Assignment, factor: float, judge: Judge) -> Outcome:
    """Fork, so that no mutant can leave anything behind for the next, or hang the run."""
    child = os.fork()
    if child == 0:
        _try_and_exit(term, factor, judge)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    return Outcome(status) if status in Outcome else Outcome.NO_VERDICT


def _try_and_exit(term: Assignment, factor: float, judge: Judge) -> NoReturn:
    outcome = Outcome.NO_VERDICT
    try:
        # Mutants make NumPy and MuJoCo complain, the latter in a file in the working folder.
        os.chdir(tempfile.gettempdir())
        silence = os.open(os.devnull, os.O_WRONLY)
        os.dup2(silence, sys.stdout.fileno())
        os.dup2(silence, sys.stderr.fileno())
        signal.setitimer(signal.ITIMER_PROF, PATIENCE * (1.0 + judge.seconds))
        factors_of(term.module).values[term.slot] = factor
        outcome = _outcome(judge)
    finally:
        os._exit(outcome)


def _outcome(judge: Judge) -> Outcome:
    try:
        passed = all(check.passed for check in judge.run())
    except Exception:
        return Outcome.RAISED_AN_ERROR
    return Outcome.PASSED if passed else Outcome.FAILED_A_CHECK
