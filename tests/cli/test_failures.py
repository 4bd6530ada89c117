"""A command that is cut short says so, and leaves an earlier run's files whole."""

import signal
from contextlib import contextmanager

import pytest
from typer.testing import CliRunner

import bayesmort as bm
from bayesmort.cli.app import app

EARLIER = dict.fromkeys(["fit.nc", "rates.csv", "rates.png", "report.html", "all.nc"], b"earlier")


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "out").mkdir()
    for name, content in EARLIER.items():
        (folder / name).write_bytes(content)
    return folder


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def forecast(folder, model):
    words = f"forecast --ages 60: --abridge --horizon 1 --model {model}".split()
    return CliRunner().invoke(app, [*words, f"--out={folder}"])


@contextmanager
def room_for(size):
    """The system refuses to write beyond it, as on a full disk."""
    resource = pytest.importorskip("resource")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def test_ctrl_c_during_a_fit(folder, monkeypatch):
    def press(*_):
        signal.default_int_handler(signal.SIGINT, None)

    monkeypatch.setattr("bayesmort.inference.sampling.Sampler.run", press)
    result = forecast(folder, "lc")
    assert (result.exit_code, result.stderr.split()[0]) == (130, "Interrupted.")
    assert contents(folder) == EARLIER


def test_a_full_disk(folder, data):
    fit = bm.model("classical-lc", replicates=5).fit(data)
    writers = {"report.html": fit.report, "all.nc": lambda path: bm.export(data.deaths, path)}
    for name, write in writers.items():
        with pytest.raises(OSError, match=f"Cannot write .*{name}: .*unchanged"), room_for(3000):
            write(folder / name)
    with room_for(3000):
        result = forecast(folder, "classical-lc")
    assert result.exit_code == 2
    assert f"Cannot write {folder / 'fit.nc'}: File too large" in result.stderr
    assert contents(folder) == EARLIER


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.999])
def test_a_truncated_fit_is_named(folder, data, share):
    path = folder / "fit.nc"
    bm.model("classical-lc").fit(data).save(path)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    result = CliRunner().invoke(app, ["compare", str(path)])
    assert result.exit_code == 2
    assert f"{path}: this is not a whole netCDF file" in result.stderr
