"""Levels, target limits, what-if cases and sensitivities, against sampling of the true model.

python -m measure.questions answers     their intervals and errors, on five problems
python -m measure.questions what-if     the same for other input distributions
python -m measure.questions truss       three limits in one study, beside three studies
"""

import argparse
import functools

import attrs
import numpy as np
from scipy import special

from abpce import Study
from abpce_core import Inputs
from abpce_problems import PROBLEMS
from measure.workers import in_parallel
from problems.analytic import ANALYTIC_PROBLEMS

TRUSS_LEVELS = {0.02: 4.306e-2, 0.0: 1.518e-3, -0.02: 3.34e-5}
TARGET = 3e-4
SIZE = 8_000_000


def truss(x):
    """The closed form, which is quick enough to sample."""
    loads = x[:, 4:7] + x[:, :6:-1]
    chords = loads @ [36, 100, 140] / (x[:, 0] * x[:, 2])
    return 0.12 - chords - 2**0.5 * loads @ [2, 6, 10] / (x[:, 1] * x[:, 3])


# Each with two inputs to change.
CASES = {
    "truss": (attrs.evolve(PROBLEMS["truss"], g=truss), "A1", "P3"),
    "oscillator": (PROBLEMS["oscillator"], "r", "F"),
    "rp35": (PROBLEMS["rp35"], "x2", "x1"),
    "footing": (ANALYTIC_PROBLEMS["footing"], "x2", "x4"),
    "plastic-frame": (ANALYTIC_PROBLEMS["plastic-frame"], "x7", "x6"),
}


def changed(inputs, name, shift=0.0, scale=1.0):
    """The mean moves by `shift` standard deviations."""
    old = inputs.stated[name]
    new = attrs.evolve(old, mean=old.mean + shift * old.std, std=scale * old.std)
    return Inputs({**inputs.stated, name: new}, inputs.correlation)


def what_ifs(name):
    problem, first, second = CASES[name]
    near = [(first, 0.5, 1), (first, -0.5, 1), (second, 0, 1.2), (second, 0, 0.7)]
    far = [(first, 3, 1), (first, -2, 1), (second, 0, 3), (second, 5, 1)]
    return [changed(problem.inputs, *change) for change in near + far]


