"""Collision checks, plans, the veto and Reach, on robots with closed loops."""

import gymnasium
import numpy as np
import pytest
from scipy.optimize import brentq

from fieldrig.bridge.safety.veto import Veto
from fieldrig.policies.resolved_rate import ResolvedRate
from fieldrig.twin import JointPath, Workcell, check_motion, plan_motion
from fieldrig.twin.collision.motion import clearance_over_time
from fieldrig.twin.collision.self_collision import SelfCollision
from fieldrig.twin.support.errors import NoWayError
from linkages import crane, fingers, four_bar, luff_at, rocker_at

pytestmark = pytest.mark.filterwarnings("ignore:.*the long way round")

LENGTHS = (0.2, 0.7, 0.5, 0.6)


def ball(tmp_path, position, radius):
    scene = tmp_path / "scene.toml"
    scene.write_text(
        f'format = 1\n[[objects]]\nname = "ball"\nshape = "sphere"\nradius = {radius}\n'
        f"position = {[float(x) for x in position]}\n"
    )
    return scene


def move(start, end, duration=100.0):
    return JointPath(np.array([0.0, duration]), np.array([start, end], dtype=float))


def swinging_post(gap):
    """A four-bar whose rocker comes within `gap` (m) of a post, halfway through a turn."""
    farthest = np.pi - np.arccos((0.6**2 + 0.5**2 - 0.5**2) / (2 * 0.6 * 0.5))
    angle = farthest + np.arcsin((0.03 + gap) / 0.4)
    return (0.6 + 0.4 * np.cos(angle), 0.0, 0.4 * np.sin(angle))


def solid_rocker(post=""):
    robot = four_bar(LENGTHS)
    spec = robot.spec.copy()
    geom = spec.body("rocker").geoms[0]
    geom.contype = geom.conaffinity = 1
    if post:
        spec.body("frame").add_geom(size=[0.01, 0, 0], pos=post)
    return type(robot)(spec, robot.config)


def test_the_boom_meets_a_ball_at_the_stroke_that_geometry_gives(tmp_path):
    centre = (1.5 * np.cos(0.4), 0, 1 + 1.5 * np.sin(0.4))
    cell = Workcell(crane(), ball(tmp_path, centre, 0.1))
    verdict = check_motion(cell, move([0, 0], [0, 0.3]))
    stroke = brentq(lambda stroke: luff_at(stroke) - 0.4 + np.arcsin(0.15 / 1.5), 0, 0.3)
    assert verdict.contact.gap.pair == ("boom", "ball")
    assert stroke - 2e-4 < verdict.contact.q[1] <= stroke

    path = plan_motion(cell, [0, 0], [0, 0.3])
    poses = path.at(np.linspace(0, path.times[-1], 300))
    assert min(cell.clearance(q).distance for q in poses) > 0.02

    veto = Veto(cell, 0.05)
    still = np.zeros(2)
    veto.restart(still)
    assert veto.objection(still, still, np.array([0, 0.05]), still) is None
    assert "boom was heading for ball" in veto.objection(still, still, np.array([0, 0.3]), still)


@pytest.mark.parametrize("gap", [-1e-4, 1e-3])
def test_a_swing_out_and_back_between_two_rows_is_not_missed(tmp_path, gap):
    turn = move([1.0], [1.0 + 2 * np.pi])  # The rocker ends where it began.
    cell = Workcell(solid_rocker(), ball(tmp_path, swinging_post(gap), 0.01))
    verdict = check_motion(cell, turn)
    assert verdict.clear == (gap > 0)
    assert verdict.min_clearance == pytest.approx(max(gap, 0), abs=1e-4)
    own = SelfCollision(solid_rocker(swinging_post(gap)))
    assert own.is_clear(*turn.q, np.array([2e-4])) == (gap > 0)


@pytest.mark.parametrize("room", [-1e-5, 1e-5])
def test_a_followers_stop_is_found_between_two_rows(room):
    farthest = rocker_at(LENGTHS, np.linspace(0, 2 * np.pi, 100_000), 1) % (2 * np.pi)
    robot = four_bar(LENGTHS, stop=f'range="0 {farthest.max() + room}"')
    verdict = check_motion(Workcell(robot), move([1.0], [1.0 + 2 * np.pi]))
    assert [breach.joint for breach in verdict.breaches] == ["rocker"] * (room < 0)


def test_a_path_that_jams_the_linkage_is_never_clear():
    cell = Workcell(crane(stroke="-.9 .9"))
    path = move([0, 0], [0, 0.8], 8.0)
    verdict = check_motion(cell, path)
    stop, jam = verdict.breaches
    assert (stop.joint, stop.limit, jam.joint, jam.limit) == ("luff", "range", "stroke", "closure")
    assert luff_at(stop.time / 10) == pytest.approx(1.0, abs=1e-4)
    assert jam.time / 10 == pytest.approx(np.hypot(0.1, 0.6) + 0.9 - 1, abs=1e-4)
    assert clearance_over_time(cell, path, verdict)[-1, 0] == jam.time
    assert "cannot close at" in check_motion(cell, move([0, 0.7], [0, 0])).reasons()[0]

    still = np.zeros(2)
    for stroke, cause in ((0.48, "luff"), (0.7, "cannot close")):
        with pytest.raises(NoWayError, match=cause):
            plan_motion(cell, still, [0, stroke])
        assert cause in Veto(cell, 0.05).objection(still, still, np.array([0, stroke]), still)
    past_the_stop = np.array([0, 0.48])
    assert Veto(cell, 0.05).objection(past_the_stop, still, np.array([0, 0.4]), still) is None


def test_a_tendons_range_limits_its_joints_together():
    tendon = """<tendon><fixed name="hose" range="-1 1">
      <joint joint="a" coef="1"/><joint joint="b" coef="1"/></fixed></tendon>"""
    cell = Workcell(fingers(tendon, ("a", "b")))
    assert check_motion(cell, move([0, 0], [0.9, -0.9])).clear
    (breach,) = check_motion(cell, move([0, 0], [1, 1])).breaches
    assert (breach.joint, breach.time) == ("hose", pytest.approx(50, abs=0.01))


def test_the_classical_controller_does_reach_by_a_cylinders_stroke():
    env = gymnasium.make("fieldrig/Reach-v0", robot=crane(), wet=False)
    policy = ResolvedRate(env.unwrapped.task)
    for seed in range(3):
        observation, _ = env.reset(seed=seed)
        ended = False
        while not ended:
            action, _ = policy.predict(observation)
            observation, _, done, timed_out, info = env.step(action)
            ended = done or timed_out
        assert info["is_success"]
