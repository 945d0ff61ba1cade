"""Mounting arms on vehicles, judged by the twin, by plain MuJoCo and by closed forms."""

import math
import shutil
import tomllib

import mujoco
import numpy as np
import pytest
import tomlkit
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import linkages
from fieldrig.assets import robot_folders
from fieldrig.twin import FieldrigWarning, Twin, Water, load_robot
from fieldrig.twin.cad.mounting.folder import mount_arm
from fieldrig.twin.cad.mounting.statics import Lift
from fieldrig.twin.cad.mounting.trim import trim_blocks
from support import ROOT, edited_copy, fieldrig

CARRIER = ROOT / "examples" / "carrier"
PORCH = "1.3,-0.5,-0.615"
BOW = (0.26, -0.11, -0.108)


def mount(arm, vehicle, at, out, *flags):
    return fieldrig("mount", arm, "--on", vehicle, "--at", at, "--out", out, *flags)


def tilt(twin):
    up = Rotation.from_quat(twin.base_state().quaternion, scalar_first=True).apply([0, 0, 1])
    return math.degrees(math.acos(min(up[2], 1.0)))


def folder_of(robot, folder):
    """Write a robot that a test has built in memory."""
    folder.mkdir()
    (folder / "robot.xml").write_text(robot.spec.to_xml())
    tables = robot.config.model_dump(mode="json", exclude_unset=True)
    (folder / "robot.toml").write_text(tomlkit.dumps(tables))
    return folder


def test_the_carrier_has_the_figures_worked_out_from_its_sources():
    robot = load_robot(CARRIER)
    assert np.linalg.matrix_rank(robot.mixer.allocation) == 6
    forces = np.diag(robot.mixer.wrench(np.eye(6)))[:3]
    assert forces == pytest.approx([5530, 5300, 7710], rel=0.002)
    twin = Twin(robot, Water(1028.0), dt=10.0)
    twin.step([], thrust=(0, 0, 1, 0, 0, 0))
    assert twin.base_state().velocity[2] == pytest.approx(1.87, rel=0.03)


def test_an_untrimmed_raptor_sinks_the_carrier(tmp_path):
    result = mount("raptor", CARRIER, PORCH, tmp_path, "--json")
    found = result.json
    assert result.status == 1
    assert not found["can_carry"]
    assert ["sinks" in problem for problem in found["problems"]] == [True]
    assert found["vehicle_buoyancy"] == pytest.approx(264, abs=1)
    assert found["arm_weight"] == pytest.approx(432, abs=2)
    assert found["net_buoyancy"] == pytest.approx(-168, abs=2)
    assert found["righting_moment"] == pytest.approx(5561, rel=0.05)
    assert found["tilt"] == pytest.approx(9, abs=1.5)  # 9° is for all its weight at 2 m
    twin = Twin(tmp_path, Water(1028.0), dt=10.0, timestep=0.02, contacts=False)
    twin.reset(found["worst_pose"])
    twin.step(found["worst_pose"])
    assert twin.base_state().position[2] < -0.5


def test_a_trimmed_vehicle_stays_where_it_is_until_the_arm_tilts_it_as_reported(tmp_path):
    result = mount("raptor", CARRIER, PORCH, tmp_path, "--trim", "--density", 1000, "--json")
    assert result.status == 0
    twin = Twin(tmp_path, Water(1000.0), dt=5.0)
    twin.step(twin.robot.home)
    assert abs(twin.base_state().position).max() < 0.003
    assert tilt(twin) < 0.05
    for _ in range(6):
        twin.step(result.json["worst_pose"])
    assert tilt(twin) == pytest.approx(result.json["tilt"], rel=0.05)


@pytest.mark.parametrize(
    ("flags", "reasons"), [((), ["sinks", "righting", "thrusters"]), (("--trim",), ["trim takes"])]
)
def test_a_small_vehicle_cannot_carry_a_large_arm(tmp_path, flags, reasons):
    result = mount("bravo7", "bluerov2", "0.3,0,-0.1", tmp_path, "--json", *flags)
    assert result.status == 1
    assert result.json["arm_moment"] == pytest.approx(25, abs=3)
    for reason in reasons:
        assert reason in " ".join(result.json["problems"])
    assert "hits the vehicle" in result.err
    robot = load_robot(tmp_path)
    data = mujoco.MjData(robot.model)
    mujoco.mj_resetDataKeyframe(robot.model, data, 0)
    mujoco.mj_forward(robot.model, data)
    assert data.ncon == 0


@given(
    st.floats(-500, 500),
    st.tuples(st.floats(-200, 200), st.floats(-200, 200)),
    st.floats(990, 1100),
)
def test_trim_cancels_any_load_from_the_deck(force, moment, density):
    extent = np.array([[-0.4, -0.5, -0.2], [0.8, 0.3, 0.3]])
    left = np.array([force, *moment])
    for block in trim_blocks(Lift(force, np.array([*moment, 0.0])), extent, density):
        left += 9.81 * (density * block.size.prod() - block.mass) * np.array([1, *block.centre[:2]])
        assert (extent[0, :2] < block.centre[:2]).all()
        assert (block.centre[:2] < extent[1, :2]).all()
    assert left == pytest.approx(0, abs=1e-4)


