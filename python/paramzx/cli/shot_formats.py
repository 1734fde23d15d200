"""Stim's formats for shots. Each takes some rows of bits, and the name of each column."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Bits: TypeAlias = NDArray[np.bool_]


def _01(bits: _Bits, _: Sequence[str]) -> bytes:
    """A line of 0 and 1 for each shot."""
    lines = np.full((len(bits), bits.shape[1] + 1), ord("\n"), np.uint8)
    lines[:, :-1] = bits.view(np.uint8) + ord("0")
    return lines.tobytes()


def _b8(bits: _Bits, _: Sequence[str]) -> bytes:
    """Whole bytes for each shot, lowest bit first."""
    return np.packbits(bits, axis=1, bitorder="little").tobytes()


def _r8(bits: _Bits, _: Sequence[str]) -> bytes:
    """The number of zeros before each 1, and before one more that ends the shot. A byte of 255
    stands for that many zeros with no 1 after them."""
    ones = np.flatnonzero(np.column_stack([bits, np.ones(len(bits), bool)]))
    full, rest = np.divmod(np.diff(ones, prepend=-1) - 1, 255)
    runs = np.full(len(ones) + full.sum(), 255, np.uint8)
    runs[np.cumsum(full + 1) - 1] = rest
    return runs.tobytes()


def _ptb64(bits: _Bits, _: Sequence[str]) -> bytes:
    """For each 64 shots, a word for each column."""
    groups = bits.reshape(len(bits) // 64, 64, bits.shape[1]).transpose(0, 2, 1)
    return np.packbits(groups, axis=2, bitorder="little").tobytes()


def _hits(bits: _Bits, _: Sequence[str]) -> bytes:
    """A line for each shot, with the places of its ones."""
    return "".join(",".join(map(str, np.flatnonzero(row).tolist())) + "\n" for row in bits).encode()


def _dets(bits: _Bits, names: Sequence[str]) -> bytes:
    """A line for each shot, with the names of its ones."""
    rows = ([names[column] for column in np.flatnonzero(row).tolist()] for row in bits)
    return "".join(" ".join(["shot", *row]) + "\n" for row in rows).encode()


FORMATS: dict[str, Callable[[_Bits, Sequence[str]], bytes]] = {
    "01": _01,
    "b8": _b8,
    "r8": _r8,
    "ptb64": _ptb64,
    "hits": _hits,
    "dets": _dets,
}
