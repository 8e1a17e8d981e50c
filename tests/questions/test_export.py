"""The surrogate that users get, against the study's own fit and against the exported file."""

import math
import pickle
import runpy

import numpy as np
import pandas as pd
import pytest
from helpers import python, standard
from scipy import special, stats

from abpce import (
    Conditional,
    Discrete,
    Gumbel,
    InputError,
    Inputs,
    Intermittent,
    Lognormal,
    Normal,
    RandomField,
    Study,
    Uniform,
    Weibull,
)
from abpce_methods.regressors import Bootstrapped

BEAM = Inputs({"R": Lognormal(300, 45), "E": Lognormal(30, 4), "P": Gumbel(120, 24)})
MIXED = Inputs(
    {
        "a": Weibull(10, 2),
        "b": stats.fisk(8, scale=3),
        "n": Discrete([1, 2, 4], [0.3, 0.5, 0.2]),
        "c": 2.5,
        "w": Uniform(1, 3),
        "f": RandomField(Lognormal(1, 0.1), [0, 1, 2], length=2),
        "s": Conditional(lambda w: Lognormal(1 + 0.2 * w, 0.2)),
        "q": Intermittent(Gumbel(3, 0.5), 0.4),
    },
    {("a", "b"): 0.4},
)


def mixed(x):
    return 25 - x[:, 1] * x[:, 2] ** 0.5 * x[:, 8] / x[:, 5:8].mean(axis=1) + x[:, 0] - x[:, 9]


def sample(inputs, size, seed=0, width=1.5):
    u = np.random.default_rng(seed).standard_normal((size, inputs.dimension))
    return inputs.to_physical(width * u)


def told(inputs, model, size=40, **settings):
    study, x = Study(inputs, seed=0, **settings), sample(inputs, size)
    study.tell(x, model(x))
    return study


def responses(x):
    return {"force": x[:, 2], "sag": x[:, 2] / x[:, 1] + np.sin(x[:, 1] / 9), "rows": x[:, 1:] ** 2}


def exported(study, tmp_path):
    study.surrogate().export(tmp_path / "copy.py")
    return runpy.run_path(str(tmp_path / "copy.py"))


def check_file(study, tmp_path):
    surrogate, file, x = study.surrogate(), exported(study, tmp_path), sample(study.inputs, 50, 1)
    named = dict(zip(study.inputs.names, x.T, strict=True))
    for method in ("predict", "std"):
        here, there = getattr(surrogate, method)(**named), file[method](**named)
        assert list(here) == list(there) == list(surrogate.responses)
        for name, values in surrogate.predict(**named).items():
            assert np.abs(here[name] - there[name]).max() <= 1e-8 * values.std()


def _runaway(x):
    return 1 - 0.05 / np.maximum(1.05 - np.exp(0.3 * x[:, 0] + 0.1 * x[:, 1] - 0.9), 1e-4)


def _scatter(x):
    return np.random.default_rng(0).normal(3 - x[:, 0], 0.2)


def _wavy(x):
    return 2.5 - x[:, 0] + np.sin(2 * x[:, 1])


