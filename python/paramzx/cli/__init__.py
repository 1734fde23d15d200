"""The `paramzx` command."""

from __future__ import annotations

import io
import os
import sys
import warnings
from collections.abc import Sequence

from paramzx.cli.parser import parse
from paramzx.errors import Error


def main(argv: Sequence[str] | None = None) -> int:
    """Runs a command and returns its exit status."""
    try:
        arguments = parse(sys.argv[1:] if argv is None else argv)
        if sys.stdout is None:
            raise ValueError("standard output is closed")
        _write_whole()
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has seen enough.
        _discard_output()
        return 141
    except KeyboardInterrupt:
        return 130
    except (Error, ValueError, OSError, MemoryError) as error:
        print(f"paramzx: {_describe(error)}", file=sys.stderr)
        try:
            if sys.stdout is not None:
                sys.stdout.flush()
        except OSError:
            _discard_output()
        return 2
    return 0


def _write_whole() -> None:
    """Unbuffered output takes a short write for a whole one, so a full disk would go unnoticed."""
    if isinstance(getattr(sys.stdout, "buffer", None), io.FileIO):
        stream = sys.stdout
        sys.stdout = open(stream.fileno(), "w", 1, stream.encoding, stream.errors, closefd=False)  # noqa: SIM115


def _discard_output() -> None:
    """Python would fail again when it flushes at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error) or "out of memory"


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"paramzx: warning: {message}", file=sys.stderr)
