import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import bayesmort as bm

ROOT = Path(__file__).parents[1]


def test_every_public_name_is_documented():
    for name in bm.__all__:
        text = getattr(bm, name).__doc__
        assert text, name
        assert not text.startswith(f"{name}("), name  # as a dataclass makes for itself


@pytest.mark.slow
def test_the_wheel_finds_its_example_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    code = "import bayesmort as bm; print(bm.__file__, bm.load_example().deaths.shape)"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    printed = subprocess.check_output(
        [sys.executable, "-c", code], cwd=tmp_path, env=environment, text=True
    )
    assert printed.split(maxsplit=1) == [
        str(tmp_path / "site/bayesmort/__init__.py"),
        "(100, 39)\n",
    ]
