"""Whether what was observed has a high enough grade in a fuzzy forecast."""

import pandas as pd
import xarray as xr

from bayesmort.evaluation.backtesting.scores import QUANTITIES
from bayesmort.evaluation.backtesting.signed_ranks import signed_rank_test
from bayesmort.evaluation.backtesting.summaries import approximations, comparable
from bayesmort.support.arguments import check_choice, check_share
from bayesmort.support.caveats import with_warning_column

_TEST_LABELS = ["model", "population", "origin"]  # each has tests of its own


def membership_tests(
    grades: pd.DataFrame | xr.DataArray,
    by: str = "year",
    *,
    quantity: str = "rates",
    median: float = 0.5,
) -> pd.DataFrame:
    """Test whether the observed values' grades in a fuzzy forecast have a given median.

    A fuzzy forecast is held to be adequate if the grades are mostly at least a half. This is
    Wilcoxon's signed-rank test of each year's grades over the ages, or of each age's over the
    years. It takes them as independent. Neighbouring cells' errors are not, so its p-values are too
    small. Many grades are often 0, which is also against the symmetry that the test assumes.

    Parameters
    ----------
    grades : xarray.DataArray or pandas.DataFrame
        What `Quantity.membership` returns, over age and year. With its default `level`, those are
        the grades in the fuzzy estimate, as in the paper. Or a table from `backtest` with
        `by_age=True`, whose grades are in the wider fuzzy-probabilistic interval.
    by : {"year", "age"}, default "year"
        Each of these has a test, whose sample is the other.
    quantity : {"rates", "life_expectancy"}, default "rates"
        Which of a backtest's quantities to test. An array holds only one.
    median : float, default 0.5
        The median grade under the null hypothesis.

    Returns
    -------
    pandas.DataFrame
        A row for each year or age, under a backtest's `model`, `population` and `origin`, or under
        an array's further dimensions.

        - `cells`: the number of known grades.
        - `median`, `mean`: those of the grades.
        - `W`: the lesser of the sums of the ranks above and below the tested median.
        - `p_value`: it is two-sided, so read it together with `median`.

        A last column, `warning`, repeats any that the grades carry.

    Raises
    ------
    ValueError
        If the grades are not by age and year, are not from 0 to 1, or are too few for any test.

    References
    ----------
    Andrés-Sánchez and Puchades (2019), *A Fuzzy-Random Extension of the Lee-Carter Mortality
    Prediction Model*, Tables 4 and 7.

    Examples
    --------
    >>> import bayesmort as bm
    >>> men = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("classical-fuzzy-random-lc").fit(men.select(years=(1974, 2002)))
    >>> grades = fit.forecast(10, seed=1).rates.membership(men.rates)
    >>> tests = bm.membership_tests(grades)
    >>> tests.columns.tolist()
    ['cells', 'median', 'mean', 'W', 'p_value']
    >>> bool(tests.loc[2012, "median"] < 0.5), bool(tests.loc[2012, "p_value"] < 0.05)
    (True, True)
    """
    check_choice("by", by, ("year", "age"))
    check_choice("quantity", quantity, QUANTITIES)
    check_share("median", median)
    if isinstance(grades, xr.DataArray):
        by_cell = _cells_of_array(grades)
        warning = grades.attrs.get("warning")
    else:
        by_cell = _cells_of_backtest(grades, quantity)
        warning = approximations(grades)
    if not by_cell.dropna().between(0, 1).all():
        raise ValueError("Grades lie from 0 to 1. Give what a quantity's membership returns.")

    further_labels = [name for name in by_cell.index.names if name not in ("age", "year")]
    samples = by_cell.dropna().groupby([*further_labels, by])
    tests = samples.agg(cells="count", median="median", mean="mean")
    if not (tests["cells"] > 1).any():
        other = "age" if by == "year" else "year"
        raise ValueError(
            f"A test by {by} needs grades in more than one {other}. A backtest scores life "
            "expectancy at every age only with age='all'."
        )
    signed_ranks = [signed_rank_test(sample - median) for _, sample in samples]
    tests = tests.join(pd.DataFrame(signed_ranks, tests.index))
    return with_warning_column(tests, warning)


def _cells_of_array(grades: xr.DataArray) -> pd.Series:
    """The grades, labelled by all the array's dimensions. A single age or year counts as one."""
    for dim in ("age", "year"):
        if dim not in grades.coords:
            raise ValueError(f"The grades must be by age and year, and have no {dim}.")
        if dim not in grades.dims:
            grades = grades.expand_dims(dim)
    return grades.to_series()


def _cells_of_backtest(table: pd.DataFrame, quantity: str) -> pd.Series:
    """The grades of one quantity, labelled by model, population, origin, year and age."""
    rows = comparable(table).query("quantity == @quantity")
    if "age" not in rows:
        raise ValueError("These tests need each cell's grade: run backtest with by_age=True.")
    # A failed job's empty rows turn a table's whole numbers into floats.
    rows = rows.astype({"year": int, "age": int})
    return rows.set_index([*_TEST_LABELS, "year", "age"])["membership"]
