"""The examples of the README and the manual, run as they are written. Only the waiting is cut."""

import importlib
import re
import shlex
import shutil
from dataclasses import replace
from itertools import islice, product
from pathlib import Path

import pandas as pd
import pymc as pm
import pytest
from mocking import mock_run
from PIL import Image
from sweeps import sweep
from typer.testing import CliRunner

import bayesmort as bm
from bayesmort.cli.app import app
from bayesmort.evaluation.backtesting import runners
from bayesmort.evaluation.comparison.loo import Loo
from bayesmort.evaluation.simulation import check, quantities, truths
from bayesmort.sampling.compat import to_idata
from bayesmort.sampling.sampler import Sampler

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "models/README.md", *sorted(ROOT.glob("docs/*.md"))]
COUNTRIES = ["AUT", "BEL", "ESP", "FRATNP", "GBR_NP", "ITA", "NLD", "POL", "PRT"]
DRAWS = 15
pytestmark = pytest.mark.filterwarnings(
    "ignore::bayesmort.ConvergenceWarning", "ignore:Cells with a high", "ignore:.* jobs failed or"
)


def blocks(page, language):
    """Each is padded, so that a traceback has the page's line numbers."""
    text = page.read_text("utf-8")
    matches = re.finditer(rf"^```{language}\n(.*?)^```", text, re.M | re.S)
    return ["\n" * text.count("\n", 0, match.start(1)) + match[1] for match in matches]


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    words = (shlex.split(line, comments=True) for line in lines)
    return [line[1:] for line in words if line and line[0] in ("bayesmort", "scripts/run")]


def expanded(word):
    """As a shell does."""
    parts = re.split(r"\{(.*?)\}", word)
    choices = [part.split(",") if index % 2 else [part] for index, part in enumerate(parts)]
    return sorted(map(str, Path().glob(word))) if "*" in word else map("".join, product(*choices))


