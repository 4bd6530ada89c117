import importlib
from functools import partial
from pathlib import Path

import numpy as np
import pymc as pm
import pytest
import recording
from joint_simulation import ragged_danish, small_danish
from scipy import stats

import bayesmort as bm
from bayesmort import parts
from bayesmort.data.mortality import with_deaths
from bayesmort.data.populations import each_changed
from bayesmort.models.bayesian import bind, bind_like
from bayesmort.models.likelihoods.crisp import Poisson
from bayesmort.sampling.names import is_free

QUICK = {"chains": 1, "draws": 200, "seed": 0, "progress": False}
MEN = small_danish()["male"]


class Level(parts.Model):
    name = "simulated-level"

    def parameters(self):
        return [parts.Parameter("level", bm.Prior("Normal", mu=-4, sigma=0.1))]

    def log_rates(self, p, ages, years):
        return p["level"] + 0.1 * (ages - 70)


def by_hand(parameters, rng):
    log_rates = parameters["level"].item() + 0.1 * (MEN.age_groups.middles - 70)
    return {"deaths": rng.poisson(MEN.exposure.values * np.exp(log_rates)[:, None])}


def checked(simulate=None, datasets=2, data=MEN, model=None):
    model = model or Level(likelihood="poisson")
    return bm.check_by_simulation(model, data, datasets=datasets, simulate=simulate, **QUICK)


@pytest.mark.slow
def test_a_users_model_passes_and_with_a_wrong_likelihood_fails(monkeypatch):
    right = checked(datasets=30)
    assert right.ok
    assert right.table.loc["level", "coverage"] > 0.7

    log_probability = Poisson.log_probability
    monkeypatch.setattr(Poisson, "log_probability", lambda *given: 25 * log_probability(*given))
    wrong = checked(datasets=30)
    assert not wrong.ok
    assert not wrong.table.loc[["level", "life_expectancy[60, 2022]"], "inside"].any()
    assert wrong.table.loc["level", "coverage"] < 0.6
    assert "\n  level " in repr(wrong)
    assert "level" in [text.get_text() for text in wrong.plot().get_legend().texts]


def test_a_simulator_that_disagrees_with_the_model_shows_as_a_bias():
    def with_more_deaths(parameters, rng):
        return {"deaths": 1.1 * by_hand(parameters, rng)["deaths"]}

    check = checked(with_more_deaths, datasets=4)
    assert not check.ok
    assert (check.ranks["level"] == 0).all()
    assert check.table.loc["level", "bias"] > 5
    assert check.table.loc["life_expectancy[60, 2022]", "bias"] < -5


def test_what_a_simulator_returns_is_the_truth(mock_sampler):
    def far_off(parameters, rng):
        truths = {"log_rates": np.full((5, 10), -20), "future_rates": np.full(5, 0.9), "level": 1}
        return by_hand(parameters, rng) | truths

    ranks = checked(far_off).ranks.iloc[0]
    assert ranks[["level", "rate[70, 2022]", "deviance"]].tolist() == [99, 99, 99]
    assert ranks[["log_rate[70, 2007]", "life_expectancy[60, 2022]"]].tolist() == [0, 0]


def test_a_fixed_parameter_is_ranked_only_if_the_truth_differs(mock_sampler):
    one_age, model = MEN.select(ages=(60, 64)), bm.model("lc")
    assert "b[60]" not in checked(datasets=1, data=one_age, model=model).ranks
    check = checked(lambda *_: {"deaths": one_age.deaths, "b": [5]}, 1, one_age, model)
    assert check.ranks["b[60]"].tolist() == [99]


def test_a_parameter_with_one_of_the_checks_names_is_refused():
    class Clashing(Level):
        name = "simulated-clash"

        def parameters(self):
            return [parts.Parameter("mean_log_rate", bm.Prior("Normal", mu=-4, sigma=0.1))]

        def log_rates(self, p, ages, years):
            return p["mean_log_rate"] + 0.1 * (ages - 70)

    with pytest.raises(ValueError, match="own use for the name mean_log_rate"):
        checked(model=Clashing())


def test_a_seed_repeats_the_check_and_refused_data_sets_are_counted(mock_sampler):
    def none_at_first(numbers, parameters, rng):
        return {"deaths": by_hand(parameters, rng)["deaths"] * (next(numbers) > 0)}

    first, second = (checked(partial(none_at_first, iter(range(3))), datasets=3) for _ in range(2))
    assert first.ranks.index.tolist() == [1, 2]
    assert first.errors.equals(second.errors)
    assert "left out: 1 data sets" in repr(first)
    assert "no deaths" in repr(first)


