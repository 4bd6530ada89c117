"""The pictures by year of birth."""

import numpy as np
import pytest
from cohort_simulation import simulated
from mocking import mock_fit

import bayesmort as bm
from bayesmort.results.fits.fit import contents_of

pytestmark = pytest.mark.filterwarnings("ignore::bayesmort.ConvergenceWarning")


@pytest.fixture(scope="module")
def data():
    return simulated("apc")[0].select(years=(1980, 1994))


def test_the_cohort_effect_is_drawn_with_its_interval(data):
    fit = mock_fit(bm.model("apc"), data, draws=50)
    ax = fit.plot_cohorts(0.5)
    np.testing.assert_array_equal(ax.lines[0].get_xdata(), np.arange(1901, 1935))
    np.testing.assert_allclose(ax.lines[0].get_ydata(), fit.parameters["g"])
    top = ax.collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx(contents_of(fit).draws["g"].quantile(0.75, "draw").max())


def test_residuals_are_drawn_along_the_diagonals(data):
    fit = bm.model("classical-lc").fit(data, exclude_years=[1990])
    ax = fit.plot_residuals(by="cohort")
    means = dict(ax.lines[0].get_xydata())
    assert means[1920] == pytest.approx(np.nanmean(np.diagonal(fit.residuals)))
    assert len(ax.collections[0].get_offsets()) == 20 * 14
    by_age = fit.plot_residuals(by="age").lines[0].get_ydata()
    np.testing.assert_allclose(by_age, fit.residuals.mean("year"))
    with pytest.raises(ValueError, match="Did you mean 'cohort'"):
        fit.plot_residuals(by="cohorts")
    with pytest.raises(ValueError, match="classical-lc has no cohort effect"):
        fit.plot_cohorts()


@pytest.mark.parametrize(("name", "has_effect"), [("classical-apc", True), ("classical-lc", False)])
def test_the_report_has_them(name, has_effect, data, tmp_path):
    bm.model(name, replicates=100).fit(data).report(tmp_path / "report.html", horizon=2)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<figcaption>The same by year of birth." in page
    assert ("<figcaption>The cohort effect:" in page) == has_effect
