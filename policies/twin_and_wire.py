"""Running one controller on a twin and over the wire, through the same episodes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import gymnasium as gym
import numpy as np

from ..bridge.catalogue import emulator_url
from ..bridge.protocols import emulate
from ..envs.conditions import start_base
from ..twin import Robot, Twin
from ..twin.support.arrays import Array
from .catalogue import load_policy
from .scoring import Episode, run_episode


@dataclass
class Run:
    """The episodes on one plant, each with its joint positions, a row a step."""

    label: str
    episodes: list[Episode] = field(default_factory=list)
    positions: list[Array] = field(default_factory=list)

    def add(self, env: Any, seed: int, options: dict[str, Any] | None = None) -> Episode:
        rows: list[Array] = []
        runner = env.unwrapped.episodes
        policy = load_policy("classical", env)
        episode = run_episode(
            env, policy, seed, options, lambda _: rows.append(runner.state.position[0])
        )
        self.episodes.append(episode)
        self.positions.append(np.array(rows))
        return episode


@dataclass
class Comparison:
    """The same episodes on a twin and over the wire.

    Attributes:
        dt: the control period (s).
        tolerance: how near (m) the task's goal the tool must come.
        wire_bytes: sent and received, in all.
    """

    robot: Robot
    dt: float
    tolerance: float
    twin: Run
    wire: Run
    wire_bytes: int


def stage_alike(twin: Twin, env: Any, drawn: dict[str, Any]) -> dict[str, Any]:
    """Give an emulator's twin the conditions that `env` drew, and return the options to match."""
    twin.set_current(drawn.get("current", (0.0, 0.0, 0.0)))
    twin.set_wind(drawn.get("wind", (0.0, 0.0, 0.0)))
    if "payload_mass" in drawn:
        twin.set_payload(drawn["payload_mass"], drawn["payload_volume"])
    twin.reset(drawn["start"], base=start_base(twin.robot, drawn))
    return {name: drawn[name] for name in env.unwrapped.task.options}


def compare(env_id: str, seeds: range, show: Callable[[str], None]) -> Comparison:
    """Run each seed on the twin, and again with the same conditions behind an emulator."""
    env: Any = gym.make(env_id)
    robot = env.unwrapped.robot
    with (
        env,
        emulate(robot, emulator_url(robot, free=True)) as emulator,
        emulator.connect() as plant,
    ):
        wired = gym.make(env_id, plant=plant)
        on_twin = Run("Twin")
        on_wire = Run("Over the wire")
        for seed in seeds:
            show(f"Episode {seed - seeds[0] + 1} of {len(seeds)}")
            drawn = on_twin.add(env, seed).conditions
            # An armed plant would take the jump to the next start for a fault.
            plant.disarm()
            options = stage_alike(emulator.twin, env, drawn)
            plant.arm()
            on_wire.add(wired, seed, options)
            # Over the wire a continuous joint may count whole turns differently.
            positions = on_wire.positions[-1]
            positions += robot.nearest_turn(positions[0], drawn["start"]) - positions[0]
        traffic = plant.client.link.sent + plant.client.link.received
    return Comparison(
        robot, env.unwrapped.dt, env.unwrapped.task.tolerance, on_twin, on_wire, traffic
    )
