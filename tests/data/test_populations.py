"""Several populations on one grid. The expected numbers are those that the members were made of."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tables import AGES, DEATHS, EXPOSURE, YEARS

import bayesmort as bm


def member(times=1, ages=AGES, years=YEARS, **labels):
    return bm.MortalityData.from_arrays(times * DEATHS, times * EXPOSURE, ages, years, **labels)


@pytest.fixture(scope="module")
def uneven():
    """The south lacks the oldest two groups, and its years come after a gap."""
    south = member(3, years=[2004, 2005, 2006]).select(ages=(0, 60))
    return bm.Populations({"north": member(), "south": south}, by="area")


def test_the_arrays_hold_each_member_in_its_own_ages_and_years(uneven):
    assert uneven.deaths.dims == ("population", "age", "year")
    assert uneven.years.tolist() == list(range(2000, 2007))
    assert uneven.age_groups.labels == AGES
    for array, values in [(uneven.deaths, DEATHS), (uneven.exposure, EXPOSURE)]:
        expected = np.full((2, 8, 7), np.nan)
        expected[0, :, :3] = values
        expected[1, :6, 4:] = 3 * values[:6]
        np.testing.assert_array_equal(array, expected)
        np.testing.assert_array_equal(uneven.observed, ~np.isnan(expected))
    rate = uneven.rates.sel(population="south", age=1, year=2004)
    assert rate == pytest.approx(DEATHS[1, 0] / EXPOSURE[1, 0])


def test_select_acts_on_each_member_and_names_one_that_it_empties(uneven):
    selected = uneven.select(ages=(1, 15), years=(2001, 2004))
    assert selected.by == ("area",)
    np.testing.assert_array_equal(selected["north"].deaths, DEATHS[1:4, 1:])
    np.testing.assert_array_equal(selected["south"].deaths, 3 * DEATHS[1:4, :1])
    with pytest.raises(bm.DataError, match="In the population south"):
        uneven.select(years=(2000, 2002))


def test_close_at_leaves_a_member_that_ends_before_it(uneven):
    closed = uneven.close_at(70)
    np.testing.assert_array_equal(closed["north"].deaths[-1], DEATHS[6:].sum(axis=0))
    assert closed["south"] == uneven["south"]
    assert closed.age_groups.labels[-2:] == ["60-69", "70+"]


def test_the_example_by_sex_is_its_two_sexes_and_can_be_abridged():
    both = bm.load_example(by="sex")
    assert (list(both), both.by, both.name) == (["male", "female"], ("sex",), "Denmark")
    women = bm.load_example(sex="female")
    assert (both["female"], both["female"].title) == (women, "Denmark, female")
    toddlers = both.abridge().deaths.sel(population="female", age=1)
    np.testing.assert_array_equal(toddlers, women.deaths[1:5].sum("age"))


@pytest.mark.parametrize(
    "options", [{"sex": "male", "by": "sex"}, {"sex": "total", "by": "sex"}, {"by": "area"}]
)
def test_the_example_is_split_by_nothing_but_its_sexes(options):
    with pytest.raises(bm.DataError, match="by='sex'"):
        bm.load_example(**options)


def test_two_keys():
    pairs = bm.Populations({("a", "male"): member(), (7, "male"): member(2)}, by=["area", "sex"])
    assert (list(pairs), pairs.labels) == ([("a", "male"), ("7", "male")], ["a, male", "7, male"])
    assert pairs[7, "male"] == pairs["7, male"] == member(2)
    assert ("b", "male") not in pairs
    with pytest.raises(KeyError, match="Did you mean 'a, male'"):
        pairs["a", "mal"]
    with pytest.raises(ValueError, match="every one by two"):
        bm.Populations({("a", "male"): member(), "b": member()})


@pytest.mark.parametrize(
    ("labels", "kind"),
    [
        ({"ages": ["0", "1-9", "10-14", *AGES[3:]]}, "age groups"),
        ({"years": ["2000-2004", "2005-2009", "2010-2014"]}, "years"),
    ],
)
def test_members_that_are_grouped_otherwise_are_refused(labels, kind):
    with pytest.raises(bm.DataError, match=f"The {kind} of a and odd cannot be aligned"):
        bm.Populations({"a": member(), "odd": member(**labels)})


def test_periods_that_overlap_are_refused():
    early = member(years=["2000-2004", "2005-2009", "2010-2014"])
    late = member(years=["2002-2006", "2007-2011", "2012-2016"])
    with pytest.raises(bm.DataError, match="The years of early and late cannot be aligned"):
        bm.Populations({"early": early, "late": late})


def test_pickling_keeps_the_members_and_their_names(uneven):
    copy = pickle.loads(pickle.dumps(bm.Populations(uneven, name="Utopia")))
    assert (copy, copy.by, copy.title) == (uneven, ("area",), "Utopia (north, south)")


def test_a_notebook_shows_names_as_text():
    html = bm.Populations({"<b>": member(), "R&D": member()}, name="<i>")._repr_html_()
    assert ("<b>" in html, "<i>" in html) == (False, False)
    assert all(text in html for text in ("&lt;b&gt;", "R&amp;D", "&lt;i&gt;"))


def test_a_key_cannot_overwrite_a_column_of_the_table():
    with pytest.raises(ValueError, match="needs the column 'year'"):
        bm.Populations({"a": member()}, by="year").to_frame()


@st.composite
def any_populations(draw):
    by = draw(st.sampled_from([None, "area", ("area", "sex"), ("sex", "area"), ("area", "class")]))
    areas = st.sampled_from(["North", "Île de France", "01", "2000", "men", "women", "a, b", "NA"])
    parts = {"area": areas, "sex": st.sampled_from(["male", "female"]), "class": areas}
    headings = by if isinstance(by, tuple) else ("area",)
    keys = st.tuples(*(parts[heading] for heading in headings))
    members = {}
    for position, key in enumerate(draw(st.lists(keys, min_size=1, max_size=3, unique=True))):
        sex = draw(st.sampled_from([None, "male", "total"]))
        sex = key[headings.index("sex")] if "sex" in headings else sex
        frame = member(4**position).to_frame()
        if draw(st.booleans()):
            frame = pd.concat([frame[["year", "age"]], frame.eval("deaths / exposure")], axis=1)
            frame.columns = ["year", "age", "rates"]
        ages = (draw(st.sampled_from([0, 5])), draw(st.sampled_from([60, 80])))
        years = (draw(st.sampled_from(YEARS)), 2002)
        members[key] = bm.MortalityData.from_frame(frame, sex=sex).select(ages, years)
    return bm.Populations(members, by=by)


@settings(max_examples=20)
@given(any_populations())
def test_the_frame_reads_back(populations):
    read = bm.read_populations(populations.to_frame(), by=populations.by)
    assert (read, read.by) == (populations, populations.by)
