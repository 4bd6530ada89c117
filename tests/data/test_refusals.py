"""Formats that are not read are named, and so is each limit."""

import gzip
import lzma

import pytest
from tables import assert_whole, long_rows, read_rows, write_text, write_workbook

import bayesmort as bm


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'CHARSET="ANSI";\nAXIS-VERSION="2010";\nSTUB="age";\nDATA=\n1 2;', "PC-Axis.*CSV"),
        (b'<?xml version="1.0"?>\n<XTbML><Table><Y t="0">0.1</Y></Table></XTbML>', "XTbML.*CSV"),
        (gzip.compress(b"X\n\0\0\0\3\0\4"), "R data.*write.csv"),
        (lzma.compress(b"RDX2\nX\n\0\0\0\2"), "R data.*write.csv"),
        (b"Year,Week,0-14,15+\n2020,1,5,90\n2020,2,4,80\n", "weekly table.*yearly table"),
        (b"age,2020-W01,2020-W02\n0,5,4\n1,2,1\n", "week.*yearly table"),
        (b"year,age,deaths,exposure\n2020W01,0,5,900\n", "week.*yearly table"),
        (b"year,month,age,deaths,pop\n2020,1,0,5,900\n2020,2,0,4,900\n", "monthly table"),
        (b"age,Jan 2020,Feb 2020,Mar 2020\n0,5,4,3\n1,2,1,1\n", "monthly table"),
        (b"age,born 1950,born 1951\n0,5,4\n1,2,1\n", "is a cohort"),
        (b"Country,Year,Cause,Sex,Frmat,Deaths1,Deaths2\n4230,2015,AAA,1,00,9,4\n", "WHO.*Export"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_format_is_named_with_what_to_export(tmp_path, content, message):
    (tmp_path / "download").write_bytes(content)
    with pytest.raises(bm.DataError, match=message):
        bm.read_table(tmp_path / "download", holds="deaths")


def test_one_week_cannot_be_chosen_for_a_year(tmp_path):
    rows = [["year", "week", "age", "deaths", "pop"], [2020, 1, 0, 5, 900], [2020, 2, 0, 4, 900]]
    with pytest.raises(bm.DataError, match="weekly"):
        read_rows(tmp_path, rows, where={"week": 1})


@pytest.mark.parametrize("where", ["above", "below"])
def test_500_lines_of_notes_are_read_and_more_are_refused_by_name(tmp_path, where):
    def among(count):
        notes = [[f"Note {line}"] for line in range(count)]
        return notes + long_rows() if where == "above" else long_rows() + notes

    assert_whole(read_rows(tmp_path, among(500)))
    for count in (501, 2000):
        with pytest.raises(bm.DataError, match=f"500 lines of notes.* {where}.*the limit"):
            read_rows(tmp_path, among(count))


def test_sizes_are_refused_by_name(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(500_000_001)
    with pytest.raises(bm.DataError, match="more than 500,000,000 bytes"):
        bm.read_table(tmp_path / "huge.csv")
    monkeypatch.setattr("bayesmort.data.reading.limits.MOST_CELLS", 50)
    with pytest.raises(bm.DataError, match="more than 50 cells"):
        bm.read_table(write_workbook(tmp_path / "t.xlsx", {"A": long_rows()}))


@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_text_is_counted_exactly_and_before_it_is_parsed(tmp_path, monkeypatch, separator, newline):
    rows = [[*row, "a, b c"] for row in long_rows()]
    path = write_text(tmp_path / "t.csv", rows, separator, newline=newline)
    monkeypatch.setattr("bayesmort.data.reading.limits._CHUNK", 7)
    monkeypatch.setattr("bayesmort.data.reading.limits.MOST_CELLS", 125)
    assert_whole(bm.read_table(path))
    monkeypatch.setattr("bayesmort.data.reading.limits.MOST_CELLS", 124)
    monkeypatch.delattr("bayesmort.data.reading.sheet.Sheet.of_rows")
    with pytest.raises(bm.DataError, match="more than 124 cells"):
        bm.read_table(path)
