"""A book of annuitants who belong to several populations."""

import pandas as pd

from bayesmort.data.labels import listing
from bayesmort.data.populations import Populations
from bayesmort.data.reading.vocabulary import sex_of
from bayesmort.errors import DataError
from bayesmort.results.actuarial.book import BookTable, checked_table

_POPULATION = "population"
_SEX = "sex"


def rows_by_member(book: BookTable, populations: Populations) -> dict[str, pd.DataFrame]:
    """By label, the rows of each member that has any, without the columns that placed them.

    A column `sex` stays, so that it is still checked against the member's.
    """
    table = checked_table(book)
    keys = _keys_of_members(table, populations)
    columns = [_column(table, heading) for heading in keys]
    by_row = zip(*(_texts(table[column]) for column in columns), strict=True)
    by_member = zip(*(_texts(keys[heading]) for heading in keys), strict=True)
    label_by_key = dict(zip(by_member, populations.labels, strict=True))
    labels = pd.Series([label_by_key.get(key) for key in by_row], table.index)
    if labels.isna().any():
        strangers = table.loc[labels.isna().to_numpy(), columns]
        rows = listing(
            f"{', '.join(map(str, key))} in row {row}" for row, *key in strangers.itertuples()
        )
        raise DataError(
            f"The book has people of no population of the forecast: {rows}. The populations are "
            f"{listing(map(repr, populations.labels))}."
        )
    table = table.drop(columns=[column for column in columns if column != _SEX])
    return {str(label): rows for label, rows in table.groupby(labels.to_numpy(), sort=False)}


def _keys_of_members(table: pd.DataFrame, populations: Populations) -> pd.DataFrame:
    """The members' values in the first set of the book's columns that tells them apart."""
    candidates = [
        pd.DataFrame({_POPULATION: populations.labels}),
        pd.DataFrame(list(populations), columns=list(populations.by)),
        pd.DataFrame({_SEX: [data.sex for data in populations.values()]}),
    ]
    for keys in candidates:
        is_given = all(_column(table, heading) is not None for heading in keys)
        if is_given and not (keys.duplicated().any() or keys.isna().any(axis=None)):
            return keys
    others = "" if populations.by == (_POPULATION,) else f", or {' and '.join(populations.by)}"
    raise DataError(
        f"The book must say whose rates each row has, in a column population{others}. It has "
        f"{listing(table.columns)}. To value it all on one member, use that member's forecast."
    )


def _column(table: pd.DataFrame, heading: str) -> str | None:
    """The book's column with this heading, in any case."""
    matches = [column for column in table if str(column).strip().lower() == heading.lower()]
    if len(matches) > 1:
        raise DataError(f"The book has more than one column called {heading}.")
    return matches[0] if matches else None


def _texts(column: pd.Series) -> list[str]:
    """Its cells as they are compared. A sex may be written in any of the usual ways."""
    texts = [str(cell).strip() for cell in column]
    if str(column.name).lower() != _SEX:
        return texts
    return [sex_of(text) or text for text in texts]
