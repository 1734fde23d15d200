"""Installs what the CUDA tests need into the Python that runs this file. Safe to run again.

With a GPU that is NVIDIA's tools and PyCUDA. Without one there is no CUDA toolkit to build PyCUDA
against, so it is built against the headers in NVIDIA's wheels, and the wheel is cached.
"""

import importlib.util
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from emulator import CACHE, NVRTC_13, build_driver, compile_library, has_gpu, include_folders

PYCUDA = "pycuda==2026.1"
TOOLS = ["nvidia-cuda-nvrtc-cu12==12.9.*", "cuda-bindings>=12.9.4", "nvidia-cuda-nvdisasm"]
HEADERS = ["nvidia-cuda-runtime-cu12==12.9.*", "nvidia-cuda-profiler-api-cu12==12.9.*"]


def pip(*arguments):
    command = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*command, *arguments], check=True)


def amalgamate(folder):
    """Joins Boost.Python's sources, which otherwise spend a minute reading the same headers."""
    parts = [path.rename(path.with_suffix(".part")) for path in sorted(folder.rglob("*.cpp"))]
    (folder / "all.cpp").write_text("".join(f'#include "{part}"\n' for part in parts))


def build_pycuda(wheels):
    print("Building PyCUDA, once. This takes a minute or two.", flush=True)
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        pip("download", "--no-deps", "--no-binary", "pycuda", "--dest", folder, PYCUDA)
        with tarfile.open(next(folder.glob("pycuda-*.tar.gz"))) as archive:
            archive.extractall(folder, filter="data")
        source = next(folder.glob("pycuda-*/setup.py")).parent
        amalgamate(source / "bpl-subset/bpl_subset/libs/python/src")
        # One symbol is enough for the linker to record that PyCUDA needs libcuda.so.1.
        (folder / "placeholder.cpp").write_text('extern "C" void cuInit() {}')
        compile_library(folder / "libcuda.so", folder / "placeholder.cpp")
        settings = {
            "CUDA_INC_DIR": [str(path) for path in include_folders()],
            "CUDADRV_LIB_DIR": [temporary],
            "CUDA_ENABLE_CURAND": False,
            "CXXFLAGS": ["-O0", "-g0", "-w"],
        }
        lines = [f"{name} = {value!r}\n" for name, value in settings.items()]
        (source / "siteconf.py").write_text("".join(lines))
        pip("wheel", "--no-deps", "--wheel-dir", wheels, source)


def install():
    if not NVRTC_13.exists():
        pip("install", "--target", NVRTC_13, "nvidia-cuda-nvrtc==13.*")
    if has_gpu():
        pip("install", *TOOLS, PYCUDA)
        return
    pip("install", *TOOLS, *HEADERS)
    importlib.invalidate_caches()
    if not importlib.util.find_spec("pycuda"):
        wheels = CACHE / f"{PYCUDA.replace('==', '-')}-{sys.implementation.cache_tag}"
        if not any(wheels.glob("*.whl")):
            build_pycuda(wheels)
        pip("install", *wheels.glob("*.whl"))
        importlib.invalidate_caches()
    build_driver()


if __name__ == "__main__":
    try:
        install()
    except (OSError, subprocess.CalledProcessError) as error:
        print(f"The CUDA tests cannot run here: {error}", file=sys.stderr)
        sys.exit(1 if os.environ.get("CI") else 0)
