"""The report as a page. Each type here holds what one of its sections shows."""

import base64
from collections.abc import Callable, Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesmort.display.html.pages import render
from bayesmort.display.html.summary import Summary
from bayesmort.display.html.tables import TextTable
from bayesmort.display.labels import percent
from bayesmort.display.plots.png import png_of, untitled_png_of

_DPI = 120  # at which pictures are drawn
_SHOWN_DPI = 90  # at which they are shown, so that they stay sharp when enlarged


class Picture(NamedTuple):
    """A picture inside the page."""

    caption: str
    png: str  # in Base64
    width: int  # in the page's pixels


class Paragraph(NamedTuple):
    """A paragraph of a model's description. Equations keep their lines and their spaces."""

    text: str
    is_equations: bool


class DataSection(NamedTuple):
    """The data that were fitted."""

    title: str
    summary: Summary
    pictures: Sequence[Picture]


class ModelSection(NamedTuple):
    """The model, and its fitted parameters. `scalars` are those that are one number each."""

    name: str
    paragraphs: Sequence[Paragraph]
    summary: Summary
    scalars: TextTable | None
    notes: Sequence[str]
    pictures: Sequence[Picture]


class SamplerChecks(NamedTuple):
    """A Bayesian fit's diagnostics, and the limits to which they are held."""

    is_approximate: bool
    warning: str | None  # None if the checks passed
    advice: Sequence[str]
    summary: Summary
    max_rhat: float
    min_ess: int
    max_divergent_share: float


class Headline(NamedTuple):
    """Life expectancy at one age in the forecast's last year. The numbers are text."""

    age: int
    year: int
    estimate: str
    lower: str
    upper: str
    whose: str = ""  # if there are several populations


class ForecastSection(NamedTuple):
    """The forecast's tables and fans. The user's `assumptions` stand at the page's head."""

    headline: Headline
    is_fuzzy: bool
    jump_off: str
    assumptions: Sequence[str]
    notes: Sequence[str]
    tables: Sequence[TextTable]
    pictures: Sequence[Picture]


class PopulationsSection(NamedTuple):
    """The members of a joint fit, side by side."""

    tables: Sequence[TextTable]
    notes: Sequence[str]
    pictures: Sequence[Picture]


class SourcesSection(NamedTuple):
    """The sources of the forecast's uncertainty."""

    table: TextTable
    pictures: Sequence[Picture]


class ReproductionSection(NamedTuple):
    """How to get the same numbers. If the sampler's seed is unknown, that needs the saved fit."""

    needs_saved_fit: bool
    recipe: str
    versions: TextTable


class Report(NamedTuple):
    """The whole page. `checks` is None for a classical fit, and `level` is the intervals'."""

    level: float
    data: DataSection
    model: ModelSection
    checks: SamplerChecks | None
    residuals: Sequence[Picture]
    warning: str | None  # the fit's, which a classical one may have too
    forecast: ForecastSection
    sources: SourcesSection | None
    reproduction: ReproductionSection
    populations: PopulationsSection | None = None

    def html(self) -> str:
        """One page that needs no other file."""
        return render("report.html", **self._asdict(), percent=percent(self.level))


def new_picture(caption: str, draw: Callable[[Figure], object]) -> Picture:
    """What `draw` puts on an empty figure. It returns its one axes, or else that figure.

    The figure is made without pyplot, so no window opens and a notebook shows nothing. Its title is
    left to the page, whose fonts have more letters than Matplotlib's.
    """
    figure = Figure(facecolor="white")
    drawn = draw(figure)
    if isinstance(drawn, Axes):
        drawn.set_title("")
    else:
        figure.suptitle("")
    return _embedded(caption, figure, png_of(figure, _DPI))


def reused_picture(caption: str, figure: Figure) -> Picture:
    """A figure that `png_of` has already drawn, without its title."""
    return _embedded(caption, figure, untitled_png_of(figure))


def _embedded(caption: str, figure: Figure, png: bytes) -> Picture:
    width = round(_SHOWN_DPI * figure.get_figwidth())
    return Picture(caption, base64.b64encode(png).decode(), width)
