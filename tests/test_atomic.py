import pytest

from bayesmort.atomic import replacing


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    def write_half():
        with replacing(tmp_path / "rates.csv") as scratch:
            scratch.write_text("half")
            raise OSError("disk full")

    (tmp_path / "rates.csv").write_text("whole")
    with pytest.raises(OSError, match="disk full"):
        write_half()
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [
        ("rates.csv", "whole")
    ]
