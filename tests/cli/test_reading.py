import re
import shlex

import pandas as pd
import pytest
from tables import DEATHS, EXPOSURE, RATES, long_rows, wide_rows, write_text, write_workbook
from typer.testing import CliRunner

import bayesmort as bm
from bayesmort.cli.app import app


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def test_inspect_tells_how_each_table_was_understood(tmp_path):
    rows = [["Female deaths"], *wide_rows(DEATHS), ["Total", *DEATHS.sum(0).tolist()], ["A note"]]
    book = write_workbook(tmp_path / "t.xlsx", {"One": rows, "Two": rows})
    header, *body = long_rows(Lived=EXPOSURE)
    rows = [[*header, "Land"]] + [[*row, land] for land in ("A, B", "C") for row in body]
    other = write_text(tmp_path / "e.csv", rows, ";", "utf-16")
    flags = ("--columns", "exposure=Lived", "--where", "land=A, B", "--years", "2001:")
    result = run("inspect", book, "--sheet", "Two", "--exposure", other, *flags)
    for words in [
        "sheet 'Two': an Excel sheet, a wide table",
        "years across 3 columns, age from 'age', the numbers are deaths",
        "text above the table, text below the table (row 12)",
        "UTF-16 text separated by semicolons, a long table",
        "exposure from 'Lived'",
        "t, female",
        "Totals were left out.",
        f"2001: {DEATHS[:, 1].sum():,} deaths; at age 0, deaths 212, exposure 34,034.25",
    ]:
        assert words in result.output


def test_the_flag_in_a_message_settles_it(tmp_path):
    path = write_text(tmp_path / "t.csv", wide_rows((RATES * 1e5).round(1)))
    flags = []
    for flag, value in [("--holds", "rates"), ("--per", 100_000)]:
        result = run("inspect", path, *flags)
        assert (result.exit_code, flag in result.stderr) == (2, True)
        flags += [flag, value]
    assert f"at age 0, rates {RATES[0, 0]}" in run("inspect", path, *flags).stdout


@pytest.mark.parametrize("command", ["inspect", "forecast", "compare", "backtest", "switches"])
def test_every_command_takes_the_readers_flags(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    book = write_workbook(tmp_path / "t.xlsx", {"One": long_rows()})
    result = run(command, book, "--sheet", "Two", *["--origins", 2001] * (command == "backtest"))
    assert result.exit_code == 2
    assert "has no sheet 'Two'. Its sheets are: One" in result.stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--sheet", "A"], "--sheet is about a file, but none was given"),
        (["t.csv", "--where", "Spain"], "--where takes pairs like country=Spain"),
        (["t.csv", "--columns", "deths=D"], "Did you mean 'deaths'"),
        (["t.csv", "--encoding", "klingon"], "unknown encoding"),
        (["t.csv", "--encoding", "base64"], "not a text encoding"),
        (["t.csv", "--separator", '"'], "separator must be"),
        (["t.csv", "--per", "1000"], "--per is for rates"),
    ],
)
def test_a_wrong_flag_is_named(tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    write_text(tmp_path / "t.csv", long_rows())
    result = run("inspect", *flags)
    assert (result.exit_code, message in result.stderr) == (2, True), result.output


def test_a_forecast_from_rates_alone(tmp_path):
    data = bm.load_example(sex="male").select(ages=(60, 99)).abridge()
    rates = data.rates.to_pandas().set_axis(data.age_groups.labels)
    rates.to_csv(tmp_path / "mx.csv")
    flags = ("--model", "classical-lc", "--horizon", 2, "--life-table", "--out", tmp_path / "out")
    result = run("forecast", tmp_path / "mx.csv", *flags)
    assert result.exit_code == 0, result.output
    expected = bm.model("classical-lc").fit(data).forecast(2, seed=1).life_expectancy().to_frame()
    written = pd.read_csv(tmp_path / "out" / "life_expectancy.csv")
    assert written["estimate"].tolist() == pytest.approx(expected["estimate"].tolist(), abs=0.1)


def test_the_flags_in_advice_can_be_pasted(tmp_path):
    ages = ["0", "1-4", "5-14", "15-39", "40-59", "60-69", "70-79", "Elders, all"]
    header, *body = long_rows(ages, deaths=DEATHS, population=EXPOSURE)
    rows = [[*header, "Land"]]
    rows += [[5 * year - 8000, *row, land] for land in ("It's A", "B") for year, *row in body]
    path = write_text(tmp_path / "t.csv", rows)
    flags = ["--label", "Elders, all=80+"]
    for _ in range(2):
        message = run("inspect", path, *flags).stderr
        offer = re.search(r"(?:\}|\d) or (--\S+ (?:\d+|'.*'))\.", message)[1]
        flags += shlex.split(offer)
    assert flags[2:] == ["--where", "Land=It's A", "--period-length", "1"]
    assert "at age 0, deaths 209, exposure 34,000.25" in run("inspect", path, *flags).stdout


def test_an_impossible_population_is_a_warning(tmp_path):
    path = write_text(tmp_path / "t.csv", long_rows(deaths=DEATHS, population=EXPOSURE / 1000))
    assert "Warning: t: Mortality is higher" in run("inspect", path).stderr
    assert run("inspect", path, "--thousands", "exposure").stderr == ""