def hinged_to_the_world():
    return linkages.four_bar((0.6, 0.2, 0.5, 0.4))


@pytest.mark.filterwarnings("ignore::fieldrig.twin.FieldrigWarning")
@pytest.mark.parametrize("make", [linkages.crane, hinged_to_the_world])
def test_a_turned_arm_with_loops_moves_as_it_did_alone(tmp_path, make):
    arm = load_robot(folder_of(make(), tmp_path / "arm"))
    at = (0.3, 0.2, 2.0)
    rpy = (0.3, -0.2, 2.0)
    robot = mount_arm(arm.folder, CARRIER, at, tmp_path / "out", rpy=rpy).robot
    q = arm.random_poses(8)
    expected = Rotation.from_euler("xyz", rpy).apply(arm.tool_pose(q)[:, :3, 3]) + at
    assert robot.tool_pose(q)[:, :3, 3] == pytest.approx(expected, abs=1e-7)
    assert robot.mass == pytest.approx(arm.mass + 1862.87)


def test_a_second_arm_gets_names_and_a_link_of_its_own(tmp_path):
    mounted = mount_arm("alpha5", "bluerov2_alpha5", (0.26, 0.11, -0.108), tmp_path)
    robot = mounted.robot
    first = load_robot("alpha5").joint_names
    second = tuple(f"alpha5_{name}" for name in first)
    assert robot.joint_names == second + first
    assert mounted.renamed["links"]["hand"] == "alpha5_hand"
    links = robot.config.wire.links
    assert {name: tuple(link.joints) for name, link in links.items()} == {
        "vehicle": (),
        "arm": first,
        "arm_2": second,
    }
    assert robot.tool_pose(robot.home)[1, 3] == pytest.approx(0.11)
    on_hands = [hull.link for hull in robot.config.hulls if hull.link.endswith("hand")]
    assert on_hands == ["alpha5_hand", "hand"]


def test_an_arm_without_a_wire_is_said_to_cost_the_vehicle_its_own(tmp_path):
    arm = shutil.copytree(robot_folders()["alpha5"], tmp_path / "arm")
    tables = tomllib.loads((arm / "robot.toml").read_text("utf-8"))
    del tables["wire"]
    (arm / "robot.toml").write_text(tomlkit.dumps(tables), "utf-8")
    with pytest.warns(FieldrigWarning, match=r"alpha5 has no \[wire\]"):
        assert mount_arm(arm, "bluerov2", BOW, tmp_path / "out").robot.config.wire is None


def test_a_vehicle_that_starts_deep_and_turned_gets_its_tether_from_the_surface(tmp_path):
    turned = 'qpos="3 4 -5 0.70710678 0 0 0.70710678"'
    vehicle = edited_copy("bluerov2", tmp_path, "robot.xml", 'qpos="0 0 0 1 0 0 0"', turned)
    robot = mount_arm("alpha5", vehicle, BOW, tmp_path / "out", trim=True, tether=30.0).robot
    twin = Twin(robot, Water(), dt=2.0)
    twin.step(robot.home)
    points = twin.line_points()[0]
    assert points[0] == pytest.approx((3, 4 - math.sqrt(18**2 - 5**2), 0))
    assert points[-1] == pytest.approx((3, 4 - 0.2285, -4.97), abs=0.01)
    assert tilt(twin) < 0.3


@pytest.mark.parametrize(
    ("arm", "vehicle", "at", "flags", "message"),
    [
        ("alpha5", "bravo7", "0,0,0", (), "bravo7 is no vehicle"),
        ("bluerov2", "bluerov2", "0,0,0", (), "bluerov2 is no arm"),
        ("alpha5", "bluerov2", "250,-110,5", (), "in metres"),
        ("alpha5", "bluerov2", "0,nan,0", (), "--at must be 3 finite"),
        ("alpha5", "bluerov2", "0,0,0", ("--tether", "-3"), "A tether must be from"),
        ("alpha5", "bluerov2", "0,0,0", ("--tether", "nan"), "A tether must be from"),
        ("alpha5", "bluerov2", "0,0,0", ("--tether", 5, "--anchor", "9,0,0"), "only 5 m long"),
        ("alpha5", "bluerov2", "0,0,0", ("--anchor", "9,0,0"), "needs a tether"),
        ("alpha5", "bluerov2", "0,0,0", ("--density", 1.025), "density must be from"),
        ("alpha5", "bluerov2_alpha5", "0,0,0", ("--tether", 5), "has a tether already"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(tmp_path, arm, vehicle, at, flags, message):
    result = mount(arm, vehicle, at, tmp_path / "out", *flags)
    assert result.status == 2
    assert message in result.err
    assert list(tmp_path.iterdir()) == []


def test_no_robot_is_overwritten_unasked(tmp_path):
    vehicle = edited_copy("bluerov2", tmp_path)
    assert "--force" in mount("alpha5", "bluerov2", "0.3,0,0", vehicle).err
    assert "would be lost" in mount("alpha5", vehicle, "0.3,0,0", vehicle, "--force").err
    assert load_robot(vehicle).name == "bluerov2"
