"""Each classical hybrid estimator gives back the parameters of both regimes."""

from functools import partial

import numpy as np
import pytest
import regime_simulation as simulate

import bayesmort as bm

STEPS = 900  # in each regime. The joint criterion's line is slow to settle.
AGE_COUNT = 8
METHODS = {
    "steps": {"method": "steps"},
    "moments": {"method": "moments"},
    "joint": {"method": "moments", "joint": True},
}
every_method = pytest.mark.parametrize("options", METHODS.values(), ids=METHODS)
# The parameters of the first regime and of the second, which differ by far more than the tolerance.
LINES = {"trend": (0.001, -0.002), "reversion": (0.3, 0.7), "volatility": (0.01, 0.02)}
VOLATILITY_TRENDS = {"volatility_trend": (0.001, -0.0015)}
TWO_FILTERS = {
    "trend": (0.001, -0.002),
    "reversion": (0.04, 0.1),
    "extra_reversion": (0.5, 1.2),
    "volatility": (0.01, 0.025),
    "second_weight": (1.7, 4.0),
}


def simulated(equation, truth, age_count=AGE_COUNT, steps=STEPS):
    regimes = [{name: values[index] for name, values in truth.items()} for index in (0, 1)]
    return simulate.in_regimes(equation, regimes, steps, age_count)


def assert_recovered(name, options, equation, truth, age_count=AGE_COUNT, steps=STEPS):
    model = bm.model(f"classical-hybrid-{name}", switches=[simulate.FIRST_YEAR + steps], **options)
    estimates = model.fit(simulated(equation, truth, age_count, steps)).parameters.mean("age")
    for parameter, values in truth.items():
        np.testing.assert_allclose(estimates[parameter], values, rtol=0.15, err_msg=parameter)


def volatilities(name, shares_of_rate):
    unit = simulate.FIRST_RATE if name == "vasicek" else np.sqrt(simulate.FIRST_RATE)
    return {"volatility": unit * np.array(shares_of_rate)}


@every_method
@pytest.mark.filterwarnings("ignore:overflow")  # the search tries exp(2ζt) at t = 900
@pytest.mark.parametrize("modified", [False, True])
@pytest.mark.parametrize("name", ["vasicek", "cir"])
def test_a_reverting_rate(name, modified, options):
    truth = {"reversion": (0.05, 0.15), "long_run": (0.02, 0.006)}
    truth |= volatilities(name, (0.01, 0.02)) | (VOLATILITY_TRENDS if modified else {})
    assert_recovered(name, options | {"modified": modified}, getattr(simulate, name), truth)


@pytest.mark.parametrize("name", ["vasicek", "cir"])
def test_a_stationary_rate(name):
    truth = {"reversion": (0.3, 0.6), "long_run": (0.01, 0.013)} | volatilities(name, (0.05, 0.1))
    assert_recovered(name, {"method": "stationary"}, getattr(simulate, name), truth)


@pytest.mark.parametrize("options", [*METHODS.values(), {"method": "stationary"}], ids=str)
def test_a_line(options):
    assert_recovered("mp", options, simulate.one_filter, LINES)


@pytest.mark.parametrize("method", ["steps", "moments"])
def test_a_line_with_a_trend_in_its_volatility(method):
    assert_recovered("gob", {"method": method}, simulate.one_filter, LINES | VOLATILITY_TRENDS)


def test_a_line_with_a_trend_in_its_volatility_by_the_joint_criterion():
    """The regimes are shorter, since the search stalls on exp(2ζt) over many centuries."""
    truth = LINES | {"volatility_trend": (0.005, -0.0075)}
    assert_recovered("gob", METHODS["joint"], simulate.one_filter, truth, age_count=24, steps=200)


@every_method
def test_a_shifted_line(options):
    assert_recovered("modified-mp", options, simulate.one_filter, LINES | {"shift": (0.3, -0.2)})


def test_a_stationary_shifted_line():
    """The method takes the approach to the line for noise, so the shifts are of its size."""
    truth = LINES | {"shift": (0.03, -0.06)}
    assert_recovered("modified-mp", {"method": "stationary"}, simulate.one_filter, truth)


@pytest.mark.parametrize(
    "options",
    [
        pytest.param({}, id="moments"),
        pytest.param(METHODS["joint"], id="joint", marks=pytest.mark.slow),
        pytest.param({"method": "stationary"}, id="stationary", marks=pytest.mark.slow),
    ],
)
@pytest.mark.parametrize("kind", ["dependent", "independent"])
def test_two_filters(kind, options):
    """One age's estimates are rough and skewed, so the test is of the ages' median. No value is
    within a factor of 1.5 of both regimes'.
    """
    equation = partial(simulate.two_filters, kind=kind)
    data = simulated(equation, TWO_FILTERS, age_count=16)
    switches = [simulate.FIRST_YEAR + STEPS]
    fit = bm.model("classical-mp", filters=kind, switches=switches, **options).fit(data)
    for parameter, values in TWO_FILTERS.items():
        log_ratio = np.log(fit.parameters[parameter].median("age") / values)
        assert abs(log_ratio).max() < np.log(1.5), parameter
