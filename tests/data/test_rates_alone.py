from pathlib import Path

import cohort_simulation
import numpy as np
import pytest
from mocking import mock_fit
from tables import AGES, DEATHS, EXPOSURE, RATES, long_rows, read_text, wide_rows, write_text

import bayesmort as bm

pytestmark = pytest.mark.filterwarnings("ignore::bayesmort.ConvergenceWarning")
SAVED = Path(__file__).parents[1] / "saved" / "rates"


def rates_of(data):
    table = data.to_frame()
    rates = table.pop("deaths") / table.pop("exposure")
    return bm.MortalityData.from_frame(table.assign(mx=rates))


@pytest.fixture(scope="module")
def probabilities(data):
    """With a zero and a gap."""
    q = bm.life_table(data)["q"].to_pandas().set_axis(data.age_groups.labels).rename_axis("age")
    q.iloc[2, 3] = 0
    q.iloc[4, 5] = np.nan
    return bm.MortalityData.from_frame(q, holds="probabilities", sex="male")


@pytest.mark.parametrize(
    ("heading", "title", "size"),
    [("Rate per 1,000", [], 1e3), ("mx", [["Deaths per 100 000 people"]], 1e5), ("mx", [], 1)],
)
def test_a_stated_unit_is_applied(tmp_path, heading, title, size):
    rows = title + long_rows(**{heading: (RATES * size).round(6)})
    data = bm.read_table(write_text(tmp_path / "t.csv", rows))
    assert not data.has_counts
    np.testing.assert_allclose(data.rates, RATES)


@pytest.mark.parametrize("size", [1e3, 1e5])
@pytest.mark.parametrize("holds", ["rates", "probabilities"])
@pytest.mark.parametrize("ages", [slice(None), slice(1, 3), slice(3, 4), slice(5, 7)])
def test_an_unstated_unit_is_never_taken_for_plain(tmp_path, size, holds, ages):
    path = write_text(tmp_path / "t.csv", wide_rows(RATES[ages] * size * 4, AGES[ages]))
    with pytest.raises(bm.DataError, match="--per"):
        bm.read_table(path, holds=holds)
    np.testing.assert_allclose(bm.read_table(path, holds="rates", per=size).rates, RATES[ages] * 4)


def test_probabilities_become_central_rates(tmp_path):
    data = read_text(tmp_path, "year,age,qx\n2000,60,0.8%\n2000,61,20%\n2000,62+,100%\n")
    np.testing.assert_allclose(data.rates[:, 0], [0.008 / 0.996, 0.2 / 0.9])
    assert "Age 62+ was left out" in repr(data)


def test_rates_and_exposures_give_deaths(tmp_path):
    rows = long_rows(mx=DEATHS / EXPOSURE, exposure=EXPOSURE)
    np.testing.assert_allclose(bm.read_table(write_text(tmp_path / "t.csv", rows)).deaths, DEATHS)


def test_grouped_rates_keep_life_expectancy():
    single = rates_of(bm.load_example(sex="female"))
    fine, coarse = (bm.life_table(d)["e"][0] for d in (single, single.abridge()))
    np.testing.assert_allclose(coarse, fine, atol=0.05)


@pytest.mark.parametrize("name", bm.model_names())
@pytest.mark.slow
def test_every_model_forecasts_them_and_survives_a_file(name, data, probabilities, tmp_path):
    model = bm.model(name)
    if name in [f"classical-{member}" for member in cohort_simulation.NAMES]:
        with pytest.raises(bm.DataError, match=r"rates alone\. Use its Bayesian form"):
            model.fit(probabilities)
        return
    if getattr(model, "likelihood", None) in ("poisson", "negative-binomial"):
        model = bm.model(name, likelihood="normal")
    bayesian = hasattr(model, "build")
    fit = mock_fit(model, probabilities, draws=20) if bayesian else model.fit(probabilities)
    fit.save(tmp_path / "fit.nc")
    loaded = bm.load(tmp_path / "fit.nc")
    assert (loaded.data, loaded.data.has_counts) == (probabilities, False)
    table, again = (f.forecast(1, seed=1).life_expectancy(0).to_frame() for f in (fit, loaded))
    assert table.equals(again)
    expected = bm.life_table(data)["e"][0, -1].item()
    if name in ("cbd", "m6", "m7", "m8"):  # with no level by age, they miss it from counts too
        expected = mock_fit(model, data, draws=20).forecast(1, seed=1).life_expectancy(0)
        expected = expected.interval()["estimate"][0]
    assert table["estimate"].item() == pytest.approx(float(expected), abs=1.5)


@pytest.mark.parametrize("likelihood", ["poisson", "negative-binomial"])
def test_a_likelihood_of_counts_refuses_them(probabilities, likelihood):
    model = bm.LeeCarter(likelihood=likelihood)
    for call in (model.fit, model.build):
        with pytest.raises(bm.DataError, match=f"the {likelihood} likelihood needs counts"):
            call(probabilities)


def test_deaths_alone_cannot_be_fitted(tmp_path):
    deaths = bm.read_table(write_text(tmp_path / "deaths.csv", wide_rows(DEATHS)))
    with pytest.raises(bm.DataError, match=r"no exposures.*--exposure"):
        bm.model("classical-lc").fit(deaths)


def test_a_backtest_scores_them_nearly_as_it_does_counts(data):
    models = {"lc": bm.model("classical-lc")}
    tables = [bm.backtest(models, d, origins=[2009], horizon=5) for d in (data, rates_of(data))]
    counts, rates = (t.query("quantity == 'rates'")["rmse"].mean() for t in tables)
    assert rates == pytest.approx(counts, rel=0.1)


def test_a_released_file_of_rates_opens():
    fit = bm.load(SAVED / "format2-classical-py312.nc")
    danes = bm.load_example(sex="male").select(ages=(60, 99), years=(2000, 2012)).abridge()
    assert fit.data == rates_of(danes)
    ahead = fit.forecast(5, seed=0).life_expectancy(60).interval()["estimate"]
    assert 0.5 < ahead[-1] - bm.life_table(danes)["e"][0, -1] < 2
