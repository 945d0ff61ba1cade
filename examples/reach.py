"""Run one controller on the Bravo 7's twin, and then over its wire protocol to an emulator."""

from typing import Any

import gymnasium as gym

import fieldrig.envs  # noqa: F401 - registers the environments
from fieldrig.bridge import emulate
from fieldrig.policies import load_policy


def run(env: Any) -> str:
    policy = load_policy("classical", env)
    observation, info = env.reset(seed=0)
    while not info["ending"]:
        action, _ = policy.predict(observation)
        observation, _, _, _, info = env.step(action)
    return f"{info['ending']}, {1000 * info['distance']:.1f} mm from the goal"


print("twin:", run(gym.make("fieldrig/Bravo7Reach-v0")))

# For a real arm: plant = fieldrig.bridge.connect("bravo7", "udp://HOST:6789", arm=True)
with emulate("bravo7", "udp://127.0.0.1:0") as emulator, emulator.connect(arm=True) as plant:
    print("wire:", run(gym.make("fieldrig/Bravo7Reach-v0", plant=plant)))
