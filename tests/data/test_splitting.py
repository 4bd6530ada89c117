"""Reading several populations. Each is a known multiple of one table, so a mix-up shows."""

import shutil

import numpy as np
import pandas as pd
import pytest
from tables import DEATHS, EXPOSURE, long_rows, wide_rows, write_text, write_workbook

import bayesmort as bm
from bayesmort.data.reading.files import sources, workbook

pytestmark = pytest.mark.filterwarnings("error::bayesmort.DataWarning")
PAIRS = {("South", "male"): 1, ("South", "female"): 2, ("North", "male"): 5, ("North", "female"): 9}
AREAS = {"South": 1, "North": 5}
SEXES = {"male": 1, "female": 2}


def long_table(multiples, by=("area", "sex")):
    frames = []
    for key, times in multiples.items():
        header, *rows = long_rows(deaths=times * DEATHS, exposure=times * EXPOSURE)
        labels = dict(zip(by, key if isinstance(key, tuple) else (key,), strict=False))
        frames.append(pd.DataFrame(rows, columns=header).assign(**labels))
    return pd.concat(frames, ignore_index=True)


def saved(frame, path):
    frame.to_csv(path, index=False)
    return path


def rows_of(frame):
    return [list(frame.columns), *frame.to_numpy().tolist()]


def assert_multiples(populations, multiples):
    assert list(populations) == list(multiples)
    for name, times in multiples.items():
        np.testing.assert_array_equal(populations[name].deaths, times * DEATHS)
        np.testing.assert_array_equal(populations[name].exposure, times * EXPOSURE)


def write_hmd(folder, country, men, women, prefix=""):
    folder.mkdir(exist_ok=True)
    files = {"Deaths": ("Deaths", DEATHS), "Exposures": ("Exposure to risk", EXPOSURE)}
    for name, (title, values) in files.items():
        rows = long_rows(Female=women * values, Male=men * values, Total=(men + women) * values)
        lines = [f"{country}, {title} (period 5x1)", "", *(" ".join(map(str, row)) for row in rows)]
        (folder / f"{prefix}{name}_5x1.txt").write_text("\n".join(lines))
    return folder


@pytest.mark.parametrize("suffix", ["csv.gz", "xlsx", "parquet"])
def test_a_file_is_split_by_area_and_sex_and_is_parsed_once(suffix, tmp_path, monkeypatch):
    table = long_table(PAIRS | {("North", "total"): 14})
    path = tmp_path / f"areas.{suffix}"
    write = {"csv.gz": table.to_csv, "xlsx": table.to_excel, "parquet": table.to_parquet}[suffix]
    write(path, index=False)
    parsed = []
    for module, name in [
        (sources, "read_delimited"),
        (sources, "_parquet"),
        (workbook, "block_of"),
    ]:
        parse = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, parse=parse: parsed.append(a) or parse(*a))
    populations = bm.read_populations(path, by=["Area", "sex"])
    assert_multiples(populations, PAIRS)
    assert (populations.by, len(parsed)) == (("Area", "sex"), 1)
    assert [(data.name, data.sex) for data in populations.values()] == list(PAIRS)


def test_the_options_of_read_table_hold_for_each_member():
    others = long_table({("South", "female"): 30, ("West", "female"): 40}).assign(cause="cancer")
    table = pd.concat([long_table(PAIRS).assign(cause="all"), others])
    options = {"where": {"cause": "all"}, "columns": {"deaths": "Gone"}, "sex": "female"}
    women = bm.read_populations(table.rename(columns={"deaths": "Gone"}), by="area", **options)
    assert_multiples(women, {"South": 2, "North": 9})
    assert women["North"].title == "North, female"


def test_a_column_of_names_may_be_headed_population():
    table = long_table(AREAS, by=["population"])
    north = bm.read_populations(table, by="population", where={"population": "north"})
    assert_multiples(north, {"North": 5})


