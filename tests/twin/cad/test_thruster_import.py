"""An imported thruster has the force that its plugin states, and exports keep it."""

import contextlib
import xml.etree.ElementTree as ET

import mujoco
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from fieldrig.twin import Twin, Water, load_robot
from fieldrig.twin.cad.readers.thrusters.response import COMMANDS, thrust_curve
from fieldrig.twin.cad.readers.thrusters.uuv import uuv_response
from fieldrig.twin.model.thrust_curves import curve_at
from fieldrig.twin.model.vehicle_config import ThrustCurve
from support import fieldrig

GAZEBO = "gz-sim-thruster-system"
UUV = "libuuv_thruster_ros_plugin.so"
HULL = """<link name="hull"><inertial><mass value="61.5"/>
  <inertia ixx="1" iyy="1.3" izz="1.6" ixy="0" ixz="0" iyz="0"/></inertial>
  <visual><geometry><box size=".5 .4 .3"/></geometry></visual></link>"""


def tags(**figures):
    return "".join(f"<{tag}>{value}</{tag}>" for tag, value in figures.items())


def screw(name="screw", origin='xyz="-.3 0 0"', axis="1 0 0"):
    return f"""<link name="{name}"><inertial><mass value=".001"/>
      <inertia ixx="1e-6" iyy="1e-6" izz="1e-6" ixy="0" ixz="0" iyz="0"/></inertial></link>
      <joint name="{name}_spin" type="continuous"><parent link="hull"/><child link="{name}"/>
      <origin {origin}/><axis xyz="{axis}"/></joint>"""


def plugin(filename, body):
    return f'<gazebo><plugin name="p" filename="{filename}">{body}</plugin></gazebo>'


def gazebo(name="screw", **figures):
    return plugin(GAZEBO, tags(joint_name=f"{name}_spin", **figures))


def uuv(name="screw", **figures):
    figures.setdefault("conversion", tags(type="Basic", rotorConstant=0.002))
    return plugin(UUV, tags(linkName=name, jointName=f"{name}_spin", **figures))


def control(channel, name, **figures):
    wiring = {"type": "COMMAND", "servo_min": 1100, "servo_max": 1900, "offset": -0.5} | figures
    return f'<control channel="{channel}">{tags(jointName=f"{name}_spin", **wiring)}</control>'


@pytest.fixture
def bring(tmp_path):
    def run(*parts, flags=("--floating",), text=None):
        (tmp_path / "r.xml").write_text(text or f'<robot name="r">{HULL}{"".join(parts)}</robot>')
        out = tmp_path / "out"
        report = fieldrig("import", tmp_path / "r.xml", "--out", out, "--json", *flags).json
        return report, load_robot(out)

    return run


def bollard(robot, command, index=0):
    """Return one thruster's steady force (N) in the base's frame."""
    return robot.mixer.curves[index].force(command) * robot.mixer.allocation[:3, index]


INTERPOLATED = tags(type="LinearInterp", inputValues="-2 -1 0 1 4", outputValues="-30 -8 0 9 60")
BY_PULSE = tags(type="LinearInterp", inputValues="1100 1470 1530 1900", outputValues="-37 0 0 74")
DEAD_ZONE = tags(type="Bessa", rotorConstantL=0.001, rotorConstantR=0.002, deltaL=-900, deltaR=400)
SPEED = {"use_angvel_cmd": "true", "propeller_diameter": 0.1, "fluid_density": 1020}
# Each plugin, with its forces (N) at the commands -1, 0.1, 0.5 and 1, worked out by hand.
STATED = {
    "force": (gazebo(max_thrust_cmd=50, min_thrust_cmd=-40), (-40, 5, 25, 50)),
    "dead band": (gazebo(max_thrust_cmd=50, min_thrust_cmd=-40, deadband=6), (-40, 0, 25, 50)),
    "one way": (gazebo(max_thrust_cmd=50, min_thrust_cmd=0), (0, 5, 25, 50)),
    "speed": (
        gazebo(**SPEED, thrust_coefficient=0.01, max_thrust_cmd=300, min_thrust_cmd=-200),
        (-40.8, 0.918, 22.95, 91.8),
    ),
    "gain and efficiencies": (
        uuv(clampMin=-50, clampMax=100, gain=2, thrust_efficiency=0.9, propeller_efficiency=0.5),
        (-4.5, 0.18, 4.5, 18),
    ),
    "force limits": (
        uuv(clampMin=0, clampMax=0, thrustMin=-80, thrustMax=120),
        (-80, 1.2, 30, 120),
    ),
    "table": (uuv(conversion=INTERPOLATED), (-30, 3.6, 26, 60)),
    "table by pulse": (uuv(conversion=BY_PULSE), (-37, 2, 34, 74)),
    "dead zone": (uuv(conversion=DEAD_ZONE, clampMin=-100, clampMax=100), (-9.1, 0, 4.2, 19.2)),
    "vrx": (
        plugin(
            "libusv_gazebo_thrust_plugin.so",
            tags(
                thruster=tags(
                    linkName="screw", propJointName="screw_spin", maxForceFwd=250, maxForceRev=-100
                )
            ),
        ),
        (-100, 25, 125, 250),
    ),
}


