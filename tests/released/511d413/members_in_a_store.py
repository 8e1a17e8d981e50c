"""Stresses told by name under a formula, and the stored runs read again under a stricter one."""

from abpce import Inputs, Normal, Study

inputs = Inputs({"fy": Normal(8, 0.6), "P": Normal(5, 0.8), "Q": Normal(1, 0.1)})


def bars(P, Q):
    return {"stress": [0.5 * P + Q, -P, Q]}


def opened(check):
    return Study(inputs, limit_state=check, model_inputs=["P", "Q"], path="bars.abpce", seed=0)


first = opened(lambda stress, fy: fy - abs(stress))
result = first.run(bars)
assert result.status == "converged", result
assert abs(result.beta - 3) < 0.03, result

stricter = opened(lambda stress, fy: fy - 0.5 - abs(stress))
assert [run.x for run in stricter.runs] == [run.x for run in first.runs]
assert all(run.responses["stress"][1] == -run.x[1] for run in stricter.runs)
assert abs(stricter.run(bars).beta - 2.5) < 0.03
