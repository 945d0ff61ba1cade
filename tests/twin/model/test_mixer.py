"""The mixer, its inverse, and the tables of robot.toml that they come from."""

import numpy as np
import pytest
import tomlkit
from hypothesis import given, settings
from hypothesis import strategies as st

from fieldrig.twin import InputError, load_robot
from vehicle_specimens import LINEAR, MEASURED, tables, thruster, vehicle, xml

ROV = load_robot("bluerov2").mixer
QUADRATIC = LINEAR | {"law": "quadratic"}
SIX_AXES = st.tuples(*[st.floats(-1, 1)] * 6)
quick = settings(max_examples=60, deadline=None, derandomize=True)


def scattered(count, seed):
    rng = np.random.default_rng(seed)
    return [
        thruster(
            f"t{index}",
            position=rng.uniform(-0.3, 0.3, 3).tolist(),
            direction=rng.normal(size=3).tolist(),
        )
        for index in range(count)
    ]


def test_a_saturated_group_is_scaled_apart_from_the_other():
    outputs = ROV.outputs((1, 0, 0.25, 0, 0, 0.5))
    assert outputs == pytest.approx([-1, -1 / 3, 1, 1 / 3, -0.25, -0.25, -0.25, -0.25])


def test_an_axis_beyond_one_is_limited_before_it_is_mixed():
    assert ROV.outputs((7, 0, 0, 0, 0, 0.5)) == pytest.approx(ROV.outputs((1, 0, 0, 0, 0, 0.5)))


@quick
@given(SIX_AXES)
def test_the_inverse_finds_any_wrench_that_the_mixer_can_give(thrust):
    wrench = ROV.wrench(thrust)
    assert ROV.wrench(ROV.thrust_for(wrench)) == pytest.approx(wrench, abs=0.01)


def test_the_inverse_jumps_the_dead_band_and_rests_at_zero():
    assert ROV.wrench(ROV.thrust_for((0.2, 0, 0, 0, 0, 0)))[0] == pytest.approx(0.2, rel=0.01)
    assert not ROV.thrust_for(np.zeros(6)).any()


def test_too_great_a_wrench_keeps_its_direction_and_spares_the_other_group():
    given = ROV.wrench(ROV.thrust_for((900, 300, 0, 0, 0, 30)))
    assert given[[1, 5]] / given[0] == pytest.approx([1 / 3, 1 / 30], rel=1e-3)
    assert abs(ROV.outputs(ROV.thrust_for((900, 300, 0, 0, 0, 30)))).max() == pytest.approx(1, 1e-3)


def test_the_groups_of_the_inverse_saturate_apart():
    thrusters = [
        thruster("ahead", group="level"),
        thruster("up", direction=[0.0, 0.0, 1.0], group="upright"),
    ]
    mixer = vehicle(thrusters).mixer
    assert mixer.thrust_for((900, 0, 5, 0, 0, 0)) == pytest.approx([1, 0, 0.25, 0, 0, 0], abs=1e-4)


@pytest.mark.parametrize("shape", [(0,), (3,), (2, 3)])
def test_any_leading_axes_are_kept(shape):
    assert ROV.thrust_for(ROV.wrench(np.zeros((*shape, 6)))).shape == (*shape, 6)


@pytest.mark.parametrize("curve", [LINEAR, QUADRATIC], ids=["linear", "quadratic"])
@pytest.mark.parametrize("seed", range(3))
def test_a_derived_mixer_gives_pure_wrenches_about_the_centre_of_mass(curve, seed):
    centre = np.array([0.1, -0.05, 0.02])
    mixer = vehicle(scattered(8, seed), curve, xml(centre="0.1 -0.05 0.02")).mixer
    wrenches = mixer.wrench(0.5 * np.eye(6))
    wrenches[:, 3:] -= np.cross(centre, wrenches[:, :3])
    assert mixer.unserved == ()
    assert (np.diag(wrenches) > 0).all()
    assert wrenches == pytest.approx(np.diag(np.diag(wrenches)), abs=1e-3)
    assert abs(mixer.table).max(axis=0) == pytest.approx(np.ones(6))


def test_a_derived_mixer_names_the_axes_that_it_cannot_serve():
    pair = [
        thruster(name, position=[-0.2, y, -0.05]) for name, y in (("left", 0.1), ("right", -0.1))
    ]
    mixer = vehicle(pair).mixer
    assert mixer.unserved == ("sway", "heave", "roll", "pitch")
    assert mixer.outputs((0, 0, 0, 0, 0, 1)) == pytest.approx([-1, 1])


def test_the_mixer_is_in_the_bases_frame_wherever_the_base_starts():
    turned = xml().replace('name="hull"', 'name="hull" pos="1 2 3" euler="0 0 90"')
    allocation = vehicle([thruster(position=[0.0, 0.1, 0.0])], model=turned).mixer.allocation
    assert allocation[:, 0] == pytest.approx([1, 0, 0, 0, 0, -0.1])


@pytest.mark.parametrize(
    ("stated", "words"),
    [
        (tables([thruster(link="keel")]), "'keel' is no body"),
        (tables([thruster(curve="other")]), "'other' is not among"),
        (tables([thruster(), thruster()]), "listed twice"),
        (tables([thruster(direction=[0, 0, 0])]), "direction must not be zero"),
        (tables([thruster(lag=-1)]), "lag"),
        (tables([thruster("a", mix=[1, 0, 0, 0, 0, 0]), thruster("b")]), "'b' has none"),
        (tables([thruster(mix=[0] * 6)]), "every mix is zero"),
        (tables(curve={"name": "curve", "law": "linear"}), "needs ahead"),
        (tables(curve=MEASURED, vehicle={}), "from 12 to 16 V"),
        (tables(curve=MEASURED, vehicle={"voltage": 24}), "from 12 to 16 V"),
        (tables(curve=MEASURED | {"commands": [-1, 0.5, -0.5, 1]}), "must rise"),
        (tables(curve=MEASURED | {"voltages": [16.0]}), "dead_bands"),
        (tables(curve=MEASURED | {"forces": [[-1, 1], [-1, 1]]}), "2 figures for 4"),
        (tables(curve=MEASURED | {"forces": [[20, 6, 8, 26]] * 2}), "sign of its command"),
        (tables(curve=MEASURED | {"dead_bands": [[-0.6, 0.1]]}), "in the dead band"),
        (tables(sensors={"imu": {"rate": 0}}), "rate"),
        (tables(sensors={"dvl": {"rate": 5, "rates": [[3, 10], [1, 15]]}}), "must rise"),
    ],
)
def test_a_mistake_in_the_folder_is_named(stated, words, tmp_path):
    (tmp_path / "robot.xml").write_text(xml())
    (tmp_path / "robot.toml").write_text(tomlkit.dumps(stated))
    with pytest.raises(InputError, match=words):
        load_robot(tmp_path)


def test_sensors_on_a_fixed_base_are_refused(tmp_path):
    (tmp_path / "robot.xml").write_text(xml(joint='<joint type="slide"/>'))
    (tmp_path / "robot.toml").write_text(tomlkit.dumps(tables(sensors={"imu": {"rate": 9}})))
    with pytest.raises(InputError, match="floating base"):
        load_robot(tmp_path)
