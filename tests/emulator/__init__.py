"""A stand-in for the CUDA driver, on which the real PyCUDA runs the real kernels without a GPU.

`install.py` prepares a Python for it, and the `gpu` fixture calls `activate`.
"""

import ctypes
import hashlib
import importlib.util
import os
import re
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent
KERNELS = HERE.parents[1] / "cuda"
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "paramzx-emulator"
NVRTC_13 = CACHE / "nvrtc-13"
DRIVER = "nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1"


def has_gpu():
    """Whether the system's driver finds a device. It is asked in another process, because a driver
    that has been loaded cannot give way to the emulated one."""
    probe = f"import ctypes; raise SystemExit(ctypes.CDLL({DRIVER!r}).cuInit(0) != 0)"
    return subprocess.run([sys.executable, "-c", probe], capture_output=True).returncode == 0


def package_folder(name):
    """Where a package is installed, found without importing it."""
    spec = importlib.util.find_spec(name.partition(".")[0]) and importlib.util.find_spec(name)
    if spec is None:
        raise FileNotFoundError(f"{name} is missing; run tests/emulator/install.py")
    return Path(next(iter(spec.submodule_search_locations)))


def nvrtc_library(major):
    """NVRTC 12 is installed as users get it, and 13 lies aside, since it would be preferred."""
    folder = package_folder("nvidia.cuda_nvrtc") if major == 12 else NVRTC_13 / "nvidia/cu13"
    return folder / f"lib/libnvrtc.so.{major}"


def include_folders():
    packages = ["nvidia.cuda_runtime", "nvidia.cuda_profiler_api"]
    return [package_folder(name) / "include" for name in packages]


def compile_library(path, *arguments):
    if sys.platform != "linux":
        raise OSError("the emulated CUDA driver needs Linux")
    command = ["g++", "-shared", "-fPIC", f"-Wl,-soname,{DRIVER}", "-o", path, *arguments]
    subprocess.run(command, check=True)


def build_driver():
    """Compiles the driver and the kernels, unless that is cached, and returns its path."""
    extension = next(package_folder("pycuda").glob("_driver*"))
    # PyCUDA links far more of the driver than it calls. The rest answers "not supported".
    linked = set(re.findall(r"\0(cu[A-Z]\w+)(?=\0)", extension.read_bytes().decode("latin-1")))
    stubs = "".join(
        f'extern "C" __attribute__((weak)) int {name}() {{ return 801; }}\n'
        for name in sorted(linked)
    )
    sources = [Path(__file__), *sorted(HERE.glob("*.[ch]pp")), *sorted(KERNELS.glob("*.cu*"))]
    digest = hashlib.sha256(stubs.encode() + b"".join(path.read_bytes() for path in sources))
    library = CACHE / digest.hexdigest()[:16] / DRIVER
    if not library.exists():
        library.parent.mkdir(parents=True, exist_ok=True)
        draft = library.with_name(f"{os.getpid()}.so")
        draft.with_suffix(".cpp").write_text(stubs)
        compile_library(
            draft,
            *("-std=c++17", "-O1", "-Wall", "-Wno-deprecated-declarations"),
            *("-Wno-unknown-pragmas", "-fno-strict-aliasing", "-fno-semantic-interposition"),
            # As NVRTC is told, so that both round alike.
            "-ffp-contract=off",
            # These would go unnoticed on the host. With this they fault.
            "-fsanitize=signed-integer-overflow,shift,bounds,alignment",
            "-fsanitize-undefined-trap-on-error",
            # The fortified longjmp refuses to change stacks.
            "-U_FORTIFY_SOURCE",
            *(f"-I{folder}" for folder in [KERNELS, *include_folders()]),
            *sorted(HERE.glob("*.cpp")),
            draft.with_suffix(".cpp"),
        )
        draft.replace(library)
    return library


def activate():
    """Makes this process and its children find the emulated driver, unless there is a GPU."""
    package_folder("pycuda")
    if not has_gpu():
        library = build_driver()
        ctypes.CDLL(str(library))
        folders = [str(library.parent), os.environ.get("LD_LIBRARY_PATH")]
        os.environ["LD_LIBRARY_PATH"] = os.pathsep.join(filter(None, folders))
