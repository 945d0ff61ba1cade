"""Training to the end, here or on workers: what `fieldrig train` does."""

import signal
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from ...envs.outcome import DIVERGENCE_ADVICE
from ...twin import InputError, SimulationError
from ...twin.support.files import staged_into
from ..jobs import finished
from ..network import load_network
from ..own_code import OwnCode, gather_code, task_modules
from .settings import Settings
from .trainer import Point, Trainer


class TrainingRun(NamedTuple):
    """How a run stands.

    Attributes:
        settings: what it was trained with, which includes what a resumed run took over.
        curve: the learning curve.
        steps: how many have been taken.
        finished: False if it was interrupted.
        diverged: the number of episodes in which the twin blew up.
    """

    settings: Settings
    curve: list[Point]
    steps: int
    finished: bool
    diverged: int = 0

    def figures(self) -> dict[str, Any]:
        """Return the curve's last point, with the steps and whether the run is finished."""
        last = self.curve[-1]._asdict() if self.curve else {}
        return last | {"steps": self.steps, "finished": self.finished}

    def insist_stable(self, folder: Path) -> None:
        """Raise a `SimulationError` if the twin diverged. `folder` is where the policy is."""
        if self.diverged:
            raise SimulationError(
                f"The simulation diverged in {self.diverged} episodes of training. The policy is "
                f"saved in {folder}, but it has learned from a faulty twin. {DIVERGENCE_ADVICE}"
            )


class _Job(NamedTuple):
    settings: Settings
    code: OwnCode


def train_policy(
    folder: Path,
    settings: Settings,
    resume: bool = False,
    show: Callable[[Trainer], None] = lambda trainer: None,
    threads: int = 0,
) -> TrainingRun:
    """Train until done or interrupted, and leave the policy and its checkpoint in `folder`."""
    with (
        closing(Trainer(settings, folder, resume, threads)) as trainer,
        _put_off_interrupts() as interrupted,
    ):
        for _ in trainer.updates():
            show(trainer)
            if interrupted.is_set():
                break
        trainer.save()
    is_finished = trainer.steps >= trainer.total
    return TrainingRun(
        trainer.settings, trainer.curve, trainer.steps, is_finished, trainer.diverged
    )


def train_seeds(
    folder: Path,
    settings: Settings,
    count: int,
    cluster: str | None = None,
    imports: Sequence[str] = (),
    report: Callable[[Path, TrainingRun], None] = lambda folder, run: None,
    show: Callable[[str, float], None] = lambda text, share: None,
) -> list[Path]:
    """Train `count` seeds as jobs, into `folder`/seed-N, and return those folders.

    A seed whose folder is already there is not trained again.

    Args:
        cluster: a Dask scheduler's address; by default, this computer's cores do the work.
        imports: modules that each worker must import first.
        report: may add files to each run's folder, before that folder appears.
        show: is told of progress, in words and as a share.
    """
    seeds = range(settings.seed, settings.seed + count)
    runs = {folder / f"seed-{seed}": settings.model_copy(update={"seed": seed}) for seed in seeds}
    for place in filter(Path.exists, runs):
        _insist_on_same_settings(place, runs[place])
    code = gather_code([*imports, *task_modules(settings.env)])
    jobs = {place: _Job(run, code) for place, run in runs.items() if not place.exists()}
    trained = {}
    for done, (place, (run, files)) in enumerate(finished(_train_job, jobs, cluster), 1):
        with staged_into(place) as scratch:
            for name, contents in files.items():
                (scratch / name).parent.mkdir(exist_ok=True)
                (scratch / name).write_bytes(contents)
            report(scratch, run)
        trained[place] = run
        show(f"Trained {done} of {len(jobs)} seeds", done / len(jobs))
    for place, run in trained.items():
        run.insist_stable(place)
    return list(runs)


def _insist_on_same_settings(folder: Path, settings: Settings) -> None:
    manifest = load_network(folder).manifest
    # A run ends on a whole update, so it takes more steps than were planned.
    made = manifest.training | {
        "steps": manifest.training.get("planned_steps"),
        "arguments": manifest.arguments,
    }
    asked = settings.model_dump(mode="json") | {"steps": settings.steps or settings.recipe.steps}
    if differing := [name for name, value in asked.items() if made.get(name) != value]:
        raise InputError(
            f"{folder} was trained with other settings ({', '.join(differing)}): name another --out"
        )


def _train_job(job: _Job) -> tuple[TrainingRun, dict[str, bytes]]:
    """Train on a worker that may share no disk with us, and return the run with its files."""
    job.code.load()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        run = train_policy(folder, job.settings, threads=1)
        if not run.finished:
            raise KeyboardInterrupt
        files = [path for path in folder.rglob("*") if path.is_file()]
        return run, {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


@contextmanager
def _put_off_interrupts() -> Iterator[threading.Event]:
    """Have the first Ctrl-C wait for the update at hand. A second does not wait."""
    interrupted = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield interrupted
        return

    def note(number: int, frame: object) -> None:
        if interrupted.is_set():
            raise KeyboardInterrupt
        interrupted.set()

    before = {number: signal.signal(number, note) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield interrupted
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
