"""A fit as functions of `runtime`, which hold nothing but numbers.

Each class of fit has a twin there, whose parameters are named after the attributes that it needs.
"""

import inspect
from functools import partial
from typing import Any

import attrs
import numpy as np

from abpce_core import Array, Fit, System
from abpce_core.polynomials import Family
from abpce_methods._censoring import scales
from abpce_methods._censoring.boundary import Classifier
from abpce_methods._censoring.collapse import Mirrored, WithCollapses
from abpce_methods._censoring.features import Features
from abpce_methods._censoring.fold import Folded
from abpce_methods._censoring.surrogate import Censored
from abpce_methods._export import runtime
from abpce_methods._export.runtime import Function, Points, Responses
from abpce_methods._fits.on_lattice import OnLattice
from abpce_methods._noise.told import WithErrors
from abpce_methods._responses.columns import Column
from abpce_methods._responses.composed import Composed
from abpce_methods._responses.formula import Formula
from abpce_methods._responses.learned import Components
from abpce_methods._responses.space import ModelSpace
from abpce_methods._responses.vectorised import VectorisedFormula
from abpce_methods._surrogates.kriging.joint import JointKriging
from abpce_methods._surrogates.kriging.posterior import WIDEST, KrigingEnsemble
from abpce_methods._surrogates.kriging.trends import Trend
from abpce_methods._surrogates.pieces.ensemble import PiecewiseEnsemble
from abpce_methods._surrogates.pieces.terms import Terms
from abpce_methods._surrogates.polynomial.basis import Basis
from abpce_methods._surrogates.polynomial.pce import PolynomialEnsemble
from abpce_methods._surrogates.shared.variables import REACH, Variables
from abpce_methods._surrogates.shared.warp import WarpedEnsemble

_TWINS: dict[type, Function] = {
    Family: runtime.own_scale,
    Basis: runtime.polynomials,
    Terms: runtime.products,
    Features: runtime.boundary_terms,
    PolynomialEnsemble: runtime.expansion,
    PiecewiseEnsemble: runtime.least_of_pieces,
    Classifier: runtime.boundary,
    WithCollapses: runtime.with_collapses,
    Mirrored: runtime.mirrored,
    Folded: runtime.folded,
    scales.Logarithm: runtime.from_shifted_logarithm,
    scales.Reciprocal: runtime.from_reciprocal,
    scales.SignedLogarithm: runtime.from_signed_logarithm,
    Components: runtime.combined,
    System: runtime.deciding,
}


@attrs.frozen
class Foreign:
    """A part that works here, and that no file can hold. `what` names it for the user."""

    function: Function
    what: str

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)


def twin(function: Function, original: object = None, **given: Any) -> Function:
    """All parameters but the first are bound: as `given`, or else to the original's attributes."""
    _, *names = inspect.signature(function).parameters
    for name in set(names) - given.keys():
        given[name] = getattr(original, f"_{name}" if hasattr(original, f"_{name}") else name)
    return partial(function, **{name: _part_of(given[name]) for name in names})


def _part_of(given: Any) -> Any:
    if type(given) in _TWINS:
        return twin(_TWINS[type(given)], given)
    match given:
        case list() | tuple():
            return [*map(_part_of, given)]
        case dict():
            return {key: _part_of(value) for key, value in given.items()}
        case np.ndarray():
            # A variance is a small difference, so its sums must be in the order of the file's.
            return np.asarray(given, order="C")
        case Variables():  # row by row, so that a file holds equal tables once
            return twin(runtime.two_scales, given, tables=[*given.tables], reach=REACH)
        case Trend(at=partial(args=[basis])):
            return _part_of(basis)
        case Trend(at=partial() as at):
            return twin(at.func, **at.keywords)
        case ModelSpace(is_linear=True):
            return twin(runtime.times, matrix=given.points(np.eye(len(given.directions))))
        case ModelSpace():
            return Foreign(given.points, "a vine copula")
        case Fit() | JointKriging():
            return _of_fit(given)
    return given


def _of_fit(fit: Any) -> Any:
    """Those whose twins need more than their attributes."""
    match fit:
        case KrigingEnsemble():
            return _kriged(fit, fit._mean, np.array([fit.deviation]))
        case JointKriging():
            inner = _kriged(fit._unit, fit._means, fit._mixes)
            return twin(runtime.from_logarithms, fit, inner=inner)
        case WarpedEnsemble():
            return twin(runtime.from_shifted_logarithm, fit, bound=1 / fit.curvature)
        case Censored(scale=None, inner=inner) | WithErrors(_smooth=inner):
            return _part_of(inner)
        case Censored(scale=scale):
            return twin(_TWINS[type(scale)], scale, inner=fit.inner, nearest=scales.NEAR_THE_POLE)
        case OnLattice():
            runs = np.frombuffer(b"".join(fit._known)).reshape(-1, fit._dimension)
            seen, told = fit._lattice.values_at(fit._seen), np.array([*fit._known.values()])
            return twin(runtime.on_lattice, fit, seen=seen, runs=runs, told=told)
        case Column():  # a single place leaves out the axis of the responses
            return _part_of(fit.joint.part(np.array(fit.number)))
        case Composed(_formula=VectorisedFormula(formula=Formula(input_columns=inputs))):
            return twin(runtime.through_formula, fit, responses=responses_in(fit), inputs=inputs)
    return Foreign(partial(_values, fit), "a surrogate that is not built in")


def _kriged(fit: KrigingEnsemble, means: Array, mixes: Array) -> Function:
    return twin(
        runtime.kriged,
        fit,
        columns_at=twin(runtime.kriging_columns, fit.model, centres=fit._centres),
        waves=twin(runtime.cosine_waves, fit._waves),
        means=means,
        mixes=mixes,
        widest=WIDEST,
    )


def _values(fit: Fit, at: Points) -> Array:
    replicates = [fit.replicates(at.u)] if at.with_replicates else []
    return np.column_stack([fit.predict(at.u), *replicates])


def responses_in(fit: Composed) -> Responses:
    """Those that a formula takes."""
    return twin(runtime.on_model_inputs, fit), fit._layout.places
