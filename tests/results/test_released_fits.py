"""A fit that a release saved gives the results that the release gave."""

from dataclasses import replace

import h5py
import numpy as np
import pytest
import recording
import xarray as xr
from mocking import fit_from_groups, mock_fit
from scipy import stats
from sweeps import sweep

import bayesmort as bm
from bayesmort.models.adaptive import modes
from bayesmort.models.adaptive import priors as adaptive_priors
from bayesmort.models.ages.basis import AgeKernel
from bayesmort.models.bayesian import bind
from bayesmort.models.earlier_options import with_earlier_options
from bayesmort.models.lee_carter import cnmm
from bayesmort.results.fits.fit import contents_of
from bayesmort.results.fits.storage import FORMAT_VERSION

PATHS = 4000
FALSE_ALARM = 1e-8  # of one comparison. There are some 100,000 in all.
RELEASE = recording.SAVED / "6789282"
every_fit = sweep(
    "path",
    {recording.record_of(path).stem: path for path in recording.saved_fits()},
    lambda name: "format" in name or name.endswith("-lc"),
)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # the saved fits are very short


def recorded(path, kind):
    with np.load(recording.record_of(path)) as record:
        return {k.split(": ")[1]: v for k, v in record.items() if k.startswith(f"{kind}: ")}


def assert_exact_results(fit, path):
    results = recording.exact_results(fit)
    for name, expected in recorded(path, "exact").items():
        np.testing.assert_allclose(results[name], expected, rtol=1e-7, atol=1e-10, err_msg=name)


def assert_simulated_results(results, path):
    """Each within its own Monte Carlo error, which is 0 for what follows from the draws alone."""
    their_paths, noises = recorded(path, "paths"), recorded(path, "noise")
    assert results.keys() == their_paths.keys()
    flat = {name: draws.reshape(*draws.shape[:-2], -1) for name, draws in results.items()}
    for name, mean in recorded(path, "mean").items():
        error = noises[name] * np.sqrt(1 / flat[name].shape[-1] + 1 / their_paths[name])
        allowed = stats.norm.isf(FALSE_ALARM / 2) * error + 1e-9
        assert (abs(flat[name].mean(axis=-1) - mean) <= allowed).all(), f"mean of {name}"
    for name, quantiles in recorded(path, "quantiles").items():
        count = flat[name].shape[-1]
        effective = round(1 / (1 / count + 1 / their_paths[name]))
        for probability, quantile in zip(recording.PROBABILITIES, quantiles, strict=True):
            fewest, most = stats.binom.interval(1 - FALSE_ALARM, max(effective, 1), probability)
            rounding = 1e-6 * abs(quantile) + 1e-12  # they are recorded in single precision
            below = (flat[name] < (quantile - rounding)[..., None]).mean(axis=-1)
            up_to = (flat[name] <= (quantile + rounding)[..., None]).mean(axis=-1)
            assert below.max() <= most / max(effective, 1), f"{probability} quantile of {name}"
            assert up_to.min() >= fewest / max(effective, 1), f"{probability} quantile of {name}"


def test_every_model_and_every_format_has_a_saved_fit():
    assert set(bm.model_names()) <= {path.stem for path in recording.saved_fits()}
    versions = set()
    for path in recording.saved_fits():
        with h5py.File(path) as file:
            versions.add(np.asarray(file.attrs["format_version"]).item())
    assert versions == set(range(1, FORMAT_VERSION + 1))


@every_fit
def test_parameters_likelihoods_and_moments_are_the_recorded_ones(path):
    assert_exact_results(bm.load(path), path)


@pytest.mark.slow
@every_fit
def test_fitted_rates_and_forecasts_are_the_recorded_ones(path, tmp_path):
    assert_simulated_results(recording.simulated_results(path, PATHS, tmp_path), path)


@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("fitted log rate", lambda draws: draws + 1e-6),
        ("fitted left spread", lambda draws: draws * 1.00001),
        ("forecast log rate", lambda draws: draws + 0.15 * draws.std((-2, -1), keepdims=True)),
        ("forecast e", lambda draws: 0.8 * draws + 0.2 * draws.mean((-2, -1), keepdims=True)),
    ],
)
def test_a_small_change_is_noticed(name, spoil, tmp_path):
    path = RELEASE / "fuzzy-random-lc.nc"
    results = recording.simulated_results(path, PATHS, tmp_path)
    with pytest.raises(AssertionError, match=name):
        assert_simulated_results(results | {name: spoil(results[name])}, path)


