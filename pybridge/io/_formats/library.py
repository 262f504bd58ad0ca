"""Calling other libraries' readers."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pybridge._core.errors import DataError


@contextmanager
def failures_explained(
    name: str, kind: str, remedy: str = "It may be damaged or cut short."
) -> Iterator[None]:
    """Readers of binary formats meet a bad file with every kind of error; a Rust panic is no `Exception`."""
    try:
        yield
    except (DataError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise DataError(f"Cannot read {name} as {kind} ({error}). {remedy}") from error


@contextmanager
def as_file(content: bytes) -> Iterator[str]:
    """A private copy for a reader that wants a path, so that it reads the very bytes that were hashed."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table"
        path.write_bytes(content)
        yield str(path)
