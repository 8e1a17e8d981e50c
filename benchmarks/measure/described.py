"""The statistics of g after a plain study, and after the same study with `describe`.

python -m measure.described NAME [KINDS] [--draws 4] [--first-seed 0]
python -m measure.described NAME --peers       the runs that SALib and chaospy need

The references come from the true model, by quasi-Monte Carlo.
"""

import argparse
import functools
import itertools
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import special
from scipy.stats import qmc

from abpce import PROBLEMS, Inputs, Normal, Study, Uniform, lognormal_of_log
from measure.drawn import BUDGET
from measure.journal import RESULTS, resumed
from problems.drawn import draw

KINDS = "one-check few-checks weakest-link no-collapse vibration buckling soil fatigue heat flow"
SHARES = 0.05, 0.5, 0.95
GOALS = {"mean": 0.02, "std": 0.03, "index": 0.02}  # the first two in standard deviations


def ishigami(x):
    return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2


def borehole(x):
    """The flow through it (Harper and Gupta 1983)."""
    rw, r, tu, hu, tl, hl, length, kw = x.T
    log = np.log(r / rw)
    return 2 * np.pi * tu * (hu - hl) / (log * (1 + 2 * length * tu / (log * rw**2 * kw) + tu / tl))


def named(kind):
    """The inputs and g. The limits give a Pf of about 1 %."""
    if kind == "ishigami":
        return Inputs({n: Uniform(-np.pi, np.pi) for n in "abc"}), lambda x: 13 - ishigami(x)
    if kind == "borehole":
        spans = (63070, 115600), (990, 1110), (63.1, 116), (700, 820), (1120, 1680), (9855, 12045)
        marginals = [Normal(0.1, 0.0161812), lognormal_of_log(log_mean=7.71, log_std=1.0056)]
        marginals += [Uniform(*span) for span in spans]
        return Inputs({f"x{n}": m for n, m in enumerate(marginals)}), lambda x: 150 - borehole(x)
    return PROBLEMS["truss"].inputs, PROBLEMS["truss"].g


NAMED = "ishigami", "borehole", "paper-truss"


def reference(inputs, g, power=15):
    """Only the first two inputs of a drawn problem may be correlated."""
    dimension, rng = inputs.dimension, np.random.default_rng(1)
    unit = qmc.Sobol(2 * dimension, seed=rng).random_base2(power + 4).clip(1e-12, 1 - 1e-12)
    a, b = np.hsplit(special.ndtri(unit), 2)

    def model(u):
        return np.concatenate([g(inputs.to_physical(part)) for part in np.split(u, 16)])

    values, groups = model(a), [[n] for n in range(dimension)]
    groups = groups if all(inputs.independent) else [[0, 1], *groups[2:]]
    found = {"mean": values.mean(), "std": values.std()}
    found |= {f"quantile {p}": np.quantile(values, p) for p in SHARES}
    a, b = a[: 2 ** (power + 2)], b[: 2 ** (power + 2)]
    of_a, of_b = values[: len(a)] - found["mean"], model(b) - found["mean"]
    for group in groups:
        mixed = model(np.where(np.isin(range(dimension), group), b, a)) - found["mean"]
        name = inputs.names[group[0]]
        found[f"first {name}"] = np.mean(of_b * (mixed - of_a)) / values.var()
        found[f"total {name}"] = np.mean((mixed - of_a) ** 2) / 2 / values.var()
    return {key: max(x, 0) if key.startswith("first") else x for key, x in found.items()}


def errors_of(found, truth):
    """The worst of each kind."""
    errors = {key: abs(found[key] - truth[key]) for key in found}
    indices = [error for key, error in errors.items() if key.startswith(("first", "total"))]
    return {key: errors[key] / truth["std"] for key in ("mean", "std")} | {"index": max(indices)}


def judged(study, truth):
    each = study.describe("g")
    figures = {"mean": each.mean, "std": each.std}
    figures |= {f"quantile {p}": each.quantile(p) for p in SHARES}
    for name, indices in each.sobol.items():
        figures |= {f"first {name}": indices.first, f"total {name}": indices.total}
    figures = {key: figures[key] for key in truth}
    held = {key: bool(f.interval[0] <= truth[key] <= f.interval[1]) for key, f in figures.items()}
    errors = errors_of({key: figure.value for key, figure in figures.items()}, truth)
    return {"runs": len(study.runs), "narrow": each.is_narrow, "held": held, **errors}


