import numpy as np
import pytest
from helpers import standard

from abpce import Study, plots, write_report


def test_a_report_from_python(tmp_path):
    study = Study(standard(2), system="series", seed=0)
    result = study.run(lambda x: np.column_stack([3 - x[:, 0], 3 + x[:, 1]]))
    write_report(study, tmp_path / "<beam>.html")
    page = (tmp_path / "<beam>.html").read_text(encoding="utf-8")
    assert "Reliability report: &lt;beam&gt;" in page
    assert f"{result.pf:.2e}" in page
    assert "Pf of output 2 alone" in page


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