@pytest.mark.parametrize(
    ("heading", "labels", "options"),
    [
        ("Geschlecht", ["Frauen", "Insgesamt", "Männer"], {}),
        ("group", ["F", "T", "M"], {}),
        ("sex", [2, 3, 1], {}),
        ("k", [0, 2, 1], {"columns": {"sex": "k"}, "sex_codes": {0: "f", 1: "m", 2: "total"}}),
    ],
)
def test_the_sexes_are_found_in_any_column(heading, labels, options, tmp_path):
    table = long_table(dict(zip(labels, [2, 3, 1], strict=True)), by=[heading])
    both = bm.read_populations(saved(table, tmp_path / "utopia.csv"), by="sex", **options)
    assert_multiples(both, SEXES)
    assert [data.title for data in both.values()] == ["utopia, male", "utopia, female"]


def test_the_sexes_are_found_in_headings_and_in_sheets(tmp_path):
    by_sex = {
        sex: long_table({area: PAIRS[area, sex] for area in AREAS}, by=["area"]) for sex in SEXES
    }
    side_by_side = by_sex["male"].merge(
        by_sex["female"], on=["area", "year", "age"], suffixes=(" men", " women")
    )
    assert_multiples(bm.read_populations(side_by_side, by=["area", "sex"]), PAIRS)
    sheets = {"Women": rows_of(by_sex["female"]), "Men": rows_of(by_sex["male"])}
    book = write_workbook(tmp_path / "book.xlsx", sheets)
    assert_multiples(bm.read_populations(book, by=["area", "sex"]), PAIRS)


def test_wide_files_with_merged_cells_and_notes(tmp_path):
    for name, values in {"deaths": DEATHS, "exposure": EXPOSURE}.items():
        rows = [["Made-up numbers"], ["area", *wide_rows(values)[0]]]
        for area, times in AREAS.items():
            first, *others = wide_rows(times * values)[1:]
            rows += [[area, *first], *(["", *row] for row in others)]
        write_text(tmp_path / f"{name}.csv", [*rows, ["Source: nowhere"]])
    options = {"by": "area", "exposure": tmp_path / "exposure.csv"}
    assert_multiples(bm.read_populations(tmp_path / "deaths.csv", **options), AREAS)


def test_tables_under_captions(tmp_path):
    rows = []
    for area, times in AREAS.items():
        rows += [[area], *long_rows(deaths=times * DEATHS, exposure=times * EXPOSURE)]
    assert_multiples(bm.read_populations(write_text(tmp_path / "t.csv", rows), by="caption"), AREAS)


def test_numbers_of_no_sex_are_not_given_to_both(tmp_path):
    sexless = long_table({"South": 1}, by=["area"])
    with pytest.raises(bm.DataError, match=r"cannot be split by sex.*its deaths and exposure"):
        bm.read_populations(sexless, by="sex")
    with pytest.raises(bm.DataError, match="cannot be split by sex"):
        bm.read_populations({"South": sexless}, by="sex")
    deaths = saved(long_table(SEXES, by=["sex"]).drop(columns="exposure"), tmp_path / "d.csv")
    exposure = saved(sexless.drop(columns="deaths"), tmp_path / "e.csv")
    with pytest.raises(bm.DataError, match=r"e\.csv: it cannot be split by sex"):
        bm.read_populations(deaths, by="sex", exposure=exposure)
    one_exposure = sexless.eval("Deaths_F = 2 * deaths").rename(columns={"deaths": "Deaths_M"})
    with pytest.raises(bm.DataError, match="the sex of its exposure"):
        bm.read_populations(one_exposure, by="sex", columns={"exposure": "exposure"})


def test_deaths_and_exposures_must_be_of_the_same_members(tmp_path):
    deaths = long_table(AREAS | {"West": 20}).drop(columns="exposure")
    exposure = long_table({"Ouest": 20, "NORTH": 5, "South": 1}).drop(columns="deaths")
    path = saved(deaths, tmp_path / "d.csv")
    options = {"by": "area", "exposure": saved(exposure, tmp_path / "e.csv")}
    with pytest.raises(bm.DataError, match=r"d\.csv lacks Ouest, and \S*e\.csv lacks West"):
        bm.read_populations(path, **options)
    assert_multiples(bm.read_populations(path, drop=["West", "Ouest"], **options), AREAS)
    joined = bm.read_populations(path, labels={"Ouest": "West"}, **options)
    assert_multiples(joined, AREAS | {"West": 20})
    assert joined["South"].notes == ()
    saved(long_table({"South": 1}).drop(columns=["deaths", "area"]), options["exposure"])
    with pytest.raises(bm.DataError, match=r"e\.csv: there is no column 'area'"):
        bm.read_populations(path, **options)


