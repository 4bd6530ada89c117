import base64
import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
every_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
SETUP = f"""
import sys
sys.path[:0] = [{str(ROOT)!r}, {str(ROOT / "tests")!r}]
import mocking
mocking.shorten_sampling()
"""


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def pictures(cell):
    return [out.data["image/png"] for out in cell.outputs if "image/png" in out.get("data", {})]


@every_notebook
def test_notebooks_are_saved_with_clean_outputs(path):
    cells = code_cells(nbformat.read(path, as_version=4))
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    for output in (output for cell in cells for output in cell.outputs):
        assert output.output_type != "error"
        assert output.get("name") != "stderr"
        text = output.get("text", "") + output.get("data", {}).get("text/plain", "")
        assert not re.search(r"did not converge|(^|\s)/\w+/| at 0x", text)
    for cell in (cell for cell in cells if "picture" in cell.metadata):
        assert (ROOT / cell.metadata.picture).read_bytes() == base64.b64decode(pictures(cell)[0])
    assert f"({path.name})" in (path.parent / "README.md").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.notebooks
@every_notebook
def test_notebooks_run_and_draw_their_pictures(path, tmp_path, monkeypatch, request):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    if any("BAYESMORT_DATA" in cell.source for cell in notebook.cells):
        monkeypatch.setenv("BAYESMORT_DATA", str(request.getfixturevalue("real_data").resolve()))
    saved = [len(pictures(cell)) for cell in code_cells(notebook)]
    notebook.cells.insert(0, nbformat.v4.new_code_cell(SETUP))
    NotebookClient(notebook).execute(cwd=tmp_path)
    assert [len(pictures(cell)) for cell in code_cells(notebook)[1:]] == saved
