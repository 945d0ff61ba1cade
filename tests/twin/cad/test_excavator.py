"""The example excavator, judged by plane geometry and statics that are worked out here."""

import mujoco
import numpy as np
import pytest

from fieldrig.twin import Twin, Workcell, check_motion, load_robot, read_path
from support import ROOT, fieldrig, first_endings

EXAMPLE = ROOT / "examples" / "excavator"
POSES = [[0, 0, 0, 0], [1.0, 0.15, -0.2, 0.12], [-2.0, -0.2, 0.2, -0.15]]


@pytest.fixture(scope="module")
def excavator(tmp_path_factory):
    folder = tmp_path_factory.mktemp("excavator") / "robot"
    result = fieldrig("import", EXAMPLE / "excavator.xml", "--dry", "--out", folder, "--json")
    assert result.json["joints"] == ["slew", "boom_stroke", "stick_stroke", "bucket_stroke"]
    return load_robot(folder)


class SideView:
    """The drawn machine in its own plane. A point is the complex number x + iz."""

    def __init__(self):
        self.model = mujoco.MjModel.from_xml_path(str(EXAMPLE / "excavator.xml"))
        self.data = mujoco.MjData(self.model)
        mujoco.mj_kinematics(self.model, self.data)  # only to read the drawing

    def pin(self, body):
        return complex(*self.data.body(body).xpos[::2])

    def site(self, name):
        return complex(*self.data.site(name).xpos[::2])

    def placements(self, strokes):
        """Return, for each body, the function that takes its drawn points to where they are."""
        moves = {"house": lambda point: point}

        def close(first, first_on, second, second_on, drawn, stroke=0.0):
            """Place two pinned bodies that meet at a point: where two circles cross."""
            one, other = self.pin(first), self.pin(second)
            here, there = moves[first_on](one), moves[second_on](other)
            near, far, apart = abs(drawn - one), abs(drawn - other) + stroke, abs(there - here)
            angle = np.arccos((near**2 + apart**2 - far**2) / (2 * near * apart))
            side = np.sign(np.angle((drawn - one) / (other - one)))
            meeting = here + (there - here) / apart * near * np.exp(1j * side * angle)
            for body, start, end in ((first, one, here), (second, other, there)):
                turn = np.exp(1j * np.angle((meeting - end) / (drawn - start)))
                moves[body] = lambda point, a=start, b=end, turn=turn: b + turn * (point - a)

        driven = [
            ("boom", "boom", "house"),
            ("stick", "stick", "boom"),
            ("bucket", "idler", "stick"),
        ]
        for (cylinder, link, parent), stroke in zip(driven, strokes, strict=True):
            barrel, eye = f"{cylinder}_barrel", self.pin(f"{cylinder}_rod")
            close(link, parent, barrel, parent, eye, stroke)
            out = stroke * np.exp(1j * np.angle(eye - self.pin(barrel)))
            moves[f"{cylinder}_rod"] = lambda point, b=barrel, out=out: moves[b](point + out)
        close("bucket", "stick", "bucket_link", "idler", self.site("bucket_lug"))
        return moves

    def energy(self, strokes, payload):
        moves = self.placements(strokes)
        moment = payload * moves["bucket"](self.site("tool"))
        for body, move in moves.items():
            centre = complex(*self.data.body(body).xipos[::2])
            moment += self.model.body(body).mass[0] * move(centre)
        return 9.81 * moment.imag

    def cylinder_forces(self, strokes, payload):
        """By virtual work, each force is the slope of the potential energy along its stroke."""
        rises = [
            self.energy(strokes + nudge, payload) - self.energy(strokes - nudge, payload)
            for nudge in 1e-6 * np.eye(3)
        ]
        return np.array(rises) / 2e-6


@pytest.mark.parametrize("q", POSES)
def test_the_teeth_are_where_the_triangles_put_them(excavator, q):
    view = SideView()
    teeth = view.placements(q[1:])["bucket"](view.site("tool"))
    expected = [teeth.real * np.cos(q[0]), teeth.real * np.sin(q[0]), teeth.imag]
    assert excavator.tool_pose(q)[:3, 3] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("q", POSES)
def test_it_holds_a_full_bucket_with_the_forces_of_statics(excavator, q):
    twin = Twin(excavator)
    twin.set_payload(200.0)
    twin.reset(q)
    for _ in range(60):
        state = twin.step(q)
    expected = SideView().cylinder_forces(np.array(q[1:], float), payload=200.0)
    assert twin.holding_effort(q)[1:] == pytest.approx(expected, rel=1e-3)
    assert state.effort[1:] == pytest.approx(expected, rel=0.01)
    assert twin.tool_pose()[:3, 3] == pytest.approx(excavator.tool_pose(q)[:3, 3], abs=2e-3)


def test_it_reaches_by_its_strokes(excavator):
    endings = first_endings("fieldrig/Reach-v0", "classical", 40, robot=excavator)
    assert endings.count("success") >= 36


def test_the_swing_meets_the_lamp_post(excavator):
    path = read_path(EXAMPLE / "swing.csv", excavator)
    contact = check_motion(Workcell(excavator, EXAMPLE / "site.toml"), path).contact
    assert contact.gap.pair == ("bucket", "lamp post")
    # The post's nearest corner, less half of the bucket's width at that radius.
    corner = complex(2.725, 2.575)
    assert contact.q[0] == pytest.approx(np.angle(corner) - np.arcsin(0.28 / abs(corner)), abs=0.02)
