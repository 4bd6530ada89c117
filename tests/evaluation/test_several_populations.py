"""LOO, stacks and backtests of joint fits."""

import numpy as np
import pytest
from joint_simulation import ragged_danish, small_danish
from mocking import laplace_fit

import bayesmort as bm

HERE = {"workers": 1, "cache": False, "progress": False}
pytestmark = pytest.mark.filterwarnings("ignore:Cells with a high Pareto k")


@pytest.fixture(scope="module")
def fits():
    data = small_danish()
    separate = {sex: laplace_fit(bm.model("adaptive-lc"), data[sex]) for sex in ("female", "male")}
    return {"joint": laplace_fit(bm.model("joint-adaptive-lc"), data, 500), "separate": separate}


@pytest.mark.slow
def test_a_joint_fit_faces_separate_fits_of_the_same_cells(fits):
    joint = bm.loo(fits["joint"])
    alone = {sex: bm.loo(fit) for sex, fit in fits["separate"].items()}
    table = bm.compare(fits)
    assert table.loc["separate", "elpd"] == pytest.approx(sum(c.elpd for c in alone.values()))
    assert table.loc["joint", "elpd"] == pytest.approx(joint.by_population.sum())
    by_population = bm.compare(fits, by="population")
    for sex, check in alone.items():
        gaps = joint.cells.query("population == @sex")["elpd"].values - check.cells["elpd"].values
        rows = by_population.loc[sex]
        assert rows["elpd_diff"].max() == pytest.approx(abs(gaps.sum()))
        assert rows["dse"].max() == pytest.approx(gaps.std() * np.sqrt(len(gaps)))
    assert len(bm.plot_comparison(fits).axes) == 3
    assert joint.plot(population="female").get_suptitle().endswith("female")


@pytest.mark.slow
def test_a_cells_term_is_that_of_a_fit_without_it(fits):
    check = bm.loo(fits["joint"])
    # For the two worst-fitted cells, importance sampling would need tens of thousands of draws.
    cells = [("female", 70, 2009), ("male", 60, 2005)]
    refitted = check.refit(cells, seed=0).cells
    exact = refitted[refitted["exact"]]
    assert set(exact[["population", "age", "year"]].itertuples(index=False)) == set(cells)
    np.testing.assert_allclose(exact["elpd"], check.cells["elpd"][exact.index], atol=0.15)
    assert check.pit.dims == ("population", "age", "year")


@pytest.mark.slow
def test_fits_of_other_cells_are_refused(fits):
    men, women = fits["separate"]["male"], fits["separate"]["female"]
    for other, message in [
        (men, "only one is of several populations"),
        ({"male": men, "woman": women}, "only one has the populations 'female', 'woman'"),
        ({"male": women, "female": men}, "their sexes are"),
    ]:
        for call in (bm.compare, bm.stack):
            with pytest.raises(bm.DataError, match=message):
                call({"joint": fits["joint"], "other": other})


@pytest.mark.slow
def test_a_stack_takes_the_same_paths_for_all_members(fits):
    stacked = bm.stack(fits, 2, weights={"joint": 3, "separate": 1}, seed=1)
    of_joint = fits["joint"].forecast(2, seed=1).rates.draws.values[:, 0, 0]
    pairs = set(map(tuple, stacked.rates.draws.values[:, 0, 0].T))
    assert len(pairs & set(map(tuple, of_joint.T))) == 0.75 * len(pairs)


def test_a_backtest_scores_each_member_of_one_joint_fit(tmp_path):
    data = ragged_danish()
    model = bm.model("classical-li-lee", reference=("Denmark", "male"), replicates=300)
    arguments = ([model, "classical-lc"], data, 2008, 3)
    table = bm.backtest(*arguments, **HERE | {"cache": tmp_path})
    assert len(list(tmp_path.iterdir())) == 3  # one joint fit, and two separate ones
    assert table.equals(bm.backtest(*arguments, **HERE | {"cache": tmp_path}))

    forecast = model.fit(data.select(years=(1998, 2008))).forecast(3, seed=1)
    rows = table.query("model == 'classical-li-lee' and quantity == 'life_expectancy'")
    for label, of_member in rows.groupby("population"):
        observed = bm.life_table(data[label])["e"][0]
        estimate = forecast[label].life_expectancy(data[label].ages[0]).interval()["estimate"]
        np.testing.assert_allclose(of_member["mae"], abs(estimate - observed))
    assert rows.groupby("population")["year"].max().tolist() == [2010, 2011]
    separately = bm.backtest(
        "classical-lc", dict(zip(data.labels, data.values(), strict=True)), 2008, 3, **HERE
    )
    assert table.query("model == 'classical-lc'").reset_index(drop=True).equals(separately)
    assert sum(table.attrs["weights"].values()) == pytest.approx(1)


def test_a_member_without_later_years_fails_alone():
    model = bm.model("classical-li-lee", reference=("Denmark", "male"), replicates=300)
    with pytest.warns(UserWarning, match="no year after 2010"):
        table = bm.backtest(model, ragged_danish(), 2010, 2, **HERE)
    assert table.groupby("population")["status"].first().tolist() == ["failed", "ok"]
