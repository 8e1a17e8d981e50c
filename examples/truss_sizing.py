"""The paper's truss, sized for least mass with beta >= 3. The design is the two mean areas."""

import math

from abpce import PROBLEMS, DesignStudy, Inputs, Lognormal

truss = PROBLEMS["truss"]


def mass(d):
    """In kg of steel: eleven chords of 4 m, and twelve diagonals."""
    return 7850 * (11 * 4 * d["A1"] + 12 * math.sqrt(8) * d["A2"])


def inputs(d):
    areas = {name: Lognormal(mean, cov=0.1) for name, mean in d.items()}
    return Inputs({**truss.inputs.marginals, **areas})


bounds = {"A1": (1e-3, 4e-3), "A2": (3e-4, 2e-3)}
study = DesignStudy(cost=mass, inputs=inputs, bounds=bounds, beta=3.0, batch_size=3, seed=0)
for name, (low, high) in study.ranges.items():
    print(f"the model will be run with {name} from {low:.3g} to {high:.3g}")
optimum = study.run(truss.g)
print(f"{optimum.status} after {optimum.n_evaluations} runs: {optimum.design}")
print(f"mass {optimum.cost:.0f} kg, beta {optimum.beta:.3f}")
