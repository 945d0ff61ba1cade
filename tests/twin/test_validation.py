import importlib.util
import json

import numpy as np
import pytest

from fieldrig.assets import robot_folders
from fieldrig.twin import load_robot
from fieldrig.twin.physics import hydrodynamics
from fieldrig.twin.physics.lines import Lines
from fieldrig.twin.validation.lines import line_checks
from fieldrig.twin.validation.maker_tables import RECORD, pinocchio_dynamics
from fieldrig.twin.validation.published import read_published
from fieldrig.twin.validation.suite import robot_checks
from fieldrig.twin.validation.water import water_checks
from support import edited_copy


def failures(checks):
    return {check.name for check in checks if not check.passed}


@pytest.mark.parametrize("name", robot_folders())
def test_a_shipped_robot_passes(name):
    assert not failures(robot_checks(load_robot(name)))


def test_the_force_models_pass():
    assert not failures([*water_checks(), *line_checks()])


@pytest.mark.parametrize("field", ["mass", "stiffness", "drag", "diameter"])
def test_a_planted_error_in_the_lines_is_caught(monkeypatch, field):
    honest = Lines.attach

    def wrong(self, *arguments):
        self.table[field] *= 1.1
        honest(self, *arguments)

    monkeypatch.setattr(Lines, "attach", wrong)
    assert failures(line_checks())


@pytest.mark.parametrize(
    ("field", "factor", "caught"),
    [
        ("volume", 1.1, "float: draught"),
        ("root_drag", 1.1**0.5, "swinging cylinder: drag torque"),
        ("added", 1.1, "sphere: first acceleration"),
        ("added", 1.1, "fixed cylinder: wave force"),
    ],
)
def test_a_planted_error_in_the_water_is_caught(monkeypatch, field, factor, caught):
    honest = hydrodynamics._record

    def wrong(hull):
        record = honest(hull)
        record[field] *= factor
        return record

    monkeypatch.setattr(hydrodynamics, "_record", wrong)
    assert caught in failures(water_checks())


@pytest.mark.parametrize(
    ("file", "old", "new", "caught"),
    [
        ("robot.xml", 'pos="0.2936 0 0"', 'pos="0.29361 0 0"', {"tool position"}),
        ("robot.xml", 'mass="1.98"', 'mass="2.05"', {"holding effort, dry", "mass matrix"}),
        (
            "robot.toml",
            "volume = 0.00194",
            "volume = 0.0021",
            {"holding effort, wet", "weight in seawater"},
        ),
    ],
)
def test_a_planted_error_in_the_folder_is_caught(tmp_path, file, old, new, caught):
    assert caught <= failures(
        robot_checks(load_robot(edited_copy("bravo7", tmp_path, file, old, new)))
    )


def test_the_recorded_answers_are_pinocchios(bravo):
    recorded = json.loads((bravo.folder / RECORD).read_text())
    live = pinocchio_dynamics(read_published(bravo).tables, len(recorded["q"]))
    for key in live.keys() - {"version"}:
        assert np.array(recorded[key]) == pytest.approx(np.array(live[key]), abs=1e-9)


def test_without_pinocchio_its_recorded_answers_are_used(bravo, monkeypatch):
    found = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util,
        "find_spec",
        lambda name, *rest: None if name == "pinocchio" else found(name, *rest),
    )
    checks = [check for check in robot_checks(bravo) if "as recorded" in check.source]
    assert [check.passed for check in checks] == [True, True]
