"""What a streamed job would ask of a GPU, counted without one. `docs/gpu.md` gives the method."""

from __future__ import annotations

import argparse
import ctypes
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from cuda.pathfinder import find_nvidia_binary_utility
from harness import source

import paramzx as pz
from paramzx._cuda import TreeEvaluator, describe, nvrtc
from paramzx._cuda.device import Device

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import emulator

WARP, PLACES = 32, 16
#: Makes each `TALLY` an instruction that nothing else uses, and that does nothing.
MARK = '-DTALLY(place)=asm volatile("pmevent.mask %0;" :: "n"(place))'
#: A line of nvdisasm's listing: a predicate, if any, the opcode and the operands.
INSTRUCTION = re.compile(r"\s+/\*[0-9a-f]{4,}\*/\s+(@!?U?P\w+ )?([A-Z0-9_]+)(.*);")


@dataclass
class Kernel:
    """Machine code, as a graph of instructions."""

    opcodes: list[str] = field(default_factory=list)
    successors: list[list[int]] = field(default_factory=list)
    #: The place of each instruction that is a `TALLY`. The end, past the last instruction, is 0.
    places: dict[int, int] = field(default_factory=dict)

    @classmethod
    def parse(cls, listing: str) -> Kernel:
        kernel, labels, jumps = cls(), {}, {}
        for line in listing.splitlines():
            at = len(kernel.opcodes)
            if line.startswith(".L_"):
                labels[line.partition(":")[0]] = at
            if match := INSTRUCTION.match(line):
                predicate, opcode, operands = match.groups()
                # The compiler's own routines are called only to gather a warp that has parted.
                if (opcode == "CALL" and "__cuda_sm" not in operands) or (
                    opcode == "PMTRIG" and predicate
                ):
                    raise SystemExit(f"cannot follow {line.strip()}")
                leaves = opcode in ("BRA", "BRX", "EXIT")
                goes_on = not leaves or predicate or re.search(r"\bU?P\d|\.DIV|\.CONV", operands)
                kernel.opcodes.append(opcode)
                kernel.successors.append([at + 1] if goes_on else [])
                if leaves:
                    jumps[at] = re.findall(r"\.L_\w+", operands) or ["end"]
                if opcode == "PMTRIG":
                    kernel.places[at] = int(operands, 16)
        labels["end"] = len(kernel.opcodes)
        kernel.places[labels["end"]] = 0
        for at, targets in jumps.items():
            kernel.successors[at] += [labels[target] for target in targets]
        return kernel

    def passages(self) -> dict[tuple[int, int], list[str]]:
        """For two places, every opcode on any way between them that passes no third. So both sides
        of a branch count, as they would if the warp parted there."""
        found: dict[tuple[int, int], list[str]] = {}
        starts = [(0, 0)] + [(place, at + 1) for at, place in self.places.items() if place]
        for first, start in starts:
            for second, between in self._ways(start, (), {}).items():
                opcodes = [self.opcodes[at] for at in between]
                found[first, second] = max(found.get((first, second), []), opcodes, key=len)
        return found

    def _ways(
        self, at: int, path: tuple[int, ...], known: dict[int, dict[int, set[int]]]
    ) -> dict[int, set[int]]:
        """For each place that can come next, the instructions from `at` to it."""
        if at in self.places:
            return {self.places[at]: set()}
        if at in path:
            raise SystemExit("a loop has no TALLY, so its instructions cannot be counted")
        if at not in known:
            known[at] = {}
            for successor in self.successors[at]:
                for place, rest in self._ways(successor, (*path, at), known).items():
                    known[at].setdefault(place, {at}).update(rest)
        return known[at]


def disassemble() -> dict[str, Kernel]:
    """The kernels of `tree.cu`, for sm_80."""
    with tempfile.NamedTemporaryFile(suffix=".cubin") as cubin:
        cubin.write(nvrtc.compile_file("tree.cu", "sm_80", [MARK]).image)
        cubin.flush()
        command = [str(find_nvidia_binary_utility("nvdisasm")), "--print-code", cubin.name]
        listing = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    parts = re.split(r"^\.text\.(\w+):$", listing, flags=re.M)
    return {name: Kernel.parse(text) for name, text in zip(parts[1::2], parts[2::2], strict=True)}


def executed(kernel: Kernel, counts: Mapping[tuple[int, int], int]) -> Counter[str]:
    """How often warps issue each opcode of a kernel."""
    issued: Counter[str] = Counter()
    for passage, opcodes in kernel.passages().items():
        for opcode in opcodes:
            issued[opcode] += counts.get(passage, 0)
    return issued


def spy(owner: type, name: str, note: Callable[..., object]) -> Any:
    """Has `note` see the arguments of each call of a method."""
    method = getattr(owner, name)
    return patch.object(owner, name, lambda *given: (note(*given), method(*given))[1])


