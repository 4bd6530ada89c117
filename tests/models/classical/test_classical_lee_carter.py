import numpy as np
import pytest
from simulation import as_data, lee_carter_data

import bayesmort as bm
from bayesmort.maths.fuzzy.triangular import Triangular
from bayesmort.models.classical.fuzzy_random import most_credible_alpha, narrowest_spreads


@pytest.mark.parametrize("method", ["svd", "sums"])
@pytest.mark.parametrize("gaps", [False, True])
def test_an_exact_surface_is_recovered(method, gaps):
    _, truth = lee_carter_data()
    deaths = 1e6 * np.exp(truth["a"][:, None] + np.outer(truth["b"], truth["k"]))
    if gaps:
        deaths[2, :9] = deaths[7, 30] = np.nan
    fit = bm.model("classical-lc", method=method).fit(as_data(deaths, 1e6))
    assert (fit.idata, fit.diagnostics) == (None, None)
    for name in "abk":
        np.testing.assert_allclose(fit.parameters[name], truth[name], atol=1e-6)
    assert fit.parameters["drift"] == pytest.approx(np.diff(truth["k"]).mean())


def test_the_bootstrap_has_the_random_walks_variance(data):
    fit = bm.model("classical-lc", replicates=100_000).fit(data)
    spread = np.log(fit.forecast(9, seed=0).rates.draws.isel(age=0, year=-1)).std()
    expected = 3 * fit.parameters["b"][0] * fit.parameters["k"].diff("year").std()
    np.testing.assert_allclose(spread, expected, rtol=0.01)


def test_cells_without_deaths_are_noted():
    assert "half a death" in repr(bm.model("classical-lc").fit(lee_carter_data(exposure=2000)[0]))


def test_sparse_old_ages_are_noted():
    assert "few from age 90" in repr(bm.model("classical-lc").fit(lee_carter_data(exposure=30)[0]))


def test_the_programme_finds_a_band_that_was_planted():
    k = np.repeat(np.linspace(-3, 3, 13), 2)
    band = Triangular(0, 0.1, 0.3) + Triangular(0, 0.04, 0.01) * k
    edges = np.where(np.arange(26) % 2, band.right, -band.left)
    np.testing.assert_allclose(narrowest_spreads(edges, k, 0.5), [0.1, 0.3, 0.04, 0.01], atol=1e-9)
    assert narrowest_spreads(edges, k, 0.02)[2] == pytest.approx(0.02)


def test_alpha_maximises_the_credibility():
    residual = np.array([-1, 0.9, 2, 1.6, -0.7])
    band = Triangular(0, np.ones(5), np.full(5, 2))
    alphas = np.linspace(0, 0.9, 901)
    widened = [Triangular(0, band.left / (1 - a), band.right / (1 - a)) for a in alphas]
    credibility = [(w.membership(residual) / (w.left + w.right)).sum() for w in widened]
    assert most_credible_alpha(band, residual) == pytest.approx(
        alphas[np.argmax(credibility)], abs=1e-3
    )


def test_every_observation_has_at_least_the_membership_alpha(data):
    fit = bm.model("classical-fuzzy-random-lc", alpha=0.3, replicates=2).fit(data)
    least = fit.fitted.rates.membership(data.rates).min("year")
    np.testing.assert_allclose(least, 0.3, atol=1e-3)


def zigzag_data(shares):
    """Lee-Carter with the residuals ±0.1 × `shares`, which are by age, and ±0.1 in four years.

    Those sum to 0 over each four years and have no trend, so they leave a and b as they were.
    """
    _, truth = lee_carter_data()
    years = np.arange(1970, 2018)
    sizes = np.where(years < 1974, 1, np.asarray(shares)[:, None])
    residuals = 0.1 * sizes * np.tile([1, -1, -1, 1], 12)
    residuals[1::2] *= -1
    centres = truth["a"][:, None] + np.outer(truth["b"], np.linspace(6, -6, len(years)))
    return as_data(1e7 * np.exp(centres + residuals), 1e7, years)


def credibility_by_age(data, alpha):
    """Σ grade / width over the years, as section 3.2 of the paper defines it."""
    p = bm.model("classical-fuzzy-random-lc", alpha=alpha).fit(data).parameters
    rising, falling = p["k"].clip(min=0), -p["k"].clip(max=0)
    left = p["a_left"] + rising * p["b_left"] + falling * p["b_right"]
    right = p["a_right"] + rising * p["b_right"] + falling * p["b_left"]
    residuals = np.log(data.rates) - p["a"] - p["b"] * p["k"]
    grades = 1 - np.maximum(-residuals / left, residuals / right)
    return (grades / (left + right)).sum("year").values


def test_alpha_is_the_most_credible_for_all_cells_or_for_each_age():
    data = zigzag_data(np.linspace(0.3, 1, 11))
    # The credibility is a parabola in alpha, so three values give its peak.
    trials = [0.0, 0.3, 0.6]
    square, slope, _ = np.polyfit(trials, [credibility_by_age(data, trial) for trial in trials], 2)
    pooled = bm.model("classical-fuzzy-random-lc").fit(data).parameters["alpha"]
    by_age = bm.model("classical-fuzzy-random-lc", alpha_by_age=True).fit(data).parameters["alpha"]
    np.testing.assert_allclose(pooled, -slope.sum() / (2 * square.sum()))
    np.testing.assert_allclose(by_age, np.maximum(-slope / (2 * square), 0), atol=1e-9)
    assert by_age.min() < pooled[0] < by_age.max()


@pytest.mark.parametrize("alpha_by_age", [False, True])
def test_a_planted_band_is_recovered_and_widened_by_its_alpha(alpha_by_age):
    """Every residual is on the band's edge, with the grade 0, so the most credible α′ is ½."""
    data = zigzag_data(np.ones(11)).select(ages=(0, 89))  # ten ages, whose residuals cancel
    model = bm.model("classical-fuzzy-random-lc", alpha_by_age=alpha_by_age)
    parameters = model.fit(data).parameters
    for name, truth in {"alpha": 0.5, "a_left": 0.2, "a_right": 0.2, "b_left": 0}.items():
        np.testing.assert_allclose(parameters[name], truth, atol=1e-6)


def test_a_fuzzy_b_that_alpha_takes_across_zero_is_noted():
    men = bm.load_example(sex="male").abridge()
    assert not bm.model("classical-fuzzy-random-lc", alpha=0).fit(men).notes
    fit = bm.model("classical-fuzzy-random-lc", alpha=0.9).fit(men)
    p = fit.parameters
    crossing = men.ages[(p["b"] - p["b_left"]) * (p["b"] + p["b_right"]) < 0]
    assert f"both signs: {crossing[0]}" in fit.notes[0]


def test_a_given_alpha_is_not_also_estimated():
    with pytest.raises(ValueError, match="alpha or alpha_by_age, not both"):
        bm.model("classical-fuzzy-random-lc", alpha=0.2, alpha_by_age=True)
