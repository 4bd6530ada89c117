"""What all pictures share. The style is set on each new axes, and never in `rcParams`."""

import math
import textwrap
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from bayesmort.display.labels import with_unit

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE = COLOURS[0]
ORANGE = COLOURS[4]
SKY = COLOURS[5]
GREY = "#666666"
SEQUENTIAL = "viridis"
DIVERGING = "RdBu_r"
BAND_OPACITY = 0.35
FUZZY_BAND_OPACITY = 0.15
_MARKERS = "osD^vP"
_DASHES = ("-", "--", "-.", ":")
_LETTERS_PER_INCH = 10

# Where a picture with one panel goes: on these axes, on an empty figure, or (None) on a new figure.
Panel = Axes | Figure | None
# What a picture with several panels returns: the axes that it was given, or else its figure.
AxesOrFigure = Axes | Sequence[Axes] | np.ndarray | Figure
# Where it goes: on one axes for each panel, on an empty figure, or (None) on a new figure.
Panels = AxesOrFigure | None


def colour(series: int) -> str:
    """The colour of the series with this number."""
    return COLOURS[series % len(COLOURS)]


def marked(series: int) -> dict[str, Any]:
    """The style of one of several series, which its marker tells apart without its colour."""
    return {"color": colour(series), "marker": _MARKERS[series % len(_MARKERS)], "markersize": 4}


def dashed(series: int) -> dict[str, Any]:
    """The style of one of several smooth curves, which its dashes tell apart without its colour."""
    return {"color": colour(series), "linestyle": _DASHES[series % len(_DASHES)]}


def curve_style(series: int, point_count: int) -> dict[str, Any]:
    """`dashed`, or `marked` for a curve of one point, which no line would show."""
    return dashed(series) if point_count > 1 else marked(series)


def panel(target: Panel, size: tuple[float, float] = (7.5, 4.4)) -> Axes:
    """The user's axes as they are, or new ones of this width and height in inches."""
    return panels(target, 1, 1, size)[0]


def panels(target: Panels, count: int, columns: int, size: tuple[float, float]) -> list[Axes]:
    """The user's `count` axes as they are, or new ones, each of this width and height in inches."""
    if not _needs_new_axes(target):
        return _checked_axes(target, count)
    if isinstance(target, Figure):
        figure = target
    else:
        import matplotlib.pyplot as plt

        figure = plt.figure()
    rows = math.ceil(count / columns)
    width, height = size
    figure.set_size_inches(width * columns, height * rows + 0.3)
    figure.set_layout_engine("constrained")
    return [_styled(figure.add_subplot(rows, columns, place + 1)) for place in range(count)]


def finish(target: Panels, axes: list[Axes], title: str, warning: str | None) -> AxesOrFigure:
    """Add the title and the warning to a picture with several panels, and return the picture.

    Only a new figure gets the title, so a user's own figure keeps its own.
    """
    add_warning(axes[0], warning)
    if target is not None:
        return target
    figure = axes[0].figure
    assert isinstance(figure, Figure)
    if title:
        figure.suptitle(_wrapped(title, figure.bbox.width / figure.dpi))
    return figure


def add_title(ax: Axes, title: str) -> None:
    """Put a title above the axes, wrapped to their width."""
    ax.set_title(_wrapped(title, ax.bbox.width / ax.figure.dpi))


def add_warning(ax: Axes, warning: str | None) -> None:
    """Put a warning under the figure, after any that another picture has put there."""
    if not warning:
        return
    figure = ax.figure
    earlier = figure.get_supxlabel()
    text = _wrapped(warning, 1.2 * figure.bbox.width / figure.dpi)
    if text not in earlier:
        figure.supxlabel(f"{earlier}\n{text}".strip(), color="firebrick", fontsize="small")


def add_legend(ax: Axes, handles: Sequence[Artist] | None = None, *, beside: bool = False) -> None:
    """Put a legend within the axes or beside them. By default it lists all that has a label."""
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if beside else {}
    ax.legend(handles=handles, frameon=False, fontsize="small", **place)


def add_band(
    ax: Axes, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, shade: str, opacity: float
) -> None:
    """Shade from `lower` to `upper`. Where there is one value, the band is a bar."""
    if np.size(x) == 1:
        ax.vlines(x, lower, upper, color=shade, alpha=opacity, lw=8)
    ax.fill_between(x, lower, upper, color=shade, alpha=opacity, lw=0)


def label_x_axis(ax: Axes, dim: Hashable) -> None:
    """Label the horizontal axis as a dimension like `age` or `year`, with whole numbers."""
    ax.set_xlabel("Age (years)" if dim == "age" else str(dim).capitalize())
    ax.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def axis_label(text: str, unit: str) -> str:
    """The text with its unit, in lines short enough for an axis."""
    return literal(textwrap.fill(with_unit(text, unit), 50))


def literal(text: str) -> str:
    """A user's text, kept from being read as mathematics."""
    return text.encode(errors="replace").decode().replace("$", r"\$")


def _wrapped(text: str, inches: float) -> str:
    letters = max(int(_LETTERS_PER_INCH * inches), 20)
    return literal(textwrap.fill(text, letters, max_lines=6))


def _needs_new_axes(target: Panels) -> bool:
    return target is None or (isinstance(target, Figure) and not target.axes)


def _checked_axes(target: Panels, count: int) -> list[Axes]:
    axes = list(np.ravel(np.array(target, dtype=object)))
    if not all(isinstance(ax, Axes) for ax in axes):
        raise TypeError(f"A picture is drawn on Matplotlib axes, not on {target!r}.")
    if len(axes) != count:
        raise ValueError(f"This picture needs {count} axes, not {len(axes)}.")
    return axes


def _styled(ax: Axes) -> Axes:
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(which="both", color=GREY, labelsize="small")
    ax.grid(color="#E6E6E6", linewidth=0.6)
    ax.set_axisbelow(True)
    ax.set_prop_cycle(color=COLOURS)
    return ax
