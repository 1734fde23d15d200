"""The files, strings and options that a command is given."""

from __future__ import annotations

import argparse
import sys
import warnings
from pathlib import Path
from typing import Literal

from paramzx import _native
from paramzx._runtime.job import Options
from paramzx.circuit import Circuit
from paramzx.cli import lists
from paramzx.scalar import ParametricScalar, _from_bytes


def read_options(arguments: argparse.Namespace) -> Options:
    return {
        "backend": arguments.backend,
        "threads": arguments.threads,
        "force": arguments.force,
        "precision": arguments.precision,
    }


def read_file(arguments: argparse.Namespace) -> Circuit | ParametricScalar:
    """The circuit in FILE, or what `compile` made of one."""
    if arguments.file != "-":
        if _is_compiled(Path(arguments.file)):
            return ParametricScalar.load(arguments.file, force=arguments.force)
        return Circuit.from_file(arguments.file, convention=arguments.convention)
    if "-" in (getattr(arguments, "lists", None) or []):
        raise ValueError("standard input cannot hold both the circuit and the list")
    data = _read_stdin()
    if data.startswith(_native.MAGIC[:4]):
        return ParametricScalar(_from_bytes(data, "<stdin>", arguments.force))
    return Circuit._read(_native.Circuit.from_bytes(data, "<stdin>", arguments.convention))


def _is_compiled(path: Path) -> bool:
    # A look into a pipe would use up its start.
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return path.suffix == ".pzx" or file.read(4) == _native.MAGIC[:4]


def read_circuit(arguments: argparse.Namespace) -> Circuit:
    found = read_file(arguments)
    if isinstance(found, ParametricScalar):
        raise ValueError(f"{arguments.file} is compiled, so only `amplitudes` can use it")
    return found


def read_strings(
    arguments: argparse.Namespace, width: int, alphabet: str = lists.BITS
) -> list[str] | None:
    """The strings on the command line and in the lists, or None if there is neither."""
    strings: list[str] = list(arguments.strings)
    for path in arguments.lists or []:
        name, data = ("<stdin>", _read_stdin()) if path == "-" else (path, Path(path).read_bytes())
        found = lists.parse(_native.decode(data), name, width, alphabet)
        if not found:
            warnings.warn(f"the list in {name} is empty", stacklevel=1)
        strings += found
    return strings if strings or arguments.lists else None


def read_postselect(arguments: argparse.Namespace) -> list[int] | Literal["all"] | None:
    if arguments.postselect is None:
        return None
    listed = ",".join(arguments.postselect)
    try:
        return "all" if listed == "all" else [int(word) for word in listed.split(",")]
    except ValueError:
        raise ValueError(f"--postselect takes numbers such as 0,2 or all, not {listed!r}") from None


def _read_stdin() -> bytes:
    if sys.stdin is None:
        raise ValueError("standard input is closed")
    return sys.stdin.buffer.read()
