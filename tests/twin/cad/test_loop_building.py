"""From a description with loops to a working twin, judged by plane geometry and statics."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fieldrig.twin import Twin
from fieldrig.twin.cad import build
from fieldrig.twin.cad.description import (
    Closure,
    Coupling,
    Description,
    JointSketch,
    LinkSketch,
    Mimic,
)
from fieldrig.twin.geometry.primitives import primitive_part
from fieldrig.twin.physics import engine
from fieldrig.twin.support.errors import InputError
from fieldrig.twin.validation.loops import loop_checks

G = 9.81
UP = np.array([0.0, -1.0, 0.0])  # a hinge about this raises a link that lies along x


@pytest.fixture(autouse=True)
def no_timestep_trial(monkeypatch):
    monkeypatch.setattr(build, "accurate_timestep", lambda robot: robot.config.timestep)


def at(x=0.0, z=0.0, raised=0.0, y=0.0):
    pose = np.eye(4)
    pose[:3, :3] = Rotation.from_rotvec(raised * UP).as_matrix()
    pose[:3, 3] = x, y, z
    return pose


def hinge(name, limits=None, **figures):
    return JointSketch(name, "hinge", UP.copy(), limits, **figures)


def slide(name, limits=None, **figures):
    return JointSketch(name, "slide", np.array([1.0, 0.0, 0.0]), limits, **figures)


def bar(name, parent, pose, joint, length, mass=1e-3):
    """A link along x, with its mass at its middle."""
    side = np.sqrt(mass / 5000 / length)
    shape = primitive_part(
        "box", (length / 2, side / 2, side / 2), at(length / 2), (0.5, 0.5, 0.5, 1)
    )
    inertia = mass * length**2 * np.diag([0.001, 1 / 12, 1 / 12])
    middle = np.array([length / 2, 0.0, 0.0])
    return LinkSketch(name, parent, pose, joint, [shape], [], mass, middle, inertia)


def machine(*links, **rest):
    return Description("sample", "a test", [LinkSketch("base", mass=0.0), *links], dry=True, **rest)


def cylinder(suffix="", y=0.0, stroke=(-0.2, 0.3), **figures):
    """A cylinder 1 m long, from 0.6 m below the boom's pin to 0.8 m along the boom."""
    foot = at(0.0, -0.6, np.arctan2(0.6, 0.8), y)
    barrel = bar(f"a{suffix}", "base", foot, hinge(f"foot{suffix}"), 0.5, 0.5)
    rod = bar(f"b{suffix}", barrel.name, at(0.5), slide(f"stroke{suffix}", stroke, **figures), 0.5)
    return [barrel, rod], Closure("eye", "hinge", rod.name, at(0.5), "boom", foot @ at(1.0), UP)


def crane(luff=None, **figures):
    links, eye = cylinder(**figures)
    return machine(
        bar("boom", "base", at(), hinge("luff", luff), 4.0, 2000), *links, closures=[eye]
    )


def luff_at(stroke):
    """The law of cosines."""
    return np.arcsin(((1 + stroke) ** 2 - 1) / 0.96)


def stroke_at(luff):
    return np.sqrt(1 + 0.96 * np.sin(luff)) - 1


def force_at(stroke, load=0.0):
    lever = 0.48 * np.cos(luff_at(stroke)) / (1 + stroke)
    return G * (2000 * 2.0 + load * 4.0) * np.cos(luff_at(stroke)) / lever


def four_bar(crank, coupler, rocker, ground, start=1.0):
    """Drawn with its three links parallel, so that it is not closed at zero."""
    return machine(
        bar("crank", "base", at(), hinge("input", actuated=True), crank, 1),
        bar("coupler", "crank", at(crank), hinge("knee"), coupler, 1),
        bar("rocker", "base", at(ground), hinge("output"), rocker, 1),
        closures=[Closure("pin", "hinge", "coupler", at(coupler), "rocker", at(rocker), UP)],
        home={"input": start, "knee": -start, "output": start},
    )


