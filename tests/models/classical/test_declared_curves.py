"""What the estimators declare for `plot_parameters`, against what they estimate."""

import pytest

import bayesmort as bm
from bayesmort.models.bayesian import bind
from bayesmort.results.fits.fit import contents_of

NAMES = [name for name in bm.model_names() if name.startswith("classical-")]
CASES = [
    *((name, {}) for name in NAMES),
    ("classical-vasicek", {"modified": True}),
    ("classical-mp", {"filters": "dependent"}),
    ("classical-hybrid-cir", {"method": "moments", "modified": True}),
    ("classical-hybrid-mp", {"method": "moments"}),
    ("classical-hybrid-modified-mp", {"method": "moments"}),
    ("classical-cnmm", {"form": 2017}),
]


@pytest.fixture
def small(data):
    return data.select(ages=(40, 79), years=(1985, 2019))


@pytest.mark.parametrize(("name", "options"), CASES)
def test_every_parameter_by_age_or_by_year_is_declared_once(name, options, small):
    fit = bm.model(name, **options).fit(small)
    curves = contents_of(fit).bound.curves
    spreads = [spread for curve in curves.values() for spread in curve.spreads.values()]
    drawable = (("age",), ("year",), ("cohort",), ("regime", "age"))
    estimated = [key for key, values in fit.parameters.items() if values.dims in drawable]
    assert sorted([*curves, *spreads]) == sorted(estimated)


@pytest.mark.parametrize("name", ["fuzzy-random-lc", "vasicek", "gob", "modified-mp"])
def test_a_parameter_is_drawn_as_in_the_bayesian_model(name, small):
    classical_fit = bm.model(f"classical-{name}").fit(small)
    classical = contents_of(classical_fit).bound.curves
    bayesian = bind(bm.model(name), small).curves
    shared = classical.keys() & bayesian.keys()
    assert len(shared) >= 3
    assert {key: classical[key] for key in shared} == {key: bayesian[key] for key in shared}
