"""Limit states from other physics. Each input is a factor on its nominal value."""

import numpy as np

from problems.drawn.variables import Structure, Variable, loads, resistances


def _dimensions(count, rng):
    return [Variable("Normal", rng.uniform(0.04, 0.07)) for _ in range(count)]


def _lognormal(low, high, rng):
    return Variable("Lognormal", rng.uniform(low, high))


def vibration(rng):
    """The steady amplitude of a machine's support, which runs below or above resonance."""
    tuning, damping = rng.choice([rng.uniform(0.45, 0.6), rng.uniform(1.9, 2.6)]), 0.12

    def checks(x):
        force, speed, mass, stiffness, damper = x.T
        ratio = tuning * speed * np.sqrt(mass / stiffness)
        gain = 1 / np.hypot(1 - ratio**2, 2 * damping * damper * ratio)
        return (force * gain / stiffness)[:, None]

    others = [*_dimensions(2, rng), _lognormal(0.05, 0.15, rng), _lognormal(0.15, 0.3, rng)]
    return Structure(loads(1, rng) + others, checks)


def buckling(rng):
    """A bowed column, by the Perry-Robertson formula."""
    slenderness, bow, dead = rng.uniform(0.6, 1.6), rng.uniform(0.1, 0.4), rng.uniform(0.2, 0.7)

    def checks(x):
        permanent, variable, strength, modulus, size, length, imperfection = x.T
        euler = modulus * (size / (length * slenderness)) ** 2
        half_sum = (strength + (1 + bow * imperfection / size) * euler) / 2
        stress = half_sum - np.sqrt(half_sum**2 - strength * euler)
        return ((dead * permanent + (1 - dead) * variable) / (stress * size**2))[:, None]

    others = resistances(2, rng) + _dimensions(2, rng) + [_lognormal(0.2, 0.3, rng)]
    return Structure(loads(2, rng) + others, checks)


def soil(rng):
    """The bearing capacity of a strip footing under an inclined load."""
    angle, cohesive, lean = np.radians(rng.uniform(24, 36)), rng.uniform(2, 20), rng.uniform(0, 0.2)

    def checks(x):
        vertical, horizontal, friction, cohesion, weight, width = x.T
        tangent = np.tan(angle) * friction
        surcharge = np.exp(np.pi * tangent) * (tangent + np.hypot(1, tangent)) ** 2
        upright = np.exp(-lean * horizontal / (vertical + 0.5))
        pressure = cohesive * cohesion * (surcharge - 1) / tangent * upright**2
        pressure += 18 * weight * (surcharge + 2 * width * (surcharge - 1) * tangent * upright)
        return ((vertical + 0.5) / (pressure * width * upright))[:, None]

    ground = [_lognormal(0.05, 0.12, rng), _lognormal(0.15, 0.3, rng), *_dimensions(2, rng)]
    return Structure(loads(2, rng) + ground, checks)


def fatigue(rng):
    """Miner's sum over several classes of stress, on an S-N curve with a knee."""
    count = int(rng.integers(1, 6))
    ranges, cycles = rng.uniform(0.4, 1.1, count), rng.dirichlet(np.ones(count))

    def checks(x):
        modelling, detail, allowed = x[:, count:].T
        stress = x[:, :count] * ranges * modelling[:, None]
        damage = 1 / (stress**-3.0 + stress**-5.0)
        return (damage @ cycles / (detail * allowed))[:, None]

    others = [_lognormal(0.04, 0.12, rng), _lognormal(0.2, 0.3, rng), _lognormal(0.2, 0.3, rng)]
    return Structure(loads(count, rng) + others, checks)


def heat(rng):
    """How warm the far side of a layered wall gets in a fire of some duration."""
    count = int(rng.integers(1, 6))
    layers, fourier = rng.dirichlet(np.full(count, 3.0)), rng.uniform(0.25, 0.8)

    def checks(x):
        temperature, duration, capacity = x[:, :3].T
        thickness, conductivity = x[:, 3 : 3 + count], x[:, 3 + count :]
        delay = (thickness / conductivity @ layers) * (thickness @ layers) * capacity
        return (temperature * -np.expm1(-((fourier * duration / delay) ** 1.5)))[:, None]

    wall = resistances(1, rng) + _dimensions(count, rng) + resistances(count, rng)
    return Structure(loads(2, rng) + wall, checks)


def flow(rng):
    """The depth of a flood by Manning's formula, with the head at a weir, against the bank."""
    count = int(rng.integers(1, 5))
    tributaries, at_weir = rng.dirichlet(np.full(count, 2.0)), rng.uniform(0.1, 0.6)

    def checks(x):
        roughness, slope, width, weir, bank = x[:, count:].T
        discharge = x[:, :count] @ tributaries
        depth = (discharge * roughness / (width * np.sqrt(slope))) ** 0.6
        head = (discharge / (weir * width)) ** (2 / 3)
        return (((1 - at_weir) * depth + at_weir * head) / bank)[:, None]

    river = [_lognormal(0.1, 0.3, rng), _lognormal(0.05, 0.2, rng), *_dimensions(3, rng)]
    return Structure(loads(count, rng) + river, checks)


def long_field(rng):
    """The sag of a beam whose bending stiffness is a lognormal field of many independent terms."""
    count, smooth, scatter = rng.integers(40, 121), rng.uniform(2, 12), rng.uniform(0.15, 0.35)
    stations, waves = (np.arange(128) + 0.5) / 128, np.arange(count)
    sizes = 1 / np.hypot(1, waves / smooth)
    modes = np.cos(np.pi * np.outer(waves, stations)) * (sizes / np.linalg.norm(sizes))[:, None]
    work = stations * (1 - stations) * np.minimum(stations, 1 - stations)

    def checks(x):
        field = scatter * (x[:, 1:] - 1) / 0.1 @ modes
        return (x[:, 0] * (np.exp(-field) @ work))[:, None]

    return Structure(loads(1, rng) + [Variable("Normal", 0.1)] * count, checks)
