"""What every model must do."""

import pickle
from pathlib import Path

import cohort_simulation
import numpy as np
import pytest
from mocking import mock_fit
from simulation import as_data, awkward_data, lee_carter_data

import bayesmort as bm
from bayesmort.maths.shared_past import Branch
from bayesmort.results.fits.fit import contents_of

SPECIFICATIONS = sorted((Path(__file__).parents[2] / "models").glob("*.toml"))
pytestmark = pytest.mark.filterwarnings("ignore::bayesmort.ConvergenceWarning")


def quick_fit(model, data):
    return mock_fit(model, data, draws=20) if hasattr(model, "build") else model.fit(data)


def assert_branches_part_after_the_last_year(fit):
    """`Quantity.sources` counts what they share as parameters, and the rest as the future path."""
    draws = contents_of(fit).draws.isel(draw=slice(5))
    one, other = (contents_of(fit).bound.projected(draws, 2, Branch(0, n)).centre for n in (0, 1))
    assert not np.allclose(one[:, 1], other[:, 1], equal_nan=True)
    if fit.diagnostics is not None:
        np.testing.assert_allclose(one[:, 0], other[:, 0], rtol=1e-7)


@pytest.mark.parametrize("name", bm.model_names())
@pytest.mark.slow
def test_awkward_data_are_forecast_and_survive_a_file(name, tmp_path):
    fit = quick_fit(bm.model(name), awkward_data())
    fit.save(tmp_path / "fit.nc")
    loaded = bm.load(tmp_path / "fit.nc")
    assert (loaded.model, loaded.data, loaded.notes) == (fit.model, fit.data, fit.notes)

    first, again = (f.forecast(3, seed=1).life_expectancy(55) for f in (fit, loaded))
    table = first.to_frame()
    assert table.equals(again.to_frame())
    np.testing.assert_array_equal(again.plot().lines[0].get_ydata(), table["estimate"])
    assert table["year"].tolist() == [2020, 2025, 2030]
    assert ((table["lower"] < table["estimate"]) & (table["estimate"] < table["upper"])).all()
    assert table["estimate"].between(15, 45).all()
    assert np.isfinite(loaded.fitted.observed_rates().draws).all()
    assert loaded.plot_parameters().axes
    assert all(name in each._repr_html_() for each in (loaded, loaded.model))
    assert_branches_part_after_the_last_year(loaded)


@pytest.mark.parametrize("name", bm.model_names())
def test_too_few_years_and_no_deaths_are_refused(name, data):
    with pytest.raises(
        bm.DataError, match=r"Simulated, male: too few years.*1970-1972 has data in 3"
    ):
        bm.model(name).fit(data.select(years=(1970, 1972)))
    with pytest.raises(bm.DataError, match="no deaths"):
        bm.model(name).fit(as_data(0 * data.deaths.values, 100))


@pytest.mark.parametrize("name", bm.model_names())
@pytest.mark.slow
def test_a_single_age_fits_or_is_refused(name, data):
    if name.removeprefix("classical-") in cohort_simulation.NAMES:
        with pytest.raises(bm.DataError, match="too few ages"):
            bm.model(name).fit(data.select(ages=(60, 69)))
        return
    forecast = quick_fit(bm.model(name), data.select(ages=(60, 69))).forecast(1, seed=0)
    last = data.rates.sel(age=60, year=2019).item()
    assert forecast.rates.interval()["estimate"].item() == pytest.approx(last, rel=0.25)


@pytest.mark.parametrize("name", bm.model_names())
def test_a_model_is_an_immutable_value(name):
    model = bm.model(name)
    assert {model, pickle.loads(pickle.dumps(model))} == {bm.model(name)}
    with pytest.raises(AttributeError):
        model.priors = {}


@pytest.mark.parametrize("path", SPECIFICATIONS, ids=lambda path: path.stem)
@pytest.mark.slow
def test_ready_made_specifications_build(path):
    model, _ = bm.read_specification(path)
    data = lee_carter_data(years=np.arange(1958, 2001))[0]
    assert model.build(data).observed_RVs if hasattr(model, "build") else model.fit(data).parameters


def test_every_model_has_a_specification():
    assert {bm.read_specification(path).model.name for path in SPECIFICATIONS} == set(
        bm.model_names()
    )


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("fuzzy-randon-lc", {}, "Did you mean 'fuzzy-random-lc'"),
        ("lc", {"likelyhood": "poisson"}, "Did you mean 'likelihood'"),
        ("lc", {"likelihood": "binomial"}, "normal, poisson, negative-binomial"),
        ("classical-lc", {"priors": {}}, "Unknown option"),
        ("classical-fuzzy-random-lc", {"alpha": 1}, "below 1"),
    ],
)
def test_mistakes_in_a_model_are_named(name, options, message):
    with pytest.raises(ValueError, match=message):
        bm.model(name, **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("model = lc", "line 1"),
        ("[options]", "no line like model"),
        ('model = "lc"\n[prior]', "Did you mean 'priors'"),
        ('model = "lc"\n[priors.drift]\nmu = 0', "needs a line like distribution"),
        ('model = "lc"\n[sampler]\ndraw = 5', "Did you mean 'draws'"),
    ],
)
def test_mistakes_in_a_specification_are_named(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(bm.DataError, match=f"mine.toml.*{message}"):
        bm.read_specification(tmp_path / "mine.toml")


@pytest.mark.parametrize("name", ["classical-lc", "classical-dynamic-lc", "dynamic-lc"])
def test_missing_last_years_widen_a_forecast_as_dropped_ones_do(name, data):
    blanked = as_data(data.deaths.where(data.deaths["year"] < 2012).values, 1e6)
    model, spreads = bm.model(name), []
    for case, horizon in [(blanked, 1), (data.select(years=(1970, 2011)), 9)]:
        fit = mock_fit(model, case, draws=100) if hasattr(model, "build") else model.fit(case)
        spreads.append(np.log(fit.forecast(horizon, seed=0).rates.draws[0, -1]).std().item())
    assert spreads[0] == pytest.approx(spreads[1], rel=0.15)


@pytest.mark.parametrize(
    "name", ["adaptive-lc", "lc", "hybrid-lc", "classical-lc", "classical-dynamic-lc"]
)
def test_excluded_years_have_no_effect_and_are_named(name, data, tmp_path):
    spoilt = as_data(data.deaths.where(data.deaths["year"] != 2018, 1).values, 1e6)
    model = bm.model(name, exclude_years=[2018, 2030])
    one, other = (quick_fit(model, case.select(ages=(60, 79))) for case in (data, spoilt))
    assert one.parameters.equals(other.parameters)
    one.save(tmp_path / "fit.nc")
    assert "Left out of the fit: 2018." in repr(bm.load(tmp_path / "fit.nc"))
    assert "do not reach: 2030." in repr(one)


def test_fit_takes_the_years_to_exclude_too(data):
    fit = bm.model("classical-lc").fit(awkward_data(), exclude_years=1992)
    assert fit.model == bm.model("classical-lc", exclude_years=[1992])
    assert "Left out of the fit: 1990-1994." in repr(fit)
    with pytest.raises(ValueError, match="exclude_years must be years"):
        bm.model("lc").fit(data, exclude_years="2020")
