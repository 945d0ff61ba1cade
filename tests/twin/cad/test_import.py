import re
from xml.sax.saxutils import quoteattr

import mujoco
import numpy as np
import pytest
import trimesh
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import descriptions as robots
from descriptions import LENGTHS, arm_urdf, mesh_writer
from fieldrig.twin import Twin, Water, load_robot
from fieldrig.twin.cad import timestep
from fieldrig.twin.geometry import mesh_files
from fieldrig.twin.validation.suite import robot_checks
from support import ROOT, fieldrig


@pytest.fixture
def bring(tmp_path):
    """Import a text, and return the result. The robot's folder is `tmp_path / "out"`."""

    def run(text, *arguments, name="robot.urdf", encoding="utf-8"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text, encoding)
        return fieldrig("import", tmp_path / name, "--out", tmp_path / "out", "--json", *arguments)

    return run


def refusal(result, tmp_path):
    assert (result.status, result.out) == (2, "")
    assert not (tmp_path / "out").exists()
    assert not list(tmp_path.glob(".fieldrig*"))
    return result.err


@pytest.fixture(autouse=True)
def few_trial_runs(monkeypatch):
    monkeypatch.setattr(timestep, "RUNS", 2)


def said(result):
    return "\n".join(result.json["guesses"] + result.json["warnings"])


@pytest.mark.parametrize(
    "name",
    ["HOBBY_ARM", "INDUSTRIAL_ARM", "NO_INERTIA", "IMPOSSIBLE_INERTIA", "GANTRY", "MJCF_ARM"],
)
def test_an_imported_robot_reaches_dry_and_wet_and_validates(bring, tmp_path, name):
    assert bring(getattr(robots, name), name="robot.xml").status == 0
    for medium in ((), ("--dry",)):
        run = fieldrig(
            "run", "Reach", "--robot", tmp_path / "out", "--episodes", 4, "--json", *medium
        )
        assert run.json["success_rate"] == 1
    assert [c.name for c in robot_checks(load_robot(tmp_path / "out")) if not c.passed] == []


def test_missing_inertias_and_limits_are_listed_and_marked(bring, tmp_path):
    text = said(bring(robots.NO_INERTIA))
    assert "Inertia of every link with a shape" in text
    assert re.search(r"Effort limit, unknown or given as zero: joint1 .* joint4", text)
    robot = load_robot(tmp_path / "out")
    assert robot.mass == pytest.approx(2000 * np.pi * 0.035**2 * 0.8 * sum(LENGTHS), rel=0.01)
    assert "link2: centre_of_mass, collision, inertia, mass" in robot.config.geometry.estimate
    assert all("max_effort" in joint.estimate for joint in robot.config.joints)
    assert robot.max_effort.max() < 100
    assert robot.tool_pose(robot.home)[:3, 3] == pytest.approx(
        (0, 0, sum(LENGTHS) - 0.02), abs=1e-3
    )


def test_impossible_inertias_are_all_named_and_replaced_but_the_masses_kept(bring):
    result = bring(robots.IMPOSSIBLE_INERTIA)
    assert "every link with a shape is impossible" in said(result)
    assert result.json["mass_kg"] == 10


def test_figures_that_no_joint_could_work_with_are_kept_and_named(bring):
    stuck = arm_urdf(LENGTHS, mass=5, effort=1).replace(
        "</joint>", '<dynamics friction="1"/></joint>', 1
    )
    text = said(bring(stuck))
    assert "'joint1' could not move against a friction of 1" in text
    assert "'joint2' has an effort limit of 1, but in air" in text


def test_equal_limits_lock_a_joint_and_frames_need_no_mass(bring, tmp_path):
    result = bring(robots.GANTRY)
    assert result.json["joints"] == ["x", "y"]
    assert "'tilt' is locked at 0.5" in said(result)
    tool = load_robot(tmp_path / "out").tool_pose([1.0, 0.2])[:3, 3]
    assert tool == pytest.approx((1.0, 0.2 + 0.5 * np.sin(0.5), -0.5 * np.cos(0.5)))


@pytest.mark.parametrize("suffix", ["stl", "obj", "dae", "ply", "glb"])
def test_every_mesh_format_gives_its_size_and_colour(bring, tmp_path, suffix):
    report = bring(arm_urdf(LENGTHS[:3], mesh=mesh_writer(tmp_path, suffix))).json
    assert report["size_m"] == pytest.approx((0.04, 0.05, 0.6), abs=1e-5)
    red = load_robot(tmp_path / "out").model.geom_rgba[0, :3] * 255
    assert (red == pytest.approx((200, 30, 30), abs=1)) == (suffix != "stl")


