"""Delete each term of each force model, flip its sign and scale it by 1.1. `validate` must notice.

The terms are listed in mutation/terms. A run of all models also confirms that `validate` runs
every check that judged the mutants. The exit status is 1 if a mutant survives or a list has a gap.
"""

import argparse
import gc
import os
import sys
from collections import Counter, defaultdict
from collections.abc import Sequence

from mutation.assignments import Assignment
from mutation.catalogue import PLUMBING, TERMS, Catalogue
from mutation.judges import Judge, judges_at, strangers_to_validate
from mutation.schemata import RewritingFinder
from mutation.trial import Outcome, Verdict, verdicts


def processor_seconds() -> float:
    """Return the processor time of this process and of its children."""
    return sum(os.times()[:4])


def rehearsed_judges(catalogue: Catalogue, models: Sequence[str]) -> dict[str, list[Judge]]:
    """Rewrite the models' kernels, and return their judges, which pass without a mutant."""
    modules = {
        module: kernels
        for module, kernels in catalogue.kernels.items()
        if any(module in catalogue.modules_of[model] for model in models)
    }
    RewritingFinder(modules).install()
    judges = {
        model: [judge for address in catalogue.checks[model] for judge in judges_at(address)]
        for model in models
    }
    for judge in dict.fromkeys(judge for panel in judges.values() for judge in panel):
        judge.rehearse(modules)
        if judge.seconds > 0.3:  # It may have been compiling, which would put it last for ever.
            judge.rehearse(modules)
        if failed := [check.name for check in judge.checks if not check.passed]:
            sys.exit(f"{judge.name} fails without a mutant: {failed}")
    gc.freeze()  # A child's garbage collector would copy all of the parent's memory.
    return judges


def try_model(
    model: str, terms: Sequence[Assignment], judges: Sequence[Judge], verbose: bool
) -> list[Verdict]:
    """Try a model's mutants, and print the count and the survivors."""
    start = processor_seconds()
    results = list(verdicts(terms, judges))
    survivors = defaultdict(list)
    for verdict in results:
        if verdict.judge is None:
            remark = " (hung a check)" if verdict.outcome == Outcome.NO_VERDICT else ""
            survivors[verdict.term].append(verdict.mutation + remark)
        elif verbose:
            print(f"  {verdict.term}, {verdict.mutation}: {verdict.judge.name}")
    caught = sum(verdict.judge is not None for verdict in results)
    seconds = processor_seconds() - start
    print(f"{model}: {len(terms)} terms, {caught} of {len(results)} caught, {seconds:.0f} s")
    for term, mutations in survivors.items():
        is_reached = any(judge.reaches(term) for judge in judges)
        print(f"  SURVIVED {term}: {', '.join(mutations) if is_reached else 'zero in every check'}")
    sys.stdout.flush()
    return results


def main() -> None:
    catalogue = Catalogue()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", choices=catalogue.checks, help="by default, all")
    parser.add_argument("--list", action="store_true", help="only show the gaps in the lists")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="terms, or their functions")
    parser.add_argument("--plumbing", choices=PLUMBING, help="mutate this class instead")
    parser.add_argument("--verbose", action="store_true", help="say what caught each mutant")
    arguments = parser.parse_args()
    models = arguments.models or list(catalogue.checks)

    gaps = list(dict.fromkeys(gap for model in models for gap in catalogue.gaps(model)))
    if not arguments.models:
        gaps += [f"{module} has kernels, but no list" for module in catalogue.unlisted_modules()]
    for gap in gaps:
        print(gap, flush=True)
    if arguments.list:
        for model in models:
            counts = (f"{len(catalogue.listed(model, kind))} {kind}" for kind in (TERMS, *PLUMBING))
            print(f"{model}: {', '.join(counts)}")
        sys.exit(bool(gaps))

    judges = rehearsed_judges(catalogue, models)
    outcomes = Counter[Outcome]()
    for model in models:
        terms = [
            term
            for term in catalogue.listed(model, arguments.plumbing or TERMS)
            if not arguments.only
            or {term.name, term.function, term.full_name}.intersection(arguments.only)
        ]
        results = try_model(model, terms, judges[model], arguments.verbose)
        outcomes.update(verdict.outcome for verdict in results)
    survivors = outcomes[Outcome.PASSED] + outcomes[Outcome.NO_VERDICT]
    print(
        f"Of {outcomes.total()} mutants, {outcomes[Outcome.FAILED_A_CHECK]} failed a check, "
        f"{outcomes[Outcome.RAISED_AN_ERROR]} raised an error and {survivors} survived.",
        flush=True,
    )
    strangers = []
    if not arguments.models:
        strangers = strangers_to_validate({judge for panel in judges.values() for judge in panel})
        print(f"Checks of these that `validate` does not run: {', '.join(strangers) or 'none'}.")
    print(f"That took {processor_seconds():.0f} s of processor time.")
    sys.exit(bool(gaps or strangers or survivors))


if __name__ == "__main__":
    main()
