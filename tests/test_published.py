"""The command that reruns the papers' studies."""

import importlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest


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
