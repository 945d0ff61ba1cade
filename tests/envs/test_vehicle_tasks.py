"""The tasks of a vehicle, and the task door for one."""

import gymnasium as gym
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fieldrig.envs import Task, check_task, register
from fieldrig.policies import load_policy
from fieldrig.policies.scoring import run_batch, run_episode
from fieldrig.twin import BaseState, InputError, Twin, Water, load_robot
from fieldrig.twin.model.variants import variant

HOLD = "fieldrig/RovHold-v0"
REACH = "fieldrig/RovReach-v0"


def with_sensors(**changes):
    robot = load_robot("bluerov2")
    return variant(
        robot, lambda spec: None, sensors=robot.config.sensors.model_copy(update=changes)
    )


def rewards_of(env, act, seed):
    observation, info = env.reset(seed=seed)
    rewards = []
    while not info["ending"]:
        observation, reward, _, _, info = env.step(act(observation))
        rewards.append(reward)
    return np.array(rewards), info["ending"]


@pytest.mark.parametrize("env_id", [HOLD, REACH])
def test_a_success_is_true_of_the_twin(env_id):
    env = gym.make(env_id).unwrapped
    twin = env.plant
    points = []

    def watch(info):
        point = twin.base_state().position if env_id == HOLD else twin.tool_pose()[:, :3, 3]
        points.append(point[0])

    episode = run_episode(env, load_policy("classical", env), 3, watch=watch)
    misses = np.linalg.norm(np.array(points) - episode.conditions["goal"], axis=1)
    assert episode.ending == "success"
    assert misses[0] > 0.9
    assert misses[-round(env.task.hold_time / env.dt) :].max() <= env.task.tolerance
    goal = Rotation.from_euler("z", episode.conditions["heading"])
    attitude = Rotation.from_quat(twin.base_state().quaternion[0], scalar_first=True)
    assert (goal.inv() * attitude).magnitude() < np.radians(5)
    assert twin.line_tensions()[0, 0, 1] > 0.1


def test_the_job_pays_more_than_standing_still_and_that_more_than_crashing():
    env = gym.make(REACH, seconds=20).unwrapped
    policy = load_policy("classical", env)

    def charge(observation):  # the goal seems to be far beyond the panel
        misled = observation.copy()
        env.task.split(misled)["offset"][0] += 2.0
        return policy.predict(misled)[0]

    acts = (lambda seen: policy.predict(seen)[0], lambda seen: np.zeros(10), charge)
    rewards, endings = zip(*(rewards_of(env, act, 0) for act in acts), strict=True)
    assert endings == ("success", "time limit", "collision")
    for discount in (1.0, 0.99):
        job, still, crash = (each @ discount ** np.arange(len(each)) for each in rewards)
        assert job > still > crash


def test_a_long_episode_costs_less_than_a_failure():
    env = gym.make(HOLD, seconds=100).unwrapped
    rewards, ending = rewards_of(env, lambda seen: np.zeros(6), 0)
    assert ending == "time limit"
    assert -50 < rewards.sum() < -20


def test_the_observation_comes_from_the_sensors_and_the_score_from_the_truth():
    """An acoustic system that is badly off misleads the controller, and it does not succeed."""
    sensors = load_robot("bluerov2").config.sensors
    robot = with_sensors(acoustic=sensors.acoustic.model_copy(update={"noise": 10.0}))
    batch = gym.make_vec(HOLD, 3, robot=robot, seconds=12).unwrapped
    episodes = run_batch(batch, load_policy("classical", batch), 0)
    assert {episode.ending for episode in episodes} == {"time limit"}


def test_the_estimate_is_better_than_a_fix():
    batch = gym.make_vec(HOLD, 8).unwrapped
    batch.reset(seed=0)
    for _ in range(100):
        batch.step(np.tile([0.2, 0, 0, 0, 0, 0.15], (8, 1)))
    truth = batch.plant.base_state().position
    fix_error = (batch.plant.read_base().position - truth)[:, :2].std()
    assert (batch.task.estimated_base().position - truth)[:, :2].std() < fix_error / 2


def test_the_current_varies_smoothly_about_the_one_that_was_given():
    env = gym.make(HOLD).unwrapped
    env.reset(seed=0, options={"current": (0.3, 0.0, 0.0)})
    targets = set()
    for _ in range(250):
        env.step(np.zeros(6))
        targets.add(tuple(env.plant.engine.seas["current"][0]))
        assert abs(env.plant.engine.seas["ramp"]).max() < 0.04
    assert len(targets) == 3
    assert abs(np.array([*targets]) - (0.3, 0.0, 0.0)).max() <= 0.09


