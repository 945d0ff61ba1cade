"""A commanded effort is applied whole below the top speed, and never pushes a joint past it."""

import numpy as np
import pytest

from fieldrig.twin import Twin, Water
from fieldrig.twin.physics.governor import BAND
from fieldrig.twin.validation.specimens import LEVEL_SLIDE, UPRIGHT_SLIDE, single_body

MASS = 40.0
TOP_SPEED = 0.5
STEPS = [0.001, 0.01, 0.1]


def carriage(step, joint=LEVEL_SLIDE, **figures):
    drive = {"max_speed": TOP_SPEED, "max_effort": 2000.0} | figures
    return Twin(single_body(MASS, (1, 1, 1), None, joint, drive=drive), dt=0.1, timestep=step)


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("rotor", [0.0, 3.0])
@pytest.mark.parametrize("kind", ["servo", "hydraulic", "valve", "motor"])
def test_the_speed_rises_by_newtons_law_right_up_to_the_top_speed(kind, rotor, step):
    twin = carriage(step, drive=kind, rotor_inertia=rotor)
    states = [twin.step([-60.0], "effort") for _ in range(6)]
    free = 60.0 / (MASS + rotor) * 0.1 * np.arange(1, 7)
    speeds = -np.array([state.velocity[0] for state in states])
    assert speeds[:3] == pytest.approx(free[:3], rel=1e-9)
    assert speeds[3:] == pytest.approx(TOP_SPEED, rel=BAND)
    assert speeds.max() <= TOP_SPEED + 1e-12
    assert [state.effort[0] for state in states[:3]] == [-60.0] * 3


@pytest.mark.parametrize("step", STEPS)
def test_at_the_top_speed_the_effort_is_the_load(step):
    twin = carriage(step, UPRIGHT_SLIDE, friction=50.0)
    states = [twin.step([0.9], "duty") for _ in range(6)][3:]
    assert [state.effort[0] for state in states] == pytest.approx([MASS * 9.81 + 50] * 3, rel=1e-4)


@pytest.mark.parametrize("step", STEPS)
def test_a_load_that_runs_away_is_neither_helped_nor_braked(step):
    twin = carriage(step, UPRIGHT_SLIDE)
    first, second = (twin.step([-500.0], "effort") for _ in range(2))
    assert second.effort[0] == 0
    assert second.velocity[0] - first.velocity[0] == pytest.approx(-0.981)
    braked = twin.step([500.0], "effort")
    assert braked.velocity[0] - second.velocity[0] == pytest.approx(0.1 * (500 / MASS - 9.81))


def test_an_enormous_effort_is_governed_too():
    twin = carriage(0.01, max_effort=1e8)
    assert twin.step([1e8], "effort").velocity[0] == pytest.approx(TOP_SPEED, rel=1e-3)


@pytest.mark.parametrize("name", ["bravo7", "raptor"])
@pytest.mark.parametrize("step", [0.005, 0.05])
def test_every_joint_of_an_arm_keeps_the_law_under_random_efforts(name, step):
    twin = Twin(name, Water(), dt=step, timestep=step, batch_size=8, contacts=False)
    robot = twin.robot
    rng = np.random.default_rng(0)
    twin.reset(robot.random_poses(8))
    for _ in range(10):
        asked = rng.uniform(-1, 1, twin.shape) * robot.max_effort
        for _ in range(4):
            state = twin.step(asked, "effort")
            headroom = 1 - np.sign(asked) * state.velocity / robot.max_speed
            share = np.clip(headroom / BAND, 0, 1)
            found = state.effort / asked
            assert ((found > -1e-6) & (found < share + 1e-3)).all()
            # The jaw is left out here, since it sinks into its stops.
            assert found[:, :6] == pytest.approx(share[:, :6], abs=1e-6)


@pytest.mark.parametrize("step", [0.005, 0.01, 0.05])
def test_a_jaw_that_closes_on_its_stop_keeps_its_top_speed_and_then_bears_its_effort(bravo, step):
    twin = Twin(bravo, dt=step, timestep=step, contacts=False)
    twin.reset([*bravo.home[:6], 0.001])
    asked = -0.9 * bravo.max_effort * np.eye(7)[6]
    states = [twin.step(asked, ["velocity"] * 6 + ["effort"]) for _ in range(round(1 / step))]
    assert min(state.velocity[6] for state in states) >= -bravo.max_speed[6]
    assert min(state.effort[6] for state in states) == states[-1].effort[6] == asked[6]


def test_a_batch_is_governed_bit_for_bit_as_single_twins_are(bravo):
    efforts = np.array([[1.0], [0.0], [-0.3]]) * bravo.max_effort
    batch = Twin(bravo, batch_size=3)
    together = [batch.step(efforts, "effort") for _ in range(4)][-1]
    for row, effort in enumerate(efforts):
        twin = Twin(bravo)
        alone = [twin.step(effort, "effort") for _ in range(4)][-1]
        assert np.array_equal(alone.velocity, together.velocity[row])
