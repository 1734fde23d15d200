"""Results on standard output, as aligned text or JSON."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray


def print_results(
    arguments: argparse.Namespace, names: Iterable[str], values: NDArray[np.number]
) -> None:
    """One number or pair of numbers for each name."""
    pairs = zip(names, (value.tolist() for value in values), strict=True)
    if arguments.json:
        print_json("{}", (f'"{name}": {value}' for name, value in pairs))
    elif values.ndim == 2:
        print_lines(f"{name}  {re:+.15e} {im:+.15e}j" for name, (re, im) in pairs)
    else:
        style = "d" if values.dtype.kind == "i" else " .15g"
        print_lines(f"{name}  {value:{style}}" for name, value in pairs)


def print_lines(lines: Iterable[str]) -> None:
    sys.stdout.writelines(f"{line}\n" for line in lines)


def print_json(brackets: str, items: Iterable[str]) -> None:
    """A JSON list or object, written as its items arrive. An early error leaves no output."""
    started = False
    for item in items:
        sys.stdout.write(f"{', ' if started else brackets[0]}{item}")
        started = True
    print(brackets[1] if started else brackets)