def test_a_lost_signal_ends_the_episode():
    sensors = load_robot("bluerov2").config.sensors
    robot = with_sensors(acoustic=sensors.acoustic.model_copy(update={"max_range": 5.0}))
    env = gym.make(HOLD, robot=robot).unwrapped
    rewards, ending = rewards_of(env, lambda seen: [0, 0, -0.5, 0, 0, 0], 0)
    assert (ending, rewards[-1]) == ("navigation lost", -50)


def test_hold_takes_a_vehicle_with_an_arm_and_its_own_tether():
    env = gym.make(HOLD, robot="bluerov2_alpha5").unwrapped
    assert env.action_space.shape == (6,)
    assert env.robot.config.lines == load_robot("bluerov2_alpha5").config.lines
    assert run_episode(env, load_policy("classical", env), 0).ending == "success"


def test_an_episode_on_a_given_plant_starts_where_that_stands():
    twin = Twin("bluerov2", Water(surface=0.0))
    twin.reset(base=BaseState((2.0, 1.0, -3.0)))
    env = gym.make(HOLD, plant=twin)
    options = {"goal": (3.0, 1.0, -2.5), "heading": 1.0}
    assert run_episode(env, load_policy("classical", env), 0, options).ending == "success"
    assert twin.base_state().position == pytest.approx(options["goal"], abs=0.1)


def test_latency_delays_thrust():
    env = gym.make(HOLD, randomise={"latency": 0.1}).unwrapped
    env.reset(seed=0)
    sent = [(env.step(np.full(6, 0.5)), env.plant.thrusters.thrust[0, 0])[1] for _ in range(3)]
    assert sent == pytest.approx([0.0, 0.0, 0.5])


@pytest.mark.parametrize(
    ("env_id", "arguments", "options", "problem"),
    [
        (HOLD, {"robot": "bravo7"}, None, "has no thrusters"),
        (HOLD, {"seconds": -1}, None, "seconds must be above 0"),
        (HOLD, {}, {"goal": (0, 0, 3)}, "above the surface"),
        (HOLD, {}, {"goal": (0, 0)}, r"options\['goal'\] has shape"),
        (HOLD, {}, {"start_position": (0, 0, 2)}, "under water"),
        (REACH, {"robot": "bluerov2"}, None, "vehicle with an arm"),
        (REACH, {"scene": None}, None, "has no goal"),
        (REACH, {}, {"start_position": (2.0, 0, -3)}, "touching panel"),
    ],
)
def test_what_cannot_be_run_is_refused(env_id, arguments, options, problem):
    with pytest.raises(InputError, match=problem):
        gym.make(env_id, **arguments).reset(seed=0, options=options)


def test_a_vehicle_without_a_position_is_refused():
    with pytest.raises(InputError, match="needs an acoustic position"):
        gym.make(HOLD, robot=with_sensors(acoustic=None)).reset()


@register("test/Advance-v0", robot="bluerov2", seconds=8, scene="jacket")
class Advance(Task):
    axes = ("surge", "heave")

    def draw(self, rng):
        return {"start_position": (rng.uniform(0.0, 0.5), 0.0, -3.0), "current": (0.0, 0.0, 0.0)}

    def advance(self, state, episode):
        return {"current": np.outer(episode["time"], (0.0, 0.001, 0.0))}

    def observe(self, state, episode):
        return {"position": state.base.position, "velocity": state.base.velocity}

    def reward(self, seen, action):
        return seen["velocity"][:, 0]


def test_a_users_task_commands_thrust_observes_the_base_and_meets_its_scene():
    env = gym.make("test/Advance-v0").unwrapped
    observation, info = env.reset(seed=0)
    assert observation[:3] == pytest.approx(info["start_position"], abs=0.3)
    rewards, ending = rewards_of(env, lambda seen: [0.3, -0.1], 0)
    assert ending == "collision"
    assert rewards.max() > 0.2
    assert 1.3 < env.plant.base_state().position[0, 0] < 1.85
    assert env.plant.thrusters.thrust[0] == pytest.approx([0.3, 0, -0.1, 0, 0, 0])
    assert env.plant.engine.seas["current"][0, 1] == pytest.approx(0.001 * len(rewards) * env.dt)


def test_a_users_task_for_a_vehicle_keeps_the_contract():
    clauses = check_task("test/Advance-v0", seconds=1, randomise=True)
    assert [clause.problem for clause in clauses] == [None] * 8
