import importlib.util
import itertools
import json

import numpy as np
import pytest

from fieldrig.assets import robot_folders
from fieldrig.twin import load_robot
from fieldrig.twin.equipment.brush.checks import brush_checks
from fieldrig.twin.equipment.brush.force import Brush
from fieldrig.twin.equipment.flex.checks import ring_down_checks
from fieldrig.twin.equipment.flex.force import FlexSpring
from fieldrig.twin.equipment.rope_gantry import rope_pull
from fieldrig.twin.equipment.rope_gantry.force_checks import rope_force_checks
from fieldrig.twin.equipment.rope_gantry.rope_pull import RopePull
from fieldrig.twin.physics import engine, hydrodynamics
from fieldrig.twin.physics.drives import Drives
from fieldrig.twin.physics.lines import Lines
from fieldrig.twin.physics.stiction import Stiction
from fieldrig.twin.validation.drives import drive_checks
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
    assert not failures([*water_checks(), *line_checks(), *drive_checks(), *brush_checks()])


def rope_checks():
    return rope_force_checks(load_robot("spoke"))


def flex_checks():
    boom = load_robot("amv4200h")
    return ring_down_checks(boom, boom.config.tables["flex"])


def in_table(name):
    return lambda model: model.table[name]


DRIVE_FIGURES = ["max_speed", "max_acceleration", "max_effort", "stiffness", "damping"]
DRIVE_FIGURES += ["position_gain", "deadband", "longest_lever"]
PLANTED = {
    **{
        f"line {n}": (Lines, in_table(n), line_checks)
        for n in ("mass", "stiffness", "drag", "diameter")
    },
    **{f"drive {name}": (Drives, in_table(name), drive_checks) for name in DRIVE_FIGURES},
    **{
        f"brush {name}": (Brush, in_table(name), brush_checks) for name in ("stiffness", "friction")
    },
    "sliding friction": (Stiction, lambda model: model.frictions[..., 0], drive_checks),
    "breakaway": (Stiction, lambda model: model.frictions[..., 1], drive_checks),
    "flex stiffness": (FlexSpring, in_table(1), flex_checks),
    "flex damping": (FlexSpring, in_table(2), flex_checks),
    "rope stiffness": (RopePull, lambda model: model.rope.ropes["stiffness"], rope_checks),
}


@pytest.mark.parametrize("planted", PLANTED)
def test_a_planted_error_in_a_force_model_is_caught(monkeypatch, planted):
    model, figures, checks = PLANTED[planted]
    honest = model.attach

    def wrong(self, *arguments):
        figures(self)[...] *= 1.1
        honest(self, *arguments)

    monkeypatch.setattr(model, "attach", wrong)
    assert any(not check.passed for check in checks())


def test_a_planted_error_in_a_ropes_drag_or_a_payload_is_caught(monkeypatch):
    monkeypatch.setattr(rope_pull, "DRAG_COEFFICIENT", 1.1 * rope_pull.DRAG_COEFFICIENT)
    assert "rope: bow with the clamp open" in failures(rope_checks())
    honest = engine.weigh_payload
    monkeypatch.setattr(engine, "weigh_payload", lambda b, s, mass, i: honest(b, s, 1.1 * mass, i))
    monkeypatch.setattr(hydrodynamics, "PAYLOAD_DRAG_COEFFICIENT", 1.1 * 0.47)
    assert len([name for name in failures(water_checks()) if name.startswith("payload")]) == 3


@pytest.mark.parametrize(
    ("field", "factor", "caught"),
    [
        ("volume", 1.1, "float: draught"),
        ("root_drag", 1.1**0.5, "swinging cylinder: drag torque"),
        ("linear_drag", 1.1, "block in a current"),
        ("added", 1.1, "disc: spinning up"),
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
    assert not next(check for check in water_checks() if check.name == caught).passed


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
    checks = robot_checks(load_robot(edited_copy("bravo7", tmp_path, file, old, new)))
    assert caught <= failures(itertools.takewhile(lambda c: c.name != "horizontal reach", checks))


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
    checks = [check for check in robot_checks(bravo) if "as recorded" in check.source.text]
    assert [check.passed for check in checks] == [True, True]
