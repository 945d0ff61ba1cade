"""The judge of buoyancy at the surface is finer than the faults that it must find."""

import mujoco
import numpy as np
import pytest

from fieldrig.twin import Robot
from fieldrig.twin.model.config import RobotConfig
from fieldrig.twin.physics import hydrodynamics
from fieldrig.twin.validation.laws import wet_part
from fieldrig.twin.validation.own_forces import own_force_checks

DEPTHS = np.linspace(-0.5, 0.5, 21)


def test_the_wet_part_of_a_ball_is_a_cap():
    ups = np.random.default_rng(0).normal(size=(len(DEPTHS), 3))
    ups /= np.linalg.norm(ups, axis=1, keepdims=True)
    shares, moments = wet_part("ellipsoid", ups, DEPTHS)
    assert shares == pytest.approx((0.5 + DEPTHS) ** 2 * (2 - 2 * DEPTHS), abs=2e-4)
    assert moments == pytest.approx(-1.5 * (0.25 - DEPTHS[:, None] ** 2) ** 2 * ups, abs=1e-4)


def test_a_heeled_box_moves_a_wedge_from_one_side_to_the_other():
    shares, moments = wet_part("box", np.array([[0.0, 0.3, 1.0]]), np.zeros(1))
    assert shares == pytest.approx([0.5], abs=1e-4)
    assert moments[0] == pytest.approx([0, -0.3 / 12, 0.3**2 / 24 - 1 / 8], abs=1e-4)


@pytest.mark.parametrize("shape", ["box", "cylinder", "ellipsoid"])
def test_a_shape_that_is_clear_of_the_surface_is_all_dry_or_all_wet(shape):
    shares, moments = wet_part(shape, np.tile([0.3, -0.2, 0.9], (2, 1)), np.array([-1e6, 1e6]))
    assert shares == pytest.approx([0, 1], abs=1e-4)
    assert moments == pytest.approx(np.zeros((2, 3)), abs=1e-4)


def surface_check(shape, size):
    xml = """<mujoco><worldbody><body name="hull"><freejoint/><site name="tool"/>
    <inertial pos="0 0 0" mass="10" diaginertia=".3 .3 .3"/></body></worldbody></mujoco>"""
    hull = {"link": "hull", "volume": 0.02, "shape": shape, "size": size}
    config = RobotConfig.model_validate({"format": 1, "name": "float", "hulls": [hull]})
    checks = own_force_checks(Robot(mujoco.MjSpec.from_string(xml), config))
    return next(check for check in checks if check.name == "own buoyancy at the surface")


@pytest.mark.parametrize(
    ("shape", "size"), [("ellipsoid", (0.34, 0.34, 0.34)), ("cylinder", (1.5, 0.13, 0.13))]
)
def test_a_round_float_passes_though_it_has_no_moment_about_its_axis(shape, size):
    assert surface_check(shape, size).passed


def test_a_ball_whose_buoyancy_is_off_centre_by_a_thousandth_fails(monkeypatch):
    honest = hydrodynamics._record

    def wrong(hull):
        record = honest(hull)
        record["centre"] += (3.4e-4, 0.0, 0.0)
        return record

    monkeypatch.setattr(hydrodynamics, "_record", wrong)
    assert not surface_check("ellipsoid", (0.34, 0.34, 0.34)).passed
