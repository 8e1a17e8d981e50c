import numpy as np
import pandas as pd
import pytest
from helpers import python

from abpce import InputError, Inputs, Normal, Study

INPUTS = Inputs({"R": Normal(9, 1), "c": 2.0, "S": Normal(5, 1)})


def asked(study, k=None):
    return pd.DataFrame(study.ask(k), columns=INPUTS.names)


def test_columns_in_another_order_are_matched_by_label():
    study = Study(INPUTS, seed=0)
    frame = asked(study)[["S", "R", "c"]]
    study.tell(frame, frame.R - frame.S)
    assert len(study.pending) == 0
    assert all(run.y == (run.x[0] - run.x[2],) for run in study.runs)
    np.testing.assert_allclose(study.surrogate().predict(frame), frame.R - frame.S)
    assert study.surrogate().predict({"S": 1, "c": 2, "R": 8}) == pytest.approx([7])
    assert study.surrogate().predict({"S": [1, 2], "c": [2, 2], "R": [8, 8]}) == pytest.approx(
        [7, 6]
    )


def test_one_row_and_release_are_matched_by_label():
    study = Study(INPUTS, seed=0)
    frame = asked(study, 3)[["S", "R", "c"]]
    study.tell(frame.iloc[0], 1.5)
    study.release(frame.iloc[1:])
    assert [(run.x[0], run.y) for run in study.runs] == [(frame.R[0], (1.5,))]


def test_values_in_another_row_order_follow_their_labels():
    study = Study(INPUTS, seed=0)
    frame = asked(study)
    study.tell(frame, (frame.R - frame.S).sort_values())
    assert all(run.y == (run.x[0] - run.x[2],) for run in study.runs)


def test_a_frame_without_labels_is_read_by_position():
    study = Study(INPUTS, seed=0)
    study.tell(pd.DataFrame(study.ask(4)), [1, 2, 3, 4])
    assert (len(study.runs), len(study.pending)) == (4, 0)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        (["R", "c"], "no column 'S'"),
        (["r", "c", "S"], "Unknown column of x: 'r'. Did you mean 'R'"),
        (["R", "c", "S", "g"], "Unknown column of x: 'g'"),
        (["R", "c", "S", "S"], "2 columns named 'S'"),
    ],
)
def test_wrong_labels_are_refused(columns, cause):
    study = Study(INPUTS)
    with pytest.raises(InputError, match=cause):
        study.tell(pd.DataFrame([[2.0] * len(columns)], columns=columns), [1])
    assert study.runs == ()


def test_runs_and_history_as_frames():
    study = Study(INPUTS, seed=0)
    assert study.runs_frame().shape == (0, 7)
    study.tell(study.ask(1), None, reasons="no licence")
    result = study.run(lambda R, S: R - S)
    runs, history = study.runs_frame(), study.history_frame()
    assert runs.loc[1, ["state", "reason"]].tolist() == ["failed", "no licence"]
    np.testing.assert_array_equal(runs.g[1:], (runs.R - runs.S)[1:])
    assert runs.probe.sum() == 6 + 2  # a short search also probes both flanks
    assert history.n_evaluations.tolist() == [step.n_evaluations for step in result.history]


def test_an_input_keeps_its_name_in_the_frame():
    study = Study(Inputs({"g": Normal(9.81, 0.01)}))
    study.tell([9.8], [1.0])
    assert study.runs_frame().loc[1, ["g", "g_"]].tolist() == [9.8, 1.0]


def test_pandas_is_optional():
    code = """
import sys; sys.modules["pandas"] = None
import abpce
study = abpce.Study(abpce.Inputs({"x": abpce.Normal(0, 1)}), seed=0)
print(study.run(lambda x: 3 - x).status)
study.runs_frame()
"""
    done = python("-c", code)
    assert done.stdout == "converged\n"
    assert "A DataFrame needs pandas" in done.stderr
