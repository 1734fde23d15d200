"""The kernels as NVIDIA's compiler sees them."""

import re

import pytest
from emulator import KERNELS

from paramzx import BackendError, _native
from paramzx._cuda import nvrtc

pytestmark = pytest.mark.usefixtures("gpu")


def test_the_library_carries_every_file_of_the_kernels():
    files = {path.name: path.read_bytes().decode() for path in KERNELS.glob("*.cu*")}
    assert dict(_native.cuda_sources()) == files


@pytest.mark.parametrize("architecture", ["sm_75", "sm_80", "sm_90"])
@pytest.mark.parametrize("file", sorted(path.name for path in KERNELS.glob("*.cu")))
def test_kernels_compile_without_spills_or_warnings(file, architecture):
    cubin, log = nvrtc.compile_file(file, architecture)
    assert cubin.startswith(b"\x7fELF")
    num_kernels = (KERNELS / file).read_text().count("__global__")
    assert log.count(f"' for '{architecture}'") == num_kernels
    spills = re.findall(r"(\d+) bytes spill stores, (\d+) bytes spill loads", log)
    assert spills == [("0", "0")] * num_kernels
    assert "warning" not in log


def test_an_unknown_architecture_is_a_backend_error():
    with pytest.raises(BackendError, match=r"cannot compile table\.cu for sm_1"):
        nvrtc.compile_file("table.cu", "sm_1")
