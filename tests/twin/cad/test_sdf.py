"""The SDF reader. Expected figures come from closed forms, or from MuJoCo on equivalent MJCF."""

import math

import mujoco
import numpy as np
import pytest
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from fieldrig.twin import load_robot
from fieldrig.twin.cad import timestep
from fieldrig.twin.cad.readers.packages import Packages
from fieldrig.twin.cad.readers.sdf import read_sdf
from fieldrig.twin.cad.readers.xml_files import parse_xml
from fieldrig.twin.cad.tool import guess_tool
from fieldrig.twin.geometry.extrusion import extruded
from fieldrig.twin.support.errors import InputError
from support import fieldrig

INERTIA = "<inertia><ixx>0.02</ixx><iyy>0.02</iyy><izz>0.02</izz></inertia>"
BOX = "<geometry><box><size>0.1 0.1 0.1</size></box></geometry>"


def link(name, pose="0 0 0 0 0 0", more="", centre="0 0 0", attributes=""):
    return (
        f'<link name="{name}"><pose {attributes}>{pose}</pose><inertial><mass>2</mass>{INERTIA}'
        f'<pose>{centre} 0 0 0</pose></inertial><collision name="c">{BOX}</collision>{more}</link>'
    )


def joint(name, kind, parent, child, axis="", more="", xyz="0 1 0"):
    return (
        f'<joint name="{name}" type="{kind}"><parent>{parent}</parent><child>{child}</child>'
        f"<axis><xyz>{xyz}</xyz>{axis}</axis>{more}</joint>"
    )


def model(*parts, name="m", attributes=""):
    return f'<model name="{name}" {attributes}>{"".join(parts)}</model>'


def sdf(body, version="1.11"):
    return f'<sdf version="{version}">{body}</sdf>'


BASE = link("base") + joint("bolts", "fixed", "world", "base")
ARM = BASE + link("arm", "0 0 1 0 0 0", centre="0.5 0 0")


@pytest.fixture
def read(tmp_path):
    def run(body, version="1.11", wanted=None):
        path = tmp_path / "robot.sdf"
        root = parse_xml(sdf(body, version), path)
        return read_sdf(root, path, Packages(path, [tmp_path]), 1.0, wanted)

    return run


@pytest.fixture
def bring(tmp_path, monkeypatch):
    monkeypatch.setattr(timestep, "RUNS", 1)

    def run(body):
        (tmp_path / "model.sdf").write_text(sdf(body))
        result = fieldrig("import", tmp_path / "model.sdf", "--out", tmp_path / "out", "--json")
        assert result.json["warnings"] == []
        return load_robot(tmp_path / "out")

    return run


def store(folder, body):
    folder.mkdir(parents=True)
    (folder / "part.sdf").write_text(sdf(body))
    (folder / "model.config").write_text('<model><sdf version="1.11">part.sdf</sdf></model>')


def moving(robot):
    return {item.joint.name: item.joint for item in robot.links if item.joint}


def body_pose(robot, name, **positions):
    data = mujoco.MjData(robot.model)
    data.qpos = robot.qpos([positions[joint_name] for joint_name in robot.joint_names])
    mujoco.mj_kinematics(robot.model, data)
    return data.body(name).xpos, data.body(name).xmat.reshape(3, 3)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.lists(st.floats(-3, 3), min_size=6, max_size=6))
def test_every_spelling_of_a_pose_gives_the_same_frame(tmp_path_factory, values):
    position, angles = np.reshape(values, (2, 3))
    quaternion = np.zeros(4)
    mujoco.mju_euler2Quat(quaternion, angles, "XYZ")
    spellings = {
        "": angles,
        'degrees="true"': np.degrees(angles),
        'rotation_format="quat_xyzw"': np.roll(quaternion, -1),
    }
    path = tmp_path_factory.getbasetemp() / "robot.sdf"
    for attributes, rotation in spellings.items():
        text = " ".join(map(str, [*position, *rotation]))
        root = parse_xml(sdf(model(link("a", text, attributes=attributes))), path)
        pose = read_sdf(root, path, Packages(path), 1.0).links[0].pose
        expected = Rotation.from_quat(quaternion, scalar_first=True).as_matrix()
        np.testing.assert_allclose(pose[:3], np.c_[expected, position], atol=1e-9)


