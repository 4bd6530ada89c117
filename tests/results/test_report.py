import html
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from mocking import mock_run
from simulation import awkward_data

import bayesmort as bm

SAVED = Path(__file__).parents[1] / "saved"
NAME = '</title><script>alert(1)</script><img src=x> "Łódź" 東京 $x^$ {{ 7*7 }} &amp;'
# It opens the report at a telephone's width, and writes down what the browser made of it.
VIEWER = """<meta charset="utf-8"><iframe src="report.html" width="380"></iframe><script>
onload = () => {
  const page = frames[0].document, all = selector => [...page.querySelectorAll(selector)];
  document.body.textContent = JSON.stringify({
    title: page.title,
    heading: all("h1")[0].innerText,
    verdict: all(".verdict")[0].innerText,
    active: all("script, link, iframe, object").length,
    pictures: all("img").map(i => i.src.startsWith("data:") && i.naturalWidth > 0 && !!i.alt),
    links: all("a").map(a => !!page.querySelector(a.getAttribute("href"))),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  });
};
</script>"""


def text_of(path):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", path.read_text("utf-8"))).split())


@pytest.fixture(scope="module")
def written(data, tmp_path_factory):
    """A fit with no seed of its own, its report, and any figures that this left open."""
    path = tmp_path_factory.mktemp("report") / "report.html"
    model = bm.FuzzyRandomLeeCarter(priors={"drift": bm.Prior("Normal", mu=-0.23456, sigma=0.2)})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("bayesmort.sampling.sampler.Sampler.run", mock_run)
        fit = model.fit(replace(data, name=NAME), draws=900)
    fit.report(path, horizon=7, level=0.8, jump_off="observed")
    return fit, path, plt.get_fignums()


@pytest.mark.usefixtures("mock_sampler")
def test_the_code_in_a_report_gives_its_numbers(written):
    fit, path, figures = written
    code = re.search('<pre id="recipe">(.*?)</pre>', path.read_text("utf-8"), re.DOTALL)[1]
    exec(html.unescape(code), made := {"data": fit.data})
    assert made["model"] == fit.model
    assert made["fit"].parameters.equals(fit.parameters)
    last = made["forecast"].life_expectancy(0).to_frame(0.8).iloc[-1]
    assert "2026 {estimate:.2f} {lower:.2f} {upper:.2f}".format(**last) in text_of(path)
    assert "drift Normal(mu=-0.235, sigma=0.2) (your own)" in text_of(path)
    assert not figures


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on PATH")
def test_a_browser_shows_the_whole_page_and_the_name_as_text(written, tmp_path):
    shutil.copy(written[1], tmp_path)
    (tmp_path / "viewer.html").write_text(VIEWER)
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--allow-file-access-from-files",
        "--dump-dom",
    ]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    flags += [f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "viewer.html").as_uri()]
    done = subprocess.run(["chromium", *flags], capture_output=True, check=True, timeout=120)
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", done.stdout.decode())[1]))
    assert seen["heading"] == f"{NAME}, male"
    assert seen["title"].startswith(NAME)
    assert seen["verdict"].startswith("The fit converged.")
    assert (seen["pictures"], seen["links"]) == ([True] * 9, [True] * 6)
    assert (seen["active"], seen["overflow"]) == (0, 0)


@pytest.mark.filterwarnings("ignore::bayesmort.ConvergenceWarning")
def test_a_released_fit_has_no_seed_and_still_reports(tmp_path):
    bm.load(SAVED / "format1-lc-py312.nc").save(tmp_path / "again.nc")
    fit = bm.load(tmp_path / "again.nc")
    fit.report(tmp_path / "report.html", horizon=1)
    text = text_of(tmp_path / "report.html")
    assert fit.seed is None
    assert f"Do not rely on these results. {fit.warning}" in text
    assert "seed was not recorded" in text
    assert "pymc not recorded" in text


def test_a_classical_report_on_awkward_data_names_its_limits(tmp_path):
    data = awkward_data().select(ages=(55, 74))
    bm.model("classical-hybrid-lc", replicates=50).fit(data).report(tmp_path / "report.html")
    text = text_of(tmp_path / "report.html")
    assert "take the parameters as known" in text
    assert "The data end at age 74" in text
    assert "Missing years: 1960-1964" in text


def test_only_what_precedes_a_models_parameters_is_shown(data, tmp_path):
    class Documented(type(bm.model("classical-lc"))):
        """A title.

            ln m = a + b k

        Parameters
        ----------
        replicates : int
            Unshown.

        References
        ----------
        Unshown (2000).
        """

    model = Documented(replicates=5)
    model.fit(data).report(tmp_path / "report.html", horizon=1)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<pre>    ln m = a + b k</pre>" in page
    for text in (page, model._repr_html_()):
        assert "A title." in text
        assert "Unshown" not in text


def test_bad_requests_are_named(fuzzy_fit, tmp_path):
    with pytest.raises(FileNotFoundError, match="there is no folder"):
        fuzzy_fit.report(tmp_path / "absent" / "report.html")
    with pytest.raises(IsADirectoryError, match="it is a folder"):
        fuzzy_fit.report(tmp_path)
    with pytest.raises(ValueError, match="level must lie"):
        fuzzy_fit.report(tmp_path / "report.html", level=90)
    assert not list(tmp_path.iterdir())


def test_only_a_repeatable_forecast_of_the_same_fit_is_reported(data, tmp_path):
    fit, other = (
        bm.model("classical-lc", method=m, replicates=20).fit(data) for m in ("svd", "sums")
    )
    path = tmp_path / "report.html"
    for forecast, keywords, message in [
        (other.forecast(2, seed=0), {}, "this fit's own"),
        (
            bm.model("classical-lc", replicates=9).fit(data).forecast(2, seed=0),
            {},
            "this fit's own",
        ),
        (fit.fitted, {}, "this fit's own"),
        (fit.forecast(2), {}, "Give the forecast a seed"),
        (fit.forecast(2, seed=0), {"horizon": 5}, "not both"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit.report(path, forecast=forecast, **keywords)
    fit.save(tmp_path / "fit.nc")
    fit.report(path, forecast=bm.load(tmp_path / "fit.nc").forecast(2, seed=0).stressed(0.8))
    assert "stated assumptions. Stress: the death rates are multiplied by 0.8." in text_of(path)
