"""Tests of a period index, as in section 4.3 of Andrés-Sánchez and Puchades (2019)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesmort.data.labels import listing
from bayesmort.errors import DataError
from bayesmort.models.terms import arima
from bayesmort.results.fits.contents.base import FitContents
from bayesmort.results.fits.fit import Fit, contents_of
from bayesmort.support.arguments import check_choice, check_count

_MIN_STEPS = 10
_USUAL_LAGS = 12  # the paper's
_SIGNIFICANCE = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class IndexTests:
    """Whether a fit's index is a random walk with drift, as `index_tests` returns it.

    In a Bayesian fit each figure is the median over the draws, and each table has a further column,
    `rejected`: the share of the draws with a p-value below 0.05.

    Attributes
    ----------
    unit_root : pandas.DataFrame
        Dickey and Fuller's t `statistic` and its `p_value`. A small p-value rejects a unit root.
        The rows `level` and `steps` regress on a constant, and `level about a trend` on time too.
        An index that needs one difference has a unit root in its level, and none in its steps.
    steps : pandas.DataFrame
        By `lag`: the steps' `autocorrelation` and `partial` autocorrelation, and Ljung and Box's
        `Q` of all the lags so far, with its `p_value`. A small one rejects independent steps.
    residuals : pandas.DataFrame or None
        The same for the one-step errors of k's ARIMA process, if that has coefficients. In a
        classical fit Q loses a degree of freedom for each, so the first p-values are missing.
    notes : tuple of str
        What was left out, and how draws were used.
    warning : str or None
        Why the fit should not be trusted, if there is a reason.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> tests = bm.index_tests(bm.model("classical-lc").fit(data))
    >>> tests.unit_root.index.tolist()
    ['level', 'level about a trend', 'steps']
    >>> tests.steps.columns.tolist()
    ['autocorrelation', 'partial', 'Q', 'p_value']
    """

    unit_root: pd.DataFrame
    steps: pd.DataFrame
    residuals: pd.DataFrame | None
    notes: tuple[str, ...]
    warning: str | None
    _title: str

    def __repr__(self) -> str:
        remarks = filter(None, [*self.notes, self.warning])
        parts = ["\n  ".join([f"IndexTests: {self._title}", *remarks])]
        tables = {"Unit root": self.unit_root, "Steps": self.steps, "Residuals": self.residuals}
        for heading, table in tables.items():
            if table is not None:
                parts.append(f"{heading}\n{table.to_string(float_format='{:.3f}'.format)}")
        return "\n\n".join(parts)


def index_tests(
    fit: Fit,
    index: str = "k",
    *,
    lags: int | None = None,
    unit_root_lags: int = 0,
    draws: int = 400,
    **labels: Any,
) -> IndexTests:
    """Test whether a fit's period index has a unit root, and whether its steps are independent.

    Together they ask whether a random walk with drift will do, or the model needs another `arima`.
    The tests take the index as if it were observed. Its errors of estimation give the steps a
    negative autocorrelation at lag 1, above all in a classical fit to a small population.

    A Bayesian fit's mean path is too smooth to test, so each draw of the path is tested. The
    model's own process is the prior of those paths, and pulls them towards passing where deaths are
    few. So that is a check of the model, and not a test with a known rate of error.

    Steps next to a year without data are left out, and the others are joined end to end.

    Parameters
    ----------
    fit : Fit
        Any fit that has an index by year.
    index : str, default "k"
        The parameter to test, such as `k1` or `k2` in a model with several.
    lags : int, optional
        The last lag of the autocorrelations, which must be below half the number of steps. By
        default it is 12, or as many as that allows.
    unit_root_lags : int, default 0
        How many earlier differences augment Dickey and Fuller's regressions.
    draws : int, default 400
        The most draws of a Bayesian fit to test. They are taken evenly from all its chains.
    **labels
        One label for each further dimension of the index, like `mode=1` in an adaptive model.

    Returns
    -------
    IndexTests
        The tables `unit_root`, `steps` and, for an ARIMA process, `residuals`.

    Raises
    ------
    ValueError
        If the fit has no such index, a label is missing or unknown, or the lags are too many.
    DataError
        If there are under ten steps, or the index runs in straight lines, as in `dynamic-lc`.

    References
    ----------
    Andrés-Sánchez and Puchades (2019), *A Fuzzy-Random Extension of the Lee-Carter Mortality
    Prediction Model*, section 4.3. The tests are statsmodels's `adfuller` and `acorr_ljungbox`.

    Examples
    --------
    For Danish men, k has a unit root and its steps have none:

    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> tests = bm.index_tests(bm.model("classical-lc").fit(data))
    >>> (tests.unit_root["p_value"] < 0.05).to_dict()
    {'level': False, 'level about a trend': False, 'steps': True}
    """
    if not isinstance(fit, Fit):
        raise TypeError(f"index_tests needs a fit, not a {type(fit).__name__}.")
    check_count("unit_root_lags", unit_root_lags, least=0)
    check_count("draws", draws)
    contents = contents_of(fit)
    is_sampled = not contents.has_known_parameters
    parameters = _thinned(contents.draws, draws)
    paths = _paths_of(parameters, index, labels, contents.model_name)
    steps, notes = _known_steps(paths, contents)
    last_lag = _checked_lags(lags, unit_root_lags, len(steps))

    unit_roots = [_unit_root_tests(path_steps, unit_root_lags) for path_steps in steps.T]
    of_steps = [_autocorrelations(path_steps, last_lag) for path_steps in steps.T]
    coefficient_count = parameters.sizes.get("ar_lag", 0) + parameters.sizes.get("ma_lag", 0)
    residuals = None
    if index == "k" and coefficient_count:
        covariance = arima.covariance_of(parameters, len(steps))
        errors = arima.innovations(steps - parameters["drift"].values, covariance).errors
        # A draw's coefficients are not fitted to its path, so they use up no degree of freedom.
        fitted_count = 0 if is_sampled else coefficient_count
        of_errors = [_autocorrelations(by_year, last_lag, fitted_count) for by_year in errors.T]
        residuals = _over_draws(of_errors, is_sampled)

    if is_sampled:
        notes += (
            f"These are medians over {steps.shape[1]:,} draws, and rejected is their share with a "
            f"p-value below {_SIGNIFICANCE}. The prior pulls the draws towards passing.",
        )
    name = f"{index}[{', '.join(map(str, labels.values()))}]" if labels else index
    return IndexTests(
        unit_root=_over_draws(unit_roots, is_sampled),
        steps=_over_draws(of_steps, is_sampled),
        residuals=residuals,
        notes=notes,
        warning=contents.caveat,
        _title=f"{name} of {contents.title}, {len(steps)} steps",
    )


def _thinned(parameters: xr.Dataset, most: int) -> xr.Dataset:
    """At most so many of the draws, at even intervals."""
    count = parameters.sizes["draw"]
    return parameters.isel(draw=np.linspace(0, count - 1, min(count, most)).round().astype(int))


def _paths_of(
    parameters: xr.Dataset, index: str, labels: dict[str, Any], model_name: str
) -> np.ndarray:
    """The index that the user named, over (year, draw)."""
    by_year = [
        str(name)
        for name, values in parameters.items()
        if "year" in values.dims and "age" not in values.dims
    ]
    check_choice(f"index of {model_name}:", index, by_year)
    paths = parameters[index]
    further_dims = [str(dim) for dim in paths.dims if dim not in ("year", "draw")]
    for dim in labels:
        check_choice(f"dimension of {index}:", dim, further_dims)
    for dim in further_dims:
        choices = paths[dim].values.tolist()
        if labels.get(dim) not in choices:
            raise ValueError(
                f"{index} has a path for each {dim}. Choose one, like {dim}={choices[0]!r}, "
                f"from: {listing(choices)}."
            )
    return paths.sel(labels).transpose("year", "draw").values


def _known_steps(paths: np.ndarray, contents: FitContents) -> tuple[np.ndarray, tuple[str, ...]]:
    """Over (step, draw), the steps between adjoining years with data, and a note on any others."""
    has_data = contents.data.observed.any("age").values
    steps = np.diff(paths, axis=0)[has_data[1:] & has_data[:-1]]
    if len(steps) < _MIN_STEPS:
        raise DataError(
            f"The tests need {_MIN_STEPS} steps between adjoining years with data. "
            f"There are {len(steps)}."
        )
    repeats_last_step = np.abs(np.diff(steps, axis=0)) <= 1e-9 * np.abs(paths).max(axis=0)
    if repeats_last_step.mean() > 0.5:
        raise DataError(
            f"The index of {contents.title} runs in straight lines, so it has no noise to test."
        )
    if has_data.all():
        return steps, ()
    missing_years = listing(contents.data.years[~has_data])
    return steps, (f"Years without data, whose steps are left out: {missing_years}.",)


def _checked_lags(lags: int | None, unit_root_lags: int, step_count: int) -> int:
    """The last lag of the autocorrelations, once both kinds of lag are known to fit the steps."""
    most_lags = (step_count - 1) // 2
    if lags is None:
        lags = min(_USUAL_LAGS, most_lags)
    check_count("lags", lags)
    if lags > most_lags:
        raise ValueError(f"With {step_count} steps, lags must be at most {most_lags}, not {lags}.")
    most_unit_root_lags = step_count // 2 - 3  # which leaves each regression a residual
    if unit_root_lags > most_unit_root_lags:
        raise ValueError(
            f"With {step_count} steps, unit_root_lags must be at most {most_unit_root_lags}, "
            f"not {unit_root_lags}."
        )
    return int(lags)


def _unit_root_tests(steps: np.ndarray, lags: int) -> pd.DataFrame:
    """The table `IndexTests.unit_root` of one path. Its p-values are MacKinnon's approximations."""
    from statsmodels.tsa.stattools import adfuller

    level = np.concatenate([[0], steps.cumsum()])
    # In statsmodels, `c` is a regression with a constant, and `ct` one with a trend too.
    cases = {"level": (level, "c"), "level about a trend": (level, "ct"), "steps": (steps, "c")}
    rows = {}
    for name, (series, regression) in cases.items():
        test = adfuller(series, lags, regression, autolag=None, result_object=True)
        rows[name] = {"statistic": test.statistic, "p_value": test.pvalue}
    return pd.DataFrame.from_dict(rows, orient="index")


