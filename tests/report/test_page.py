import numpy as np
from helpers import standard

from abpce import Study, write_report


def test_a_report_from_python(tmp_path):
    study = Study(standard(2), system="series", seed=0)
    result = study.run(lambda x: np.column_stack([3 - x[:, 0], 3 + x[:, 1]]))
    write_report(study, tmp_path / "<beam>.html")
    page = (tmp_path / "<beam>.html").read_text(encoding="utf-8")
    assert "Reliability report: &lt;beam&gt;" in page
    assert f"{result.pf:.2e}" in page
    assert "Pf of output 2 alone" in page
