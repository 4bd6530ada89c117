import operator
import pickle
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import bayesmort as bm
from bayesmort.maths.fuzzy.number import LEFT, RIGHT
from bayesmort.results.forecasts.conditioning import Resampling
from bayesmort.results.quantity import FuzzySample, sample_of

OPERATORS = [operator.add, operator.sub, operator.mul, operator.truediv]
EIGHTHS = st.integers(-40, 40).map(lambda number: number / 8)
TRIANGLES = st.tuples(EIGHTHS, EIGHTHS.map(abs), EIGHTHS.map(abs))
ALPHAS = st.sampled_from([0, 0.25, 0.5, 1])


def triangles(centre, left=1, right=2, **labels):
    """A label that is a list is a dimension. The last axis of `centre` is the draws."""
    dims = [name for name, label in labels.items() if isinstance(label, list)]
    centres = xr.DataArray(np.atleast_1d(centre).astype(float), labels, [*dims, "draw"])

    def ends(alpha, side):
        return centres + (1 - alpha) * (-left, right)[side]

    return bm.Quantity(FuzzySample(centres, ends, "x"))


def changed(quantity, **fields):
    return bm.Quantity(replace(sample_of(quantity), **fields))


def cut(quantity, alpha):
    return [sample_of(quantity).end(alpha, side).item() for side in (LEFT, RIGHT)]


def points_in_cut(triangle, alpha):
    centre, left, right = triangle
    return np.linspace(centre - (1 - alpha) * left, centre + (1 - alpha) * right, 21)


@pytest.fixture(scope="module")
def men():
    data = bm.load_example(sex="male").abridge()
    return bm.model("classical-fuzzy-random-lc").fit(data).forecast(3, seed=1)


@pytest.mark.parametrize("operation", OPERATORS)
@given(TRIANGLES, TRIANGLES, ALPHAS)
def test_a_cut_is_the_range_over_a_grid_in_both_cuts(operation, one, other, alpha):
    points, other_points = points_in_cut(one, alpha), points_in_cut(other, alpha)
    if operation is operator.truediv and other_points[0] <= 0 <= other_points[-1]:
        with pytest.raises(ValueError, match=r"divisor, x, (is|holds) 0"):
            cut(triangles(*one) / triangles(*other), alpha)
        return
    values = operation(points[:, None], other_points)
    combined = operation(triangles(*one), triangles(*other))
    assert cut(combined, alpha) == pytest.approx([values.min(), values.max()])


@pytest.mark.parametrize("operation", OPERATORS)
@pytest.mark.parametrize("number", [3, -0.5, np.float64(-2), np.int32(2)])
def test_a_number_may_stand_on_either_side(operation, number):
    points = points_in_cut((-5, 1, 2), 0)
    for order in (1, -1):
        values = operation(*[points, number][::order])
        combined = operation(*[triangles(-5), number][::order])
        assert cut(combined, 0) == pytest.approx([values.min(), values.max()])


def test_a_minus_sign_swaps_the_spreads():
    assert cut(-triangles(5), 0) == [-7, -4]


def test_a_long_sum_is_exact_and_pickles(men):
    expectancy = men.life_expectancy(65, year=2015).sel(draw=slice(20))
    total = pickle.loads(pickle.dumps(sum([expectancy] * 400)))
    xr.testing.assert_allclose(total.alpha_cut(0), 400 * expectancy.alpha_cut(0))
    np.testing.assert_allclose(
        sample_of(total).branches(0), 400 * sample_of(expectancy).branches(0)
    )
    assert total.name == "sum of life expectancy"


def test_cells_are_matched_by_label_and_a_note_names_the_rest():
    gap = triangles([[1], [2], [3]], year=[1, 2, 3]) - triangles([[40], [30], [20]], year=[4, 3, 2])
    assert gap.alpha_cut(0)["lower"].to_series().to_dict() == {2: -21, 3: -30}
    assert gap.notes == ("Years that only one side has are left out: 1, 4.",)
    with pytest.raises(ValueError, match="no year in common"):
        gap + triangles([[1]], year=[9])


def test_dimensions_broadcast_in_the_usual_order():
    by_year = triangles([[1], [2]], year=[1, 2], age=65)
    total = by_year + triangles([[10], [20]], age=[0, 5]) + triangles([[0]], population=["a"])
    assert total.draws.dims == ("population", "age", "year", "draw")
    assert total.draws.values.ravel().tolist() == [11, 12, 21, 22]
    assert cut(total.sel(population="a", age=5).sel(year=1), 0) == [18, 27]


def test_a_single_label_stays_only_if_it_is_true_of_the_result():
    terms = [triangles(1, age=age, year=2000) for age in (0, 65, 80)]
    assert sample_of(sum(terms)).single_labels == {"year": 2000}
    assert sample_of(1 - terms[0] * 2).single_labels == {"age": 0, "year": 2000}


