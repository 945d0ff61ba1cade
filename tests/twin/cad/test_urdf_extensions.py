"""What a URDF and its extensions state is carried over, or is named in a warning."""

import contextlib
import math

import numpy as np
import pinocchio
import pytest
import trimesh
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from fieldrig.twin import InputError, load_robot
from fieldrig.twin.cad import timestep
from fieldrig.twin.cad.readers.packages import Packages
from fieldrig.twin.cad.readers.urdf import read_urdf
from fieldrig.twin.cad.readers.xacro_files import expand_xacro
from fieldrig.twin.cad.readers.xml_files import parse_xml
from support import fieldrig

LIMIT = '<limit lower="-1" upper="1" effort="90" velocity="1"/>'


def link(name, mass=3, size="0.6 0.06 0.06", at="0.3 0 0", more=""):
    return f"""<link name="{name}"><inertial><origin xyz="{at}"/><mass value="{mass}"/>
      <inertia ixx=".002" iyy=".003" izz=".003" ixy="0" ixz="0" iyz="0"/></inertial>
      <visual><origin xyz="{at}"/><geometry><box size="{size}"/></geometry></visual>{more}</link>"""


def joint(name, parent, child, origin="", kind="revolute", more=LIMIT, axis="0 1 0"):
    return f"""<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>
      <origin {origin}/><axis xyz="{axis}"/>{more}</joint>"""


def urdf(*parts):
    return f'<robot name="rig" xmlns:xacro="x">{"".join(parts)}</robot>'


def plugin(filename, body):
    return f'<gazebo><plugin name="p" filename="{filename}">{body}</plugin></gazebo>'


def frame(name, parent, origin):
    return f'<link name="{name}"/>' + joint(f"{name}_at", parent, name, origin, "fixed", "")


BASE = link("base", 8, ".2 .2 .2", "0 0 0")
ARM = BASE + link("upper") + joint("shoulder", "base", "upper", 'xyz="0 0 .2"')
HULL = link("hull", 20, ".5 .4 .3", "0 0 0")
# A cylinder from (0.1, 0) on the base, whose rod's eye meets the boom at (0.4, 0.2).
TILT = math.atan2(0.2, 0.3)
LENGTH = math.hypot(0.2, 0.3)
BARREL = link("barrel", 1, ".2 .03 .03", ".1 0 0")
BARREL += joint("pin", "base", "barrel", f'xyz=".1 0 0" rpy="0 {-TILT} 0"')
STROKE = '<limit lower="-.05" upper=".08" effort="900" velocity=".1"/>'
CYLINDER = ARM + BARREL + link("rod", 0.5, ".2 .015 .015", ".1 0 0")
CYLINDER += joint(
    "stroke", "barrel", "rod", f'xyz="{LENGTH - 0.2} 0 0"', "prismatic", STROKE, "1 0 0"
)


def eye(pose, axis="<xyz>0 1 0</xyz>", more=""):
    return f"""<gazebo>{more}<joint name="eye" type="revolute"><parent>rod</parent>
      <child>upper</child>{pose}<axis>{axis}</axis></joint></gazebo>"""


@pytest.fixture
def read(tmp_path):
    def run(*parts, name="r.urdf", paths=()):
        path = tmp_path / name
        return read_urdf(parse_xml(urdf(*parts), path), path, Packages(path, paths), 1.0, True)

    return run


@pytest.fixture
def bring(tmp_path, monkeypatch):
    monkeypatch.setattr(timestep, "RUNS", 2)

    def run(text, *arguments, name="r.urdf"):
        (tmp_path / name).write_text(text)
        out = tmp_path / "out"
        report = fieldrig("import", tmp_path / name, "--out", out, "--json", *arguments).json
        return report, load_robot(out)

    return run


def test_a_gazebo_joint_closes_a_cylinders_triangle(bring):
    report, robot = bring(urdf(CYLINDER, eye("<pose>.4 0 0 0 0 0</pose>")))
    assert (report["joints"], report["warnings"]) == (["stroke"], [])
    for stroke in (-0.02, 0.05):
        point = robot.link_pose([stroke], "upper") @ (0.4, 0, 0, 1)
        assert np.linalg.norm(point[:3] - (0.1, 0, 0)) == pytest.approx(LENGTH + stroke, abs=1e-7)