FITS = {
    **{name: (MIXED, mixed, {"surrogate": name}, "") for name in ("auto", "pce", "pck", "kriging")},
    "gaussian": (standard(2), _wavy, {"method": "akmcs"}, ""),
    "pieces": (standard(3), lambda x: 2 - np.abs(x[:, 0] + x[:, 1]), {"size": 60}, "kinks"),
    "ridge": (standard(14), lambda x: 3 - x[:, 0] - x.mean(axis=1) ** 2 * 3, {"size": 70}, ""),
    "decades": (standard(2), lambda x: 50 - np.exp(2 * x[:, 0] + np.sin(x[:, 1])), {}, "scale"),
    "pole": (standard(2), _runaway, {}, ""),
    "peak": (standard(2), lambda x: 2 - 1 / np.hypot(_wavy(x) - 2, 0.1), {"size": 60}, "peak"),
    "signs": (standard(2), lambda x: np.where(x[:, 0] > 1, -np.inf, np.inf), {}, "signs"),
    "collapse": (standard(2), lambda x: np.where(x[:, 1] > 1.5, -np.inf, _wavy(x)), {}, "collapse"),
    "capped": (standard(2), lambda x: np.minimum(_wavy(x), 3.0), {}, "safe by an unknown"),
    "rounded": (standard(2), lambda x: _wavy(x).round(1), {}, ""),
    "system": (standard(3), lambda x: 2 - x**3, {"system": [[0, 1], [2]]}, ""),
    "columns": (standard(3), lambda x: 9 - np.sin(x) @ np.eye(3, 21), {"system": "series"}, ""),
    "lattice": (Inputs({n: Discrete([0, 1, 3]) for n in "abc"}), lambda x: 7 - x.sum(1), {}, ""),
    "formula": (BEAM, responses, {"limit_state": lambda R, sag: R / 40 - sag}, ""),
    "components": (BEAM, responses, {"limit_state": lambda sag: 8 - sag, "surrogate": "pce"}, ""),
}


@pytest.mark.long
@pytest.mark.parametrize("kind", FITS)
def test_each_kind_of_fit_is_copied(kind, tmp_path):
    inputs, model, settings, remark = FITS[kind]
    study = told(inputs, model, **settings)
    fit, x = study.state.limit_state, sample(inputs, 200, 2, 1.0)
    assert remark in fit.fits[0].remark
    own = fit.system.combine([each.predict(inputs.to_standard(x)) for each in fit.fits])
    surrogate, named = study.surrogate(), dict(zip(inputs.names, x.T, strict=True))
    # Far from the limit, the study spares itself what its collapses say of the values.
    allowed = 3e-3 * own.std() + 3 * surrogate.std(**named)["g"] * (kind in ("collapse", "capped"))
    assert (np.abs(surrogate.predict(**named)["g"] - own) <= allowed).all()
    check_file(study, tmp_path)


@pytest.mark.long
@pytest.mark.parametrize("kind", ["pce", "pck", "pieces", "formula"])
def test_the_deviation_follows_the_replicates(kind):
    inputs, model, settings, _ = FITS[kind]
    surrogate, x = told(inputs, model, **settings).surrogate(), sample(inputs, 100, 2, 1.0)
    errors = surrogate.replicates(x) - surrogate.replicates(x).mean(axis=1, keepdims=True)
    ratios = surrogate.std(x) / np.sqrt((errors**2).mean(axis=1))
    assert np.ptp(np.quantile(ratios, [0.1, 0.9])) < 0.2 * np.median(ratios)


def test_every_response_is_predicted_within_its_deviation():
    study = told(BEAM, responses, limit_state=lambda R, force: R - force, model_inputs=["E", "P"])
    surrogate, x = pickle.loads(pickle.dumps(study.surrogate())), sample(BEAM, 300, 3, 1.0)
    frame = pd.DataFrame(x, columns=BEAM.names)[["P", "R", "E"]]
    assert surrogate.responses == ("force", "sag", "rows", "g")
    assert surrogate.predict(frame) == pytest.approx(x[:, 0] - x[:, 2], abs=0.05)
    assert surrogate.predict(x, "rows") == pytest.approx(x[:, 1:] ** 2, rel=1e-3)
    misses = surrogate.predict(**frame)["sag"] - responses(x)["sag"]
    assert np.mean(np.abs(misses) < 3 * surrogate.std(frame, "sag")) > 0.9
    assert np.std(misses) < 0.01
    assert surrogate.is_supported(R=[300, 3000, 300], E=30, P=[120, 120, 900]).tolist() == [1, 1, 0]
    with pytest.raises(InputError, match="'P' is missing"):
        surrogate.predict(R=300, E=30)
    with pytest.raises(InputError, match="'E' is -1"):
        surrogate.predict(R=300, E=-1, P=100)


AREAS, LIMIT = np.array([2.0, 3.0]), 9000


