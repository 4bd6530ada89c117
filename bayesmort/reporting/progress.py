"""A progress bar for a terminal or a notebook."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import count

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from bayesmort.reporting.pages import render


@contextmanager
def progress_bar(title: str, done: int, total: int, *, shown: bool) -> Iterator[Callable[[], None]]:
    """Yield what advances it by one. In a notebook, Rich's bar would need ipywidgets."""
    console = Console(stderr=True)
    if shown and console.is_jupyter:
        display, counts = sys.modules["IPython"].display, count(done)

        def page() -> object:
            return display.HTML(
                render("progress.html", title=title, done=next(counts), total=total)
            )

        handle = display.display(page(), display_id=True)
        yield lambda: handle.update(page())
        return
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, disable=not shown) as bar:
        yield partial(bar.advance, bar.add_task(title, total=total, completed=done))