def test_a_cylinder_drives_its_loop_and_the_tool_is_at_the_tip_of_the_boom(tmp_path):
    sketch = crane()
    robot = build.build_folder(sketch, tmp_path)
    assert robot.joint_names == ("stroke",)
    assert not sketch.warnings
    assert any("'stroke', which the other joints follow" in guess for guess in sketch.guesses)
    tip = robot.tool_pose([0.25])[:3, 3]
    assert tip == pytest.approx(4 * np.array([np.cos(luff_at(0.25)), 0, np.sin(luff_at(0.25))]))
    assert ("b", "boom") in sketch.excluded
    assert all(check.passed for check in loop_checks(robot))


def test_a_light_rod_carries_tonnes_with_its_loop_closed(tmp_path):
    robot = build.build_folder(crane(drive={"max_effort": 6e5}), tmp_path)
    strokes = np.array([[-0.15], [0.0], [0.25]])
    twin = Twin(robot, dt=0.5, batch_size=3, contacts=False)
    twin.set_payload(3000.0)
    twin.reset(strokes)
    assert twin.holding_effort(strokes) == pytest.approx(force_at(strokes, 3000), rel=1e-4)
    for _ in range(16):
        state = twin.step(strokes[::-1])
    assert state.effort == pytest.approx(force_at(strokes[::-1], 3000), rel=1e-3)
    luffs = np.arcsin(twin.tool_pose()[:, 2, 3] / 4)
    assert stroke_at(luffs) == pytest.approx(state.position[:, 0], abs=1e-5)


def test_the_checks_notice_a_loop_that_stretches(tmp_path, monkeypatch):
    def soften(spec):
        for equality in spec.equalities:
            equality.solimp = (0.01, 0.01, 0.001, 0.5, 2.0)

    robot = build.build_folder(crane(), tmp_path)
    monkeypatch.setattr(engine, "stiffen_equalities", soften)
    assert not next(loop_checks(robot)).passed


def test_the_effort_of_a_cylinder_lifts_only_what_its_lever_allows(tmp_path):
    twin = Twin(build.build_folder(crane(), tmp_path), dt=0.3, batch_size=2)
    state = twin.step(force_at(0.0) * np.array([[0.98], [1.02]]), "effort")
    assert state.position[0, 0] < -1e-4 < 1e-4 < state.position[1, 0]


def test_a_passive_limit_narrows_the_stroke(tmp_path):
    sketch = crane(luff=(-0.1, 0.2))
    robot = build.build_folder(sketch, tmp_path)
    assert [*robot.lower, *robot.upper] == pytest.approx(stroke_at([-0.1, 0.2]), abs=1e-6)
    assert "the limit of 'luff'" in sketch.warnings[0]


def test_a_stroke_stops_short_of_its_dead_points(tmp_path):
    sketch = crane(stroke=None)
    robot = build.build_folder(sketch, tmp_path)
    assert -0.8 < robot.lower[0] < -0.7
    assert 0.38 < robot.upper[0] < 0.4
    assert "a dead point" in sketch.warnings[0]


def test_twin_cylinders_are_one_drive_with_the_effort_of_both(tmp_path):
    sketch = crane(actuated=True, drive={"max_effort": 1e5})
    links, eye = cylinder("2", y=0.2, actuated=True, drive={"max_effort": 1e5})
    sketch.links += links
    sketch.closures.append(eye)
    robot = build.build_folder(sketch, tmp_path)
    assert robot.max_effort == pytest.approx([2e5])
    assert "'stroke2' has an actuator" in sketch.warnings[0]


def test_a_cylinder_may_be_the_joint_that_closes_the_loop(tmp_path):
    (barrel, _), _ = cylinder()
    rod = bar("rod", "boom", barrel.pose @ at(1.0), hinge("eye"), 0.1, 0.1)
    closure = Closure("stroke", "slide", "a", at(1.0), "rod", at(), np.array([1.0, 0.0, 0.0]))
    closure.joint = slide("stroke", (-0.2, 0.3))
    boom = bar("boom", "base", at(), hinge("luff"), 4.0, 2000)
    robot = build.build_folder(machine(boom, rod, barrel, closures=[closure]), tmp_path)
    assert robot.joint_names == ("stroke",)
    assert robot.mass == pytest.approx(2000.6)
    assert robot.tool_pose([0.2])[2, 3] == pytest.approx(4 * np.sin(luff_at(0.2)))
    assert Twin(robot).holding_effort([0.2]) == pytest.approx([force_at(0.2)], rel=1e-4)
    assert all(check.passed for check in loop_checks(robot))


