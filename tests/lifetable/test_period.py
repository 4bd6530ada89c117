import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.integrate import quad
from scipy.special import expit

import bayesmort as bm
from bayesmort.data.axes import AgeGroups
from bayesmort.lifetable.period import death_probabilities, life_expectancies

GROUPS = AgeGroups((0, 1, 5, 10, 30, 31, 60, 85, 100), np.inf)
any_rates = arrays(float, 9, elements=st.floats(1e-6, 3))
sexes = st.sampled_from(["male", "female", None])


def table_of(rates, ages):
    exposure = np.full((len(ages), 1), 1e9)
    data = bm.MortalityData.from_arrays(rates[:, None] * exposure, exposure, ages, [2000])
    return bm.life_table(data).isel(year=0)


@given(any_rates, sexes)
def test_q_is_a_probability_at_any_rate(rates, sex):
    q = death_probabilities(rates, GROUPS, sex)
    assert ((q > 0) & (q <= 1)).all()
    assert q[-1] == 1


@given(any_rates, st.integers(0, 8), st.floats(1.01, 3), sexes)
def test_life_expectancy_falls_in_every_rate(rates, age, factor, sex):
    higher = np.where(np.arange(9) == age, rates * factor, rates)
    before, after = (life_expectancies(r, GROUPS, sex) for r in (rates, higher))
    assert (after <= before * (1 + 1e-9)).all()


@given(any_rates)
def test_the_columns_agree_with_one_another(rates):
    table = table_of(rates, GROUPS.labels)
    assert table["d"].sum() == pytest.approx(100_000)
    np.testing.assert_allclose(table["T"], table["L"][::-1].cumsum()[::-1], rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(table["d"], table["m"] * table["L"], rtol=1e-9, atol=1e-9)


@given(st.floats(0.001, 1))
def test_a_constant_rate_gives_its_reciprocal(rate):
    np.testing.assert_allclose(life_expectancies(np.full(9, rate), GROUPS, "male"), 1 / rate)


def test_data_that_stop_early_are_closed_by_kannistos_law():
    def survival(age):
        return (expit(10.5 - 0.1 * age) / expit(10.5 - 0.1 * 55)) ** 10

    ages = np.arange(55, 85)
    table = table_of(expit(0.1 * (ages + 0.5) - 10.5), ages)
    assert table["e"][0] == pytest.approx(quad(survival, 55, 200)[0], abs=0.01)


def test_a_very_early_end_warns():
    with pytest.warns(UserWarning, match="end at age 59"):
        bm.life_table(bm.load_example().select(ages=(0, 59)))


def test_a_missing_rate_is_not_made_up():
    rates = np.where(np.arange(9) == 3, np.nan, 0.05)
    assert table_of(rates, GROUPS.labels)["e"].isnull().values.tolist() == [True] * 4 + [False] * 5


@pytest.mark.parametrize("sex", ["male", "female"])
def test_australia_agrees_with_hmds_own_tables(real_data, sex):
    folder = real_data / "formats" / "AUS"
    ours = bm.life_table(bm.read_hmd(folder, sex=sex).select(years=(1970, 2016)))["e"].sel(age=0)
    theirs = pd.read_csv(next(folder.glob(f"*{sex[0]}ltper_1x1.txt")), sep=r"\s+", skiprows=2)
    at_birth = theirs[theirs["Age"] == "0"].set_index("Year")["ex"]
    np.testing.assert_allclose(ours, at_birth.loc[1970:2016], atol=0.05)