LOOPS = {
    "child": eye("<pose>.4 0 0 0 0 0</pose>"),
    "parent": eye('<pose relative_to="rod">.2 0 0 0 0 0</pose>'),
    "joint": eye('<pose relative_to="shoulder" degrees="true">.4 0 0 -90 0 0</pose>', ""),
    "model": eye(
        '<pose relative_to="__model__" rotation_format="quat_xyzw">.4 0 .2 0 0 1 1</pose>',
        '<xyz expressed_in="base">0 1 0</xyz>',
    ),
    "frame": eye(
        '<pose relative_to="f"/>',
        more='<frame name="f" attached_to="upper"><pose>.4 0 0 0 0 0</pose></frame>',
    ),
    "drake ball": """<drake:ball_constraint><drake:ball_constraint_body_A name="rod"/>
      <drake:ball_constraint_p_AP value=".2 0 0"/><drake:ball_constraint_body_B name="upper"/>
      <drake:ball_constraint_p_BQ value=".4 0 0"/></drake:ball_constraint>""",
    "drake bushing": """<frame name="a" link="rod" xyz=".2 0 0"/>
      <frame name="c" link="upper" xyz=".4 0 0"/><drake:linear_bushing_rpy>
      <drake:bushing_frameA name="a"/><drake:bushing_frameC name="c"/>
      <drake:bushing_torque_stiffness value="9 0 9"/><drake:bushing_force_stiffness value="9 9 9"/>
      </drake:linear_bushing_rpy>""",
    "isaac": """<loop_joint name="eye" type="spherical"><link1 link="rod" xyz=".2 0 0"/>
      <link2 link="upper" xyz=".4 0 0"/></loop_joint>""",
    "urdf+": """<loop name="eye" type="revolute"><predecessor link="rod"><origin xyz=".2 0 0"/>
      </predecessor><successor link="upper"><origin xyz=".4 0 0"/></successor>
      <axis xyz="0 1 0"/></loop>""",
    "constraint": """<constraint name="eye" type="point2point"><parent link="rod"/>
      <child link="upper"/><origin xyz=".2 0 0"/></constraint>""",
    "mujoco": """<mujoco><equality><connect body1="upper" body2="rod" anchor=".4 0 0"/>
      </equality></mujoco>""",
    "onshape-to-robot": frame("closing_eye_1", "rod", 'xyz=".2 0 0"')
    + frame("closing_eye_2", "upper", 'xyz=".4 0 0"'),
    "onshape": '<link name="mate_4_loop_closure"/>'
    + joint("mate_4", "rod", "mate_4_loop_closure", 'xyz=".2 0 0"', "continuous", ""),
}


@pytest.mark.parametrize("dialect", LOOPS)
def test_each_dialect_closes_the_loop_at_the_rods_eye(read, dialect):
    robot = read(CYLINDER, LOOPS[dialect])
    (closure,) = robot.closures
    poses = robot.zero_poses()
    carriers = set()
    for name, pose in ((closure.first, closure.first_pose), (closure.second, closure.second_pose)):
        placed = poses[name] @ pose
        assert placed[:3, 3] == pytest.approx((0.4, 0, 0.2))
        if closure.kind == "hinge":
            assert placed[:3, :3] @ closure.axis == pytest.approx((0, 1, 0))
        carriers.add(name if name in ("rod", "upper") else robot.link(name).parent)
    assert carriers == {"rod", "upper"}


def test_a_closing_joint_keeps_its_limits_and_its_drive(read):
    axis = "<xyz>0 1 0</xyz><limit><lower>-.2</lower><upper>.3</upper><effort>7</effort></limit>"
    driven = '<transmission name="t"><joint name="eye"/></transmission>'
    closing = read(CYLINDER, eye("", axis), driven).closures[0].joint
    assert (closing.range, closing.drive, closing.actuated) == (
        (-0.2, 0.3),
        {"max_effort": 7},
        True,
    )


@settings(max_examples=8, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.tuples(*[st.floats(-3, 3)] * 3))
def test_a_quaternion_turns_a_link_as_pinocchio_turns_it_by_angles(read, angles):
    def turned(origin):
        return BASE + link("upper") + joint("shoulder", "base", "upper", f'xyz="1 2 3" {origin}')

    quaternion = " ".join(map(str, Rotation.from_euler("xyz", angles).as_quat()))
    model = pinocchio.buildModelFromXML(urdf(turned(f'rpy="{" ".join(map(str, angles))}"')))
    pose = read(turned(f'quat_xyzw="{quaternion}"')).link("upper").pose
    assert pose == pytest.approx(model.jointPlacements[1].homogeneous, abs=1e-9)


