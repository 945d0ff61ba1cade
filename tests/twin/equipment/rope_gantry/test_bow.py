import copy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fieldrig.twin import Twin, Water, load_robot
from fieldrig.twin.equipment.rope_gantry import bow
from fieldrig.twin.equipment.rope_gantry.layout import Layout
from fieldrig.twin.equipment.rope_gantry.rope_pull import RopePull

PLANT = load_robot(load_robot("spoke").folder / "full_scale")
OPEN = np.array([0.2, 9.0, 0.0])
DRAG = 0.5 * 1025 * 1.2 * 0.012


def span_of(chord, flow):
    spans = np.zeros(1, bow.SPAN)
    bow.set_span(spans[0], tuple(map(float, chord)), tuple(map(float, flow)), DRAG)
    return spans


@settings(max_examples=30, deadline=None)
@given(st.integers(0, 10**6))
def test_each_point_of_a_bow_is_in_equilibrium_in_any_flow(seed):
    rng = np.random.default_rng(seed)
    chord = rng.uniform(-5, 5, 3)
    flow = rng.uniform(-0.4, 0.4, 3)
    tension = rng.uniform(10, 100)
    points = np.vstack([np.zeros(3), bow.inner_points(span_of(chord, flow)[0], tension), chord])
    pieces = np.diff(points, axis=0)
    lengths = np.linalg.norm(pieces, axis=1, keepdims=True)
    tangents = pieces[1:] + pieces[:-1]
    tangents /= np.linalg.norm(tangents, axis=1, keepdims=True)
    across = flow - tangents * (tangents @ flow)[:, None]
    drag = DRAG * np.linalg.norm(across, axis=1, keepdims=True) * across * lengths[1:]
    turning = tension * np.diff(pieces / lengths, axis=0)
    assert turning == pytest.approx(-drag, abs=0.01 * abs(drag).max() + 1e-3)


@pytest.mark.parametrize("flow", [(0, 0.3, 0), (0.3, 0, 0), (-0.3, 1e-9, 0), (0, 0, 0.3)])
@pytest.mark.parametrize("slack", [0.01, 3.0])
def test_slack_is_taken_up_by_a_current_from_any_side(flow, slack):
    spans = span_of((4, 0, 0), flow)
    tension = bow.bowed_tension(spans, -1e4 * slack, 1e4)
    assert bow.surplus(spans, tension) == pytest.approx(slack + tension / 1e4, rel=1e-6)
    assert np.isfinite(bow.inner_points(spans[0], tension)).all()


def test_slack_in_still_water_pulls_nothing():
    assert bow.bowed_tension(span_of((4, 0, 0), (0, 0, 0)), -5.0, 1e4) == 0


def test_a_gentle_current_bows_the_rope_as_a_parabola_and_a_copy_agrees():
    still = Twin(PLANT, Water())
    still.reset(OPEN)
    anchor, tool = still.line_points()[0]
    length = np.linalg.norm(tool - anchor)
    across = np.cross([0, 0, 1], tool - anchor) / length
    twin = Twin(PLANT, Water(current=tuple(0.15 * across)))
    twin.reset(OPEN)
    [points] = twin.line_points()
    sag = DRAG * 0.15**2 * length**2 / 8 / 10.0
    assert ((points - anchor) @ across).max() == pytest.approx(sag, rel=0.01)
    assert copy.deepcopy(twin).line_points()[0].tolist() == points.tolist()


def test_a_laid_span_keeps_its_length_of_rope_and_so_is_tighter_in_a_current():
    layout = Layout(PLANT.config.tables["rings"])
    q = [layout.corners(1)[0, 1, 0], 5.0, 0.0]
    found = []
    for current in (0.0, 1.0):
        twin = Twin(PLANT, Water(current=(0.0, current, 0.0)))
        twin.reset(q)
        twin.force_model(RopePull).rope.lay(0, layout.route(1, q[:2]), 60.0)
        lengths, tensions = twin.rope_spans()
        found.append((lengths[:2].sum(), tensions[0]))
    (straight, held), (bowed, tension) = found
    assert held == 60
    assert tension > 2 * held
    assert tension == pytest.approx(held + 2e4 * (bowed / straight - 1), rel=1e-6)
