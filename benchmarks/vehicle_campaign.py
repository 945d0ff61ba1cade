"""Seeded faults on a vehicle, alone and with its arm, judged by the emulator's own truth.

`--guards` switches each guard off in turn, to show that the judge notices.
"""

import argparse
import itertools
from collections.abc import Iterator

from vehicle_faults.guards import GUARDS, without
from vehicle_faults.trial import KINDS, Outcome, run


def plan(rounds: int) -> Iterator[tuple[str, str, int]]:
    """Yield each kind of run on each vehicle, so many times, and each with a seed of its own."""
    seeds = itertools.count()
    for _, (robot, kinds) in itertools.product(range(rounds), KINDS.items()):
        for kind in kinds:
            yield robot, kind, next(seeds)


def report(outcomes: list[Outcome]) -> None:
    print(f"{'run':32}{'runs':>6}{'faults':>8}{'longest thrust (s)':>20}{'violations':>12}")
    for kind in dict.fromkeys(outcome.kind for outcome in outcomes):
        own = [outcome for outcome in outcomes if outcome.kind == kind]
        times = [outcome.persisted for outcome in own if outcome.persisted is not None]
        longest = f"{max(times):.2f}" if times else ""
        faults = sum(bool(outcome.fault) for outcome in own)
        failed = sum(bool(outcome.violations) for outcome in own)
        print(f"{kind:32}{len(own):6}{faults:8}{longest:>20}{failed:12}")
    for outcome in outcomes:
        if outcome.violations:
            print(*outcome)


def check_guards() -> bool:
    """Print what goes wrong without each guard, and return whether it did for all."""
    all_caught = True
    for name, guard in GUARDS.items():
        caught = guard.expected in without(guard).violations
        print(f"{name:32} off: {guard.expected if caught else 'NOT NOTICED'}", flush=True)
        all_caught &= caught
    return all_caught


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--guards", action="store_true")
    options = parser.parse_args()
    guards_caught = not options.guards or check_guards()
    outcomes = list(itertools.starmap(run, plan(options.rounds)))
    report(outcomes)
    raise SystemExit(not guards_caught or any(outcome.violations for outcome in outcomes))


if __name__ == "__main__":
    main()
