"""Compiles the kernels with NVRTC, which needs neither a toolkit nor a driver.

NVIDIA's `cuda-bindings` finds the library: one that is loaded already, or else a wheel's, conda's
or the system's.
"""

from __future__ import annotations

import importlib
import locale
from collections.abc import Sequence
from typing import Any, NamedTuple

from paramzx import _native
from paramzx.errors import BackendError

# The kernels say where they want a fused multiply-add, so every compiler rounds alike.
OPTIONS = ("--std=c++17", "--fmad=false", "--ptxas-options=-v")


class Compiled(NamedTuple):
    """Machine code or PTX, and the assembler's report of registers and spills."""

    image: bytes
    log: str


def _call(function: str, *arguments: object) -> Any:
    """What a function of NVRTC returns beside its status."""
    try:
        nvrtc = importlib.import_module("cuda.bindings.nvrtc")
        status, *results = getattr(nvrtc, function)(*arguments)
    except (ImportError, RuntimeError) as error:
        raise BackendError(
            f"the CUDA back end needs NVRTC ({str(error).splitlines()[0]}); install it with "
            "`pip install nvidia-cuda-nvrtc-cu12 cuda-bindings`, or use backend='cpu'"
        ) from error
    if status:
        raise BackendError(f"{function} failed with {status.name}; use backend='cpu'")
    return results[0] if len(results) == 1 else results


def version() -> tuple[int, int]:
    """The major and minor version."""
    major, minor = _call("nvrtcVersion")
    return major, minor


def target(capability: int, driver_version: int) -> str:
    """What to compile for, given a GPU such as 86 and a driver such as 12040.

    For a GPU that is newer than NVRTC it is PTX, which the driver translates.
    """
    major, minor = version()
    known = [number for number in _call("nvrtcGetSupportedArchs") if number <= capability]
    if known and major <= driver_version // 1000:
        return f"sm_{capability}" if capability in known else f"compute_{max(known)}"
    if driver_version < 12000:
        cause, cure = "this driver", "update the driver to one for CUDA 12 or later"
    else:
        cause = "this driver" if known else f"this GPU (sm_{capability})"
        cure = "uninstall nvidia-cuda-nvrtc and install nvidia-cuda-nvrtc-cu12"
    raise BackendError(
        f"NVRTC {major}.{minor} is too new for {cause}; {cure}, or use backend='cpu'"
    )


def _output(program: object, kind: str) -> bytes:
    buffer = bytearray(_call(f"nvrtcGet{kind}Size", program))
    _call(f"nvrtcGet{kind}", program, buffer)
    return bytes(buffer)


def compile_file(name: str, architecture: str, options: Sequence[str] = ()) -> Compiled:
    """Compiles a file of `cuda/` for an architecture such as "sm_80" or "compute_80"."""
    headers = {file.encode(): text.encode() for file, text in _native.cuda_sources()}
    source = headers.pop(name.encode())
    included = len(headers), list(headers.values()), list(headers)
    program = _call("nvrtcCreateProgram", source, name.encode(), *included)
    flags = [flag.encode() for flag in (f"--gpu-architecture={architecture}", *OPTIONS, *options)]
    # Some versions of NVRTC 12 leave the process in another locale.
    own_locale = locale.setlocale(locale.LC_ALL)
    try:
        try:
            _call("nvrtcCompileProgram", program, len(flags), flags)
        except BackendError:
            raise BackendError(
                f"NVRTC cannot compile {name} for {architecture}; install another version of it, "
                f"or use backend='cpu'\n{_log(program)}"
            ) from None
        kind = "CUBIN" if architecture.startswith("sm_") else "PTX"
        return Compiled(_output(program, kind), _log(program))
    finally:
        locale.setlocale(locale.LC_ALL, own_locale)
        _call("nvrtcDestroyProgram", program)


def _log(program: object) -> str:
    return _output(program, "ProgramLog").decode(errors="replace").rstrip("\0\n")
