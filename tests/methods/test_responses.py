"""Studies that are told responses, under the engineer's own formula."""

import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import standard
from scipy import special

from abpce import InputError, Inputs, Lognormal, Normal, RandomField, Study, carry_over
from abpce_core import TrainingData
from abpce_methods._surrogates.kriging.joint import JointKriging
from problems.members import MEMBER_PROBLEMS, girder

SHARES = np.array([0.5, 1.0, 0.8])


def bars(strength=9.0, **options):
    return Inputs({"fy": Normal(strength, 1), "P": Normal(5, 1), "Q": Normal(0, 1)}, **options)


def forces(P, Q):
    return {"stress": SHARES * P}


def study_of(formula=lambda stress, fy: fy - stress, inputs=None, **options):
    options = {"model_inputs": ["P", "Q"], "seed": 0, **options}
    return Study(inputs or bars(), limit_state=formula, **options)


def started(*arguments, model=forces, **options):
    study = study_of(*arguments, **options)
    x = study.ask()
    study.tell(x, [model(*point[1:]) for point in x])
    return study


def pf_of(margin, variance=2.0):
    return special.ndtr(-margin / variance**0.5)


@pytest.mark.long
@pytest.mark.parametrize("name", ["girder", "dike"])
def test_many_members_take_few_runs(name):
    inputs, model, settings, pf = MEMBER_PROBLEMS[name]
    result = Study(inputs, seed=1, **settings).run(model)
    assert result.status == "converged"
    assert result.pf == pytest.approx(pf, rel=0.1)
    assert result.n_evaluations <= 40
    assert sum(result.members.values()) == pytest.approx(1)


def test_the_result_names_the_member_that_governs():
    result = study_of().run(forces)
    assert result.pf == pytest.approx(pf_of(4), rel=0.04)
    assert next(iter(result.members.items())) == ("stress[1]", pytest.approx(1, abs=0.01))
    assert next(iter(result.modes)) == (1,)
    assert result.sensitivities["fy"]["mean"] == pytest.approx(0.5**0.5, rel=0.05)
    assert "stress[1]" in str(result)
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    "formula",
    [
        lambda stress, fy: fy - abs(stress).max(axis=0),
        lambda stress, fy: fy - stress.max(),  # which mixes points
        lambda stress, fy: fy - max(stress),
        lambda stress, fy: math.fabs(fy) - stress @ [0, 1, 0],
        lambda stress, fy: fy - np.array([0, 1, 0])[:, None] * stress,
        lambda stress, fy: fy - np.array([0, 1, 0]) * stress,
        lambda stress, fy: fy - np.sort(stress)[-1],
        lambda stress, fy: fy - stress.sum() / SHARES.sum(),
        lambda stress, fy: {"yield": fy - stress, "far": 50 - fy},
        lambda **named: (named["fy"] - named["stress"][0], named["fy"] - named["stress"][1]),
    ],
)
def test_a_formula_is_read_as_its_writer_meant(formula):
    study = study_of(formula)
    x = np.random.default_rng(0).normal([9, 5, 0], 1, (12, 3))
    study.tell(x, {"stress": np.outer(x[:, 1], SHARES)})
    assert [run.y[0] for run in study.runs] == pytest.approx(x[:, 0] - x[:, 1])
    fit = study.state.goal.method.surrogate.fit(
        TrainingData(bars(), x - [9, 5, 0], x[:, 0] - x[:, 1], study.runs),
        np.random.default_rng(0),
    )
    new = np.array([[-2.0, 2, 0], [0, 1, 1], [1, -1, 0]])
    assert fit.predict(new) == pytest.approx([0, 3, 6], abs=1e-2)
    assert fit.replicates(new).mean(axis=1) == pytest.approx([0, 3, 6], abs=1e-2)


