"""The paper's first figure: bootstrap trajectories of x sin(x), fitted to eight runs."""

import numpy as np
from matplotlib.figure import Figure

from abpce import Inputs, Study, Uniform

study = Study(
    Inputs({"x": Uniform(0, 2 * np.pi)}),
    initial={"name": "lhs", "size": 8},
    surrogate={"name": "pce", "degree": (1, 5), "replicates": 100},
    seed=0,
)
runs = study.ask()
study.tell(runs, runs * np.sin(runs))

x = np.linspace(0, 2 * np.pi, 300)[:, None]
surrogate = study.surrogate()
trajectories = surrogate.replicates(x)
low, high = np.quantile(trajectories, [0.025, 0.975], axis=1)

figure = Figure(figsize=(7, 4.2), layout="constrained")
axes = figure.subplots()
axes.plot(x, trajectories, color="0.8", lw=0.5)[0].set_label("bootstrap trajectories")
axes.plot(x, x * np.sin(x), "k", label="x sin(x)")
axes.plot(x, surrogate.predict(x), "C0", label="PCE")
axes.plot(x, low, "C0--", x, high, "C0--")[0].set_label("95 % range")
axes.plot(runs, runs * np.sin(runs), "C2o", label="runs")
axes.set(xlabel="x", ylabel="f(x)", ylim=(-7, 5))
axes.legend(loc="lower left")
figure.savefig("bootstrap-trajectories.png", dpi=120)
