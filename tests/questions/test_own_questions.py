"""Questions as a stranger would write them."""

import pytest
from scipy import stats

from abpce import InputError, Inputs, Normal, Study

INPUTS = Inputs({"x": Normal(0, 1), "y": Normal(0, 1)})


def shortfall(state):
    if not state.is_ready:
        return None
    return float(-state.limit_state.predict(state.estimate.failures).mean())


def test_a_question_is_answered_in_every_result():
    study = Study(INPUTS, questions={"loss": shortfall}, seed=0)
    assert study.result().answers == {"loss": None}
    result = study.run(lambda x, y: 3 - x)
    exact = stats.norm.pdf(3) / stats.norm.sf(3) - 3
    assert result.answers["loss"] == pytest.approx(exact, rel=0.2)  # three standard errors
    assert result.to_dict()["answers"] == result.answers
    assert f"{result.answers['loss']:.4g}" in str(result)
    assert Study(INPUTS, **study.settings).result().answers == {"loss": None}


@pytest.mark.parametrize("given", [[shortfall], {"a": 3}, {"a": "x"}])
def test_bad_questions_are_refused(given):
    with pytest.raises(InputError, match="must map names to functions"):
        Study(INPUTS, questions=given)


@pytest.mark.parametrize("levels", [range(1, 10**9), [range(10**9)]])
def test_endless_levels_are_refused_at_once(levels):
    with pytest.raises(InputError, match="level"):
        Study(INPUTS, levels=levels)
