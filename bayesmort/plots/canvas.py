"""What all pictures share."""

import textwrap
from typing import Any

from matplotlib.figure import Figure, SubFigure

BAND, FUZZY_BAND = 0.35, 0.15  # opacities


def new_figure(rows: int, columns: int, size: tuple[float, float]) -> tuple[Figure, Any]:
    import matplotlib.pyplot as plt

    return plt.subplots(rows, columns, figsize=size, layout="constrained", squeeze=False)


def literal(text: str) -> str:
    """A user's text, kept from being read as mathematics."""
    return text.replace("$", r"\$")


def add_warning(figure: Figure | SubFigure, warning: str | None) -> None:
    if warning:
        figure.supxlabel(literal(textwrap.fill(warning, 95)), color="firebrick", fontsize="small")