def test_a_loop_that_rounded_angles_leave_nearly_flat_does_not_bind(tmp_path):
    sketch = crane()
    sketch.link("a").joint.axis = np.array([0.0, -1.0, np.pi - 3.14])
    robot = build.build_folder(sketch, tmp_path)
    assert [*robot.lower, *robot.upper] == [-0.2, 0.3]
    assert "'foot' has its axis turned by 0.091°" in sketch.warnings[0]
    assert all(check.passed for check in loop_checks(robot))


def test_a_crank_that_can_go_round_has_no_limits(tmp_path):
    assert build.build_folder(four_bar(0.2, 0.9, 0.6, 1.0), tmp_path).is_continuous.all()


@pytest.mark.parametrize("start", [1.0, 0.0])
def test_a_parallelogram_never_folds_flat_even_if_it_is_drawn_so(tmp_path, start):
    robot = build.build_folder(four_bar(0.5, 1.0, 0.5, 1.0, start), tmp_path)
    assert robot.joint_names == ("input",)
    assert 2.0 < robot.upper[0] - robot.lower[0] < np.pi
    assert np.sin(robot.lower[0]) * np.sin(robot.upper[0]) > 0


def test_a_loop_that_cannot_close_is_refused_with_its_gap(tmp_path):
    with pytest.raises(InputError, match=r"'pin': a gap of 0\.4 m"):
        build.build_folder(four_bar(0.2, 0.2, 0.2, 1.0), tmp_path)


def five_bar(second_is_passive):
    return machine(
        bar("left", "base", at(0, 0, np.pi / 2), hinge("one", (-1.5, 1.5), actuated=True), 0.5, 1),
        bar("fore", "left", at(0.5, 0, -np.pi / 4), hinge("knee", passive=True), 0.5**0.5, 1),
        bar("right", "base", at(1, 0, np.pi / 2), hinge("two", passive=second_is_passive), 0.5, 1),
        bar("aft", "right", at(0.5, 0, np.pi / 4), hinge("hock", passive=True), 0.5**0.5, 1),
        closures=[Closure("pin", "ball", "fore", at(0.5**0.5), "aft", at(0.5**0.5))],
    )


def test_two_drives_of_one_loop_keep_it_closed_all_over_their_ranges(tmp_path):
    robot = build.build_folder(five_bar(second_is_passive=False), tmp_path)
    assert sorted(robot.joint_names) == ["one", "two"]
    angles = dict(zip(robot.joint_names, np.linspace(robot.lower, robot.upper, 9).T, strict=True))
    knees = 0.5j * np.exp(1j * angles["one"])
    hocks = 1 + 0.5j * np.exp(1j * angles["two"])
    assert 1.3 < abs(knees[:, None] - hocks).max() < 2**0.5


def test_a_freedom_without_a_drive_is_named(tmp_path):
    sketch = five_bar(second_is_passive=True)
    assert build.build_folder(sketch, tmp_path).joint_names == ("one",)
    assert "has 2 freedoms and 1 driven" in sketch.warnings[0]


def test_a_limit_across_two_drives_does_not_cost_them_their_ranges(tmp_path):
    limits = [(-1.0, 1.0), (-1.0, 1.0), (-0.3, 0.3)]
    links = [
        bar(f"l{n}", f"l{n - 1}" if n else "base", at(1.0), hinge(f"j{n}", limits[n]), 1.0, 1)
        for n in range(3)
    ]
    rule = Coupling("rule", {"j0": (1.0,), "j1": (1.0,), "j2": (-1.0,)})
    sketch = machine(*links, couplings=[rule])
    robot = build.build_folder(sketch, tmp_path)
    assert robot.upper == pytest.approx([1.0, 1.0])
    assert robot.feasible(np.array([[0.9, -0.8], [0.2, 0.2]])).tolist() == [True, False]
    assert "'j2' meets its limit" in sketch.warnings[0]


