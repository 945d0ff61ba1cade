"""What the MJCF reader carries over, and what it warns of."""

import numpy as np
import pytest

from fieldrig.twin.cad.readers.mjcf import read_mjcf
from fieldrig.twin.cad.readers.packages import Packages
from fieldrig.twin.support.errors import InputError
from mjcf_cases import BY_SITES, JIB, LUFF, MACHINES, SPAN, SUM, crane, drives, equality, ram

FOLDING = JIB.format("")
GRAVEL = '<extension><plugin plugin="my.gravel"><instance name="heap"/></plugin></extension>'
HAND = '<body name="hand" mocap="true" pos="2 0 1"/>'


@pytest.fixture
def read(tmp_path):
    def description(text):
        path = tmp_path / "r.xml"
        path.write_text(text)
        return read_mjcf(text, path, Packages(path), 1.0)

    return description


def joint(robot, name):
    return next(link.joint for link in robot.links if link.joint and link.joint.name == name)


def on_luff(actuator, **parts):
    return crane(tail=drives(actuator.replace(" ", ' name="lift" joint="luff" ', 1)), **parts)


@pytest.mark.parametrize("name", MACHINES)
def test_what_is_honoured_gets_no_warning(name, read):
    assert read(MACHINES[name]).warnings == []


LOSSES = [
    (
        'active="false"',
        "latch",
        crane(tail=equality('<weld name="latch" body1="boom" active="false"/>')),
    ),
    (
        'solref="0.5 1"',
        "pad",
        crane(tail=equality('<weld name="pad" body1="boom" solref=".5 1"/>')),
    ),
    ('mocap="true"', "hand", crane(world=HAND, tail=equality('<weld body1="hand" body2="boom"/>'))),
    ('range="-1 1"', "sum", crane(on_boom=FOLDING, tail=SUM.format('range="-1 1"'))),
    ('stiffness="5"', "sum", crane(on_boom=FOLDING, tail=SUM.format('stiffness="5"'))),
    ('springlength="1 2"', "ram", crane(tail=SPAN.format('stiffness="5" springlength="1 2"'))),
    (
        "<fixed>",
        "fold",
        crane(on_boom=FOLDING, tail=SUM.format("") + drives('<motor tendon="sum"/>')),
    ),
    ('site="eye"', "fan", crane(tail=drives('<motor name="fan" site="eye" gear="0 0 1"/>'))),
    ('site="eye"', "luff", crane(tail=drives('<motor site="eye" refsite="pin" gear="0 0 1"/>'))),
    (
        'body="boom"',
        "pad",
        crane(tail=drives('<adhesion name="pad" body="boom" ctrlrange="0 1"/>')),
    ),
    ('ctrlrange="-1 9"', "lift", on_luff('<motor ctrlrange="-1 9"/>')),
    ('ctrlrange="0 0.5"', "lift", on_luff('<position kp="9" ctrlrange="0 .5"/>')),
    ('timeconst="0.2"', "lift", on_luff('<position kp="9" timeconst=".2"/>')),
    ('delay="0.01"', "lift", on_luff('<motor delay=".01" nsample="9"/>')),
    ("<damper>", "lift", on_luff('<damper kv="3" ctrlrange="0 1"/>')),
    ("<muscle>", "lift", on_luff('<muscle lengthrange="0 1"/>')),
    ("<dcmotor>", "lift", on_luff('<dcmotor motorconst="1" resistance="2"/>')),
    ("<pid>", "lift", on_luff('<pid kp="3" ki="1"/>')),
    (
        "actuatorgroupdisable",
        "lift",
        on_luff('<motor group="2"/>', head='<option actuatorgroupdisable="2"/>'),
    ),
    ('stiffness="1 2 0"', "luff", crane(luff='stiffness="1 2"')),
    ('springyield="3"', "luff", crane(luff='stiffness="1" springyield="3"')),
    ('margin="0.1"', "luff", crane(luff='margin=".1"')),
    ("actuatorgravcomp", "luff", crane(boom='gravcomp="1"', luff='actuatorgravcomp="true"')),
    ("range", "barrel_pin", crane(on_column=ram(pin='type="ball" range="0 1"'), tail=BY_SITES)),
    ('damping="4"', "foot", crane(foot='<joint type="free" damping="4"/>')),
    ('wind="1 0 0"', "<option>", crane(head='<option density="1000" wind="1 0 0"/>')),
    ("fluidcoef", "spar", crane(head='<option viscosity="1"/>', spar='fluidshape="ellipsoid"')),
    ('gravity="disable"', "<flag>", crane(head='<option><flag gravity="disable"/></option>')),
    ('friction="0.2', "spar", crane(spar='friction=".2"')),
    ("contype", "spar", crane(spar='contype="2" conaffinity="2"')),
    (
        "<pair>",
        "rub",
        crane(
            on_boom='<geom name="g" size=".1"/>',
            tail='<contact><pair name="rub" geom1="g" geom2="spar"/></contact>',
        ),
    ),
    (
        "<flexcomp>",
        "hose",
        crane(
            on_boom='<flexcomp name="hose" type="grid" dim="1" count="3 1 1" '
            'spacing=".1 .1 .1"><pin id="0"/></flexcomp>'
        ),
    ),
    ("<connect>", "closing_a_1", crane(on_boom='<site name="closing_a_1"/>')),
    ('plugin="my.gravel"', "boom", crane(head=GRAVEL, on_boom='<plugin instance="heap"/>')),
    ('plugin="my.gravel"', "lift", on_luff('<plugin instance="heap"/>', head=GRAVEL)),
    (
        'plugin="mujoco.pid"',
        "lift",
        on_luff(
            '<plugin plugin="mujoco.pid"/>',
            head='<extension><plugin plugin="mujoco.pid"/></extension>',
        ),
    ),
]


