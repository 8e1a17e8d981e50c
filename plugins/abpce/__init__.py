"""The probability that a structure fails, from few runs of its model.

::

    from abpce import Gumbel, Inputs, Lognormal, Study

    inputs = Inputs({"R": Lognormal(300, 30), "S": Gumbel(150, 25)})
    print(Study(inputs, seed=0).run(lambda R, S: R - S))  # failure is g <= 0

Where to go on, each with help of its own:

    Inputs, Normal, Lognormal, Gumbel, fitted   distributions and their dependence
    Study, Result                               Pf, by `run` or by `ask` and `tell`
    CurveStudy, Curve                           Pf over a load or a service life
    Survived, Measured, Likelihood              Pf given what has been observed
    minimize, DesignStudy, Choice               the cheapest design that is safe enough
    Command, Output, check, run                 an external solver as the model
    plots, write_report                         pictures, and a page to sign

`abpce --help` lists the commands. The manual starts at README.md of the source. Each name is
imported when it is first used.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from abpce import plots
    from abpce_core import (
        AbpceError,
        Beta,
        Exponential,
        Gamma,
        Gumbel,
        InputError,
        Inputs,
        Lognormal,
        Marginal,
        Normal,
        PluginError,
        Registry,
        Result,
        Status,
        Study,
        TruncatedNormal,
        Uniform,
        Weibull,
    )
    from abpce_inputs import (
        GEV,
        Conditional,
        Discrete,
        GumbelMin,
        Intermittent,
        RandomField,
        fitted,
        from_fractile,
        inputs_table,
        lognormal_of_log,
        maximum_of,
    )
    from abpce_methods.questions import carry_over, partial_factors
    from abpce_problems import PROBLEMS
    from abpce_questions import Curve, CurveStudy, Likelihood, Measured, Survived
    from abpce_rbdo import Choice, DesignStudy, Optimum, ReliabilityConstraint, minimize
    from abpce_report import write_report
    from abpce_solvers import Command, Output, check, formula_of, run

    __version__: str

__all__ = [
    "GEV",
    "PROBLEMS",
    "AbpceError",
    "Beta",
    "Choice",
    "Command",
    "Conditional",
    "Curve",
    "CurveStudy",
    "DesignStudy",
    "Discrete",
    "Exponential",
    "Gamma",
    "Gumbel",
    "GumbelMin",
    "InputError",
    "Inputs",
    "Intermittent",
    "Likelihood",
    "Lognormal",
    "Marginal",
    "Measured",
    "Normal",
    "Optimum",
    "Output",
    "PluginError",
    "RandomField",
    "Registry",
    "ReliabilityConstraint",
    "Result",
    "Status",
    "Study",
    "Survived",
    "TruncatedNormal",
    "Uniform",
    "Weibull",
    "carry_over",
    "check",
    "fitted",
    "formula_of",
    "from_fractile",
    "inputs_table",
    "lognormal_of_log",
    "maximum_of",
    "minimize",
    "partial_factors",
    "plots",
    "run",
    "write_report",
]

# All other names are the core's.
_HOMES = {
    "PROBLEMS": "abpce_problems",
    **dict.fromkeys(["Conditional", "Discrete", "RandomField"], "abpce_inputs"),
    **dict.fromkeys(["GumbelMin", "Intermittent", "fitted", "from_fractile"], "abpce_inputs"),
    **dict.fromkeys(["GEV", "inputs_table", "lognormal_of_log", "maximum_of"], "abpce_inputs"),
    **dict.fromkeys(
        ["Choice", "DesignStudy", "Optimum", "ReliabilityConstraint", "minimize"], "abpce_rbdo"
    ),
    **dict.fromkeys(["Command", "Output", "check", "formula_of", "run"], "abpce_solvers"),
    **dict.fromkeys(["carry_over", "partial_factors"], "abpce_methods.questions"),
    **dict.fromkeys(
        ["Curve", "CurveStudy", "Likelihood", "Measured", "Survived"], "abpce_questions"
    ),
    "write_report": "abpce_report",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("abpce")
    if name == "plots":
        return importlib.import_module("abpce.plots")
    if name in __all__:
        return getattr(importlib.import_module(_HOMES.get(name, "abpce_core")), name)
    raise AttributeError(f"module 'abpce' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
