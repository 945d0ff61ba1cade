"""What every environment does."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode

from fieldrig.envs import ENVIRONMENTS
from fieldrig.policies import load_policy
from fieldrig.policies.scoring import run_episode
from fieldrig.twin import InputError

pytestmark = pytest.mark.parametrize("env_id", ENVIRONMENTS)


def settings(env_id):
    return {} if gym.spec(env_id).kwargs["robot"] else {"robot": "bravo7"}


def make(env_id, **more):
    return gym.make(env_id, **settings(env_id), **more)


def make_vec(env_id, count, **more):
    return gym.make_vec(env_id, count, **settings(env_id), **more)


def noise(env, steps):
    return np.random.default_rng(1).uniform(-1, 1, (steps, env.action_space.shape[-1]))


@pytest.mark.filterwarnings("error")
def test_gymnasiums_checker_passes(env_id, opengl):
    with make(env_id, render_mode="rgb_array") as env:
        check_env(env.unwrapped)


@pytest.mark.filterwarnings("error::UserWarning")
def test_stable_baselines_checker_passes(env_id):
    from stable_baselines3.common.env_checker import check_env

    check_env(make(env_id).unwrapped)


def test_a_seed_gives_one_episode_whatever_came_before(env_id):
    env = make(env_id)

    def episode(seed):
        first = env.reset(seed=seed)[0]
        return np.array([first, *(env.step(action)[0] for action in noise(env, 15))])

    first, other, again = episode(3), episode(4), episode(3)
    assert (first == again).all()
    assert (first != other).any()


def test_a_seed_gives_the_same_episode_alone_and_in_a_batch(env_id):
    env, batch = make(env_id), make_vec(env_id, 18)
    assert (batch.reset(seed=10)[0][5] == env.reset(seed=15)[0]).all()
    for action in noise(env, 10):
        many, one = batch.step(np.tile(action, (18, 1))), env.step(action)
        assert (many[0][5] == one[0]).all()
        assert many[1][5] == one[1]


def test_resetting_one_simulation_leaves_the_others_as_they_were(env_id):
    batch = make_vec(env_id, 2)
    batch.reset(seed=0)
    for action in noise(batch, 3):
        before = batch.step(np.tile(action, (2, 1)))[0]
    expected = before.copy()
    before[:] = 0  # the array is the caller's
    after, _ = batch.reset(options={"reset_mask": np.array([False, True])})
    assert (after[0] == expected[0]).all()
    assert (after[1] != expected[1]).any()


def test_every_observation_varies_within_its_space_and_owns_its_memory(env_id):
    env = make(env_id)
    seen, step = [], env.step
    env.step = lambda action: seen.append(step(action)) or seen[-1]
    for seed in range(2):
        run_episode(env, load_policy("classical", env), seed)
    observations = np.array([result[0] for result in seen])
    assert all(observation in env.observation_space for observation in observations)
    ranges = env.unwrapped.task.split(np.ptp(observations, axis=0))
    ranges.pop("contact", None)  # it trips only in a failure
    if env_id == "fieldrig/RovReach-v0":
        assert ranges.pop("goal").any()  # its valves are all in one plane
    assert all((spread > 0).all() for spread in ranges.values())
    assert not np.shares_memory(seen[0][0], seen[1][0])
    assert seen[-1][2:4] == (True, False)
    assert seen[-1][4]["is_success"] is True


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_the_last_observation_is_kept_and_a_time_limit_truncates(env_id, mode, monkeypatch):
    for task in ("spray", "harvest", "tank_clean", "pick"):
        monkeypatch.setattr(f"fieldrig.envs.{task}.TIME_LIMIT_S", 5.0)
    limit = {"deploy": "time_limit", "rov_hold": "seconds", "rov_reach": "seconds"}
    task = gym.spec(env_id).kwargs["task"]
    short = {limit[task]: 5.0} if task in limit else {}
    env, batch = make(env_id, **short), make_vec(env_id, 2, autoreset_mode=mode, **short)
    assert batch.metadata["autoreset_mode"] == mode
    env.reset(seed=0), batch.reset(seed=0)
    still, truncated = np.zeros(batch.action_space.shape), False
    while not truncated:
        last, _, terminated, truncated, _ = env.step(still[0])
        observations, _, terminations, truncations, info = batch.step(still)
        assert not terminated
    assert (terminations[0], truncations[0]) == (False, True)
    if mode == AutoresetMode.SAME_STEP:
        assert (info["final_obs"][0] == last).all()
        assert info["final_info"]["ending"][0] == "time limit"
    else:
        assert (observations[0] == last).all()
        observations, rewards, terminations, truncations, _ = batch.step(still)
        assert (rewards[0], terminations[0], truncations[0]) == (0, False, False)
    assert (observations[0] == env.reset()[0]).all()


def test_a_blow_up_ends_that_episode_alone_with_a_reason(env_id, capfd):
    batch = make_vec(env_id, 3)
    batch.reset(seed=0)
    # A blow-up begins with a force: the engine lets no runaway speed outlast its own substep.
    batch.unwrapped.plant.engine.batch.qfrc_applied[1, 0] = 2e9
    observations, rewards, terminated, _, info = batch.step(np.zeros(batch.action_space.shape))
    assert list(info["ending"]) == ["", "simulation diverged", ""]
    assert list(terminated) == [False, True, False]
    assert np.isfinite(observations).all()
    assert np.isfinite(rewards).all()
    assert capfd.readouterr() == ("", "")


def test_bad_actions_and_options_are_refused(env_id):
    env = make(env_id).unwrapped
    env.reset(seed=0)
    with pytest.raises(InputError, match=r"action holds nan at index \[0\]"):
        env.step(np.full(env.action_space.shape, np.nan))
    with pytest.raises(InputError, match="shape"):
        env.step(np.zeros(99))
    with pytest.raises(InputError, match="Unknown reset option"):
        env.reset(options={"wind": 1})


def test_a_picture_shows_the_motion(env_id, opengl):
    with make(env_id, render_mode="rgb_array") as env:
        env.reset(seed=0)
        first = env.render()
        for _ in range(10):
            env.step(np.ones(env.action_space.shape, np.float32))
        assert first.shape == (480, 640, 3)
        assert (env.render() != first).any()
        assert env.metadata["render_fps"] == round(1 / env.unwrapped.dt)