def test_accelerations_soft_limits_and_a_mimics_limits_reach_the_twin(bring):
    soft = '<safety_controller soft_lower_limit="-.1" soft_upper_limit=".5" k_velocity="5"/>'
    text = ARM.replace('velocity="1"/>', f'velocity="1" acceleration=".3"/>{soft}')
    tight = '<limit lower="-.4" upper=".4" effort="90"/><mimic joint="shoulder" multiplier="2"/>'
    text += link("fore") + joint("elbow", "upper", "fore", 'xyz=".6 0 0"', more=tight)
    _, robot = bring(urdf(text))
    assert (robot.lower[0], robot.upper[0]) == pytest.approx((-0.1, 0.2))
    assert robot.config.joints[0].max_acceleration == 0.3


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ARM.replace("effort=", 'jerk="4" effort='), ['jerk="4"', "shoulder"]),
        (
            ARM.replace("effort=", 'acceleration="2" deceleration="1" effort='),
            ['deceleration="1"', "shoulder"],
        ),
        (ARM.replace("revolute", "continuous"), ['lower="-1"', "shoulder"]),
        (ARM.replace('"-1" upper="1"', '"1" upper="-1"'), ['upper="-1"', "unlimited"]),
        (ARM.replace("revolute", "floating"), ['type="floating"', "shoulder"]),
        (ARM.replace("</joint>", '<dynamics K="7"/></joint>'), ['K="7"', "shoulder"]),
        (ARM.replace('xyz="0 0 .2"', 'quat="0 1 0 0"'), ["quat=", "shoulder"]),
        (ARM + '<gazebo reference="upper"><mu1>.2</mu1></gazebo>', ["<mu1>", "upper"]),
        (ARM + '<gazebo reference="uper"><gravity>0</gravity></gazebo>', ["<gravity>", "uper"]),
        (ARM + "<gazebo><static>true</static></gazebo>", ["<static>", "rig"]),
        (CYLINDER + eye("").replace("revolute", "gearbox"), ["gearbox", "eye"]),
        (ARM + plugin("libLiftDragPlugin.so", "<link_name>upper</link_name>"), ["Lift", "upper"]),
        (ARM + '<mujoco><option viscosity=".1"/></mujoco>', ['viscosity=".1"']),
        (ARM + '<mujoco><default><joint armature="1"/></default></mujoco>', ["<default>"]),
        (link("a", more="<contact><lateral_friction/></contact>"), ["lateral_friction", "'a'"]),
        (ARM + frame("closing_a_1", "upper", ""), ["closing_a_1", "open"]),
        (
            HULL + plugin("gz-sim-hydrodynamics-system", "<link_name>hull</link_name><yR>2</yR>"),
            ["<yR>", "hull"],
        ),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_a_loss_is_named_by_the_files_own_words(read, text, words):
    (warning,) = read(text).warnings
    assert [word for word in words if word not in warning] == []


def test_an_ordinary_file_gets_no_warning(read):
    robot = read(
        ARM,
        '<gazebo reference="upper"><material>Gazebo/Red</material><sensor name="s"/></gazebo>',
        '<transmission name="t"><joint name="shoulder"/><actuator name="m"/></transmission>',
        plugin("libgazebo_ros2_control.so", ""),
        plugin("gz-sim-joint-state-publisher-system", ""),
    )
    assert robot.warnings == []
    assert robot.link("upper").joint.actuated


def test_gazebos_springs_gravity_and_mimic_plugins_are_carried_over(read):
    robot = read(
        ARM + link("fore") + joint("elbow", "upper", "fore"),
        '<gazebo reference="shoulder"><springStiffness>30</springStiffness>',
        "<springReference>-.5</springReference></gazebo>",
        '<gazebo reference="fore"><turnGravityOff>true</turnGravityOff></gazebo>',
        plugin(
            "libroboticsgroup_gazebo_mimic_joint_plugin.so",
            "<joint>shoulder</joint><mimicJoint>elbow</mimicJoint><multiplier>-2</multiplier>",
        ),
    )
    upper, fore = robot.links[1:]
    assert (upper.joint.drive["spring"], upper.joint.drive["spring_rest"]) == (30, -0.5)
    assert (upper.gravcomp, fore.gravcomp, fore.joint.mimic.ratio) == (0, 1, -2)


