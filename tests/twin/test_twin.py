import numpy as np
import pytest

from fieldrig.twin import InputError, SimulationError, Twin, Water, Waves
from fieldrig.twin.validation.specimens import single_body


def wiggle(twin, steps=30):
    commands = np.random.default_rng(0).uniform(-1, 1, (steps, 7)) * twin.robot.max_speed
    return np.array([twin.step(command, "velocity").position for command in commands])


def test_nothing_survives_a_reset(bravo):
    twin = Twin(bravo, Water(surface=0.3, waves=Waves(0.2, 2.0), current=(0.3, 0, 0)))
    first = wiggle(twin)
    twin.step(bravo.max_effort / 4, "effort")
    twin.reset()
    assert (wiggle(twin) == first).all()


def test_a_simulation_in_a_batch_runs_as_it_does_alone(bravo):
    alone, batch = Twin(bravo, Water()), Twin(bravo, Water(), batch_size=20)
    for twin, sims in ((alone, None), (batch, [7])):
        twin.set_payload(3.0, 1e-3, sims)
        twin.set_current((0.4, 0.1, 0.0), sims)
        twin.reset()
    single, many = wiggle(alone), wiggle(batch)
    assert (many[:, 7] == single).all()
    assert (many[:, 6] != single).any()


def test_simulations_may_be_chosen_in_any_order(bravo):
    twin = Twin(bravo, batch_size=3)
    poses = bravo.random_poses(2)
    assert twin.reset(poses, sims=[2, 0]).position == pytest.approx(
        np.array([poses[1], bravo.home, poses[0]])
    )


def test_a_reset_twin_does_not_sag_and_supplies_its_holding_effort(bravo):
    twin = Twin(bravo, Water(current=(0.5, 0, 0)))
    twin.set_payload(8.0, 2e-3)
    twin.reset()
    for _ in range(20):
        state = twin.step(np.zeros(7), "velocity")
    assert state.position == pytest.approx(bravo.home, abs=1e-5)
    assert state.effort == pytest.approx(twin.holding_effort(bravo.home), abs=0.01)


@pytest.mark.parametrize(("mass", "volume"), [(5.0, 0.0), (5.0, 2e-3), (0.5, 4e-3)])
def test_a_payload_weighs_its_mass_less_the_water_it_displaces(bravo, mass, volume):
    twin, q = Twin(bravo, Water(density=1000.0)), bravo.random_poses(300)
    empty = twin.holding_effort(q)
    twin.set_payload(mass, volume)
    expected = bravo.jacobian(q)[:, 2] * (mass - 1000.0 * volume) * 9.81
    assert twin.holding_effort(q) - empty == pytest.approx(expected, abs=1e-9)


def test_a_payloads_added_mass_is_the_same_with_a_surface_far_above(bravo):
    def swing(water):
        twin = Twin(bravo, water, timestep=0.001)
        twin.set_payload(0.5, 0.01)
        return twin.step(np.eye(7)[0] * 30, ["effort"] + ["velocity"] * 6).velocity[0]

    assert swing(Water()) == pytest.approx(swing(Water(surface=99.0)), rel=0.01)


def test_a_rigid_hand_changes_nothing_for_the_arm(bravo):
    rigid, whole = (wiggle(Twin(bravo, Water(), rigid_hand=choice)) for choice in (True, False))
    assert rigid[:, :6] == pytest.approx(whole[:, :6], abs=1e-4)
    assert (rigid[:, 6] == bravo.home[6]).all()


def test_a_blow_up_raises_quietly_and_spares_the_others(capfd):
    feather = single_body(
        1e-3, (1e-6,) * 3, {"volume": 0.0, "size": (1, 1, 1), "quadratic_drag": (50, 50, 50)}
    )
    feather.spec.body("body").gravcomp = 1.0
    twin = Twin(feather, Water(), batch_size=3)
    twin.set_current((5000.0, 0, 0), sims=[1])  # it carries the feather past the runaway speed
    with pytest.raises(SimulationError, match="shorter") as raised:
        twin.step([])
    assert raised.value.simulations == (1,)
    assert twin.read().time == pytest.approx((0.05, 0.0, 0.05))
    assert np.isfinite(twin.tool_pose()).all()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda robot: Water(density=-1), "positive"),
        (lambda robot: Water(current=(1, 2)), "shape"),
        (lambda robot: Water(waves=Waves(1, 5)), "need a surface"),
        (lambda robot: Waves(3.0, 2.0), "break above"),
        (lambda robot: Twin(robot, dt=0), "control period"),
        (lambda robot: Twin(robot, batch_size=0), "batch_size"),
        (lambda robot: Twin(robot).reset(np.full(7, -1.0)), "'shoulder' outside its range"),
        (lambda robot: Twin(robot).set_payload(-1), "negative"),
        (lambda robot: Twin(robot).set_current((1, 0, 0)), "in air"),
        (lambda robot: Twin(robot, batch_size=2).reset(sims=[2]), "must index"),
    ],
)
def test_bad_arguments_are_explained(bravo, call, message):
    with pytest.raises(InputError, match=message):
        call(bravo)