def _helper(value):
    return np.sqrt(np.abs(value)) * special.ndtr(value)


def _with_defaults(sag, R, factor=-2.0):
    g = 8 - _helper(sag)
    g -= factor**2 / R
    return [g, np.where(sag > 4, 9 - sag, np.inf)]


@pytest.mark.parametrize(
    "formula",
    [
        lambda R, force, sag: {"ULS": R - force, "SLS": 8 - sag},
        lambda rows: LIMIT - rows / AREAS[:, None],
        lambda rows: LIMIT - rows.max(),
        lambda rows, sag: np.min([LIMIT - rows[1], 8 - sag], axis=0),
        lambda R, force, sag: min(R - force, math.pi - math.sqrt(abs(sag))),
        lambda rows, sag: LIMIT - sum(rows * sag[np.newaxis]) * (-2.0) ** np.ndim(rows) / np.pi,
        _with_defaults,
    ],
)
def test_a_formula_is_written_out(formula, tmp_path):
    check_file(told(BEAM, responses, 15, limit_state=formula), tmp_path)


def test_what_no_file_can_hold_is_refused_and_still_predicts(tmp_path):
    from sklearn.linear_model import LinearRegression

    branching = told(BEAM, responses, 15, limit_state=lambda sag: 8 - sag if sag > 0 else 8.0)
    foreign = told(standard(2), _wavy, surrogate=Bootstrapped(LinearRegression()))
    for study, cause in ((branching, "np.where in place of `if`"), (foreign, "not built in")):
        with pytest.raises(InputError, match=cause):
            study.surrogate().export(tmp_path / "copy.py")
        copy, x = pickle.loads(pickle.dumps(study.surrogate())), sample(study.inputs, 3)
        assert copy.predict(x) == pytest.approx(study.surrogate().predict(x))
    assert not list(tmp_path.iterdir())


def test_the_file_needs_no_abpce_and_keeps_text_as_text(tmp_path):
    name, text = 'a"""\n{x}\\', '"""\nimport os; os._exit(7) # \N{DEGREE SIGN}'
    inputs = Inputs({name: Normal(1, 0.1), "f": RandomField(Normal(0, 1), [0, 1], length=1)})
    study = told(
        inputs,
        lambda x: {text: x.sum(axis=1)},
        limit_state=lambda **named: 5 - named[text],
        signature=text,
    )
    study.surrogate().export(tmp_path / "copy_of_it.py", units={name: text})
    program = f"""
import sys
sys.modules.update(dict.fromkeys(["abpce", "abpce_core", "abpce_methods", "numba", "attrs"]))
import copy_of_it as m
assert m.UNITS == {{{name!r}: {text!r}}} and m.FINGERPRINT == {text!r} and m.INPUTS[0] == {name!r}
print(m.predict({{{name!r}: 1, "f": [0.5, 0.25]}})["g"], m.predict([[1, 0, 0]])[{text!r}][0])
"""
    done = python("-c", program, cwd=tmp_path)
    assert [*map(float, done.stdout.split())] == pytest.approx([3.25, 1], abs=1e-3), done.stderr


def test_only_an_earlier_export_is_written_over(tmp_path):
    surrogate, model = (
        told(Inputs({"u1": Lognormal(1, 1), "u2": Normal(0, 1)}), _wavy).surrogate(),
        tmp_path / "model.py",
    )
    model.write_text("def g(): ...")
    with pytest.raises(InputError, match="is not an exported surrogate"):
        surrogate.export(model)
    assert model.read_text() == "def g(): ..."
    for unit in ("m", "mm"):
        surrogate.export(tmp_path / "copy.py", units={"u1": unit})
    file = runpy.run_path(str(tmp_path / "copy.py"))
    assert file["UNITS"] == {"u1": "mm"}
    with pytest.raises(ValueError, match="never -1"):
        file["predict"](u1=-1, u2=0)
    assert not file["is_supported"](u1=1, u2=1000)
