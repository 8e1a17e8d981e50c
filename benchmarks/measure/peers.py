"""abpce beside Pystra and OpenTURNS, on the same work and the same cores.

They are no dependencies of abpce, and Pystra needs Python 3.12 or newer, so this runs in an
environment of its own:

    python3.12 -m venv .venv-peers
    .venv-peers/bin/pip install . pystra==2.0.0 "openturns==1.28.*"
    .venv-peers/bin/python -m measure.peers speed      the truss with the paper's PCE settings
    .venv-peers/bin/python -m measure.peers pystra     model runs of its default Kriging
    .venv-peers/bin/python -m measure.peers openturns  model runs of its active learning

The peers get each problem in standard normal space, where their surrogates work anyway.
"""

import argparse
import multiprocessing
import re
import time
import timeit
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from abpce import Study
from abpce_problems import PROBLEMS
from measure.workers import in_parallel


class Model:
    """A problem's g of standard normal points. It notes when it is called, and can time out."""

    def __init__(self, name, seconds=np.inf):
        self.problem, self.times, self.runs = PROBLEMS[name], [], 0
        self.dimension, self.deadline = self.problem.inputs.dimension, time.perf_counter() + seconds

    def physical(self, x):
        self.times.append(time.perf_counter())
        self.runs += len(x)
        if self.times[-1] > self.deadline:
            raise TimeoutError
        return self.problem.g(x)

    def __call__(self, u):
        return self.physical(self.problem.inputs.to_physical(np.atleast_2d(u)))


def pystra_study(model, seed, **options):
    import pystra
    from pystra.active_learning import ActiveLearning

    names, variables = [f"u{i}" for i in range(model.dimension)], pystra.StochasticModel()
    for name in names:
        variables.add_variable(pystra.Normal(name, 0, 1))
    g = pystra.LimitState(lambda **u: model(np.column_stack([u[name] for name in names])))
    result = ActiveLearning(variables, g, rng=seed, **options).run()
    return result.failure_probability, result.converged


def openturns_study(model, seed):
    """Matern 5/2 and U on a pool for a CoV of 5 %, stopping on the uncertainty of Pf."""
    import openturns as ot
    from openturns import experimental

    ot.Log.Show(ot.Log.NONE)
    ot.RandomGenerator.SetSeed(seed)
    dimension, normal = model.dimension, ot.Normal(model.dimension)
    g = ot.PythonFunction(dimension, 1, func_sample=lambda u: model(np.array(u))[:, None])
    u = ot.LHSExperiment(
        ot.Normal([0] * dimension, [2] * dimension), max(12, 2 * dimension + 2)
    ).generate()
    trend = ot.ConstantBasisFactory(dimension).build()
    fitter = ot.GaussianProcessFitter(u, g(u), ot.MaternModel([2.0] * dimension, [1.0], 2.5), trend)
    fitter.run()
    event = ot.ThresholdEvent(ot.CompositeRandomVector(g, ot.RandomVector(normal)), ot.Less(), 0)
    sampling = ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment())
    learning = experimental.ActiveLearningReliabilityAlgorithm(
        fitter, sampling, experimental.ActiveLearningUFunction()
    )
    learning.setBlockSize(10_000)
    learning.setMaximumOuterSampling(int(400 / model.problem.pf / 10_000) + 1)
    learning.setMaximumCoefficientOfVariation(0.05)
    learning.setMaximumIterations(200)
    learning.setSimulationAlgorithmSeed(seed)
    learning.setConvergenceCriterion(learning.PROBABILITY_UNCERTAINTY)
    learning.setConvergenceCriterionThreshold(0.1)
    learning.run()
    return learning.getResult().getProbabilityEstimate(), learning.getHasConverged()


def abpce_study(model, seed, **settings):
    result = Study(model.problem.inputs, seed=seed, **settings).run(model.physical)
    return result.pf, result.status == "converged"