@pytest.mark.parametrize(
    ("version", "axis", "expected"),
    [
        ("1.4", "<xyz>1 0 0</xyz>", (0, -1, 0)),
        ("1.5", "<xyz>1 0 0</xyz>", (1, 0, 0)),
        ("1.6", "<xyz>1 0 0</xyz><use_parent_model_frame>1</use_parent_model_frame>", (0, -1, 0)),
        ("1.7", '<xyz expressed_in="__model__">2 0 0</xyz>', (0, -1, 0)),
    ],
)
def test_an_axis_is_in_the_frame_that_its_version_says(read, version, axis, expected):
    turned = link("arm", f"0 0 1 0 0 {math.pi / 2}")
    hinge = f'<joint name="arm" type="revolute"><parent>base</parent><child>arm</child><axis>{axis}'
    robot = read(model(BASE, turned, hinge, "</axis></joint>"), version)
    np.testing.assert_allclose(moving(robot)["arm"].axis, expected, atol=1e-12)


def test_a_reversed_joint_away_from_the_link_s_origin_keeps_its_sign_and_its_frames(bring):
    limit = "<limit><lower>-0.2</lower><upper>1</upper></limit>"
    hinge = joint("pin", "revolute", "arm", "base", limit, "<pose>-0.3 0 1 0 0 0</pose>")
    robot = bring(model(ARM, hinge))
    position, _ = body_pose(robot, "arm", pin=0.5)
    np.testing.assert_allclose(position, (0.3 * (math.cos(0.5) - 1), 0, 1 + 0.3 * math.sin(0.5)))
    assert (robot.lower, robot.upper) == pytest.approx((-0.2, 1))


def test_a_universal_joint_turns_about_its_first_axis_and_then_its_second(bring):
    second = "<axis2><xyz>0 0 1</xyz></axis2>"
    robot = bring(model(ARM, joint("u", "universal", "base", "arm", more=second)))
    _, rotation = body_pose(robot, "arm", u=0.4, u_axis2=0.7)
    np.testing.assert_allclose(
        rotation, Rotation.from_euler("YZ", (0.4, 0.7)).as_matrix(), atol=1e-9
    )


@pytest.mark.parametrize(
    ("pitch", "lead"),
    [
        ("<screw_thread_pitch>0.01</screw_thread_pitch>", 0.01 / math.tau),
        ("<thread_pitch>500</thread_pitch>", -1 / 500),
    ],
)
def test_a_screw_advances_by_its_pitch(read, pitch, lead):
    robot = read(model(ARM, joint("s", "screw", "base", "arm", more=pitch)))
    assert moving(robot)["s_advance"].mimic.ratio == pytest.approx(lead)


def test_a_gearbox_and_a_mimic_tie_joints_together(read):
    mimic = '<mimic joint="a"><multiplier>2</multiplier><offset>1</offset>'
    gears = "<axis2><xyz>0 1 0</xyz></axis2><gearbox_ratio>5</gearbox_ratio>"
    gears += "<gearbox_reference_body>base</gearbox_reference_body>"
    parts = [
        ARM + link("wheel") + link("flag"),
        joint("a", "revolute", "base", "arm"),
        joint("b", "revolute", "base", "wheel", xyz="0 -1 0"),
        joint("c", "revolute", "base", "flag", mimic + "<reference>0.2</reference></mimic>"),
        joint("g", "gearbox", "arm", "wheel", more=gears),
    ]
    robot = read(model(*parts))
    assert robot.couplings[0].weights == {"a": (5,), "b": (-1,)}
    assert moving(robot)["c"].mimic.offset == pytest.approx(0.6)


