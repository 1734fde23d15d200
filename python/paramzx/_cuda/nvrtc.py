"""Compiles the kernels with NVRTC, which needs neither a toolkit nor a driver."""

from __future__ import annotations

import ctypes
import ctypes.util
import functools
import importlib.util
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from paramzx import _native
from paramzx.errors import BackendError

# With no fused multiply-add, terms that are equal and opposite cancel exactly, as on the CPU.
OPTIONS = ("--std=c++17", "--fmad=false", "--ptxas-options=-v")


class Compiled(NamedTuple):
    """Machine code for one architecture, and the assembler's report of registers and spills."""

    cubin: bytes
    log: str


@functools.cache
def library() -> ctypes.CDLL:
    """NVRTC from NVIDIA's wheel, or else from the system."""
    wheels = importlib.util.find_spec("nvidia")
    candidates = [
        str(path)
        for folder in (wheels and wheels.submodule_search_locations) or []
        for pattern in ("lib/libnvrtc.so.??", "bin/nvrtc64_*_0.dll")
        for path in Path(folder, "cuda_nvrtc").glob(pattern)
    ]
    name = candidates[0] if candidates else ctypes.util.find_library("nvrtc")
    advice = "install it with `pip install nvidia-cuda-nvrtc-cu12`, or use backend='cpu'"
    if name is None:
        raise BackendError(f"the CUDA back end needs NVRTC; {advice}")
    try:
        nvrtc = ctypes.CDLL(name)
    except OSError as error:
        raise BackendError(f"NVRTC cannot be loaded ({error}); {advice}") from error
    nvrtc.nvrtcGetErrorString.restype = ctypes.c_char_p
    return nvrtc


def _call(function: str, *arguments: object) -> None:
    if status := getattr(library(), function)(*arguments):
        reason = library().nvrtcGetErrorString(status).decode()
        raise BackendError(f"{function} failed with {reason}; use backend='cpu'")


def _strings(strings: Sequence[str]) -> ctypes.Array[ctypes.c_char_p]:
    return (ctypes.c_char_p * len(strings))(*(string.encode() for string in strings))


def _output(program: ctypes.c_void_p, kind: str) -> bytes:
    size = ctypes.c_size_t()
    _call(f"nvrtcGet{kind}Size", program, ctypes.byref(size))
    buffer = ctypes.create_string_buffer(size.value)
    _call(f"nvrtcGet{kind}", program, buffer)
    return buffer.raw


def compile_file(name: str, architecture: str) -> Compiled:
    """Compiles a file of `cuda/` for an architecture such as "sm_80"."""
    headers = dict(_native.cuda_sources())
    source = headers.pop(name).encode()
    texts, names = _strings(list(headers.values())), _strings(list(headers))
    program = ctypes.c_void_p()
    handle = ctypes.byref(program)
    _call("nvrtcCreateProgram", handle, source, name.encode(), len(headers), texts, names)
    try:
        options = _strings([f"--gpu-architecture={architecture}", *OPTIONS])
        failed = library().nvrtcCompileProgram(program, len(options), options)
        log = _output(program, "ProgramLog").decode(errors="replace").rstrip("\0\n")
        if failed:
            raise BackendError(
                f"NVRTC cannot compile {name} for {architecture}; install a version of it that "
                f"knows this GPU, or use backend='cpu'\n{log}"
            )
        return Compiled(_output(program, "CUBIN"), log)
    finally:
        _call("nvrtcDestroyProgram", handle)
