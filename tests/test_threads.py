import threading

import numpy as np
import pytest

from bayesmort import threads


@pytest.fixture
def three_cores(monkeypatch):
    monkeypatch.setattr(threads, "usable_cores", lambda: 3)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)


def test_blocks_hold_each_row_once():
    assert threads.blocks(5, 10, 25) == [slice(0, 2), slice(2, 4), slice(4, 5)]
    assert threads.blocks(2, 99, 25) == [slice(0, 1), slice(1, 2)]


@pytest.mark.parametrize(
    ("limit", "count"), [("1", 1), ("2,1", 2), ("64", 3), ("", 3), ("0", 3), ("many", 3)]
)
def test_a_workers_limit_is_honoured(three_cores, monkeypatch, limit, count):
    monkeypatch.setenv("OMP_NUM_THREADS", limit)
    assert threads.thread_count() == count


def test_threads_take_the_callers_errstate_and_pass_on_its_error(three_cores):
    def divide(_):
        np.ones(1) / 0

    with np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        threads.in_threads(divide, range(4))


def test_work_within_work_starts_no_more_threads(three_cores):
    pairs = []

    def outer(_):
        parent = threading.get_ident()
        threads.in_threads(lambda _: pairs.append((parent, threading.get_ident())), range(2))

    threads.in_threads(outer, range(3))
    assert len(pairs) == 6
    assert all(parent == child != threading.get_ident() for parent, child in pairs)
