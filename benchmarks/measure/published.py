"""The reliability problems of UQTestFuns and otbenchmark, as those packages define them.

pip install uqtestfuns openturns==1.24 && pip install --no-deps otbenchmark==0.2.1
python -m measure.published NAME [PROBLEMS] [--seeds 10] [--first-seed 0]

Some published references are coarse, so each is found anew by importance sampling on the model.
"""

import argparse
import functools

import numpy as np
from scipy import stats
from scipy.cluster import vq

from abpce import Exponential, Gumbel, Inputs, Lognormal, Normal, Study, Uniform, lognormal_of_log
from measure.drawn import BUDGET
from measure.journal import RESULTS, resumed
from problems.drawn import reference

_WIDTHS, _TRIED, _CENTRES = (1.0, 1.5, 2.0, 3.0), 100_000, 12


def _of_uqtestfuns(name):
    import uqtestfuns

    function = getattr(uqtestfuns, name)()
    kinds = {
        "normal": Normal,
        "uniform": Uniform,
        "lognormal": lambda mean, std: lognormal_of_log(log_mean=mean, log_std=std),
        "gumbel": lambda mode, scale: Gumbel(
            *np.power(stats.gumbel_r.stats(mode, scale), [1, 0.5])
        ),
    }
    stated = function.prob_input.marginals
    lowest, highest = np.array([(each.lower, each.upper) for each in stated]).T
    marginals = [kinds[each.distribution](*each.parameters) for each in stated]
    return marginals, lambda x: function(x.clip(lowest, highest))


def _of_otbenchmark(problem):
    event, marginals = problem.getEvent(), []
    joint = event.getAntecedent().getDistribution()
    for each in map(joint.getMarginal, range(joint.getDimension())):
        moments, text = (each.getMean()[0], each.getStandardDeviation()[0]), str(each)
        if "Uniform" in text:
            marginals.append(Uniform(*each.getParameter()))
        else:
            kinds = {"LogNormal": Lognormal, "Gumbel": Gumbel, "Exponential": Exponential}
            marginals.append(next((kinds[k] for k in kinds if k in text), Normal)(*moments))
    return marginals, lambda x: np.ravel(event.getFunction()(x)) - event.getThreshold()


@functools.cache
def problems():
    import otbenchmark
    import uqtestfuns

    names = uqtestfuns.list_functions(tag="reliability", tabulate=False)
    found = {name: _of_uqtestfuns(name) for name in names}
    found |= {
        p.getName(): _of_otbenchmark(p) for p in otbenchmark.ReliabilityBenchmarkProblemList()
    }
    return {
        name: (Inputs({f"x{n}": each for n, each in enumerate(marginals)}), g)
        for name, (marginals, g) in found.items()
    }


@functools.cache
def true_pf(name):
    (inputs, g), rng = problems()[name], np.random.default_rng(0)

    def fails(u):
        return g(inputs.to_physical(u)) <= 0

    for width in _WIDTHS:
        u = width * rng.standard_normal((_TRIED, inputs.dimension))
        if len(u := u[fails(u)]) > 5 * _CENTRES:
            break
    centres = vq.kmeans(u[:5000], _CENTRES, iter=1, seed=rng)[0]
    density = reference.Density(centres, np.full(len(centres), 1 / len(centres)))
    return reference.failure_probability(fails, density, rng)[0]


def solve(name, seed):
    (inputs, g), pf = problems()[name], true_pf(name)
    result = Study(inputs, seed=seed, max_evaluations=BUDGET).run(g)
    return {
        "problem": name,
        "inputs": inputs.dimension,
        "pf": pf,
        "converged": result.status == "converged",
        "runs": result.n_evaluations,
        "error": abs(result.pf / pf - 1),
        "covered": result.interval[0] <= pf <= result.interval[1],
    }


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("name")
    parser.add_argument("problems", nargs="*")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    names = given.problems or list(problems())
    jobs = [(name, given.first_seed + n) for name in names for n in range(given.seeds)]
    studies = resumed(solve, jobs, RESULTS / f"{given.name}.jsonl", given.workers)
    print("| problem | inputs | Pf | converged | covered | worst | runs |\n" + "|---" * 7 + "|")
    for name in names:
        own = [each for each in studies if each["problem"] == name]
        errors = [each["error"] for each in own if each["converged"]]
        cells = name, own[0]["inputs"], f"{own[0]['pf']:.2e}", len(errors)
        cells += sum(each["covered"] for each in own), f"{100 * max(errors, default=np.nan):.0f} %"
        print("|", " | ".join(map(str, cells)), f"| {np.median([e['runs'] for e in own]):g} |")


if __name__ == "__main__":
    main()