@pytest.mark.parametrize(
    ("weights", "q", "last"),
    [
        ({"j0": (1.0,), "j1": (2.0,), "j2": (-4.0,)}, [0.2, 0.3], 0.2),
        ({"j1": (1.0, 2.0), "j2": (-2.0,)}, [0.2, 0.3], 0.24),
    ],
)
def test_a_coupling_takes_away_one_freedom(tmp_path, weights, q, last):
    links = [
        bar(f"l{n}", f"l{n - 1}" if n else "base", at(1.0), hinge(f"j{n}", (-0.5, 0.5)), 1.0, 1)
        for n in range(3)
    ]
    robot = build.build_folder(machine(*links, couplings=[Coupling("rule", weights)]), tmp_path)
    assert robot.joint_names == ("j0", "j1")
    assert robot.qpos(np.array(q))[2] == pytest.approx(last)


def boom(**figures):
    return bar("boom", "base", at(), hinge("luff", (-0.6, 1.0), **figures), 2.0, 60)


def test_springs_and_counterbalances_relieve_the_drive(tmp_path):
    link = boom(drive={"spring": 600.0, "spring_rest": 1.0})
    link.gravcomp = 0.25
    robot = build.build_folder(machine(link), tmp_path)
    assert Twin(robot).holding_effort([0.0]) == pytest.approx([0.75 * 588.6 - 600])


def test_a_robot_drawn_with_y_up_is_stood_upright(tmp_path):
    link = boom()
    link.joint.axis = np.array([0.0, 0.0, 1.0])
    sketch = machine(link, gravity=np.array([0.0, -G, 0.0]))
    assert Twin(build.build_folder(sketch, tmp_path)).holding_effort([0.0]) == pytest.approx(588.6)
    assert '"0 -9.81 0"' in sketch.warnings[0]


def test_stated_figures_are_kept_even_if_they_cannot_work(tmp_path):
    sketch = machine(boom(drive={"max_effort": 25.0, "friction": 3.0, "max_acceleration": 0.3}))
    robot = build.build_folder(sketch, tmp_path)
    assert [*robot.max_effort, *robot.friction, *robot.max_acceleration] == [25.0, 3.0, 0.3]
    assert "effort limit of 25" in sketch.warnings[0]


def test_vast_damping_is_a_lock(tmp_path):
    jib = bar("jib", "boom", at(2.0), slide("trolley", drive={"viscous_friction": 3e10}), 1.0, 5)
    sketch = machine(boom(drive={"viscous_friction": 1e4}), jib)
    assert build.build_folder(sketch, tmp_path).joint_names == ("luff",)
    assert "'trolley' is locked at 0 by its damping of 3e+10" in sketch.warnings[0]


@pytest.mark.parametrize(
    ("ratio", "limits", "kept"),
    [(2.0, (-0.4, 0.4), (-0.2, 0.2)), (-1.0, (0, 2), (-0.6, 0)), (1.0, (-2, -0.6), (-0.6, 1))],
)
def test_a_leader_keeps_its_mimic_within_limits_that_leave_it_room(tmp_path, ratio, limits, kept):
    jib = bar("jib", "boom", at(2.0), hinge("elbow", limits, mimic=Mimic("luff", ratio)), 1.0, 5)
    sketch = machine(boom(), jib)
    robot = build.build_folder(sketch, tmp_path)
    assert (*robot.lower, *robot.upper) == pytest.approx(kept)
    assert "mimic 'elbow'" in sketch.warnings[0]


def test_a_propeller_or_an_open_cylinder_is_never_the_tool(tmp_path):
    sketch = machine(
        boom(),
        bar("jib", "boom", at(2.0), hinge("elbow", (-1, 1)), 1.0, 5),
        bar("barrel", "boom", at(1.0, 0.2), hinge("foot", mimic=Mimic("elbow", 0.1)), 0.5, 1),
        bar("rod", "barrel", at(0.5), slide("stroke", mimic=Mimic("elbow", 0.1)), 0.5, 1),
        bar("propeller", "boom", at(0.5, -0.3), hinge("spin"), 0.1, 1),
    )
    robot = build.build_folder(sketch, tmp_path)
    assert robot.tool_pose(np.zeros(3))[:3, 3] == pytest.approx([3.0, 0.0, 0.0])