@pytest.mark.parametrize("case", STATED)
def test_the_bollard_force_is_what_the_file_states(bring, case):
    text, forces = STATED[case]
    report, robot = bring(screw(), text)
    assert (report["joints"], report["warnings"]) == ([], [])
    assert not robot.config.thrust_curves[0].estimate
    for command, force in zip((-1, 0.1, 0.5, 1), forces, strict=True):
        assert bollard(robot, command) == pytest.approx((force, 0, 0), abs=1e-3 * forces[-1])


def test_the_twin_accelerates_by_the_stated_force_after_the_stated_lag(bring):
    lagging = tags(type="FirstOrder", timeConstant=0.2)
    _, robot = bring(screw(), uuv(dynamics=lagging, thrustMin=-20, thrustMax=20))
    twin = Twin(robot, Water(), dt=0.01)
    twin.reset()
    for _ in range(20):
        twin.step([], thrust=(1, 0, 0, 0, 0, 0))
    mass = robot.mass + robot.config.hulls[0].added_mass[0]
    assert twin.base_state().velocity[0] == pytest.approx(20 * 0.2 / np.e / mass, rel=0.02)


@pytest.mark.parametrize(
    ("dynamics", "rate"),
    [
        (tags(type="Yoerger", alpha=0.04, beta=30), lambda w: 30 * 12 - 0.04 * w * w),
        (
            tags(type="Bessa", Jmsp=0.01, Kv1=0.01, Kv2=0.0005, Kt=1.2, Rm=2),
            lambda w: (12 * 1.2 / 2 - 0.01 * w - 0.0005 * w * w) / 0.01,
        ),
    ],
)
def test_a_rotors_law_keeps_its_steady_force(bring, dynamics, rate):
    report, robot = bring(screw(), uuv(dynamics=dynamics, clampMin=-12, clampMax=12))
    speed = solve_ivp(lambda _, w: rate(w), (0, 10), [0.0], rtol=1e-8).y[0, -1]
    assert bollard(robot, 1)[0] == pytest.approx(0.002 * speed**2, rel=1e-4)
    assert robot.config.thrusters[0].estimate == ("lag",)
    assert "<dynamics>" in report["warnings"][0]


@pytest.mark.parametrize(("text", "force"), [(gazebo(), 1000), (uuv(), 150)])
def test_a_limit_that_is_not_stated_is_an_estimate(bring, text, force):
    report, robot = bring(screw(), text)
    assert bollard(robot, 1)[0] == pytest.approx(force)
    assert robot.config.thrust_curves[0].estimate == ("ahead", "astern")
    assert f"{force} N" in report["guesses"][0]


def test_ardupilot_gives_the_order_the_limits_and_the_sense(bring):
    wiring = control(1, "port", multiplier=100) + control(0, "aft", multiplier=-60)
    wiring += control(7, "camera", type="POSITION")
    report, robot = bring(
        screw("port", 'xyz="0 .2 0" rpy="0 0 1.5707963268"', "0 0 -2"),
        screw("aft", 'xyz="-.3 0 0" rpy="0 0 1.5707963268"'),
        gazebo("port", thrust_coefficient=-0.02, max_thrust_cmd=40),
        gazebo("aft"),
        plugin("libArduPilotPlugin.so", wiring),
    )
    assert report["thrusters"] == ["aft_spin", "port_spin"]
    assert bollard(robot, 1, 0) == pytest.approx((0, -30, 0), abs=1e-6)
    pulls = [bollard(robot, command, 1)[2] for command in (-1, 0.5, 1)]
    assert pulls == pytest.approx([50, -25, -40], abs=0.05)
    assert not any(curve.estimate for curve in robot.config.thrust_curves)
    assert ['<control channel="7">' in warning for warning in report["warnings"]] == [True]