def pages_with(language):
    pages = {str(page.relative_to(ROOT)): page for page in PAGES if blocks(page, language)}
    return sweep("page", pages, lambda name: language != "python" or name == "README.md")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The files that the examples name, all made from the Danish data."""
    folder = tmp_path_factory.mktemp("manual")
    shutil.copytree(ROOT / "models", folder / "models")
    frames = (bm.load_example(sex=sex).abridge().to_frame() for sex in ("female", "male", "total"))
    long = pd.concat(frames)
    men = long.query("sex == 'male'").drop(columns="sex")
    for name in ("deaths.csv", "men.csv"):
        men.to_csv(folder / name, index=False)
    with pd.ExcelWriter(folder / "deaths.xlsx") as book:
        for sheet in ("Men", "Table 4"):
            men.drop(columns="exposure").to_excel(book, sheet_name=sheet, index=False)
    stocks = men.drop(columns="deaths").rename(columns={"exposure": "population"})
    stocks.to_csv(folder / "population.csv", index=False)
    rates = long.eval("rate = 1000 * deaths / exposure").drop(columns=["deaths", "exposure"])
    rates.eval("rate = 100 * rate").assign(country="Spain").to_csv(folder / "rates.csv")
    renamed = rates.query("sex == 'male'").rename(columns={"age": "How old", "rate": "Index"})
    renamed.to_csv(folder / "table.csv", index=False)
    wide = long.pivot_table("deaths", ["sex", "age"], "year", sort=False)
    wide.index = pd.Index([f"{sex},{age},PL" for sex, age in wide.index], name="sex,age,geo\\time")
    wide.to_csv(folder / "eurostat.tsv.gz", sep="\t")
    wide.to_csv(folder / "estat_demo_magec.tsv.gz", sep="\t")
    people = long.pivot_table("exposure", ["sex", "age"], "year", sort=False).set_axis(wide.index)
    people.round().astype(int).to_csv(folder / "estat_demo_pjan.tsv.gz", sep="\t")
    women = long.query("sex == 'female'").rename(columns={"year": "Time", "age": "AgeGrp"})
    women = women.eval("DeathFemale = deaths / 1000").eval("PopFemale = exposure / 1000")
    for name, column in [("Deaths", "DeathFemale"), ("PopulationExposure", "PopFemale")]:
        table = women[["Time", "AgeGrp", column]].assign(LocID=616, ISO3_code="POL")
        table.to_csv(folder / f"WPP2024_{name}BySingleAgeSex_Medium_1950-2023.csv.gz", index=False)
    french = men.replace({"age": {"0": "nouveau-nés", "95+": "doyens", "90-94": "90-99"}})
    french.to_csv(folder / "france.csv", index=False)
    for code, column in product(COUNTRIES, ("deaths", "exposure")):
        name, title = ("Deaths",) * 2 if column == "deaths" else ("Exposures", "Exposure to risk")
        table = long.pivot_table(column, ["year", "age"], "sex", sort=False).reset_index()
        (folder / "hmd" / code).mkdir(parents=True, exist_ok=True)
        text = table.rename(columns=str.title).to_csv(sep=" ", index=False)
        (folder / "hmd" / code / f"{name}_5x1.txt").write_text(
            f"{code}, {title} (period 5x1)\n\n{text}"
        )
    return folder


@pytest.fixture
def script(monkeypatch):
    """Imports a module of `scripts/`."""
    monkeypatch.syspath_prepend(ROOT / "scripts")
    return importlib.import_module


@pytest.fixture
def no_waiting(monkeypatch):
    def run(sampler, model, progress):
        return mock_run(replace(sampler, draws=DRAWS), model, progress)

    def sample():
        return to_idata(
            run(Sampler(tune=1, target_accept=0.8), pm.modelcontext(None), False).groups
        )

    locally = runners.locally
    high_k = Loo.high_k.fget
    monkeypatch.setattr(Sampler, "run", run)
    monkeypatch.setattr(pm, "sample", sample)
    monkeypatch.setattr(runners, "locally", lambda jobs, _: locally(jobs, 1))
    monkeypatch.setattr(Loo, "high_k", property(lambda checked: high_k(checked).head(1)))
    monkeypatch.setattr(quantities, "DRAWS", DRAWS)
    monkeypatch.setattr(check, "truths", lambda *given: islice(truths.truths(*given), 2))


@pages_with("python")
@pytest.mark.usefixtures("no_waiting")
def test_the_python_runs(page, files, monkeypatch):
    monkeypatch.chdir(files)
    namespace = {"__name__": __name__}  # so a page must make every name that it uses
    for block in blocks(page, "python"):
        exec(compile(block, str(page), "exec"), namespace)
    table = namespace.get("table")
    if isinstance(table, pd.DataFrame) and "status" in table:
        assert "failed" not in set(table["status"])


class Fitting(BaseException):
    """A command has read its data, and has accepted its flags."""


@pages_with("sh")
def test_the_commands_get_as_far_as_fitting(page, files, monkeypatch):
    def stop(*_):
        raise Fitting

    monkeypatch.chdir(files)
    monkeypatch.setattr("bayesmort.cli.fitting.fitted", stop)
    monkeypatch.setattr("bayesmort.evaluation.backtesting.study._outcomes", stop)
    for command in commands(page):
        try:
            run = CliRunner().invoke(app, [part for word in command for part in expanded(word)])
        except Fitting:
            continue
        assert (command[0] in ("inspect", "models"), run.exit_code) == (True, 0), run.output


@pages_with("toml")
def test_the_specifications_are_read(page, tmp_path):
    for block in blocks(page, "toml"):
        (tmp_path / "mine.toml").write_text(block, "utf-8")
        assert bm.read_specification(tmp_path / "mine.toml").model.name in block


def test_the_reference_and_the_readme_leave_nothing_out():
    listed = re.findall(r"^::: bayesmort\.(\S+)", (ROOT / "docs/api.md").read_text("utf-8"), re.M)
    assert set(bm.__all__) <= set(listed)
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[2:] if f"(docs/{page.name})" not in readme] == []


def test_the_tables_of_priors_are_the_codes(script):
    """`scripts/pages` renews them."""
    for page in PAGES:
        text = page.read_text("utf-8")
        assert script("prior_tables").with_prior_tables(text) == text, page.name


def test_every_default_prior_is_in_a_table(script):
    tables = script("prior_tables")
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    for name in bm.model_names():
        if not name.startswith("classical-"):
            for row in tables.rows_of(name):
                assert " | ".join(tables.cells_of(row)) in manual, (name, row.name)


def test_a_row_of_priors_has_pymcs_keywords_and_the_median(script):
    table = script("prior_tables").with_prior_tables("<!-- priors of eflc beyond lc -->\n")
    assert "| `k_spread` | `LogNormal(mu=-3.51, sigma=1)` / mean \\|b\\| | 0.03 |" in table
    assert "`drift`" not in table


def test_no_prior_is_stated_by_hand(script):
    families = "|".join([*pm.distributions.continuous.__all__, "Student's t"])
    prior = re.compile(rf"\b(?:{families})(?:\([^)\n]*\d| with median| from [-−\d])")
    for page in PAGES:
        without_code = re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.M | re.S)
        prose = script("prior_tables").TABLE.sub("", without_code)
        assert prior.findall(prose) == [], page.name


def test_every_picture_is_there_is_shown_and_is_described():
    shown = set()
    for page in PAGES:
        for description, path in re.findall(r"!\[(.*?)\]\((.*?)\)", page.read_text("utf-8")):
            assert description, path
            shown.add((page.parent / path).resolve())
    assert shown == {path.resolve() for path in ROOT.glob("docs/**/*.png")}


def test_every_output_and_picture_follows_a_block_that_runs(script):
    """Any other would never be renewed."""
    for page in PAGES:
        text = page.read_text("utf-8")
        assert "```output\n```" not in text, page.name
        examples = script("save_pages").EXAMPLE
        rest = examples.sub(lambda example: example[0] if example["not_run"] else "", text)
        assert not re.search(r"^```output|\]\(\S*pictures/\S+png\)", rest, re.M), page.name


def example(code, output="stale"):
    return f"```python\n{code}\n```\n\n```output\n{output}\n```\n"


def test_a_page_is_saved_with_its_outputs_and_pictures(script, tmp_path):
    code = "plt.plot([1, 2])\nprint('drawn')\n6 * 7"
    before = "```python\nimport matplotlib.pyplot as plt\n```\n\nProse.\n\n"
    after = "\n![A line](pictures/line.png)\n\n<!-- not run -->\n```python\n1 / 0\n```\n"
    page = tmp_path / "page.md"
    page.write_text(before + example(code) + after)
    (tmp_path / "pictures").mkdir()
    script("save_pages").save(page)
    assert page.read_text() == before + example(code, "drawn\n42") + after
    with Image.open(tmp_path / "pictures/line.png") as picture:
        assert picture.mode == "P"


@pytest.mark.parametrize(
    ("faulty", "reason"),
    [
        (example("warnings.warn('No.', bm.ConvergenceWarning)"), "it warned: No."),
        (example("os.getcwd()"), "a path on this machine"),
        (example("x = 1"), "printed nothing"),
        (example("1") + "\n![Nothing](pictures/none.png)\n", "drew 0 figures"),
        ("```sh\nbayesmort models nonsense\n```\n\n```output\n```\n", "failed or warned"),
    ],
    ids=["warning", "path", "no output", "no figure", "command"],
)
def test_a_page_that_is_refused_is_left_as_it_was(faulty, reason, script, tmp_path):
    text = example("import os, warnings, bayesmort as bm\n1") + "\n" + faulty
    page = tmp_path / "page.md"
    page.write_text(text)
    with pytest.raises(script("save_pages").RefusalError, match=reason):
        script("save_pages").save(page)
    assert page.read_text() == text
