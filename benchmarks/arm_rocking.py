"""How well the twin predicts a real BlueROV2's pitch and roll while its Alpha 5 moves.

The runs are Kolano's (hkolano/UVMS-SysID-with-EAs): the vehicle floats freely, with no thrust.
Give the folder that holds their `traj*_imu.csv`, `traj*_joint_states.csv` and `metadata_*.yml`.
Each run is left out in turn. The vehicle's centre of buoyancy is fitted to the others, as if the
vehicle were always at rest, and then the whole twin is led along that run. The arm is not fitted.
"""

import argparse
import math
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation, Slerp

from fieldrig.twin import BaseState, Robot, Twin, Water
from fieldrig.twin.cad.mounting.folder import mount_arm
from fieldrig.twin.cad.mounting.statics import lift
from fieldrig.twin.model.config import GRAVITY, Hull
from fieldrig.twin.support.arrays import Array

PERIOD = 0.05  # s
TRACKING_GAIN = 10.0  # 1/s
LED = {"max_speed": 3.0, "max_acceleration": 30.0}  # so that no drive holds its joint back

# The authors' vehicle, in SI units, with z up.
DENSITY = 997.0
MASS = 13.17
DISPLACED_MASS = 13.082
STATED_CENTRE = np.array([0.0074, 0.0, 0.020])  # of buoyancy
ARM_BASE = (0.250, -0.10965, 0.005)
FOAM = ((8.46, (0.0, 0.110, 0.027)), (8.86, (0.0, -0.110, 0.027)))  # N, and where
WEIGHTS = (
    (3.24, (-0.200, 0.165, -0.075)),
    (1.62, (-0.0975, 0.1275, -0.1325)),
    (1.62, (-0.0975, -0.1275, -0.1325)),
    (0.69, (-0.1887, 0.0439, -0.0595)),
    (1.01, (-0.1542, 0.0439, -0.0795)),
)
# Each joint's column, and what the log reads when the joint is at zero. The authors found that the
# arm points straight ahead at 3.07, where the model has π.
COLUMNS = {"e": 3.07 - math.pi, "d": 0.0, "c": 0.0, "b": 2.879, "a": 0.0}


class Run(NamedTuple):
    """One run from its start time, with a row for each control period."""

    name: str
    joints: Array
    attitude: Rotation
    first_spin: Array


def read_run(imu_file: Path) -> Run:
    name = imu_file.name.removeprefix("traj").removesuffix("_imu.csv")
    metadata = imu_file.with_name(f"metadata_{name}.yml").read_text(encoding="utf-8")
    start = float(metadata.partition("start_time:")[2].split()[0])
    imu = np.genfromtxt(imu_file, delimiter=",", names=True)
    arm_file = imu_file.with_name(f"traj{name}_joint_states.csv")
    arm = np.genfromtxt(arm_file, delimiter=",", names=True)
    start = max(start, imu["time_secs"][0])
    times = np.arange(start, min(imu["time_secs"][-1], arm["time_secs"][-1]), PERIOD)
    joints = [
        np.interp(times, arm["time_secs"], arm[f"axis_{axis}_pos"]) - zero
        for axis, zero in COLUMNS.items()
    ]
    attitudes = Rotation.from_quat(np.column_stack([imu[f"{part}_ori"] for part in "xyzw"]))
    spin = [np.interp(start, imu["time_secs"], imu[f"{axis}_angvel"]) for axis in "xyz"]
    attitude = Slerp(imu["time_secs"], attitudes)(times)
    return Run(name, np.column_stack(joints), attitude, np.array(spin))


def authors_vehicle(mounted: Robot, centre: Array) -> Robot:
    """Return the mounted robot with the authors' weights and foam. Drag stays as it is shipped."""
    spec = mounted.spec.copy()
    base = spec.body("vehicle")
    base.mass = MASS
    for number, (weight, place) in enumerate(WEIGHTS):
        mass = weight / GRAVITY
        base.add_body(name=f"weight_{number}", mass=mass, ipos=place, explicitinertial=True)
    hulls = [
        hull.model_copy(update={"volume": 0.0}) if hull.link == "vehicle" else hull
        for hull in mounted.config.hulls
    ]
    for force, place in ((DISPLACED_MASS * GRAVITY, tuple(centre.tolist())), *FOAM):
        volume = force / (DENSITY * GRAVITY)
        hulls.append(Hull(link="vehicle", volume=volume, centre=place, size=(0.1, 0.1, 0.1)))
    joints = [joint.model_copy(update=LED) for joint in mounted.config.joints]
    changes = {"hulls": tuple(hulls), "joints": tuple(joints)}
    return Robot(spec, mounted.config.model_copy(update=changes))


