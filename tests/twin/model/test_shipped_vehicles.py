"""The BlueROV2, the Alpha 5, and the two together, against the figures of their sources."""

import math
import re
import shlex

import numpy as np
import pytest

from fieldrig.assets import robot_folders
from fieldrig.twin import Twin, Water, load_robot
from support import fieldrig


def test_the_alpha_reaches_the_points_that_its_table_gives():
    arm = load_robot("alpha5")
    tools = arm.tool_pose([[0, 0, 0, 0, 0], [0, math.pi / 2, math.pi / 2, 0, 0]])[:, :3, 3]
    expected = np.array([[-80.0, 0, 80.9], [-185.3, 0, 266.2]])
    assert 1000 * tools == pytest.approx(expected, abs=0.06)
    from_axis = np.linalg.norm(arm.workspace()[:, :2], axis=1)
    assert 1000 * from_axis.max() == pytest.approx(352, abs=1)


def test_the_bluerov2_floats_freely_and_all_but_neutrally_in_fresh_water():
    twin = Twin("bluerov2", Water(998.0), dt=5.0)
    twin.step([])
    assert abs(twin.base_state().position).max() < 0.1
    twin.step([], thrust=(0, 0, -0.5, 0, 0, 0))
    assert twin.base_state().velocity[2] == pytest.approx(-0.55, rel=0.12)  # as the real one does


def test_the_mounted_robot_floats_level_until_its_tether_holds_it_back():
    twin = Twin("bluerov2_alpha5", Water(), dt=5.0)
    home = twin.robot.home
    twin.step(home)
    assert abs(twin.base_state().position).max() < 0.05
    assert abs(twin.base_state().quaternion[1:]).max() < 0.005
    twin.set_current((1.0, 0.0, 0.0))
    for _ in range(6):
        twin.step(home)
    assert twin.base_state().position[0] == pytest.approx(10.2, abs=0.3)
    assert twin.line_tensions()[0, 1] > 50


def test_the_mounted_robot_is_what_the_command_in_its_readme_makes(tmp_path):
    shipped = robot_folders()["bluerov2_alpha5"]
    readme = (shipped / "README.md").read_text("utf-8").replace("\\\n", "")
    command = re.search(r"^fieldrig (mount .*) --out", readme, re.MULTILINE)[1]
    assert fieldrig(*shlex.split(command), "--out", tmp_path).status == 0
    made = load_robot(tmp_path)
    kept = load_robot(shipped)
    assert made.model.body_mass == pytest.approx(kept.model.body_mass)
    assert made.model.body_pos == pytest.approx(kept.model.body_pos)
    assert (tmp_path / "robot.toml").read_text("utf-8") == (shipped / "robot.toml").read_text(
        "utf-8"
    )