def test_a_data_array_is_matched_by_label_and_must_stand_on_the_right():
    quantity = triangles([[5], [5]], age=[0, 5])
    weights = xr.DataArray([-1, 2], {"age": [5, 0]})
    assert (quantity * weights).alpha_cut(0)["lower"].values.tolist() == [8, -7]
    for on_the_left in (weights, weights[0]):
        with pytest.raises(TypeError, match="Put the quantity first"):
            on_the_left * quantity


@pytest.mark.parametrize(
    ("other", "reason"),
    [
        (np.ones(2), "with labels"),
        (xr.DataArray([1, 2], dims="age"), "each with its labels"),
        (xr.DataArray([1, 2], {"age": [0, 0]}), "repeated"),
        (xr.DataArray([1, np.inf], {"age": [0, 5]}), "finite"),
        (np.nan, "finite"),
        ("1", "unsupported operand"),
    ],
)
def test_what_cannot_be_matched_is_refused(other, reason):
    with pytest.raises((TypeError, ValueError), match=reason):
        triangles([[5], [5]], age=[0, 5]) - other


def test_a_quotient_is_refused_only_in_the_cells_that_have_no_bounds():
    inverse = 1 / triangles([[0.5], [2]], age=[0, 5])
    with pytest.raises(ValueError, match="holds 0 at age 0"):
        inverse.interval()
    assert "holds 0 at age 0" in inverse._repr_html_()
    assert cut(inverse.sel(age=5), 0) == [0.25, 1]


def test_more_draws_are_thinned_evenly():
    total = triangles(np.zeros(3)) + triangles(np.arange(6))
    assert sample_of(total).end(0, LEFT).values.tolist() == [-2, 0, 2]
    assert "6 are thinned evenly to 3" in total.notes[0]


def test_only_draws_that_were_resampled_alike_combine():
    def resampled(*positions):
        choice = Resampling(np.array(positions), "Condition.", None)
        return bm.Quantity(choice.applied_to(sample_of(triangles([1, 2, 3]))))

    total = 2 * resampled(0, 0, 2) + resampled(0, 0, 2)
    assert total.draws.values.tolist() == [3, 3, 9]
    assert sample_of(total).is_resampled
    for other in (triangles([1, 2, 3]), resampled(0, 1, 1)):
        with pytest.raises(ValueError, match="not aligned"):
            total - other


def test_caveats_pass_on_once_and_shapes_mix():
    one = changed(triangles(1), notes=("A.", "B."), warning="Bad.")
    other = changed(triangles(1), notes=("B.", "C."), warning="Worse.", shape="exponential")
    total = one + other + one
    assert (total.notes, total.warning, total.shape) == (("A.", "B.", "C."), "Bad. Worse.", "mixed")
    crisp = changed(one, ends=None)
    assert [(crisp * other).shape, (crisp * 2).shape] == ["exponential", "crisp"]


def test_sources_follow_the_branches_of_both():
    """The parameters have the variance 1 + 1, and the paths 1 + 4 + 1."""

    def simulated(seed, path_deviation):
        parameters = np.random.default_rng(seed).normal(size=20_000)

        def branch(number):
            path = np.random.default_rng([seed, number + 1]).normal(size=20_000)
            return xr.DataArray(parameters + path_deviation * path, dims="draw")

        return bm.Quantity(FuzzySample(branch(9), None, "x", branches=branch))

    parts = (1 + simulated(1, 5**0.5) - simulated(2, 1)).sources().iloc[0]
    assert parts["parameters"] / parts["width"] == pytest.approx(2 / 8, abs=0.02)
    with pytest.raises(ValueError, match="no future path"):
        (simulated(1, 1) - triangles(np.zeros(20_000))).sources()


def test_names_units_and_axes(men):
    rates = men.rates.sel(age=65)
    results = [rates - rates, rates + rates, rates / rates, 1000 * rates, -rates, 1 - 2 * rates]
    assert [(result.name, *sample_of(result).scale) for result in results] == [
        ("difference in death rate", "per person-year", False),
        ("sum of death rate", "per person-year", True),
        ("death rate ratio", "", False),
        ("1000 * death rate", "", True),
        ("minus death rate", "per person-year", False),
        ("1 - (2 * death rate)", "", False),
    ]


def test_a_negative_difference_is_drawn_whole(men):
    gap = men.rates.sel(age=60) - men.rates.sel(age=65)
    observed = xr.DataArray([-0.01, 0.0], {"year": [2011, 2012]})
    assert list(gap.plot(observed=observed).lines[-1].get_ydata()) == [-0.01, 0]
    assert min(bar.get_height() for bar in gap.plot_sources().patches) >= 0