def solve(tool, name, seed, seconds):
    warnings.simplefilter("ignore")
    model = Model(name, seconds)
    peer = {"pystra": pystra_study, "openturns": openturns_study}.get(tool)
    try:
        pf, converged = peer(model, seed) if peer else abpce_study(model, seed, method=tool)
    except Exception:
        if time.perf_counter() < model.deadline:
            raise
        pf, converged = np.nan, False
    seconds = time.perf_counter() - model.times[0]
    return converged, model.runs, abs(pf / model.problem.pf - 1), seconds


def compare_runs(tools, names, seeds, seconds):
    """Medians over the converged studies. A tool solves a problem if most of its seeds converge."""
    print(
        "| problem | "
        + " | ".join(f"{t}: converged | runs | error | seconds" for t in tools)
        + " |"
    )
    print("|---" * (1 + 4 * len(tools)) + "|")
    jobs = [(tool, name, s, seconds) for name in names for tool in tools for s in range(seeds)]
    outcomes, ratios = in_parallel(solve, jobs), []
    for name in names:
        cells, solved = [name], {}
        for tool in tools:
            table = np.array([next(outcomes) for _ in range(seeds)])
            good = table[table[:, 0] > 0]
            _, runs, error, time_taken = np.median(good if len(good) else table, axis=0)
            cells += [f"{len(good)}/{seeds}", f"{runs:g}", f"{error:.1%}", f"{time_taken:.0f}"]
            if len(good) > seeds / 2:
                solved[tool] = runs
        if {tools[0], "pck"} <= solved.keys():
            ratios.append(solved["pck"] / solved[tools[0]])
        print("| " + " | ".join(cells) + " |", flush=True)
    mean = np.exp(np.mean(np.log(ratios)))
    print(f"\npck needs {mean:.2f} of the runs of {tools[0]} on the {len(ratios)} that both solve")


def timed_truss(tool, seed):
    model, start = Model("truss"), time.perf_counter()
    if tool == "abpce":
        pf, _ = abpce_study(model, seed, **{**model.problem.paper_settings, "batch_size": 1})
    else:
        pce = {"degree": range(1, 11), "q_norm": 0.75, "max_interaction": 2, "n_bootstrap": 100}
        sizes = {"n_initial": 30, "n_candidates": 10**6, "n_estimation": 10**6}
        pf, _ = pystra_study(
            model, seed, surrogate="pce", learning_function="fbr", surrogate_kwargs=pce, **sizes
        )
    whole, late = time.perf_counter() - start, np.median(np.diff(model.times)[-10:])
    peak = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024
    return whole, late, peak, model.runs, pf


def compare_speed(seeds):
    """Each study in a new process, and abpce's also as the second in its process."""

    def measured(tool, seed):
        with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as process:
            if tool == "loaded":
                process.submit(timed_truss, "abpce", seed).result()
            return process.submit(timed_truss, tool.replace("loaded", "abpce"), seed).result()

    measured("abpce", 0)  # compiles the kernels, if they are not cached yet
    medians = {}
    for tool in ("abpce", "loaded", "pystra"):
        table = np.array([measured(tool, seed) for seed in range(seeds)])
        medians[tool] = whole, late, peak, runs, pf = np.median(table, axis=0)
        print(f"{tool}: {whole:.1f} s, late iteration {1e3 * late:.0f} ms, {peak:.0f} MB, ", end="")
        print(f"{runs:g} runs, Pf {pf:.3e}", flush=True)
    for tool in ("abpce", "loaded"):
        whole, late = (medians["pystra"] / medians[tool])[:2]
        print(f"{tool}: {whole:.0f} times as fast in all, and {late:.0f} times in a late iteration")
    pool = np.ones((10, 10**6))
    print(f"reading the pool once: {1e3 * min(timeit.repeat(pool.max, number=1, repeat=9)):.1f} ms")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("comparison", choices=["speed", "pystra", "openturns"])
    parser.add_argument("problems", nargs="*")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=120, help="the limit for one study")
    given = parser.parse_intermixed_args()
    if given.comparison == "speed":
        compare_speed(given.seeds)
    else:
        tools = [given.comparison, "pck", *["akmcs"] * (given.comparison == "openturns")]
        compare_runs(tools, given.problems or list(PROBLEMS), given.seeds, given.seconds)
