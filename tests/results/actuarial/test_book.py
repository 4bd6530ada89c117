import numpy as np
import pandas as pd
import pytest
from surfaces import cut, forecast_of

import bayesmort as bm

CURVE = {1: 0.01, 2: 0.02, 10: 0.04}
GROUPS = ["60-64", "65-69", "70+"]
FALLING = np.array([0.02, 0.05, 0.2])[:, None] * 0.97 ** np.arange(12)


@pytest.fixture(scope="module")
def forecast():
    data = bm.load_example(sex="male").select(ages=(55, 94))
    return bm.model("classical-fuzzy-random-lc", replicates=40).fit(data).forecast(45, seed=0)


def discount(time):
    """The CURVE's factors, from its forward rates."""
    if time <= 1 or time >= 10:
        return (1.01 if time <= 1 else 1.04) ** -time
    if time <= 2:
        return (1.01 / 1.02**2) ** (time - 1) / 1.01
    return (1.02**2 / 1.04**10) ** ((time - 2) / 8) / 1.02**2


@pytest.mark.parametrize("flat", [0.03, {1: 0.03, 7.5: 0.03, 90: 0.03}, [0.03] * 5])
@pytest.mark.parametrize("terms", [{}, {"timing": "immediate", "frequency": 12}, {"year": 2015}])
def test_a_flat_curve_gives_the_annuities_value(forecast, flat, terms):
    book = pd.DataFrame({"age": [80, 65, 80], "amount": [1.0, 3.0, 4.0]})
    annuities = cut(forecast.annuity([65, 80], 0.03, **terms), 0.3)
    expected = 3 * annuities[:, 0] + 5 * annuities[:, 1]
    np.testing.assert_allclose(cut(forecast.value(book, flat, **terms), 0.3), expected, rtol=1e-12)


def test_rows_have_their_own_deferral_and_term(forecast):
    book = {
        "Age": [60, 60, 70],
        "amount": [1, 2, 4],
        "deferral": [5, None, 2],
        "term": [None, 9, 3],
    }
    expected = (
        forecast.annuity(60, 0.02, deferral=5).draws
        + 2 * forecast.annuity(60, 0.02, term=9).draws
        + 4 * forecast.annuity(70, 0.02, deferral=2, term=3).draws
    )
    np.testing.assert_allclose(forecast.value(book, 0.02).draws, expected)


@pytest.mark.parametrize("age", [60, 62, 65, 69, 70, 93])
@pytest.mark.parametrize("frequency", [1, 4])
def test_any_age_on_a_curve_equals_a_sum_of_payments(age, frequency):
    """A group's force is the mean over the years left in it. The open group's is that at entry."""
    to_65, to_70 = max(65 - age, 0), max(70 - age, 0)
    forces = [FALLING[0, :to_65].mean()] * to_65 if to_65 else []
    forces += [FALLING[1, to_65:to_70].mean()] * (to_70 - to_65) if to_70 else []
    forces += [FALLING[2, to_70]] * 300
    alive = np.exp(-np.r_[0, np.repeat(forces, frequency).cumsum() / frequency])
    expected = sum(p * discount(step / frequency) for step, p in enumerate(alive)) / frequency

    forecast = forecast_of(FALLING[..., None], GROUPS, 12).with_rules(interpolation="exponential")
    value = forecast.value({"age": age, "amount": 1}, CURVE, frequency=frequency)
    assert value.draws.item() == pytest.approx(expected, rel=1e-10)


def test_an_insurance_on_a_curve_equals_a_sum_of_benefits():
    expected = sum(np.exp(-0.1 * t) * -np.expm1(-0.1) * discount(t + 1) for t in range(400))
    value = forecast_of(0.1, ["70+"], 1).insurance(70, CURVE)
    assert value.draws.item() == pytest.approx(expected)


def test_a_fractional_age_lies_between_its_neighbours(forecast):
    values = forecast.annuity([70, 71], 0.03).draws.values
    value = forecast.value({"age": [70.25], "amount": [4]}, 0.03)
    np.testing.assert_allclose(value.draws, 3 * values[0] + values[1])


def test_ages_past_the_data_are_valued_on_the_closing(forecast):
    closed = forecast.with_rules(closing="gompertz")
    value = closed.value({"age": [101], "amount": [1]}, 0.03)
    np.testing.assert_allclose(value.draws, closed.annuity(101, 0.03).draws)
    at_94, at_101 = (forecast.value({"age": age, "amount": 1}, 0.03).draws for age in (94, 101))
    assert ((at_101 > 1) & (at_101 < at_94)).all()


def test_the_forms_of_a_curve_agree(forecast):
    forms = [
        {2: 0.02, 1: 0.01},
        [0.01, 0.02],
        pd.Series({1: 0.01, 2: 0.02}),
        pd.DataFrame({"term": [1, 2], "rate": [0.01, 0.02]}),
    ]
    values = {forecast.annuity(65, form).draws[0].item() for form in forms}
    assert len(values) == 1
    assert values != {forecast.annuity(65, 0.02).draws[0].item()}


def test_unused_columns_are_listed_and_sources_work(forecast):
    value = forecast.value({"age": [65], "amount": [1], "count": [9], "sex": ["M"]}, 0.03)
    assert value.notes == ("Columns of the book that are not used: count.",)
    expected = forecast.annuity(65, 0.03).sources()
    np.testing.assert_allclose(value.sources()["path"], expected["path"])


@pytest.mark.parametrize(
    ("book", "message"),
    [
        ({"age": [65], "pension": [1]}, "needs a column amount. It has age, pension"),
        ({"age": [65], "Age": [66], "amount": [1]}, "more than one column called age"),
        ({"age": [], "amount": []}, "no rows"),
        ({"age": [65, 40], "amount": [1, 1]}, "from 55 to 150, but it has 40 in row 1"),
        ({"age": [65, None], "amount": [1, 1]}, "nan in row 1"),
        ({"age": [65], "amount": ["1,200"]}, "1,200 in row 0"),
        ({"age": [65], "amount": [-1]}, "at least 0"),
        ({"age": [65], "amount": [True]}, "True in row 0"),
        ({"age": [65], "amount": [1], "term": [0]}, "term of the book must be a number of at"),
        ({"age": [65], "amount": [1], "deferral": [1.5]}, "whole number of years"),
        ({"age": [65, 70], "amount": [1, 1], "sex": ["M", "F"]}, "column sex has F"),
    ],
)
def test_a_bad_book_is_refused(forecast, book, message):
    with pytest.raises(bm.DataError, match=message):
        forecast.value(book, 0.03)


@pytest.mark.parametrize(
    ("interest", "message"),
    [
        (3, "like 0.03 for 3%"),
        ({1: 2.5}, "spot rate of term 1 must lie"),
        ({1: np.nan}, "spot rate of term 1 must lie"),
        (pd.Series([0.01, 0.02]), "as its index"),
        ({2030: 0.01}, "years from now"),
        (pd.Series([0.01, 0.02], [1, 1]), "more than one rate"),
        (pd.DataFrame({"years": [1], "rate": [0.01]}), "columns term and rate"),
        ([], "empty"),
    ],
)
def test_a_bad_curve_is_refused(forecast, interest, message):
    with pytest.raises(ValueError, match=message):
        forecast.value({"age": 65, "amount": 1}, interest)


def test_a_short_forecast_says_what_horizon_the_youngest_need():
    with pytest.raises(ValueError, match=r"aged 62 in 2000 .* horizon of 9, not 5"):
        forecast_of(0.1, GROUPS, 5).value({"age": [75, 62], "amount": [1, 1]}, 0.03)
