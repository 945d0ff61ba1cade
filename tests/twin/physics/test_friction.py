import numpy as np
import pytest
from pydantic import ValidationError

from fieldrig.twin import InputError, Twin, load_robot
from fieldrig.twin.logs.identification.parameters import apply_parameters, choose_parameters
from fieldrig.twin.model.variants import variant
from fieldrig.twin.validation.carriage import carriage
from fieldrig.twin.validation.friction import friction_checks
from fieldrig.twin.validation.specimens import LEVEL_SLIDE

SPOKE = load_robot("spoke")
COMMANDED = np.array([True, True, False])


def test_creep_and_ripple_follow_their_closed_forms():
    assert [check.name for check in friction_checks() if not check.passed] == []


@pytest.mark.parametrize(
    ("figures", "message"),
    [
        ({"ripple_sine": 0.1}, "need a ripple_period"),
        ({"ripple_period": 0.1, "ripple_cosine": -0.9}, "ripple_cosine"),
        ({"creep_friction": 0.3}, "needs a creep_speed"),
    ],
)
def test_incomplete_figures_are_refused(figures, message):
    with pytest.raises(ValidationError, match=message):
        carriage(LEVEL_SLIDE, **figures)


def test_each_candidate_of_a_fit_moves_as_a_robot_with_its_figures():
    names = ["ripple_cosine", "ripple_sine", "creep_speed", "creep_friction"]
    parameters = choose_parameters(SPOKE, names, False, COMMANDED)
    assert [parameter.of for parameter in parameters] == ["gantry"] * 4
    candidates = np.array([[0.2, -0.3, 0.002, 0.1], [-0.1, 0.1, 0.01, 2.0]])
    batch = Twin(SPOKE, dt=1.0, batch_size=2)
    apply_parameters(batch, parameters, candidates)
    batch.reset()
    found = batch.step([0, 0.45, 0], "duty").position
    for values, position in zip(candidates, found, strict=True):
        ring, gantry, clamp = SPOKE.config.joints
        gantry = gantry.model_copy(update=dict(zip(names, values, strict=True)))
        twin = Twin(variant(SPOKE, lambda spec: None, joints=(ring, gantry, clamp)), dt=1.0)
        assert twin.step([0, 0.45, 0], "duty").position == pytest.approx(position, abs=1e-6)
    assert found[0, 1] - found[1, 1] > 0.05


def test_a_ripple_is_fitted_only_where_its_period_is_given():
    with pytest.raises(InputError, match="first give ring a ripple_period"):
        choose_parameters(SPOKE, ["ripple_sine:ring"], False, COMMANDED)
