"""A fit as functions of `runtime`, which hold nothing but numbers."""

from functools import partial, singledispatch
from typing import Any

import attrs
import numpy as np

from abpce_core import Array, System
from abpce_core.polynomials import Family
from abpce_methods._censoring import scales
from abpce_methods._censoring.boundary import Classifier
from abpce_methods._censoring.collapse import Mirrored, WithCollapses
from abpce_methods._censoring.features import Features
from abpce_methods._censoring.fold import Folded
from abpce_methods._censoring.surrogate import Censored
from abpce_methods._export import runtime
from abpce_methods._export.runtime import Function, Points
from abpce_methods._fits.on_lattice import OnLattice
from abpce_methods._noise.told import WithErrors
from abpce_methods._responses.columns import Column
from abpce_methods._responses.composed import Composed
from abpce_methods._responses.learned import Components
from abpce_methods._responses.space import ModelSpace, model_space
from abpce_methods._surrogates.kriging.joint import JointKriging
from abpce_methods._surrogates.kriging.posterior import WIDEST, KrigingEnsemble
from abpce_methods._surrogates.pieces.ensemble import PiecewiseEnsemble
from abpce_methods._surrogates.polynomial.basis import Basis
from abpce_methods._surrogates.polynomial.pce import PolynomialEnsemble
from abpce_methods._surrogates.polynomial.truncation import STRIDE
from abpce_methods._surrogates.shared.variables import REACH, Variables
from abpce_methods._surrogates.shared.warp import WarpedEnsemble


@attrs.frozen
class Foreign:
    """A part that works here, and that no file can hold. `what` names it for the user."""

    function: Function
    what: str

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)


def _values(fit: Any, at: Points) -> Array:
    replicates = [fit.replicates(at.u)] if at.with_replicates else []
    return np.column_stack([fit.predict(at.u), *replicates])


@singledispatch
def part_of(fit: object) -> Function:
    return Foreign(partial(_values, fit), "a surrogate that is not built in")


def combination(system: System) -> Function:
    return partial(runtime.system, k=system.k, cut_sets=system.cut_sets)


def in_space(fit: Function, space: ModelSpace) -> Function:
    """A fit on the model's inputs, as one on the study's."""
    to_model: Function = Foreign(space.points, "a vine copula")
    if space.is_linear:
        to_model = partial(runtime.times, matrix=space.points(np.eye(len(space.directions))))
    return partial(runtime.on_other_inputs, fit=fit, to_model=to_model)


# Terms


def _scale(family: Family | None) -> Function | None:
    if family is None or family.table is None:
        return None
    if family.nodes is None:
        return partial(runtime.cubic, table=family.table, reach=family.reach)
    return partial(runtime.linear, nodes=family.nodes, table=family.table)


def _variables(families: Any) -> Function:
    return partial(runtime.variables, scales=[*map(_scale, families)])


@part_of.register
def _(basis: Basis) -> Function:
    (_, a, b), (which, degrees) = basis.recurrences, np.divmod(basis.terms, STRIDE)
    of = _variables(basis.families)
    return partial(runtime.polynomials, of=of, a=a, b=b, which=which, degrees=degrees)


