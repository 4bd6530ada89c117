"""The layouts of statistical offices' downloads."""

import bz2
import zipfile
from functools import partial

import numpy as np
import pandas as pd
import pytest
from tables import (
    AGES,
    DEATHS,
    EXPOSURE,
    RATES,
    YEARS,
    advice,
    assert_whole,
    long_rows,
    read_rows,
    read_text,
    wide_rows,
    write_text,
    write_workbook,
)

import bayesmort as bm

BY_SEX = {"Male": 2 * DEATHS, "Female": DEATHS}


def under(header, *columns):
    return [*header, *([age, *(column[a] for column in columns)] for a, age in enumerate(AGES))]


BY_YEAR_AND_SEX = [deaths[:, y] for y in range(3) for deaths in BY_SEX.values()]
BY_SEX_AND_YEAR = [deaths[:, y] for deaths in BY_SEX.values() for y in range(3)]
WIDE = {
    "years over sexes": under(
        [["", 2000, "", 2001, "", 2002, ""], ["", *["Male", "Female"] * 3]], *BY_YEAR_AND_SEX
    ),
    "years over letters": under(
        [["Age", 2000, 2000, 2001, 2001, 2002, 2002], ["", *"MF" * 3]], *BY_YEAR_AND_SEX
    ),
    "sexes over years": under(
        [["Age", "Men", "", "", "Women", "", ""], ["", *YEARS, *YEARS]], *BY_SEX_AND_YEAR
    ),
    "sex and year in one heading": under(
        [["Alter", *(f"{year} {sex}" for sex in ("männlich", "weiblich") for year in YEARS)]],
        *BY_SEX_AND_YEAR,
    ),
    "sex and age in one heading": [["year", *(f"{sex}_{age}" for sex in "mf" for age in AGES)]]
    + [[year, *(2 * DEATHS[:, y]), *DEATHS[:, y]] for y, year in enumerate(YEARS)],
    "unheaded and sparse, sex outside": [["", "", *YEARS]]
    + [
        [sex * (a == 0), age, *deaths[a]]
        for sex, deaths in BY_SEX.items()
        for a, age in enumerate(AGES)
    ],
    "unheaded and sparse, sex inside": [["", "", "", *YEARS]]
    + [
        ["00 Country" * (a == s == 0), age * (s == 0), sex, *deaths[a]]
        for a, age in enumerate(AGES)
        for s, (sex, deaths) in enumerate(BY_SEX.items())
    ],
    "each age on a row of its own": [["", "", *YEARS]]
    + [
        row
        for a, age in enumerate(AGES)
        for row in [[age, "", "", "", ""], *(["", sex, *d[a]] for sex, d in BY_SEX.items())]
    ],
    "a caption for each year": [["Age", "Males", "Females"]]
    + [
        row
        for y, year in enumerate(YEARS)
        for row in under([[year, "", ""]], 2 * DEATHS[:, y], DEATHS[:, y])
    ],
    "a sex with its totals over its ages": [["Age", *YEARS]]
    + [row for sex, d in BY_SEX.items() for row in [[sex, *d.sum(0)], *wide_rows(d)[1:]]],
    "ages repeated for each sex": [["Males", "", "", "", "Females"], ["Age", *YEARS] * 2]
    + [[age, *(2 * d), age, *d] for age, d in zip(AGES, DEATHS, strict=True)],
    "codes with their names": [["SEX: Sex", "AGE: Age", "TIME_PERIOD: Year", "OBS_VALUE"]]
    + [["2: Females", f"A{age[0]}: {age}", year, d] for year, age, d, _ in long_rows()[1:]],
    "flags in columns of their own": [["Females"], ["TIME", 2000, "", 2001, "", 2002, ""], ["AGE"]]
    + [[age, d[0], "b", d[1], "", d[2], "p"] for age, d in zip(AGES, DEATHS, strict=True)],
}


@pytest.mark.parametrize("layout", WIDE)
def test_headers_of_two_rows_and_labels_without_headings(tmp_path, layout):
    rows = [["Deaths by age"], *WIDE[layout], [], ["Source: the office"], [":", "not available"]]
    book = write_workbook(tmp_path / "t.xlsx", {"A": rows})
    for path in (write_text(tmp_path / "t.csv", rows), book):
        data = bm.read_table(path, sex="female")
        assert (data.age_groups.labels, data.years.tolist()) == (AGES, YEARS)
        np.testing.assert_array_equal(data.deaths, DEATHS)


