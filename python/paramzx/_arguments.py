"""Checking what callers pass, and packing batches for the core."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Sequence
from typing import Any, SupportsIndex, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from paramzx import _native

#: One bit string, a sequence of them, or a 2-D array of 0 and 1.
Batch: TypeAlias = str | Iterable[str] | ArrayLike
#: Packed rows: bit j of a row is bit j % 64 of its word j // 64, and a row has at least one word.
Words: TypeAlias = NDArray[np.uint64]


def natural(value: SupportsIndex, name: str, least: int = 0, most: int = 2**62) -> int:
    """`value` as an integer from `least` to `most`."""
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    number = operator.index(value)
    if number < least:
        raise ValueError(f"{name} must be at least {least}, not {number}")
    if number > most:
        raise ValueError(f"{name} must be at most {most}")
    return number


def naturals(values: Iterable[SupportsIndex], name: str) -> list[int]:
    """A list of indices."""
    if isinstance(values, str | bytes | set | frozenset) or not isinstance(values, Iterable):
        raise TypeError(f"{name} must be a sequence of integers, not {type(values).__name__}")
    return [natural(value, f"each of {name}") for value in values]


def flag(value: object, name: str) -> bool:
    """`value`, which must be True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {type(value).__name__}")
    return bool(value)


def text(value: str, name: str) -> str:
    """`value`, if it is a string."""
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a str, not {type(value).__name__}")
    return value


def param_names(own: Sequence[str], count: int) -> list[str]:
    """The names of so many parameters, of which the first have their `own`."""
    return [*own, *(f"p{k}" for k in range(len(own), count))]


def stride(width: int) -> int:
    """The words in a row of `width` bits."""
    return max(1, -(-width // 64))


def pack(batch: Batch, width: int, name: str) -> Words:
    """Packs a batch of rows of `width` bits."""
    if isinstance(batch, str):
        return _native.parse_bits([batch], width)
    if isinstance(batch, bytes | set | frozenset) or not isinstance(batch, Iterable):
        raise TypeError(f"{name} must be bit strings or a 2-D array, not {type(batch).__name__}")
    if isinstance(batch, np.ndarray) and (batch.ndim == 0 or batch.dtype.kind in "OU"):
        return pack(batch.tolist(), width, name)
    if hasattr(batch, "__array__"):
        return _pack_array(np.asarray(batch), width, name)
    rows = list(batch)
    strings = [row for row in rows if isinstance(row, str)]
    if len(strings) == len(rows):
        return _native.parse_bits(strings, width)
    if strings:
        raise TypeError(f"{name} mixes bit strings with other values")
    try:
        array = np.array(rows)
    except ValueError:
        raise ValueError(f"the rows of {name} must each have {width} bits") from None
    return _pack_array(array, width, name)


def _pack_array(bits: NDArray[Any], width: int, name: str) -> Words:
    if bits.size and bits.dtype.kind not in "biu":
        raise TypeError(f"{name} must have an integer or bool type, not {bits.dtype}")
    if bits.shape == (0,):
        bits = bits.reshape(0, width)
    if bits.ndim != 2 or bits.shape[1] != width:
        raise ValueError(f"{name} must have shape (count, {width}), not {bits.shape}")
    words = np.zeros((len(bits), stride(width)), "<u8")
    if bits.size:
        if bits.dtype.kind != "b" and not (bits.min() >= 0 and bits.max() <= 1):
            raise ValueError(f"{name} must hold only 0 and 1")
        words.view(np.uint8)[:, : -(-width // 8)] = np.packbits(bits, axis=1, bitorder="little")
    return words.astype(np.uint64, copy=False)


def to_bytes(words: Words, width: int, start: int = 0) -> NDArray[np.uint8]:
    """Columns `start` to `width`, eight to a byte, with the first for the lowest bit."""
    if start % 8:
        return np.packbits(unpack(words, width, start), axis=1, bitorder="little")
    octets = words.astype("<u8", copy=False).view(np.uint8)[:, start // 8 : (width + 7) // 8].copy()
    if width % 8:
        octets[:, -1] &= (1 << width % 8) - 1
    return octets


def unpack(words: Words, width: int, start: int = 0) -> NDArray[np.bool_]:
    """The inverse of `pack`, from column `start` on."""
    octets = words.astype("<u8", copy=False).view(np.uint8)[:, start // 8 :]
    bits = np.unpackbits(octets, axis=1, count=width - start // 8 * 8, bitorder="little")
    return np.ascontiguousarray(bits[:, start % 8 :]).view(np.bool_)