def test_a_collada_files_unit_and_up_axis_are_honoured(bring, tmp_path):
    text = arm_urdf(LENGTHS[:3], mesh=mesh_writer(tmp_path, "dae", 100))
    for path in tmp_path.glob("*.dae"):
        lying = trimesh.load(path, force="mesh").apply_transform(
            trimesh.transformations.rotation_matrix(-np.pi / 2, (1, 0, 0))
        )
        asset = '<unit meter="0.01" name="cm"/><up_axis>Y_UP'
        path.write_text(re.sub("<up_axis>._UP", asset, lying.export(file_type="dae").decode()))
    assert bring(text).json["size_m"] == pytest.approx((0.04, 0.05, 0.6), abs=1e-5)


def test_an_up_axis_that_contradicts_the_joints_is_ignored_aloud(bring, tmp_path):
    text = arm_urdf(LENGTHS, mesh=mesh_writer(tmp_path, "dae"))
    for path in tmp_path.glob("*.dae"):
        path.write_text(path.read_text().replace("Z_UP", "Y_UP"))
    result = bring(text)
    assert "up axis of the .dae meshes is ignored" in said(result)
    assert result.json["size_m"][:2] == pytest.approx((0.04, 0.05))


def test_millimetre_meshes_are_noticed_and_can_be_scaled(bring, tmp_path):
    text = arm_urdf(LENGTHS[:3], mesh=mesh_writer(tmp_path, "stl", 1000))
    assert (
        "factor is 0.001 (millimetres): give --mesh-scale 0.001" in bring(text).json["warnings"][0]
    )
    mended = bring(text, "--mesh-scale", "0.001", "--force").json
    stated = bring(text.replace('.stl"', '.stl" scale=".001 .001 .001"'), "--force").json
    assert mended == stated
    assert (mended["warnings"], mended["size_m"][2]) == ([], pytest.approx(0.6))


@pytest.mark.parametrize(
    "reference",
    [
        "package://bars/meshes/{}",
        "file://ROOT/bars/meshes/{}",
        "../meshes/{}",
        "C:\\work\\meshes\\{}",
        "package://renamed/meshes/{}",
    ],
)
def test_meshes_are_found_without_ros(bring, tmp_path, reference):
    writer = mesh_writer(
        tmp_path / "bars/meshes", "stl", reference=reference.replace("ROOT", str(tmp_path))
    )
    assert bring(arm_urdf(LENGTHS[:2], mesh=writer), name="bars/urdf/arm.urdf").json["size_m"][
        0
    ] == pytest.approx(0.04)


def test_a_package_elsewhere_is_found_by_its_manifest_or_the_miss_lists_the_places(bring, tmp_path):
    package = tmp_path / "shelf/a/b/checkout-2"
    text = arm_urdf(LENGTHS[:2], mesh=mesh_writer(package, "stl", reference="package://bars/{}"))
    (package / "package.xml").write_text("<package><name>bars</name></package>")
    message = refusal(bring(text, name="here/arm.urdf"), tmp_path)
    assert f"'bars' is in none of {tmp_path / 'here'}, {tmp_path}" in message
    assert bring(text, "--package-path", tmp_path / "shelf", name="here/arm.urdf").status == 0


@pytest.fixture
def parts_package(tmp_path):
    (tmp_path / "pincer_parts").mkdir()
    (tmp_path / "pincer_parts/finger.xacro").write_text(robots.FINGER_XACRO, "utf-16")
    (tmp_path / "pincer_parts/figures.yaml").write_text("offset: 0.04\n")


