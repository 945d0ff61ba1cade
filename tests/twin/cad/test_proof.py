"""An import compares its twin with the source, holds it at home, and says what failed."""

import numpy as np
import pytest

from fieldrig.twin.cad import build, importer
from fieldrig.twin.cad.importer import ImportOptions, import_robot
from support import fieldrig

CRANE = """<mujoco><compiler angle="radian"/><worldbody>
<body name="foot"><geom type="box" size=".2 .2 .1" mass="200"/>
  <body name="boom" pos="0 0 1.2"><joint name="luff" axis="0 -1 0" range="-.6 1" {luff}/>
    <geom type="capsule" fromto="0 0 0 2 0 0" size=".05" mass="60"/><site name="tool" pos="2 0 0"/>
  </body>
  <body name="barrel" pos=".1 0 .6" xyaxes=".8 0 .6 0 1 0"><joint name="pin" axis="0 1 0"/>
    <geom type="capsule" fromto="0 0 0 .55 0 0" size=".03" mass="6"/>
    <body name="rod" pos=".5 0 0"><joint name="stroke" type="slide" axis="1 0 0" range="-.1 .2"/>
      <geom type="capsule" fromto="0 0 0 .42 0 0" size=".015" mass="2"/></body>
  </body>
</body></worldbody>
<equality><connect name="eye" body1="rod" body2="boom" anchor=".5 0 0"/></equality>
<actuator><motor joint="stroke" ctrlrange="-{force} {force}"/></actuator></mujoco>"""

ARM = """<robot name="arm"><link name="base"/>
<link name="boom"><inertial><origin xyz="0.5 0 0"/><mass value="3"/>
  <inertia ixx="0.01" iyy="0.2" izz="0.2" ixy="0" ixz="0" iyz="0"/></inertial>
  <visual><origin xyz="0.5 0 0"/><geometry><box size="1 0.04 0.04"/></geometry></visual></link>
<joint name="luff" type="revolute"><parent link="base"/><child link="boom"/>
  <origin xyz="0 0 1"/><axis xyz="0 1 0"/><limit lower="-1" upper="1" effort="90" velocity="1"/>
</joint></robot>"""


@pytest.fixture(autouse=True)
def without_the_timestep_trial(monkeypatch):
    """It takes half of an import's time, and changes no pose or effort."""
    monkeypatch.setattr(build, "accurate_timestep", lambda robot: 0.002)


def crane(folder, force=20_000, luff=""):
    path = folder / "crane.xml"
    path.write_text(CRANE.format(force=force, luff=luff))
    return path


def arm(folder):
    path = folder / "arm.urdf"
    path.write_text(ARM)
    return path


def imported(source, **options):
    return import_robot(source, source.parent / "robot", ImportOptions(dry=True, **options))


def spoil(monkeypatch, change):
    """Plant a defect between the reading of a file and the writing of its twin."""

    def build_spoilt(sketch, *arguments, **more):
        change(sketch)
        return build.build_folder(sketch, *arguments, **more)

    monkeypatch.setattr(importer, "build_folder", build_spoilt)


def test_a_sound_import_gives_its_figures(tmp_path):
    source = crane(tmp_path, luff='stiffness="300" springref="0.5"')
    report = fieldrig("import", source, "--out", tmp_path / "a", "--dry", "--json").json
    proof = report["proof"]
    assert proof["passed"]
    assert proof["source"]["reader"] == "MuJoCo"
    assert proof["source"]["position_error_m"] < 1e-6
    assert proof["source"]["effort_error"] < 1e-3
    assert [hold["medium"] for hold in proof["holds"]] == ["air"]
    assert report["warnings"] == []


def test_a_loop_that_was_lost_is_reported_in_words_and_in_json(tmp_path, monkeypatch):
    spoil(monkeypatch, lambda sketch: sketch.closures.clear())
    source = crane(tmp_path)
    report = fieldrig("import", source, "--out", tmp_path / "a", "--dry", "--json").json
    said = " ".join(report["warnings"])
    assert not report["proof"]["passed"]
    assert "in the pose of 'boom'" in said
    assert "holding effort of 'stroke'" in said
    assert "does not hold its home pose in air" in said
    words = fieldrig("import", source, "--out", tmp_path / "b", "--dry").out
    assert "DIFFERS from the source" in words
    assert "FAILS to stand" in words


def shift_link(sketch):
    sketch.link("boom").pose[0, 3] += 5e-6


def add_mass(sketch):
    sketch.link("boom").mass *= 1.01


def shift_centre(sketch):
    sketch.link("boom").centre_of_mass[0] += 0.002


def reverse_axis(sketch):
    sketch.link("boom").joint.axis *= -1


def tilt_gravity(sketch):
    sketch.gravity = np.array([9.81, 0.0, 0.0])


def weld(sketch):
    sketch.link("boom").joint = None


@pytest.mark.parametrize("by_mujoco", [True, False])
@pytest.mark.parametrize(
    ("defect", "words"),
    [
        (shift_link, "pose of 'boom': by up to 5e-06 m"),
        (add_mass, "3.03 kg, against 3 kg in the source, and differs in 'boom'"),
        (shift_centre, "holding effort of 'luff'"),
        (reverse_axis, "pose of 'boom'"),
        (tilt_gravity, "holding effort of 'luff'"),
        (weld, "'luff' moves in the source, but not in the twin"),
    ],
)
def test_each_kind_of_difference_is_named(tmp_path, monkeypatch, by_mujoco, defect, words):
    spoil(monkeypatch, defect)
    if not by_mujoco:
        monkeypatch.setattr(importer, "urdf_witness", lambda root, sketch: None)
    report = imported(arm(tmp_path))
    assert (report.proof.source.reader == "MuJoCo") == by_mujoco
    assert words in " ".join(report.warnings)


@pytest.mark.parametrize("options", [{"mass": 7.0}, {"floating": True}])
def test_what_the_user_chose_is_no_difference(tmp_path, options):
    assert imported(arm(tmp_path), **options).proof.passed


def test_a_drive_that_is_too_weak_lets_the_boom_fall(tmp_path):
    proof = imported(crane(tmp_path, force=300)).proof
    assert proof.source.findings == []
    assert proof.holds[0].drift_m > 0.1
    assert not proof.passed


def test_a_twin_that_diverges_is_reported(tmp_path, monkeypatch):
    def overdrive(sketch):
        sketch.link("boom").joint.drive |= {"max_effort": 1e12, "stiffness": 1e15, "damping": 1e12}

    spoil(monkeypatch, overdrive)
    report = imported(arm(tmp_path))
    assert report.proof.holds[0].diverged
    assert any("diverges in air" in warning for warning in report.warnings)
