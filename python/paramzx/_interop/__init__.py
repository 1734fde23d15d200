"""Conversions to and from other toolkits, each of them an optional dependency."""

from collections.abc import Iterator
from contextlib import contextmanager

from paramzx import _native
from paramzx.errors import ParseError


@contextmanager
def extra(name: str) -> Iterator[None]:
    """Says how to install the toolkit if importing it fails."""
    try:
        yield
    except ImportError as error:
        raise ImportError(f"this needs {name}: pip install {name}") from error


def read_import(lines: list[str]) -> _native.Circuit:
    """The circuit in OpenQASM that an importer wrote, whose lines mean nothing to its user."""
    try:
        return _native.Circuit.from_import("\n".join(lines))
    except ParseError as error:
        raise ValueError(error.message) from None
