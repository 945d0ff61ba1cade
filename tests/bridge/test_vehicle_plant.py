"""A vehicle as a hardware plant, against its emulator in lockstep."""

from contextlib import closing

import numpy as np
import pytest

from fieldrig.bridge import emulate
from fieldrig.bridge.catalogue import emulator_url
from fieldrig.bridge.doctor import examine
from fieldrig.bridge.lockstep import Lockstep
from fieldrig.bridge.protocols import open_client
from fieldrig.twin import BaseState, HardwareError, InputError, Robot, Workcell, load_robot
from fieldrig.twin.plant import Observer
from fieldrig.twin.support.errors import FieldrigWarning
from vehicle_faults import guards, trial

AHEAD = (0.4, 0, 0, 0, 0, 0)


def emulated(robot="bluerov2", **options):
    robot = load_robot(robot)
    return emulate(robot, emulator_url(robot, free=True), **options)


def without_sensors(*names):
    robot = load_robot("bluerov2")
    sensors = robot.config.sensors.model_copy(update=dict.fromkeys(names))
    return Robot(robot.spec, robot.config.model_copy(update={"sensors": sensors}), robot.folder)


def drive(plant, thrust, cycles):
    for _ in range(cycles):
        plant.step(np.zeros(len(plant.robot.home)), "velocity", thrust=thrust)


def diagnosis(emulator):
    robot = emulator.twin.robot
    with closing(open_client(robot, emulator.url, 0.05, Lockstep(emulator))) as client:
        return {check.name: check for check in examine(client, Workcell(robot), 0.4).checks}


class Log(Observer):
    def __init__(self):
        self.calls = []

    def see_base(self, time, base):
        self.calls.append("base")

    def see_state(self, time, state):
        self.calls.append("state")

    def see_thrust(self, time, thrust):
        self.calls.append(tuple(thrust))

    def see_command(self, time, values, modes):
        self.calls.append("command")


def test_thrust_far_from_any_limit_arrives_whole_and_the_base_is_read():
    with emulated() as emulator, emulator.connect(arm=True) as plant:
        drive(plant, (3.0, 0, 0, 0, 0, 0), 12)
        assert abs(emulator.twin.thrusters.outputs[0, :4]).tolist() == [1.0] * 4
        assert plant.thrust.tolist() == [1, 0, 0, 0, 0, 0]
        base = plant.read_base()
        assert base.velocity[0] > 0.5
        assert base.position[2] == pytest.approx(emulator.twin.base_state().position[2], abs=0.03)
        plant.observers.append(log := Log())
        drive(plant, AHEAD, 1)
        plant.stop()
        assert log.calls == [AHEAD, "command", "base", "state", (0,) * 6, "command"]
        assert not emulator.twin.thrusters.outputs.any()
        assert plant.armed


def test_a_bad_argument_ends_thrust_but_is_no_fault():
    with emulated() as emulator, emulator.connect(arm=True) as plant:
        drive(plant, AHEAD, 2)
        with pytest.raises(InputError, match="thrust has shape"):
            plant.step([], thrust=(1, 0, 0))
        assert plant.armed
        assert not emulator.twin.thrusters.outputs.any()


def test_a_machine_without_thrusters_refuses_thrust():
    with emulated("alpha5") as emulator, emulator.connect(arm=True) as plant:
        with pytest.raises(InputError, match="has no thrusters"):
            drive(plant, AHEAD, 1)
        assert np.isnan(plant.read_base().position).all()


def test_a_vehicle_is_not_left_armed_beside_an_arm_that_is_faulty():
    with emulated("bluerov2_alpha5", faults="flag=elbow") as emulator, emulator.connect() as plant:
        with pytest.raises(HardwareError, match="elbow"):
            plant.arm()
        assert not emulator.firmwares["vehicle"].autopilot.armed
        assert not plant.holding


def test_closing_on_a_dead_link_says_that_the_vehicle_may_be_driving():
    with emulated() as emulator:
        plant = emulator.connect(arm=True)
        drive(plant, AHEAD, 2)
        emulator.inject("silent")
        with pytest.raises(HardwareError, match="may still be driving"):
            plant.close()


def test_a_vehicle_that_is_armed_too_deep_can_only_be_driven_up():
    with emulated() as emulator:
        emulator.twin.reset(base=BaseState((0, 0, -101.0)))
        with emulator.connect(arm=True) as plant:
            with pytest.warns(FieldrigWarning, match="near the depth limit"):
                drive(plant, (0, 0, -1, 0, 0, 0), 2)
            assert not plant.thrust.any()
            drive(plant, (0, 0, 0.8, 0, 0, 0), 2)
            assert plant.thrust[2] == 0.8


def test_with_depth_alone_it_stays_under_water_and_says_what_is_unguarded():
    with emulated(without_sensors("dvl", "acoustic")) as emulator:
        emulator.twin.reset(base=BaseState((0, 0, -1.5)))
        with pytest.warns(FieldrigWarning) as caught, emulator.connect(arm=True) as plant:
            drive(plant, (0, 0, 1, 0, 0, 0), 70)
        assert "speed limit is not guarded" in str(caught[0].message)
        assert -1.0 < emulator.twin.base_state().position[2] < -0.127


def test_the_doctor_passes_a_sound_vehicle_and_arms_nothing():
    with emulated("bluerov2_alpha5") as emulator:
        checks = diagnosis(emulator)
        assert [check for check in checks.values() if not check.passed] == []
        assert checks["sensors"].found == "attitude, depth, position, velocity"
        assert not emulator.firmwares["vehicle"].autopilot.armed


@pytest.mark.parametrize(
    ("fault", "check", "words"),
    [("base-jump=depth@0.7", "base", "depth jumped"), ("base-jump=depth:200", "limits", "beyond")],
)
def test_the_doctor_finds_a_false_depth(fault, check, words):
    with emulated(faults=fault) as emulator:
        found = diagnosis(emulator)[check]
    assert not found.passed
    assert words in found.found


@pytest.mark.parametrize(
    ("robot", "fault", "words"),
    [("alpha5", "base-freeze=depth", "is fixed"), ("bluerov2", "base-jump=deep", "depth")],
)
def test_a_fault_of_the_base_is_checked(robot, fault, words):
    with pytest.raises(InputError, match=words):
        emulated(robot, faults=fault)


@pytest.mark.parametrize(
    ("robot", "kind"),
    [
        (trial.ALONE, "dive"),
        (trial.ALONE, "hangs"),
        (trial.ALONE, "base-freeze=depth"),
        (trial.WITH_ARM, "flag=base"),
    ],
)
def test_a_share_of_the_campaign_finds_nothing_wrong(robot, kind):
    assert trial.run(robot, kind, seed=1).violations == []


@pytest.mark.parametrize("name", ["coasting in the veto", "neutral confirmed"])
def test_the_campaign_notices_a_guard_that_is_off(name):
    guard = guards.GUARDS[name]
    assert guard.expected in guards.without(guard).violations
