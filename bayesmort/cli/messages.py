"""How commands report bad input and warnings."""

import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from bayesmort.errors import (
    CompilationError,
    DataWarning,
    EngineWarning,
    ExtrapolationWarning,
    FewPathsWarning,
    ModelWarning,
)

# Exit statuses.
BAD_INPUT = 2
NOT_CONVERGED = 3
INTERRUPTED = 130

_SHOWN_WARNINGS = (DataWarning, EngineWarning, ExtrapolationWarning, FewPathsWarning, ModelWarning)


@contextmanager
def plain_messages() -> Iterator[None]:
    """Turn bad input into one line and exit status 2, and keep the libraries' notices quiet."""
    logging.disable(logging.WARNING)
    with warnings.catch_warnings(record=True) as caught:
        try:
            yield
        except (ValueError, OSError, CompilationError) as cause:
            print(f"Error: {cause}", file=sys.stderr)
            raise typer.Exit(BAD_INPUT) from None
        except KeyboardInterrupt:
            print("\nInterrupted. No file was left half written.", file=sys.stderr)
            raise typer.Exit(INTERRUPTED) from None
        finally:
            logging.disable(logging.NOTSET)
            shown = (warning for warning in caught if warning.category in _SHOWN_WARNINGS)
            for message in dict.fromkeys(str(warning.message) for warning in shown):
                print(f"Warning: {message}", file=sys.stderr)
