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


def _fire():
    """The strength falls with the temperature, slowly at first."""
    strength, heating, load = Lognormal(400, 30), Normal(1, 0.05), Gumbel(130, 22)

    def resistance(strength, heating, gas):
        return strength / (1 + (heating * gas / 590) ** 7)

    def pf(gas):
        return (_MASSES * _above(load, resistance(*_grid(strength, heating), gas))).sum()

    return Asked(
        Inputs({"strength": strength, "heating": heating, "load": load}),
        lambda strength, heating, load, gas: resistance(strength, heating, gas) - load,
        _at({gas: pf(gas) for gas in (420, 470, 560, 650)}),
        {"over": {"gas": (420, 650)}},
    )


def _wall():
    """It slides at low water and overturns at high water: a series system."""
    weight, friction, push = Normal(100, 7), Lognormal(0.6, 0.08), Gumbel(1, 0.14)

    def model(x):
        weight, friction, push, depth = x.T
        thrust = 1.9 * push * depth**2
        return np.column_stack([weight * friction - thrust, 1.2 * weight - thrust * depth / 2.2])

    def pf(depth):
        first, second = _grid(weight, friction)
        limit = np.minimum(first * second, 1.2 * 2.2 * first / depth)
        return (_MASSES * _above(push, limit / (1.9 * depth**2))).sum()

    return Asked(
        Inputs({"weight": weight, "friction": friction, "push": push}),
        model,
        _at({depth: pf(depth) for depth in (3.4, 4.2, 5.0)}),
        {"over": {"depth": (3.4, 5.0)}, "system": "series"},
    )


def _weld():
    """Miner's sum in six inputs, none of which is renewed."""
    logs = {"miner": 0.3, "detail": 0.45, "range": 0.1, "notch": 0.08, "model": 0.1, "cycles": 0.2}
    deviation = np.linalg.norm(np.array([*logs.values()]) * [1, 1, 3, 3, 3, 1])

    def pf(year):
        return special.ndtr(np.log(year / 220) / deviation)

    return Asked(
        Inputs({name: _of_log(1, log) for name, log in logs.items()}),
        lambda x: x[:, 0] - x[:, 2:5].prod(axis=1) ** 3 * x[:, 5] * x[:, 6] / (220 * x[:, 1]),
        _at({15: pf(15), 40: pf(40)}, "cumulative")
        | _at({40: (pf(40) - pf(39)) / (1 - pf(39))}, "annual"),
        {"over": {"year": range(10, 41)}},
    )


def _snow():
    """A rotting roof, which has come through a hard winter."""
    strength, decay, snow = Lognormal(4.5, 0.7), Lognormal(0.004, 0.002), Gumbel(1.1, 0.28)
    first, second = _grid(strength, decay)
    yearly = [_above(snow, first * np.exp(-second * year)) for year in range(20, 46)]
    then = first * np.exp(-second * 20)
    weights = _MASSES * np.clip((then - 2.9) / (0.02 * 0.155 * then) + 0.5, 0, 1)
    pf = {"at": yearly[-1], "cumulative": 1 - np.prod([1 - p for p in yearly], axis=0)}
    pf = {kind: (weights * p).sum() / weights.sum() for kind, p in pf.items()}
    return Asked(
        Inputs({"strength": strength, "decay": decay, "snow": snow}),
        lambda strength, decay, snow, year: strength * np.exp(-decay * year) / snow - 1,
        _at({45: pf["at"]}) | _at({45: pf["cumulative"]}, "cumulative"),
        {
            "over": {"year": range(20, 46)},
            "renewed": ["snow"],
            "given": [Survived(year=20, snow=2.9)],
        },
    )


def _piles():
    """A neighbouring pile was tested twice, and its capacity is correlated with ours."""
    ours, other, load, correlation = Normal(900, 130), Normal(950, 120), Gumbel(400, 55), 0.7
    first = ours.from_score(_Z)[:, None]
    second = other.from_score(correlation * _Z[:, None] + (1 - correlation**2) ** 0.5 * _Z)
    weights = _MASSES * np.exp(-((second - 1010) ** 2 + (second - 970) ** 2) / (2 * 50**2))
    pf = _above(load, first + 0 * second)
    return Asked(
        Inputs({"ours": ours, "other": other, "load": load}, {("ours", "other"): correlation}),
        lambda ours, other, load: np.tanh((ours - load) / 400),
        _updated((_MASSES * pf).sum(), (weights * pf).sum() / weights.sum()),
        {"given": [Measured("other", value, std=50) for value in (1010, 970)]},
    )


_DEVELOPED_ON = _resonance, _column, _corrosion, _load_test, _inspection
FURTHER = {
    make.__name__[1:].replace("_", "-"): functools.cache(make)
    for make in (*_DEVELOPED_ON, _fire, _wall, _weld, _snow, _piles)
}


def asked(name):
    return PUBLISHED[name] if name in PUBLISHED else FURTHER[name]()
