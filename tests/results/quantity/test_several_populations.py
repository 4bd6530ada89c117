import pickle
from dataclasses import replace
from functools import partial

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

import bayesmort as bm
from bayesmort.results.actuarial.table import Table
from bayesmort.results.quantity import FuzzySample, sample_of
from bayesmort.results.quantity.stacking import stacked


def side_by_side(quantities):
    return bm.Quantity(stacked({name: sample_of(member) for name, member in quantities.items()}))


def member(level, **labels):
    """In every cell, the draws are `level` less 1, `level`, and 1 more. The spreads are 1."""
    dims = [name for name, label in labels.items() if isinstance(label, list)]
    values = np.zeros([*(len(labels[dim]) for dim in dims), 1]) + level + [-1, 0, 1]
    centres = xr.DataArray(values, labels, [*dims, "draw"])

    def ends(alpha, side):
        return centres + (1 - alpha) * (-1, 1)[side]

    return bm.Quantity(FuzzySample(centres, ends, "x"))


def at_youngest_age(forecast):
    return forecast.life_expectancy(int(forecast.rates.draws["age"][0]))


def legend_of(ax):
    return [text.get_text().lstrip("\u200b") for text in ax.get_legend().get_texts()]


@pytest.fixture(scope="module")
def forecasts():
    """The members are not in the alphabet's order, and each has cells that the other lacks."""
    model = bm.model("classical-fuzzy-random-lc")
    men = bm.load_example(sex="male").abridge().select(ages=(80, 95))
    women = bm.load_example(sex="female").abridge().select(ages=(85, 95))
    return {"men": model.fit(men).forecast(2, seed=1), "=her": model.fit(women).forecast(3, seed=1)}


@pytest.fixture(scope="module")
def rates(forecasts):
    return side_by_side({name: forecast.rates for name, forecast in forecasts.items()})


@pytest.fixture(scope="module")
def expectancy(forecasts):
    return side_by_side({name: at_youngest_age(each) for name, each in forecasts.items()})


def end_to_end(frames):
    return pd.concat(frames, names=["population"]).reset_index(0).reset_index(drop=True)


@pytest.mark.parametrize("method", ["to_frame", "sources"])
def test_a_table_is_the_members_own_tables_end_to_end(method, forecasts, rates, expectancy):
    for whole, of in [(rates, lambda each: each.rates), (expectancy, at_youngest_age)]:
        expected = end_to_end(
            {name: getattr(of(each), method)() for name, each in forecasts.items()}
        )
        frame = getattr(pickle.loads(pickle.dumps(whole)), method)()
        pd.testing.assert_frame_equal(frame, expected, check_dtype=False)


def test_a_life_table_is_the_members_own_end_to_end(forecasts):
    tables = {name: forecast.life_table() for name, forecast in forecasts.items()}
    columns = {
        column: partial(side_by_side, {name: table[column] for name, table in tables.items()})
        for column in tables["men"]
    }
    expected = end_to_end({name: table.to_frame() for name, table in tables.items()})
    pd.testing.assert_frame_equal(Table(columns, "", None).to_frame(), expected, check_dtype=False)


@pytest.mark.parametrize(
    "labels",
    [
        {"population": "=her"},
        {"population": ["=her", "men"], "age": [90, 80]},
        {"age": 80, "year": 2015},
        {"year": slice(2014, None)},
        {"year": [2013, 2013]},
    ],
)
def test_a_selections_cuts_are_those_of_the_whole(labels, rates):
    expected = sample_of(rates).end(0, 0).sel(labels)
    xr.testing.assert_allclose(sample_of(rates.sel(**labels)).end(0, 0), expected)


def test_a_selection_computes_no_other_members_cuts():
    faulty = bm.Quantity(replace(sample_of(member(0)), ends=lambda *_: 1 / 0))
    both = side_by_side({"Lund, male": member(5), "b": faulty})
    assert (2 * both).sel(population=("Lund", "male")).alpha_cut(0)["lower"] == 8
    with pytest.raises(KeyError, match="Did you mean 'Lund, male'"):
        both.sel(population="Lund male")
    with pytest.raises(KeyError, match=r"has no 'sex'\. Name its members with population="):
        both.sel(sex="male")


def test_values_are_matched_to_each_members_own_age_and_absent_cells_have_no_answer():
    both = side_by_side({"b": member(5, age=0, year=[1, 2]), "a": member(9, age=65, year=[2])})
    values = xr.DataArray([[0, 9.5], [5.25, 0]], {"population": ["a", "b"], "age": [0, 65]})
    np.testing.assert_allclose(both.membership(values), [[0.75, 0.75], [np.nan, 0.5]])
    chance = both.probability(above=values)["estimate"]
    np.testing.assert_allclose(chance, [[1 / 3, 1 / 3], [np.nan, 1 / 3]])


def test_the_gap_between_two_members_is_that_of_their_own_quantities(forecasts, rates):
    gap = rates.sel(population="men") - rates.sel(population="=her")
    expected = forecasts["men"].rates - forecasts["=her"].rates
    pd.testing.assert_frame_equal(gap.to_frame(), expected.to_frame())