@pytest.mark.parametrize("pin", ["", "<limit><lower>-2</lower><upper>2</upper></limit>"])
def test_a_parallelogram_has_one_freedom_and_its_closed_form_torque(bring, pin):
    crank = "<limit><lower>-0.8</lower><upper>0.8</upper><effort>200</effort></limit>"
    driver = '<plugin filename="gz-sim-joint-position-controller-system" '
    driver += 'name="gz::sim::systems::JointPositionController"><joint_name>a</joint_name></plugin>'
    parts = [
        ARM + link("rod", "0 0 1.4 0 0 0", centre="0.5 0 0") + link("tip", "1 0 1 0 0 0"),
        joint("b", "revolute", "base", "rod", pin),
        joint("c", "revolute", "arm", "tip", pin),
        joint("d", "revolute", "rod", "tip", pin, "<pose>0 0 0.4 0 0 0</pose>"),
        joint("a", "revolute", "base", "arm", crank),
    ]
    robot = bring(model(*parts, driver))
    assert list(robot.joint_names) == ["a"]
    assert robot.mass == pytest.approx(8, rel=1e-3)
    position, rotation = body_pose(robot, "tip", a=0.5)
    np.testing.assert_allclose(position, (math.cos(0.5), 0, 1 - math.sin(0.5)), atol=1e-6)
    np.testing.assert_allclose(rotation, np.eye(3), atol=1e-6)
    torque = -9.81 * 2 * (0.5 + 0.5 + 1) * math.cos(0.5)
    assert robot.inverse_dynamics([0.5], [0], [0]) == pytest.approx([torque], rel=1e-3)


def test_ros2_control_says_which_joint_is_driven(read):
    control = '<ros2_control><joint name="j"><command_interface name="position"/></joint>'
    robot = read(model(ARM, joint("j", "revolute", "base", "arm"), control, "</ros2_control>"))
    assert moving(robot)["j"].actuated
    assert robot.warnings == []


def test_a_link_named_world_is_not_the_world(read):
    robot = read(model(link("world"), link("arm"), joint("j", "prismatic", "world", "arm")), "1.6")
    assert [(item.name, item.mass) for item in robot.links] == [("world_link", 2), ("arm", 2)]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("limit", ["", "<limit><lower>-1</lower><upper>1</upper></limit>"])
def test_a_boom_hangs_from_its_pivot_in_any_order_of_the_joints(read, order, limit):
    joints = [
        joint("luff", "revolute", "base", "arm", limit),
        joint("pin", "revolute", "base", "barrel", limit),
        joint("stroke", "prismatic", "barrel", "rod", xyz="1 0 1"),
        joint("eye", "revolute", "rod", "arm", limit, "<pose>1 0 0 0 0 0</pose>"),
    ]
    robot = read(model(ARM, link("barrel"), link("rod"), *joints[::order]))
    assert robot.link("arm").parent == "base"
    assert [closure.name for closure in robot.closures] == ["eye"]


def test_the_tool_is_not_on_the_copy_that_carries_a_closing_joint(read):
    limit = "<limit><lower>-1</lower><upper>1</upper></limit>"
    joints = [
        joint("luff", "revolute", "base", "arm"),
        joint("pin", "revolute", "base", "barrel"),
        joint("stroke", "prismatic", "barrel", "rod", xyz="1 0 1"),
        joint("eye", "revolute", "arm", "rod"),
    ]
    limited = [text.replace("</axis>", f"{limit}</axis>") for text in joints]
    robot = read(model(ARM, link("barrel"), link("rod", "1 0 1 0 0 0"), *limited))
    assert guess_tool(robot)[0] == "arm"


def test_a_cylinder_s_loop_is_cut_at_a_pin(read):
    parts = [
        ARM + link("barrel") + link("rod"),
        joint("luff", "revolute", "base", "arm"),
        joint("foot", "revolute", "base", "barrel"),
        joint("eye", "revolute", "arm", "rod"),
        joint("stroke", "prismatic", "barrel", "rod"),
    ]
    assert [(item.name, item.kind) for item in read(model(*parts)).closures] == [("eye", "hinge")]


@pytest.mark.parametrize(("merge", "prefix"), [("false", "claw::"), ("true", "")])
def test_an_included_model_is_placed_by_its_placement_frame(read, tmp_path, merge, prefix):
    flange = '<frame name="flange" attached_to="palm"><pose>0 0 -0.1 0 0 0</pose></frame>'
    store(tmp_path / "models/hand", model(link("palm", "5 5 5 0 0 0"), flange, name="hand"))
    include = f'<include merge="{merge}"><uri>model://hand</uri><name>claw</name>'
    include += '<placement_frame>flange</placement_frame><pose relative_to="base" degrees="1">'
    include += "1 0 0 0 90 0</pose></include>"
    robot = read(model(BASE, include, joint("wrist", "fixed", "base", f"{prefix}flange")))
    np.testing.assert_allclose(robot.zero_poses()[f"{prefix}palm"][:3, 3], (1.1, 0, 0), atol=1e-12)
    assert robot.warnings == []