def test_a_detachable_joint_welds_two_branches(read):
    ends = (
        "<parent_link>rod</parent_link><child_model>rig</child_model><child_link>upper</child_link>"
    )
    (closure,) = read(CYLINDER, plugin("gz-sim-detachable-joint-system", ends)).closures
    assert (closure.kind, closure.first, closure.second) == ("weld", "rod", "upper")


def test_ros2_control_gives_limits_and_a_home(read):
    robot = read(
        ARM,
        """<ros2_control name="c"><joint name="shoulder"><command_interface name="position">
        <param name="max">.6</param></command_interface><command_interface name="velocity">
        <param name="min">-.4</param></command_interface><state_interface name="position">
        <param name="initial_value">.2</param></state_interface></joint></ros2_control>""",
    )
    shoulder = robot.link("upper").joint
    assert (shoulder.range, shoulder.drive["max_speed"]) == ((-1, 0.6), 0.4)
    assert robot.home == {"shoulder": 0.2}


def test_a_floating_joint_frees_the_base_and_a_planar_one_has_three_freedoms(read):
    free = read(HULL, '<link name="map"/>', joint("free", "map", "hull", kind="floating"))
    assert (free.floating, free.links[0].name) == (True, "hull")
    robot = read(HULL, joint("floor", "world", "hull", kind="planar", more="", axis="0 0 1"))
    joints = [link.joint for link in robot.links if link.joint]
    assert [joint.kind for joint in joints] == ["slide", "slide", "hinge"]
    assert np.array([joint.axis for joint in joints]) == pytest.approx(np.eye(3))


def test_stated_coefficients_are_the_whole_vehicles_and_a_propeller_is_no_joint(bring):
    figures = """<link_name>hull</link_name><xDotU>-7</xDotU><nDotR>-.5</nDotR><yV>-4</yV>
      <xUabsU>-21</xUabsU><yVV>-32</yVV><zWabsW>-43</zWabsW>"""
    screw = link("screw", 0.05, ".02 .1 .02", "0 0 0")
    screw += joint("spin", "hull", "screw", 'xyz="-.3 0 0"', "continuous", "", "1 0 0")
    screw += plugin("gz-sim-thruster-system", "<joint_name>spin</joint_name>")
    report, robot = bring(
        urdf(HULL, screw, plugin("gz-sim-hydrodynamics-system", figures)), "--floating"
    )
    hull = robot.config.hulls[0]
    assert (hull.added_mass, hull.added_inertia) == ((7, 0, 0), (0, 0, 0.5))
    assert hull.linear_drag == (0, 4, 0)
    assert hull.drag_law == "fossen"
    assert np.sum([h.quadratic_drag for h in robot.config.hulls], axis=0).tolist() == [21, 32, 43]
    assert report["joints"] == []
    assert (report["thrusters"], report["warnings"]) == (["spin"], [])
    assert robot.model.body(robot.model.site("tool").bodyid[0]).name == "hull"


def test_a_vehicle_that_is_declared_neutral_is_neutral(bring):
    pod = link("pod", 0.4, ".2 .12 .12") + joint("mount", "hull", "pod", kind="fixed")
    fin = link("fin", 0.1) + joint("rudder", "hull", "fin", 'xyz=".3 0 0"')
    neutral = '<link name="hull"><neutrally_buoyant>1</neutrally_buoyant><volume>1</volume></link>'
    water = plugin("libuuv_underwater_object_ros_plugin.so", neutral)
    report, _ = bring(urdf(HULL, pod, fin, water), "--floating")
    assert report["weight_in_water_kg"] == pytest.approx(0, abs=1e-4)


def test_gazebos_buoyancy_floats_the_collision_shapes(read):
    float_ = '<collision><origin xyz="0 0 .1"/><geometry><cylinder radius=".1" length="2"/>'
    hull = link("hull", more=f"{float_}</geometry></collision>")
    stated = read(hull, plugin("gz-sim-buoyancy-system", "<enable>rig</enable>")).links[0].hull
    assert stated["volume"] == pytest.approx(math.pi * 0.01 * 2)
    assert stated["centre"] == pytest.approx((0, 0, 0.1))


def meshed(name, reference, more=""):
    return link(name, more=more).replace(
        '<box size="0.6 0.06 0.06"/>', f'<mesh filename="{reference}"/>'
    )


