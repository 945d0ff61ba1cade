"""No command takes a twin that blows up for a success."""

import pytest
import tomlkit

from fieldrig.twin.validation import suite
from support import fieldrig

REACH = "fieldrig/Reach-v0"
ARM = """<mujoco><worldbody><body name="boom"><joint name="luff" axis="0 1 0" range="-60 60"/>
<geom type="capsule" fromto="0 0 0 1 0 0" size=".05"/></body></worldbody></mujoco>"""


@pytest.fixture(scope="module")
def unstable(tmp_path_factory):
    """A folder whose first drive asks for more than MuJoCo can integrate."""
    folder = tmp_path_factory.mktemp("unstable") / "robot"
    source = folder.with_name("arm.xml")
    source.write_text(ARM)
    assert fieldrig("import", source, "--out", folder).status == 0
    manifest = folder / "robot.toml"
    config = tomlkit.parse(manifest.read_text("utf-8"))
    config["joints"][0].update(max_effort=1e12, stiffness=1e12, damping=1e12)
    manifest.write_text(tomlkit.dumps(config), "utf-8")
    return folder


@pytest.fixture(autouse=True)
def away_from_the_checkout(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # MuJoCo logs a blow-up in the current folder


def test_run_prints_its_score_and_fails(unstable):
    result = fieldrig("run", REACH, "--robot", unstable, "--episodes", 2, "--json")
    assert result.status == 1
    assert result.json["endings"] == {"simulation diverged": 2}
    assert result.json["success_rate"] == 0
    assert "diverged in 2 of 2 episodes" in result.err


def test_evaluate_prints_its_scores_and_fails(unstable):
    result = fieldrig("evaluate", REACH, "--robot", unstable, "--episodes", 2, "--json")
    assert result.status == 1
    assert result.json["results"][0]["success_rate"] == 0
    assert "diverged in 2 of 2 episodes" in result.err


def test_validate_has_a_failed_check(unstable, monkeypatch):
    # The checks on test bodies are slow, and have nothing to do with this robot.
    monkeypatch.setattr(suite, "water_checks", tuple)
    monkeypatch.setattr(suite, "free_body_checks", tuple)
    monkeypatch.setattr(suite, "drive_checks", tuple)
    monkeypatch.setattr(suite, "IMPLIED_EQUIPMENT", {})
    result = fieldrig("validate", unstable, "--json")
    assert result.status == 1
    failed = [check["name"] for check in result.json["checks"] if not check["passed"]]
    assert "simulations that diverged" in failed


def test_the_contract_of_a_task_fails(unstable):
    result = fieldrig("contract", "task", REACH, "--robot", unstable)
    assert result.status == 1
    assert "diverged" in result.out + result.err


def test_training_saves_its_policy_and_fails(unstable, tmp_path):
    result = fieldrig("train", REACH, "--robot", unstable, "--steps", 1, "--batch", 2, "--out", "a")
    assert result.status == 1
    assert "episodes of training" in result.err
    assert (tmp_path / "a" / "checkpoint.pt").exists()
