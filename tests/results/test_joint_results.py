"""What follows from a joint fit: members, totals, books, files and pages."""

import html
import pickle
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from joint_simulation import ragged_danish
from mocking import laplace_fit

import bayesmort as bm
from bayesmort.results.quantity import sample_of

MEN, WOMEN = ("Denmark", "male"), ("Denmark", "female")


@pytest.fixture(scope="module")
def classical():
    return bm.model("classical-li-lee", replicates=500).fit(bm.load_example(by="sex").abridge())


@pytest.fixture(scope="module")
def ahead(classical):
    return classical.forecast(50, seed=1)


@pytest.fixture(scope="module")
def ragged():
    return laplace_fit(bm.model("joint-adaptive-fuzzy-lc", exclude_years=2005), ragged_danish())


def test_members_are_ordinary_forecasts_that_move_together(classical, ahead):
    men, women = (ahead[sex].life_expectancy(0, year=2062) for sex in ("male", "female"))
    assert type(ahead["male"]) is bm.Forecast
    assert np.corrcoef(men.draws, women.draws)[0, 1] > 0.8
    in_other_order = classical.forecast(50, seed=1)
    assert in_other_order["female"].rates.draws.equals(ahead["female"].rates.draws)
    both = pickle.loads(pickle.dumps(ahead)).life_expectancy(0, year=2062)
    np.testing.assert_array_equal(both.draws, [men.draws, women.draws])
    assert both.to_frame()["population"].tolist() == ["male", "female"]


def test_members_of_two_forecasts_are_combined_with_a_note(classical, ahead):
    women = 2 * ahead["female"].life_expectancy(65, year=2020)
    again, other = (classical.forecast(50, seed=seed) for seed in (1, 2))
    assert not (women - again["male"].life_expectancy(65, year=2020)).notes
    (note,) = (women - other.total().life_expectancy(65, year=2020)).notes
    assert "two forecasts of one joint fit" in note


def test_a_total_weighs_the_members_by_their_exposures(classical, ahead):
    exposure = classical.data.exposure
    for forecast, weights in [
        (classical.fitted, exposure),
        (ahead, exposure[..., -1].drop_vars("year")),
    ]:
        expected = (forecast.rates.draws * weights).sum("population") / weights.sum("population")
        np.testing.assert_allclose(forecast.total().rates.draws, expected)
    assert ahead.total().data.deaths.equals(bm.load_example().abridge().deaths)
    alone = ahead.select(sex="male").total()
    np.testing.assert_allclose(alone.improvement.draws, ahead["male"].improvement.draws)


@pytest.mark.slow
def test_a_totals_sources_simulate_each_future_once_for_all_the_members(ragged, monkeypatch):
    forecast = ragged.forecast(3, seed=1)
    bound = type(ragged._contents.bound)
    simulate, calls = bound.projected_members, []
    monkeypatch.setattr(bound, "projected_members", lambda *a: calls.append(a) or simulate(*a))
    forecast.total().rates.sources(paths=3)
    assert len(calls) == 3
    branches = sample_of(forecast[WOMEN].rates).branches
    assert not branches(0).equals(branches(1))


def test_the_parameters_of_many_members_are_drawn_without_bands(classical):
    many = bm.Populations(
        {f"{sex} {n}": classical.data[sex] for sex in classical.data for n in "abcd"}
    )
    fit = classical.model.fit(many)
    panel = fit.plot_parameters(names="own_level").axes[0]
    assert (len(panel.lines), len(panel.collections)) == (8, 0)
    assert panel.get_title() == "own_level: 8 means"


def test_a_book_is_the_sum_of_its_members_parts(ahead):
    book = pd.DataFrame({"Sex": ["M", "women", "m"], "age": [65, 70, 81], "amount": [1, 2, 3]})
    parts = [ahead["male"].value(book.iloc[[0, 2]], 0.03), ahead["female"].value(book[1:2], 0.03)]
    expected = parts[0].draws + parts[1].draws
    np.testing.assert_allclose(ahead.value(book, 0.03).draws, expected)
    named = book.drop(columns="Sex").assign(population=["male", "female", "male"])
    np.testing.assert_allclose(ahead.value(named, 0.03).draws, expected)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({}, "must say whose rates each row has"),
        ({"population": ["male", "Sweden"]}, "no population of the forecast: Sweden in row 1"),
        ({"population": ["male", "male"], "sex": ["M", "F"]}, "column sex has F"),
    ],
)
def test_a_book_whose_people_cannot_be_placed_is_refused(ahead, columns, message):
    with pytest.raises(bm.DataError, match=message):
        ahead.value({"age": [65, 70], "amount": [1, 2], **columns}, 0.03)


