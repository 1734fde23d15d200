"""Conversions to and from other toolkits, each of them an optional dependency."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def extra(name: str) -> Iterator[None]:
    """Says how to install the toolkit if importing it fails."""
    try:
        yield
    except ImportError as error:
        raise ImportError(f"this needs {name}: pip install {name}") from error