def test_sdf_turns_the_axis_by_the_joints_frame_and_pushes_at_the_link(bring):
    mass = "<inertial><mass>5</mass></inertial>"
    box = "<collision name='c'><geometry><box><size>.2 .2 .2</size></box></geometry></collision>"
    limits = tags(joint_name="spin", max_thrust_cmd=10, min_thrust_cmd=-10)
    report, robot = bring(
        text=f"""<sdf version="1.9"><model name="m"><link name="hull">{mass}{box}</link>
        <link name="screw"><pose degrees="true">-.3 .1 0 0 0 90</pose>{mass}</link>
        <joint name="spin" type="revolute"><pose degrees="true">0 .05 0 0 90 0</pose>
        <parent>hull</parent><child>screw</child><axis><xyz>0 0 1</xyz></axis></joint>
        <plugin name="gz::sim::systems::Thruster" filename="{GAZEBO}">{limits}</plugin>
        </model></sdf>"""
    )
    assert report["joints"] == []
    assert robot.mixer.allocation[:, 0] == pytest.approx((0, 1, 0, 0, 0, -0.3), abs=1e-9)


@pytest.mark.parametrize(
    ("text", "quote"),
    [
        (gazebo(wake_fraction=0.2), "<wake_fraction>"),
        (gazebo() + gazebo("missing"), "'missing_spin'"),
        (gazebo(max_thrust_cmd=0, min_thrust_cmd=0), "no force"),
        (uuv(conversion=tags(type="Mine")), "'Mine'"),
        (uuv(dynamics=tags(type="Mine")), "'Mine'"),
        (uuv(thrust_efficiency=80), "<thrust_efficiency>"),
        (plugin("libgazebo_motor_model.so", tags(jointName="screw_spin")), "gazebo_motor_model"),
    ],
)
def test_what_is_not_carried_over_is_quoted(bring, text, quote):
    report, _ = bring(screw(), text)
    assert any(quote in warning for warning in report["warnings"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (gazebo(max_thrust_cmd="lots"), "<max_thrust_cmd>"),
        (gazebo(use_angvel_cmd=1, propeller_diameter=1e99), "give a force of"),
        (uuv(conversion=tags(type="Basic")), "<rotorConstant>"),
        (
            uuv(conversion=tags(type="LinearInterp", inputValues="0 1", outputValues="0")),
            "2 finite",
        ),
    ],
)
def test_a_bad_figure_is_refused(tmp_path, text, cause):
    (tmp_path / "r.urdf").write_text(f'<robot name="r">{HULL}{screw()}{text}</robot>')
    error = fieldrig("import", tmp_path / "r.urdf", "--out", tmp_path / "out").err
    assert cause in error
    assert "'screw_spin'" in error


FIGURE = st.sampled_from([0, 1, -1, 0.003, -50, 200, 1e-30, 1e300, -1e300])


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.dictionaries(
        st.sampled_from(["clampMin", "clampMax", "thrustMin", "thrustMax", "gain"]), FIGURE
    ),
    st.lists(FIGURE, min_size=4, max_size=4),
)
def test_any_figures_give_a_valid_curve_that_follows_the_plugin_or_are_refused(figures, table):
    conversion = tags(
        type="LinearInterp", inputValues="-90 -1 2 70", outputValues=" ".join(map(str, table))
    )
    element = ET.fromstring(tags(plugin=tags(conversion=conversion, **figures)))
    losses = []
    described = None
    with contextlib.suppress(ValueError), np.errstate(all="ignore"):
        response = uuv_response(element, 30.0)
        forces = response.force(response.spread_inputs())
        described = thrust_curve(forces, losses)
    if described:
        sense, keys = described
        curve = curve_at(ThrustCurve(name="c", **keys), None)
        misses = abs(sense * curve.force(COMMANDS) - forces)
        assert losses or misses.max() <= 1e-3 * abs(forces).max()


@pytest.mark.parametrize(("height", "volume"), [(0.305, 0.061), (0.1, 0.12)])
def test_collision_shapes_that_were_sized_to_float_it_are_its_volume(bring, height, volume):
    shape = f'<collision><geometry><box size=".5 .4 {height}"/></geometry></collision></link>'
    hull = HULL.replace(".5 .4 .3", ".5 .4 .6").replace("</link>", shape)
    _, robot = bring(text=f'<robot name="r">{hull}{screw()}{gazebo()}</robot>')
    assert robot.volume == pytest.approx(volume)


