import gymnasium as gym
import numpy as np
import pytest

import fieldrig.envs  # noqa: F401
from fieldrig.bridge import emulate
from fieldrig.policies import load_policy
from fieldrig.policies.scoring import run_episode, summarise
from support import first_endings

REACH = ["fieldrig/Bravo7Reach-v0", "fieldrig/RaptorReach-v0"]


def success_rate(env, name, episodes):
    policy = load_policy(name, env)
    return summarise([run_episode(env, policy, seed) for seed in range(episodes)])["success_rate"]


@pytest.mark.parametrize("env_id", REACH)
def test_the_classical_policy_reaches(env_id):
    assert success_rate(gym.make(env_id), "classical", 50) >= 0.98


@pytest.mark.parametrize("env_id", REACH)
@pytest.mark.parametrize("name", ["zero", "random"])
def test_doing_nothing_and_acting_at_random_fail(env_id, name):
    assert success_rate(gym.make(env_id), name, 40) < 0.05


@pytest.mark.parametrize("url", ["udp://127.0.0.1:0", "pty://"])
def test_the_same_policy_reaches_over_the_wire(url):
    with emulate("bravo7", url) as emulator, emulator.connect(arm=True) as plant:
        emulator.twin.set_payload(5.0, 1e-3)
        emulator.twin.set_current((0.5, 0, 0))
        assert success_rate(gym.make(REACH[0], plant=plant), "classical", 10) == 1


@pytest.mark.parametrize(
    ("name", "count", "least", "most"),
    [("classical", 8, 8, 8), ("straight", 2, 0, 0), ("zero", 1, 0, 0), ("random", 4, 0, 0)],
)
def test_harvesting_needs_a_controller_that_knows_sag(name, count, least, most):
    assert least <= first_endings("fieldrig/AlgaeHarvest-v0", name, count).count("success") <= most


def test_spraying_needs_a_plan():  # the contract suite sees the classical one succeed
    assert first_endings("fieldrig/ShotcreteSpray-v0", "random", 2).count("success") == 0


@pytest.mark.parametrize(
    ("name", "count", "wins", "settings"),
    [
        ("classical", 16, 16, {}),
        ("classical", 2, 2, {"full_scale": True, "cleats": 2}),
        ("zero", 2, 0, {"cleats": 1}),
        ("random", 10, 0, {"cleats": 1}),
    ],
)
def test_laying_rope_needs_the_state_machine(name, count, wins, settings):
    assert (
        first_endings("fieldrig/SpokeDeploy-v0", name, count, **settings).count("success") == wins
    )


def test_the_harvest_is_flown_over_can_and_the_estimate_tells_the_truth():
    with emulate("algae") as emulator, emulator.connect(arm=True) as plant:
        emulator.twin.set_wind((8, 3, 0))
        env = gym.make("fieldrig/AlgaeHarvest-v0", plant=plant)
        episode = run_episode(env, load_policy("classical", env), seed=1)
        assert episode.ending == "success"
        assert (
            np.linalg.norm(emulator.twin.tool_pose()[:3, 3] - episode.conditions["delivery"]) < 0.25
        )


def test_the_policy_needs_only_observations_and_serves_a_batch():
    env = gym.make_vec(REACH[0], 8)
    policy, (observations, _) = load_policy("classical", env), env.reset(seed=0)
    endings = []
    for _ in range(200):
        observations, *_, info = env.step(policy.predict(observations)[0])
        endings += filter(None, info["ending"])
    assert len(endings) > 16
    assert set(endings) == {"success"}


def test_with_no_way_to_the_goal_the_policy_holds_still():
    env = gym.make(REACH[0])
    observation, _ = env.reset(seed=0, options={"goal": (2.0, 0.0, 0.0)})
    assert (load_policy("classical", env).predict(observation)[0] == np.zeros(6)).all()