def test_a_joint_to_a_nested_model_holds_its_canonical_link(read):
    inner = [link("a"), link("b"), joint("j", "revolute", "b", "a")]
    nested = model(*inner, name="n", attributes='canonical_link="b"')
    robot = read(model(BASE, nested, joint("w", "fixed", "base", "n")))
    assert robot.link("n::b").parent == "base"
    assert list(moving(robot)) == ["n::j"]


def test_a_model_s_folder_imports_and_a_lone_body_floats(tmp_path):
    store(tmp_path / "buoy", model(link("hull")))
    for source in ("buoy", "buoy/model.config"):
        result = fieldrig(
            "import", tmp_path / source, "--out", tmp_path / "out", "--force", "--json"
        )
        assert result.json["mass_kg"] == 2
        assert load_robot(tmp_path / "out").model.nv == 6


def test_a_world_gives_its_one_movable_model_or_asks(read):
    ground = model("<static>true</static>", link("floor"), name="ground")
    world = '<world name="w"><gravity>0 -9.8 0</gravity>{}</world>'
    robot = read(world.format(ground + model(BASE, name="crane")))
    assert (robot.name, list(robot.gravity)) == ("crane", [0, -9.8, 0])
    both = world.format(model(BASE, name="crane") + model(BASE, name="davit"))
    with pytest.raises(InputError, match="--model: crane, davit"):
        read(both)
    assert read(both, wanted="davit").name == "davit"


@pytest.mark.parametrize(
    ("geometry", "geom"),
    [
        ("<box><size>0.2 0.4 0.6</size></box>", 'type="box" size=".1 .2 .3"'),
        ("<ellipsoid><radii>.1 .2 .3</radii></ellipsoid>", 'type="ellipsoid" size=".1 .2 .3"'),
        (
            "<capsule><radius>.1</radius><length>.6</length></capsule>",
            'type="capsule" size=".1 .3"',
        ),
        ("<cylinder><radius>.1</radius></cylinder>", 'type="cylinder" size=".1 .5"'),
    ],
)
def test_automatic_inertia_agrees_with_mujoco(read, geometry, geom):
    ball = "<geometry><sphere><radius>0.1</radius></sphere></geometry>"
    body = f"""<link name="a"><inertial auto="true"><density>500</density></inertial>
      <collision name="b">{ball}</collision><collision name="c"><density>2700</density>
      <pose>0.5 0.1 0 0.3 0 0</pose><geometry>{geometry}</geometry></collision></link>"""
    sketch = read(model(body)).links[0]
    judge = mujoco.MjModel.from_xml_string(
        f"""<mujoco><compiler angle="radian"/><worldbody><body><geom size="0.1" density="500"/>
        <geom {geom} density="2700" pos=".5 .1 0" euler=".3 0 0"/></body></worldbody></mujoco>"""
    ).body(1)
    axes = Rotation.from_quat(judge.iquat, scalar_first=True).as_matrix()
    assert sketch.mass == pytest.approx(judge.mass[0])
    np.testing.assert_allclose(sketch.centre_of_mass, judge.ipos, atol=1e-9)
    np.testing.assert_allclose(sketch.inertia, axes @ np.diag(judge.inertia) @ axes.T, atol=1e-5)


def test_springs_limits_weightlessness_and_added_mass_are_carried(read):
    axis = """<limit><effort>30</effort><velocity>inf</velocity></limit><dynamics><damping>3
      </damping><spring_stiffness>7</spring_stiffness><spring_reference>0.2</spring_reference>
      </dynamics>"""
    added = "<fluid_added_mass><yy>4</yy><rr>0.5</rr></fluid_added_mass></inertial>"
    arm = link("arm", more="<gravity>false</gravity>").replace("</inertial>", added)
    robot = read(model(BASE, arm, joint("j", "revolute", "base", "arm", axis)))
    drive = {"max_effort": 30, "viscous_friction": 3, "spring": 7, "spring_rest": 0.2}
    sketch = robot.link("arm")
    assert (sketch.joint.drive, sketch.joint.range, sketch.gravcomp) == (drive, None, 1)
    assert [*sketch.hull["added_mass"], *sketch.hull["added_inertia"]] == [0, 4, 0, 0, 0, 0.5]
    assert robot.warnings == []


