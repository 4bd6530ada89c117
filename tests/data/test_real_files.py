"""Files as their publishers give them. The expected numbers are read off the files."""

import numpy as np
import pytest
from mocking import mock_fit

import bayesmort as bm


@pytest.fixture
def formats(real_data):
    return real_data / "formats"


@pytest.mark.parametrize(
    ("sheet", "sex", "total"), [("Table 4", "male", 265_300), ("Table 5", "female", 265_541)]
)
def test_the_ons_workbook(formats, sheet, sex, total):
    data = bm.read_table(formats / "finalreftables2019.xlsx", sheet=sheet)
    assert (data.sex, data.age_groups.labels[-1], data.years[0]) == (sex, "105+", 1963)
    assert data.deaths.sel(year=2019).sum() == total


@pytest.mark.parametrize("number", [1, 2, 3, 6, 7, 8, 9, 10, 11, 12])
def test_its_tables_that_are_not_ages_by_years_are_refused(formats, number):
    with pytest.raises(bm.DataError, match=f"sheet 'Table {number}'"):
        bm.read_table(formats / "finalreftables2019.xlsx", sheet=f"Table {number}", sex="male")


@pytest.mark.filterwarnings("ignore::bayesmort.ConvergenceWarning")
def test_the_cdc_export_fits(formats):
    data = bm.read_table(formats / "us_annual_deaths.txt", sex="female")
    assert (data.deaths[0, 0], data.exposure[0, 0], data.years[0]) == (10_447, 1_942_904, 2015)
    assert "Left out, as they have only deaths: ages 85 to 100+." in data.notes
    fits = bm.model("classical-lc").fit(data), mock_fit(bm.model("fuzzy-random-lc"), data, 20)
    for fit in fits:
        ahead = fit.forecast(1, seed=0).life_expectancy(0).interval()["estimate"].item()
        assert ahead == pytest.approx(bm.life_table(data)["e"][0, -1], abs=1)


@pytest.mark.parametrize("name", ["Deaths", "Exposures"])
@pytest.mark.parametrize("grouping", ["1x1", "5x1", "5x5"])
def test_either_file_of_an_hmd_pair(formats, name, grouping):
    data = bm.read_table(formats / "AUS" / f"{name}_{grouping}.txt")
    assert data.title == "Australia, total"
    sums = data.deaths.sum().item(), data.exposure.sum().item()
    assert sums == pytest.approx((9_576_972, 1_235_749_734), rel=1e-6)


def test_hmd_rates_are_its_deaths_over_its_exposures(formats):
    rates, counts = (
        bm.read_hmd(formats / "AUS" / name, sex="male").select(ages=(0, 90))
        for name in ("Mx_1x1.txt", "Deaths_1x1.txt")
    )
    np.testing.assert_allclose(rates.rates, counts.rates, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("holds", ["rates", "probabilities"])
@pytest.mark.parametrize("name", ["fltper_1x1", "mltper_1x1", "mltper_5x1"])
def test_hmd_life_tables_give_their_own_life_expectancy(formats, name, holds):
    path = formats / "AUS" / f"{name}.txt"
    data = bm.read_table(path, holds=holds)
    assert data.sex == {"f": "female", "m": "male"}[name[0]]
    rows = [line.split() for line in path.read_text().splitlines()[3:]]
    stated = [float(row[-1]) for row in rows if row[1] == "0"]
    np.testing.assert_allclose(bm.life_table(data)["e"][0], stated, atol=0.1)


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("AUS/Deaths_lexis.txt", "Lexis triangles"),
        ("AUS/cMx_1x1.txt", "cohort file"),
        ("POL.Population.txt", "has the population but no column 'deaths'.*--exposure"),
        ("PRT.Exposures_1x1.txt", "needs its deaths"),
    ],
)
def test_files_that_are_refused(formats, name, reason):
    for read in (bm.read_table, bm.read_hmd):
        with pytest.raises(bm.DataError, match=reason):
            read(formats / name)


@pytest.mark.parametrize(
    ("country", "name", "population"),
    [("POL", "POL.Population.txt", "january"), ("PRT", "PRT.Exposures_1x1.txt", None)],
)
def test_exposures_from_another_release(real_data, formats, country, name, population):
    folder = real_data / "hmd" / country
    data = bm.read_table(folder, exposure=formats / name, population=population)
    assert "Left out, as they have only deaths: years" in repr(data)
    ours, theirs = (d.exposure.sel(year=slice(1960, 2010)) for d in (data, bm.read_hmd(folder)))
    np.testing.assert_allclose(ours.sum("age"), theirs.sum("age"), rtol=0.005)


def test_no_real_rates_look_too_high(real_data):
    war = bm.read_hmd(real_data / "hmd" / "FRATNP", sex="male").select((15, 45), (1914, 1918))
    table = war.rates.to_pandas()
    assert bm.MortalityData.from_frame(table, holds="rates").rates.equals(war.rates)


@pytest.mark.parametrize(
    ("file", "options", "age", "year", "rate"),
    [
        ("PerLifeTables_M_Hist_TR2020.csv", {}, 1, 1900, 0.038140 / (1 - 0.038140 / 2)),
        ("mxM.txt", {"where": {"name": "World"}}, 5, 1955, 0.005634984),
        ("nationallifetables3yearenglandandwales.xls", {"sex": "female"}, 99, 2017, 0.375883),
        (
            "MAN05221_20230712-131721.csv.zip",
            {"sex": "female", "exposure": "MAN02008_20230712-132130.csv.zip"},
            0,
            1998,
            7 / 2051,
        ),
    ],
    ids=["SSA", "UN", "ONS", "Iceland"],
)
@pytest.mark.filterwarnings("error::bayesmort.DataWarning")
def test_publishers_own_downloads(real_data, monkeypatch, file, options, age, year, rate):
    monkeypatch.chdir(real_data / "layouts" / "real")
    assert bm.read_table(file, **options).rates.sel(age=age, year=year) == pytest.approx(rate)
