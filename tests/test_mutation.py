"""The mutation run's lists stay true to the kernels, and its machinery changes what it should."""

import ast
import textwrap
from dataclasses import replace
from types import SimpleNamespace

import numba
import pytest

from fieldrig.twin.support.errors import SimulationError
from fieldrig.twin.validation import suite
from mutation import catalogue
from mutation.assignments import assignments_in
from mutation.catalogue import Catalogue, Kernels
from mutation.factors import factors_of
from mutation.judges import Judge
from mutation.schemata import rewritten
from mutation.trial import Outcome, verdicts

CATALOGUE = Catalogue()
SOURCE = textwrap.dedent("""
    @kernel
    def loads(speed, wrench):
        held = speed
        drag = -2.0 * speed
        lift = (0.0, (3.0 * speed, 1j * speed), 7)
        unused = 0.0 * speed
        wrench += 5.0
        return drag, lift, wrench

    def set_up(size):
        volume = size**3
        return volume
""")


def sample_assignments(plain=()):
    tree = ast.parse(SOURCE)
    return tree, assignments_in("sample", tree, plain)


@pytest.mark.parametrize("model", CATALOGUE.checks)
def test_each_assignment_of_a_force_model_is_a_term_or_is_classed(model):
    assert list(CATALOGUE.gaps(model)) == [], f"Mend benchmarks/mutation/terms/{model}.toml"
    assert CATALOGUE.listed(model)


def test_each_module_with_kernels_is_listed():
    assert list(CATALOGUE.unlisted_modules()) == []


def test_copies_and_plain_functions_are_passed_over():
    assert [a.name for a in sample_assignments()[1]] == ["drag", "lift", "unused", "wrench"]
    assert sample_assignments(["set_up"])[1][-1].full_name == "set_up.volume"


def test_a_lost_term_and_a_new_assignment_are_gaps(tmp_path, monkeypatch):
    (tmp_path / "sample.py").write_text(SOURCE)
    (tmp_path / "air.toml").write_text(
        'checks = []\n[sample]\nterms = ["drag", "thrust"]\nsums = ["unused", "loads.wrench"]'
    )
    monkeypatch.setattr(catalogue, "source_of", lambda module: tmp_path / f"{module}.py")
    lost, new = Catalogue(tmp_path).gaps("air")
    assert lost == "sample:thrust is listed, but is gone"
    assert new.startswith("sample:loads.lift is not classed")


def test_a_factor_changes_its_own_term_without_compiling_again():
    tree, assignments = sample_assignments(["set_up"])
    names = {"kernel": numba.njit}
    exec(rewritten("sample", Kernels(tree, assignments, {})), names)
    loads = names["loads"]
    factors = factors_of("sample")
    assert loads(1.0, 1.0) == (-2.0, (0.0, (3.0, 1j), 7), 6.0)
    assert list(factors.reached[:5]) == [1, 1, 0, 1, 0]

    factors.values[1] = -1.0
    assert loads(1.0, 1.0) == (-2.0, (0.0, (-3.0, -1j), 7), 6.0)
    factors.values[:5] = (0.0, 1.0, 1.0, 2.0, 0.5)
    assert loads(1.0, 1.0) == (0.0, (0.0, (3.0, 1j), 7), 11.0)
    assert names["set_up"](2.0) == 4.0
    assert len(loads.signatures) == 1


@pytest.mark.filterwarnings("ignore:.*use of fork")
def test_a_loose_check_lets_the_subtle_mutant_survive():
    tree, assignments = sample_assignments(["set_up"])
    names = {"kernel": lambda function: function}
    exec(rewritten("loose", Kernels(tree, assignments, {})), names)
    volume = replace(assignments[-1], module="loose")
    judge = Judge("loose", lambda: SimpleNamespace(passed=8.0 / names["set_up"](2.0) > 0.8))
    judge.rehearse(["loose"])
    assert {verdict.mutation: verdict.outcome for verdict in verdicts([volume], [judge])} == {
        "scaled by 1.1": Outcome.PASSED,
        "deleted": Outcome.RAISED_AN_ERROR,
        "sign flipped": Outcome.FAILED_A_CHECK,
    }
    assert names["set_up"](2.0) == 8.0


def test_a_test_body_that_blows_up_fails_a_check(monkeypatch):
    def blow_up():
        raise SimulationError("It blew up")

    monkeypatch.setattr(suite, "water_checks", blow_up)
    assert [check.passed for check in suite.run_checks([])] == [False]
