"""The SPOKe twin on real runs that it was not fitted to, beside two baselines.

python benchmarks/spoke_logs.py RUN.csv OTHER.csv [--both]

Each model is fitted to one run and judged on the other, both ways round, tightening aside.
With --both, the twin is instead fitted to both runs, which gives the figures that are shipped.
"""

import sys
from collections.abc import Sequence
from pathlib import Path

import numba
import numpy as np
from scipy.optimize import differential_evolution

from fieldrig.assets.spoke import cad
from fieldrig.bridge.recording.reading import read_log
from fieldrig.twin import Robot, load_robot
from fieldrig.twin.logs.identification.fit import Fit, identify
from fieldrig.twin.logs.identification.parameters import choose_parameters, usual_names
from fieldrig.twin.logs.replay import Stretch, stretches
from fieldrig.twin.model.variants import variant
from fieldrig.twin.support.arrays import Array

PERIOD = 0.02  # s


def unfitted(robot: Robot) -> Robot:
    """Put back the estimates that stood before any fit, so that no run leaks into its own score."""
    joints = list(robot.config.joints)
    for index, joint in enumerate(joints[:2]):
        ratio = cad.VOLTS / cad.TORQUE_CONSTANT / joint.max_speed
        friction = cad.FRICTION * joint.max_effort
        guesses = {
            "friction": friction,
            "breakaway": cad.BREAKAWAY * friction if joint.breakaway else 0.0,
            "rotor_inertia": cad.ROTOR * ratio**2,
            "ripple_cosine": 0.0,
            "ripple_sine": 0.0,
        }
        joints[index] = joint.model_copy(update=guesses)
    return variant(robot, lambda spec: None, joints=tuple(joints))


@numba.njit
def lagged(targets: Array, start: float, lag: float, dead_zone: float) -> Array:
    positions = np.full(len(targets), start)
    for step in range(1, len(targets)):
        error = targets[step] - positions[step - 1]
        beyond = np.sign(error) * max(abs(error) - dead_zone, 0.0)
        positions[step] = positions[step - 1] + beyond * (1 - np.exp(-PERIOD / lag))
    return positions


def lag_error(figures: Sequence[float], run: list[Stretch], joint: int) -> float:
    """Return the RMS error of a first-order lag (s) with a dead zone."""
    errors = []
    for stretch in run:
        times = stretch.times
        logged = stretch.log.position[stretch.rows, joint]
        steps = np.arange(times[0], times[-1] + PERIOD, PERIOD)
        targets = np.interp(steps, times, stretch.log.commands.values[stretch.rows, joint])
        errors.append(np.interp(times, steps, lagged(targets, logged[0], *figures)) - logged)
    return float(np.sqrt(np.mean(np.concatenate(errors) ** 2)))


def guess_error(run: list[Stretch], joint: int) -> float:
    errors = [(each.log.commands.values - each.log.position)[each.rows, joint] for each in run]
    return float(np.sqrt(np.mean(np.concatenate(errors) ** 2)))


def fit_twin(robot: Robot, fitted: list[Stretch], judged: list[Stretch]) -> Fit:
    """Fit what `fieldrig identify` fits by default."""
    names = usual_names(robot, wet=False, efforts=False)
    parameters = choose_parameters(robot, names, False, fitted[0].log.commanded)
    return identify(robot, None, parameters, fitted, judged)


def fit_to_both(files: list[Path]) -> None:
    robot = unfitted(load_robot("spoke"))
    both = [each for file in files for each in stretches(robot, read_log(file, robot, {}))]
    for finding in fit_twin(robot, both, both).findings:
        print(f"{finding.parameter.name} = {finding.value:.4g}  {finding.doubt}")


def compare(files: list[Path]) -> None:
    robot = unfitted(load_robot("spoke"))
    runs = {file: stretches(robot, read_log(file, robot, {})) for file in files}
    print(
        "| Judged on | Joint | Guessing the target | Fitted lag | Fitted twin |\n"
        + "|---" * 5
        + "|"
    )
    for judged, fitted in (files, files[::-1]):
        twin = fit_twin(robot, runs[fitted], runs[judged]).rms()[1, 0]
        for joint, unit in enumerate(("mrad", "mm")):
            best = differential_evolution(
                lag_error, [(0.01, 3), (0, 0.05)], (runs[fitted], joint), seed=0
            )
            errors = (
                guess_error(runs[judged], joint),
                lag_error(best.x, runs[judged], joint),
                twin[joint],
            )
            cells = " | ".join(f"{1000 * error:.2f} {unit}" for error in errors)
            print(f"| {judged.name} | {robot.joint_names[joint]} | {cells} |", flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 3 or sys.argv[3:] not in ([], ["--both"]):
        sys.exit(__doc__)
    task = fit_to_both if sys.argv[3:] else compare
    task([Path(name) for name in sys.argv[1:3]])
