import numpy as np
import pytest
from helpers import standard

from abpce import Inputs, Normal, Study, plots, write_report


@pytest.mark.long
def test_a_report_from_python(tmp_path):
    study = Study(standard(2), system="series", seed=0)
    result = study.run(lambda x: np.column_stack([3 - x[:, 0], 3 + x[:, 1]]))
    write_report(study, tmp_path / "<beam>.html")
    page = (tmp_path / "<beam>.html").read_text(encoding="utf-8")
    assert "Reliability report: &lt;beam&gt;" in page
    assert f"{result.pf:.2e}" in page
    assert "Pf of output 2 alone" in page


@pytest.mark.long
@pytest.mark.parametrize("safe", [np.inf, None])
def test_a_report_of_collapses(tmp_path, safe):
    study = Study(standard(2), seed=0, max_evaluations=20)
    study.run(lambda u1, u2: -np.inf if u1 > 2 else safe or 4 - u2)
    write_report(study, tmp_path / "page.html")
    count = sum(run.collapsed for run in study.runs)
    assert f"{count} collapsed" in (tmp_path / "page.html").read_text(encoding="utf-8")
    for plot, label in ((plots.design, "collapsed"), (plots.forecasts, "failed, sign only")):
        assert label in plot(study).axes[0].get_legend_handles_labels()[1]


@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        ('[["mesh", "a b"], ["ccx", "truss"]]', "mesh &#39;a b&#39;, then ccx truss"),
        ('[["python", "/abpce_cli/_call_model.py", "m.py", "g", "table"]]', "function g of m.py"),
        ("our <own> driver", "our &lt;own&gt; driver"),
    ],
)
def test_the_command_is_shown_as_its_user_knows_it(tmp_path, stored, shown):
    study = Study(standard(2), seed=0)
    study.declare(model={"(command)": stored})
    write_report(study, tmp_path / "page.html")
    assert shown in (tmp_path / "page.html").read_text(encoding="utf-8")


def margin(stress, fy):
    return fy - stress  # <of each station>


@pytest.mark.long
def test_a_report_of_responses_shows_the_formula_the_members_and_the_levels(tmp_path):
    inputs = Inputs({"fy": Normal(9, 1), "a": Normal(5, 1), "b": Normal(0, 1)})
    study = Study(inputs, limit_state=margin, model_inputs=["a", "b"], levels=[1], seed=0)
    x, places = study.ask(), np.linspace(-1, 1, 41)
    study.tell(x, {"stress": x[:, 1:2] * (1 - places**2 / 5) + x[:, 2:] * places})
    write_report(study, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    for text in ("return fy - stress  # &lt;of", "does not see fy", "stress[40]", "detection"):
        assert text in page
    bars = plots.members(study).axes[0].patches
    assert sum(bar.get_height() for bar in bars) == pytest.approx(100)