def test_an_update_moves_a_thruster_and_keeps_its_curve(bring, tmp_path):
    bring(screw(), gazebo())
    manifest = tmp_path / "out" / "robot.toml"
    manifest.write_text(manifest.read_text().replace("ahead = 1000.0", "ahead = 45.0"))
    _, robot = bring(screw(axis="0 1 0"), gazebo(), flags=("--floating", "--update"))
    assert bollard(robot, 1) == pytest.approx((0, 45, 0))


def exported(robot, kind, folder):
    return fieldrig("export", robot, "--format", kind, "--out", folder, "--json").json["file"]


@pytest.mark.parametrize("kind", ["urdf", "mjcf"])
@pytest.mark.parametrize("name", ["bluerov2", "imported"])
def test_an_export_imports_as_the_same_vehicle(bring, tmp_path, name, kind):
    if name == "imported":
        name = bring(screw(axis="1 1 0"), STATED["dead zone"][0])[1].folder
    file = exported(name, kind, tmp_path / "export")
    report = fieldrig("import", file, "--out", tmp_path / "again", "--json").json
    assert (report["joints"], report["guesses"], report["warnings"]) == ([], [], [])
    first = load_robot(name)
    second = load_robot(tmp_path / "again")
    for key in ("thrusters", "thrust_curves", "hulls", "vehicle", "sensors", "wire"):
        assert getattr(second.config, key) == getattr(first.config, key)
    assert second.mass == pytest.approx(first.mass, abs=1e-9)
    assert second.mixer.allocation == pytest.approx(first.mixer.allocation, abs=1e-9)


def test_other_programs_get_the_thrusters_places_and_limits(tmp_path):
    mixer = load_robot("bluerov2").mixer
    limits = np.array([curve.force([-1, 1]) for curve in mixer.curves])
    model = mujoco.MjModel.from_xml_path(exported("bluerov2", "mjcf", tmp_path / "mjcf"))
    data = mujoco.MjData(model)
    data.ctrl[:] = 1e6
    mujoco.mj_forward(model, data)
    assert data.qfrc_actuator == pytest.approx(mixer.allocation @ limits[:, 1], abs=1e-6)

    root = ET.parse(exported("bluerov2", "urdf", tmp_path / "urdf")).getroot()
    root.remove(root.find("fieldrig"))
    ET.ElementTree(root).write(plain := tmp_path / "urdf" / "plain.urdf")
    fieldrig("import", plain, "--floating", "--out", tmp_path / "plain")
    again = load_robot(tmp_path / "plain").mixer
    assert again.allocation == pytest.approx(mixer.allocation, abs=1e-6)
    assert np.array([curve.force([-1, 1]) for curve in again.curves]) == pytest.approx(limits)


@pytest.mark.parametrize("travel", ["-30 30", "10 60"])
def test_a_spring_between_two_sites_is_exported_as_a_strut(tmp_path, travel):
    (tmp_path / "robot.xml").write_text(f"""<mujoco><worldbody><body name="base">
      <geom size=".05"/><site name="foot" pos=".1 0 -.1"/><body name="arm" pos="0 0 .1">
      <joint name="luff" axis="0 1 0" range="{travel}"/><site name="eye" pos=".3 0 0"/>
      <geom type="capsule" fromto="0 0 0 .4 0 0" size=".02"/><site name="tool" pos=".4 0 0"/>
      </body></body></worldbody><tendon><spatial stiffness="100" springlength=".2">
      <site site="foot"/><site site="eye"/></spatial></tendon></mujoco>""")
    drive = "max_speed = 1\nmax_acceleration = 3\nmax_effort = 30\nstiffness = 100\ndamping = 5"
    (tmp_path / "robot.toml").write_text(
        f'format = 1\nname = "s"\ntimestep = 0.002\n[[joints]]\nname = "luff"\n{drive}'
    )
    file = exported(tmp_path, "urdf", tmp_path / "export")
    report = fieldrig("import", file, "--out", tmp_path / "again", "--json").json
    assert all("taken as unlimited" in warning for warning in report["warnings"])
    for q in ([0.2], [0.5]):
        efforts = [Twin(folder).holding_effort(q) for folder in (tmp_path, tmp_path / "again")]
        assert efforts[1] == pytest.approx(efforts[0], abs=1e-3)
