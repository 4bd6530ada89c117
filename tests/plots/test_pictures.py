import numpy as np

import bayesmort as bm


def band_edges(ax):
    return [
        (ys.min(), ys.max()) for ys in (c.get_paths()[0].vertices[:, 1] for c in ax.collections)
    ]


def test_a_fan_has_the_probabilistic_band_inside_the_fuzzy_one(fuzzy_fit):
    expectancy = fuzzy_fit.forecast(5, seed=0).life_expectancy(0)
    cuts = [expectancy.alpha_cut(alpha, level=0.8) for alpha in (0, 1)]
    expected = [(cut["lower"].min(), cut["upper"].max()) for cut in cuts]
    np.testing.assert_allclose(band_edges(expectancy.plot(0.8)), expected)


def test_a_crisp_fan_has_one_band_and_one_year_runs_over_age(data):
    ax = bm.model("classical-lc").fit(data).forecast(1, seed=0).rates.plot()
    assert (len(ax.collections), ax.get_xlabel(), ax.get_yscale()) == (1, "Age", "log")


def test_parameters_are_drawn_with_their_spreads(fuzzy_fit):
    panels = {ax.get_title(): ax for ax in fuzzy_fit.plot_parameters().axes}
    assert list(panels) == ["a", "b", "k", "spreads of a", "spreads of b"]
    np.testing.assert_allclose(
        panels["spreads of b"].lines[1].get_ydata(), fuzzy_fit.parameters["b_right"]
    )
