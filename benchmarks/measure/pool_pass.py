"""The pool pass beside its plain numpy twin: truss, 1e6 points, B = 100, last iteration."""

import resource
import sys
import timeit
from pathlib import Path

import numpy as np

from abpce import Study
from abpce_core import Pool, Registry, TrainingData
from abpce_problems import PROBLEMS

sys.path.append(str(Path(__file__).parents[2] / "tests"))
import twins

truss, rng = PROBLEMS["truss"], np.random.default_rng(0)
study = Study(truss.inputs, seed=0, **truss.paper_settings)
study.run(truss.g)
print(f"whole study: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB at most")

u, y = (np.array([getattr(run, field) for run in study.runs]) for field in "uy")
surrogate = Registry().create("surrogate", truss.paper_settings["surrogate"])
ensemble = surrogate.fit(TrainingData(truss.inputs, u, y[:, 0]), rng)
pool = Pool(rng.standard_normal((10, 1_000_000)))
points = pool.points()

tally, (_, votes, counts) = ensemble.tally(pool, None), twins.pool_pass(ensemble, points)
assert (tally.votes == votes).all()
assert (tally.replicate_mass == counts).all()
ours = np.median(timeit.repeat(lambda: ensemble.tally(pool, None), number=1, repeat=21))
plain = np.median(timeit.repeat(lambda: twins.pool_pass(ensemble, points), number=1, repeat=5))
read = np.median(timeit.repeat(points.max, number=1, repeat=21))
print(f"{len(y)} runs, {len(ensemble.coefficients)} terms, the same counts")
print(f"kernel {1e3 * ours:.1f} ms, numpy {1e3 * plain:.0f} ms: {plain / ours:.0f} times faster")
print(f"reading the pool once, in double precision on one core: {1e3 * read:.1f} ms")
