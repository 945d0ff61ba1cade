"""`validate` judges each force of any robot, fails when one is wrong, and says what it left out."""

import mujoco
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fieldrig.twin import Robot, load_robot
from fieldrig.twin.model.config import RobotConfig
from fieldrig.twin.model.variants import variant
from fieldrig.twin.physics import engine, hydrodynamics
from fieldrig.twin.physics.drives import Drives
from fieldrig.twin.physics.lines import Lines
from fieldrig.twin.physics.stiction import Stiction
from fieldrig.twin.validation import suite
from fieldrig.twin.validation.check import Basis, Check, closed_form, given_figure
from fieldrig.twin.validation.coasting import coasting_checks
from fieldrig.twin.validation.inventory import coverage
from fieldrig.twin.validation.model import model_checks
from fieldrig.twin.validation.own_drives import own_drive_checks
from fieldrig.twin.validation.own_forces import own_force_checks
from fieldrig.twin.validation.own_lines import catenary_tensions, own_line_checks
from fieldrig.twin.validation.published import read_published
from fieldrig.twin.validation.ratings import rating_checks
from fieldrig.twin.validation.weight import weight_checks
from support import fieldrig

XML = """<mujoco><worldbody><body name="post" pos="-6 1 3"><site name="post"/></body>
<body name="hull" pos="0 0 -1"><freejoint/><site name="stern" pos="-.3 0 .1"/>
  <inertial pos=".01 0 -.03" mass="30" diaginertia="1 1.6 2" quat="1 .1 .2 0"/>
  <body name="arm" pos=".3 0 0"><joint name="luff" axis="0 1 0" pos=".02 0 0" range="-60 60"/>
    <geom type="capsule" fromto="0 0 0 .4 0 0" size=".04"/>
    <body name="fin" pos=".4 0 0" euler="20 0 10"><site name="tool" pos=".2 0 0"/>
      <joint name="flap" axis="0 0 1" stiffness="3" springref="9" damping=".05" frictionloss=".01"/>
      <geom type="capsule" fromto="0 0 0 .2 0 0" size=".03"/></body></body></body></worldbody>
<tendon><spatial stiffness="20" damping="1" springlength=".8">
  <site site="stern"/><site site="tool"/></spatial>
  <fixed stiffness="2"><joint joint="luff" coef="1"/><joint joint="flap" coef="-.5"/></fixed>
</tendon></mujoco>"""
LUFF = {"name": "luff", "max_speed": 1, "max_acceleration": 5, "max_effort": 50, "stiffness": 2000}
LUFF |= {"damping": 50, "rotor_inertia": 1.0, "friction": 1, "viscous_friction": 2, "breakaway": 3}
HULL = {"link": "hull", "volume": 0.03, "size": (0.6, 0.4, 0.25), "centre": (0.02, 0, 0.03)}
HULL |= {"added_mass": (8, 15, 25), "added_inertia": (0.3, 0.5, 0.4), "munk_scale": 0.8}
HULL |= {"linear_drag": (4, 6, 5), "quadratic_drag": (30, 60, 90), "drag_law": "fossen"}
HULL |= {"linear_spin_drag": (0.5, 0.5, 0.5), "quadratic_spin_drag": (1, 2, 1)}
ARM = {"link": "arm", "volume": 0.002, "size": (0.4, 0.08, 0.08), "centre": (0.2, 0, 0)}
ARM |= {"shape": "cylinder", "quadratic_drag": (1, 18, 18), "added_mass": (0, 2, 2)}
TETHER = {"name": "tether", "start": "post", "end": "stern", "length": 8, "diameter": 0.01}
TETHER |= {"density": 2000, "axial_stiffness": 1e5, "segments": 24}


@pytest.fixture(scope="module")
def vehicle():
    figures = {"joints": [LUFF], "hulls": [HULL, ARM], "lines": [TETHER]}
    config = RobotConfig.model_validate({"format": 1, "name": "vehicle", **figures})
    return Robot(mujoco.MjSpec.from_string(XML), config)


def failures(checks):
    return {check.name for check in checks if not check.passed}


def first_failure(checks):
    return next(check.name for check in checks if not check.passed)


def test_every_force_of_a_tethered_vehicle_with_a_sprung_arm_is_judged(vehicle):
    checks = [*own_force_checks(vehicle), *coasting_checks(vehicle), *own_line_checks(vehicle)]
    checks += own_drive_checks(vehicle)
    assert failures(checks) == set()
    unjudged = {"end stops", "contacts", "lines' inertia, damping and seabed"}
    assert coverage(vehicle, checks).unjudged.keys() == unjudged


def test_a_spring_between_sites_does_not_stop_the_checks_of_the_model(vehicle):
    assert failures(model_checks(variant(vehicle, lambda spec: None, lines=()))) == set()


def scale_in_hulls(monkeypatch, field):
    honest = hydrodynamics._record

    def wrong(hull):
        record = honest(hull)
        record[field] *= 1.1
        return record

    monkeypatch.setattr(hydrodynamics, "_record", wrong)


