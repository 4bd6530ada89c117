"""The commands with --by."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import bayesmort as bm
from bayesmort.cli.app import app

FEW = ("--by", "sex", "--ages", "60:99", "--years", "2001:2012", "--abridge")
CLASSICAL = ("--model", "classical-li-lee")


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


@pytest.mark.slow
def test_a_forecast_writes_what_the_library_computes(tmp_path):
    table = bm.load_example(by="sex").abridge().to_frame()
    areas = [
        table.assign(area=area, deaths=table["deaths"] * n) for n, area in [(1, "=A"), (1.2, "B")]
    ]
    pd.concat(areas).to_csv(tmp_path / "areas.csv", index=False)
    flags = ("--by", "area,sex", "--ages", "70:", "--horizon", 45, "--reference", "B, male")
    extras = ("--cohort", 80, "--interest", 0.03, "--stress", 0.9, "--export", "xlsx")
    result = run("forecast", tmp_path / "areas.csv", *flags, *CLASSICAL, *extras, "--out", tmp_path)
    assert result.exit_code == 0, result.output
    fit = bm.load(tmp_path / "fit.nc")
    assert fit.model.reference == "B, male"
    forecast = fit.forecast(45, seed=1).stressed(0.9)
    expected = {"annuity_due": forecast.annuity(80, 0.03), "total_rates": forecast.total().rates}
    for name, quantity in expected.items():
        written = pd.read_csv(tmp_path / f"{name}.csv")
        np.testing.assert_allclose(written["estimate"], quantity.to_frame()["estimate"])
    assert {"report.html", "ranking.png", "departures.png"} <= {f.name for f in tmp_path.iterdir()}


@pytest.mark.slow
def test_compare_sets_a_joint_fit_against_separate_ones(tmp_path):
    models = ("--model", "lc,common-age-effect", "--method", "laplace", "--draws", 100)
    result = run("compare", *FEW, *models, "--out", tmp_path)
    assert result.exit_code == 0, result.output
    table = pd.read_csv(tmp_path / "comparison_by_population.csv", index_col=[0, 1])
    women = bm.loo(bm.load(tmp_path / "lc-2.nc"))
    assert table.loc[("female", "lc"), "elpd"] == pytest.approx(women.elpd)


@pytest.mark.slow
def test_backtest_and_excess_have_rows_for_each_population(tmp_path):
    study = ("--model", "classical-lc", "--horizon", 2, "--workers", 1)
    assert run("backtest", *FEW, *CLASSICAL, *study, "--out", tmp_path).exit_code == 0
    rows = pd.read_csv(tmp_path / "backtest.csv")
    assert rows.groupby(["model", "population"]).size().tolist() == [4] * 4

    assert run("excess", *FEW, *CLASSICAL, "--baseline-to", 2010, "--out", tmp_path).exit_code == 0
    rows = pd.read_csv(tmp_path / "excess_deaths.csv").query("population == 'female'")
    women = bm.load_example(sex="female").select((60, 99), (2011, 2012))
    np.testing.assert_allclose(rows["observed"], women.deaths.sum("age"))


def test_inspect_and_switches_take_each_population_in_turn(tmp_path):
    assert "MortalityData: Denmark, female" in run("inspect", *FEW).output
    assert run("switches", *FEW, "--no-posterior", "--out", tmp_path).exit_code == 0
    assert sorted(folder.name for folder in tmp_path.iterdir()) == ["1-male", "2-female"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ((*FEW, "--model", "lc"), "lc fits one population"),
        ((*FEW, "--given", "2020=20"), "--given is for one population"),
        (("--by", "area"), "only with --by sex"),
        (("--reference", "male"), "--reference needs --by"),
        (("--drop", "male"), "--drop needs a file"),
    ],
)
def test_flags_that_do_not_go_together_are_refused(flags, message, tmp_path):
    result = run("forecast", *flags, "--out", tmp_path)
    assert (result.exit_code, message in " ".join(result.output.split())) == (2, True)