def test_xacro_takes_arguments_yaml_and_packages_and_mimics_move_together(
    bring, tmp_path, parts_package
):
    report = bring(robots.GRIPPER_XACRO, "--arg", "length:=0.08", name="hand.xacro").json
    assert (report["joints"], report["size_m"][2]) == (["left"], pytest.approx(0.1))
    twin = Twin(tmp_path / "out", dt=2.0)
    twin.step([0.6])
    assert twin.engine.batch.qpos[0] == pytest.approx((0.6, -0.6), abs=2e-3)


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        (robots.FINGER_XACRO, (), "Give --arg side=VALUE --arg x=VALUE"),
        (robots.GRIPPER_XACRO, ("--arg", "lenght=1"), "Did you mean 'length'"),
        (robots.GRIPPER_XACRO, ("--arg", "length"), "NAME=VALUE"),
        (robots.GRIPPER_XACRO.replace('default="0.05"', ""), (), "--arg NAME=VALUE"),
        (
            robots.GRIPPER_XACRO.replace("find pincer_parts)/finger", "find lost)/finger"),
            (),
            "--package-path",
        ),
        (robots.GRIPPER_XACRO.replace("'offset'", "'ofset'"), (), "ofset"),
        (
            '<robot xmlns:xacro="x"><xacro:macro name="a"><xacro:a/></xacro:macro>'
            "<xacro:a/></robot>",
            (),
            "without end",
        ),
    ],
)
def test_bad_xacro_is_explained(bring, tmp_path, parts_package, text, arguments, message):
    assert message in refusal(bring(text, *arguments, name="hand.xacro"), tmp_path)


def test_a_vehicle_takes_uuv_simulators_figures_and_floats_free(bring, tmp_path):
    report = bring(robots.VEHICLE, "--floating").json
    robot = load_robot(tmp_path / "out")
    hull = robot.config.hulls[0]
    assert (hull.volume, hull.centre, hull.added_mass) == (0.05, (0, 0, 0.02), (4, 45, 46))
    assert (hull.quadratic_drag, hull.linear_spin_drag) == ((5, 150, 160), (1, 5, 5))
    assert "volume" not in hull.estimate
    twin = Twin(robot, Water(), dt=10.0)
    twin.step([0.0, 0.0]), twin.step([0.0, 0.0])
    rise = max(np.roots([160, 10, 9.81 * report["weight_in_water_kg"]]))
    assert twin.engine.batch.qvel[0, 2] == pytest.approx(rise, rel=0.03)
    assert fieldrig("validate", tmp_path / "out").status == 0


def test_known_weights_in_air_and_water_are_met(bring):
    report = bring(robots.NO_INERTIA, "--mass", 12, "--weight-in-water", 5).json
    assert (report["mass_kg"], report["weight_in_water_kg"]) == pytest.approx((12, 5), abs=1e-4)
    assert "heavier in air" in bring(robots.NO_INERTIA, "--weight-in-water", 99, "--force").err


def test_mjcf_keeps_its_kinematics_and_limits_and_loses_its_scene(bring, tmp_path):
    result = bring(robots.MJCF_ARM, name="arm.xml")
    assert "left out: ball" in said(result)
    robot = load_robot(tmp_path / "out")
    assert robot.max_effort[:2] == pytest.approx((30, 60))
    model = mujoco.MjModel.from_xml_string(robots.MJCF_ARM.replace('"1 .001 .001"', '"1 1 1"'))
    data = mujoco.MjData(model)
    for q in robot.random_poses(5):
        data.qpos[7:] = q
        mujoco.mj_kinematics(model, data)
        assert robot.tool_pose(q)[:3, 3] == pytest.approx(data.site("tcp").xpos, abs=1e-8)


def test_mjcf_may_use_meshes_that_mujoco_cannot_read(bring, tmp_path):
    mesh_writer(tmp_path / "assets", "ply")(0, 1.0)
    text = """<mujoco><compiler meshdir="assets"/><asset><mesh file="bar0.ply"/></asset>
        <worldbody><body><joint/><geom type="mesh" mesh="bar0"/></body></worldbody></mujoco>"""
    assert bring(text, name="bar.xml").json["mass_kg"] == pytest.approx(1.6)


