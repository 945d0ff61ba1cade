"""Masses that an import fills in, and figures that it doubts."""

import numpy as np
import pytest
import trimesh

from fieldrig.twin.cad.description import Description, JointSketch, LinkSketch, Part
from fieldrig.twin.cad.masses import fill_hulls, fill_masses, without_regions
from fieldrig.twin.cad.plausibility import unit_doubts
from fieldrig.twin.cad.tool import guess_tool
from fieldrig.twin.geometry.description import GREY
from fieldrig.twin.geometry.mesh_files import read_named_parts
from fieldrig.twin.geometry.primitives import primitive_part
from fieldrig.twin.geometry.solid import measure


def box(name, parent, mass, sides=(0.6, 0.06, 0.06), kind=None, limits=(-1.0, 1.0)):
    link = LinkSketch(name, parent, mass=mass)
    link.pose[0, 3] = 0.6 if parent else 0.0
    link.visuals = [primitive_part("box", tuple(np.divide(sides, 2)), np.eye(4), GREY)]
    if kind:
        link.joint = JointSketch(f"{name}_joint", kind, np.array([0.0, 1.0, 0.0]), limits)
    return link


def filled(*links):
    robot = Description("sample", "test", list(links))
    solids = {link.name: measure(link.surfaces) for link in links if link.surfaces}
    fill_masses(robot, solids, None)
    fill_hulls(robot, solids, None)
    return robot


def test_a_welded_marker_has_no_mass_and_displaces_nothing():
    view = box("view", "arm", None, (0.8, 0.8, 0.8))
    robot = filled(box("base", None, 8), box("arm", "base", 3, kind="hinge"), view)
    assert (view.mass, view.hull, robot.warnings) == (None, {}, [])


@pytest.mark.parametrize(("sides", "tip"), [((2, 2, 2), 0.6), ((0.6, 0.02, 0.02), 0.9)])
def test_the_tool_is_at_the_tip_of_a_drawn_probe_but_not_of_a_field_of_view(sides, tip):
    drawn = box("drawn", "arm", None, sides)
    arm = box("arm", "base", 3, kind="hinge")
    arm.visuals[0].mesh.apply_translation((0.3, 0, 0))
    robot = filled(box("base", None, 8), arm, drawn)
    solids = {link.name: measure(link.surfaces) for link in robot.links}
    link, pose = guess_tool(without_regions(robot, solids))
    assert link == "arm"
    assert pose[:3, 3] == pytest.approx((tip, 0, 0), abs=1e-9)


def test_a_field_of_view_does_not_hide_a_mass_in_grams():
    view = box("view", "arm", None, (5, 5, 5))
    (warning,) = filled(box("base", None, 8), box("arm", "base", 3000, kind="hinge"), view).warnings
    assert "grams" in warning


def test_a_shape_gets_mass_if_it_is_all_that_a_joint_moves():
    frame = box("frame", "base", None, kind="hinge")
    frame.visuals = []
    robot = filled(box("base", None, 8), frame, box("arm", "frame", None))
    assert robot.link("arm").mass == pytest.approx(8)


def test_a_moving_frame_s_token_mass_is_small_beside_what_it_carries():
    frame = box("frame", "base", 0.0, kind="hinge")
    frame.visuals = []
    filled(box("base", None, 5000, (1, 1, 1)), frame, box("arm", "frame", 3, kind="hinge"))
    assert 0 < frame.mass < 3e-3 / 2


def test_estimates_follow_the_axes_of_the_figures_that_are_given():
    mast = box("mast", None, 8, (0.1, 0.1, 2))
    mast.hull = {"quat": (1.0, 0.0, 0.0, 0.0), "added_mass": np.ones(3)}
    drag = filled(mast).links[0].hull["quadratic_drag"]
    assert drag / drag[2] == pytest.approx((20, 20, 1), rel=0.05)


@pytest.mark.parametrize(("mass", "cause"), [(0.01, "placeholder"), (3000, "grams")])
def test_a_mass_that_does_not_suit_its_shape_is_named(mass, cause):
    (warning,) = filled(box("base", None, 8), box("arm", "base", mass, kind="hinge")).warnings
    assert "'arm'" in warning
    assert cause in warning


def test_an_oversized_inertia_is_kept_and_named():
    base = box("base", None, 8)
    base.inertia = 5e4 * np.eye(3)
    (warning,) = filled(base).warnings
    assert "kg·mm²" in warning
    assert base.inertia[0, 0] == 5e4


@pytest.mark.parametrize(
    ("kind", "limits", "cause"),
    [
        ("hinge", (-42.5, 67.5), "degrees"),
        ("hinge", tuple(np.radians((-1.57, 1.57))), "likely radians"),
        ("hinge", tuple(np.radians((-0.6, 2.2))), "likely radians"),
        ("hinge", (-0.03, 0.03), None),
        ("hinge", tuple(np.radians((-5, 5))), None),
        ("slide", (0, 250), "millimetres"),
        ("hinge", (-12.566, 12.566), None),
        ("slide", (0, 6), None),
    ],
)
def test_limits_in_the_wrong_unit_are_named(kind, limits, cause):
    links = [box("base", None, 8), box("arm", "base", 3, kind=kind, limits=limits)]
    doubts = unit_doubts(Description("sample", "test", links), "{}")
    assert [cause in doubt and "'arm_joint'" in doubt for doubt in doubts] == [True] * bool(cause)


def test_one_mesh_in_millimetres_is_named():
    claw = box("claw", "base", 0.1, kind="hinge")
    claw.visuals = [Part(trimesh.creation.box((40, 20, 20)))]
    (doubt,) = unit_doubts(Description("sample", "test", [box("base", None, 8), claw]), "{}")
    assert "'claw'" in doubt
    assert "0.001 (millimetres)" in doubt


def test_an_unnamed_body_takes_the_name_of_its_product(tmp_path):
    scene = trimesh.Scene()
    for index, product in enumerate(("POST", "JIB")):
        scene.graph.update(product, matrix=np.eye(4))
        body = trimesh.creation.box((1, 1, 1 + index))
        scene.add_geometry(body, f"=>[0:1:1:{index}]", "SOLID", parent_node_name=product)
    scene.export(tmp_path / "davit.glb")
    parts = read_named_parts(tmp_path / "davit.glb")
    assert {name: part.mesh.extents[2] for name, (part,) in parts.items()} == {"POST": 1, "JIB": 2}
