"""How long a new process takes to answer, with its kernels cached, beside a peer's start."""

import statistics
import subprocess
import sys
import time

FIRST_STEP = (
    "import gymnasium as gym{}; e = gym.make('{}'); e.reset(); e.step(e.action_space.sample())"
)
CASES = {
    "Python alone": ["-c", "pass"],
    "fieldrig --help": ["-m", "fieldrig.app", "--help"],
    "Pusher-v5's first step": ["-c", FIRST_STEP.format("", "Pusher-v5")],
    "Bravo7Reach's first step": [
        "-c",
        FIRST_STEP.format(", fieldrig.envs", "fieldrig/Bravo7Reach-v0"),
    ],
}


def seconds(arguments: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-P", *arguments], check=True, capture_output=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    rounds = [[seconds(arguments) for arguments in CASES.values()] for _ in range(6)][1:]
    for name, times in zip(CASES, zip(*rounds, strict=True), strict=True):
        print(f"{name:28}{statistics.median(times):6.2f} s")