def test_rows_with_a_blank_key_are_refused_until_they_are_dropped(tmp_path):
    path = saved(long_table(AREAS | {"": 20}), tmp_path / "t.csv")
    with pytest.raises(bm.DataError, match=r"line 50: its 'area' is blank.*drop=\[''\]"):
        bm.read_populations(path, by="area")
    assert_multiples(bm.read_populations(path, by="area", drop=[""]), AREAS)


def test_labels_that_differ_in_case_or_spacing_are_one_member_with_a_note():
    table = long_table({"Far North": 1, "FarNorth": 5})
    table.loc[3, "area"] = "FAR  north "
    populations = bm.read_populations(table, by="area")
    assert_multiples(populations, {"Far North": 1, "FarNorth": 5})
    assert "read as one: 'Far North', 'FAR  north '" in populations["Far North"].notes[0]
    assert "kept apart: 'Far North', 'FarNorth'" in populations["FarNorth"].notes[0]
    with pytest.raises(bm.DataError, match=r"duplicate row.*read as one: 'a', 'A'"):
        bm.read_populations(long_table({"a": 1, "A": 5}), by="area")


def test_a_member_that_cannot_be_read_is_named():
    table = long_table(PAIRS)
    table.loc[60, "deaths"] = -1
    with pytest.raises(bm.DataError, match=r"^Cannot read the population North, male: .*row 60"):
        bm.read_populations(table, by=["area", "sex"])
    with pytest.raises(
        bm.DataError, match=r"^Cannot read the population West, male: .*rows for total"
    ):
        bm.read_populations(long_table(PAIRS | {("West", "total"): 30}), by=["area", "sex"])


@pytest.mark.parametrize(
    ("label", "times", "reason"), [("Utopia", 1, "the sum of theirs"), ("Total", 3, "its name")]
)
def test_a_total_of_the_areas_is_warned_of(label, times, reason):
    table = long_table(PAIRS | {(label, "male"): 6 * times, (label, "female"): 11 * times})
    with pytest.warns(bm.DataWarning, match=rf"{reason}.*drop=\['{label}'\]") as caught:
        populations = bm.read_populations(table, by=["area", "sex"])
    assert [warning.filename for warning in caught] == [__file__]
    noted = [name for name, data in populations.items() if data.notes]
    assert noted == [(label, "male"), (label, "female")]
    assert_multiples(bm.read_populations(table, by=["area", "sex"], drop=[label]), PAIRS)


@pytest.mark.parametrize(
    ("options", "positions"),
    [
        ({"keep": "north"}, [2, 3]),
        ({"keep": ["South", ("North", "female")], "drop": "South, male"}, [1, 3]),
        ({"drop": ("North", "male")}, [0, 1, 3]),
        ({"labels": {"South": "skip"}}, [2, 3]),
    ],
)
def test_some_members_are_kept(options, positions):
    populations = bm.read_populations(long_table(PAIRS), by=["area", "sex"], **options)
    assert list(populations) == [list(PAIRS)[position] for position in positions]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Say what to split the table by"),
        ({"by": "county"}, "no column 'county' to split by, in: year, age, deaths, exposure, area"),
        ({"by": "year"}, "cannot be split by 'year'"),
        ({"by": ["area", "AREA"]}, "two different ones"),
        ({"by": "sex", "sex": "male"}, "Leave out sex="),
        ({"by": "area"}, "Cannot read the population South: .*choose one with sex="),
        ({"by": "area", "keep": ["Nord"]}, "no population 'Nord'.*South, North"),
        ({"by": "area", "keep": []}, "No population is left"),
        ({"by": "area", "sheet": "Men"}, "sheet= is for files"),
        ({"by": "area", "ages": (0, 60)}, r"select\(ages="),
    ],
)
def test_a_call_that_cannot_be_met_says_why(options, message):
    with pytest.raises(TypeError if "ages" in options else bm.DataError, match=message):
        bm.read_populations(long_table(PAIRS), **options)