def sampled(inputs, g):
    """Sorted values, and the probability below each. The points are the same in every call."""
    rng, width = np.random.default_rng(0), 1 + 0.8 / inputs.dimension**0.5
    values, weights = [], []
    for _ in range(SIZE // 500_000):
        u = width * rng.standard_normal((500_000, inputs.dimension))
        values.append(g(inputs.to_physical(u)))
        weights.append(width ** u.shape[1] * np.exp(-(1 - width**-2) * (u**2).sum(axis=1) / 2))
    return np.concatenate(values), np.concatenate(weights) / SIZE


def pf_of(inputs, g):
    values, weights = sampled(inputs, g)
    return weights[values <= 0].sum()


def truth_of(name):
    problem = CASES[name][0]
    inputs, (values, weights) = problem.inputs, sampled(problem.inputs, problem.g)
    order = np.argsort(values)
    level_at = functools.partial(np.interp, xp=np.cumsum(weights[order]), fp=values[order])

    def beta(*change):
        return -special.ndtri(pf_of(changed(inputs, *change), problem.g))

    changes = {}  # in standard units
    for each in inputs.stated:
        changes[each, "mean"] = (beta(each, 0.1) - beta(each, -0.1)) / 0.2
        changes[each, "std"] = (beta(each, 0, 1.05) - beta(each, 0, 0.95)) / 0.1
    return {
        "levels": {float(level_at(pf)): pf for pf in (problem.pf / 4, problem.pf * 5)},
        "level": float(level_at(TARGET)),
        "sensitivities": changes,
    }


def truth_of_what_ifs(name):
    return [pf_of(other, CASES[name][0].g) for other in what_ifs(name)]


def row(question, answer, pf):
    return question, answer.status == "converged", holds(answer.interval, pf), answer.pf / pf - 1


def what_if_answers(name, truth, method, seed):
    study = Study(CASES[name][0].inputs, method=method, seed=seed)
    study.run(CASES[name][0].g)
    questions = ["what-if, near"] * 4 + ["what-if, far"] * 4
    return list(map(row, questions, map(study.what_if, what_ifs(name)), truth))


def holds(interval, truth):
    return interval[0] <= truth <= interval[1]


def answers(name, truth, method, seed):
    """Rows of: question, converged, the interval holds, relative error."""
    problem, levels = CASES[name][0], truth["levels"]
    study = Study(problem.inputs, method=method, levels=[*levels], target_pf=TARGET, seed=seed)
    result = study.run(problem.g)

    converged = result.status == "converged"
    rows = [row("levels", result.levels[level], pf) for level, pf in levels.items()]
    error = result.level / truth["level"] - 1
    rows.append(("target limit", converged, holds(result.level_interval, truth["level"]), error))

    # A plain study has fewer runs to answer from.
    study = Study(problem.inputs, method=method, seed=seed)
    result = study.run(problem.g)
    largest = max(map(abs, truth["sensitivities"].values()))
    for (each, moment), change in truth["sensitivities"].items():
        if abs(change) >= largest / 10:
            found, true = result.sensitivities[each], change / problem.inputs.stated[each].std
            covered = holds(found[f"{moment}_interval"], true)
            rows.append(
                ("sensitivities", result.status == "converged", covered, found[moment] / true - 1)
            )
    return rows


def print_answers(truth, answer, method, seeds):
    truths = dict(zip(CASES, in_parallel(truth, [(name,) for name in CASES]), strict=True))
    jobs = [(name, truths[name], method, seed) for name in CASES for seed in seeds]
    found = zip(jobs, in_parallel(answer, jobs), strict=True)
    rows = [(job[0], *row) for job, each in found for row in each]
    print(
        "| question | converged | covered | within 10 % | worst error | on |\n" + "|---" * 6 + "|"
    )
    for question in dict.fromkeys(row[1] for row in rows):
        own = [row for row in rows if row[1] == question]
        errors = sorted((abs(error), name) for name, _, converged, _, error in own if converged)
        worst, where = errors[-1] if errors else (np.nan, "")
        covered, close = sum(row[3] for row in own), sum(error <= 0.1 for error, _ in errors)
        print(f"| {question} | {len(errors)}/{len(own)} | {covered}/{len(own)} ", end="")
        print(f"| {close} | {worst:.1%} | {where} |")


def three_limits(method, seed):
    inputs = PROBLEMS["truss"].inputs
    result = Study(inputs, method=method, levels=[0.02, -0.02], seed=seed).run(truss)
    errors = [{0.0: result, **result.levels}[g].pf / pf - 1 for g, pf in TRUSS_LEVELS.items()]
    apart = (
        Study(inputs, method=method, seed=seed).run(lambda x, g=g: truss(x) - g)
        for g in TRUSS_LEVELS
    )
    runs = result.n_evaluations, sum(each.n_evaluations for each in apart)
    return result.status == "converged", *runs, *np.abs(errors)


def print_three_limits(method, seeds):
    table = np.array(list(in_parallel(three_limits, [(method, seed) for seed in seeds])))
    together, apart = np.median(table[:, 1:3], axis=0)
    print(f"{table[:, 0].sum():g} converge, in {together:g} runs against {apart:g}", end=" ")
    print(
        f"({together / apart:.0%}). Worst errors: {np.round(100 * table[:, 3:].max(axis=0), 1)} %"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("table", choices=["answers", "what-if", "truss"])
    parser.add_argument("--method", default="abpce")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    given = parser.parse_args()
    show = {
        "answers": functools.partial(print_answers, truth_of, answers),
        "what-if": functools.partial(print_answers, truth_of_what_ifs, what_if_answers),
        "truss": print_three_limits,
    }[given.table]
    show(given.method, range(given.first_seed, given.first_seed + given.seeds))
