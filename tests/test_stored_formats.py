"""Files that a release wrote open whole in every later one. Never change these fixtures.

The recording's is in `bridge/test_recording.py`.
"""

import json
import tomllib

import gymnasium as gym
import numpy as np
import pytest

from fieldrig.policies import load_policy
from fieldrig.twin import Twin, Water, Workcell, load_robot
from support import ROOT

STORED = ROOT / "tests/fixtures/format-1"
THEN = json.loads((STORED / "answers.json").read_text("utf-8"))


def holds(read, written):
    """Return whether all that a file says is in what was read from it."""
    if isinstance(written, dict):
        if not isinstance(read, dict):
            return False
        return all(holds(read[key], value) for key, value in written.items())
    if isinstance(written, list):
        return all(holds(*pair) for pair in zip(read, written, strict=True))
    return written == (read["signal"] if isinstance(read, dict) else read)  # a signal's short form


@pytest.mark.parametrize("name", THEN["robots"])
def test_a_robot_folder(name):
    robot, then = load_robot(STORED / name), THEN["robots"][name]
    assert holds(
        robot.config.model_dump(), tomllib.loads((STORED / name / "robot.toml").read_text("utf-8"))
    )
    assert robot.tool_pose(robot.home)[:3, 3] == pytest.approx(then["tool"], abs=1e-6)
    efforts = Twin(robot, Water(current=(0.5, 0, 0))).holding_effort(robot.home)
    # Release 0.1 hung its lines without the current, which changes their pull by half a per cent.
    share = 6e-3 if robot.config.lines else 1e-3
    assert efforts == pytest.approx(then["efforts"], rel=share, abs=1e-3)


def test_a_scene():
    cell = Workcell(STORED / "crane", STORED / "scene.toml")
    gaps = [cell.clearance([slew, 0.2, 0.0]) for slew in THEN["slews"]]
    assert [list(gap.pair) for gap in gaps] == THEN["pairs"]
    assert [gap.distance for gap in gaps] == pytest.approx(THEN["gaps"], abs=1e-3)


def test_a_policy_acts_as_it_did_on_the_observation_that_it_was_trained_with():
    env = gym.make("fieldrig/Bravo7Reach-v0")
    observation, _ = env.reset(seed=0)
    action = load_policy(STORED / "policy.npz", env).predict(observation)[0]
    assert observation == pytest.approx(np.array(THEN["observation"]), abs=1e-4)
    assert action == pytest.approx(np.array(THEN["action"]), abs=1e-4)
