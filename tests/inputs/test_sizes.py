import pytest

from abpce import Discrete, InputError, Inputs, Normal, RandomField, Study


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: RandomField(Normal(0, 1), range(10**6), length=1), "from 1 to 5000 points"),
        (lambda: RandomField(Normal(0, 1), range(10**15), length=1), "points .* far too long"),
        (lambda: RandomField(Normal(0, 1), range(10**30), length=1), "points .* far too long"),
        (lambda: Discrete(range(10**15)), "far too long"),
        (lambda: Normal(10**400, 1), "must not exceed"),
        (lambda: Study(Inputs({"x": Normal(0, 1)})).tell([0], [10**400]), "must not exceed"),
    ],
)
def test_what_is_too_large_to_hold_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