@pytest.mark.parametrize("manifests", [True, False])
def test_a_mesh_is_never_taken_from_another_package(read, tmp_path, manifests):
    for folder, side in (("arm_pkg", 0.5), ("vendor/tools/claw_pkg", 0.1)):
        package = tmp_path / folder
        (package / "meshes").mkdir(parents=True)
        trimesh.creation.box([side] * 3).export(package / "meshes/body.stl")
        if manifests:
            (package / "package.xml").write_text(f"<package><name>{package.name}</name></package>")
    text = meshed("claw", "package://claw_pkg/meshes/body.stl")
    text += meshed("base", "package://arm_pkg/meshes/body.stl") + joint("wrist", "base", "claw")
    for paths in ([], [tmp_path / "arm_pkg"]):
        with pytest.raises(InputError, match=r"'claw_pkg' .* --package-path"):
            read(text, name="arm_pkg/r.urdf", paths=paths)
    robot = read(text, name="arm_pkg/r.urdf", paths=[tmp_path / "vendor"])
    assert robot.link("claw").visuals[0].mesh.extents == pytest.approx([0.1] * 3)


@pytest.mark.parametrize(
    "address",
    ["model://My Boat/a.stl", "https://fuel.gazebosim.org/1.0/x/models/My%20Boat/2/files/a.stl"],
)
def test_a_gazebo_model_is_found_by_its_manifest(tmp_path, address):
    (tmp_path / "shelf/boat").mkdir(parents=True)
    (tmp_path / "shelf/boat/model.config").write_text("<model><name>My Boat</name></model>")
    (tmp_path / "shelf/boat/a.stl").touch()
    packages = Packages(tmp_path / "r.urdf", [tmp_path / "shelf"])
    assert packages.resolve(address) == tmp_path / "shelf/boat/a.stl"


@pytest.mark.parametrize("reference", ["gone.osg", "package://gone/a.stl", "torn.stl"])
def test_a_visual_mesh_that_cannot_be_read_is_only_a_warning(read, tmp_path, reference):
    (tmp_path / "torn.stl").write_bytes(b"\x01" * 90)
    collision = '<collision><geometry><sphere radius=".1"/></geometry></collision>'
    (warning,) = read(meshed("a", reference, collision)).warnings
    assert f"Link 'a': the visual <mesh filename=\"{reference}\">" in warning


def macro(name, parameters="parent"):
    body = link(f"{name}_link") + joint(f"{name}_joint", "${parent}", f"{name}_link")
    return f'<xacro:macro name="{name}" params="{parameters}">{body}</xacro:macro>'


def test_a_file_of_macros_is_imported_by_the_one_that_is_named(bring, tmp_path):
    text = urdf(macro("left"), macro("right"))
    (tmp_path / "two.xacro").write_text(text)
    refused = fieldrig("import", tmp_path / "two.xacro", "--out", tmp_path / "none")
    assert "left, right. Choose one with --macro NAME" in refused.err
    assert bring(text, "--macro", "right", name="two.xacro")[0]["joints"] == ["right_joint"]


def test_a_lone_macro_is_placed_and_asks_only_for_what_cannot_be_assumed(tmp_path):
    arm = macro("arm", "prefix parent *origin reach mass:=4").replace("arm_", "${prefix}arm_")
    arm = arm.replace("<origin />", '<xacro:insert_block name="origin"/>')
    arm = arm.replace('value="3"', 'value="${mass * reach}"')
    path = tmp_path / "arm.xacro"
    path.write_text(urdf('<xacro:macro name="paint"><material/></xacro:macro>', arm))
    with pytest.raises(InputError, match=r"Give --arg reach=VALUE$"):
        expand_xacro(path, Packages(path), {})
    text = expand_xacro(path, Packages(path), {"reach": "2", "parent": "deck"})
    robot = read_urdf(parse_xml(text, path), path, Packages(path), 1.0, False)
    assert [(link.name, link.mass) for link in robot.links] == [("deck", None), ("arm_link", 8)]


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(sorted(LOOPS)),
    st.integers(0, 10**4),
    st.sampled_from(["", "0", "0 0 0", "nan", "x", "world", "rod", "f", "fixed", "universal"]),
)
def test_any_wrong_value_in_a_loop_gives_a_robot_or_a_message(read, dialect, at, value):
    pieces = LOOPS[dialect].split('"')
    pieces[1 + 2 * (at % (len(pieces) // 2))] = value
    with contextlib.suppress(InputError):
        robot = read(CYLINDER, '"'.join(pieces))
        assert all(np.isfinite(closure.first_pose).all() for closure in robot.closures)
