"""One small population, and ways to write it that do not go through the package."""

import ast
import csv
import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

import bayesmort as bm

AGES = ["0", "1-4", "5-14", "15-39", "40-59", "60-69", "70-79", "80+"]
YEARS = [2000, 2001, 2002]
DEATHS = np.array([209, 30, 61, 420, 870, 1129, 2950, 4875])[:, None] + np.array([0, 3, -4])
EXPOSURE = np.outer([34, 139, 340, 950, 730, 230, 160, 70], [1000, 1001, 1003]) + 0.25
RATES = (DEATHS / EXPOSURE).round(6)
HEADER = "year,age,deaths,exposure\n"


def long_rows(ages=AGES, **measures):
    measures = measures or {"deaths": DEATHS, "exposure": EXPOSURE}
    return [["year", "age", *measures]] + [
        [year, age, *(values[a, y].item() for values in measures.values())]
        for y, year in enumerate(YEARS)
        for a, age in enumerate(ages)
    ]


def wide_rows(values, ages=AGES, years=YEARS):
    return [["age", *years]] + [[a, *row] for a, row in zip(ages, values.tolist(), strict=True)]


def transposed(rows):
    return [list(row) for row in zip(["year", *rows[0][1:]], *rows[1:], strict=True)]


def write_text(path, rows, separator=",", encoding="utf-8", newline="\n", quoting=0):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=newline, quoting=quoting).writerows(rows)
    path.write_bytes(text.getvalue().encode(encoding))
    return path


def write_workbook(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def read_text(folder, text, file="table.csv", **options):
    (folder / file).write_text(text, encoding="utf-8")
    return bm.read_table(folder / file, **options)


def read_rows(folder, rows, file="table.csv", **options):
    return bm.read_table(write_text(folder / file, rows), **options)


def advice(read, match=None):
    """The options that the refusal of `read()` offers, each ready to be given."""
    with pytest.raises(bm.DataError, match=match) as refusal:
        read()
    offers = re.findall(r"(\w+)=('[^']*'|\d+|\{.*?\}) or --", str(refusal.value))
    return [{name: ast.literal_eval(value)} for name, value in offers]


def assert_whole(data):
    assert (data.age_groups.labels, data.years.tolist()) == (AGES, YEARS)
    np.testing.assert_array_equal(data.deaths, DEATHS)
    np.testing.assert_array_equal(data.exposure, EXPOSURE)


def assert_written(folder, expected):
    for name, result in expected.items():
        found = pd.read_csv(folder / f"{name}.csv")
        pd.testing.assert_frame_equal(found, result.to_frame(), check_dtype=False)
