"""The tests within each population, in Tables 9a to 9e of Andrés-Sánchez and Puchades (2019)."""

import numpy as np
import pandas as pd
from scipy import stats

import bayesmort as bm
from published_studies.beside import printed, show

_QUANTITIES = ("rates", "life_expectancy")
_PAIRS = {"FRLC-LC": ("FRLC", "LC"), "KS-FRLC": ("KS", "FRLC"), "KS-LC": ("KS", "LC")}
_SIGNIFICANCE = 0.05


def run(table: pd.DataFrame) -> None:
    """`table` is like a backtest's, of the models LC, FRLC and KS."""
    _point_forecasts(table[table["model"] != "FRLC"])  # whose centres are LC's
    _friedman(table)
    _against_lee_carter(table)


def _point_forecasts(table: pd.DataFrame) -> None:
    tables = {}
    for quantity in _QUANTITIES:
        for score in ("rmse", "nmse", "mae"):
            pairs = bm.rank_tests(table, score, quantity=quantity, within="population").pairs
            # A pair has the better model first, and the paper counts the wins of LC.
            is_lc_first = pairs.index.get_level_values("first") == "LC"
            of_lc = pairs[["wins", "losses", "W"]].assign(
                wins=pairs["wins"].where(is_lc_first, pairs["losses"]),
                losses=pairs["losses"].where(is_lc_first, pairs["wins"]),
            )
            tables[quantity, score] = of_lc.droplevel(["first", "second"])
    ours = pd.concat(tables, names=["quantity", "score"])
    theirs = printed("west-signs", "quantity", "score", "population").loc[ours.index]
    show("Tables 9a and 9b: LC against KS, by year", ours, theirs, 0)

    def verdicts(tests: pd.DataFrame) -> pd.DataFrame:
        """With 12 years, the sign test is significant at 5% from 10 wins."""
        is_clear = tests[["wins", "losses"]] >= 10
        by_population = is_clear.set_axis(["LC better", "KS better"], axis=1)
        return by_population.groupby(["quantity", "score"], sort=False).sum()

    has_same_leader = np.sign(ours.eval("wins - losses")) == np.sign(theirs.eval("wins - losses"))
    counts = verdicts(ours)
    counts["same leader"] = has_same_leader.groupby(["quantity", "score"]).sum()
    show("Populations with a significant sign test", counts, verdicts(theirs), 0)


def _friedman(table: pd.DataFrame) -> None:
    tables = {}
    for quantity in _QUANTITIES:
        tests = bm.rank_tests(table, "coverage", quantity=quantity, within="population")
        z = tests.pairs["z"]
        either_way = pd.concat([z, -z.swaplevel("first", "second")]).sort_index()
        columns = {name: either_way.xs(pair, level=[1, 2]) for name, pair in _PAIRS.items()}
        columns["with ties allowed for"] = tests.overall["statistic"].xs("Friedman", level=1)
        tables[quantity] = pd.DataFrame(columns)
    theirs = printed("west-friedman", "quantity", "population")
    ours = pd.concat(tables, names=["quantity"]).loc[theirs.index]
    ours.insert(len(_PAIRS), "Friedman", _plain_friedman(ours))
    show("Tables 9c and 9d: z and Friedman's χ² of the coverage, by year", ours, theirs, 2)

    def summary(tests: pd.DataFrame) -> pd.DataFrame:
        verdicts = {
            "χ² significant": stats.chi2.sf(tests["Friedman"], df=2) < _SIGNIFICANCE,
            "χ² at odds with its z": abs(tests["Friedman"] - _plain_friedman(tests)) > 0.1,
        }
        counts = pd.DataFrame(verdicts, tests.index).groupby("quantity", sort=False).sum()
        mean_z = tests[list(_PAIRS)].groupby("quantity", sort=False).mean()
        return mean_z.add_prefix("mean z, ").join(counts)

    show("Over the populations", summary(ours), summary(theirs), 2)


def _plain_friedman(tests: pd.DataFrame) -> pd.Series:
    """The paper's χ² makes no allowance for ties. With three models it is then 2/3 of Σz²."""
    return 2 / 3 * (tests[list(_PAIRS)] ** 2).sum(axis=1)


def _against_lee_carter(table: pd.DataFrame) -> None:
    tests = pd.concat(
        {
            quantity: bm.multiple_sign_test(
                table, "coverage", control="LC", quantity=quantity, within="population", seed=1
            )
            for quantity in _QUANTITIES
        },
        names=["quantity"],
    )
    theirs = printed("west-control", "quantity", "population")
    counts = tests[["wins", "losses"]].unstack("model")
    counts.columns = [f"{model} {outcome}" for outcome, model in counts.columns]
    ours = counts.loc[theirs.index, theirs.columns]
    show("Table 9e: the coverage against LC's, by year", ours, theirs, 0)
    show("Their sums", *(each.groupby("quantity", sort=False).sum() for each in (ours, theirs)), 0)

    is_significant = tests["p_adjusted"] <= _SIGNIFICANCE
    verdicts = {
        "better": is_significant & (tests["wins"] > tests["losses"]),
        "worse": is_significant & (tests["wins"] < tests["losses"]),
    }
    counts = pd.DataFrame(verdicts).groupby(["quantity", "model"], sort=False).sum()
    show("Populations with a significant multiple sign test", counts, None, 0)
