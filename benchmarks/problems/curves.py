"""Curves and observations, each with the values that are asked of it.

The references of `PUBLISHED` are by quadrature or in closed form. Those of `FURTHER` are computed
here by quadrature, on the true models.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import special, stats

import abpce
from abpce import Gumbel, Inputs, Likelihood, Lognormal, Measured, Normal, Survived


@dataclass(frozen=True)
class Asked:
    inputs: Inputs
    model: Callable
    values: dict  # by name: a function of the result, and the reference
    settings: dict = field(default_factory=dict)

    def study(self, **more):
        kind = abpce.CurveStudy if "over" in self.settings else abpce.Study
        return kind(self.inputs, **self.settings, **more)


def _at(references, kind="at"):
    return {
        f"{kind} {level:g}": (lambda curve, level=level: getattr(curve, kind)(level), pf)
        for level, pf in references.items()
    }


def _updated(before, after):
    return {
        "before": (lambda result: result.before, before),
        "after": (lambda result: result, after),
    }


def _of_log(median, deviation):
    return abpce.lognormal_of_log(log_mean=np.log(median), log_std=deviation)


def _truss(x):
    """Its loads are the last six inputs."""
    loaded = x[:, :-1] * np.where(np.arange(10) >= 4, x[:, -1:], 1.0)
    return abpce.PROBLEMS["truss"].g(loaded)


def _few_tests(count, pf):
    scores = stats.zscore(special.ndtri((np.arange(count) + 0.5) / count), ddof=1)
    strength = abpce.fitted(Lognormal, 300 * np.exp(0.1 * scores), predictive=True)
    inputs = Inputs({"R": strength, "S": Gumbel(120, 18)})
    return Asked(inputs, lambda R, S: R - S, {"pf": (lambda result: result, pf)})


def _proof_load(load, after):
    inputs = Inputs({"R": Lognormal(300, 45), "dead": Normal(100, 10), "live": Gumbel(70, 14)})
    given = {"given": [Survived(live=load)]}
    return Asked(inputs, lambda R, dead, live: R - dead - live, _updated(1.174e-3, after), given)


def _sum_measured(first):
    def likelihood(x):
        return np.exp(-((x[first] + x[first + 1] - 20) ** 2) / 2)

    return [
        Likelihood(lambda x1, x2: likelihood([x1, x2])),
        Likelihood(lambda x2, x3: likelihood([0, x2, x3])),
        Likelihood(lambda x3, x4: likelihood([0, 0, x3, x4])),
    ][first]


_INTENSITIES = np.geomspace(0.05, 20, 40)
AGEING = Inputs({"R": Lognormal(300, 45), "S": Gumbel(100, 15)})
PUBLISHED = {
    "levee": Asked(
        Inputs({"period": Lognormal(6, 2), "H": Lognormal(3, 1), "crest": Lognormal(10, 0.05)}),
        lambda period, H, crest, h: crest - h - period * np.sqrt(9.81 * H / (2 * np.pi)) / 3,
        _at({-2: 1.234e-3, 0: 5.787e-3, 2: 2.807e-2, 4: 0.1320, 6: 0.5})
        | {"total": (lambda curve: curve.total(stats.expon(0.5)), 3.017e-2)},
        {"over": {"h": (-2, 6)}},
    ),
    "drift": Asked(
        Inputs({"C": _of_log(0.04, 0.25), "e": _of_log(1, 0.35)}),
        lambda C, e, im: C - 0.03 * im**1.1 * e,
        _at({1.299: 0.5, 1.299 * np.exp(-3 * 0.391): 1.350e-3})
        | {"rate": (lambda curve: curve.total(_INTENSITIES, 1e-4 * _INTENSITIES**-2.5), 8.386e-5)},
        {"over": {"im": (0.1, 4)}},
    ),
    "truss": Asked(
        abpce.PROBLEMS["truss"].inputs,
        _truss,
        _at({1: 1.52e-3, 1.2: 4.31e-2, 1.5: 0.447, 2: 0.977}),
        {"over": {"f": (1, 2)}},
    ),
    "ageing": Asked(
        AGEING,
        lambda R, S, year: R * (1 - 0.006 * year) - S,
        _at({1: 3.120e-6, 50: 6.486e-4})
        | _at({50: 5.777e-4}, "annual")
        | _at({50: 5.631e-3}, "cumulative"),
        {"over": {"year": range(1, 51)}, "renewed": ["S"]},
    ),
    "window": Asked(
        Inputs({"x": Normal(10, 0.5)}),
        lambda x, t: 0.014 - np.sin(2.5 * x) * np.cos((t + 0.4) ** 2) / (x**2 + 4),
        _at({2.5: 1.034e-4}, "cumulative"),
        {"over": {"t": (1, 2.5)}},
    ),
    "measured-strength": Asked(
        Inputs({"R": stats.weibull_min(3, scale=10)}),
        lambda x: x[:, 0] - 2,
        _updated(7.968e-3, 3.538e-6),
        {"given": [Measured("R", 6.0, std=1.0)]},
    ),
    "eight-normals": Asked(
        Inputs({f"x{n}": Normal(10, 2) for n in range(1, 9)}),
        lambda x: x @ [2, 3, 6, 4, -1, -2, -4, -4],
        _updated(special.ndtr(-1.980), 1.071e-3),
        {"given": [*map(_sum_measured, range(3))]},
    ),
    "proof-load-100": _proof_load(100, 4.801e-4),
    "proof-load-140": _proof_load(140, 6.066e-5),
    "five-tests": _few_tests(5, 7.489e-4),
    "ten-tests": _few_tests(10, 3.916e-5),
    "thirty-tests": _few_tests(30, 1.209e-5),
}

_Z = np.linspace(-8, 8, 801)
_MASS = np.exp(-(_Z**2) / 2) / np.exp(-(_Z**2) / 2).sum()
_MASSES = np.outer(_MASS, _MASS)


def _grid(first, second):
    return first.from_score(_Z)[:, None], second.from_score(_Z)[None, :]


def _above(marginal, values):
    with np.errstate(all="ignore"):
        return special.ndtr(-marginal.to_score(np.maximum(values, 1e-9)))


def _resonance():
    """The curve has a peak."""
    own, damping, force = Lognormal(5, 0.25), Lognormal(0.08, 0.016), Gumbel(1, 0.15)

    def gain(own, damping, frequency):
        return 1 / np.hypot(1 - (frequency / own) ** 2, 2 * damping * frequency / own)

    def pf(frequency):
        return (_MASSES * _above(force, 9 / gain(*_grid(own, damping), frequency))).sum()

    return Asked(
        Inputs({"own": own, "damping": damping, "force": force}),
        lambda own, damping, force, frequency: 9 - force * gain(own, damping, frequency),
        _at({level: pf(level) for level in (4.2, 5.0, 5.8)}),
        {"over": {"frequency": (4, 6)}, "smallest_pf": 1e-4},
    )


def _column():
    """It gives only the sign when it buckles."""
    strength, stiffness, load = Lognormal(9, 0.9), Lognormal(8, 1.0), Gumbel(1, 0.12)

    def model(strength, stiffness, load, factor):
        force = load * factor
        return -np.inf if force >= stiffness else strength - force - 0.04 * force**2

    def pf(factor):
        first, second = _grid(strength, stiffness)
        limit = np.minimum((np.sqrt(1 + 0.16 * first) - 1) / 0.08, second)
        return (_MASSES * _above(load, limit / factor)).sum()

    inputs = Inputs({"strength": strength, "stiffness": stiffness, "load": load})
    return Asked(
        inputs, model, _at({x: pf(x) for x in (3.5, 5, 6.5)}), {"over": {"factor": (3.5, 6.5)}}
    )


def _corrosion():
    """Thirty years, with the loss measured in the tenth."""
    wall, rate, pressure = Normal(12, 0.5), Lognormal(0.1, 0.04), Gumbel(5, 0.6)
    first, second = _grid(wall, rate)
    weights = _MASSES * np.exp(-(((second * 10**0.9 - 1.1) / 0.25) ** 2) / 2)
    yearly = [_above(pressure, first - second * year**0.9) for year in range(1, 31)]
    pf = {"at": yearly[-1], "cumulative": 1 - np.prod([1 - p for p in yearly], axis=0)}
    pf = {kind: (weights * p).sum() / weights.sum() for kind, p in pf.items()}
    return Asked(
        Inputs({"wall": wall, "rate": rate, "pressure": pressure}),
        lambda rate, year: {"loss": rate * year**0.9},
        _at({30: pf["at"]}) | _at({30: pf["cumulative"]}, "cumulative"),
        {
            "over": {"year": range(1, 31)},
            "renewed": ["pressure"],
            "limit_state": lambda wall, loss, pressure: wall - loss - pressure,
            "model_inputs": ["rate", "year"],
            "given": [Measured("loss", 1.1, std=0.25, at={"year": 10})],
        },
    )


def _load_test():
    """The sag under a known load tells of the depth, on which the stress hangs too."""
    modulus, depth, load = Lognormal(30, 3), Normal(0.5, 0.04), Gumbel(100, 20)
    first, second = _grid(modulus, depth)
    weights = _MASSES * np.exp(-(((80 / (first * second**3) - 19) / 1.5) ** 2) / 2)
    pf = _above(load, 800 * second**2 + 0 * first)
    return Asked(
        Inputs({"E": modulus, "depth": depth, "P": load}),
        lambda E, depth, P: {"sag": P / (E * depth**3), "stress": P / depth**2},
        _updated((_MASSES * pf).sum(), (weights * pf).sum() / weights.sum()),
        {
            "limit_state": lambda stress: 800 - stress,
            "given": [Measured("sag", 19, std=1.5, at={"P": 80})],
        },
    )


def _inspection():
    """No crack was found, and a storm was survived."""
    toughness, crack, stress = Lognormal(60, 7), Lognormal(3, 1.5), Gumbel(12, 2)
    first, second = _grid(toughness, crack)
    capacity = first / second**0.5
    fine = np.clip((capacity - 17) / (0.02 * capacity * 0.12) + 0.5, 0, 1)  # the share of a cell
    weights, pf = _MASSES * np.exp(-second / 2) * fine, _above(stress, capacity)
    return Asked(
        Inputs({"toughness": toughness, "crack": crack, "stress": stress}),
        lambda toughness, crack, stress: toughness - stress * crack**0.5,
        _updated((_MASSES * pf).sum(), (weights * pf).sum() / weights.sum()),
        {"given": [Likelihood(lambda crack: np.exp(-crack / 2)), Survived(stress=17)]},
    )


FURTHER = {
    make.__name__[1:].replace("_", "-"): functools.cache(make)
    for make in (_resonance, _column, _corrosion, _load_test, _inspection)
}


def asked(name):
    return PUBLISHED[name] if name in PUBLISHED else FURTHER[name]()
