from itertools import product

import numpy as np
import pytest
import xarray as xr

import bayesmort as bm


@pytest.fixture(scope="module")
def grades():
    values = np.random.default_rng(0).beta(1, 2, (9, 7))
    values[0, 0] = np.nan
    return xr.DataArray(values, {"age": range(0, 90, 10), "year": range(2001, 2008)})


@pytest.fixture(scope="module")
def table(data):
    model = bm.model("classical-fuzzy-random-lc", replicates=50)
    return bm.backtest(model, data, 2016, by_age=True, workers=1, cache=False, progress=False)


def by_enumeration(differences):
    """W, and the share of all the ways to sign the ranks that give one as small."""
    ranks = np.argsort(np.argsort(abs(differences))) + 1
    sums = np.array(list(product((0, 1), repeat=len(ranks)))) @ ranks
    statistic = min(ranks[differences > 0].sum(), ranks[differences < 0].sum())
    return statistic, np.mean(np.minimum(sums, ranks.sum() - sums) <= statistic)


@pytest.mark.parametrize(("by", "median"), [("year", 0.5), ("age", 0.3)])
def test_each_test_is_the_exact_signed_rank_test(grades, by, median):
    tests = bm.membership_tests(grades, by, median=median)
    assert tests.index.tolist() == grades[by].values.tolist()
    for label, row in tests.iterrows():
        sample = grades.sel({by: label}).to_series().dropna().to_numpy()
        expected = [len(sample), np.median(sample), sample.mean(), *by_enumeration(sample - median)]
        np.testing.assert_allclose(row, expected)


def test_one_age_is_tested_over_its_years_and_keeps_its_warning(grades):
    tests = bm.membership_tests(grades.sel(age=40).assign_attrs(warning="Unconverged."), "age")
    assert tests.pop("warning").tolist() == ["Unconverged."]
    assert tests.equals(bm.membership_tests(grades, "age").loc[[40]])


def test_a_backtest_has_a_test_for_each_model_population_origin_and_year(table):
    tests = bm.membership_tests(table)
    assert tests.index.names == ["model", "population", "origin", "year"]
    cells = table.query("quantity == 'rates'").set_index(["age", "year"])["membership"]
    np.testing.assert_allclose(tests, bm.membership_tests(cells.to_xarray()))


def test_mistakes_are_named(grades, table):
    with pytest.raises(ValueError, match="by_age=True"):
        bm.membership_tests(table.drop(columns="age"))
    with pytest.raises(ValueError, match="age='all'"):
        bm.membership_tests(table, quantity="life_expectancy")
    with pytest.raises(ValueError, match="from 0 to 1"):
        bm.membership_tests(grades + 1)
    with pytest.raises(ValueError, match="have no age"):
        bm.membership_tests(grades.mean("age"))
