"""A training run together with its learning curve."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...policies.training.runs import train_policy
from ...policies.training.settings import Settings
from ...policies.training.trainer import Trainer
from ..reports.learning_curve import write_learning_curve


def train_in(
    folder: Path,
    settings: Settings,
    resume: bool,
    show: Callable[[Trainer], None],
    threads: int = 0,
) -> dict[str, Any]:
    """Train until done or interrupted, and leave everything in `folder`."""
    run = train_policy(folder, settings, resume, show, threads)
    write_learning_curve(folder, run)
    run.insist_stable(folder)
    return run.figures()
