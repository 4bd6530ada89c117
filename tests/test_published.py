"""The command that reruns the papers' studies."""

import importlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesmort as bm


@pytest.fixture
def published(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    return importlib.import_module("published")


@pytest.mark.parametrize(
    ("names", "message"), [((), "no folder for AUT, BEL"), (("sweden",), "choices are: spain")]
)
def test_mistakes_are_named_before_any_study_runs(published, tmp_path, names, message):
    with pytest.raises(SystemExit, match=message):
        published.main(tmp_path, *names)


def test_table_rates_are_hmds_own(published, real_data):
    folder = real_data / "formats" / "AUS"
    table = pd.read_csv(next(folder.glob("*mltper_1x1.txt")), sep=r"\s+", skiprows=2)
    theirs = table.query("2000 <= Year <= 2010")["mx"].to_numpy().reshape(11, -1).T
    ours = published.cnmm.table_rates(folder, "male", (2000, 2010)).rates
    np.testing.assert_allclose(ours, theirs, rtol=1e-3, atol=1e-5)


def test_finland_has_the_papers_spreads_at_age_25(published, real_data, capsys):
    published.main(real_data / "hmd", "finland")
    assert "| 25 | 1.317 (1.317) | 1.317 (1.317) | 1.317 (1.317) |" in capsys.readouterr().out


def test_spanish_men_give_the_papers_table_1(published, real_data):
    data = published.spain.abridged_table_rates(real_data / "hmd" / "ESP", "male", (1970, 2000))
    theirs = published.spain.printed("spain-parameters", "age")
    ours = bm.model("classical-fuzzy-random-lc").fit(data).parameters[list(theirs)].to_dataframe()
    gaps = (ours - theirs).abs()
    assert gaps["a"].max() < 0.003
    assert gaps["b"].max() < 0.001
    assert gaps["a_left"].mean() <= 0.005
    assert gaps["a_right"].mean() <= 0.007
    assert gaps[["b_left", "b_right"]].mean().max() <= 0.002
    # The table has no spread of b above |b|, on either side.
    cut_off = ours[["b_left", "b_right"]].clip(upper=ours["b"].abs(), axis=0)
    assert (cut_off - theirs[["b_left", "b_right"]]).abs().mean().max() <= 0.001
    towards_zero = ours["b_left"].where(ours["b"] >= 0, ours["b_right"])
    assert (towards_zero <= ours["b"].abs()).all()