@pytest.mark.parametrize(("attribute", "name", "text"), LOSSES, ids=[row[0] for row in LOSSES])
def test_a_loss_is_named_by_its_attribute_and_its_element(attribute, name, text, read):
    robot = read(text)
    assert any(attribute in warning and name in warning for warning in robot.warnings), (
        robot.warnings
    )


@pytest.mark.parametrize(
    ("actuator", "figures"),
    [
        ('<motor gear="-3" ctrlrange="-2 2"/>', {"max_effort": 6}),
        ('<motor gear="3" ctrlrange="-2 2" forcerange="-9 9"/>', {"max_effort": 6}),
        ('<general gainprm="5" ctrlrange="-2 2" forcerange="-4 4"/>', {"max_effort": 4}),
        ('<position gear="2" kp="5" kv="3"/>', {"stiffness": 20, "damping": 12}),
        ('<velocity gear="2" kv="3" ctrlrange="-1 1"/>', {"damping": 12, "max_speed": 0.5}),
        (
            '<motor gear="2" armature="3" damping="1"/>',
            {"rotor_inertia": 12, "viscous_friction": 4},
        ),
    ],
)
def test_an_actuator_gives_its_figures_at_the_joint(actuator, figures, read):
    assert joint(read(on_luff(actuator)), "luff").drive == pytest.approx(figures)


def test_a_tendon_over_one_freedom_limits_and_loads_its_leader(read):
    tendon = SUM.format('range="-.3 .6" stiffness="4" springlength=".3" damping="2"')
    mimic = equality('<joint joint1="fold" joint2="luff" polycoef="0 -1"/>')
    pull = drives('<motor tendon="sum" ctrlrange="-5 5"/>')
    robot = read(crane(on_boom=FOLDING, tail=tendon + mimic + pull))
    luff = joint(robot, "luff")
    assert robot.warnings == []
    assert luff.range == pytest.approx((-0.1, 0.2))
    figures = {"spring": 36, "spring_rest": 0.1, "viscous_friction": 18, "max_effort": 15}
    assert luff.drive == pytest.approx(figures)


def test_the_joint_with_the_actuator_leads_a_coupling(read):
    coupling = equality('<joint joint1="luff" joint2="fold" polycoef="1 2"/>')
    robot = read(crane(on_boom=FOLDING, tail=coupling + drives(LUFF)))
    assert joint(robot, "luff").mimic is None
    assert vars(joint(robot, "fold").mimic) == {"leader": "luff", "ratio": 0.5, "offset": -0.5}


def test_two_connects_on_one_axis_are_a_hinge(read):
    ends = ram().replace("<site ", '<site name="end_z" pos=".5 .1 0"/><site ')
    second = equality('<connect site1="eye_z" site2="end_z"/>')
    text = crane(
        on_boom='<site name="eye_z" pos=".9 .1 0"/>', on_column=ends, tail=BY_SITES + second
    )
    [closure] = read(text).closures
    assert closure.kind == "hinge"
    assert closure.second_pose[:3, :3] @ closure.axis == pytest.approx([0, 1, 0])


def test_a_keyframe_poses_a_tendons_strut_too(read):
    key = '<keyframe><key qpos="0 .5"/></keyframe>'
    home = read(crane(tail=SPAN.format('damping="1"') + key)).home
    span = np.array([0.9 * np.cos(0.5) - 0.1, 0.9 * np.sin(0.5) + 0.6])
    assert home["ram"] == pytest.approx(np.linalg.norm(span) - 1)
    assert abs(home["ram swing"]) == pytest.approx(np.arctan2(span[1], span[0]) - np.arctan2(3, 4))


def test_an_unknown_plugin_in_an_included_file_does_not_block(read, tmp_path):
    (tmp_path / "more.xml").write_text(f"<mujoco>{GRAVEL}</mujoco>")
    [warning] = read(crane(head='<include file="more.xml"/>')).warnings
    assert "my.gravel" in warning


def test_only_a_missing_mesh_that_collides_blocks(read):
    assets = """<asset><mesh name="cover" file="cover.stl"/>
      <texture name="rust" type="2d" file="rust.png"/>
      <material name="old" texture="rust"/></asset>"""
    cover = '<geom type="mesh" mesh="cover" material="old" mass="3" {}/>'
    robot = read(crane(head=assets, on_boom=cover.format('contype="0" conaffinity="0"')))
    assert robot.link("boom").mass == pytest.approx(63)
    assert all(name in " ".join(robot.warnings) for name in ("cover.stl", "rust.png"))
    with pytest.raises(InputError, match=r"cover\.stl"):
        read(crane(head=assets, on_boom=cover.format("")))