@part_of.register
def _(variables: Variables) -> Function:
    tables, rows = np.unique(variables.tables, axis=0, return_inverse=True)
    mix = np.eye(len(rows) // 2) if variables.to_scores is None else variables.to_scores
    return partial(runtime.two_scales, to_scores=mix, tables=tables, rows=rows.ravel(), reach=REACH)


@part_of.register
def _(features: Features) -> Function:
    return partial(
        runtime.boundary_terms,
        of=_variables(map(features._own_scales.get, range(len(features._left)))),
        own=list(features._own_scales),
        left=features._left,
        right=features._right,
        waves=features._frequencies.astype(float),
        phases=features._phases.astype(float),
    )


def _trend(at: Any) -> Function:
    if at.args:  # a polynomial
        basis = at.args[0]
        of = _variables(basis.families)
        return partial(runtime.polynomial_trend, of=of, terms=part_of(basis))
    return partial(at, of=part_of(at.keywords["of"]))


# Fits of values


@part_of.register
def _(fit: PolynomialEnsemble) -> Function:
    weights = np.column_stack([fit.coefficients, fit.replicate_coefficients])
    return partial(runtime.expansion, terms=part_of(fit.basis), weights=weights)


@part_of.register
def _(fit: PiecewiseEnsemble) -> Function:
    of, best = part_of(fit._terms.variables), fit._best[:, :, None]
    terms = partial(runtime.products, of=of, factors=fit._terms._factors)
    weights = np.dstack([best, best + fit._changes])
    least = partial(runtime.least_of_pieces, terms=terms, chosen=fit._chosen, weights=weights)
    return partial(runtime.scaled, fit=least, factor=fit._unit)


def _kriged(fit: KrigingEnsemble, means: Array, mixes: Array) -> Function:
    process = runtime.Kriging(
        trend=_trend(fit.model.trend.at),
        is_gaussian=fit.model.gaussian,
        lengths=fit.model.lengths,
        centres=fit._centres,
        explained=fit._explained,
        unsure=fit._unsure,
        frequencies=fit._waves.frequencies,
        phases=fit._waves.phases,
        heights=fit._waves.heights,
        draws=fit._errors,
        widest=WIDEST,
    )
    # A variance is a small difference, so the order of its sums must be that of the file's arrays.
    arrays: Any = {
        key: a.copy() for key, a in process._asdict().items() if isinstance(a, np.ndarray)
    }
    process = process._replace(**arrays)
    return partial(runtime.kriged, process=process, means=means.copy(), mixes=mixes)


@part_of.register
def _(fit: KrigingEnsemble) -> Function:
    responses = _kriged(fit, fit._mean[None], np.array([[fit.deviation]]))
    return partial(runtime.first, responses=responses)


@part_of.register
def _(fit: WarpedEnsemble) -> Function:
    return partial(runtime.from_shifted_logarithm, fit=part_of(fit.inner), bound=1 / fit.curvature)


@part_of.register
def _(fit: WithErrors) -> Function:
    return part_of(fit._smooth)


@part_of.register
def _(fit: OnLattice) -> Function:
    keys = b"".join(fit._known)
    return partial(
        runtime.on_lattice,
        fit=part_of(fit.inner),
        seen=fit._lattice.values_at(fit._seen),
        doubt=fit._size,
        runs=np.frombuffer(keys).reshape(-1, fit._dimension),
        told=np.array([*fit._known.values()]),
    )


# Fits of signs


@part_of.register
def _(fit: Censored) -> Function:
    inner = part_of(fit.inner)
    match fit.scale:
        case scales.Logarithm(bound):
            return partial(runtime.from_shifted_logarithm, fit=inner, bound=bound)
        case scales.Reciprocal(bound):
            nearest = scales.NEAR_THE_POLE
            return partial(runtime.from_reciprocal, fit=inner, bound=bound, nearest=nearest)
        case scales.SignedLogarithm(knee):
            return partial(runtime.from_signed_logarithm, fit=inner, knee=knee)
    return inner


@part_of.register
def _(fit: Folded) -> Function:
    return partial(runtime.folded, fit=part_of(fit.inner), bound=fit.bound, floor=fit.floor)


@part_of.register
def _(fit: Classifier) -> Function:
    return partial(runtime.expansion, terms=part_of(fit._features), weights=fit._weights)


@part_of.register
def _(fit: WithCollapses) -> Function:
    return partial(
        runtime.with_collapses,
        fit=part_of(fit._values),
        boundary=partial(runtime.expansion, terms=part_of(fit._features), weights=fit._weights),
        mixes=fit._mixes,
        of_f=fit._follows_f,
    )


@part_of.register
def _(fit: Mirrored) -> Function:
    return partial(runtime.scaled, fit=part_of(fit.inner), factor=-1.0)


# Fits of responses


@part_of.register
def _(fit: JointKriging) -> Function:
    responses = _kriged(fit._unit, fit._means, fit._mixes)
    return partial(runtime.from_logarithms, responses=responses, signs=fit._signs)


@part_of.register
def _(fit: Components) -> Function:
    fits = [*map(part_of, fit._fits)]
    return partial(runtime.combined, fits=fits, centres=fit._centre[:, 0], loadings=fit._loadings)


@part_of.register
def _(fit: Column) -> Function:
    return partial(runtime.first, responses=part_of(fit._own))


def responses_in(fit: Composed) -> tuple[Function, dict[str, Any]]:
    """Those that a formula takes, and where each lies among them."""
    assert fit._formula.formula is not None
    space = model_space(fit._formula.formula.inputs, fit._formula.formula.model_inputs)
    return in_space(part_of(fit._values), space), dict(fit._layout.places)


@part_of.register
def _(fit: Composed) -> Function:
    assert fit._formula.formula is not None
    (responses, places), columns = responses_in(fit), fit._formula.formula.inputs.columns
    return partial(
        runtime.through_formula,
        responses=responses,
        places=places,
        inputs={name: columns[name] for name in fit._formula.examples if name not in places},
        formula=fit._formula,
        combine=combination(fit._system),
        large=fit._large,
    )
