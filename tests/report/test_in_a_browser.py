import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright
from pypdf import PdfReader

from abpce import Inputs, Lognormal, Normal, Study, write_report
from abpce_core import Limit

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
LONG_NAME = "<b>a_very_long_name_of_an_input_that_has_no_place_to_break</b>"

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs chromium on the PATH")


def sag(x):
    return x[:, :9].sum(axis=1) / 9e5


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    loads = {f"P{n}": Normal(123456.7, 2e4) for n in range(9)}
    inputs = Inputs({**loads, LONG_NAME: Lognormal(2.1e11, cov=0.1)})
    study = Study(inputs, levels=[0.05], target_pf=1e-4, seed=0)
    study.declare(limits=[Limit("sag", "above", 1.42)], model={"deck.inp": "ab" * 32})
    study.tell(study.ask(1), [np.nan], reasons="<script>no licence</script>")
    study.run(lambda x: 1.42 - sag(x))
    path = tmp_path_factory.mktemp("report") / "beam.html"
    better = Inputs({**inputs.stated, "P0": Normal(1.2e5, 2e4)})
    options = {"characteristic": {"P1": "98 %"}, "remarks": ["What happened.\nWhat to do."]}
    options |= {"units": {"P0": "kN"}, "descriptions": {"P0": "the load on the first span"}}
    write_report(study, path, what_if={"lighter": better}, **options)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        page, requests = browser.new_page(), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
        yield page, study
        browser.close()


@pytest.mark.long
def test_it_fits_a_narrow_screen_and_shows_text_as_text(page):
    page, _ = page
    page.set_viewport_size({"width": 340, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 5
    text = page.inner_text("body")
    assert LONG_NAME in text
    assert "<script>no licence</script>" in text
    assert "sag ≥ 1.42" in text
    assert "What happened.\nWhat to do." in text


@pytest.mark.long
def test_it_prints_on_a4_with_nothing_cut_off(page, tmp_path):
    page, study = page
    page.emulate_media(media="print")
    printable_width = round((210 - 2 * 16) / 25.4 * 96)
    page.set_viewport_size({"width": printable_width, "height": 900})
    assert page.evaluate("document.documentElement.scrollWidth") <= printable_width
    page.pdf(path=tmp_path / "beam.pdf", prefer_css_page_size=True)
    page.emulate_media(media="screen")
    sheets = PdfReader(tmp_path / "beam.pdf").pages
    assert {round(sheet.mediabox.width / 72 * 25.4) for sheet in sheets} == {210}
    text = " ".join(sheet.extract_text() for sheet in sheets)
    assert all(f"{value:.5g}" in text for run in study.runs for value in run.x)
    assert "Signature" in text
