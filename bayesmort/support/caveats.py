"""A result's notes and warning on its tables and arrays, so that none is copied without them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

CAVEATS = ("notes", "warning")  # as attributes, and in this order as a table's last columns


def with_warning_column(frame: "pd.DataFrame", warning: str | None) -> "pd.DataFrame":
    """The table with any warning as its last column, and so in every row."""
    return frame.assign(**warning_attrs(warning))


def warning_attrs(warning: str | None) -> dict[str, str]:
    """The attributes that give an array any warning."""
    return {"warning": warning} if warning else {}


def caveat_attrs(notes: Sequence[str], warning: str | None) -> dict[str, str]:
    """Those of the CAVEATS that there are, each as one text."""
    return ({"notes": " ".join(notes)} if notes else {}) | warning_attrs(warning)
