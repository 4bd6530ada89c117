"""`Forecast.apply` and `Quantity.probability`."""

import numpy as np
import pytest
import xarray as xr
from scipy import integrate, stats
from surfaces import cut, forecast_of

import bayesmort as bm
from bayesmort.results.quantity import FuzzySample

RATES = np.random.default_rng(0).uniform(0.01, 0.1, (2, 3, 50))
FUZZY = forecast_of(RATES, ["60-64", "65+"], 3, spreads=(0.1, 0.2), warning="Doubtful.")


def total_hazard(rates):
    return rates.sum("age")


def test_by_default_the_spreads_are_left_out_and_a_note_says_so():
    quantity = FUZZY.apply(total_hazard)
    np.testing.assert_allclose(quantity.draws, RATES.sum(axis=0))
    assert (quantity.name, quantity.is_fuzzy) == ("total hazard", False)
    row = quantity.to_frame().iloc[0]
    assert (row["notes"], row["warning"]) == (quantity.notes[0], "Doubtful.")
    assert "without their spreads" in quantity.notes[0]
    assert forecast_of(RATES, ["60-64", "65+"], 3).apply(total_hazard).notes == ()


def test_a_monotone_function_has_exact_cuts_and_a_false_claim_is_refused():
    def expectancy(rates):
        return 1 / rates.sel(age=65)

    ends = cut(FUZZY.apply(expectancy, rising=False))
    np.testing.assert_allclose(ends, cut(FUZZY.life_expectancy(65)))
    with pytest.raises(ValueError, match="does not rise in every rate"):
        FUZZY.apply(expectancy, rising=True)


def test_a_function_cannot_spoil_the_forecast():
    def doubled(rates):
        rates *= 2
        return rates.transpose("draw", "year", "age")

    np.testing.assert_array_equal(FUZZY.apply(doubled).draws, 2 * RATES)
    np.testing.assert_array_equal(FUZZY.rates.draws, RATES)


def test_a_plain_array_of_draws_will_do():
    quantity = FUZZY.apply(lambda rates: rates.values.max(axis=(0, 1)))
    assert quantity.to_frame()["estimate"].item() == np.median(RATES.max(axis=(0, 1)))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda rates: rates.mean("draw"), "keeps all 50"),
        (lambda rates: rates.values, r"ndarray of shape \(2, 3, 50\)"),
        (lambda rates: rates.rename(age="band"), "lie over band"),
    ],
)
def test_a_function_that_loses_the_layout_is_refused(function, message):
    with pytest.raises(ValueError, match=message):
        FUZZY.apply(function)


def normal_triangles(left=0.0, right=0.0):
    scores = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    centres = xr.DataArray([scores, scores + 1], {"year": [2000, 2001]}, ("year", "draw"))

    def ends(alpha, side):
        return centres + (1 - alpha) * (-left, right)[side]

    return bm.Quantity(FuzzySample(centres, ends if left else None, "x"))


def mean_over_alpha(function):
    return integrate.quad(lambda alpha: function(1 - alpha), 0, 1)[0]


def test_a_crisp_chance_is_one_number():
    chance = normal_triangles().probability(above=0.5)
    for bound in ("estimate", "lower", "upper"):
        np.testing.assert_allclose(chance[bound], stats.norm.sf([0.5, -0.5]), atol=1e-4)


@pytest.mark.parametrize(("above", "below"), [(0.5, None), (None, -1), (-1, 1.5)])
def test_a_fuzzy_chance_is_the_range_from_necessity_to_possibility(above, below):
    quantity = normal_triangles(0.4, 1.0).sel(year=2000)
    floor, ceiling = -np.inf if above is None else above, np.inf if below is None else below

    def lower(reach):
        return stats.norm.cdf(ceiling - reach) - stats.norm.cdf(floor + 0.4 * reach)

    def upper(reach):
        return stats.norm.cdf(ceiling + 0.4 * reach) - stats.norm.cdf(floor - reach)

    chance = quantity.probability(above=above, below=below).to_dataarray()
    expected = [lower(0), mean_over_alpha(lower), mean_over_alpha(upper)]
    np.testing.assert_allclose(chance, expected, atol=2e-4)
    of_support = quantity.probability(above=above, below=below, alpha=0).to_dataarray()
    np.testing.assert_allclose(of_support, [lower(0), lower(1), upper(1)], atol=2e-4)


def test_limits_are_matched_by_their_labels():
    limits = xr.DataArray([1.0, 5.0], {"year": [2001, 2002]})
    chance = normal_triangles().probability(above=limits)["estimate"]
    np.testing.assert_allclose(chance, [np.nan, 0.5])


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({}, "Give above, below or both"),
        ({"above": 2, "below": 1}, "Nothing lies between"),
        ({"above": "2"}, "must be a number"),
        ({"above": np.nan}, "must be a number"),
        ({"below": [1, 2, 3]}, "one for each cell"),
        ({"above": xr.DataArray([1.0], {"age": [0]})}, "own ages or years"),
        ({"above": 1, "alpha": 2}, "alpha must lie"),
    ],
)
def test_bad_limits_are_refused(limits, message):
    with pytest.raises(ValueError, match=message):
        normal_triangles().probability(**limits)
