"""The exceptions that ParamZX raises. A bad argument raises ValueError or TypeError instead."""

from __future__ import annotations


class Error(Exception):
    """The base of every ParamZX exception."""


class ParseError(Error, ValueError):
    """A file is malformed, unsupported or past a limit. Lines and columns count from 1."""

    def __init__(self, message: str, file: str | None, line: int, column: int) -> None:
        super().__init__(message, file, line, column)
        self.message = message
        self.file = file
        self.line = line
        self.column = column

    def __str__(self) -> str:
        return f"{self.file or '<text>'}:{self.line}:{self.column}: {self.message}"


class FormatError(Error, ValueError):
    """A saved scalar or a checkpoint is damaged, from a later release, or not what was expected."""


class TooExpensiveError(Error):
    """A job would pass a limit on its terms, time or memory."""


class BackendError(Error):
    """The back end that was asked for cannot run."""