def test_all_problems_come_in_one_message_with_their_lines(bring, tmp_path):
    (tmp_path / "torn.stl").write_bytes(b"\x01" * 90)
    text = """<robot name="wreck">
        <link name="a"><visual><geometry><mesh filename="gone.stl"/></geometry></visual></link>
        <link name="b"><visual><geometry><mesh filename="torn.stl"/></geometry></visual></link>
        <link name="b"/><link name="c"/><link name="d"/>
        <joint name="cd" type="fixed"><parent link="c"/><child link="d"/>
          <origin xyz="1,5 0 0"/></joint>
        <joint name="dc" type="fixed"><parent link="d"/><child link="c"/></joint>
        <joint name="ab" type="spiral"><parent link="a"/><child link="b"/></joint>
        <joint name="ax" type="fixed"><parent link="a"/><child link="x"/></joint></robot>"""
    message = refusal(bring(text), tmp_path)
    for problem in (
        "line 2: link 'a': cannot find gone.stl; looked for",
        f"line 3: link 'b': {tmp_path / 'torn.stl'}",
        "line 4: link 'b' is defined more than once",
        "line 6: joint 'cd': <origin xyz='1,5 0 0'> must be 3 finite numbers, with a decimal point",
        "is in a loop: 'c' <- 'd' <- 'c'",
        "line 8: joint 'ab': unknown type 'spiral'",
        "line 9: joint 'ax': its child 'x' is no link",
    ):
        assert problem in message


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<robot>\n<link name='a'></robot>", "line 2, column 18: malformed XML: mismatched tag"),
        ("", "malformed XML"),
        ("<html/>", "begins with <html>"),
        ("<sdf/>", "holds no <model>"),
        ("<robot/>", "no <link>"),
        ("<mujoco/>", "no <body>"),
        ("<a>" * 300, "limit of 256"),
        ("<!DOCTYPE r [<!ENTITY a 'aaaa'>]><robot/>", "entity declarations"),
        (arm_urdf([0.1] * 202), "limit of 200 links"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_no_robot_is_refused(bring, tmp_path, text, message):
    assert message in refusal(bring(text), tmp_path)


def test_too_many_triangles_are_refused(bring, tmp_path, monkeypatch):
    monkeypatch.setattr(mesh_files, "MAX_TRIANGLES", 10)
    assert "holds 12 triangles" in refusal(
        bring(arm_urdf(LENGTHS[:1], mesh=mesh_writer(tmp_path, "stl"))), tmp_path
    )


@settings(max_examples=20, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.integers(0, 10**4),
    st.sampled_from(["", "0", "-1", "nan", "1e30", "x", "1 2", "world", "link0"]),
)
def test_any_wrong_attribute_gives_a_robot_or_a_message(bring, at, value):
    text = arm_urdf(LENGTHS[:3], mass=1, effort=9, speed=1)
    spans = [match.span(1) for match in re.finditer('="([^"]*)"', text)]
    start, end = spans[at % len(spans)]
    result = bring(text[:start] + value + text[end:], "--force")
    assert result.status == 0 or result.err.startswith("Error: ")


def test_awkward_names_survive_and_cannot_steer_a_write(bring, tmp_path):
    names = ["../../../escaped", "/bras épaule <&> \"--\" 'x'", "C:\\b[old]"]
    text = arm_urdf(LENGTHS[:3], mesh=mesh_writer(tmp_path, "stl"))
    for index, name in enumerate(names):
        text = text.replace(f'"link{index}"', quoteattr(name)).replace(
            f'"joint{index}"', quoteattr(name)
        )
    before = set(tmp_path.parent.rglob("*escaped*"))
    assert bring(text).json["joints"] == names[1:]
    assert {path.parent for path in set(tmp_path.parent.rglob("*escaped*")) - before} == {
        tmp_path / "out/meshes"
    }
    assert load_robot(tmp_path / "out").link_pose([0, 0], names[2])[2, 3] == pytest.approx(0.3)
    for kind in ("urdf", "mjcf"):
        assert (
            fieldrig("export", tmp_path / "out", "--format", kind, "--out", tmp_path / kind).status
            == 0
        )


@pytest.mark.parametrize(
    ("declared", "encoding"),
    [("utf-8", "utf-8-sig"), ("utf-8", "utf-16"), ("ISO-8859-1", "latin-1")],
)
def test_other_encodings_read_the_same(bring, declared, encoding):
    text = f'\n<?xml version="1.0" encoding="{declared}"?>' + arm_urdf(LENGTHS[:2], name="kräftig")
    assert bring(text, encoding=encoding).json["name"] == "kräftig"


def test_a_folder_is_replaced_only_when_asked_and_an_update_keeps_edits(bring, tmp_path):
    bring(robots.NO_INERTIA)
    manifest = tmp_path / "out/robot.toml"
    manifest.write_text(
        manifest.read_text().replace("max_speed = 1.0", "max_speed = 0.3  # measured", 1)
    )
    (tmp_path / "out/notes.txt").write_text("mine")
    assert "--force" in bring(robots.HOBBY_ARM).err
    assert bring("<robot>", "--force").status == 2
    assert bring(robots.NO_INERTIA, "--update", "--mass", 3).json["mass_kg"] == pytest.approx(3)
    assert "0.3  # measured" in manifest.read_text()
    bring(robots.HOBBY_ARM, "--force")
    assert "measured" not in manifest.read_text()
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        "meshes",
        "notes.txt",
        "robot.toml",
        "robot.xml",
    ]
    assert (
        "no robot's folder"
        in fieldrig("import", tmp_path / "robot.urdf", "--out", tmp_path, "--force").err
    )