def test_measures_over_sexes_in_a_file_or_a_frame(tmp_path):
    body = long_rows(a=2 * DEATHS, b=DEATHS, c=EXPOSURE + 9, d=EXPOSURE)[1:]
    header = [["Year", "Age", "Deaths", "", "Population", ""], ["", "", *BY_SEX, *BY_SEX]]
    assert_whole(read_rows(tmp_path, header + body, sex="female"))
    frame = pd.DataFrame(body).set_index([0, 1]).rename_axis(["year", "age"])
    frame.columns = pd.MultiIndex.from_product([["deaths", "exposure"], BY_SEX])
    assert_whole(bm.MortalityData.from_frame(frame, sex="female"))


def test_a_caption_in_the_middle_of_its_columns_is_not_misplaced(tmp_path):
    body = long_rows(a=2 * DEATHS, b=EXPOSURE + 9, c=DEATHS, d=EXPOSURE)[1:]
    header = [["", "", "", "Males", "", "Females"], ["Year", "Age", *["Deaths", "Exposure"] * 2]]
    with pytest.raises(bm.DataError, match="more than one column"):
        read_rows(tmp_path, header + body, sex="male")


def test_regions_across_or_below_one_another_are_chosen_by_name(tmp_path):
    across = [["age", *(f"{region} {year}" for region in ("South", "North") for year in YEARS)]]
    across = under(across, *DEATHS.T, *(2 * DEATHS).T)
    below = [["South"], *wide_rows(DEATHS), ["North"], *wide_rows(2 * DEATHS)]
    for rows in (across, below):
        read = partial(read_rows, tmp_path, rows, "deaths.csv")
        offer, *_ = advice(read, "South.*North")
        np.testing.assert_array_equal(read(**offer).deaths, DEATHS)


@pytest.mark.parametrize("names", [YEARS, ["1999-2001", "2000-2002", "2001-2003"]])
def test_a_sheet_for_each_year(tmp_path, names):
    header = [["Life table"], ["Age", "Males", "", "", "Females"], ["x", *["mx", "lx", "dx"] * 2]]
    sheets = {"Contents": [["Tables", 2003], ["1", "Life tables"]]} | {
        str(name): under(header, 2 * RATES[:, y], *[DEATHS[:, y]] * 2, RATES[:, y], *DEATHS.T[:2])
        for y, name in reversed(list(enumerate(names)))
    }
    data = bm.read_table(write_workbook(tmp_path / "t.xlsx", sheets), sex="female")
    assert (data.years.tolist(), data.has_counts) == (YEARS, False)
    np.testing.assert_array_equal(data.rates, RATES)
    sheets[str(names[0])][5][4] = "?"
    with pytest.raises(bm.DataError, match=f"row 6 of sheet '{names[0]}'"):
        bm.read_table(write_workbook(tmp_path / "t.xlsx", sheets), sex="female")


def test_a_year_whose_sheet_has_no_table_is_not_lost(tmp_path):
    sheets = {"2000": under([["Age", "mx"]], RATES[:, 0]), "2001": under([["?", "?"]], RATES[:, 1])}
    with pytest.raises(bm.DataError, match="sheet '2001'"):
        bm.read_table(write_workbook(tmp_path / "t.xlsx", sheets))


def test_sheets_for_each_sex_add_up_to_the_total(tmp_path):
    path = write_workbook(tmp_path / "t.xlsx", {"Hommes": long_rows(), "Femmes": long_rows()})
    np.testing.assert_array_equal(bm.read_table(path, sex="total").deaths, 2 * DEATHS)


def test_all_of_eurostats_flags(tmp_path):
    flags = [*"bcdefinprsuz", "bdep", "(p)", "p@C"]
    cells = [f"7 {flag}" for flag in flags] + [": c", ":z", ": m", ": @C", ":"]
    lines = ["freq,age,geo\\TIME_PERIOD\t2019 "]
    lines += [f"A,Y{age},PL\t{cell}" for age, cell in enumerate(cells, 1)]
    data = read_text(tmp_path, "\n".join(lines), holds="deaths")
    np.testing.assert_array_equal(data.deaths[:, 0], [7] * len(flags) + [np.nan] * 5)


def test_a_zip_with_one_table(tmp_path):
    table = write_text(tmp_path / "t.csv", long_rows()).read_bytes()
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        for name in ("131.csv", "131_MetaData.csv", "__MACOSX/._131.csv", "guide.pdf"):
            archive.writestr(name, table if name == "131.csv" else b"other")
    assert_whole(bm.read_table(tmp_path / "t.zip"))
    with zipfile.ZipFile(tmp_path / "t.zip", "a") as archive:
        archive.writestr("132.csv", table)
    with pytest.raises(bm.DataError, match=r"2 files that could be the table: 131.csv, 132.csv"):
        bm.read_table(tmp_path / "t.zip")
    (tmp_path / "t.bz2").write_bytes(bz2.compress(table))
    assert_whole(bm.read_table(tmp_path / "t.bz2"))
