from dataclasses import replace

import numpy as np
import pytest

from cable_peers import fly_moordyn, fly_twin, harvesting_move
from fieldrig.twin import Robot, Twin, Water, load_robot
from fieldrig.twin.model.config import Hull, Line
from fieldrig.twin.validation.line_specimens import tethered
from fieldrig.twin.validation.specimens import single_body

ROPE = {"diameter": 0.016, "density": 1100.0, "axial_stiffness": 5e5}


@pytest.fixture(scope="module")
def algae():
    return load_robot("algae")


def test_a_harvesting_move_follows_moordyn(algae):
    lengths = harvesting_move(algae.rig)
    positions, tensions, paid, _ = fly_twin(algae, lengths)
    peer_positions, peer_tensions, _ = fly_moordyn(algae.rig, np.vstack([lengths[0], paid]))
    assert np.ptp(positions[:, 0]) > 17
    assert np.sqrt(np.square(positions - peer_positions).sum(axis=1).mean()) < 0.05
    assert tensions == pytest.approx(peer_tensions, rel=0.05)


def test_a_reset_twin_hangs_still_at_the_static_answer(algae):
    twin = Twin(algae, dt=5.0, batch_size=20)
    lengths = algae.random_poses(20)
    twin.reset(lengths)
    start, state = twin.tool_pose(), twin.step(lengths)
    assert twin.tool_pose() == pytest.approx(start, abs=1e-3)
    assert start == pytest.approx(algae.tool_pose(lengths), abs=0.02)
    statics = np.array([algae.rig.pose(row).tensions for row in lengths])
    assert -state.effort == pytest.approx(statics, rel=0.01)
    assert -twin.holding_effort(lengths) == pytest.approx(statics, rel=0.01)


def test_a_winch_slips_at_its_greatest_tension(algae):
    twin = Twin(algae)
    heights = [twin.step([-0.2] * 4, "velocity") and twin.tool_pose()[2, 3] for _ in range(900)]
    assert twin.read().effort == pytest.approx([-40000] * 4, rel=0.005)
    held = replace(algae.rig, max_tension=np.inf).lengths((0, 0, np.mean(heights[-200:])))
    assert held.tensions == pytest.approx([40000] * 4, rel=0.01)


def test_tension_is_never_negative_and_a_snatch_gains_no_energy():
    twin = Twin(tethered((0, 0, -3), "0 0 1", 20.0, length=5.0, **ROPE), dt=0.01)
    heights = np.array([twin.step([]) and twin.tool_pose()[2, 3] for _ in range(1500)])
    assert heights[39] == pytest.approx(-3 - 9.81 * 0.4**2 / 2, abs=0.03)  # it falls freely
    assert -5.2 < heights.min() < -5.0
    assert heights[100:].max() < -3.2
    assert heights[-1] == pytest.approx(-5.002, abs=0.005)


def test_a_buoyant_rope_leans_with_the_current_as_theory_says():
    # A long free rope stands straight, where the drag across it balances its buoyancy across it.
    line = Line(
        name="rope",
        start="bed",
        end="tool",
        length=10.0,
        **ROPE | {"density": 400.0},
        skin_drag_coefficient=0.0,
    )
    tip = single_body(
        0.02,
        (1e-4,) * 3,
        {"volume": 0.02 / 1025, "size": (0.03,) * 3},
        placement='pos="0 0 9.99"',
        world='<site name="bed"/>',
    )
    twin = Twin(
        Robot(tip.spec, tip.config.model_copy(update={"lines": (line,)})),
        Water(current=(0.3, 0, 0)),
        dt=10.0,
        timestep=0.01,
    )
    for _ in range(15):
        twin.step([])
    x, _, z = twin.line_points()[0][6]
    lean = np.arctan2(x, z)
    drag = 0.5 * 1025 * 1.2 * 0.016 * (0.3 * np.cos(lean)) ** 2
    assert drag == pytest.approx(625 * 9.81 * np.pi / 4 * 0.016**2 * np.sin(lean), rel=0.03)


def test_a_tether_holds_a_floating_vehicle_in_a_current():
    hull = Hull(
        link="body",
        volume=0.03,
        size=(0.5, 0.3, 0.2),
        quadratic_drag=(60, 60, 60),
        linear_spin_drag=(1, 1, 1),
    )
    vehicle = single_body(
        0.03 * 1025,
        (1, 1, 1),
        hull.model_dump(exclude={"link"}),
        placement='pos="8 0 0"',
        world='<site name="dock"/>',
    )
    line = Line(name="tether", start="dock", end="tool", length=12.0, **ROPE | {"density": 1025.0})
    twin = Twin(
        Robot(vehicle.spec, vehicle.config.model_copy(update={"lines": (line,)})),
        Water(current=(1, 0, 0)),
        dt=10.0,
    )
    for _ in range(8):
        twin.step([])
    assert twin.tool_pose()[:3, 3] == pytest.approx((12.0, 0, 0), abs=0.3)
    assert np.linalg.norm(twin.tool_pose()[:3, 3]) == pytest.approx(12 * (1 + 62 / 5e5), abs=2e-3)


def test_wind_blows_the_cables_and_the_platform_aside(algae):
    twin = Twin(algae, Water(1000.0, surface=0.0, wind=(0, 25, 0)), dt=10.0)
    still = np.array(Twin(algae).line_points())
    for _ in range(6):
        twin.step(algae.home)
    assert twin.tool_pose()[1, 3] > 0.001
    assert (np.array(twin.line_points())[:, 7, 1] - still[:, 7, 1] > 0.05).all()


def test_the_lines_state_does_not_survive_a_reset(algae):
    twin = Twin(algae, Water(1000.0, surface=0.0))

    def swing():
        twin.reset()
        return [twin.step([0.5, 0.5, -0.5, -0.4], "velocity").effort for _ in range(40)]

    assert np.array_equal(swing(), swing())
