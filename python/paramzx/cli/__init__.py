"""The `paramzx` command."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence

from paramzx.cli.parser import parse
from paramzx.errors import Error


def main(argv: Sequence[str] | None = None) -> int:
    """Runs a command and returns its exit status."""
    try:
        arguments = parse(sys.argv[1:] if argv is None else argv)
        arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has seen enough. Python would fail again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return 130
    except (Error, ValueError, OSError, MemoryError) as error:
        about_file = isinstance(error, OSError) and error.filename
        message = f"{error.filename}: {error.strerror}" if about_file else str(error)  # type: ignore[union-attr]
        print(f"paramzx: {message or 'out of memory'}", file=sys.stderr)
        return 2
    return 0
