"""The references of the examples with a stress check, found without abpce.

python -m measure.example_references bars     by statics and plain sampling, in a few seconds
python -m measure.example_references plate    by importance sampling on gmsh and CalculiX
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import stats

PLATE = Path(__file__).parents[2] / "examples" / "plate"
_PLATE_RUNS = 400
_SHIFT = np.array([0.85, -0.75, 0.0])  # of the scores of a, b and W, towards failure


def lognormal(mean, cov):
    return stats.lognorm(np.sqrt(np.log1p(cov**2)), scale=mean / np.sqrt(1 + cov**2))


def gumbel(mean, cov):
    scale = mean * cov * np.sqrt(6) / np.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def bars(n=2_000_000, areas=(2e-3, 1e-3), area_cov=0.1, inertias=None):
    """For each draw of the other inputs, the chance that fy or theta is too small."""
    rng = np.random.default_rng(0)
    E1, E2 = (lognormal(2.1e11, 0.1).rvs((n, 1), rng) for _ in range(2))
    A1, A2 = (lognormal(area, area_cov).rvs((n, 1), rng) for area in areas)
    I1, I2 = inertias or (2.0 * A1**2, 2.0 * A2**2)
    loads, places, span, depth = gumbel(5e4, 0.15).rvs((n, 6), rng), np.arange(2, 24, 4), 24, 2
    x = np.arange(0, span + 1, 2)
    moments = loads @ (np.minimum(np.outer(span - places, x), np.outer(places, span - x)) / span)
    chords = np.hstack([moments[:, 1::2], -moments[:, 2:-1:2]]) / depth / A1
    shears = np.diff(moments, axis=1) / 2
    diagonals = np.sqrt(2) * shears * np.tile([-1, 1], 6) / A2
    peak = np.abs(np.hstack([chords, diagonals])).max(axis=1)
    euler = np.pi**2 * E1 * I1 / A1 / 4**2, np.pi**2 * E2 * I2 / A2 / 8
    used = np.hstack([-chords / euler[0], -diagonals / euler[1]]).max(axis=1)
    return 1 - lognormal(420e6, 0.07).sf(peak) * lognormal(1, 0.1).sf(used)


def _peak_for_a_unit_pull(a, b, W):
    values = {"a": a, "b": b, "W": W, "h": 2.0, "t": 5.0, "d": 1.0}
    with tempfile.TemporaryDirectory() as folder:
        for name in ("plate.geo", "plate.inp"):
            deck = (PLATE / name).read_text()
            filled = re.sub(r"\{\{ (\w+) \}\}", lambda found: f"{values[found[1]]:.12g}", deck)
            Path(folder, name).write_text(filled)
        for words in (
            ["gmsh", "-2", "plate.geo", "-o", "raw.inp"],
            ["awk", "-f", PLATE / "strip.awk", "raw.inp"],
            ["ccx", "plate"],
        ):
            subprocess.run(words, cwd=folder, check=True, capture_output=True)
        sxx, syy, sxy = np.loadtxt(Path(folder, "plate.dat"), skiprows=2, usecols=(2, 3, 5)).T
    return np.sqrt(sxx**2 + syy**2 - sxx * syy + 3 * sxy**2).max()


def plate():
    """The stress is proportional to the pull, so that and fy are integrated exactly."""
    u = _SHIFT + np.random.default_rng(0).standard_normal((_PLATE_RUNS, 3))
    weights = np.exp(_SHIFT @ _SHIFT / 2 - u @ _SHIFT)
    sizes = np.array([12, 10, 50]) * (1 + np.array([0.08, 0.08, 0.03]) * u)
    peaks = np.array([_peak_for_a_unit_pull(*size) for size in sizes])
    scores, shares = np.polynomial.hermite_e.hermegauss(20)
    strengths = lognormal(460, 0.07).isf(stats.norm.sf(scores))
    return weights * (gumbel(0.04, 0.1).sf(strengths / peaks[:, None]) @ shares) / shares.sum()


if __name__ == "__main__":
    terms = {"bars": bars, "plate": plate}[sys.argv[1]]()
    print(f"Pf {terms.mean():.3e}, CoV {terms.std() / terms.mean() / len(terms) ** 0.5:.1%}")
