import numpy as np
import pytest

from bayesmort.branching import Branch, normals, offshoot
from bayesmort.inference import threads


def shared_numbers(monkeypatch, cores):
    """The jobs and the caller take turns at one generator."""
    monkeypatch.setattr(threads, "cpu_count", lambda: cores)
    rng = np.random.default_rng(0)
    jobs = ((number, offshoot(rng)) for number in range(20))
    results = threads.on_threads(lambda number, rng: (number, rng.random()), jobs)
    return [(*result, rng.random()) for result in results]


def test_results_keep_their_order_and_do_not_depend_on_the_cores(monkeypatch):
    alone = shared_numbers(monkeypatch, 1)
    assert [result[0] for result in alone] == list(range(20))
    assert shared_numbers(monkeypatch, 5) == alone


def test_an_error_in_a_job_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(threads.on_threads(divmod, [(1, 1), (1, 0)]))


def test_offshoots_of_branches_share_only_their_past():
    one, other = (normals(offshoot(Branch(0, number)), (4,), known=2) for number in range(2))
    assert (one == other).tolist() == [True, True, False, False]
