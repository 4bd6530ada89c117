import re
import warnings

import numpy as np
import pytest
from mocking import mock_fit
from recording import SAVED

import bayesmort as bm
from bayesmort.errors import ModelWarning
from bayesmort.models.bayesian import bind

AGES, YEARS = np.arange(60, 65), np.arange(2000, 2008)


def with_deaths(by_age):
    deaths = np.outer(np.broadcast_to(by_age, len(AGES)), np.ones(len(YEARS)))
    return bm.MortalityData.from_arrays(deaths, 50 * deaths, AGES, YEARS)


@pytest.mark.parametrize(
    ("name", "options", "deaths", "words"),
    [
        ("lc", {}, 70, "only 70 deaths.*too high"),
        ("lc", {}, 90, None),
        ("lc", {}, [300, 2, 2, 2, 2], None),
        ("lc", {"likelihood": "poisson"}, 2, None),
        ("fuzzy-random-lc", {}, 2, "too high"),
        ("apc", {"likelihood": "negative-binomial"}, 2, None),
        ("adaptive-lc", {}, 2, "too high"),
        ("hybrid-lc", {}, 30, "too high"),
        ("cir", {}, 5, "only 5 deaths.*too low"),
        ("vasicek", {}, 30, None),
    ],
)
def test_approximate_likelihoods_know_their_range(name, options, deaths, words):
    cautions = bind(bm.model(name, **options), with_deaths(deaths)).cautions
    assert len(cautions) == (words is not None)
    assert all(re.search(words, caution) for caution in cautions)


def test_a_small_member_is_named_beside_a_large_one():
    book = with_deaths(30).select(ages=(61, 64))
    members = bm.Populations({"nation": with_deaths(3000), "book": book})
    (caution,) = bind(bm.model("li-lee"), members).cautions
    assert "1 of the 2 populations: a typical cell of book has only 30 deaths" in caution
    assert not bind(bm.model("li-lee", likelihood="poisson"), members).cautions


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_refits_do_not_repeat_the_warning_but_tell_of_changed_priors(mock_sampler):
    def warnings_of_refits(fit):
        check = bm.loo(fit)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            check.refit(check.cells[["age", "year"]].values[:2], draws=20, progress=False)
        return [str(each.message) for each in caught if each.category is ModelWarning]

    assert warnings_of_refits(mock_fit(bm.model("lc"), with_deaths(3))) == []
    (message,) = warnings_of_refits(bm.load(SAVED / "format1-fuzzy-random-lc-py311.nc"))
    assert "earlier default priors" in message


def test_a_fit_warns_at_the_users_line_and_its_saved_copy_still_says_so(tmp_path):
    with pytest.warns(ModelWarning, match="only 3 deaths") as caught:
        fit = mock_fit(bm.model("lc"), with_deaths(3))
    assert caught.pop(ModelWarning).filename.endswith("mocking.py")
    fit.save(tmp_path / "fit.nc")
    assert "only 3 deaths" in repr(bm.load(tmp_path / "fit.nc"))
    with warnings.catch_warnings():
        warnings.simplefilter("error", ModelWarning)
        assert "deaths." not in repr(mock_fit(bm.model("lc"), with_deaths(300)))
