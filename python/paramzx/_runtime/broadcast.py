"""What all the pieces of a call share, such as a circuit, on its way to the workers."""

from __future__ import annotations

import pickle
import secrets
import threading
import zlib
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from hashlib import sha256
from importlib import import_module
from typing import Any

#: Fewer bytes than this cost less in every piece than a trip to fetch them.
_SMALL = 4096
#: Seconds that a worker waits for the scheduler.
_TIMEOUT = 30


@dataclass(frozen=True)
class Broadcast:
    """A pickle, or the name under which Dask's scheduler holds it."""

    digest: bytes
    contents: bytes | str

    def open(self) -> Any:
        """The value. Each thread keeps its latest, with whatever that has compiled."""
        if getattr(_opened, "digest", None) != self.digest:
            _opened.value, _opened.digest = (
                pickle.loads(zlib.decompress(self._bytes())),
                self.digest,
            )
        return _opened.value

    def _bytes(self) -> bytes:
        if isinstance(self.contents, bytes):
            return self.contents
        with _fetching:
            if self.digest not in _fetched:
                _fetched.clear()
                _fetched[self.digest] = _variable(self.contents).get(timeout=_TIMEOUT)
            return _fetched[self.digest]


_opened = threading.local()
#: What this process last fetched, for its other threads.
_fetched: dict[bytes, bytes] = {}
_fetching = threading.Lock()


@contextmanager
def broadcast(value: object, executor: Executor | None) -> Iterator[Broadcast]:
    """The value, in a form that workers can open while the block runs.

    Dask's workers each fetch it once. As a dependency of the pieces, it would instead draw them all
    to the worker that has it, and be lost with that worker.
    """
    data = zlib.compress(pickle.dumps(value), 1)
    digest, client = sha256(data).digest(), getattr(executor, "_client", None)
    if len(data) < _SMALL or not type(executor).__module__.startswith("distributed."):
        yield Broadcast(digest, data)
        return
    variable = _variable(f"paramzx-{secrets.token_hex(8)}", client)
    variable.set(data)
    try:
        yield Broadcast(digest, variable.name)
    finally:
        with suppress(OSError):
            variable.delete()


def _variable(name: str, client: object = None) -> Any:
    """With no client, that of the worker."""
    return import_module("distributed").Variable(name, client)