def solve(kind, seed):
    if kind in NAMED:
        inputs, g = named(kind)
    else:
        inputs, g = (problem := draw(kind, seed)).inputs, problem.g
    truth, found, start = reference(inputs, g), {}, time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        settings = {"seed": seed, "max_evaluations": BUDGET, "path": Path(folder, "runs")}
        for label, names in (("plain", None), ("describe", ["g"])):
            study = Study(inputs, describe=names, **settings)
            ratio = study.run(g).pf / problem.pf if kind not in NAMED else study.run(g).pf
            found[label] = judged(study, truth) | {"pf": ratio}
    return {"kind": kind, "seed": seed, "seconds": time.process_time() - start, **found}


def table(studies):
    groups = {kind: [s for s in studies if s["kind"] == kind] for kind in NAMED}
    groups["drawn"] = [s for s in studies if s["kind"] not in NAMED]
    lines = [
        "| problem | studies | intervals held, plain | with `describe` | narrow | within all goals "
        "| further runs |",
        "|---" * 7 + "|",
    ]
    for label, own in ((label, own) for label, own in groups.items() if own):
        held = [
            f"{np.mean([h for s in own for h in s[when]['held'].values()]):.1%}"
            for when in ("plain", "describe")
        ]
        narrow = sum(s["describe"]["narrow"] for s in own)
        within = sum(all(s["describe"][key] <= GOALS[key] for key in GOALS) for s in own)
        further = np.median([s["describe"]["runs"] - s["plain"]["runs"] for s in own])
        lines.append(
            f"| {label} | {len(own)} | {' | '.join(held)} | {narrow} | {within} | {further:g} |"
        )
    return "\n".join(lines)


def by_salib(inputs, g, size, seed):
    from SALib.analyze import sobol
    from SALib.sample.sobol import sample

    problem = {
        "num_vars": inputs.dimension,
        "names": inputs.names,
        "bounds": [[0, 1]] * inputs.dimension,
    }
    unit = sample(problem, size, calc_second_order=False, seed=seed)
    y = g(inputs.to_physical(special.ndtri(unit.clip(1e-12, 1 - 1e-12))))
    found = sobol.analyze(problem, y, calc_second_order=False, num_resamples=2, seed=seed)
    return len(y), y.mean(), y.std(), found["S1"], found["ST"]


@functools.cache
def _expansion(is_flat, degree):
    """Its terms, and for each the inputs that it involves."""
    import chaospy

    joint = chaospy.J(*(chaospy.Uniform(0, 1) if flat else chaospy.Normal() for flat in is_flat))
    terms = chaospy.generate_expansion(degree, joint, normed=True)
    return terms, (np.abs(terms.coefficients).T > 1e-9) @ (terms.exponents > 0)


def by_chaospy(inputs, g, degree, seed):
    """Regression on twice as many Sobol' points as terms. The indices follow from its terms."""
    is_flat = tuple(isinstance(each, Uniform) for each in inputs.marginals.values())
    terms, involves = _expansion(is_flat, degree)
    unit = qmc.Sobol(inputs.dimension, seed=seed).random(2 * len(terms))
    y = g(inputs.to_physical(special.ndtri(unit)))
    points = np.where(is_flat, unit, special.ndtri(unit)).T
    weights = np.linalg.lstsq(terms(*points).T, y, rcond=None)[0]
    squares = weights**2 * involves.any(axis=1)
    first = (squares * (involves.sum(axis=1) == 1)) @ involves / squares.sum()
    return len(y), weights[0], squares.sum() ** 0.5, first, squares @ involves / squares.sum()


def peers():
    """The least effort at which at least 9 of 10 seeds meet all goals."""
    for kind in NAMED:
        truth = reference(*(problem := named(kind)))
        for peer, efforts in ((by_salib, 2 ** np.arange(5, 16)), (by_chaospy, itertools.count(1))):
            for effort in efforts:
                met = 0
                for seed in range(10):
                    runs, mean, std, first, total = peer(*problem, int(effort), seed)
                    found = {"mean": mean, "std": std}
                    for name, *both in zip(problem[0].names, first, total, strict=True):
                        found |= zip((f"first {name}", f"total {name}"), both, strict=True)
                    met += all(e <= GOALS[key] for key, e in errors_of(found, truth).items())
                if met >= 9:
                    print(kind, peer.__name__, runs, flush=True)
                    break


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("name")
    parser.add_argument("kinds", nargs="*", default=[*NAMED, *KINDS.split()])
    parser.add_argument("--draws", type=int, default=4)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--peers", action="store_true")
    given = parser.parse_args()
    if given.peers:
        return peers()
    seeds = range(given.first_seed, given.first_seed + given.draws)
    jobs = [(kind, seed) for seed in seeds for kind in given.kinds]
    return print(table(resumed(solve, jobs, RESULTS / f"{given.name}.jsonl", given.workers)))


if __name__ == "__main__":
    main()
