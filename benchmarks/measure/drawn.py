"""Solves problems that are drawn at random, and prints a Markdown table.

python -m measure.drawn NAME                          one draw of each kind, in about ten minutes
python -m measure.drawn NAME silent --draws 30 --first-seed 1000
python -m measure.drawn NAME --settings '{"method": "pck"}'
python -m measure.drawn NAME truss --settings '{"responses": true}'    each check told on its own
python -m measure.drawn NAME many-outputs --settings '{"worst": true}'    a system as one number
python -m measure.drawn NAME --settings '{"table": 1000}'    so many random runs, and no others
python -m measure.drawn NAME --check-references       those beside plain sampling

Each study is added to results/NAME.jsonl as it ends. The same command goes on from there, so give
each version of the code a NAME of its own. Develop on seeds below 1000, and report on others.
"""

import argparse
import json
import time

import numpy as np

from abpce import Study
from measure.journal import RESULTS, resumed
from measure.workers import as_finished
from problems.drawn import KINDS, draw

BUDGET = 300
WRONG = 0.15  # a converged study that is further off has given a confident wrong answer
_PLAIN_FAILURES, _MOST_PLAIN = 400, 4_000_000


def solve(kind, seed, settings):
    problem = draw(kind, seed)
    given, model = {"max_evaluations": BUDGET, "system": problem.system, **settings}, problem.g
    if given.pop("responses", False):
        model, given["limit_state"], given["model_inputs"] = problem.structure.as_responses()
    elif given.pop("worst", False):
        given["system"], model = None, lambda x: problem.g(x).reshape(len(x), -1).min(axis=1)
    start, rounds, first_round, in_model = time.process_time(), 0, 0, 0.0
    if table_size := given.pop("table", 0):
        del given["max_evaluations"]
    study = Study(problem.inputs, seed=seed, **given)
    if table_size:
        u = np.random.default_rng(seed).standard_normal((table_size, problem.inputs.dimension))
        study.tell(x := problem.inputs.to_physical(u), model(x))
    while not (table_size or study.done):
        x = study.ask()
        first_round = first_round or len(x)
        asked = time.process_time()
        y = model(x)
        rounds, in_model = rounds + 1, in_model + time.process_time() - asked
        study.tell(x, y)
    result = study.result()
    return {
        "kind": kind,
        "seed": seed,
        "inputs": problem.inputs.dimension,
        "status": str(result.status),
        "runs": result.n_evaluations,
        "rounds": rounds,
        "ratio": result.pf / problem.pf,
        "interval": [end / problem.pf for end in result.interval],
        "seconds": time.process_time() - start - in_model,
        "probes": sum(run.probe for run in study.runs),
        "detection": result.to_dict().get("detection"),
        "repeats": sum(bool(run.key and not run.predicted) for run in study.runs[first_round:]),
        "failures": sum(min(run.y) <= 0 for run in study.runs),
        "noise": result.to_dict().get("noise"),
        "true_noise": problem.noise,
        "message": result.message,
    }


def table(studies):
    groups = {kind: [s for s in studies if s["kind"] == kind] for kind in KINDS}
    head = "kind", "converged", "of those, over 15 % off", "covered", "runs", "rounds", "seconds"
    rows = [head, ["---"] * len(head)]
    rows += [_row(label, group) for label, group in {**groups, "all": studies}.items() if group]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)


def _row(label, studies):
    converged = [s for s in studies if s["status"] == "converged"]
    wrong = sum(abs(s["ratio"] - 1) > WRONG for s in converged)
    covered = sum(s["interval"][0] <= 1 <= s["interval"][1] for s in studies)
    runs, rounds, seconds = (
        np.median([s[key] for s in studies]) for key in ("runs", "rounds", "seconds")
    )
    counts = f"{len(converged)}/{len(studies)}", wrong, f"{covered}/{len(studies)}"
    return label, *counts, f"{runs:g}", f"{rounds:g}", f"{seconds:.0f}"


def beside_plain_sampling(kind, seed):
    """The reference less the plain estimate, in their standard errors; None if Pf is too small."""
    problem, rng = draw(kind, seed), np.random.default_rng(seed)
    if (size := _PLAIN_FAILURES / problem.pf) > _MOST_PLAIN:
        return None
    inputs, block, count = problem.inputs, 50_000, 0
    blocks = int(size // block) + 1
    for _ in range(blocks):
        g = problem.g(inputs.to_physical(rng.standard_normal((block, inputs.dimension))))
        count += (g.reshape(block, -1) <= 0).any(axis=1).sum()
    expected = problem.pf * blocks * block
    return (expected - count) / np.sqrt(expected + (problem.cov * expected) ** 2)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("name")
    parser.add_argument("kinds", nargs="*", help=f"by default all: {', '.join(KINDS)}")
    parser.add_argument("--draws", type=int, default=1, help="of each kind")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--settings", type=json.loads, default={}, help="Study arguments, as JSON")
    parser.add_argument("--workers", type=int, help="by default one for each core")
    parser.add_argument("--check-references", action="store_true")
    given = parser.parse_intermixed_args()
    if unknown := set(given.kinds) - set(KINDS):
        parser.error(f"no such kind: {', '.join(sorted(unknown))}")
    seeds = range(given.first_seed, given.first_seed + given.draws)
    wanted = [(kind, seed) for seed in seeds for kind in given.kinds or KINDS]
    if given.check_references:
        found = as_finished(beside_plain_sampling, wanted, given.workers)
        z = np.array([each for each in found if each is not None])
        print(f"{len(z)} references less plain sampling, in standard errors: mean {z.mean():.2f},")
        print(f"standard deviation {z.std():.2f}, largest {np.abs(z).max():.2f}")
    else:
        jobs = [(*problem, given.settings) for problem in wanted]
        print(table(resumed(solve, jobs, RESULTS / f"{given.name}.jsonl", given.workers)))


if __name__ == "__main__":
    main()
