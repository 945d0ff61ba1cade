"""What every plant does, whether it is a twin or at the end of a wire."""

import numpy as np
import pytest

from fieldrig.bridge import emulate
from fieldrig.twin import InputError, Twin, load_robot
from fieldrig.twin.model.water import own_water

PLANTS = [
    ("bravo7", None),
    ("bravo7", "udp://127.0.0.1:0"),
    ("bravo7", "pty://"),
    ("raptor", None),
    ("raptor", "pty://"),
    ("amv4200h", None),
    ("amv4200h", "pty://"),
    ("spoke", None),
    ("spoke", "pty://"),
    ("algae", None),
    ("algae", "pty://"),
    ("algae", "can://virtual/contract"),
]


@pytest.fixture(params=PLANTS, ids=lambda case: f"{case[0]}-{case[1] or 'twin'}")
def plant(request):
    robot, url = request.param
    if url is None:
        yield Twin(robot, own_water(load_robot(robot).config))
    else:
        with emulate(robot, url) as emulator, emulator.connect(arm=True) as wired:
            # These moves slacken every cable.
            wired.client.limits.tension[:] = [[-np.inf], [np.inf]]
            yield wired


def run(plant, command, mode, seconds):
    return [plant.step(command, mode) for _ in range(round(seconds / plant.dt))]


def nudge(plant, seconds=0.25):
    """Return a move of each joint that is short beside its range."""
    return plant.robot.max_speed * seconds


def test_state_has_a_finite_number_for_each_joint(plant):
    state = plant.reset()
    assert state.time == 0
    for values in state[1:]:
        assert values.shape == (len(plant.robot.joint_names),)
        assert np.isfinite(values).all()
    assert (abs(state.velocity) < 0.01 * plant.robot.max_speed).all()


def test_a_step_takes_one_period(plant):
    start = plant.reset()
    times = [state.time for state in run(plant, start.position, "position", 4 * plant.dt)]
    assert times == pytest.approx(plant.dt * np.arange(1, 5))


def test_reading_changes_nothing_and_shares_no_memory(plant):
    first = plant.reset()
    kept = first.position.copy()
    first.position[:] = 99.0
    assert plant.read().position == pytest.approx(kept)


def test_position_commands_are_reached(plant):
    target = plant.reset().position + nudge(plant)
    end = run(plant, target, "position", 3.0)[-1]
    tolerances = [joint.tolerance for joint in plant.robot.config.joints]
    assert (abs(end.position - target) < 0.02 * nudge(plant) + tolerances).all()
    assert end.command == pytest.approx(target)


def test_velocity_commands_are_followed(plant):
    speed = 0.15 * plant.robot.max_speed
    plant.reset()
    states = run(plant, speed, "velocity", 2.0)
    half = len(states) // 2
    # A joint with tight spots speeds up and slows down, so it is timed over two of their periods.
    for joint, rate in zip(plant.robot.config.joints, speed, strict=True):
        if joint.ripple_period:
            half = len(states) - 1 - round(2 * joint.ripple_period / rate / plant.dt)
    travelled = (states[-1].position - states[half].position) / (
        states[-1].time - states[half].time
    )
    first = plant.robot.config.joints[0]  # a PI loop is still making up for its lag
    catching_up = first.integral_time and 1 / (first.position_gain * first.integral_time)
    assert travelled == pytest.approx(speed, rel=0.03 + catching_up)
    # Led by position targets, a machine is at its slowest when each period ends.
    assert np.mean([s.velocity for s in states[half:]], axis=0) == pytest.approx(speed, rel=0.3)


def test_modes_may_differ_by_joint(plant):
    start = plant.reset().position
    command, modes = start.copy(), ["velocity"] + ["position"] * (len(start) - 1)
    command[0] = 0.2 * plant.robot.max_speed[0]
    moved = (run(plant, command, modes, 1.0)[-1].position - start) / nudge(plant)
    assert moved[0] > 0.4
    assert (abs(moved[1:]) < 0.02).all()


def test_speed_is_limited_and_the_limited_command_is_returned(plant):
    plant.reset()
    limit = plant.robot.max_speed
    states = run(plant, 1e6 * limit, "velocity", 0.4)
    commands = np.array([state.command for state in states])
    assert (commands <= limit + 1e-9).all()
    # On a wire, the speed is ramped up before it is sent.
    assert (commands[0] >= np.minimum(limit, plant.robot.max_acceleration * plant.dt) - 1e-9).all()
    assert all((abs(state.velocity) <= 1.1 * limit).all() for state in states)


def test_a_target_beyond_the_range_stops_at_its_end(plant):
    robot = plant.robot
    target = plant.reset().position
    joint = np.flatnonzero(np.isfinite(robot.upper))[-1]
    seconds = (robot.upper[joint] - target[joint]) / robot.max_speed[joint] * 1.3 + 2
    target[joint] = 1e3
    end = run(plant, target, "position", seconds)[-1]
    limits = robot if isinstance(plant, Twin) else plant.client.limits  # a wire has ends too
    assert end.command[joint] == limits.upper[joint]
    assert end.position[joint] == pytest.approx(robot.upper[joint], abs=0.02 * nudge(plant)[joint])


def test_stop_brings_the_joints_to_rest(plant):
    plant.reset()
    run(plant, 0.3 * plant.robot.max_speed, "velocity", 0.5)
    plant.stop()
    assert not plant.read().command.any()
    end = run(plant, np.zeros(len(plant.robot.joint_names)), "velocity", 2.0)[-1]
    assert (abs(end.velocity) < 0.01 * plant.robot.max_speed).all()


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_command_that_is_not_finite_is_refused_whole(plant, bad):
    start = plant.reset().position
    command = plant.robot.max_speed.copy()
    command[-1] = bad
    with pytest.raises(InputError, match="must be finite"):
        plant.step(command, "velocity")
    assert plant.read().position == pytest.approx(start)
    assert not plant.read().command.any()


def test_a_wrong_shape_or_mode_is_refused(plant):
    count = len(plant.robot.joint_names)
    with pytest.raises(InputError, match="shape"):
        plant.step(np.zeros(count + 1))
    with pytest.raises(InputError, match="Did you mean 'velocity'"):
        plant.step(np.zeros(count), "velocty")


def test_closing_twice_is_harmless(plant):
    with plant as entered:
        assert entered is plant
    plant.close()