def test_one_member_can_be_stressed_alone(ahead):
    ratios = ahead.stressed({"female": 0.8}).rates.draws / ahead.rates.draws
    np.testing.assert_allclose(ratios.mean(("age", "year", "draw")), [1, 0.8])
    with pytest.raises(KeyError, match="Did you mean 'female'"):
        ahead.stressed({"femal": 0.8})


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".nc"])
def test_an_export_has_every_member(classical, suffix, tmp_path):
    forecast = classical.forecast(2, seed=1)
    path = tmp_path / f"forecast{suffix}"
    bm.export(forecast, path)
    rows = {
        ".csv": lambda: pd.read_csv(path).query("table == 'rates'"),
        ".xlsx": lambda: pd.read_excel(path, "rates", engine="openpyxl"),
        ".nc": lambda: xr.load_dataset(path, group="rates").to_dataframe().reset_index(),
    }[suffix]()
    assert rows["population"].unique().tolist() == ["male", "female"]
    women = rows.query("population == 'female'")["estimate"]
    np.testing.assert_allclose(women, forecast["female"].rates.to_frame()["estimate"])


@pytest.mark.slow
def test_members_keep_their_own_ages_and_share_the_future_years(ragged):
    future = ragged.forecast(3, seed=1)
    assert future[WOMEN].rates.draws["age"].values.tolist() == [60, 65, 70, 75, 80, 85]
    assert future[WOMEN].years.tolist() == future[MEN].years.tolist() == [2013, 2014, 2015]
    assert ragged.fitted[WOMEN].years[[0, -1]].tolist() == [2002, 2012]
    assert len(future.rates.to_frame()) == (10 + 6) * 3
    assert "'Denmark, female': The data end before 2012" in repr(ragged)
    assert (ragged.residuals.notnull() == ragged.data.observed).all()
    with pytest.raises(ValueError, match="In the population Denmark, female"):
        future.life_expectancy(50)


@pytest.mark.slow
def test_a_fuzzy_totals_cuts_and_sources_follow_from_the_members(ragged):
    future = ragged.forecast(3, seed=1)
    total = future.total()
    assert "only what all its members have: the ages 60-64 to 85-89" in total.notes[0]
    latest = [ragged.data[name].exposure.sel(age=70)[-1].item() for name in (MEN, WOMEN)]
    spreads = [future[name].rates.sel(age=70).fuzzy_draws["left"] for name in (MEN, WOMEN)]
    expected = np.average(spreads, axis=0, weights=latest)
    np.testing.assert_allclose(total.rates.sel(age=70).fuzzy_draws["left"], expected)
    # Were the members' other futures not aligned, they would vary otherwise.
    ratio = future[WOMEN].rates.sel(age=70) / future[MEN].rates.sel(age=70)
    for quantity in (ratio, total.rates.sel(age=70)):
        branch = sample_of(quantity).branches(0)
        np.testing.assert_allclose(branch.std("draw"), quantity.draws.std("draw"), rtol=0.25)


@pytest.mark.slow
def test_a_joint_fit_survives_a_file(ragged, tmp_path):
    ragged.save(tmp_path / "fit.nc")
    loaded = bm.load(tmp_path / "fit.nc")
    assert (type(loaded), loaded.model, repr(loaded)) == (type(ragged), ragged.model, repr(ragged))
    assert (loaded.data, loaded.data.by) == (ragged.data, ("area", "sex"))
    one, other = (fit.forecast(2, seed=1, long_run=0.01).rates for fit in (ragged, loaded))
    assert one.to_frame().equals(other.to_frame())
    cells = loaded.idata["log_likelihood"]["cell_population"]
    assert (cells == "Denmark, female").sum() == 6 * 8


@pytest.mark.slow
def test_the_report_has_every_member_as_text_and_a_recipe_that_repeats_it(classical, tmp_path):
    data = bm.Populations(dict(zip(["<b>$men", "_women/$"], classical.data.values(), strict=True)))
    fit = classical.model.fit(data)
    forecast = fit.forecast(4, seed=2).stressed({"<b>$men": 0.9}, ages=(60, 99))
    fit.report(tmp_path / "report.html", forecast=forecast)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<b>" not in page
    for estimate in forecast.life_expectancy(0, year=2016).interval()["estimate"].values:
        assert f"{estimate:.2f}" in page
    namespace = {"data": data}
    exec(html.unescape(re.search(r'id="recipe">(.*?)</pre>', page, re.DOTALL)[1]), namespace)
    assert namespace["forecast"].rates.draws.equals(forecast.rates.draws)


@pytest.mark.slow
def test_the_pictures_show_each_member(ragged):
    medians = ragged.relative_rates.sel(year=2010).interval()["estimate"]
    lines = ragged.plot_departures(year=2010).lines
    np.testing.assert_allclose(lines[0].get_ydata(), medians[0])
    panel = ragged.plot_parameters(names="own_level").axes[0]
    assert [text.get_text() for text in panel.get_legend().texts] == ragged.data.labels
    assert list(ragged.fitted.select(WOMEN)) == [WOMEN]
    assert ragged.plot_residuals(population=WOMEN).get_title().endswith("female")