@pytest.mark.parametrize("suffix", ["obj", "dae"])
def test_a_submesh_is_cut_out_and_centred(read, tmp_path, suffix):
    if suffix == "obj":
        parts = {"big": trimesh.creation.box((3, 3, 3)), "small": trimesh.creation.box((1, 2, 1))}
        parts["small"].apply_translation((5, 0, 0))
        trimesh.Scene(parts).export(tmp_path / "all.obj")
        name = "small"
    else:
        small = trimesh.creation.box((1, 2, 1)).apply_translation((5, 0, 0))
        data = trimesh.exchange.dae.export_collada([trimesh.creation.box((3, 3, 3)), small])
        (tmp_path / "all.dae").write_bytes(data)
        name = "node1"
    shape = f"""<visual name="v"><geometry><mesh><uri>all.{suffix}</uri><scale>2 1 1</scale>
      <submesh><name>{name}</name><center>true</center></submesh></mesh></geometry></visual>"""
    (part,) = read(model(link("a", more=shape))).links[0].visuals
    np.testing.assert_allclose(part.mesh.bounds, [(-1, -1, -0.5), (1, 1, 0.5)], atol=1e-6)


def test_an_extruded_outline_keeps_its_notch_and_its_hole():
    outline = np.array([(0, 0), (4, 0), (4, 4), (2, 3), (0, 4)], float)
    hole = np.array([(1, 1), (2, 1), (2, 2)], float)
    assert sum(prism.volume for prism in extruded([outline, hole], 2)) == pytest.approx(27)


@pytest.mark.parametrize(
    ("more", "quoted"),
    [
        ("<velocity_decay><linear>0.1</linear></velocity_decay>", "<velocity_decay>"),
        ("<kinematic>1</kinematic>", "<kinematic>"),
        ("<gravitty>0</gravitty>", "<gravitty>"),
        ("<collision><geometry><heightmap/></geometry></collision>", "<heightmap>"),
        (
            "<collision><surface><friction><ode><mu>2</mu></ode></friction></surface></collision>",
            "<mu>",
        ),
        ("<visual><geometry><mesh><uri>lost.stl</uri></mesh></geometry></visual>", "lost.stl"),
    ],
)
def test_what_is_left_out_is_named_with_its_link(read, more, quoted):
    (warning,) = read(model(link("hull", more=more))).warnings
    assert quoted in warning
    assert "'hull'" in warning


def test_defaults_stray_links_and_a_free_base_are_named(read):
    parts = [link("base"), '<link name="arm"/>', link("lost"), joint("j", "ball", "base", "arm")]
    robot = read(model(*parts))
    assert robot.link("arm").mass == 1
    for phrase in ("'arm': there is no <inertial>", "'lost': no <joint>", "--floating"):
        assert phrase in "\n".join(robot.warnings)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (
            "<include><uri>https://fuel.invalid/1.0/a/models/Arm</uri></include>",
            "nothing is fetched",
        ),
        ("<include><uri>model://absent</uri></include>", "--package-path"),
        ("<include><uri>model://ring</uri></include>", "includes itself"),
        (link("a", attributes='relative_to="a"'), "link 'a': relative_to leads in a circle"),
        (link("a", "0 0 1,5 0 0 0"), "line 1: link 'a': <pose> .* decimal point"),
        (link("base"), "more than once"),
        (joint("j", "revolute", "base", "absent"), "joint 'j': 'absent' is no link"),
        (link("a") + joint("j", "hinge", "base", "a"), "'hinge' is none of revolute"),
    ],
)
def test_a_fault_is_refused_with_its_cause(read, tmp_path, body, cause):
    store(tmp_path / "ring", model(link("a"), "<include><uri>model://ring</uri></include>"))
    with pytest.raises(InputError, match=cause):
        read(model(BASE, body, joint("weld", "fixed", "base", "a") if "<link" in body else ""))
