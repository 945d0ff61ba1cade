"""The pull of a rope that is being laid, as the gantry's drives feel it, and the rope's shape."""

from collections.abc import Iterator

import numpy as np
from scipy.integrate import odeint

from ...model.robot import Robot
from ...model.variants import variant, without_friction
from ...model.water import Water
from ...support.arrays import Array
from ...twin import Twin
from ...validation.check import Check, Trace, closed_form
from .layout import CLAMP, GANTRY, RING, Layout
from .rope_pull import RopePull
from .table import rings_of

RHO = 1025.0
DRAG_COEFFICIENT = 1.2
LONGEST_BOW = 10.0  # times the straight span
SETTLING = 3.0  # s for the drives to arrive, or the clamp to shut
STRAINS = np.linspace(0, 0.03, 4)
HEADING = 1.0  # rad from the span to the current, so that neither sine nor cosine is 0 or 1


def rope_force_checks(robot: Robot) -> Iterator[Check]:
    """Stretch the rope, lock it behind a cleat, and bow it in currents."""
    yield _stretching(robot)
    yield from _locking(robot)
    yield from _paying_out(robot)
    yield from _gripped_bow(robot)
    yield from _longest_bow(robot)


class _Rig:
    """A gantry without friction or hulls, whose two drives measure the rope's pull on the tool.

    It starts halfway along its first pass, with the clamp open.

    Args:
        drag_ratio: the drag on the first span, were it square to the current, over its tension.

    Attributes:
        q: the joints' targets.
        start_length: m from the anchor to the tool, at the start.
        current: m/s, oblique to that span.
    """

    def __init__(self, robot: Robot, drag_ratio: float = 0.0) -> None:
        rings = rings_of(robot)
        self.robot = robot
        self.q = np.array([rings.start, rings.rail_length / 2, 0.0])
        span = complex(*robot.tool_pose(self.q)[:2, 3]) - Layout(rings).anchor
        self.start_length = abs(span)
        self.drag_factor = 0.5 * RHO * DRAG_COEFFICIENT * rings.rope_diameter
        speed = np.sqrt(drag_ratio * rings.pay_out_tension / abs(span) / self.drag_factor)
        flow = speed * np.exp(1j * HEADING) * span / abs(span)
        self.current = np.array([flow.real, flow.imag])
        water = Water(RHO, (flow.real, flow.imag, 0.0)) if drag_ratio else None
        bare = variant(without_friction(robot), lambda spec: None, hulls=())
        self.twin = Twin(bare, water, dt=SETTLING)
        self.twin.reset(self.q)

    def clamp(self, shut: bool) -> None:
        self.q[CLAMP] = self.robot.upper[CLAMP] if shut else 0.0
        self.twin.step(self.q)

    def move(self, travel: float) -> Array:
        """Move the gantry (m), and return the rope's pull (N) there, by virtual work."""
        self.q[GANTRY] += travel
        state = self.twin.step(self.q)
        levers = self.robot.jacobian(state.position)[:2, :CLAMP]
        return np.linalg.solve(levers.T, -state.effort[:CLAMP])

    def tool(self) -> Array:
        return self.twin.tool_pose()[:2, 3]


def _stretching(robot: Robot) -> Check:
    rings = rings_of(robot)
    rig = _Rig(robot)
    anchor = rig.twin.line_points()[0][0, :2]
    rig.clamp(shut=True)
    strains = []
    tensions = []
    for travel in np.diff(STRAINS, prepend=0.0) * rig.start_length:
        pull = rig.move(travel)
        span = anchor - rig.tool()
        strains.append(np.linalg.norm(span) / rig.start_length - 1)
        tensions.append(pull @ span / np.linalg.norm(span))
    expected = rings.pay_out_tension + rings.rope_stiffness * np.array(strains)
    source = closed_form("Hooke's law, from the tension at which the clamp shut")
    trace = Trace("strain", "tension (N)", strains, tensions, expected)
    limit = expected.max() / 200
    return Check("rope: stretching", robot.name, source, expected, tensions, limit, "N", trace)


