"""Announces the built-in components and presets, through the same hooks as any plugin."""

from abpce_core import hookimpl
from abpce_methods import _samplers, _stopping
from abpce_methods._estimators.auto import Automatic
from abpce_methods._estimators.importance import ImportanceSampling
from abpce_methods._estimators.line import LineSampling
from abpce_methods._estimators.mcs import MonteCarlo
from abpce_methods._estimators.subset import SubsetSimulation
from abpce_methods._learning.pointwise import (
    Deviation,
    ExpectedFeasibility,
    FailedBootstrapReplicates,
)
from abpce_methods._learning.variance import VarianceReduction
from abpce_methods._search import GuardedSearch
from abpce_methods._surrogates.escalating import Escalating
from abpce_methods._surrogates.kriging.surrogates import Kriging, PolynomialChaosKriging
from abpce_methods._surrogates.polynomial.pce import BootstrapPCE


@hookimpl
def abpce_samplers() -> dict[str, type]:
    return {
        "mcs": _samplers.MonteCarloSampler,
        "lhs": _samplers.LatinHypercube,
        "sobol": _samplers.Sobol,
        "ball": _samplers.Ball,
        "wide": _samplers.Wide,
    }


@hookimpl
def abpce_surrogates() -> dict[str, type]:
    return {
        "auto": Escalating,
        "pce": BootstrapPCE,
        "pck": PolynomialChaosKriging,
        "kriging": Kriging,
    }


@hookimpl
def abpce_estimators() -> dict[str, type]:
    return {
        "auto": Automatic,
        "mcs": MonteCarlo,
        "subset": SubsetSimulation,
        "importance": ImportanceSampling,
        "line": LineSampling,
    }


@hookimpl
def abpce_learning_functions() -> dict[str, type]:
    return {
        "fbr": FailedBootstrapReplicates,
        "u": Deviation,
        "eff": ExpectedFeasibility,
        "variance": VarianceReduction,
    }


@hookimpl
def abpce_stopping_criteria() -> dict[str, type]:
    return {
        "interval": _stopping.IntervalWidth,
        "pf_bounds": _stopping.PfBounds,
        "beta_bounds": _stopping.BetaBounds,
        "beta_stability": _stopping.BetaStability,
    }


@hookimpl
def abpce_methods() -> dict[str, dict[str, object]]:
    return {
        "abpce": {
            "initial": "wide",
            "surrogate": "auto",
            "estimator": "auto",
            "learning": "fbr",
            "stopping": "interval",
            "state": GuardedSearch,
        },
        "pck": {
            "initial": "wide",
            "surrogate": "pck",
            "estimator": "auto",
            "learning": "variance",
            "stopping": {"name": "interval", "tolerance": 0.26},
        },
        "paper": {
            "initial": {"name": "ball", "size": 30},
            "surrogate": "pce",
            "estimator": "mcs",
            "learning": "fbr",
            "stopping": "pf_bounds",
        },
        "akmcs": {
            "initial": "lhs",
            "surrogate": {"name": "kriging", "kernel": "gaussian"},
            "estimator": {
                "name": "mcs",
                "size": 100_000,
                "target_cov": 0.05,
                "max_size": 2_000_000,
            },
            "learning": "u",
            "stopping": "pf_bounds",
        },
    }
