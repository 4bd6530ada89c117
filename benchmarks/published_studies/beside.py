"""Our figures beside the printed ones."""

from pathlib import Path

import pandas as pd


def printed(name: str, *index: str) -> pd.DataFrame:
    return pd.read_csv(Path(__file__).parent / "printed" / f"{name}.csv", index_col=list(index))


def with_mean(table: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([table, table.mean().to_frame("mean").T]).rename_axis(table.index.name)


def show(title: str, ours: pd.DataFrame, theirs: pd.DataFrame | None, digits: int = 3) -> None:
    """Print a Markdown table, with the printed figure in brackets wherever there is one."""
    cells = ours.map(lambda value: "" if pd.isna(value) else f"{value:z.{digits}f}")
    if theirs is not None:
        theirs = theirs.reindex(index=ours.index, columns=ours.columns)
        cells += theirs.map(lambda value: "" if pd.isna(value) else f" ({value:.{digits}f})")
    cells = cells.reset_index()
    print(f"\n{title}\n")
    for row in (cells.columns, ["---"] * cells.shape[1], *cells.to_numpy()):
        print("|", " | ".join(map(str, row)), "|")