def _autocorrelations(series: np.ndarray, lags: int, fitted_count: int = 0) -> pd.DataFrame:
    """The table `IndexTests.steps` of one series, to which so many coefficients were fitted."""
    from statsmodels.stats.diagnostic import acorr_ljungbox
    from statsmodels.tsa.stattools import acf, pacf

    ljung_box = acorr_ljungbox(series, lags, model_df=fitted_count)
    columns = {
        "autocorrelation": acf(series, nlags=lags, fft=False)[1:],
        "partial": pacf(series, lags, method="ldbiased")[1:],  # from those autocorrelations
        "Q": ljung_box["lb_stat"].to_numpy(),
        "p_value": ljung_box["lb_pvalue"].to_numpy(),
    }
    return pd.DataFrame(columns, pd.RangeIndex(1, lags + 1, name="lag"))


def _over_draws(tables: list[pd.DataFrame], is_sampled: bool) -> pd.DataFrame:
    """The median of the draws' tables, with the share that reject. Estimates are a single draw."""
    if not is_sampled:
        return tables[0]
    rows = pd.concat(tables)
    is_rejected = rows["p_value"] < _SIGNIFICANCE
    medians = rows.groupby(level=0, sort=False).median()
    return medians.assign(rejected=is_rejected.groupby(level=0, sort=False).mean())
