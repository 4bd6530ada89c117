import numpy as np
import pytest
from joint_simulation import ragged_danish

import bayesmort as bm


def first_singular_pair(log_rates):
    level = log_rates.mean(axis=1)
    left, sizes, right = np.linalg.svd(log_rates - level[:, None])
    return level, left[:, 0], sizes[0] * right[0]


@pytest.fixture(scope="module")
def both():
    return bm.load_example(by="sex").select(ages=(30, 99)).abridge()


def test_it_is_two_singular_value_decompositions_and_a_regression(both):
    fit = bm.model("classical-li-lee", replicates=20_000).fit(both)
    pooled = (both.deaths.sum("population") / both.exposure.sum("population")).values
    a, b, k = first_singular_pair(np.log(pooled))
    b, k = b / b.sum(), k * b.sum()
    for name, expected in {"a": a, "b": b, "k": k}.items():
        np.testing.assert_allclose(fit.parameters[name], expected, atol=1e-10)

    ahead = fit.forecast(15, seed=1)
    for sex, data in both.items():
        level, own_b, own_k = first_singular_pair(np.log(data.rates.values) - np.outer(b, k))
        fitted = level[:, None] + np.outer(b, k) + np.outer(own_b, own_k)
        np.testing.assert_allclose(np.log(fit.fitted[sex].rates.draws[..., 0]), fitted, atol=1e-10)

        slope, intercept = np.polyfit(own_k[:-1], own_k[1:], 1)
        assert fit.parameters["own_persistence"].sel(population=sex) == pytest.approx(slope)
        errors = own_k[1:] - intercept - slope * own_k[:-1]
        index, variance = own_k[-1], 0
        for _ in range(15):
            index = intercept + slope * index
            variance = slope**2 * variance + errors.var(ddof=2)
        mean = level + b * (k[-1] + 15 * np.diff(k).mean()) + own_b * index
        sd = np.sqrt(b**2 * 15 * np.diff(k).var() + own_b**2 * variance)
        last = np.log(ahead[sex].rates.draws[:, -1])
        assert (abs(last.mean("draw") - mean) < 4 * sd / np.sqrt(20_000)).all()
        np.testing.assert_allclose(last.std("draw"), sd, rtol=0.03)


def test_a_reference_is_plain_lee_carter_and_the_others_may_have_fewer_cells():
    data = ragged_danish()
    fit = bm.model("classical-li-lee", reference=("Denmark", "male")).fit(data)
    alone = bm.model("classical-lc").fit(data["Denmark", "male"])
    np.testing.assert_allclose(fit.fitted["Denmark", "male"].rates.draws, alone.fitted.rates.draws)
    assert abs(fit.residuals.sel(population="Denmark, female")).max() < 4
    assert np.isfinite(fit.forecast(3, seed=1)["Denmark", "female"].rates.draws).all()


def test_a_member_without_deaths_is_refused(both):
    men = both["male"]
    nobody = bm.MortalityData.from_arrays(0 * men.deaths, men.exposure / 1e5, men.age_groups.labels)
    with pytest.raises(bm.DataError, match="The population few has no deaths"):
        bm.model("classical-li-lee").fit(bm.Populations({"men": men, "few": nobody}))


def test_an_index_that_would_not_return_is_held_with_a_note(both):
    men = both["male"]
    growth = np.exp(0.002 * 1.15 ** np.arange(len(men.years)))
    runaway = bm.MortalityData.from_arrays(men.deaths * growth, men.exposure, men.age_groups.labels)
    data = bm.Populations({"men": men, "runaway": runaway})
    fit = bm.model("classical-li-lee", reference="men").fit(data)
    assert fit.parameters["own_persistence"].sel(population="runaway") == 0.98
    assert "'runaway': own_k hardly returns" in repr(fit)