@pytest.mark.parametrize(
    ("field", "caught"),
    [
        ("volume", "own buoyancy"),
        ("size", "own buoyancy at the surface"),
        ("root_drag", "own drag"),
        ("added", "own added mass"),
    ],
)
def test_an_error_in_the_water_fails_the_check_of_that_force(vehicle, monkeypatch, field, caught):
    scale_in_hulls(monkeypatch, field)
    assert first_failure(own_force_checks(vehicle)) == caught


@pytest.mark.parametrize("field", ["centre", "added"])
def test_an_error_in_the_water_shows_in_coasting_or_righting(vehicle, monkeypatch, field):
    scale_in_hulls(monkeypatch, field)
    assert first_failure(coasting_checks(vehicle))


@pytest.mark.parametrize(
    ("figure", "caught"),
    [
        ("armature", "own inertia"),
        ("stiffness", "own springs"),
        ("damping", "own viscous friction"),
        ("frictionloss", "own dry friction"),
    ],
)
def test_an_error_in_the_joints_fails_the_check_of_that_force(vehicle, monkeypatch, figure, caught):
    honest = engine._physical_spec

    def wrong(*arguments):
        spec = honest(*arguments)
        for joint in spec.joints:
            setattr(joint, figure, 1.1 * getattr(joint, figure))
        return spec

    monkeypatch.setattr(engine, "_physical_spec", wrong)
    assert first_failure(own_force_checks(vehicle)) == caught


@pytest.mark.parametrize(
    ("model", "figures", "checks", "caught"),
    [
        (Lines, lambda lines: lines.table["mass"], own_line_checks, "tether: pull at home"),
        (Lines, lambda lines: lines.table["drag"], own_line_checks, "tether: drag across it"),
        (Stiction, lambda law: law.frictions[..., 1], own_force_checks, "own friction at rest"),
        (Drives, lambda d: d.table["damping"], own_drive_checks, "own drives, holding"),
        (Drives, lambda d: d.table["max_effort"], own_drive_checks, "own drives, giving way"),
        (Drives, lambda d: d.table["max_speed"], own_drive_checks, "own drives, speeding up"),
    ],
)
def test_an_error_in_a_force_model_is_caught(vehicle, monkeypatch, model, figures, checks, caught):
    honest = model.attach

    def wrong(self, batch):
        figures(self)[...] *= 1.1
        honest(self, batch)

    monkeypatch.setattr(model, "attach", wrong)
    assert first_failure(checks(vehicle)) == caught


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.floats(1, 50), st.floats(-0.9, 0.4), st.floats(0.5, 1.5))
def test_the_judges_catenary_is_the_hyperbolic_cosine(parameter, start, end):
    chord = parameter * np.array([end - start, 0, np.cosh(end) - np.cosh(start)])
    length = parameter * (np.sinh(end) - np.sinh(start))
    tensions = catenary_tensions(chord, length, 2.0, 1e12)
    assert tensions[[0, -1]] == pytest.approx(2 * parameter * np.cosh([start, end]), rel=3e-3)


def test_a_force_that_is_too_small_to_see_is_not_counted_as_judged(vehicle):
    faint = [hull.model_copy(update={"volume": 1e-12}) for hull in vehicle.config.hulls]
    robot = variant(vehicle, lambda spec: None, hulls=tuple(faint))
    assert "10 %" in coverage(robot, list(own_force_checks(robot))).unjudged["buoyancy"]


@pytest.mark.parametrize(("source", "is_judged"), [(closed_form, True), (given_figure, False)])
def test_only_evidence_judges_a_force_model(source, is_judged):
    boom = load_robot("amv4200h")
    check = Check("a check", boom.name, source("a source"), 0, 0, 0, "", forces=["flex"])
    assert ("flex" in coverage(boom, [check]).judged) == is_judged


def test_figures_that_the_twin_was_given_are_no_evidence(bravo, vehicle):
    lifts = [c for c in rating_checks(bravo, read_published(bravo)) if " kg" in c.name]
    weights = list(weight_checks(variant(vehicle, lambda spec: None, lines=()), None))
    assert [check.source.basis for check in lifts + weights] == [Basis.FOLDER] * 3
    assert failures(lifts + weights) == set()


def test_the_command_counts_evidence_apart_and_names_what_it_left_out(monkeypatch, tmp_path):
    def checks(robots):
        yield Check("a", "bravo7", closed_form("a law"), 0, 0, 0, "", forces=["drag"])
        yield Check("b", "bravo7", given_figure("a figure"), 0, 1, 0, "", forces=["weight"])

    monkeypatch.setattr(suite, "run_checks", checks)
    result = fieldrig("validate", "bravo7", "--json", "--report", tmp_path / "page.html").json
    assert result["evidence"] == {"passed": 1, "total": 1}
    assert result["consistency"] == {"passed": 0, "total": 1}
    assert [check["against"] for check in result["checks"]] == ["theory", "folder"]
    assert result["forces"]["bravo7"]["judged"] == ["drag"]
    assert "weight" in result["forces"]["bravo7"]["unjudged"]
    for text in (fieldrig("validate", "bravo7").out, (tmp_path / "page.html").read_text("utf-8")):
        assert "1 of 1 against independent judges, and 0 of 1 of self-consistency" in text
        assert "Not judged" in text
        assert "end stops, contacts" in text
