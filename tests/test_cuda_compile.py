"""The kernels as NVIDIA's compiler sees them."""

import json
import locale
import re
import subprocess
import sys

import pytest
from emulator import KERNELS, nvrtc_library

from paramzx import BackendError, _native
from paramzx._cuda import nvrtc

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("gpu")]


def test_the_library_carries_every_file_of_the_kernels():
    files = {path.name: path.read_bytes().decode() for path in KERNELS.glob("*.cu*")}
    assert dict(_native.cuda_sources()) == files


# A process can load only one NVRTC, and prefers one that is loaded already.
COMPILE_ALL = """
import ctypes, json, sys
ctypes.CDLL(sys.argv[1])
from paramzx import _native
from paramzx._cuda import nvrtc
files = [name for name, _ in _native.cuda_sources() if name.endswith(".cu")]
logs = {f"{file} {it}": nvrtc.compile_file(file, it).log for file in files for it in sys.argv[2:]}
print(json.dumps([nvrtc.version()[0], logs]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it names Linux's libraries")
@pytest.mark.parametrize(
    ("major", "architectures"), [(12, "sm_75 sm_86 sm_120"), (13, "sm_75 sm_90 sm_110 sm_120")]
)
def test_kernels_compile_without_spills_or_warnings(major, architectures):
    command = [sys.executable, "-c", COMPILE_ALL, nvrtc_library(major), *architectures.split()]
    version, logs = json.loads(subprocess.check_output(command))
    assert version == major
    assert len(logs) == len(list(KERNELS.glob("*.cu"))) * len(architectures.split())
    for name, log in logs.items():
        file, architecture = name.split()
        num_kernels = (KERNELS / file).read_text().count("__global__")
        assert log.count(f"' for '{architecture}'") == num_kernels
        spills = re.findall(r"(\d+) bytes spill stores, (\d+) bytes spill loads", log)
        assert spills == [("0", "0")] * num_kernels
        assert "warning" not in log


def test_the_target_suits_the_gpu_the_driver_and_nvrtc(monkeypatch):
    answers = {"nvrtcVersion": [13, 0], "nvrtcGetSupportedArchs": [75, 80, 86, 120]}
    monkeypatch.setattr(nvrtc, "_call", answers.get)
    assert nvrtc.target(86, 13000) == "sm_86"
    assert nvrtc.target(110, 13020) == "compute_86"
    with pytest.raises(BackendError, match=r"too new for this driver.*nvrtc-cu12"):
        nvrtc.target(86, 12080)
    with pytest.raises(BackendError, match=r"too new for this GPU \(sm_61\).*nvrtc-cu12"):
        nvrtc.target(61, 13000)
    with pytest.raises(BackendError, match="update the driver"):
        nvrtc.target(86, 11080)


def test_compiling_leaves_the_locale_alone(monkeypatch):
    def meddling(function, *arguments):
        if function == "nvrtcCompileProgram":
            locale.setlocale(locale.LC_ALL, "C" if before != "C" else "C.UTF-8")
        return call(function, *arguments)

    before, call = locale.setlocale(locale.LC_ALL), nvrtc._call
    monkeypatch.setattr(nvrtc, "_call", meddling)
    assert b".target sm_75" in nvrtc.compile_file("chain.cu", "compute_75").image
    assert locale.setlocale(locale.LC_ALL) == before


def test_an_unknown_architecture_is_a_backend_error():
    with pytest.raises(BackendError, match=r"cannot compile table\.cu for sm_1"):
        nvrtc.compile_file("table.cu", "sm_1")
