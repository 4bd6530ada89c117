import pandas as pd
import pytest
import xarray as xr
from tables import assert_written
from typer.testing import CliRunner

import bayesmort as bm
from bayesmort.cli.app import app


def forecast(folder, flags):
    (folder / "few.toml").write_text('model = "classical-lc"\n[options]\nreplicates = 40')
    words = f"forecast --sex male --ages 60: --abridge {flags}".split()
    return CliRunner().invoke(app, [*words, f"--spec={folder / 'few.toml'}", f"--out={folder}"])


def test_tables_and_prices_are_the_librarys(tmp_path):
    result = forecast(
        tmp_path,
        "--horizon 15 --life-table --cohort 80,85 --interest 0.03 --export XLSX --law gompertz "
        "--law-ages 70: --closing kannisto --closing-ages 75:94 --interpolation exponential",
    )
    assert result.exit_code == 0, result.output
    rules = {"interpolation": "exponential", "closing": "kannisto", "closing_ages": (75, 94)}
    same = bm.load(tmp_path / "fit.nc").forecast(15, seed=1).with_rules(**rules)
    expected = {
        "life_expectancy": same.life_expectancy(),
        "life_table": same.life_table(),
        "cohort_life_table_85": same.life_table(85, cohort=True),
        "cohort_life_expectancy": same.life_expectancy([80, 85], cohort=True),
        "annuity_due": same.annuity([80, 85], 0.03),
        "law": same.fit_law("gompertz", ages=(70, 99)),
    }
    assert_written(tmp_path, expected)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Cohort life annuity-due at 3%" in page
    assert "closing_ages=(75, 94)" in page
    names = {file.stem for file in tmp_path.glob("*.csv")}
    with pd.ExcelFile(tmp_path / "forecast.xlsx") as book:
        assert set(book.sheet_names) == names | {"about"}
    assert (
        f"aged 80 in 2013: {expected['annuity_due'].interval()['estimate'][0]:.3f}" in result.output
    )


def test_a_term_needs_only_its_own_years(tmp_path):
    flags = "--horizon 10 --cohort 60 --interest 0 --term 6 --deferral 4 --frequency 12 --export nc"
    result = forecast(tmp_path, f"{flags} --no-report")
    assert result.exit_code == 0, result.output
    assert not (tmp_path / "report.html").exists()
    same = bm.load(tmp_path / "fit.nc").forecast(10, seed=1)
    contract = {"term": 6, "deferral": 4, "frequency": 12}
    expected = {
        "survival": same.survival_probability(60, 10, cohort=True),
        "annuity_immediate": same.annuity(60, 0, timing="immediate", **contract),
        "insurance": same.insurance(60, 0, **contract),
    }
    assert_written(tmp_path, expected)
    with xr.open_datatree(tmp_path / "forecast.nc") as tree:
        assert set(tree.children) == {file.stem for file in tmp_path.glob("*.csv")}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--cohort 65", "needs a horizon of 31, not 20"),
        ("--cohort 67", "No age group starts at 67"),
        ("--cohort old", "--cohort must be a whole number"),
        ("--interest 0.03", "--interest needs --cohort"),
        ("--cohort 90 --interest 3", "like 0.03 for 3%"),
        ("--cohort 90 --deferral 3", "--deferral needs --interest"),
        ("--export pdf", "Unknown --export"),
        ("--closing perks --closing-ages 90:99", "needs 4 closed age groups"),
        ("--law gompertz --law-ages 70", "--law-ages takes FIRST:LAST"),
    ],
)
def test_bad_requests_are_refused_before_the_fit(tmp_path, flags, message):
    result = forecast(tmp_path, flags)
    assert result.exit_code == 2
    assert message in result.stderr
    assert "Fitting" not in result.stdout
