import html
import re

import pandas as pd
import pytest
from tables import assert_written
from typer.testing import CliRunner

import bayesmort as bm
from bayesmort.cli.app import app

OLD_MEN = "--sex male --ages 60: --abridge"


def run(command, folder, flags):
    return CliRunner().invoke(app, [command, *f"{OLD_MEN} {flags}".split(), f"--out={folder}"])


@pytest.mark.usefixtures("mock_sampler")
def test_every_assumption_reaches_the_tables_the_report_and_its_recipe(tmp_path):
    (factors := tmp_path / "factors.csv").write_text("year,factor\n2014,1.2\n2015,1.1\n")
    flags = (
        "--model adaptive-lc --horizon 8 --long-run 85=0.015,110=0 --long-run-sd 0.004 "
        f"--no-new-crises --given 2020=18.5:0.2 --given-age 65 --stress {factors} "
        "--stress-ages 80: --stress-years 2014:2015 --closing gompertz --improvement"
    )
    result = run("forecast", tmp_path, flags)
    assert result.exit_code == 0, result.output
    fit = bm.load(tmp_path / "fit.nc")
    same = (
        fit.forecast(8, seed=1, long_run=({85: 0.015, 110: 0}, 0.004), new_crises=False)
        .with_rules(closing="gompertz")
        .given(life_expectancy={2020: (18.5, 0.2)}, age=65)
        .stressed([[1.2, 1.1]], ages=(80, 95), years=(2014, 2015))
    )
    expected = {"rates": same.rates, "improvement": same.improvement}
    assert_written(tmp_path, expected | {"crisis_excess": fit.crisis_excess})
    scale = pd.read_csv(tmp_path / "improvement_scale.csv", index_col="age")
    assert scale.loc[80, "2014"] == pytest.approx(same.improvement_scale().loc[80, 2014])

    page = html.unescape((tmp_path / "report.html").read_text("utf-8"))
    assert len(same.rates.notes) == 4
    for note in same.rates.notes:
        assert note in page.partition("<main>")[0]
        assert note in result.output
    recipe = re.search('<pre id="recipe">(.*?)</pre>', page, re.DOTALL)[1]
    exec(recipe, made := {"data": fit.data})
    assert made["forecast"].rates.draws.equals(same.rates.draws)


@pytest.mark.parametrize(
    ("command", "flags", "message"),
    [
        ("forecast", "--long-run 0.01", "not for fuzzy-random-lc"),
        ("forecast", "--no-new-crises --model lc", "not for lc"),
        ("forecast", "--model adaptive-lc --long-run 1.5", "like 0.015"),
        ("forecast", "--model adaptive-lc --long-run 1.5%", "--long-run takes"),
        ("forecast", "--long-run-sd 0.01", "needs --long-run"),
        ("forecast", "--given 2090=20", "2090"),
        ("forecast", "--given 2020", "--given takes YEAR=MEAN"),
        ("forecast", "--given 2020=20 --given 2020=21", "two values for 2020"),
        ("forecast", "--given 2020=20 --given-age 62", "62"),
        ("forecast", "--given-age 65", "needs --given"),
        ("forecast", "--stress 0", "not positive"),
        ("forecast", "--stress absent.csv", "There is no 'absent.csv'"),
        ("forecast", "--stress 2 --stress-ages 62:", "cut through"),
        ("forecast", "--stress-years 2020:", "need --stress"),
        ("excess", "--baseline-to 2009 --model lc --no-new-crises", "not for lc"),
        ("excess", "--baseline-to 2012", "from 1974 to 2011"),
    ],
)
def test_a_mistake_is_refused_before_the_fit(command, flags, message, tmp_path, monkeypatch):
    monkeypatch.setattr("bayesmort.cli.fitting.fitted", lambda *_: pytest.fail("It fitted."))
    result = run(command, tmp_path, flags)
    assert result.exit_code == 2
    assert message in result.output


def test_the_excess_command_writes_the_librarys_numbers(tmp_path):
    result = run("excess", tmp_path, "--model classical-lc --baseline-to 2009 --level 0.8")
    assert result.exit_code == 0, result.output
    data = bm.load_example(sex="male").select(ages=(60, 99)).abridge()
    fit = bm.load(tmp_path / "fit.nc")
    assert fit.data.years[-1] == 2009
    for name, by_age in {"excess_deaths": False, "excess_deaths_by_age": True}.items():
        written = pd.read_csv(tmp_path / f"{name}.csv")
        expected = fit.forecast(3, seed=1).excess_deaths(data, by_age=by_age).to_frame(0.8)
        columns = ["year", "estimate", "lower", "upper"]
        pd.testing.assert_frame_equal(written[columns], expected[columns], check_dtype=False)
        assert written["observed"].sum() == data.deaths.sel(year=slice(2010, None)).sum()
        gaps = written["observed"] - written["expected"] - written["estimate"]
        assert gaps.abs().max() < 20
    assert (tmp_path / "excess_deaths.png").exists()
