"""The GPU, behind PyCUDA: one context, a stream that computes and a stream that copies."""

from __future__ import annotations

import atexit
import ctypes
import importlib
import os
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from paramzx._cuda import nvrtc
from paramzx.errors import BackendError

#: The most threads in a block, as in `cuda/types.cuh`.
BLOCK = 128
#: The size of the page-locked buffer through which every transfer passes.
STAGING_BYTES = 8 << 20
#: The host stays at most twice this many launches ahead of the device, since it cannot hear Ctrl-C
#: while it waits for them.
LAUNCHES_AHEAD = 4

_lock = threading.RLock()
_device: Device | None = None


class Device:
    """The first visible GPU. Its methods are for use inside `with current()`.

    Device memory is handed out as plain addresses. PyCUDA's own objects stay in here, because they
    misbehave when they are collected in another thread or process.
    """

    def __init__(self, driver: Any) -> None:
        self.driver = driver
        self.process = os.getpid()
        driver.init()
        gpu = driver.Device(0)
        major, minor = gpu.compute_capability()
        self._target = nvrtc.target(10 * major + minor, driver.get_driver_version())
        self.total_memory = int(gpu.total_memory())
        gibibytes = self.total_memory / 2**30
        self.description = f"{gpu.name()} (sm_{major}{minor}, {gibibytes:.1f} GiB)"
        self._context = gpu.retain_primary_context()
        self._allocations: dict[int, Any] = {}
        self._modules: dict[str, Any] = {}
        self._kernels: dict[str, Any] = {}
        #: The address and size of each buffer that calls work in, and the jobs that want them kept.
        self._workspace: list[tuple[int, int]] = []
        self.num_jobs = self._num_launches = 0
        atexit.register(self._leave)
        with self.pushed():
            self._compute, self._copy = driver.Stream(), driver.Stream()
            self._staging = driver.pagelocked_empty(STAGING_BYTES, np.uint8)
            #: One for each half of a double buffer, and there are two double buffers.
            self.events = [driver.Event(driver.event_flags.DISABLE_TIMING) for _ in range(4)]
            self._milestone = driver.Event(driver.event_flags.DISABLE_TIMING)
        # Never collected, for the same reason. The driver tidies up when the process ends.
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(self))

    @contextmanager
    def pushed(self) -> Iterator[None]:
        """Makes the context current. One that is left so would abort the process at exit."""
        self._context.push()
        try:
            yield
        finally:
            self._context.pop()

    def _leave(self) -> None:
        """Pops the context if Ctrl-C came just as it had been pushed, or was about to be popped."""
        with suppress(self.driver.Error):
            while (
                os.getpid() == self.process and self.driver.Context.get_current() == self._context
            ):
                self._context.pop()

    def free_memory(self) -> int:
        """The bytes that are not in use, or only as workspace."""
        return int(self.driver.mem_get_info()[0]) + sum(size for _, size in self._workspace)

    def allocate(self, nbytes: int) -> int:
        """The address of new memory."""
        allocation = self.driver.mem_alloc(max(nbytes, 1))
        self._allocations[int(allocation)] = allocation
        return int(allocation)

    def free(self, addresses: Iterable[int]) -> None:
        """Releases memory. A finaliser may call this anywhere, outside `current()` too."""
        if os.getpid() == self.process:
            with suppress(self.driver.Error), self.pushed():
                for address in addresses:
                    self._allocations.pop(address).free()

    def workspace(self, sizes: Sequence[int]) -> list[int]:
        """Buffers of at least these sizes, for as long as the device is current.

        Allocating is slow and stalls the device, so the calls of a job share them.
        """
        held = [size for _, size in self._workspace] + [-1] * len(sizes)
        wanted = list(map(max, sizes, held))
        if wanted != held[: len(sizes)]:
            self.release_workspace()
            for size in wanted if sum(wanted) <= self.free_memory() * 3 // 4 else sizes:
                self._workspace.append((self.allocate(size), size))
        return [address for address, _ in self._workspace[: len(sizes)]]

    def release_workspace(self) -> None:
        """Frees what `workspace` has given."""
        addresses, self._workspace = [address for address, _ in self._workspace], []
        self.free(addresses)

    def upload(self, address: int, array: NDArray[Any]) -> None:
        """Copies an array's bytes, in C order, while the queued kernels run on."""
        for start, host, staged in self._stages(np.ascontiguousarray(array)):
            staged[:] = host
            self.driver.memcpy_htod_async(address + start, staged, self._copy)
            self._copy.synchronize()

    def download(self, array: NDArray[Any], address: int) -> None:
        """Fills a C-ordered array, while the queued kernels run on."""
        for start, host, staged in self._stages(array):
            self.driver.memcpy_dtoh_async(staged, address + start, self._copy)
            self._copy.synchronize()
            host[:] = staged

    def _stages(self, array: NDArray[Any]) -> Iterator[tuple[int, Any, Any]]:
        data = array.reshape(-1).view(np.uint8)
        for start in range(0, len(data), len(self._staging)):
            host = data[start : start + len(self._staging)]
            yield start, host, self._staging[: len(host)]

    def clear(self, address: int, nbytes: int) -> None:
        """Queues the zeroing of memory."""
        self.driver.memset_d8_async(address, 0, nbytes, self._compute)

    def module(self, file: str) -> Any:
        """A file of `cuda/`, which is compiled and loaded on first use."""
        if file not in self._modules:
            image = nvrtc.compile_file(file, self._target).image
            self._modules[file] = self.driver.module_from_buffer(image)
        return self._modules[file]

    def launch(
        self, file: str, name: str, grid: tuple[int, int], block: tuple[int, int], *arguments: int
    ) -> None:
        """Queues a kernel. Every argument is 64 bits wide."""
        if name not in self._kernels:
            kernel = self.module(file).get_function(name)
            self._kernels[name] = kernel.prepare("Q" * len(arguments))
        self._kernels[name].prepared_async_call(grid, (*block, 1), self._compute, *arguments)
        self._num_launches += 1
        if self._num_launches % LAUNCHES_AHEAD == 0:
            self._milestone.synchronize()
            self.record(self._milestone)

    def record(self, event: Any) -> None:
        """Makes `event.synchronize()` wait for all that is queued now."""
        event.record(self._compute)

    def synchronize(self) -> None:
        """Waits for all that is queued."""
        self._copy.synchronize()
        self._compute.synchronize()


