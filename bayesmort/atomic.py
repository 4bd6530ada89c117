"""Writing a file so that a failure leaves the earlier one whole."""

import io
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


def check_target(path: str | Path) -> Path:
    """The full path, unless no file can be written there."""
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: there is no folder {target.parent}.")
    if target.is_dir():
        raise IsADirectoryError(f"Cannot write {path}: it is a folder. Add a file's name.")
    return target


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its place if the block succeeds."""
    target = check_target(path)
    scratch = target.with_name(f".{target.stem}.{uuid.uuid4().hex[:8]}{target.suffix}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    except OSError as cause:
        if cause.errno is None:
            raise
        kept = " The earlier file is unchanged." * target.exists()
        raise OSError(cause.errno, f"Cannot write {path}: {cause.strerror}.{kept}") from None
    finally:
        scratch.unlink(missing_ok=True)


def write_netcdf(tree: Any, path: str | Path) -> None:
    """The file is made in memory, since HDF5 crashes the interpreter when a disk fills."""
    buffer = io.BytesIO()
    tree.to_netcdf(buffer, engine="h5netcdf")
    with replacing(path) as scratch:
        scratch.write_bytes(buffer.getvalue())
