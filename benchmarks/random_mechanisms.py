"""Random mechanisms, with and without loops, imported from MJCF, URDF and SDF.

Each import must agree with MuJoCo on the source, within 1e-6 m in pose and 0.1 % in holding
effort, or name what differs in a warning.
"""

import argparse
import time
from collections import defaultdict

from fieldrig.twin import FieldrigError
from mechanisms.drawing import draw, random_parts
from mechanisms.judge import Verdict, judge
from mechanisms.writers import WRITERS


def report(form: str, verdicts: list[Verdict]) -> None:
    agreeing = sum(not verdict.differing for verdict in verdicts)
    silent = sum(bool(verdict.unwarned) for verdict in verdicts)
    proved = sum(verdict.proved for verdict in verdicts)
    pose_error = max(verdict.pose_error for verdict in verdicts)
    effort_error = max(verdict.effort_error for verdict in verdicts)
    print(
        f"{form:8}{len(verdicts):8}{agreeing:8}{silent:8}{proved:8}"
        f"{pose_error:12.1e}{100 * effort_error:12.1e}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100, help="of mechanisms")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--format", choices=WRITERS, action="append", help="by default, all")
    parser.add_argument("--minutes", type=float, default=60, help="after which it stops early")
    arguments = parser.parse_args()
    verdicts: dict[str, list[Verdict]] = defaultdict(list)
    failures = 0
    count = 0
    with_loops = 0
    deadline = time.monotonic() + 60 * arguments.minutes
    for seed in range(arguments.first, arguments.first + arguments.count):
        if time.monotonic() > deadline:
            break
        count += 1
        parts = random_parts(seed)
        mechanism = draw(seed, parts)
        with_loops += bool(mechanism.pins)
        for form in arguments.format or WRITERS:
            case = f"seed {seed}, {form}, {' + '.join(parts)}"
            try:
                verdict = judge(mechanism, form, seed)
            except FieldrigError as error:
                failures += 1
                print(f"{case}: refused: {error}", flush=True)
                continue
            verdicts[form].append(verdict)
            failures += bool(verdict.unwarned)
            if verdict.differing or verdict.warnings:
                print(f"{case}: differs in {verdict.differing}: {verdict.warnings}", flush=True)
    print(f"{count} mechanisms, {with_loops} of them with loops")
    print("Format   Imports   Agree  Silent  Proved    Pose (m)  Effort (%)")
    for form, own in verdicts.items():
        report(form, own)
    raise SystemExit(1 if failures else 0)


if __name__ == "__main__":
    main()
