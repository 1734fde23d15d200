"""Results on standard output, as aligned text or JSON, and the files that take others."""

from __future__ import annotations

import argparse
import json
import os
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from paramzx.estimate import Estimate
from paramzx.plan import Part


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


def print_facts(
    arguments: argparse.Namespace,
    facts: Mapping[str, object],
    labels: Mapping[str, str] | None = None,
) -> None:
    """A JSON object, or a line for each fact. `labels` has the text's names for them."""

    def plain(value: Estimate | Part) -> dict[str, object]:
        if isinstance(value, Part):
            return vars(value)
        # JSON has no infinity.
        return {name: min(getattr(value, name), 1e308) for name in ("terms", "seconds", "bytes")}

    if arguments.json:
        print(json.dumps(facts, default=plain))
    else:
        print_lines(f"{(labels or {}).get(name, name):20} {fact}" for name, fact in facts.items())


def print_lines(lines: Iterable[str]) -> None:
    sys.stdout.writelines(f"{line}\n" for line in lines)


def print_json(brackets: str, items: Iterable[str]) -> None:
    """A JSON list or object, written as its items arrive. An early error leaves no output."""
    started = False
    for item in items:
        sys.stdout.write(f"{', ' if started else brackets[0]}{item}")
        started = True
    print(brackets[1] if started else brackets)


def check_destination(arguments: argparse.Namespace, option: str, name: str) -> None:
    """Finds the usual slips before they cost a file, or hours of work."""
    path = Path(name)
    if name in ("", "-") or path.is_dir():
        raise ValueError(f"{option} takes the name of a file, but {name!r} is a folder or no name")
    if not path.exists() and not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise ValueError(f"{path.parent} is not a folder that can be written to")
    if not path.is_file():
        return
    source = 0 if arguments.file == "-" else arguments.file
    for other, role in [(source, "the circuit itself"), (1, "standard output too")]:
        with suppress(OSError):
            if os.path.samestat(path.stat(), os.stat(other)):
                raise ValueError(f"{name} is {role}; give {option} another name")
    if path.suffix.lower() in (".qasm", ".stim", ".inc"):
        raise ValueError(f"{name} holds a circuit, going by its name; give {option} another")
