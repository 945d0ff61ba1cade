"""Fitting a robot to whole logs: what `fieldrig identify` does."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from ...model.robot import Robot
from ...model.water import Water
from ...support.errors import InputError
from ..legs import Span
from ..log import Log
from ..replay import Stretch, stretches
from .fit import Fit, identify
from .parameters import choose_parameters, usual_names

NamedLog = tuple[str, Log]  # with what an error calls it


def fit_to_logs(
    robot: Robot,
    water: Water | None,
    logs: Sequence[NamedLog],
    judges: Sequence[NamedLog] = (),
    names: Sequence[str] = (),
    skipped: Sequence[Span] = (),
    show: Callable[[str], None] = lambda text: None,
) -> Fit:
    """Fit a twin to logs of its machine. What had to be left out is added to each log's notes.

    Args:
        judges: the logs on which the fit is judged; by default, each log's last quarter.
        names: what to fit, each as KIND or KIND:NAME; by default, what the logs can determine.
        skipped: spans (s) of each log to leave out.
        show: is told of progress.
    """
    fitted = _stretches_of(robot, logs, skipped)
    judging = _stretches_of(robot, judges, skipped)
    wet = any(not stretch.conditions.get("dry", water is None) for stretch in fitted)
    efforts = [effort for _, _, effort in (stretch.log.state for stretch in fitted)]
    has_efforts = any(np.isfinite(effort).any() for effort in efforts)
    commanded = np.any([stretch.log.commanded for stretch in fitted], axis=0)
    chosen = names or usual_names(robot, wet, has_efforts)
    parameters = choose_parameters(robot, chosen, wet, commanded)
    show(f"Fitting {len(parameters)} parameters")
    batches = itertools.count(1)

    def count_batch() -> None:
        show(f"Batch {next(batches)} of candidates")

    return identify(robot, water, parameters, fitted, judging, count_batch)


def _stretches_of(robot: Robot, logs: Sequence[NamedLog], skipped: Sequence[Span]) -> list[Stretch]:
    found: list[Stretch] = []
    for name, log in logs:
        try:
            found += stretches(robot, log, skipped)
        except InputError as error:
            raise InputError(f"{name}: {error}") from error
        if not (log.commanded & np.isfinite(log.position).any(axis=0)).any():
            raise InputError(f"{name}: no joint has both positions and commands")
    return found
