import gc
import subprocess
import sys

import pytest

from bayesmort.garbage import collector_paused

UNCLOSED = """
import sys, bayesmort as bm

class Log:
    def __init__(self):
        self.file, self.me = open(sys.argv[1], "wb", buffering=0), self

    def __del__(self):
        self.file.write(b"kept")

log = Log()
bm.Prior
"""


def test_a_file_that_only_the_collector_finishes_is_still_finished(tmp_path):
    subprocess.run([sys.executable, "-c", UNCLOSED, tmp_path / "log"], check=True)
    assert (tmp_path / "log").read_bytes() == b"kept"


def test_a_pause_leaves_the_collector_as_it_was_even_after_an_error():
    with pytest.raises(ZeroDivisionError), collector_paused():
        divmod(1, gc.isenabled())
    assert gc.isenabled()
    with collector_paused():
        with collector_paused():
            pass
        assert not gc.isenabled()
