"""The boom's sideways mode: its swing, its table, and what uses it."""

from pathlib import Path

import numpy as np
import pytest

from fieldrig.twin import InputError, Twin, load_robot
from fieldrig.twin.equipment.flex.bending import bending_of
from fieldrig.twin.equipment.sprayer.clearance import Clearance
from fieldrig.twin.equipment.sprayer.section import profile_section
from fieldrig.twin.equipment.sprayer.shaping import without_ringing
from fieldrig.twin.equipment.sprayer.table import nozzle_of
from fieldrig.twin.equipment.sprayer.wall import Wall
from fieldrig.twin.model.paths import JointPath
from support import edited_copy

STORED = Path(__file__).parents[3] / "fixtures" / "format-1" / "amv4200h"
FULL_LENGTH = np.array([0, 0, 15.0, 0, -1])


@pytest.fixture(scope="module")
def boom():
    return load_robot("amv4200h")


def swing_after_a_slew(robot):
    """Slew at top speed for 0.22 s, stop, and return the tip's y (m) every 20 ms from then."""
    twin = Twin(robot, dt=0.02)
    twin.reset(FULL_LENGTH)
    places = []
    for step in range(222):
        twin.step([0.17 * (step < 11), 0, 0, 0, 0], "velocity")
        places.append(twin.tool_pose()[1, 3])
    return np.array(places[22:])


def test_after_a_slew_the_tip_rings_as_an_oscillator_would(boom):
    places = swing_after_a_slew(boom)
    frequency = 7.2
    pole = frequency * (-0.022 + 1j)
    # The slew's acceleration steps by ±0.8 rad/s² at these times before the first sample.
    ramp = 0.17 / 0.8
    ages = 0.46 - np.array([0, ramp, 0.22, 0.22 + ramp])
    residual = abs(np.exp(pole * ages) @ [1, -1, -1, 1])
    wanted = boom.tool_pose(FULL_LENGTH)[0, 3] * 0.8 / frequency**2 * residual
    assert np.ptp(places[:44]) / 2 == pytest.approx(wanted, rel=0.1)
    spectrum = abs(np.fft.rfft(places - places.mean(), 8192))
    assert 2 * np.pi * spectrum.argmax() / (8192 * 0.02) == pytest.approx(frequency, rel=0.02)


def test_a_folder_without_the_key_stays_rigid_sideways():
    assert np.ptp(swing_after_a_slew(load_robot(STORED))[10:]) < 1e-5


def test_a_boom_that_is_reset_with_its_nozzle_to_one_side_stays_still(boom):
    q = np.array([0.3, 0.9, 15.0, 1.5, 0.5])
    twin = Twin(boom, dt=0.1)
    twin.reset(q)
    for _ in range(5):
        twin.step(q)
        assert twin.tool_pose()[:3, 3] == pytest.approx(boom.resting_tool(q), abs=5e-5)


@pytest.mark.parametrize("extension", [12.3, 15.0])
def test_shaping_stills_the_boom_after_a_quick_slew(boom, extension):
    times = np.arange(0, 6, 0.02)
    q = np.tile([0, 0.2, extension, 0, -1], (len(times), 1))
    q[:, 0] += 0.05 * np.clip(times - 1, 0, 0.3)

    def ringing(path):
        twin = Twin(boom, dt=0.02)
        twin.reset(q[0])
        return np.ptp([twin.step(row) and twin.tool_pose()[1, 3] for row in path.q][200:])

    path = JointPath(times, q)
    assert ringing(without_ringing(path, bending_of(boom))) < ringing(path) / 2


def test_a_sideways_bend_counts_towards_the_wall(boom):
    nozzle = nozzle_of(boom)
    wall = Wall(profile_section("T9.5", 9.0, 1.35, nozzle.road), 2.0, nozzle)
    q = np.array([[0.3, 0.05, 14.0, 0, -1]])
    clearance = Clearance(boom, nozzle.road)
    [straight], _ = clearance(wall, q, np.zeros(1))
    [bent], _ = clearance(wall, q, np.array([[0.0, 0.01]]))
    assert straight - bent == pytest.approx(0.01 * 14.5 * np.cos(0.3), rel=0.1)


@pytest.mark.parametrize(
    ("file", "old", "new", "said"),
    [
        ("robot.toml", 'joint = "sway"', 'joint = "missing"', "flex.sideways.joint must"),
        ("robot.toml", 'joint = "sway"', 'joint = "flex"', "flex.sideways.joint must"),
        ("robot.toml", 'joint = "sway"', 'joint = "slew"', "flex.sideways.joint must"),
        ("robot.toml", "[18.5, 15.8, ", "[15.8, ", "each of the 4 positions"),
        ("robot.toml", "[0.029, ", "[2.9, ", "damping_ratio"),
        ("robot.xml", '"sway" axis="0 0 1"', '"sway" axis="0 1 1"', "right angle"),
        ("robot.xml", '"slew" axis', '"slew" type="slide" axis', "slews the boom"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(tmp_path, file, old, new, said):
    folder = edited_copy("amv4200h", tmp_path, file, old, new)
    with pytest.raises(InputError, match=said):
        load_robot(folder)