def count(driver: ctypes.CDLL, job: Callable[..., Any]) -> dict[str, float]:
    """Runs the job on the emulator."""
    uploads, leaves, launches = [], [], []

    def note_leaves(evaluator: TreeEvaluator, words: Any) -> None:
        leaves.append((evaluator.program.num_terms, -(-len(words) // WARP)))

    def note_launch(_: Device, file: str, name: str, grid: Any, block: Any, *__: int) -> None:
        if file != "tree.cu":
            raise SystemExit("this job is not a decomposition into small tables")
        launches.append((name, int(np.prod([*grid, *block]))))

    ctypes.c_bool.in_dll(driver, "is_counting").value = True
    with (
        spy(Device, "upload", lambda _, __, array: uploads.append(array.nbytes)),
        spy(Device, "launch", note_launch),
        spy(TreeEvaluator, "evaluate", note_leaves),
    ):
        found = job(backend="cuda")
    expected = job()
    if not np.allclose(found, expected, rtol=0, atol=1e-9 * abs(expected).max()):
        raise SystemExit("the emulator and the CPU disagree")

    table = np.array((ctypes.c_uint64 * PLACES * PLACES).in_dll(driver, "passages"))
    counts = {(int(a), int(b)): int(table[a, b]) for a, b in np.argwhere(table)}
    kernels = disassemble()
    if missing := counts.keys() - {key for it in kernels.values() for key in it.passages()}:
        raise SystemExit(f"the machine code has no way between the places {missing}")
    visits = sum(terms * warps for terms, warps in leaves)
    issued = {name: executed(kernel, counts) for name, kernel in kernels.items()}
    for name, opcodes in issued.items():
        threads = [size for kernel, size in launches if kernel == name]
        # Weighted by size: half of all the threads are in launches at least this large.
        ordered = np.sort(threads)
        typical = ordered[np.searchsorted(ordered.cumsum(), ordered.sum() / 2)]
        print(
            f"{name}: {opcodes.total() / visits:.1f} instructions for a leaf, in {len(threads)} "
            f"launches, with half of the threads in those of {typical:,} or more"
        )
    everything = sum(issued.values(), Counter())
    doubles = sum(everything[opcode] for opcode in ("DADD", "DMUL", "DFMA", "DSETP"))
    return {
        "leaves": sum(terms for terms, _ in leaves),
        "instructions_per_leaf": round(everything.total() / visits, 1),
        "fp64_per_leaf": round(doubles / visits, 1),
        "upload_bytes": sum(uploads),
    }


def seconds(clock: Callable[[], float], work: Callable[[], object]) -> float:
    """The least of five runs."""

    def once() -> float:
        start = clock()
        work()
        return clock() - start

    return min(once() for _ in range(5))


def serial_share(
    driver: ctypes.CDLL, job: Callable[..., Any], plan: Callable[[], object]
) -> dict[str, float]:
    """Planning takes one thread, and only the calling thread talks to the device."""
    ctypes.c_bool.in_dll(driver, "is_instant").value = True
    with patch.object(Device, "download", blank(Device.download)):
        calling = seconds(time.thread_time, lambda: job(backend="cuda"))
        host = seconds(time.process_time, lambda: job(backend="cuda"))
    serial = calling + seconds(time.process_time, plan)
    cpu = seconds(time.process_time, lambda: job(threads=1))
    print(
        f"CPU time: {cpu:.3f} s alone, and {host:.3f} s beside a device, {serial:.3f} s in series"
    )
    return {"host_share": round(host / cpu, 3), "serial_share": round(serial / cpu, 4)}


def blank(download: Callable[..., None]) -> Callable[..., None]:
    """A device that does nothing returns rubbish, which this replaces by zeros."""

    def zeros(device: Device, array: Any, address: int) -> None:
        download(device, array, address)
        array[...] = 0

    return zeros


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("circuit", nargs="?", default="random_q40_t62", help="a file or a name")
    parser.add_argument("--amplitudes", type=int, default=1000)
    arguments = parser.parse_args()
    circuit = pz.Circuit.from_qasm(source(arguments.circuit))
    shape = arguments.amplitudes, circuit.num_qubits
    outputs = np.random.default_rng(1).integers(0, 2, shape, dtype=np.uint8)

    def job(**options: Any) -> Any:
        return circuit.amplitudes(outputs, progress=False, **options)

    # As much as a GTX 1650 has.
    os.environ["EMULATED_MEMORY"] = str(4 << 30)
    driver = ctypes.CDLL(str(emulator.build_driver()))
    print(describe(), "with NVRTC {}.{}".format(*nvrtc.version()))
    figures = count(driver, job)
    plan = partial(circuit.plan, "amplitudes", outputs, backend="cuda")
    figures |= serial_share(driver, job, plan)
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