def tune_the_models(monkeypatch):
    """As a later release might."""
    tuned = {"_KERNEL": AgeKernel(0.6, 2.0), "_RELAPSE": 0.5, "_ERA_YEARS": 2, "_VAGUE": 0.01}
    for name, value in (tuned | {"_IMPROVEMENT": ([0, 100], [1, 3]), "USUAL_SCATTER": 0.1}).items():
        monkeypatch.setattr(modes, name, value)
    monkeypatch.setattr("bayesmort.models.dynamic.design.positions", lambda ages: ages.middles / 50)
    monkeypatch.setattr("bayesmort.models.likelihoods.working._NEIGHBOURHOOD", (1.0, 1.0))
    monkeypatch.setattr("bayesmort.models.hybrid.slopes._AGE_35", 1.0)
    monkeypatch.setattr("bayesmort.models.hybrid.slopes._LOCAL_KERNEL", AgeKernel(0.1, 0.3))
    for table, name in [(adaptive_priors.DEFAULTS, "crisis_onset"), (cnmm._STEPS, "k_left_step")]:
        monkeypatch.setitem(
            table, name, replace(table[name], prior=bm.Prior("HalfNormal", sigma=3))
        )


@pytest.mark.parametrize("name", ["adaptive-lc", "dynamic-lc-single-ages", "hybrid-lc", "cnmm"])
@pytest.mark.parametrize("saved_again", [False, True], ids=["migrated", "format-3"])
def test_tuning_a_model_leaves_a_saved_fit_alone(name, saved_again, tmp_path, monkeypatch):
    def ahead(fit):
        return fit.forecast(3, seed=0).rates.fuzzy_draws

    path = file = RELEASE / f"{name}.nc"
    before = bm.load(path)
    expected = ahead(before)
    if saved_again:
        before.save(file := tmp_path / "fit.nc")
    tune_the_models(monkeypatch)
    after = bm.load(file)
    assert_exact_results(after, path)
    xr.testing.assert_allclose(ahead(after), expected, rtol=1e-9)
    xr.testing.assert_allclose(after.fitted.rates.draws, before.fitted.rates.draws, rtol=1e-9)

    groups = dict(contents_of(after).groups)
    basis = groups.pop("basis")
    # Today's basis is for other crises, or for other slopes, so these take one part of it alone.
    part = {"adaptive-lc": "b", "hybrid-lc": "spread_position"}.get(name)
    if part is not None:
        groups["basis"] = basis.assign({part: bind(after.model, after.data).setting.basis[part]})
    untied = fit_from_groups(after.model, after.data, groups)
    assert not np.allclose(ahead(untied).to_dataarray(), expected.to_dataarray(), rtol=1e-3)


def test_the_model_of_an_old_fit_makes_new_fits_with_todays_basis(data):
    old = bm.load(RELEASE / "adaptive-lc.nc")
    assert old.fitted.rates.draws.sizes["age"] == 21
    new = mock_fit(old.model, data.select(ages=(60, 89), years=(2000, 2009)), draws=4)
    assert new.idata["basis"]["b"].shape == (3, 3)


def test_a_file_that_has_lost_its_basis_is_refused(tmp_path):
    bm.load(RELEASE / "adaptive-lc.nc").save(tmp_path / "fit.nc")
    with h5py.File(tmp_path / "fit.nc", "r+") as file:
        del file["basis"]
    with pytest.raises(bm.DataError, match="basis is missing"):
        bm.load(tmp_path / "fit.nc")


@pytest.mark.parametrize(
    ("name", "option", "earlier"),
    [
        ("classical-fuzzy-random-lc", "alpha_by_age", True),
        ("classical-cflc", "centre", "a+bk"),
        ("classical-qvlc", "centre", "a+bk"),
    ],
)
def test_an_old_fit_has_the_option_that_it_was_in_effect_made_with(name, option, earlier, tmp_path):
    old = bm.load(RELEASE / f"{name}.nc")
    assert getattr(old.model, option) == earlier != getattr(bm.model(name), option)
    np.testing.assert_allclose(
        old.model.fit(old.data).fitted.rates.alpha_cut(0)["upper"],
        old.fitted.rates.alpha_cut(0)["upper"],
        rtol=1e-3,
    )
    old.save(tmp_path / "again.nc")
    assert bm.load(tmp_path / "again.nc").model == old.model


def test_an_old_fit_with_a_given_alpha_estimated_none():
    specification = {"model": "classical-fuzzy-random-lc", "options": {"alpha": 0.3}}
    assert with_earlier_options(specification)["options"] == {"alpha": 0.3, "alpha_by_age": False}
