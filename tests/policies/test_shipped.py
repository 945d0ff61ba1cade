import json
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO

import learned_on_the_wire
from fieldrig.envs import ENVIRONMENTS
from fieldrig.policies import load_policy
from fieldrig.policies.shipped import shipped_manifests, training_command
from support import ROOT, fieldrig, first_endings

REACH = "fieldrig/Bravo7Reach-v0"


def test_each_named_task_has_a_policy_whose_command_the_manual_gives():
    manual = (ROOT / "docs/learning.md").read_text("utf-8")
    untrained = {f"fieldrig/{name}-v0" for name in ("Reach", "RovHold", "RovReach")}
    assert {each.env for each in shipped_manifests()} == ENVIRONMENTS.keys() - untrained
    assert [each.env for each in shipped_manifests() if training_command(each) not in manual] == []


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("Bravo7Reach", 100),
        ("RaptorReach", 100),
        ("Bravo7TankClean", 4),
        ("RaptorPick", 4),
        ("AlgaeHarvest", 2),
        ("SpokeDeploy", 2),
        ("ShotcreteSpray", 1),
    ],
)
def test_a_shipped_policy_succeeds_under_randomisation(name, count):
    endings = first_endings(f"fieldrig/{name}-v0", "learned", count, randomise=True)
    assert endings.count("success") >= 0.9 * count


def test_a_residual_is_called_one():
    told = fieldrig("run", "RaptorPick", "--policy", "learned", "--episodes", 1).out
    assert "a residual on the classical policy" in told


@pytest.mark.parametrize(
    ("name", "count"), [("Bravo7Reach", 3), ("RaptorReach", 3), ("AlgaeHarvest", 1)]
)
def test_it_runs_over_each_protocol_with_latency_and_noise(name, count):
    on_twin, on_wire = learned_on_the_wire.endings(f"fieldrig/{name}-v0", range(count))
    assert on_wire == on_twin == {"success": count}


def test_without_torch_it_gives_the_actions_that_sb3_gives_with_its_weights():
    env = gym.make(REACH)
    network = load_policy("learned", env).network
    width = len(network.layers[0][1])
    model = PPO(
        "MlpPolicy", env, policy_kwargs={"net_arch": [width] * 2, "activation_fn": torch.nn.ReLU}
    )
    theirs = [*model.policy.mlp_extractor.policy_net[::2], model.policy.action_net]
    for module, (weights, biases) in zip(theirs, network.layers, strict=True):
        module.load_state_dict({"weight": torch.tensor(weights), "bias": torch.tensor(biases)})
    seen = np.array([env.reset(seed=seed)[0] for seed in range(20)])  # too far to be eased
    wanted = model.predict(
        ((seen - network.mean) / network.deviation).clip(-10, 10), deterministic=True
    )[0]

    code = (
        "import sys, json; sys.modules['torch'] = None; import gymnasium as gym;"
        "from fieldrig.policies import load_policy;"
        f"policy = load_policy('learned', gym.make('{REACH}'));"
        "print(policy.predict(json.load(sys.stdin))[0].tolist())"
    )
    printed = subprocess.check_output(
        [sys.executable, "-P", "-c", code], input=json.dumps(seen.tolist()), text=True
    )
    assert np.array(json.loads(printed)) == pytest.approx(wanted, abs=1e-5)
