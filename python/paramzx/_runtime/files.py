"""Writing a file so that it is never seen half written."""

from __future__ import annotations

import os
import secrets
import shutil
from contextlib import suppress
from typing import TypeAlias

Path: TypeAlias = str | os.PathLike[str]


def replace_contents(path: Path, data: bytes) -> None:
    """Gives the file these contents. After a failure or a kill it still has its old ones."""
    name = os.fsdecode(path)
    try:
        if os.path.exists(name) and not os.path.isfile(name):
            # A pipe or a device has no old contents, and must not be replaced by a file.
            with open(name, "wb") as file:
                file.write(data)
        else:
            _swap_in(os.path.realpath(name), data)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, name) from None


def _swap_in(target: str, data: bytes) -> None:
    # A rename is atomic only within one file system.
    draft = os.path.join(os.path.dirname(target), f".paramzx-{secrets.token_hex(8)}.tmp")
    try:
        with open(draft, "xb") as file:
            with suppress(FileNotFoundError):
                shutil.copymode(target, draft)
            file.write(data)
            file.flush()
            # Otherwise a power cut could keep the rename and lose the data.
            os.fsync(file.fileno())
        os.replace(draft, target)
    except BaseException:
        with suppress(OSError):
            os.remove(draft)
        raise
