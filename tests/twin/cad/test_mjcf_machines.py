"""Machines with loops, tendons and springs: imported from MJCF, exported, and imported again."""

import functools
from unittest import mock

import mujoco
import numpy as np
import pytest

from fieldrig.twin import load_robot
from mjcf_cases import MACHINES, holding_forces, settled
from support import fieldrig

EXPORTED = ["ref", "tendon cylinder", "polynomial", "spring and gravcomp"]


@pytest.fixture(scope="module")
def imported(tmp_path_factory):
    @functools.cache
    def robot(name):
        folder = tmp_path_factory.mktemp("machine")
        (folder / "r.xml").write_text(MACHINES[name])
        # The trial that chooses the time step is slow, and nothing here depends on it.
        with mock.patch("fieldrig.twin.cad.build.accurate_timestep", return_value=0.002):
            assert (
                fieldrig("import", folder / "r.xml", "--out", folder / "robot", "--dry").status == 0
            )
        return load_robot(folder / "robot")

    return robot


def holding_effort(robot, q):
    return robot.inverse_dynamics(q, 0 * q, 0 * q)


@pytest.mark.parametrize("name", MACHINES)
def test_the_twin_moves_and_weighs_as_mujoco_finds_on_the_source(name, imported):
    robot = imported(name)
    model = mujoco.MjModel.from_xml_string(MACHINES[name])
    assert len(robot.joint_names) == model.nu
    is_on_a_joint = model.actuator_trntype == mujoco.mjtTrn.mjTRN_JOINT
    drawn = np.where(is_on_a_joint, 0.0, model.actuator_length0)
    for q in (robot.home + robot.random_poses(3)) / 2:
        data = settled(model, drawn + q, model.qpos0)
        assert robot.tool_pose(q)[:3, 3] == pytest.approx(data.site("tool").xpos, abs=1e-6)
        assert holding_effort(robot, q) == pytest.approx(
            holding_forces(model, data), rel=1e-3, abs=1e-3
        )


@pytest.mark.parametrize("kind", ["urdf", "mjcf"])
@pytest.mark.parametrize("name", EXPORTED)
def test_an_export_imports_as_the_same_robot(name, kind, imported, tmp_path):
    first = imported(name)
    export = fieldrig("export", first.folder, "--format", kind, "--out", tmp_path, "--json").json
    report = fieldrig("import", export["file"], "--out", tmp_path / "again", "--json").json
    second = load_robot(tmp_path / "again")
    assert report["warnings"] == []
    assert second.config.joints == first.config.joints
    for key in ("lower", "upper", "home", "mass"):
        assert getattr(second, key) == pytest.approx(getattr(first, key), abs=1e-7)
    q = first.random_poses(5)
    assert second.tool_pose(q) == pytest.approx(first.tool_pose(q), abs=1e-7)
    assert holding_effort(second, q) == pytest.approx(holding_effort(first, q), abs=1e-4)


@pytest.mark.parametrize("name", EXPORTED[:2])
def test_plain_mujoco_moves_an_export_as_the_twin_does(name, imported, tmp_path):
    robot = imported(name)
    assert fieldrig("export", robot.folder, "--format", "mjcf", "--out", tmp_path, "--json").json
    model = mujoco.MjModel.from_xml_path(str(tmp_path / "robot.xml"))
    data = mujoco.MjData(model)
    mujoco.mj_resetDataKeyframe(model, data, 0)
    data.ctrl += 0.1
    mujoco.mj_step(model, data, round(3 / model.opt.timestep))
    assert data.site("tool").xpos == pytest.approx(robot.tool_pose(data.ctrl)[:3, 3], abs=0.02)


def test_a_urdf_closes_its_loops_at_zero_without_what_it_carries(imported, tmp_path):
    robot = imported("ref")
    export = fieldrig("export", robot.folder, "--format", "urdf", "--out", tmp_path, "--json").json
    lost = " ".join(export["not_carried"])
    assert "Closed loops" in lost
    assert "stroke by 0.8" in lost
    path = tmp_path / "robot.urdf"
    path.write_text(path.read_text().split("<fieldrig>")[0] + "</robot>")
    assert fieldrig("import", path, "--out", tmp_path / "again", "--json").json
    plain = load_robot(tmp_path / "again")
    assert plain.tool_pose([0.5, 0.3]) == pytest.approx(robot.tool_pose([0.5, 1.1]), abs=1e-7)
