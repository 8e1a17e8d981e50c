"""The kinds of problem: a structure, and what a run tells of it."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

import abpce_core
from problems.drawn import members, physics, reference
from problems.drawn.variables import Structure

_USUAL_PF, _RARE_PF = (5e-5, 5e-3), (1e-8, 3e-6)
_FAR = 1.3  # in beta, which makes a mode some hundred times rarer


def _log_uniform(low, high, rng):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _dimension(low, high, rng):
    """Small problems are the commoner."""
    return int(_log_uniform(low, high + 1, rng))


# Structures. Each is made from a beta and a generator.


def _near_their_limits(structure, beta, rng):
    count = structure.at_scores(np.zeros((1, len(structure.variables)))).shape[1]
    return reference.with_betas(structure, beta + rng.uniform(0, 0.4 * np.log(count) + 0.2, count))


def _one_check(beta, rng):
    return members.one_check(_dimension(2, 25, rng), rng)


def _varied_check(beta, rng):
    return members.one_check(_dimension(2, 12, rng), rng).varied(rng)


def _few_checks(beta, rng):
    structure = members.several_checks(_dimension(4, 20, rng), rng.integers(2, 7), rng)
    return _near_their_limits(structure, beta, rng)


def _one_or_few(beta, rng):
    return (_one_check if rng.random() < 0.5 else _few_checks)(beta, rng)


def _many_checks(beta, rng):
    structure = members.several_checks(_dimension(6, 16, rng), rng.integers(30, 61), rng)
    return _near_their_limits(structure, beta, rng)


def _truss(beta, rng):
    structure = members.redundant_truss(rng)
    sized = _near_their_limits(structure, beta, rng)
    # A bar of the smallest section may stay far from its limit, as it would in a real design.
    median = np.zeros((1, len(structure.variables)))
    factors = (sized.at_scores(median) / structure.at_scores(median))[0]
    return structure.scaled(np.minimum(factors, 1.2 * np.median(factors)))


def _two_checks(beta, rng):
    structure = members.several_checks(_dimension(3, 12, rng), 2, rng)
    return reference.with_betas(structure, beta + np.array([0, rng.uniform(-0.2, 0.6)]))


def _strangers(low, high, further=0.0):
    def make(beta, rng):
        structure = members.two_strangers(int(rng.integers(low, high + 1)), rng)
        return reference.with_betas(structure, beta + np.array([0, further + rng.normal(0, 0.1)]))

    return make


def _unsized(make):
    return lambda beta, rng: make(rng)


# What a run tells. Each gives a function of the inputs and the utilisations.


def _worst(rng):
    return lambda x, used: 1 - used.max(axis=1)


def _each(rng):
    return lambda x, used: 1 - used


def _first(rng):
    return lambda x, used: 1 - used[:, 0]


def _second_collapses(rng):
    return lambda x, used: np.where(used[:, 1] >= 1, -np.inf, 1 - used[:, 0])


def _second_in_smaller_units(rng):
    """The second check has such large numbers that it shows only just before it fails."""
    units = np.array([1, _log_uniform(5, 50, rng)])
    return lambda x, used: ((1 - used) * units).min(axis=1)


def _noisy(rng):
    size, frequencies = rng.uniform(0.005, 0.03), rng.uniform(1e4, 1e5, 25)

    def told(x, used):
        """The same inputs give the same noise, as with a mesh."""
        uniform = (x * frequencies[: x.shape[1]]).sum(axis=1) % 1
        return 1 - used[:, 0] * (1 + size * special.ndtri(np.clip(uniform, 1e-9, 1 - 1e-9)))

    told.noise = size
    return told


def _skewed(rng):
    size, frequencies = rng.uniform(0.02, 0.12), rng.uniform(1e4, 1e5, 25)

    def told(x, used):
        """A Gumbel factor, as the peak of a random process has."""
        uniform = np.clip((x * frequencies[: x.shape[1]]).sum(axis=1) % 1, 1e-12, 1 - 1e-12)
        peak = -(np.euler_gamma + np.log(-np.log(uniform))) * np.sqrt(6) / np.pi
        return 1 - used[:, 0] * (1 + size * peak)

    told.noise = size
    return told


def _runaway(rng):
    """A response with a pole a little beyond the limit, where it levels off at a huge value."""
    pole, huge, blur = rng.uniform(1.02, 1.2), _log_uniform(30, 1e4, rng), rng.uniform(0.003, 0.02)

    def response(used):
        room = blur * np.logaddexp(0, (1 / used - 1 / pole) / blur)
        return 1 / (room + (1 - 1 / pole) / huge)

    return lambda x, used: 1 - response(used[:, 0]) / response(1.0)


def _band(rng):
    """The amplitude of an oscillator that is in resonance at a utilisation of 1."""
    damping, allowed = _log_uniform(0.005, 0.03, rng), rng.uniform(0.3, 0.7)
    power = rng.choice([-1, 1]) * rng.uniform(0.3, 0.5)

    def told(x, used):
        ratio = used[:, 0] ** power
        return allowed - 2 * damping / np.hypot(1 - ratio**2, 2 * damping * ratio)

    return told


def _capped(rng):
    """A crack's depth, whose limit lies at the wall's thickness or just below it."""
    power, wall = rng.uniform(1, 4), rng.choice([1, rng.uniform(1, 1.05)])
    return lambda x, used: 1 - np.minimum(used[:, 0] ** power, wall)


def _rounded(rng):
    return lambda x, used: 1 - used[:, 0].round(2)


@dataclass(frozen=True)
class Kind:
    structure: Callable
    telling: Callable = _worst
    pf: tuple[float, float] = _USUAL_PF
    system: str | None = None
    twin: str | None = None  # the kind whose draws it shares


KINDS = {
    "one-check": Kind(_one_check),
    "few-checks": Kind(_few_checks),
    "truss": Kind(_truss),
    "weakest-link": Kind(_unsized(members.weakest_link)),
    "rare": Kind(_one_or_few, pf=_RARE_PF),
    "collapsing": Kind(_two_checks, _second_collapses),
    "silent": Kind(_strangers(4, 10), _second_collapses),
    "silent-large": Kind(_strangers(11, 25), _second_collapses),
    "behind-a-minimum": Kind(_strangers(4, 12), _second_in_smaller_units),
    "far-collapse": Kind(_strangers(4, 10, _FAR), _second_collapses),
    "no-collapse": Kind(_strangers(4, 10, _FAR), _first, twin="far-collapse"),
    "noisy": Kind(_one_check, _noisy),
    "rounded": Kind(_one_check, _rounded),
    "skewed": Kind(_varied_check, _skewed),
    "runaway": Kind(_varied_check, _runaway),
    "band": Kind(_varied_check, _band),
    "capped": Kind(_varied_check, _capped),
    "long-field": Kind(_unsized(physics.long_field)),
    "many-outputs": Kind(_many_checks, _each, system="series"),
    **{
        make.__name__: Kind(_unsized(make))
        for make in (
            physics.vibration,
            physics.buckling,
            physics.soil,
            physics.fatigue,
            physics.heat,
            physics.flow,
        )
    },
}


@dataclass(frozen=True)
class Drawn:
    structure: Structure
    g: Callable  # of a table (K, M)
    system: str | None
    pf: float
    cov: float  # of that reference
    noise: float  # the standard deviation of g at the limit state

    @property
    def inputs(self):
        variables = enumerate(self.structure.variables, 1)
        marginals, r = {f"x{i}": each.marginal for i, each in variables}, self.structure.correlation
        return abpce_core.Inputs(marginals, {("x1", "x2"): r} if r else None)


def draw(name, seed):
    """The same problem for the same kind and seed."""
    kind = KINDS[name]
    rng = np.random.default_rng([zlib.crc32((kind.twin or name).encode()), seed])
    aim = _log_uniform(*kind.pf, rng)
    structure, density = reference.sized_for(kind.structure(-special.ndtri(aim), rng), aim, rng)
    told = kind.telling(rng)

    def g(x):
        return told(x, structure.utilisations(x))

    def fails(u):
        return (g(structure.physical(u)).reshape(len(u), -1) <= 0).any(axis=1)

    pf, cov = reference.failure_probability(fails, density, rng)
    return Drawn(structure, g, kind.system, pf, cov, getattr(told, "noise", 0.0))
