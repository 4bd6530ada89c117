from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.stats import rankdata

import bayesmort as bm
from bayesmort.evaluation.backtesting.scores import SCORES

# Table 8c of Andrés-Sánchez and Puchades (2019): the covered rates, of 24, in 2001-2012.
COVERED = {
    "BLC": [15, 15, 13, 15, 13, 15, 14, 14, 14, 14, 14, 13],
    "FRLC": [21, 21, 16, 20, 16, 19, 19, 17, 18, 18, 17, 14],
    "FKSLC": [17, 18, 11, 11, 7, 9, 12, 8, 6, 7, 8, 4],
}


def table_of(*models):
    wide = pd.DataFrame(COVERED, pd.RangeIndex(2001, 2013, name="year"))[list(models)] / 24
    rows = wide.reset_index().melt("year", var_name="model", value_name="coverage")
    fixed = {"population": "Spain", "origin": 2000, "quantity": "rates", "status": "ok"}
    return rows.assign(
        **fixed,
        **dict.fromkeys(set(SCORES) - {"coverage"}, 0.0),
        cells=24,
        horizon=rows["year"] - 2000,
    )


def test_the_papers_statistics_follow_from_its_table():
    tests = bm.rank_tests(table_of(*COVERED), "coverage")
    assert tests.overall["statistic"]["Friedman"] == pytest.approx(20.667, abs=1e-3)
    assert tests.overall["statistic"]["Iman-Davenport"] == pytest.approx(11 * 62 / 10)
    assert tests.pairs.index.tolist() == [("FRLC", "BLC"), ("FRLC", "FKSLC"), ("BLC", "FKSLC")]
    printed = [
        [2.858, 4.27e-3, 0.013, 0.009],
        [4.491, 7.10e-6, 2.13e-5, 2.13e-5],
        [1.633, 0.102, 0.307, 0.102],
    ]
    found = tests.pairs[["z", "p_value", "p_nemenyi", "p_holm"]]
    np.testing.assert_allclose(found, printed, rtol=0.06)
    assert tests.pairs["wins"].tolist() == [12, 12, 10]


def test_two_models_have_the_exact_chances_of_twelve_wins():
    tests = bm.rank_tests(table_of("BLC", "FRLC"), "coverage")
    assert tests.overall["statistic"].tolist() == [12, np.inf]
    np.testing.assert_allclose(tests.pairs[["p_sign", "p_wilcoxon"]], 2 / 2**12)


def test_a_case_that_one_model_lacks_is_left_out_for_all():
    table = table_of(*COVERED)
    table.loc[0, ["status", "coverage"]] = "failed", np.nan
    assert len(bm.rank_tests(table, "coverage").scores) == 11
    with pytest.raises(ValueError, match="two models and two blocks"):
        bm.rank_tests(table_of("BLC"), "coverage")


def two_populations():
    """In the second, the models have each other's scores."""
    spain = table_of(*COVERED)
    swapped = spain["model"].map({"BLC": "FRLC", "FRLC": "FKSLC", "FKSLC": "BLC"})
    return pd.concat([spain, spain.assign(population="Other", model=swapped)], ignore_index=True)


def test_each_population_has_tests_of_its_own():
    tests = bm.rank_tests(two_populations(), "coverage", within="population")
    assert tests.ranks["Spain"].index.tolist() == ["FRLC", "BLC", "FKSLC"]
    assert tests.ranks["Other"].index.tolist() == ["FKSLC", "FRLC", "BLC"]
    assert tests.scores.index.names == ["population", "year"]
    # Spanish men's row of Table 9c.
    for population in ("Spain", "Other"):
        overall = tests.overall.loc[population, "statistic"]
        np.testing.assert_allclose(overall, [20.667, 68.208], rtol=2e-4)
        np.testing.assert_allclose(
            tests.pairs.loc[population]["z"], [2.858, 4.491, 1.633], atol=1e-3
        )
    assert "by year within each population" in repr(tests)


def test_w_is_the_lesser_sum_of_ranks_with_equal_differences_tied():
    lead = np.subtract(COVERED["BLC"], COVERED["FKSLC"])
    pairs = bm.rank_tests(table_of(*COVERED), "coverage").pairs
    assert pairs["W"].tolist() == [0, 0, rankdata(abs(lead))[lead < 0].sum()]


def test_the_multiple_sign_test_has_the_papers_counts():
    table = two_populations()
    test = bm.multiple_sign_test(table, "coverage", control="BLC", within="population", seed=0)
    counts = test.loc["Spain", ["wins", "losses", "ties", "r"]]
    assert counts.T.to_dict("list") == {"FRLC": [12, 0, 0, 0], "FKSLC": [2, 10, 0, 2]}  # Table 8c
    assert test.loc["Other", "wins"].tolist() == [10, 12]
    np.testing.assert_allclose(test.loc["Spain", "p_value"], [2 / 2**12, 2 * (1 + 12 + 66) / 2**12])


def test_its_adjusted_p_value_is_the_exact_chance_that_either_rival_does_as_well():
    """If the three are alike, the control beats both or neither a third of the time each."""
    chances = np.ones((1, 1))  # of each pair of numbers of wins
    for _ in range(12):
        later = np.zeros(np.add(chances.shape, 1))
        for first, second in product((0, 1), repeat=2):
            share = 1 / 3 if first == second else 1 / 6
            later[first : first + len(chances), second : second + len(chances)] += share * chances
        chances = later
    exact = 1 - chances[3:10, 3:10].sum()  # that either has an r of at most 2
    permutations = 50_000
    test = bm.multiple_sign_test(
        table_of(*COVERED), "coverage", control="BLC", permutations=permutations, seed=0
    )
    error = np.sqrt(exact / permutations)
    assert test.loc["FKSLC", "p_adjusted"] == pytest.approx(exact, abs=4 * error)


def test_a_rival_that_always_ties_shows_nothing():
    control = table_of("BLC")
    table = pd.concat([control, control.assign(model="twin")])
    test = bm.multiple_sign_test(table, "coverage", control="BLC", permutations=9)
    assert test.loc["twin", ["ties", "p_value", "p_adjusted"]].tolist() == [12, 1, 1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"control": "LC"}, "Unknown control 'LC'. Did you mean 'BLC'"),
        ({"within": "sex"}, "Unknown within 'sex'"),
        ({"within": "year", "by": "year"}, "cannot be by year too"),
        ({"within": "population", "by": "origin"}, "by origin, 1 within Spain"),
        ({"within": "population", "quantity": "life_expectancy"}, "no scores of life_expectancy"),
        ({"permutations": 0}, "permutations must be"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        bm.multiple_sign_test(two_populations(), "coverage", **{"control": "BLC"} | options)