def pitch_and_roll(up: Array) -> Array:
    """Return pitch and roll (degrees), for the vertical as the vehicle's own axes see it."""
    x, y, z = up.T
    return np.degrees(np.column_stack([np.arctan2(-x, np.hypot(y, z)), np.arctan2(y, z)]))


def measured(run: Run) -> Array:
    return pitch_and_roll(run.attitude.inv().apply([0.0, 0.0, 1.0]))


class RestingFit:
    """Fits the centre of buoyancy to the attitudes at which weight and buoyancy balance."""

    def __init__(self, mounted: Robot, runs: Sequence[Run]) -> None:
        # The first moment of lift is linear in the centre, so one step along each axis is enough.
        robots = [authors_vehicle(mounted, STATED_CENTRE + change) for change in np.eye(4, 3, k=-1)]
        self._moments = {
            run.name: np.array([lift(each, run.joints, DENSITY).first_moment for each in robots])
            for run in runs
        }

    def centre(self, runs: Sequence[Run]) -> Array:
        moments = np.concatenate([self._moments[run.name] for run in runs], axis=1)
        slopes = moments[1:] - moments[0]
        wanted = np.concatenate([measured(run) for run in runs])

        def errors(centre: Array) -> Array:
            up = moments[0] + np.tensordot(centre - STATED_CENTRE, slopes, axes=1)
            return (pitch_and_roll(up) - wanted).ravel()

        return np.array(least_squares(errors, STATED_CENTRE, x_scale="jac").x)


def simulated(robot: Robot, run: Run) -> Array:
    """Return the twin's pitch and roll. It sees the run's first attitude, and then only joints."""
    twin = Twin(robot, Water(DENSITY), dt=PERIOD, contacts=False)
    joints = np.clip(run.joints, robot.lower, robot.upper)
    quaternions = [run.attitude[0].as_quat(scalar_first=True)]
    start = BaseState(np.zeros(3), quaternions[0], np.zeros(3), run.first_spin)
    state = twin.reset(joints[0], base=start)
    for target, speed in zip(joints, np.diff(joints, axis=0) / PERIOD, strict=False):
        state = twin.step(speed + TRACKING_GAIN * (target - state.position), "velocity")
        quaternions.append(twin.base_state().quaternion)
    attitude = Rotation.from_quat(quaternions, scalar_first=True)
    return pitch_and_roll(attitude.inv().apply([0.0, 0.0, 1.0]))


def rms_text(errors: Array) -> str:
    pitch, roll = np.sqrt(np.mean(errors**2, axis=0))
    return f"{pitch:10.2f}°{roll:6.2f}°"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("logs", type=Path, help="the folder of the runs")
    runs = [read_run(path) for path in sorted(parser.parse_args().logs.glob("traj*_imu.csv"))]
    if len(runs) < 2:
        parser.error("the folder must hold at least two runs")
    with tempfile.TemporaryDirectory() as folder:
        mounted = mount_arm("alpha5", "bluerov2", ARM_BASE, Path(folder, "robot")).robot
        fit = RestingFit(mounted, runs)
        stated = authors_vehicle(mounted, STATED_CENTRE)
        print("RMS error in pitch and roll")
        print(f"{'run':8}{'first value held':>18}{'stated figures':>18}{'left out of fit':>18}")
        errors = []
        for run in runs:
            others = [other for other in runs if other is not run]
            fitted = authors_vehicle(mounted, fit.centre(others))
            real = measured(run)
            guesses = (real[0], simulated(stated, run), simulated(fitted, run))
            errors.append(np.array([guess - real for guess in guesses]))
            print(f"{run.name:8}", *map(rms_text, errors[-1]), sep="")
    print(f"{'all':8}", *map(rms_text, np.concatenate(errors, axis=1)), sep="")
    place = ", ".join(f"{1000 * value:.1f}" for value in fit.centre(runs))
    print(f"Fitted on all: the centre of buoyancy is at ({place}) mm")


if __name__ == "__main__":
    main()