@pytest.mark.long
def test_dependent_groups_levels_and_what_if():
    def dependent(strength):
        return bars(strength, correlation={("fy", "P"): -0.5})

    study = study_of(inputs=dependent(10), levels=[1.0])
    result = study.run(forces)
    assert result.pf == pytest.approx(pf_of(5, 3), rel=0.05)
    assert result.levels[1].pf == pytest.approx(pf_of(4, 3), rel=0.05)
    assert study.what_if(dependent(9.5)).pf == pytest.approx(pf_of(4.5, 3), rel=0.05)


@pytest.mark.parametrize("surrogate", ["pce", "lra"])
def test_any_surrogate_serves(surrogate):
    assert started(surrogate=surrogate).result().pf == pytest.approx(pf_of(4), rel=0.15)


def test_a_parallel_system_of_checks():
    result = started(system="parallel").result()
    assert result.pf == pytest.approx(pf_of(6.5, 1.25), rel=0.3)


def test_a_field_may_be_the_formulas_alone():
    field = RandomField(Normal(9, 1), [0, 1, 2], length=1e4)
    inputs = Inputs({"fy": field, "P": Normal(5, 1), "Q": Normal(0, 1)})
    assert study_of(inputs=inputs).run(forces).pf == pytest.approx(pf_of(4), rel=0.05)


@pytest.mark.long
def test_collapses_and_failed_runs_stand_for_a_whole_run():
    accidents = iter([math.nan])

    def model(P, Q):
        return next(accidents, None) or (-math.inf if Q > 2.9 else forces(P, Q))

    study = study_of(batch_size=2)
    result = study.run(model)
    assert (result.status, result.n_failed) == ("converged", 1)
    assert result.pf == pytest.approx(pf_of(4) + special.ndtr(-2.9), rel=0.15)


def test_responses_are_told_in_any_usual_form():
    x = np.array([[9.0, 5, 0], [9, 6, 0], [9, 7, 0]])
    stress = np.outer(x[:, 1], SHARES)
    stress[1], stress[2, 0] = -np.inf, np.nan
    for y in ({"stress": stress}, [{"stress": stress[0]}, -np.inf, None]):
        study = study_of()
        study.tell(x, y)
        assert [run.y[0] for run in study.runs] == pytest.approx([4, -np.inf, np.nan], nan_ok=True)
    one = study_of()
    one.tell(x[0], {"stress": stress[0]})
    assert one.runs[0].responses["stress"].tolist() == stress[0].tolist()
    table = pd.DataFrame(x, columns=["fy", "P", "Q"], index=[5, 3, 4]).assign(stress=x[:, 1])
    labelled = study_of()
    labelled.tell(table.sort_index()[["fy", "P", "Q"]], {"stress": table.stress})
    assert [run.y[0] for run in labelled.runs] == [3, 2, 4]


@pytest.mark.parametrize(
    ("y", "cause"),
    [
        ({"stres": [1, 2]}, "'stress'"),
        ([1.0, 2.0], "by name"),
        ({"stress": [1, 2, 3]}, "2 points"),
        ({"stress": [[1, 2], [1, 2, 3]]}, "3 parts, but in another run 2"),
        ({"stress": np.ones((2, 2, 2))}, "one row"),
        ({"stress": np.ones((2, 5001))}, "limit is 5000"),
    ],
)
def test_bad_responses_are_refused_and_change_nothing(y, cause):
    study = study_of()
    with pytest.raises(InputError, match=cause):
        study.tell(study.ask(2), y)
    assert len(study.pending) == 2


def test_bad_arguments_are_refused():
    with pytest.raises(InputError, match="model_inputs: 'R'"):
        study_of(model_inputs=["R"])
    with pytest.raises(InputError, match="goes with a limit_state"):
        Study(bars(), model_inputs=["P"])
    with pytest.raises(InputError, match="takes 'Q'"):
        study_of(model_inputs=["P"]).run(forces)
    with pytest.raises(InputError, match="needs a limit_state"):
        Study(bars()).tell([9, 5, 0], {"stress": 1.0})