def test_caveats_name_the_members_that_have_them():
    plain = sample_of(member(1)).with_notes("All.")
    both = stacked({"a": plain, "b": plain.with_notes("One.").with_warning("Bad.")})
    assert (both.notes, both.warning) == (("All.", "'b': One."), "'b': Bad.")


def test_members_that_do_not_fit_together_are_refused():
    plain = sample_of(member(1))
    for other in (plain.sel(draw=[0]), replace(plain, resampling="other")):
        with pytest.raises(ValueError, match="'b' are not aligned"):
            stacked({"a": plain, "b": other})
    with pytest.raises(ValueError, match="by age, but not those of 'a'"):
        stacked({"a": plain, "b": sample_of(member(1, age=0))})


def test_a_summary_is_short_in_the_members_order_and_escaped(expectancy):
    names = [f"<{100 - number}>" for number in range(100)]
    many = side_by_side(dict.fromkeys(names, member(1, age=[0, 5], year=[1, 2])))
    assert "100 populations, 2 ages, 2 years" in repr(many)
    for quantity in (many, many.sel(age=0), many.sel(age=0, year=1)):
        table = quantity._repr_html_().split("<tbody>")[1]
        assert table.count("<tr>") <= 9
        assert table.index("&lt;100&gt;") < table.index("&lt;1&gt;")
    assert "men (age 80)" in expectancy._repr_html_()


def test_files_keep_the_values_and_names_stay_text(rates, forecasts, tmp_path):
    for ending in ("csv", "xlsx", "nc"):
        bm.export(rates, tmp_path / f"rates.{ending}")
    assert list(pd.read_csv(tmp_path / "rates.csv")["population"].unique()) == ["men", "'=her"]
    last_name = openpyxl.load_workbook(tmp_path / "rates.xlsx")["results"]["A"][-1]
    assert (last_name.value, last_name.data_type) == ("=her", "s")
    written = xr.load_dataset(tmp_path / "rates.nc")["upper"].sel(
        population="men", age=80, year=2014
    )
    assert written == forecasts["men"].rates.interval()["upper"].sel(age=80, year=2014)


def test_each_member_has_a_fan_with_its_name_and_its_own_points():
    both = side_by_side({"_b": member(5, year=[1, 2]), r"$\a$": member(9, year=[2, 3])})
    observed = xr.DataArray([[8.0], [-4.0]], {"population": [r"$\a$", "_b"], "year": [0]})
    ax = both.plot(observed=observed)
    ax.figure.canvas.draw()
    assert legend_of(ax)[:2] == ["_b", r"\$\a\$"]
    assert [list(line.get_ydata()) for line in ax.lines] == [[5, 5], [-4], [9, 9], [8]]
    with pytest.raises(ValueError, match="observed is of several populations"):
        member(5, year=[1, 2]).plot(observed=observed)


def test_of_many_members_three_have_fans():
    levels = [3, 8, 1, 5, 9, 2, 7, 4, 6]
    ax = side_by_side({f"m{level}": member(level, year=[1, 2]) for level in levels}).plot()
    assert legend_of(ax)[:3] == ["m9 (highest)", "m5 (middle)", "m1 (lowest)"]
    assert sorted(line.get_ydata()[0] for line in ax.lines) == sorted(levels)


@pytest.mark.parametrize("method", ["plot", "plot_ranking"])
def test_a_ranking_puts_each_name_beside_its_interval(method):
    levels = {"a": 5, "b": -3, "c": 9}
    quantity = side_by_side({name: member(level, year=[1]) for name, level in levels.items()})
    ax = getattr(quantity, method)(0.5)
    assert ax.yaxis_inverted()
    assert [name.get_text() for name in ax.get_yticklabels()] == ["c", "a", "b"]
    for bars, half_width in zip(ax.containers, (1.5, 0.5), strict=True):
        by_row = sorted((bar.get_y(), bar.get_x(), bar.get_width()) for bar in bars)
        expected = [(level - half_width, 2 * half_width) for level in (9, 5, -3)]
        np.testing.assert_allclose(np.array(by_row)[:, 1:], expected)


def test_a_ranking_grows_with_its_members():
    figure = side_by_side({str(level): member(level) for level in range(60)}).plot_ranking().figure
    assert figure.get_figheight() / 60 > 12 / 72  # a line of text for each


@pytest.mark.parametrize(
    ("method", "advice"),
    [
        ("plot", r"\.sel\(age=95\) or \.sel\(year=2015\) or \.sel\(population='=her'\)"),
        ("plot_ranking", r"\.sel\(age=95, year=2015\)"),
        ("plot_sources", r"\.sel\(population='=her'\)"),
        ("plot_membership", r"\.sel\(population='=her', age=95, year=2015\)"),
    ],
)
def test_a_picture_of_too_much_says_what_to_select(method, advice, rates):
    with pytest.raises(ValueError, match=advice):
        getattr(rates, method)()
