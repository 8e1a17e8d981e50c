"""Design problems with lists of values, or with one target for a system.

Each is (arguments of minimize, true beta of a design). Their limit states are planes in the
logarithms of lognormal inputs, or have one or two inputs, so the true betas come from quadrature.
`least_cost` enumerates the designs on those.
"""

import functools
import itertools

import numpy as np
from scipy import optimize, special

from abpce import Choice, Inputs, Lognormal

_Z = np.linspace(-8, 8, 161)
_MASS = np.exp(-(_Z**2) / 2) / np.exp(-(_Z**2) / 2).sum()


def _log(marginal):
    """The mean and the deviation of its logarithm."""
    median, above = np.log(marginal.from_score(np.array([0.0, 1.0])))
    return median, above - median


def _beta(ratio, resistance, load):
    """Of ratio x resistance - load."""
    (r, r_std), (s, s_std) = _log(resistance), _log(load)
    return (np.log(ratio) + r - s) / np.hypot(r_std, s_std)


def _beta_of_system(ratios, resistance, load, fail_together=False):
    """Members (last axis) with strengths of their own, under one load."""
    (r, r_std), (s, s_std) = _log(resistance), _log(load)
    fails = special.ndtr((s + s_std * _Z - r - np.log(ratios)[..., None]) / r_std)
    whole = fails.prod(axis=-2) if fail_together else 1 - (1 - fails).prod(axis=-2)
    return -special.ndtri(whole @ _MASS)


def _table(design, names):
    return np.stack(np.broadcast_arrays(*(design[name] for name in names)), axis=-1)


STEEL, PULL = Lognormal(0.5, 0.04), Lognormal(400, 80)
TIE = (
    {
        "cost": lambda d: d["n"] * d["d"] ** 2 + 150 * d["n"],
        "limit_state": lambda n, d, fy, S: n * np.pi * d**2 * fy / 4 - S,
        "inputs": lambda d: Inputs({"n": d["n"], "d": d["d"], "fy": STEEL, "S": PULL}),
        "bounds": {"n": Choice(range(2, 11)), "d": (10, 24)},
        "beta": 3.5,
    },
    lambda d: _beta(d["n"] * np.pi * d["d"] ** 2 / 4, STEEL, PULL),
)

TIMBER, STIFFNESS, FLOOR = Lognormal(36, 5.4), Lognormal(11e3, 1.4e3), Lognormal(3e-3, 6e-4)


def _joist_ratios(d):
    bending = d["b"] * d["h"] ** 2 / 6 / (d["spacing"] * 5000**2 / 8)
    return bending, 40 * 384 * d["b"] * d["h"] ** 3 / 12 / (5 * d["spacing"] * 5000**4)


def _joists(b, h, spacing, f, E, q):
    bending, sag = _joist_ratios({"b": b, "h": h, "spacing": spacing})
    return [1 - q / (f * bending), 1 - q / (E * sag)]


JOISTS = (
    {
        "cost": lambda d: (d["b"] * d["h"] + 25 * d["h"] + 4000) / d["spacing"],
        "limit_state": _joists,
        "inputs": lambda d: Inputs({**d, "f": TIMBER, "E": STIFFNESS, "q": FLOOR}),
        "bounds": {
            "b": Choice([45, 60, 70, 80, 100, 120]),
            "h": Choice(range(160, 301, 20)),
            "spacing": Choice([400, 500, 600, 625, 800]),
        },
        "beta": 3.3,
    },
    lambda d: np.minimum(
        _beta(_joist_ratios(d)[0], TIMBER, FLOOR), _beta(_joist_ratios(d)[1], STIFFNESS, FLOOR)
    ),
)

MODULUS, TIP = Lognormal(200, 16), Lognormal(1, 0.2)


def _stepped(count, sizes, allowed):
    """A cantilever of square tubes, whose tip must not move too far."""
    names = [f"h{n}" for n in range(count)]
    levers = np.diff(np.linspace(0, 1, count + 1) ** 3)[::-1]

    def ratio(design):
        return allowed / (levers / _table(design, names) ** 3).sum(axis=-1)

    def model(x):
        return 1 - x[:, -1] / (x[:, -2] * ratio(dict(zip(names, x.T, strict=False))))

    arguments = {
        "cost": lambda d: _table(d, names).sum(axis=-1),
        "limit_state": model,
        "inputs": lambda d: Inputs({**d, "E": MODULUS, "P": TIP}),
        "bounds": dict.fromkeys(names, Choice(sizes)),
        "beta": 3.0,
    }
    return arguments, lambda d: _beta(ratio(d), MODULUS, TIP)


STRENGTH, LOAD = Lognormal(1, 0.12), Lognormal(1, 0.15)


def _members(forces, lengths, span, system):
    names, forces = [f"A{n}" for n in range(len(forces))], np.array(forces)
    strengths = {f"f{n}": STRENGTH for n in range(len(forces))}

    def model(x):
        areas, own = np.hsplit(x[:, :-1], 2)
        return areas * own - forces * x[:, -1:]

    arguments = {
        "cost": lambda d: _table(d, names) @ lengths,
        "limit_state": model,
        "inputs": lambda d: Inputs({**d, **strengths, "P": LOAD}),
        "bounds": dict.fromkeys(names, span),
        "beta": 3.5,
        "system": system,
    }
    is_parallel = system == "parallel"
    return arguments, lambda d: _beta_of_system(
        _table(d, names) / forces, STRENGTH, LOAD, is_parallel
    )


CATALOGUES = {
    "tie": TIE,
    "joists": JOISTS,
    "five-steps": _stepped(5, [2, 2.5, 3, 3.5, 4, 4.5, 5, 5.5, 6, 7], 1e-4),
    "eight-steps": _stepped(8, [2, 3, 4, 5, 6, 7], 1e-4),
    "chain": _members([1.0, 1.4, 2.0], [6.0, 2.0, 1.0], (1.2, 6.0), "series"),
    "listed-chain": _members(
        [1.0, 1.3, 1.7, 2.2], [3.0, 1.0, 2.0, 1.0], Choice(np.arange(1.6, 5.7, 0.25)), "series"
    ),
    "pair": _members([1.0, 1.0], [1.0, 1.2], (1.0, 3.0), "parallel"),
}


@functools.cache
def least_cost(name):
    arguments, beta_of = CATALOGUES[name]
    bounds, cost, target = (arguments[key] for key in ("bounds", "cost", "beta"))
    lists = {key: span.values for key, span in bounds.items() if isinstance(span, Choice)}
    ranges = {key: span for key, span in bounds.items() if key not in lists}
    if not ranges:
        grids = np.array_split(
            np.reshape(np.meshgrid(*lists.values()), (len(lists), -1)), 100, axis=1
        )
        designs = (dict(zip(lists, grid, strict=True)) for grid in grids)
        return min(np.where(beta_of(d) >= target, cost(d), np.inf).min() for d in designs)
    found = []
    low, high = np.transpose([*ranges.values()])
    for values in itertools.product(*lists.values()):

        def design(x, values=values):
            return dict(zip([*lists, *ranges], [*values, *x], strict=True))

        for start in np.random.default_rng(0).uniform(low, high, (8, len(low))):
            met = {"type": "ineq", "fun": lambda x, design=design: beta_of(design(x)) - target}
            best = optimize.minimize(
                lambda x, design=design: np.log(cost(design(x))),
                start,
                bounds=[*ranges.values()],
                constraints=met,
            )
            found += [np.exp(best.fun)] if met["fun"](best.x) > -1e-4 else []
    return min(found)
