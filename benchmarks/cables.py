"""Cable statics beside SciPy's fsolve round MoorPy, cable dynamics beside MoorDyn, and tethers."""

import os
import sys
import time
from typing import Any

import numpy as np
from scipy.optimize import fsolve

import tethers
from cable_peers import DT, fly_moordyn, fly_twin, harvesting_move, moorpy_imbalance
from fieldrig.twin import load_robot


def main() -> None:
    robot: Any = load_robot("algae")
    rig = robot.rig
    states = [rig.pose(lengths) for lengths in robot.random_poses(40)]

    def each(solve: Any, repeats: int) -> float:
        start = time.perf_counter()
        for state in states * repeats:
            solve(state)
        return (time.perf_counter() - start) / len(states) / repeats

    def peer(state: Any) -> None:  # given a guess only 0.1 m off, which Fieldrig is not
        fsolve(
            lambda at: moorpy_imbalance(rig, at, state.lengths),
            state.position + np.array([0, 0, 0.1]),
        )

    slow = each(peer, 1)
    print(f"{'statics':32}{'µs':>10}{'× faster':>10}")
    print(f"{'fsolve round MoorPy, pose':32}{slow * 1e6:10,.0f}")
    for name, solve in (
        ("pose", lambda s: rig.pose(s.lengths)),
        ("lengths", lambda s: rig.lengths(s.position)),
    ):
        fast = each(solve, 50)
        print(f"{'Fieldrig, ' + name:32}{fast * 1e6:10,.0f}{slow / fast:10,.0f}")

    lengths = harvesting_move(rig)
    positions, tensions, paid, elapsed = fly_twin(robot, lengths)
    sys.stdout.flush()
    kept = os.dup(1)  # MoorDyn prints every step
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    peer_positions, peer_tensions, peer_elapsed = fly_moordyn(rig, np.vstack([lengths[0], paid]))
    tether_rows = tethers.report()
    os.dup2(kept, 1)
    simulated = DT * len(paid)
    print(
        f"\n× real time, one core: Fieldrig {simulated / elapsed:.0f}, MoorDyn "
        f"{simulated / peer_elapsed:.1f}"
    )
    apart = np.sqrt(np.square(positions - peer_positions).sum(axis=1).mean())
    print(
        f"apart: {1000 * apart:.1f} mm RMS; tensions by "
        f"{abs(tensions / peer_tensions - 1).max():.2%} at most"
    )
    print("", *tether_rows, sep="\n")


if __name__ == "__main__":
    main()
