import pytest

import bayesmort as bm

NORMAL = bm.Prior("Normal", mu=-0.4, sigma=0.2)


def test_the_table_lists_defaults_and_overrides():
    table = bm.FuzzyRandomLeeCarter(priors={"drift": NORMAL}).prior_table()
    assert {"a", "b", "a_left", "a_right", "b_left", "b_right", "volatility"} < set(table.index)
    assert table.loc["drift", "prior"] == "Normal(mu=-0.4, sigma=0.2)"


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"drfit": NORMAL}, "Did you mean 'drift'"),
        ({"a_left": NORMAL}, "Unknown prior 'a_left'"),
        ({"drift": bm.Prior("Nromal")}, "Did you mean 'Normal'"),
        ({"drift": bm.Prior("Normal", sd=1)}, "drift.*is not valid"),
        ({"drift": bm.Prior("Normal", sigma=-1)}, "drift.*is not valid"),
        ({"volatility": NORMAL}, "allows values outside 0 to inf"),
        ({"b": bm.Prior("Laplace", mu=0, b=1)}, "must be Normal"),
        ({"drift": 0.3}, "must be like Prior"),
    ],
)
def test_bad_priors_are_named(priors, message):
    with pytest.raises(ValueError, match=message):
        bm.LeeCarter(priors=priors)


def test_a_prior_by_age_needs_a_value_for_each_age(data):
    model = bm.LeeCarter(priors={"sigma": bm.Prior("HalfNormal", sigma=[1, 2])})
    with pytest.raises(ValueError, match="2 values of sigma, and needs one number or 11"):
        model.build(data)


def test_prior_predictive_cells_have_their_age_and_year_and_nothing_is_logged(data, caplog):
    with caplog.at_level("INFO", "pymc"):
        idata = bm.LeeCarter(exclude_years=[1971]).prior_predictive(data, draws=2, seed=0)
    assert not caplog.records
    assert idata.prior_predictive["deaths"]["cell_year"][:2].values.tolist() == [1970, 1972]
    deaths = idata.observed_data["deaths"]
    assert (deaths == data.deaths.sel(age=deaths["cell_age"], year=deaths["cell_year"])).all()
