"""Verdicts on drawn problems, with `until = "verdict"`.

python -m measure.verdicts NAME near --draws 200     the required beta lies within 0.5 of the true
python -m measure.verdicts NAME clear --draws 56     it lies 0.5 to 1 away; beside a full study
python -m measure.verdicts NAME silent --draws 40    only a silent mode makes the structure fail
python -m measure.verdicts NAME cases --draws 10     two limit states under three cases
"""

import argparse
import itertools

import numpy as np
from scipy import special

from abpce import Study
from measure.drawn import BUDGET
from measure.journal import RESULTS, resumed
from problems.drawn import draw

CLEAN = (
    *("one-check", "few-checks", "truss", "weakest-link", "rare", "collapsing", "far-collapse"),
    *("no-collapse", "vibration", "buckling", "soil", "fatigue", "heat", "flow"),
)
_UNTIL = {"stopping": {"until": "verdict"}, "max_evaluations": BUDGET}
_ALLOWED = 0.8  # of the true Pf, of which the silent mode has about half
_LEADING = 1.25  # times its mean and its scatter, for the load that leads in a case


def _judged(problem, seed, required):
    study = Study(problem.inputs, required_beta=required, seed=seed, **_UNTIL)
    result = study.run(problem.g, progress=False)
    return {
        "margin": float(-special.ndtri(problem.pf) - required),
        "verdict": str(result.verdict),
        "runs": result.n_evaluations,
        "detection": result.detection,
    }


def near(seed):
    problem = draw(CLEAN[seed % len(CLEAN)], seed)
    margin = np.random.default_rng(seed).uniform(-0.5, 0.5)
    return _judged(problem, seed, float(-special.ndtri(problem.pf) - margin))


def clear(seed):
    problem, rng = draw(CLEAN[seed % len(CLEAN)], seed), np.random.default_rng(seed)
    margin = rng.choice([-1, 1]) * rng.uniform(0.5, 1.0)
    found = _judged(problem, seed, float(-special.ndtri(problem.pf) - margin))
    full = Study(problem.inputs, seed=seed, max_evaluations=BUDGET).run(problem.g, progress=False)
    return found | {"alone": full.n_evaluations}


def silent(seed):
    problem = draw("silent", seed)
    return _judged(problem, seed, float(-special.ndtri(_ALLOWED * problem.pf)))


def cases(seed):
    """Each check must have the beta of the two together, and the first two inputs lead in turn."""
    problem = draw("collapsing", seed)
    inputs, required = problem.inputs, float(-special.ndtri(problem.pf))
    raised = {
        name: {name: type(own)(_LEADING * own.mean, _LEADING * own.std)}
        for name, own in itertools.islice(inputs.marginals.items(), 2)
    }
    checks = {"first": lambda a: 1 - a, "second": lambda b: 1 - b}

    def runs(inputs, **settings):
        study = Study(inputs, seed=seed, max_evaluations=BUDGET, **settings)
        used = problem.structure.utilisations
        return study.run(lambda x: dict(zip("ab", used(x).T, strict=True)), progress=False)

    together = runs(
        inputs,
        limit_state=lambda a, b: {"first": 1 - a, "second": 1 - b},
        required_beta=dict.fromkeys(checks, required),
        cases={"usual": {}, **raised},
    )
    alone = {
        (name, case): runs(inputs.replacing(changes), limit_state=check, required_beta=required)
        for name, check in checks.items()
        for case, changes in {"usual": {}, **raised}.items()
    }
    return {
        "runs": together.n_evaluations,
        "alone": max(result.n_evaluations for result in alone.values()),
        "agree": sum(p.verdict == alone[name, p.case].verdict for name, p in together.checks()),
        "detection": min(part.detection or 0 for _, part in together.checks()),
    }


def solve(kind, seed):
    return {"near": near, "clear": clear, "silent": silent, "cases": cases}[kind](seed)


def lines(studies):
    yield f"{len(studies)} studies, median {np.median([s['runs'] for s in studies]):g} runs"
    if "verdict" in studies[0]:
        wrong = [s for s in studies if s["verdict"] == ("fails" if s["margin"] > 0 else "passes")]
        apart = [s["verdict"] != "undecided" for s in studies if abs(s["margin"]) > 0.1]
        yield f"{len(wrong)} wrong; {sum(apart)} of the {len(apart)} beyond 0.1 are decided"
        if claims := [s["detection"] for s in wrong if s["verdict"] == "passes"]:
            yield f"the wrong passes claim a mean detection of {np.mean(claims):.0%}"
    if "alone" in studies[0]:
        ratios = [s["runs"] / s["alone"] for s in studies]
        yield f"beside a median of {np.median([s['alone'] for s in studies]):g} runs"
        yield f"the ratio has the median {np.median(ratios):.2f}, and is {max(ratios):.2f} at most"
    if "agree" in studies[0]:
        yield f"{sum(s['agree'] for s in studies)} verdicts are those of the check alone"


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("name")
    parser.add_argument("kind", choices=["near", "clear", "silent", "cases"])
    parser.add_argument("--draws", type=int, default=14)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    jobs = [(given.kind, given.first_seed + number) for number in range(given.draws)]
    print(*lines(resumed(solve, jobs, RESULTS / f"{given.name}.jsonl", given.workers)), sep="\n")


if __name__ == "__main__":
    main()
