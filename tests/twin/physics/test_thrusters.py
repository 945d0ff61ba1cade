"""Thrust on a twin: commands, batches, snapshots, observers, and the checks of `validate`."""

import json
import pickle

import numpy as np
import pytest

from fieldrig.twin import BaseState, FieldrigWarning, InputError, Twin, Water, load_robot
from fieldrig.twin.plant import Observer
from fieldrig.twin.validation.own_thrusters import own_thruster_checks
from fieldrig.twin.validation.thrusters import thruster_checks
from vehicle_specimens import MEASURED, thruster, vehicle, xml

ROV = load_robot("bluerov2")
SURGE = np.eye(6)[0]
THRUSTS = np.random.default_rng(0).uniform(-1.2, 1.2, (4, 6))


def run(twin, thrust, steps=5):
    for _ in range(steps):
        twin.step([], thrust=thrust)
    return np.hstack(twin.base_state())


def test_the_checks_on_test_bodies_and_on_a_shipped_vehicle_pass():
    checks = [*thruster_checks(), *own_thruster_checks(ROV)]
    assert len(checks) == 13
    assert [check.name for check in checks if not check.passed] == []


def test_validate_names_a_mix_with_a_wrong_sign():
    robot = vehicle([thruster(direction=[0.0, 0.0, 1.0], mix=[0, 0, -1, 0, 0, 0])])
    (failed,) = (check for check in own_thruster_checks(robot) if not check.passed)
    assert "check the mix for heave" in failed.source.text


@pytest.mark.parametrize("axis", range(6))
def test_each_axis_moves_the_vehicle_its_own_way(axis):
    twist = run(Twin(ROV, Water()), 0.4 * np.eye(6)[axis])[7:]
    assert twist[axis] > 0.02
    assert twist.argmax() == axis


def test_the_twin_agrees_with_the_mixer():
    twin = Twin(ROV, Water(), batch_size=4)
    twin.reset(thrust=THRUSTS)
    assert twin.thrusters.outputs == pytest.approx(ROV.mixer.outputs(THRUSTS))
    assert twin.thrusters.delivered == pytest.approx(ROV.mixer.forces(THRUSTS))


def test_each_simulation_of_a_batch_runs_as_it_would_alone():
    together = run(Twin(ROV, Water(), batch_size=4), THRUSTS)
    assert np.array_equal(together[2], run(Twin(ROV, Water()), THRUSTS[2]))


def test_commanding_each_thruster_is_the_same_as_mixing():
    twin = Twin(ROV, Water())
    for _ in range(5):
        twin.step_thrusters([], "position", ROV.mixer.outputs(THRUSTS[0]))
    assert np.hstack(twin.base_state()) == pytest.approx(run(Twin(ROV, Water()), THRUSTS[0]))


def test_a_thruster_that_is_already_running_has_no_lag():
    twin = Twin(vehicle([thruster(lag=0.5)]), Water(), batch_size=3)
    twin.reset(sims=[2, 0], thrust=[SURGE, 0 * SURGE])
    speeds = run(twin, SURGE, 1)[:, 7]
    assert speeds[2] == pytest.approx(20 / 10 * twin.dt)
    assert speeds[0] == speeds[1] < 0.1 * speeds[2]


@pytest.mark.parametrize("end", [Twin.stop, Twin.reset, lambda twin: twin.step([])])
def test_thrust_ends_with_a_stop_a_reset_or_a_step_without_it(end):
    twin = Twin(ROV, Water())
    run(twin, SURGE)
    end(twin)
    assert not twin.thrusters.outputs.any()


def test_there_is_no_thrust_in_air():
    assert run(Twin(vehicle()), SURGE)[7] == 0


def test_a_thruster_on_a_fixed_arm_loads_its_drive():
    drive = dict.fromkeys(("max_speed", "max_acceleration", "max_effort", "damping"), 100.0)
    robot = vehicle(
        [thruster(position=[0.0, 0.5, 0.0], mix=SURGE.tolist())],
        model=xml(joint='<joint name="slew" axis="0 0 1"/>'),
        joints=[drive | {"name": "slew", "stiffness": 1e4}],
    )
    twin = Twin(robot, Water())
    assert twin.reset(thrust=SURGE).effort == pytest.approx([20 * 0.5])
    assert twin.step([0.0], thrust=SURGE).effort == pytest.approx([20 * 0.5])


