import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from fieldrig.twin import HardwareError, InputError, Twin, load_robot
from fieldrig.twin.equipment.rope_gantry.layout import Layout
from fieldrig.twin.equipment.rope_gantry.rope import Rope
from fieldrig.twin.equipment.rope_gantry.rope_pull import RopePull
from fieldrig.twin.kinematics.lspb import check_lspb, lspb
from fieldrig.twin.physics.encoders import Encoder, Unwrapper

SPOKE = load_robot("spoke")
LAYOUT = Layout(SPOKE.config.tables["rings"])


@given(st.floats(0, 1.48), st.floats(0, 1.615))
def test_joints_polar_and_cartesian_agree_with_the_model(ring, gantry):
    x, y, _ = SPOKE.tool_pose([ring, gantry, 0])[:3, 3]
    assert LAYOUT.to_cartesian([ring, gantry]) == pytest.approx(complex(x, y), abs=1e-6)
    assert LAYOUT.to_polar([ring, gantry]) == pytest.approx(
        (np.hypot(x, y), np.arctan2(y, x)), abs=1e-6
    )
    assert LAYOUT.from_cartesian(complex(x, y) * 1j) == pytest.approx(
        [ring + np.pi / 2, gantry], abs=1e-6
    )


def laid(*corners):
    rope, q = Rope(LAYOUT, 1), np.array([(0.0087, 0.8), *corners])
    for tool in LAYOUT.to_cartesian(np.linspace(q[:-1], q[1:], 300, axis=1)).ravel():
        if not rope.ropes["tool"][0]:
            rope.lay(0, np.array([tool]))
        rope.move(np.arange(1), np.array([tool]), np.array([False]))
    return rope


def test_the_rope_catches_only_on_a_cleat_that_the_tool_went_round():
    round_it = [(0.0087, 1.605), (0.1427, 1.605), (0.1427, 0.8)]
    assert laid(*round_it).ropes[["rounded", "touched"]][0].tolist() == (1, 0)
    cut = laid((0.0087, 1.57), (0.1427, 1.57), (0.1427, 0.8))
    assert cut.ropes[["last", "touched"]][0].tolist() == (0, 0)
    assert laid(*round_it, *round_it[::-1], (0.0087, 0.8)).ropes["last"][0] == 0
    assert laid((0.06, 0.8), (0.06, 1.605)).ropes["touched"][0]


def test_the_shut_clamp_stretches_the_rope_by_hookes_law_and_the_teeth_keep_it():
    twin = Twin(SPOKE)
    twin.reset([0.1427, 1.5, 0])
    rope = twin.force_model(RopePull).rope
    rope.lay(0, LAYOUT.route(1, (0.1427, 1.5)))
    modes = ("position", "duty", "position")
    for _ in range(40):
        twin.step([0.1427, 0, 0.01], modes)
    before = rope.spans(0)[0].sum()
    for _ in range(80):
        state = twin.step([0.1427, -0.43, 0.01], modes)
    lengths, tensions = twin.rope_spans()
    assert tensions == pytest.approx([2 + 3000 * (lengths.sum() / before - 1)] * 3, rel=0.01)
    gantry = SPOKE.config.joints[1]
    ripple = gantry.ripple_cosine * np.cos(2 * np.pi * state.position[1] / gantry.ripple_period)
    friction = gantry.friction * (1 + ripple)
    assert tensions[-1] == pytest.approx(-state.effort[1] - friction, rel=0.2)
    for _ in range(40):
        twin.step([0.1427, 0, 0], modes)
    assert rope.spans(0)[1] == pytest.approx([tensions[0], tensions[0], 2], rel=0.02)


def test_a_motor_sticks_at_a_duty_that_would_keep_it_sliding():
    twin = Twin(SPOKE, dt=0.5)
    assert abs(twin.step([0.16, 0, 0], "duty").velocity[0]) < 1e-4
    twin.step([0.3, 0, 0], "duty")
    assert twin.step([0.16, 0, 0], "duty").velocity[0] == pytest.approx(
        (0.16 - SPOKE.friction[0] / 2199) * 0.341, rel=0.1
    )


@given(st.integers(-(10**6), 10**6), st.lists(st.integers(-32000, 32000), max_size=50))
def test_a_wrapping_counter_is_unwrapped_exactly(start, moves):
    encoder, host = Encoder(2000, start), Unwrapper(2000, 0, 0)
    for travel in np.cumsum(moves, dtype=int).tolist():
        host.read(*encoder.turn_to(start + travel))
        assert host.counts == travel


@given(st.integers(-200, 200) | st.integers(201, 1799), st.integers(2001, 30000))
def test_the_index_pulse_restores_missed_counts_and_exposes_a_broken_counter(missed, move):
    encoder, host = Encoder(2000, 5), Unwrapper(2000, 0, 0)
    host.read(*encoder.turn_to(3000))
    encoder.lost += missed
    if missed > 200:
        with pytest.raises(HardwareError, match="out from its index"):
            host.read(*encoder.turn_to(3000 + move))
    else:
        host.read(*encoder.turn_to(3000 + move))
        assert host.counts == 2995 + move


@given(st.floats(-10, 10), st.floats(0.1, 100), st.floats(1.02, 2))
def test_a_profile_is_the_integral_of_a_speed_that_never_passes_its_cruise(
    distance, duration, peak
):
    assume(abs(distance) > 1e-6)
    cruise, times = abs(distance) / duration * peak, np.linspace(0, duration, 1001)
    check_lspb(distance, duration, cruise)
    places, speeds = np.array([lspb(distance, duration, cruise, time) for time in times]).T
    assert (places[0], places[-1], speeds[0], speeds[-1]) == (0, distance, 0, 0)
    assert abs(speeds).max() == pytest.approx(cruise)
    means = (speeds[1:] + speeds[:-1]) / 2
    assert np.diff(places) / times[1] == pytest.approx(means, abs=0.01 * cruise)


@pytest.mark.parametrize("cruise", [0.5, 1.01, np.nan])
def test_an_impossible_profile_is_refused_with_its_bounds(cruise):
    with pytest.raises(InputError, match=r"above 0\.5 and at most 1,"):
        check_lspb(-2.0, 4.0, cruise)
