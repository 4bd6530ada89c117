"""The commands' table. Commands import the libraries as they run, so `--help` answers at once."""

import atexit
import gc
from typing import Annotated

import typer

from bayesmort.cli.backtest import backtest
from bayesmort.cli.compare import compare
from bayesmort.cli.excess import excess
from bayesmort.cli.forecast import forecast
from bayesmort.cli.inspect import inspect
from bayesmort.cli.models import models
from bayesmort.cli.switches import switches
from bayesmort.version import __version__

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (forecast, excess, compare, backtest, switches, inspect, models):
    app.command()(command)


def _print_version(is_asked_for: bool) -> None:
    if is_asked_for:
        print(f"bayesmort {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Bayesian fuzzy-random mortality models.

    Exit status 2 is bad input, and 3 a fit that did not converge (its files are still written).
    """


def main() -> None:
    """Run the command that the process's arguments name."""
    # A command closes its files, so the garbage collector's last search would only delay its exit.
    atexit.register(gc.freeze)
    app(prog_name="bayesmort")
