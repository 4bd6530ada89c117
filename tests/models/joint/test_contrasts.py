import numpy as np
import pytest
import xarray as xr
from joint_simulation import as_populations
from simulation import LOG_RATES

from bayesmort.models.joint.contrasts import Contrasts, contrast_arrays

AREAS, SEXES = "abc", ("male", "female")
PAIRS = [(area, sex) for area in AREAS for sex in SEXES]


def contrasts_of(names, reference=None):
    log_rates = np.broadcast_to(LOG_RATES[:, None], (len(names), len(LOG_RATES), 5))
    sizes = 1e5 * np.arange(1, len(names) + 1)
    by = ("area", "sex") if isinstance(names[0], tuple) else None
    data = as_populations(log_rates, sizes, np.random.default_rng(0), names, by=by)
    deaths = data.deaths.sum(("age", "year")).values
    return Contrasts(xr.Dataset(contrast_arrays(data, reference))), deaths / deaths.sum()


def variance_of_gaps(loading):
    return ((loading[:, None] - loading) ** 2).sum(axis=-1)


def test_members_depart_independently_but_for_their_weighted_mean():
    contrasts, shares = contrasts_of(list("abcde"))
    centring = np.eye(5) - shares
    np.testing.assert_allclose(contrasts.loading @ contrasts.loading.T, centring @ centring.T)


def test_a_reference_has_no_departure_and_the_others_are_independent():
    loading = contrasts_of(list("abcd"), reference="c")[0].loading
    np.testing.assert_allclose(loading @ loading.T, np.diag([1, 1, 0, 1]))


def test_two_keys_give_effects_that_the_members_of_a_key_share():
    contrasts, _ = contrasts_of(PAIRS)
    assert contrasts.groupings.tolist() == ["by sex", "by area", "own"]
    groupings = contrasts.basis["grouping_index"].values
    for grouping, part in {0: 1, 1: 0}.items():
        differ = np.array([[one[part] != other[part] for other in PAIRS] for one in PAIRS])
        gaps = variance_of_gaps(contrasts.loading[:, groupings == grouping])
        np.testing.assert_allclose(gaps, 2 * differ, atol=1e-12)


@pytest.mark.parametrize(
    "names", [PAIRS[:-1], [("north", "a"), ("north", "b"), ("south", "c"), ("south", "d")]]
)
def test_absent_pairs_and_nested_keys_leave_every_member_free(names):
    contrasts, _ = contrasts_of(names, reference=", ".join(names[1]))
    assert not contrasts.loading[1].any()
    np.testing.assert_allclose(
        contrasts.reader @ contrasts.loading, np.eye(len(names) - 1), atol=1e-7
    )