@pytest.mark.parametrize("form", ["subfolders", "prefixes", "list", "dict"])
def test_hmds_countries(form, tmp_path):
    multiples = {("ESP", "male"): 1, ("ESP", "female"): 2, ("PRT", "male"): 5, ("PRT", "female"): 9}
    folders = {}
    for code, country in {"ESP": "Spain", "PRT": "Portugal"}.items():
        folder, prefix = (tmp_path, f"{code}.") if form == "prefixes" else (tmp_path / code, "")
        sizes = [multiples[code, sex] for sex in SEXES]
        folders[code] = write_hmd(folder, country, *sizes, prefix)
    source = {"list": list(folders.values()), "dict": folders}.get(form, tmp_path)
    for by in ("sex", ["country", "sex"]):
        pairs = bm.read_populations(source, by=by)
        assert_multiples(pairs, multiples)
        assert (pairs.by, pairs["PRT", "male"].title) == (("country", "sex"), "PRT, male")
    assert_multiples(bm.read_populations(source, sex="female"), {"ESP": 2, "PRT": 9})
    assert_multiples(bm.read_populations(source, by="country", drop="ESP"), {"PRT": 14})


def test_one_of_hmds_folders(tmp_path):
    folder = write_hmd(tmp_path / "ESP", "Spain", 1, 2)
    both = bm.read_populations(folder, by="sex")
    assert_multiples(both, SEXES)
    assert both.title == "Spain (male, female)"
    pairs = bm.read_populations(folder, by=["sex", "country"])
    assert_multiples(pairs, {("male", "ESP"): 1, ("female", "ESP"): 2})


def test_no_subfolder_is_passed_over_in_silence(tmp_path):
    write_hmd(tmp_path / "ESP", "Spain", 1, 2)
    (tmp_path / "papers").mkdir()
    assert "not read: papers" in repr(bm.read_populations(tmp_path))
    (write_hmd(tmp_path / "PRT", "Portugal", 5, 9) / "Exposures_5x1.txt").unlink()
    with pytest.raises(bm.DataError, match=r"Cannot read the population PRT: .*no pair"):
        bm.read_populations(tmp_path)


def test_a_file_for_each_member(tmp_path):
    men = saved(long_table({"a": 1}), tmp_path / "men.csv.gz")
    women = saved(long_table({"a": 2}), tmp_path / "women.csv")
    assert_multiples(bm.read_populations([men, women]), {"men": 1, "women": 2})
    both = bm.read_populations([men, women], by="sex")
    assert_multiples(both, SEXES)
    assert both["female"].sex == "female"
    with pytest.raises(bm.DataError, match="Two of the sources are called men"):
        bm.read_populations([men, shutil.copy(women, tmp_path / "men.txt")])
    with pytest.raises(bm.DataError, match="cannot serve several sources"):
        bm.read_populations([men, women], exposure=women)
    with pytest.raises(bm.DataError, match="does not fit the sources' names"):
        bm.read_populations([men, women], by=["area", "class"])


def test_swedens_counties(real_data):
    path = real_data / "areas/sweden_counties.csv.gz"
    counties = bm.read_populations(path, by=["area", "sex"])
    sums = pd.read_csv(path).groupby(["area", "sex"])["deaths"].sum()
    assert counties.deaths.shape == (42, 101, 47)
    assert {name: data.deaths.sum().item() for name, data in counties.items()} == sums.to_dict()


def test_hmds_own_folders(real_data):
    countries = bm.read_populations(real_data / "hmd", sex="male", keep=["KOR", "RUS"])
    assert list(countries) == ["KOR", "RUS"]
    assert countries["RUS"] == bm.read_hmd(real_data / "hmd/RUS", sex="male")