@pytest.mark.slow
def test_each_member_of_ragged_populations_has_its_forecast_ranked(mock_sampler):
    check = checked(data=ragged_danish(), model=bm.model("common-age-effect"))
    expectancies = [name for name in check.ranks if name.startswith("life_expectancy")]
    assert [name.split(", ")[-2] for name in expectancies] == ["50", "60"]
    assert check.errors[expectancies].notna().all().all()


def changed(data):
    """Higher rates, more scatter, and trends that cross over the ages."""
    rng = np.random.default_rng(len(data.sex))
    slopes = np.linspace(-0.1, 0.12, len(data.ages)) * rng.choice([-1, 1])
    change = 0.7 + np.outer(slopes, data.years - data.years.mean())
    return with_deaths(data, data.deaths.values * np.exp(rng.normal(change, 0.2)))


def least_p_of_equal_priors(first, second):
    draws = []
    for bound in (first, second):
        graph = bound.build()
        variables = [v for v in graph.free_RVs + graph.deterministics if not is_free(v.name)]
        by_variable = pm.draw(variables, 150, random_seed=len(draws), mode="FAST_COMPILE")
        draws.append(np.column_stack([values.reshape(150, -1) for values in by_variable]))
    varies = draws[0].std(axis=0) > 1e-9
    return stats.ks_2samp(draws[0][:, varies], draws[1][:, varies]).pvalue.min() * varies.sum()


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        *map(bm.model, ["fuzzy-lc", "lc2", "dynamic-lc", "li-lee", "joint-adaptive-lc"]),
        recording.ReleasedOwnModel(),
    ],
    ids=lambda model: model.name,
)
def test_priors_that_adapt_to_data_stay_those_of_the_template(model):
    data = small_danish() if model.is_joint else MEN
    other = each_changed(data, changed) if model.is_joint else changed(data)
    template = bind(model, data)
    assert least_p_of_equal_priors(template, bind_like(template.setting, model, other)) > 1e-3
    assert least_p_of_equal_priors(template, bind(model, other)) < 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("name", ["hybrid-lc", "apc", "joint-adaptive-lc"])
def test_the_benchmarks_simulators_fit_their_models(name, monkeypatch, mock_sampler):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "benchmarks")
    benchmark = importlib.import_module("calibration")
    case = benchmark.CASES[name]
    data = benchmark.data_of(case, 300)
    check = checked(partial(case.simulator, data.exposure.values), 1, data, case.model)
    assert np.isfinite(check.errors["mean_log_rate"]).all()
    assert "g_polynomial[0]" not in check.ranks  # it is 0, but for rounding
    assert ("switches" in check.ranks) == (name == "hybrid-lc")


RATES_ALONE = bm.MortalityData.from_frame(MEN.rates.to_series().rename("rate").reset_index())


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"model": "classical-lc"}, ValueError, "no priors and no posterior"),
        ({"model": MEN}, TypeError, "a model or its name"),
        ({"model": "lc", "data": RATES_ALONE}, bm.DataError, "no exposures to simulate"),
        ({"datasets": 0}, ValueError, "datasets must be"),
        ({"drawz": 5}, ValueError, "drawz"),
        ({"draws": 20}, ValueError, "at least 99 draws"),
        ({"simulate": "poisson"}, TypeError, "must be a function"),
        ({"simulate": lambda *_: MEN.deaths}, TypeError, "a dictionary that has `deaths`"),
        ({"simulate": lambda *_: {"deaths": MEN.deaths.T}}, ValueError, r"\(5, 10\), not"),
        ({"simulate": lambda *_: {"deaths": -MEN.deaths}}, ValueError, "negative"),
        ({"simulate": lambda *_: {"deaths": MEN.deaths, "levle": 1}}, ValueError, "levle"),
        ({"simulate": lambda *_: {"deaths": 0 * MEN.deaths}}, bm.DataError, "refused every"),
    ],
)
def test_mistakes_are_named(arguments, error, message, mock_sampler):
    usual = {"model": Level(likelihood="poisson"), "data": MEN, "datasets": 1, **QUICK}
    with pytest.raises(error, match=message):
        bm.check_by_simulation(**usual | arguments)