def test_a_broken_formula_loses_no_run(tmp_path):
    study = study_of(lambda stress, fy: fy > stress, path=tmp_path / "s")
    x = study.ask()
    with pytest.raises(InputError, match=r"(?s)no comparison.*kept"):
        study.tell(x, {"stress": np.outer(x[:, 1], SHARES)})
    mended = study_of(path=tmp_path / "s").result()
    assert (mended.n_evaluations, mended.n_failed) == (12, 0)


@pytest.mark.long
def test_a_changed_formula_or_strength_costs_no_run(tmp_path):
    path = tmp_path / "s"
    first = study_of(path=path).run(forces)
    for study, pf in [
        (study_of(lambda stress, fy: fy - stress - 0.5, path=path), pf_of(3.5)),
        (study_of(inputs=bars(8), path=path), pf_of(3)),
    ]:
        result = study.result()
        assert (result.n_evaluations, len(result.history)) == (first.n_evaluations, 1)
        assert result.pf == pytest.approx(pf, rel=0.15)
    assert study_of(path=path).result().pf == first.pf
    assert Study(bars(), path=path).runs[0].y == study_of(path=path).runs[0].y
    heavier = Inputs({**bars().stated, "P": Normal(6, 1)})
    with pytest.raises(InputError, match="'P' differs"):
        study_of(inputs=heavier, path=path)


def margin(stress, fy):
    return fy - stress


def test_copies_and_carried_studies_keep_the_responses():
    study = started(margin)
    assert np.array_equal(pickle.loads(pickle.dumps(study)).ask(), study.ask())
    assert carry_over(study, bars(8)).result().pf == pytest.approx(pf_of(3), rel=0.15)


def test_replicates_move_together_where_responses_do():
    rng = np.random.default_rng(0)
    u = rng.standard_normal((25, 3))
    wavy, other = np.sin(2 * u[:, 0]) * u[:, 1], np.cos(2 * u[:, 2]) * u[:, 0]
    responses = np.column_stack([wavy, 1 - 2 * wavy, other, np.zeros(25)])
    fit = JointKriging.conditioned(TrainingData(standard(3), u, wavy), responses, 400, rng)
    local = fit.at(np.full((1, 3), 1.5))
    replicates = local.replicates(None)[:, 0]
    correlation = np.corrcoef(replicates[:3])[0]
    assert correlation[1] == pytest.approx(-1)
    assert abs(correlation[2]) < 0.6
    low, high = local.ends()
    assert ((low - 1e-9 <= replicates) & (replicates <= high + 1e-9)).all()
    assert np.abs(replicates[3]).max() < 1e-9


def test_a_series_of_many_columns_keeps_its_outputs():
    angles = np.linspace(0, 1, 24)
    inputs = Inputs({"a": Lognormal(1, 0.1), "b": Lognormal(1, 0.1)})

    def g(x):
        return 1.35 - x[:, :1] ** np.cos(angles) * x[:, 1:] ** np.sin(angles)

    study = Study(inputs, system="series", seed=0)
    x = study.ask()
    study.tell(x, g(x))
    sample = inputs.to_physical(np.random.default_rng(0).standard_normal((400_000, 2)))
    assert study.history[-1].pf == pytest.approx((g(sample).min(axis=1) <= 0).mean(), rel=0.2)
    assert study.surrogate().predict(sample[:5]) == pytest.approx(g(sample[:5]), abs=0.01)
    assert len(study.ask()) == 1
    assert len(study.runs[-1].predicted) == 24


def test_with_very_many_rows_the_screen_still_bounds_every_replicate():
    inputs, model, settings, _ = girder(600)
    study = Study(inputs, seed=0, **settings)
    x = study.ask()
    study.tell(x, [model(*point[1:]) for point in x])
    (fit,) = study.state.limit_state.fits
    u = 2 * np.random.default_rng(0).standard_normal((500, inputs.dimension))
    best, radius = fit.screen(u)
    assert (np.abs(fit.replicates(u) - best[:, None]).max(axis=1) <= radius).all()
    assert np.median(radius) < np.median(np.abs(best)) / 4
