"""Every documented option, given to every kind of study, takes effect or is refused by name."""

import functools
import inspect
import re

import numpy as np
import pytest

import abpce
from abpce import InputError, Inputs, Lognormal, Measured, Normal, Registry, Survived


def inputs(design=None):
    mean = design["mean"] if design else 9.0
    return Inputs({"R": Lognormal(mean, 1), "S": Normal(4, 1)})


def margin(x):
    """Not so simple that all surrogates agree. A curve adds a third column."""
    R, S = x.T[:2]
    return R - S * (1 + 0.1 * np.sin(2 * S)) - x[:, 2:].sum(axis=1)


def of_a_design(**options):
    return abpce.DesignStudy(
        cost=lambda d: d["mean"], inputs=inputs, bounds={"mean": (7, 12)}, beta=3, **options
    )


KINDS = {
    "plain": functools.partial(abpce.Study, inputs()),
    "formula": functools.partial(abpce.Study, inputs(), limit_state=lambda m: m),
    "levels": functools.partial(abpce.Study, inputs(), levels=[0.5]),
    "observations": functools.partial(abpce.Study, inputs(), given=[Survived(S=6.5)]),
    "curve": functools.partial(abpce.CurveStudy, inputs(), over={"load": (0, 1)}),
    "design": of_a_design,
}


class Always:
    def is_met(self, history):
        return True


class Consulted:
    def __init__(self, kind):
        self.calls, self._own = (
            0,
            Registry().create(kind, "auto" if kind == "estimator" else "interval"),
        )

    def estimate(self, limit_state, draws):
        self.calls += 1
        return self._own.estimate(limit_state, draws)

    def is_met(self, history):
        self.calls += 1
        return self._own.is_met(history)


# For each option: its default as the manual gives it, and values that must make a difference.
OPTIONS = {
    "method": (None, "paper"),
    "initial": ("wide", "lhs", {"size": 9}, {"reach": 3}),
    "surrogate": (
        {"replicates": 100},
        "kriging",
        {"name": "pck", "kernel": "matern52"},
        {"replicates": 20},
    ),
    "estimator": ("auto", "subset"),
    "learning": (None, "u"),
    "stopping": ("interval", Always()),
    "batch_size": (1, 3),
    "max_evaluations": (500, 13),
    "system": (None, {"k": 2}),
    "levels": (None, [-1.0]),
    "target_pf": (None, 1e-5),
    "limit_state": (None, lambda m: m - 1),
    "model_inputs": (None, ["R"]),
    "given": (None, [Measured("R", 10, std=0.5)]),
    "seed": (0, 1),
}
TESTED_APART = {"path", "signature", "registry", "recognise"}
TESTED_APART |= {"required_beta", "cases", "reference_period", "same_model"}
TESTED_APART |= {"describe", "has_limit", "questions"}


def course(kind, **options):
    """The points of three asks, or as many as the study makes."""
    study, asked = KINDS[kind](**{"seed": 0, **options}), []
    for _ in range(3):
        if len(x := study.ask()):
            study.tell(x, {"m": margin(x)} if study.formula else margin(x))
        asked.append(x.tolist())
    return asked, str(study.result()) if {"levels", "target_pf"} & set(options) else None


usual_course = functools.cache(course)


@pytest.mark.long
@pytest.mark.parametrize("kind", ["plain", "formula", "levels", "observations"])
def test_the_search_samples_as_finely_as_asked_once_the_replicates_agree(kind):
    study = KINDS[kind](seed=0, estimator={"search_cov": 0.02})
    x = study.ask()
    exact = np.log(x[:, 0]) - 0.3 * x[:, 1] - 0.1
    study.tell(x, {"m": exact} if study.formula else exact)
    assert study.result().cov <= 0.02


@pytest.mark.long
def test_the_search_of_a_curve_samples_as_finely_as_asked():
    def next_point(**estimator):
        study = KINDS["curve"](seed=0, estimator=estimator)
        x = study.ask()
        study.tell(x, np.log(x[:, 0]) - 0.3 * x[:, 1] - 0.1 * x[:, 2])
        return study.ask().tolist()

    assert next_point(search_cov=0.05) == next_point() != next_point(search_cov=0.02)


def test_a_study_has_no_other_options():
    assert set(inspect.signature(abpce.Study).parameters) - {"inputs"} == {*OPTIONS, *TESTED_APART}


@pytest.mark.long
@pytest.mark.parametrize("option", OPTIONS)
@pytest.mark.parametrize("kind", KINDS)
def test_an_option_takes_effect_or_is_refused_by_name(kind, option):
    default, *others = OPTIONS[option]
    if kind == "design" and option in ("estimator", "stopping"):
        others = [Consulted(option)]  # they only accept a design, and so move no early run
        of_a_design(seed=0, max_evaluations=30, **{option: others[0]}).run(margin)
        assert others[0].calls > 0
        return
    for value in others:
        try:
            asked, result = course(kind, **{option: value})
        except InputError as error:
            refusal = str(error)
        else:
            refusal = None
            assert asked != usual_course(kind)[0] or re.search(
                "Pf at -1|at target_pf", result or ""
            )
        assert refusal is None or option in refusal or option == "method", refusal
    has_another_default = kind == "design" and option in ("initial", "stopping")
    if default is not None and refusal is None and not has_another_default:
        assert course(kind, **{option: default})[0] == usual_course(kind)[0]


@pytest.mark.parametrize(
    ("name", "option"), [("auto", {"degree": 1}), ("pck", {"kernel": "gaussian"})]
)
def test_the_options_of_a_surrogate_hold_for_responses_too(name, option):
    with_it = course("formula", surrogate={"name": name, **option})
    assert with_it != course("formula", surrogate=name)


@pytest.mark.parametrize("kind", KINDS)
def test_the_store_and_the_registry_are_used_or_refused(kind, tmp_path):
    path = tmp_path / "study.abpce"
    KINDS[kind](path=path).ask()
    assert len(KINDS[kind](path=path).pending) > 0
    signed = functools.partial(KINDS[kind], path=tmp_path / "signed.abpce")
    with pytest.raises(InputError, match=r"signature|values of one, not of two"):
        [signed(signature=text).ask() for text in ("one", "two")]
    with pytest.raises(InputError, match=r"registry|Unknown method"):
        KINDS[kind](registry=Registry(disable=["methods"]))


@pytest.mark.parametrize("kind", ["plain", "design"])
def test_a_table_costs_none_of_the_budget_whether_that_is_typed_or_not(kind):
    x = inputs().to_physical(np.random.default_rng(0).standard_normal((12, 2)))
    study = KINDS[kind](max_evaluations=5, seed=0)
    study.tell(x, margin(x))
    assert len(study.ask(9)) == 5


@pytest.mark.long
def test_the_default_tolerance_is_the_same_when_it_is_typed():
    rng = np.random.default_rng(0)
    usual = abpce.Study(inputs(), batch_size=16, seed=0)
    typed = abpce.Study(inputs(), batch_size=16, seed=0, stopping={"tolerance": 0.12})
    while not usual.done:
        x = usual.ask()
        y = x[:, 0] - x[:, 1] + 0.3 * rng.standard_normal(len(x))
        np.testing.assert_array_equal(typed.ask(), x)
        usual.tell(x, y)
        typed.tell(x, y)
    low, high = usual.history[-1].surrogate_interval
    assert high - low > 0.12 * usual.history[-1].pf  # so the tolerance has yielded to the noise
    assert typed.done
