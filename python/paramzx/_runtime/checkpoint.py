"""The answers that a job has had so far, in a file that only grows."""

from __future__ import annotations

import hashlib
import os
import struct
import zlib
from collections.abc import Iterable

from paramzx._runtime.files import Path, replace_contents
from paramzx.errors import FormatError

_MAGIC = b"\x89PZC\r\n\x1a\n"
#: What comes before each answer: the digest of its request, its length, and a CRC-32 of both it and
#: that digest.
_RECORD = struct.Struct("<32sQI")


def digest(parts: Iterable[bytes]) -> bytes:
    """A name for these bytes."""
    whole = hashlib.sha256()
    for part in parts:
        whole.update(struct.pack("<Q", len(part)))
        whole.update(part)
    return whole.digest()


class Checkpoint:
    """The magic, the digest of the job, and then a record for each answer as it came.

    An answer is found by the digest of its whole request, so it cannot be taken for another's, even
    by a later release that cuts the job in another way.
    """

    def __init__(self, path: Path, job: bytes) -> None:
        name = os.fsdecode(path)
        if not os.path.exists(name) or (os.path.isfile(name) and os.path.getsize(name) == 0):
            replace_contents(name, _MAGIC + job)
        self._file = open(name, "a+b")  # noqa: SIM115
        try:
            self._check_header(name, job)
            self._places = self._index()
        except BaseException:
            self._file.close()
            raise

    def get(self, key: bytes) -> bytes | None:
        """The answer to the request with this digest, if it has been kept."""
        if key not in self._places:
            return None
        start, length = self._places[key]
        self._file.seek(start)
        return self._file.read(length)

    def put(self, key: bytes, answer: bytes) -> None:
        """Keeps an answer, for a later run."""
        self._file.write(_RECORD.pack(key, len(answer), zlib.crc32(key + answer)) + answer)
        self._file.flush()

    def close(self) -> None:
        self._file.close()

    def _check_header(self, name: str, job: bytes) -> None:
        self._file.seek(0)
        if self._file.read(len(_MAGIC)) != _MAGIC:
            raise FormatError(f"{name}: the file is not a checkpoint; name another, or remove it")
        if self._file.read(len(job)) != job:
            raise FormatError(
                f"{name}: the checkpoint is of another job; name another file, or remove it to "
                "start afresh"
            )

    def _index(self) -> dict[bytes, tuple[int, int]]:
        """Where each answer is. A record that is torn or damaged goes, with all that follows."""
        places, end = {}, self._file.tell()
        size = os.fstat(self._file.fileno()).st_size
        while (start := end + _RECORD.size) <= size:
            key, length, checksum = _RECORD.unpack(self._file.read(_RECORD.size))
            if start + length > size or zlib.crc32(key + self._file.read(length)) != checksum:
                break
            places[key], end = (start, length), start + length
        if end < size:
            self._file.truncate(end)
        return places
