"""Random mechanisms in each format, against MuJoCo. benchmarks/random_mechanisms.py tries more."""

from dataclasses import replace

import pytest

from fieldrig.twin.cad import build
from mechanisms import judge as judging
from mechanisms.drawing import PARTS, draw
from mechanisms.judge import judge
from mechanisms.writers import WRITERS

EXAMPLES = {
    0: ["hinge", "slide", "spring", "mimic"],
    1: ["cylinder", "four-bar"],
    2: ["spring", "spatial"],
}


@pytest.fixture(autouse=True)
def without_the_timestep_trial(monkeypatch):
    """It takes half of an import's time, and changes no pose or effort."""
    monkeypatch.setattr(build, "accurate_timestep", lambda robot: 0.002)


def test_the_examples_have_every_kind_of_part():
    assert {kind for parts in EXAMPLES.values() for kind in parts} == PARTS.keys()


@pytest.mark.parametrize("form", WRITERS)
@pytest.mark.parametrize("seed", EXAMPLES)
def test_an_import_agrees_with_mujoco_on_its_source(seed, form):
    verdict = judge(draw(seed, EXAMPLES[seed]), form)
    assert verdict.differing == []
    assert verdict.proved, verdict.warnings


def test_the_judge_notices_a_link_that_is_one_percent_too_heavy(monkeypatch):
    def heavier(mechanism):
        *others, last = mechanism.links
        return WRITERS["urdf"](
            replace(mechanism, links=[*others, replace(last, mass=1.01 * last.mass)])
        )

    monkeypatch.setattr(judging, "WRITERS", {"urdf": heavier})
    assert judge(draw(0, ["hinge"]), "urdf").unwarned == ["hinge_1"]