def _import_driver() -> Any:
    try:
        importlib.import_module("pycuda")
    except ImportError as error:
        raise BackendError(
            "the CUDA back end needs PyCUDA; install ParamZX with its `cuda` extra "
            "(`pip install \".[cuda]\"`), or use backend='cpu'"
        ) from error
    try:
        return importlib.import_module("pycuda.driver")
    except ImportError as error:
        if "curand" not in str(error):
            raise BackendError(
                f"PyCUDA cannot load the CUDA driver ({error}); install NVIDIA's driver, "
                "or use backend='cpu'"
            ) from error
    # PyCUDA's default build links cuRAND, which may be installed where the loader does not look.
    try:
        importlib.import_module("cuda.pathfinder").load_nvidia_dynamic_lib("curand")
        return importlib.import_module("pycuda.driver")
    except (ImportError, RuntimeError) as error:
        raise BackendError(
            "this build of PyCUDA needs cuRAND, which cannot be loaded; install it with "
            "`pip install nvidia-curand-cu12`, or use backend='cpu'"
        ) from error


def _open() -> Device:
    driver = _import_driver()
    try:
        return Device(driver)
    except driver.MemoryError as error:
        raise _out_of_memory() from error
    except driver.Error as error:
        raise BackendError(
            f"no CUDA device is usable ({error}); check `nvidia-smi` and CUDA_VISIBLE_DEVICES, "
            "or use backend='cpu'"
        ) from error


def _out_of_memory() -> BackendError:
    return BackendError(
        "the GPU is out of memory even for one assignment at a time; free some of its memory, "
        "or use backend='cpu'"
    )


@contextmanager
def current() -> Iterator[Device]:
    """The device, for this thread alone. PyCUDA's errors come out as `BackendError`."""
    global _device
    # This comes before the lock, which a fork copies in whatever state it is.
    if _device is not None and _device.process != os.getpid():
        raise BackendError(
            "CUDA was in use before this process was forked, and does not survive a fork; "
            "start workers with the 'spawn' method, or use backend='cpu'"
        )
    with _lock:
        _device = device = _device or _open()
        try:
            with device.pushed():
                yield device
        except device.driver.MemoryError as error:
            raise _out_of_memory() from error
        except device.driver.Error as error:
            raise BackendError(
                f"CUDA failed ({error}); try again in a new process, or use backend='cpu'"
            ) from error


@contextmanager
def working() -> Iterator[Device]:
    """`current`, for one call that uses the workspace."""
    with current() as device:
        try:
            yield device
        finally:
            # After an interrupt, kernels may still be using it.
            device.synchronize()
            if device.num_jobs == 0:
                device.release_workspace()


def describe() -> str:
    """The device's name, architecture and memory, once it has accepted the main kernels, or a
    `BackendError` that says what is missing."""
    with current() as device:
        device.module("tree.cu")
        return device.description


@contextmanager
def reserved() -> Iterator[None]:
    """Checks that the device is usable, and keeps its workspace from call to call in the block."""
    describe()
    with current() as device:
        device.num_jobs += 1
    try:
        yield
    finally:
        with _lock:
            device.num_jobs -= 1
            device.release_workspace()