def test_a_concave_link_is_decomposed_so_that_its_cavity_is_free(bring, tmp_path):
    trimesh.creation.annulus(0.2, 0.25, 0.3).export(tmp_path / "ring.stl")
    text = arm_urdf((0.02, 0.02, 0.05)).replace(
        '<cylinder radius="0.005" length="0.016"/>', '<mesh filename="ring.stl"/>', 1
    )
    assert "touch by design" not in said(bring(text))
    assert load_robot(tmp_path / "out").model.body("link0").geomnum[0] > 5


CRANE = ROOT / "examples/crane"


def test_cad_without_joints_lists_its_parts_and_writes_a_template_that_imports(tmp_path):
    report = fieldrig("import", CRANE / "crane.step", "--out", tmp_path / "a", "--json").json
    assert sorted(report["parts"]) == ["boom", "column", "jib", "pedestal"]
    assert report["size_m"] == pytest.approx((1.16, 0.3, 0.64), abs=2e-3)
    again = fieldrig(
        "import",
        CRANE / "crane.step",
        "--joints",
        report["template"],
        "--out",
        tmp_path / "b",
        "--json",
    )
    assert again.json["mass_kg"] == pytest.approx(report["mass_kg"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('["boom"]', '["bom"]', "Did you mean 'boom'"),
        ('["boom"]', '["*"]', "is in both"),
        ('parent = "column"', 'parent = "jib"', "in a loop"),
        ("range = [-10, 70]", "range = [70, -10]", "lower limit above"),
        (", range = [-10, 70]", "", "give a range"),
        ('units = "mm"', "", "units: missing"),
    ],
)
def test_a_bad_joints_file_is_explained(tmp_path, old, new, message):
    text = (CRANE / "joints.toml").read_text()
    assert old in text
    (tmp_path / "j.toml").write_text(text.replace(old, new))
    result = fieldrig(
        "import", CRANE / "crane.step", "--joints", tmp_path / "j.toml", "--out", tmp_path / "out"
    )
    assert message in refusal(result, tmp_path)


def test_the_cranes_tool_is_at_the_tip_of_its_last_link(tmp_path):
    fieldrig("import", CRANE / "crane.step", "--joints", CRANE / "joints.toml", "--out", tmp_path)
    tool = load_robot(tmp_path).tool_pose([0, 0, np.pi / 2])[:3, 3]
    assert tool == pytest.approx((0.58, 0, 0.17), abs=1e-3)


def test_old_xacro_is_read_or_refused_but_loses_no_link(bring, tmp_path):
    old = """<!-- <robot> --><robot><property name="n" value="a"/><gazebo><sensor:camera/></gazebo>
        <macro name="m"><link name="${n}"/></macro><xacro:m/></robot>"""
    assert "write <xacro:m>" in refusal(
        bring(old.replace("xacro:m", "m"), name="old.xacro"), tmp_path
    )
    assert bring(old, name="old.xacro").status == 0


def test_odd_stl_files_are_read_or_explained(bring, tmp_path):
    text = arm_urdf(LENGTHS[:2], mesh=mesh_writer(tmp_path, "stl"))
    padded = (tmp_path / "bar1.stl").read_bytes() + b"\r\n"
    (tmp_path / "bar0.stl").write_bytes(bytes(84))
    (tmp_path / "bar1.stl").write_text("version https://git-lfs.github.com/spec/v1")
    assert "git lfs pull" in refusal(bring(text), tmp_path)
    (tmp_path / "bar1.stl").write_bytes(padded)
    assert bring(text).json["size_m"][:2] == pytest.approx((0.04, 0.05))


def test_a_damaged_step_file_is_refused(tmp_path):
    (tmp_path / "cut.step").write_bytes((CRANE / "crane.step").read_bytes()[:3000])
    assert "cut.step" in refusal(
        fieldrig("import", tmp_path / "cut.step", "--out", tmp_path / "out"), tmp_path
    )
