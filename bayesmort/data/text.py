"""The one place where a data file becomes text."""

import codecs
from pathlib import Path

from bayesmort.errors import DataError


def read_text(path: Path) -> str:
    """Decode UTF-8, or UTF-16 that has a byte-order mark."""
    try:
        content = path.read_bytes()
    except OSError as cause:
        raise DataError(f"{path}: cannot be read ({cause.strerror}).") from None
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as cause:
        line = content.count(b"\n", 0, cause.start) + 1
        raise DataError(
            f"{path}, line {line}: this is not UTF-8 text. Save the table as CSV in UTF-8."
        ) from None
    if "\0" in text:
        raise DataError(f"{path}: this is not UTF-8 text. Save the table as CSV in UTF-8.")
    if not text.strip():
        raise DataError(f"{path}: the file is empty.")
    return text