def _locking(robot: Robot) -> Iterator[Check]:
    """Tighten twice beyond a cleat. The second time, only the last span can stretch."""
    rings = rings_of(robot)
    layout = Layout(rings)
    rig = _Rig(robot)
    rig.q[RING] = layout.corners(1)[0, 1, RING]
    rig.twin.reset(rig.q)
    rig.twin.force_model(RopePull).rope.lay(0, layout.route(1, rig.q[:CLAMP]))
    corners = np.array([layout.anchor, *layout.pegs()[:2]])
    expected = []
    tensions = []
    for held_length in (abs(np.diff(corners)).sum(), 0.0):
        rig.clamp(shut=True)
        before = abs(complex(*rig.tool()) - corners[-1])
        tensions.append(np.linalg.norm(rig.move(-0.01 * before)))
        strain = (abs(complex(*rig.tool()) - corners[-1]) - before) / (held_length + before)
        expected.append(rings.pay_out_tension + rings.rope_stiffness * strain)
        rig.clamp(shut=False)
    limit = min(expected) / 100
    source = closed_form("Hooke's law, for all of the rope and then for what no cleat holds")
    trace = Trace("tightening", "tension (N)", (1, 2), tensions, expected)
    yield Check("rope: tightening twice", robot.name, source, expected, tensions, limit, "N", trace)
    kept = rig.twin.rope_spans()[1][0]
    source = closed_form("Hooke's law: a cleat's teeth keep the greatest tension that reached them")
    yield Check("rope: held by a cleat", robot.name, source, max(expected), kept, limit, "N")


def _paying_out(robot: Robot) -> Iterator[Check]:
    rig = _Rig(robot, drag_ratio=2.0)
    pull = rig.move(0.0)
    yield _shape_check("rope: bow with the clamp open", rig, pull)
    tension = rings_of(robot).pay_out_tension
    source = closed_form("Drag across a rope turns its pull, and leaves its tension as it was")
    measured = np.linalg.norm(pull)
    yield Check("rope: paying out", robot.name, source, tension, measured, tension / 100, "N")


def _gripped_bow(robot: Robot) -> Iterator[Check]:
    """Grip a bowed rope, slacken it, and then pull it nearly straight."""
    rig = _Rig(robot, drag_ratio=2.0)
    rig.clamp(shut=True)
    [gripped], _ = rig.twin.rope_spans()
    slackening = rig.start_length / 5
    tightening = slackening + gripped - rig.start_length
    for name, travel in (("slack", -slackening), ("taut", tightening)):
        pull = rig.move(travel)
        yield _shape_check(f"rope: bow when {name}", rig, pull)
        yield _stretch_check(f"rope: tension of a {name} bow", rig, pull, gripped)


def _longest_bow(robot: Robot) -> Iterator[Check]:
    rig = _Rig(robot, drag_ratio=30.0)
    pull = rig.move(0.0)
    anchor = rig.twin.line_points()[0][0, :2]
    paid_out = LONGEST_BOW * float(np.linalg.norm(rig.tool() - anchor))
    yield _shape_check("rope: bow in a strong current", rig, pull)
    yield _stretch_check("rope: tension when no more runs out", rig, pull, paid_out)


def _shape_check(name: str, rig: _Rig, pull: Array) -> Check:
    """Integrate the rope from the tool, where its pull was measured, back to its anchor."""

    def along_rope(_: float, state: Array) -> Array:
        force = state[2:]
        tangent = force / np.linalg.norm(force)
        across = rig.current - (rig.current @ tangent) * tangent
        return np.concatenate([tangent, -rig.drag_factor * np.linalg.norm(across) * across])

    drawn = rig.twin.line_points()[0][::-1, :2]
    [length], _ = rig.twin.rope_spans()
    distances = np.linspace(0, length, len(drawn))
    start = np.concatenate([rig.tool(), pull])
    # odeint limits its steps, so a pull that is far off fails the check instead of hanging it.
    wanted = odeint(along_rope, start, distances, tfirst=True, rtol=1e-7, atol=1e-9)[:, :2]
    chord = drawn[-1] - drawn[0]
    aside = np.array([-chord[1], chord[0]]) / np.linalg.norm(chord)
    bows = ((drawn - drawn[0]) @ aside, (wanted - drawn[0]) @ aside)
    trace = Trace("rope from the tool (m)", "bow (m)", distances, *bows)
    source = closed_form("A string's equilibrium under ½ρ·Cd·D·v² across it, integrated by SciPy")
    limit = abs(bows[1]).max() / 50
    return Check(name, rig.robot.name, source, wanted, drawn, limit, "m", trace)


def _stretch_check(name: str, rig: _Rig, pull: Array, paid_out: float) -> Check:
    """Judge the tension by the rope's length, which `_shape_check` has judged."""
    rings = rings_of(rig.robot)
    [length], _ = rig.twin.rope_spans()
    expected = rings.pay_out_tension + rings.rope_stiffness * (length / paid_out - 1)
    source = closed_form("Hooke's law, along the bow")
    measured = np.linalg.norm(pull)
    return Check(name, rig.robot.name, source, expected, measured, abs(expected) / 100, "N")