@pytest.mark.parametrize(
    ("varied", "stated"),
    [
        ({"scale": 0.5}, {}),
        ({"lag": 0.3}, {}),
        ({"position": [0.0, 0.1, 0.2]}, {}),
        ({"direction": [0.0, 3.0, 4.0]}, {}),
        ({}, {"voltage": 13.0}),
    ],
)
def test_a_varied_figure_acts_as_if_the_folder_stated_it(varied, stated):
    mix = {"mix": SURGE.tolist()}
    plain = vehicle([thruster(**mix)], MEASURED)
    changed = vehicle([thruster(**mix, **varied)], MEASURED, vehicle={"voltage": 16.0} | stated)
    twin = Twin(plain, Water(), batch_size=2)
    twin.thrusters.vary([1], **varied, **stated)
    twin.reset()
    found = run(twin, 0.7 * SURGE)
    assert found[0] == pytest.approx(run(Twin(plain, Water()), 0.7 * SURGE))
    assert found[1] == pytest.approx(run(Twin(changed, Water()), 0.7 * SURGE))
    assert found[0] != pytest.approx(found[1])


def test_thrusters_may_have_curves_of_different_kinds():
    curves = [MEASURED, {"name": "other", "law": "quadratic", "ahead": 8.0}]
    robot = vehicle([thruster("a"), thruster("b", curve="other")], MEASURED, thrust_curves=curves)
    twin = Twin(robot, Water())
    twin.step_thrusters([], "position", [1.0, -0.5])
    assert twin.thrusters.delivered[0] == pytest.approx([52, -2])


def test_snapshots_and_pickles_carry_the_thrusters():
    twin = Twin(ROV, Water())
    twin.thrusters.vary(scale=np.linspace(0, 1, 8))
    run(twin, THRUSTS[0])
    copied = pickle.loads(pickle.dumps(twin))
    batch = Twin(ROV, Water(), batch_size=2)
    batch.restore(twin.snapshot())
    wanted = run(twin, THRUSTS[1])
    assert np.array_equal(run(copied, THRUSTS[1]), wanted)
    assert np.array_equal(run(batch, THRUSTS[1]), [wanted, wanted])


class Diary(Observer):
    def __init__(self):
        self.seen = []

    def see_event(self, time, kind, text):
        self.seen.append((kind, json.loads(text)))

    def see_base(self, time, base):
        self.seen.append(("base", base.position.tolist()))

    def see_thrust(self, time, thrust):
        self.seen.append(("thrust", thrust.tolist()))


def test_observers_see_the_start_the_limited_thrust_and_the_base():
    twin = Twin(ROV, Water(), batch_size=2)
    twin.observers.append(diary := Diary())
    twin.reset(base=BaseState(position=(1, 2, -3)), thrust=0.5 * SURGE)
    twin.step([], thrust=4 * SURGE)
    (_, start), *rest = diary.seen
    assert start["base"]["position"] == [1, 2, -3]
    assert start["thrust"] == [0.5, 0, 0, 0, 0, 0]
    moved = twin.base_state().position[0].tolist()
    assert rest == [("base", [1, 2, -3]), ("thrust", SURGE.tolist()), ("base", moved)]


def test_thrust_on_an_axis_that_cannot_be_served_warns_once(recwarn):
    run(Twin(vehicle(), Water()), np.ones(6))
    (warning,) = recwarn
    assert warning.category is FieldrigWarning
    assert "sway, heave, roll, pitch, yaw" in str(warning.message)


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda twin: twin.step([], thrust=[0, 0, np.nan, 0, 0, 0]), r"nan at index \[2\]"),
        (lambda twin: twin.step([], thrust=[np.inf] * 6), "finite"),
        (lambda twin: twin.step([], thrust=[0] * 8), r"expected \(6,\)"),
        (lambda twin: twin.step([], thrust="full"), "must be numbers"),
        (lambda twin: twin.step([0.0], thrust=SURGE), "command has shape"),
        (lambda twin: twin.step([np.nan], thrust=SURGE), "command holds nan"),
        (lambda twin: twin.reset(thrust=[np.nan] * 6), "finite"),
        (lambda twin: twin.step_thrusters([], "position", SURGE), r"expected \(8,\)"),
        (lambda twin: twin.thrusters.vary(scale=[1, 2]), "does not broadcast"),
        (lambda twin: twin.thrusters.vary(scale=0.5, lag=-1), "negative"),
        (lambda twin: twin.thrusters.vary(direction=[0, 0, 0]), "zero"),
        (lambda twin: twin.thrusters.vary(scale=0.5, voltage=48), "nothing of 48 V"),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(mistake, words):
    twin = Twin(ROV, Water())
    run(twin, THRUSTS[0], 1)
    before = twin.thrusters.table.copy()
    with pytest.raises(InputError, match=words):
        mistake(twin)
    assert twin.read().time == pytest.approx(twin.dt)
    assert np.array_equal(twin.thrusters.table, before)


def test_a_robot_without_thrusters_takes_no_thrust():
    twin = Twin(vehicle([]))
    assert not twin.robot.is_vehicle
    for mistake in (
        lambda: twin.step([], thrust=SURGE),
        lambda: twin.reset(thrust=SURGE),
        lambda: twin.robot.mixer,
    ):
        with pytest.raises(InputError, match="has no thrusters"):
            mistake()
